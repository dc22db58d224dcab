"""Against the optima that another solver found."""

import csv
from functools import cache

import numpy as np
import pytest

from coastwise.formats.readers import read_line, read_vehicle
from coastwise.optimiser import strategies
from coastwise.optimiser.segment import lay_out
from support.commands import coastwise_json


def rows(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def drawn_kwh(row, vehicle):
    return float(row["wheel_traction_kwh"]) / vehicle.traction_efficiency


def test_all_242_reference_optima_are_matched(shared):
    @cache
    def segment_of(track, number, train):
        data = shared / "data" / "ttobench"
        line, vehicle = (
            read_line(data / "tracks" / f"{track}.json"),
            read_vehicle(data / "trains" / f"{train}.json"),
        )
        return lay_out(line, vehicle, [number, number + 1])[0]

    cases = rows(shared / "reference" / "optima.csv")
    assert len(cases) == 242
    errors = []
    for case in cases:
        segment = segment_of(case["track"], int(case["segment"]), case["train"])
        run = strategies.optimal(segment, float(case["running_time_s"]))
        gap = (run.balance.net / 3.6e6 - float(case["energy_kwh"])) / drawn_kwh(case, segment.vehicle)
        assert -0.007 <= gap <= 0.005, case
        assert run.time == pytest.approx(float(case["running_time_s"]), abs=0.1), case
        assert strategies.fastest(segment).time == pytest.approx(float(case["t_min_s"]), rel=0.001), case
        least = strategies.fastest(segment).time / float(case["t_min_s"]) - 1
        errors.append((100 * gap, run.time - float(case["running_time_s"]), 100 * least))
    print("energy %, time s, least time %:", np.min(errors, 0), "to", np.max(errors, 0))
    print("cases over +0.1 %:", sum(error[0] > 0.1 for error in errors))


def test_yizhuang_curves_and_their_slopes_match_the_reference(shared, yizhuang):
    segments, vehicle = coastwise_json("curves", *yizhuang)["segments"], read_vehicle(yizhuang[1])
    assert len(segments) == 13
    for segment in segments:
        assert (np.diff(segment["time_s"]) > 0).all() and (np.diff(segment["energy_kwh"]) < 0).all()
        assert segment["powered_percent"][0] > segment["powered_percent"][-1] > 0
    for point in rows(shared / "reference" / "yizhuang_curves.csv"):
        segment, time = segments[int(point["segment"])], float(point["running_time_s"])
        if time < 1.03 * segment["time_s"][0]:
            continue  # where the reference's own grid error is largest
        energy = np.interp(time, segment["time_s"], segment["energy_kwh"])
        # A curve has corners, where any slope between those on either side is right.
        steeper, flatter = np.interp([time - 1, time + 1], segment["time_s"], segment["slope_kwh_per_s"])
        assert energy == pytest.approx(float(point["energy_kwh"]), abs=0.007 * drawn_kwh(point, vehicle)), (
            point
        )
        assert 1.05 * steeper <= float(point["slope_kwh_per_s"]) <= 0.95 * flatter, point


@pytest.mark.parametrize(
    ("options", "time", "energy"),
    [
        ([], 1344.05, 317.3),
        (["--strategy", "capped", "--supplement", 10], 1478.5, 243.2),
        (["--running-time", 1478.5], 1478.5, 214.22),
    ],
)
def test_the_whole_yizhuang_line_by_each_strategy(yizhuang, options, time, energy):
    result = coastwise_json("run", *yizhuang, *options)
    assert result["running_time_s"] == pytest.approx(time, rel=0.001)
    assert result["energy_kwh"] == pytest.approx(energy, rel=0.005)


def test_the_yizhuang_plan_and_its_table(yizhuang, tmp_path):
    result = coastwise_json("plan", *yizhuang, "--running-time", 1478.5, "-o", tmp_path / "table")
    assert sum(segment["time_s"] for segment in result["segments"]) == pytest.approx(1478.5, abs=0.1)
    assert result["energy_kwh"] == pytest.approx(214.22, rel=0.005)
    assert result["baselines"]["given_times"]["energy_kwh"] == pytest.approx(215.69, rel=0.005)
    assert (tmp_path / "table").stat().st_size <= 40_000


def test_lublin_makes_only_segments_7_and_12_faster(shared):
    path = shared / "reference" / "lublin.csv"
    # The published optimal times add up to 0.01 s less than the given ones, by rounding.
    result = coastwise_json("allocate", path, "--running-time", 1365.63)
    given = {row["segment"]: float(row["time_s"]) for row in rows(path) if row["given"] == "1"}
    faster = [part["name"] for part in result["segments"] if part["time_s"] < given[part["name"]] - 1e-6]
    assert faster == ["7", "12"]
    assert result["energy_kwh"] * 3.6 == pytest.approx(410.11, abs=0.005)
