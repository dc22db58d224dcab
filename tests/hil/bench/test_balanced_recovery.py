"""Balanced recovery, from the planner's options to the firmware's advice."""

import numpy as np
import pytest

import coastwise as cw
from coastwise.examples import example
from coastwise.planning.trade_off import trade_off
from coastwise.units import KWH, clock
from coastwise_hil.bench.trip import Bench
from coastwise_hil.drivers.human import driver_named
from coastwise_hil.links.no_unit import NoUnit
from coastwise_hil.trip.conditions import Conditions
from support.commands import coastwise_json
from support.files import write
from support.trips import drive, planned

METRO, TRAM = example("metro.toml"), example("tram.toml")
SEGMENTS = 6


@pytest.fixture(scope="module")
def line(tmp_path_factory):
    rows = "".join(f"{1100 * stop},S{stop},80\n" for stop in range(SEGMENTS + 1))
    return write(tmp_path_factory.mktemp("level") / "line.csv", "position_m,stop,speed_limit_kmh\n" + rows)


def predicted(line, **options):
    return cw.plan(line, METRO, supplement_percent=12, recovery="balanced", **options).to_dict()["predicted"]


def test_a_delay_is_made_up_sooner_than_at_least_energy_and_later_than_at_once(line):
    records = [
        drive(planned(line, METRO, supplement_percent=15, recovery=each), delays={1: 20})
        for each in ("least-energy", "balanced", "soonest")
    ]
    gentle, balanced, brisk = (record.arrivals[2] - record.plan.arrivals[3] for record in records)
    assert gentle > balanced + 2 > brisk + 4
    assert records[0].energy < records[1].energy < records[2].energy
    assert abs(records[1].late) < 2 and not records[1].targets_over_limit


def test_the_plan_states_what_its_advice_does_where_it_keeps_time_in_hand(line, tmp_path):
    stops = "".join(f"S{stop},,\n" for stop in range(1, SEGMENTS))
    times = write(tmp_path / "times.csv", f"stop,arrival,departure\nS0,,8:00\n{stops}S6,8:10:20,\n")
    plan, table = planned(line, METRO, timetable=times, dwell_s=20, recovery="balanced")
    assert plan.times[0] < plan.times[-1] - 3  # on a level line, where least energy makes them equal
    record = drive((plan, table))
    assert record.arrivals == pytest.approx(plan.arrivals[1:], abs=2)
    assert record.energy == pytest.approx(sum(plan.energies), rel=0.015)


def test_a_wait_at_lights_is_expected_and_not_taken_for_slack(tmp_path):
    line = write(tmp_path / "line.csv", "position_m,stop,speed_limit_kmh\n0,Ash,50\n700,Birch,\n")
    times = write(tmp_path / "times.csv", "stop,arrival,departure\nAsh,,8:00\nBirch,8:02:40,\n")
    waits = write(tmp_path / "waits.csv", "position_m,delay_s\n" + "400,70\n" * 3)
    blind, expecting = (planned(line, TRAM, timetable=times, delays=each) for each in (None, waits))
    late, on_time = (drive(each, signal_stops={400: 70}) for each in (blind, expecting))
    assert late.late > 20 and abs(on_time.late) < 3
    assert abs(expecting[0].late) < 1 and expecting[0].times[0] < 90
    shown = [sample.answer.late for sample in on_time.samples if 50 < sample.position < 300]
    assert max(map(abs, shown)) < 15  # nor is the driver told of being over a minute early


def test_an_aim_is_met_at_the_least_cost_that_does(line):
    low, high = (predicted(line, aim_percent=aim) for aim in (86, 90))
    assert 86 <= low["on_time_percent"] < 90 <= high["on_time_percent"]
    assert low["energy_kwh"] < high["energy_kwh"]
    assert predicted(line, lateness_cost_kwh=high["lateness_cost_kwh"]) == pytest.approx(high)


def test_an_aim_beyond_reach_is_said_to_be(line):
    plan = cw.plan(line, METRO, supplement_percent=5, recovery="balanced", aim_percent=99)
    assert any("no advice keeps 99 % of trips on time" in note for note in plan.notes)


@pytest.mark.parametrize(
    "options", [{"aim_percent": 90}, {"recovery": "balanced", "aim_percent": 90, "lateness_cost_kwh": 1}]
)
def test_an_aim_that_would_be_ignored_is_refused(line, options):
    with pytest.raises(cw.InputError, match="aim_percent has no effect"):
        cw.plan(line, METRO, supplement_percent=10, **options)


