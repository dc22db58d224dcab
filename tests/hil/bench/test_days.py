"""A vehicle's day on the bench: which trips it works, and how one leads into the next."""

from datetime import date
from itertools import pairwise

import numpy as np
import pytest

from coastwise.errors import InputError
from coastwise_hil.bench.day import Working, drive_day, workings_of
from coastwise_hil.launch import Setup
from coastwise_hil.links.no_unit import NoUnit
from coastwise_hil.links.unit_logs import wrong_trips
from coastwise_hil.plant.real_train import RealTrain
from coastwise_hil.trip.blocks import Block, stops_of
from coastwise_hil.trip.conditions import Conditions, usual_conditions
from coastwise_unit.nmea import frame
from support.commands import coastwise_json, refusal
from support.days import drive_installed, planned_day
from support.files import TABLES, write
from support.pico import require_rig

METRO = TABLES / "metro.toml"
LINE = "position_m,stop,speed_limit_kmh\n0,A,60\n500,B,\n1000,C,\n"
TIMES = """trip,stop,arrival,departure,block,days,valid_from,valid_until
out,A,,8:00:00,red,Mon-Sun,2026-03-02,2026-03-08
out,B,8:01:00,8:01:20
out,C,8:02:20,
soon,C,,8:03:00,blue,Mon-Sun,2026-03-02,2026-03-08
soon,A,8:05:00,
back,C,,8:06:00,red,Mon-Sun,2026-03-02,2026-03-08
back,B,8:07:00,8:07:20
back,A,8:08:20,
sunday,A,,8:11:00,red,Sun,2026-03-02,2026-03-08
sunday,C,8:13:00,
"""
EIGHT = 8 * 3600


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("days")
    return write(folder / "line.csv", LINE), write(folder / "times.csv", TIMES)


def day_of(files, block, **options):
    return planned_day(files[0], METRO, block, timetable=files[1], **options)


@pytest.mark.parametrize(
    ("block", "options", "names"),
    [
        (Block("red"), {}, ["out", "back"]),
        (Block("red"), {"date": "2026-03-08"}, ["out", "back", "sunday"]),
        (Block(then=("soon",)), {}, ["out", "soon"]),
        (Block(follow_on=9), {}, ["out", "back"]),
        (Block(follow_on=9, turnaround_s=40), {"date": "2026-03-08"}, ["out", "soon", "sunday"]),
        (Block(follow_on=1, turnaround_s=40), {"date": "2026-03-08"}, ["out", "soon"]),
    ],
)
def test_the_trips_are_a_block_a_list_or_the_next_to_leave(files, block, options, names):
    trips, _ = day_of(files, block, **options)
    assert [plan.trip.name for plan in trips] == names
    assert {plan.trip.day for plan in trips} == {date.fromisoformat(options.get("date", "2026-03-02"))}


@pytest.mark.parametrize(
    ("block", "options", "message"),
    [
        (Block("rad"), {}, 'Did you mean "red"'),
        (Block("red"), {"trip": "out"}, "trip has no effect with block"),
        (Block(then=("bak",)), {}, 'Did you mean "back"'),
        (Block(then=("out",)), {}, "one ends at C, and the other starts at A"),
        (Block(then=("out",)), {"trip": "back"}, "it leaves before that arrives"),
        (Block(then=("soon",), turn_back="B"), {}, "no trip calls at B on its way and is followed"),
    ],
)
def test_a_day_that_no_vehicle_could_work_is_refused(files, block, options, message):
    with pytest.raises(InputError, match=message):
        day_of(files, block, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--block", "red"], "--block has no effect without --timetable"),
        (["--follow-on", 1, "--then", "x"], "only one of"),
        (["--turnaround", 0], "--turnaround has no effect without"),
        (["--antenna", 0], "--antenna has no effect without --real-train"),
        (["--real-train", "--antenna", 73], "only 72 m long"),
        (["--real-train", "--lag", 0.2], "--lag has no effect with --sensors gnss"),
        (["--follow-on", 1, "--live"], "--live shows one simulated trip"),
    ],
)
def test_options_that_could_not_act_are_refused(files, options, message):
    assert message in refusal("hil", files[0], METRO, "--supplement", 20, *options)


