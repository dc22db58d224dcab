"""The firmware as a separate process, under each runtime."""

import os
from contextlib import closing

import pytest

from coastwise.depot.local_unit import MICROPYTHON_SETTING, find_micropython
from coastwise.errors import OperationError
from coastwise_hil.bench.trip import Bench
from coastwise_hil.links.process import ProcessLink
from coastwise_hil.plant.sensors import Sensing
from coastwise_hil.trip.conditions import Conditions
from support.commands import coastwise_json
from support.files import TABLES
from support.pico import require_rig
from support.scenarios import power_cut, tunnel
from support.trips import drive, planned

URBAN = TABLES / "urban_line.csv", TABLES / "metro.toml"


@pytest.mark.parametrize("runtime", ["cpython", "micropython"])
def test_yizhuang_with_a_delay_over_a_serial_line(yizhuang, runtime):
    if runtime == "micropython" and not find_micropython():
        pytest.skip("MicroPython is not installed")
    result = coastwise_json(
        "hil", *yizhuang, "--running-time", 1478.5, "--delay", "3:40", "--runtime", runtime
    )
    assert result["runtime"] == runtime
    assert abs(result["late_s"]) <= 2
    assert result["energy_kwh"] == pytest.approx(230.34, rel=0.015)
    assert result["targets_over_limit"] == 0
    assert result["baselines"]["catch_up_at_once"]["energy_kwh"] == pytest.approx(241.7, rel=0.005)


@pytest.mark.parametrize("kind", ["computer", "gnss+odometer"])
def test_single_precision_micropython_agrees_with_cpython_on_a_whole_trip(kind, monkeypatch):
    monkeypatch.setenv(MICROPYTHON_SETTING, str(require_rig().unix32))
    trip, table = planned(*URBAN, supplement_percent=10)
    faults = [tunnel(5000, 7000), power_cut(9000)]
    conditions = Conditions(sensing=Sensing(kind), delays={3: 40}, weight=1.1, disturbances=faults)
    records = []
    for runtime in ("cpython", "micropython"):
        with closing(ProcessLink(table, runtime)) as link:
            records.append(Bench(trip, link, conditions).drive())
    assert abs(records[0].late) <= 3
    assert records[1].late == pytest.approx(records[0].late, abs=0.5)
    assert records[1].energy == pytest.approx(records[0].energy, rel=0.002)
    assert records[1].samples == records[0].samples


def test_the_bench_works_without_pseudo_terminals(monkeypatch):
    monkeypatch.delattr(os, "openpty", raising=False)
    trip, table = plan = planned(*URBAN, to="2", supplement_percent=10)
    with closing(ProcessLink(table, "cpython")) as link:
        record = Bench(trip, link, Conditions()).drive()
    assert record.energy == pytest.approx(drive(plan).energy, rel=0.01)


def test_a_unit_that_will_not_start_is_reported_in_its_own_words():
    with (
        closing(ProcessLink(b"no table", "cpython")) as link,
        pytest.raises(OperationError, match="not a Coastwise"),
    ):
        link.wait_until_up("080000.00")
