"""The bench from Python gives what its commands give."""

import json

import pytest
from click.testing import CliRunner

import coastwise as cw
from coastwise.cli import coastwise as cli
from coastwise_hil import Block, Fitting, simulate, simulate_campaign
from support.files import TABLES

FILES = TABLES / "urban_line.csv", TABLES / "metro.toml"


@pytest.fixture(scope="module")
def plan():
    return cw.plan(*FILES, to=2, supplement_percent=15)


def command(name, options):
    arguments = [name, *map(str, FILES), *f"--to 2 --supplement 15 --json {options}".split()]
    return json.loads(CliRunner().invoke(cli, arguments, catch_exceptions=False).stdout)


def test_a_day_is_driven_as_hil_drives_it(plan):
    day = simulate(
        plan,
        driver="typical",
        delay_s={1: 10},
        seed=3,
        fitting=Fitting(real_train=True, antenna_m=20),
        block=Block(follow_on=1),
        runtime="cpython",
    )
    printed = command(
        "hil",
        "--driver typical --delay 1:10 --seed 3 --real-train --antenna 20 --follow-on 1 --runtime cpython",
    )
    assert (day.late_s, day.energy_kwh) == pytest.approx((printed["late_s"], printed["energy_kwh"]), abs=1e-6)
    assert [each.name for each in day.segments] == [each["name"] for each in printed["segments"]]
    assert day.trace.energy_kwh[-1] == pytest.approx(day.energy_kwh)
    assert day.trace.position_m[-1] == pytest.approx(day.trace.position_m[0], abs=150)
    assert {"WAIT", "POWER", "COAST"} <= set(day.trace.mode)


def test_a_campaign_is_the_commands_and_leaves_no_file(plan, tmp_path, monkeypatch):
    monkeypatch.setattr("platformdirs.user_cache_path", lambda *_, **__: tmp_path)
    found = simulate_campaign(plan, trips=2, seed=5)
    assert not list(tmp_path.iterdir())
    printed = command("campaign", "--trips 2 --seed 5 --jobs 1")
    assert found.saving_percent == pytest.approx(printed["saving_percent"], abs=1e-6)
    assert found.saving_interval_percent == pytest.approx(printed["saving_interval_percent"], abs=1e-6)
    assert found.on_time_percent == printed["on_time_percent"]


@pytest.mark.parametrize(
    ("call", "parameter"),
    [
        (lambda plan: simulate(plan, delay_s={2: 10}), "delay_s"),
        (lambda plan: simulate(plan, delay_s={1: -1}), "delay_s"),
        (lambda plan: simulate(plan, driver="robot"), "driver"),
        (lambda plan: simulate(plan, fitting=Fitting(antenna_m=10)), "antenna_m"),
        (lambda plan: simulate(plan, fitting=Fitting(real_train=True, antenna_m=100)), "antenna_m"),
        (lambda plan: simulate(plan, fitting=Fitting(rate_hz=0)), "rate_hz"),
        (lambda plan: simulate(plan, block=Block(name="7")), "block"),
        (lambda plan: simulate(plan, delay_s=20), "delay_s"),
        (lambda plan: simulate(plan, fitting={"real_train": True}), "fitting"),
        (lambda plan: simulate(plan, fitting=Fitting(roofs="Foundry")), "roofs"),
        (lambda plan: simulate(plan, block="7"), "block"),
        (lambda plan: simulate_campaign(plan, seed=1.5), "seed"),
        (lambda plan: simulate_campaign(plan, jobs=0), "jobs"),
        (lambda plan: simulate_campaign(plan, mass_spread_percent=None), "mass_spread_percent"),
        (lambda plan: simulate_campaign(plan, trips=0), "trips"),
        (lambda plan: simulate_campaign(plan, overrun_percent=101), "overrun_percent"),
    ],
)
def test_a_wrong_argument_is_named(plan, call, parameter):
    with pytest.raises(cw.InputError) as refusal:
        call(plan)
    assert refusal.value.parameter == parameter and "--" not in str(refusal.value)


def test_one_name_is_a_list_of_one():
    assert Block(then="102").then == ("102",)
    assert Fitting(sensors="gnss", roofs="Foundry").roofs == ("Foundry",)