def test_with_no_timetable_the_vehicle_runs_out_and_back(files):
    trips, _ = planned_day(
        files[0], METRO, Block(follow_on=2, turnaround_s=100), supplement_percent=20, from_="B"
    )
    assert ["".join(stop.name for stop in stops_of(plan)) for plan in trips] == ["BC", "CB", "BC"]
    assert all(160 <= after.trip.departure - plan.trip.arrival < 161 for plan, after in pairwise(trips))


@pytest.mark.parametrize(("held", "turnaround", "least"), [(0, 120, None), (300, 120, 120), (300, 900, 220)])
def test_lateness_is_carried_over_a_layover_on_one_clock(files, held, turnaround, least):
    (out, back), _ = day_of(files, Block("red"))
    workings = [Working(out, Conditions(delays={1: held})), Working(back, Conditions(turnaround=turnaround))]
    first, second = drive_day(workings, NoUnit()).records
    assert second.departures[0] == pytest.approx(first.arrivals[-1] + least if held else EIGHT + 360)
    assert np.diff([sample.time for sample in first.samples + second.samples]) == pytest.approx(0.5)


def test_a_turn_back_takes_up_the_return_trips_path(files):
    trips, _ = day_of(files, Block("red", turn_back="B"))
    first, second = drive_day(workings_of(trips, Conditions()), NoUnit()).records
    assert max(sample.position for sample in first.samples) == pytest.approx(500, abs=0.5)
    assert (second.samples[0].position, second.departures) == (-500, [EIGHT + 440])


def test_the_log_tells_a_trip_that_was_taken_for_another_or_for_none(files):
    trips, table = day_of(files, Block("red"))

    def wrong(sentence):
        def tell(bench):
            if bench.record.number and len(bench.record.samples) == 1 and sentence:
                bench._link.write(frame(sentence))

        day = drive_installed([Working(plan, Conditions()) for plan in trips], table, watchers=[tell])
        assert wrong_trips(day.records, {}) == day.records
        return [record.plan.trip.name for record in wrong_trips(day.records, day.logs)]

    assert (wrong(None), wrong("PCWT,,soon,")) == ([], ["back"])


def test_a_days_results_add_up_and_its_logs_can_be_reviewed(files, tmp_path):
    options = "--supplement", 20, "--follow-on", 1, "--delay", "B:5", "--runtime", "cpython"
    outputs = "--logs", tmp_path / "logs", "--report", tmp_path / "day.html"
    (tmp_path / "logs").mkdir()
    stale, other = (write(tmp_path / "logs" / name, "") for name in ("bench-0009.cwl", "notes.txt"))
    result = coastwise_json("hil", files[0], METRO, *options, *outputs)
    out, back = result["trips"]
    assert result["energy_kwh"] == pytest.approx(out["energy_kwh"] + back["energy_kwh"])
    assert (result["late_s"], result["segments"]) == (back["late_s"], out["segments"] + back["segments"])
    assert (tmp_path / "day.html").read_text(encoding="utf-8").count("<figure") == 2
    assert other.exists() and not stale.exists()
    reviewed = coastwise_json("review", tmp_path / "logs", "-o", tmp_path / "review")["trips"]
    assert [trip["trip"] for trip in reviewed] == ["1", "2"]
    energies = [out["energy_kwh"], back["energy_kwh"]]
    assert [trip["energy_kwh"] for trip in reviewed] == pytest.approx(energies, rel=0.04)


def test_an_emulated_pico_is_told_its_antenna_and_gives_up_its_logs(files):
    require_rig()
    trips, table = planned_day(files[0], METRO, supplement_percent=20, to="B")
    conditions = usual_conditions(RealTrain(60, is_antenna_told=True))
    day = Setup("pico").drive_day(workings_of(trips, conditions), table, fetches_logs=True)
    assert max(abs(error) for _, error in day.records[0].position_errors) < 10
    assert wrong_trips(day.records, day.logs) == []