def test_the_prediction_is_the_chance_that_the_one_delay_exceeds_the_slack(tmp_path):
    line = write(tmp_path / "line.csv", "position_m,stop,speed_limit_kmh\n0,A,80\n1000,B,\n2000,C,\n")
    plan = cw.plan(
        line, METRO, supplement_percent=20, recovery="balanced", lateness_cost_kwh=1000, on_time_s=10
    )
    slack = plan.segments[1].time_s * (1 - 1 / 1.2) - 4  # less what a typical driver loses
    late_percent = 20 * np.exp(-(slack + 10) / 15)
    assert 100 - plan.to_dict()["predicted"]["on_time_percent"] == pytest.approx(late_percent, abs=1)


def test_the_improved_timetable_lays_its_slack_late_and_keeps_its_promise(line, tmp_path):
    improved, page = tmp_path / "improved.csv", tmp_path / "plan.html"
    options = "--supplement", 12, "--recovery", "balanced", "--improved-timetable", improved, "--report", page
    said = coastwise_json("plan", line, METRO, *options, "-o", tmp_path / "table.cwt")
    promised = said["improved_timetable"]["predicted"]
    again = cw.plan(
        line, METRO, timetable=improved, recovery="balanced", lateness_cost_kwh=promised["lateness_cost_kwh"]
    ).to_dict()
    assert again["segments"][3]["departure_s"] < said["segments"][3]["departure_s"] - 3
    assert again["segments"][-1]["arrival_s"] == pytest.approx(said["segments"][-1]["arrival_s"], abs=1)
    assert again["predicted"]["on_time_percent"] == pytest.approx(promised["on_time_percent"], abs=0.6)
    assert again["predicted"]["on_time_percent"] > said["predicted"]["on_time_percent"]
    assert "Advised, improved timetable" in page.read_text() and "Coasting at boards" in page.read_text()


def test_trips_of_one_pattern_share_their_deadlines():
    line, timetable = example("urban_line.csv"), example("lines/urban_half_hourly_timetable.csv")
    plans = [cw.plan(line, METRO, timetable=timetable, recovery=each) for each in (None, "balanced")]
    plain, balanced = (len(cw.build_table(plan, loads_percent=[])) for plan in plans)
    assert len(plans[0].trips) > 4 and 0 < balanced - plain < 2500


def test_timing_points_at_every_stop_do_not_make_balanced_dearer_than_catching_up(line, tmp_path):
    stops = "".join(
        f"S{stop},{clock(28_800 + 115 * stop - 30)},{clock(28_800 + 115 * stop)},20\n" for stop in range(1, 7)
    )
    times = write(tmp_path / "times.csv", f"stop,arrival,departure,dwell_s\nS0,,8:00\n{stops}")
    delays = write(tmp_path / "delays.csv", "stop,overrun_percent,overrun_mean_s\nothers,80,12\n")
    trade = trade_off(cw.plan(line, METRO, timetable=times, delays=delays)._service)
    assert trade.advised.on_time_share == pytest.approx(trade.catching_up.on_time_share, abs=0.01)
    assert trade.advised.energy < 0.99 * trade.catching_up.energy


def test_a_short_last_segment_does_not_send_every_late_train_flat_out(tmp_path):
    rows = "0,A,70\n900,B,\n1800,C,\n2700,D,30\n2900,E,\n"
    line = write(tmp_path / "line.csv", "position_m,stop,speed_limit_kmh\n" + rows)
    plan, table = planned(line, TRAM, supplement_percent=12, recovery="balanced", lateness_cost_kwh=0)
    flat_out = cw.run(line, TRAM).segments
    assert plan.times[-1] < flat_out[-1].time_s + 3  # which is less than a typical driver loses
    record = drive((plan, table), delays={1: 120})
    assert record.energies[1] < 0.9 * flat_out[1].energy_kwh * KWH


@pytest.mark.parametrize(
    ("driver", "name"), [("unadvised", "capping speed"), ("boards", "coasting at boards")]
)
def test_the_predicted_baselines_are_the_benchs_when_a_long_delay_sends_them_flat_out(tmp_path, driver, name):
    line = write(tmp_path / "line.csv", "position_m,stop,speed_limit_kmh\n0,A,70\n300,B,\n1200,C,\n2100,D,\n")
    delays = write(tmp_path / "delays.csv", "stop,delay_s\n" + "B,200\n" * 3)
    plan = cw.plan(line, TRAM, supplement_percent=15, delays=delays)
    conditions = Conditions(longer_dwells={1: 200})
    record = Bench(plan._shown, NoUnit(), conditions, driver=driver_named(driver)).drive()
    assert trade_off(plan._service).unadvised[name].energy == pytest.approx(record.energy, rel=0.025)
