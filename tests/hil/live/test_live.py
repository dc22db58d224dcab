"""Trips that a viewer disturbs."""

import json
from functools import partial
from itertools import groupby, pairwise
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

import coastwise as cw
from coastwise.optimiser.strategies import fastest
from coastwise_hil.bench.trip import Bench
from coastwise_hil.drivers.human import ASSUMPTIONS, driver_named
from coastwise_hil.links.direct import DirectLink
from coastwise_hil.live import show
from coastwise_hil.live.controls import Controls
from coastwise_hil.live.manual import DualControls
from coastwise_hil.live.slack import slack_ahead, under_limits
from coastwise_hil.live.verdict import verdicts
from coastwise_hil.live.view import View
from coastwise_hil.plant.sensors import Sensing
from coastwise_hil.report import trip as report
from coastwise_hil.trip.conditions import Conditions
from support.commands import coastwise_json, refusal
from support.files import TABLES, write
from support.trips import drive, planned

URBAN = TABLES / "urban_line.csv", TABLES / "metro.toml"
LEVEL = "position_m,stop,speed_limit_kmh\n0,A,60\n800,B,\n1700,C,\n2400,D,\n"


@pytest.fixture(scope="module")
def level(tmp_path_factory):
    return planned(
        write(tmp_path_factory.mktemp("line") / "level.csv", LEVEL), URBAN[1], supplement_percent=30
    )


def disturbed(plan_and_table, *script, driver="ideal", **conditions):
    """Each step of `script` is a test of the latest sample, and the commands to give once it holds."""
    link, steps = DirectLink(plan_and_table[1]), list(script)
    controls = Controls(link, 1)

    def watch(bench):
        controls.follow(bench)
        while steps and steps[0][0](bench.record.samples[-1]):
            for command in steps.pop(0)[1].items():
                controls.obey(bench, *command)

    cab = partial(DualControls, driver=driver_named(driver))
    record = Bench(plan_and_table[0], link, Conditions(**conditions), [watch], cab).drive()
    record.driver = driver
    return record, controls.notice


def past(position):
    return lambda sample: sample.position >= position


def standing(sample):
    return sample.speed == 0


def stands(record):
    """Where the train stood, and for how long."""
    positions = [round(sample.position) for sample in record.samples if sample.speed == 0]
    return {position: positions.count(position) / 2 for position in positions}


@pytest.mark.parametrize("driver", ASSUMPTIONS)
def test_a_trip_that_is_only_watched_is_the_same_trip(level, driver):
    unwatched = Bench(level[0], DirectLink(level[1]), Conditions(), driver=driver_named(driver)).drive()
    assert disturbed(level, driver=driver)[0].samples == unwatched.samples


def test_the_unadvised_driver_makes_up_what_a_person_lost(level):
    slowed = (past(100), {"manual": True, "handle": -4}), (lambda sample: sample.speed < 3, {"manual": False})
    record, _ = disturbed(level, *slowed, driver="unadvised")
    assert record.arrivals[0] == pytest.approx(level[0].arrivals[1], abs=3)


def test_a_hold_is_not_wasted_on_a_stop_that_the_train_runs_through(level):
    record, _ = disturbed(level, (past(100), {"hold": 20}), skipped_stops={1})
    assert record.conditions.delays == {2: 20}


@pytest.mark.parametrize("when", [past(100), lambda sample: past(799)(sample) and standing(sample)])
def test_a_hold_on_the_way_to_a_stop_or_at_it_is_a_delay_there(level, when):
    record, notice = disturbed(level, (when, {"hold": 20}))
    assert record.samples == drive(level, delays={1: 20}).samples
    assert notice == "Held 20 s longer at B."
    assert report.trip_savings(record)[0].baseline == "catch up at once"
    [verdict] = verdicts(record)
    assert "less than “catch up at once”: after a delay, flat out until" in verdict


def test_a_signal_is_put_where_the_train_can_stop_gently_and_clear_of_platforms(level):
    record, _ = disturbed(level, (past(600), {"signal": 15}))
    [position] = record.conditions.signal_stops
    assert 800 + 35 < position < 1000
    assert stands(record)[round(position)] == pytest.approx(15, abs=0.5)
    assert abs(record.late) <= 2
    assert report.trip_savings(record) == []


def test_a_viewer_can_put_the_arrival_off(level):
    record, notice = disturbed(level, (past(300), {"retime": 60}))
    assert notice == "The unit is told to reach D 60 s later."
    assert record.arrivals[-1] == pytest.approx(level[0].arrivals[-1] + 60, abs=3) and abs(record.late) < 3
    assert "It was retimed at D: by 08:0" in list(verdicts(record))[-1]


def test_a_viewer_is_told_if_the_unit_cannot_keep_the_new_time(level):
    _, notice = disturbed(level, (past(2200), {"retime": 600}))
    assert "cannot keep the new time" in notice and notice.endswith("s early.")


def test_a_viewers_limit_lies_where_the_train_can_slow_for_it(level):
    record, notice = disturbed(level, (past(900), {"limit": 50}), driver="literal")
    [limit] = record.orders
    assert "a limit of 30 km/h" in notice and not record.overspeed_at_limit and not record.targets_over_limit
    assert {
        round(each.limit * 3.6) for each in record.samples if limit.start < each.position < limit.end
    } == {30}


@pytest.mark.parametrize(("command", "refusal"), [("hold", "no stop left"), ("signal", "no room")])
def test_near_the_end_there_is_nothing_to_hold_the_train_at(level, command, refusal):
    record, notice = disturbed(level, (past(2300), {command: 30}))
    assert refusal in notice
    assert record.conditions == Conditions()


def test_holds_add_up_to_an_hour_at_most():
    trip, table = planned(*URBAN, to="1", supplement_percent=10)
    bench, controls = Bench(trip, DirectLink(table), Conditions(), [], DualControls), Controls(None, 1)
    bench.due = trip.trip.departure
    for _ in range(7):
        controls.obey(bench, "hold", 600)
    assert bench.record.conditions.delays == {0: 3600}


@pytest.mark.parametrize("kind", ["computer", "gnss"])
def test_advice_goes_with_the_position_source_and_comes_back_with_it(kind):
    plan = planned(*URBAN, to="2", supplement_percent=20)
    cut = (past(100), {"cut": True}), (past(1000), {"cut": False})
    record, _ = disturbed(plan, *cut, sensing=Sensing(kind))
    assert {sample.answer.mode for sample in record.samples if 600 < sample.position < 1000} == {"NONE"}
    assert "NONE" not in {sample.answer.mode for sample in record.samples if 1300 < sample.position < 1600}


def test_a_person_who_never_brakes_overruns_every_stop_and_signal(level):
    record, _ = disturbed(level, (past(0), {"manual": True, "handle": 4}), (past(1000), {"signal": 30}))
    assert set(record.incidents) == {
        "A person took the controls.",
        "It was driven over the limit.",
        "It passed a signal at danger.",
        *(f"It overran {stop}." for stop in "BCD"),
    }
    assert max(sample.speed for sample in record.samples) <= level[0].segments[0].vehicle.top_speed + 1e-9
    assert record.samples[-1].position == pytest.approx(2400 + 35, abs=3)
    assert record.departures[0] == level[0].trip.departure  # the doors held it


def test_a_train_that_runs_through_a_stop_was_not_held_there(level):
    record, _ = disturbed(level, (past(100), {"hold": 30, "manual": True, "handle": 4}))
    assert report.holds(record) == []


def test_a_persons_own_wait_at_a_platform_is_no_part_of_a_hold(level):
    late = level[0].trip.departure + 100
    script = (
        (standing, {"manual": True}),
        (lambda sample: sample.time >= late, {"hold": 30, "manual": False}),
    )
    record, _ = disturbed(level, *script, rate_hz=1)
    assert report.holds(record) == ["The train was held 30 s longer at A."]
    assert record.departures[0] == pytest.approx(late + 30, abs=1)


def test_a_persons_trip_ends_with_a_saving_against_an_unadvised_driver_who_met_the_same_hold(level):
    by_hand = (past(100), {"manual": True, "hold": 10}), (past(150), {"manual": False})
    record, _ = disturbed(level, *by_hand, rate_hz=1)
    other, _ = disturbed(level, driver="unadvised", delays={1: 10}, rate_hz=1)
    at_once, last = verdicts(record)
    assert f"({100 * (1 - record.energy / other.energy):.1f} %) less than “unadvised”" in last
    assert "not fair" not in last
    assert all("held 10 s longer at B. A person took the controls." in each for each in (at_once, last))


def test_energy_that_was_saved_by_arriving_late_is_not_called_fair(level):
    dawdled = (past(2200), {"manual": True, "handle": -4}), (standing, {"manual": False})
    record, _ = disturbed(level, *dawdled, rate_hz=1)
    assert record.late > 10
    assert "so the comparison is not fair" in list(verdicts(record))[-1]


def seen(plan_and_table, commands=(), **conditions):
    """The train as the page is told of it, after each fix."""
    link, view, trains = DirectLink(plan_and_table[1]), View(plan_and_table[0]), []
    controls = Controls(link, 1)

    def watch(bench):
        for command in () if trains else commands:
            controls.obey(bench, *command)
        controls.follow(bench)
        state = view.details(bench, controls, None)({"trace": 0})
        trains.append(state["train"] | {"alerts": state["alerts"]})

    with patch("coastwise_hil.live.view.slack_ahead", return_value=[]):  # which is slow
        Bench(plan_and_table[0], link, Conditions(rate_hz=1, **conditions), [watch], DualControls).drive()
    return trains


def test_each_overrun_and_passed_signal_is_told_at_the_next_fix_and_ends_the_comparison(level):
    trains = seen(level, [("manual", True), ("handle", 4)], signal_stops={1200: 20})
    told = {train["alerts"][-1]: train["position"] for train in reversed(trains) if train["alerts"]}
    places = {"overran B": 835, "passed a signal at danger": 1202, "overran C": 1735, "overran D": 2435}
    for mishap, position in places.items():
        assert 0 <= told[f"The train {mishap}."] - position < 25  # a second at the top speed
    assert trains[-1]["late_s"] is trains[-1]["over_plan_kwh"] is None


@pytest.mark.parametrize("stops", ["ABCD", "DCBA"])
def test_the_lateness_is_named_for_the_next_place_whose_time_binds(tmp_path, stops):
    first, second, third, last = stops
    bridge_m = 400 if first == "A" else 2050
    rows = (
        f"1,{first},,8:00:00,,\n1,Bridge,8:00:45,,pass,{bridge_m}\n1,{second},,,,\n"
        f"1,{third},8:03:30,8:04:00,,\n1,{last},8:05:30,,,\n"
    )
    timetable = write(tmp_path / "times.csv", "trip,stop,arrival,departure,timing,position_m\n" + rows)
    trains = seen(planned(write(tmp_path / "line.csv", LEVEL), URBAN[1], timetable=timetable))
    assert [name for name, _ in groupby(train["late_at"] for train in trains)] == ["Bridge", third, last]


def test_a_person_who_stops_near_the_mark_has_arrived(level):
    def braking_point(sample):
        return sample.position + sample.speed**2 / 2 > 780

    by_hand = (braking_point, {"manual": True, "handle": -4}), (standing, {"hold": 1})
    record, _ = disturbed(level, *by_hand, (lambda sample: sample.answer.mode == "POWER", {"manual": False}))
    [position] = [position for position in stands(record) if 0 < position < 1600]
    assert 765 < position < 799
    assert record.departures[1] - record.arrivals[0] >= 30
    assert record.incidents == ["A person took the controls."]


def test_a_person_who_stops_short_and_stays_there_is_relieved(level):
    record, notice = disturbed(level, (past(300), {"manual": True, "handle": -4}), rate_hz=1)
    assert "stood for 10 minutes" in notice
    assert 500 < record.late < 640
    assert list(stands(record))[-3:] == [800, 1700, 2400]


def test_a_train_handed_back_too_fast_misses_its_stop_and_makes_the_next(level):
    record, _ = disturbed(level, (past(100), {"manual": True, "handle": 4}), (past(760), {"manual": False}))
    assert "It overran B." in record.incidents
    assert list(stands(record)) == [0, 1700, 2400]


COMMAND = st.one_of(
    st.fixed_dictionaries({"manual": st.just(True), "handle": st.integers(-4, 4)}),
    st.dictionaries(st.sampled_from(["manual", "cut"]), st.booleans(), min_size=1),
    st.dictionaries(st.sampled_from(["hold", "signal"]), st.integers(1, 20), min_size=1),
)


@settings(max_examples=30)
@given(
    st.lists(st.tuples(st.integers(1, 60), COMMAND), min_size=3, max_size=10),
    st.sampled_from(["ideal", "typical", "unadvised"]),  # the literal one never starts with no advice
)
def test_whatever_the_viewer_does_the_train_obeys_physics_and_arrives(level, steps, driver):
    steps = [*steps, (30, {"manual": False})]
    times = level[0].trip.departure - 10 + np.cumsum([wait for wait, _ in steps])
    script = [
        (lambda sample, time=time: sample.time >= time, commands)
        for time, (_, commands) in zip(times, steps, strict=True)
    ]
    record, _ = disturbed(level, *script, driver=driver, rate_hz=1)
    on_the_line = [sample for sample in record.samples if sample.position < 2435]
    for before, after in pairwise(on_the_line):
        assert after.position >= before.position
        assert abs(after.speed - before.speed) <= 1.15  # the metro's limits are 1 m/s² either way
    assert len(record.arrivals) == 3
    assert record.targets_over_limit == 0
    json.dumps(report.trip_json(record), allow_nan=False)
    for sample in record.samples[10::25]:
        segment = sum(arrival < sample.time for arrival in record.arrivals[:-1])
        slack = slack_ahead(level[0], segment, sample.position, sample.speed, sample.time, sample.time)
        assert np.isfinite(slack).all()


def test_undisturbed_the_slack_is_the_plans():
    plan = planned(*URBAN, to="4", supplement_percent=10)[0]
    slack = slack_ahead(plan, 0, 0, 0, plan.trip.departure, plan.trip.departure)
    flat_out = [fastest(segment).time for segment in plan.segments]
    assert slack == pytest.approx(np.subtract(plan.times, flat_out), abs=0.1)
    assert sum(slack) == pytest.approx(0.1 * sum(flat_out), abs=0.01)


@pytest.mark.parametrize("ends", [("0", "6"), ("6", "0")])
@pytest.mark.parametrize("kind", ["hold", "signal"])
def test_after_a_delay_the_slack_foretells_how_the_unit_will_drive(ends, kind):
    plan, table = planned(*URBAN, from_=ends[0], to=ends[1], supplement_percent=15)
    delay = {"delays": {plan.trip.stops[1]: 30}}
    if kind == "signal":
        delay = {"signal_stops": {abs(plan.segments[1].positions[0] + 150): 10}}
    record = drive((plan, table), **delay)
    taken = np.subtract(record.arrivals, record.departures) - [each.shortest_time for each in plan.ladders]
    departed = record.departures[1]
    under_way = [sample for sample in record.samples if departed + 40 < sample.time < record.arrivals[1]]
    for sample in under_way[::20]:
        slack = slack_ahead(plan, 1, sample.position, sample.speed, sample.time, departed)
        assert slack == pytest.approx(taken[1:], abs=1.5)
    assert under_way


@pytest.mark.parametrize("stops", ["01234", "43210"])
def test_under_a_live_limit_the_slack_is_that_of_a_line_with_that_limit(tmp_path, stops):
    rows = "stop,arrival,departure\n{},,8:00:00\n{},,\n{},,\n{},,\n{},8:06:05,\n".format(*stops)
    line, times = cw.read_line(URBAN[0]), write(tmp_path / "times.csv", rows)
    plan, slowed = (
        cw.plan(each, URBAN[1], timetable=times)._shown
        for each in (line, line.with_limit(from_m=1200, to_m=1400, limit_kmh=30))
    )
    limit = (*sorted(end * plan.trip.direction for end in (1200, 1400)), 30 / 3.6)
    start, time = plan.segments[0].positions[0], plan.trip.departure
    slack = slack_ahead(under_limits(plan, (limit,)), 0, start, 0, time, time)
    flat_out = [fastest(segment).time for segment in slowed.segments]
    assert slack == pytest.approx(np.subtract(slowed.times, flat_out), abs=0.4)
    assert sum(slack) < sum(slack_ahead(plan, 0, start, 0, time, time)) - 10


def test_a_passing_point_keeps_slack_from_moving_across_it(tmp_path):
    rows = "trip,stop,arrival,departure,timing,position_m\n1,A,,8:00:00,,\n1,Bridge,8:00:45,,pass,500\n"
    timetable = write(tmp_path / "times.csv", rows + "1,B,,,,\n1,C,8:03:30,,,\n")
    plan, table = planned(write(tmp_path / "line.csv", LEVEL), URBAN[1], timetable=timetable)
    on_time, late = (slack_ahead(plan, 0, 0, 0, time, time) for time in (8 * 3600, 8 * 3600 + 3))
    assert late == pytest.approx([on_time[0] - 3, on_time[1]], abs=0.05)
    assert len(slack_ahead(plan, 0, 600, 10, 8 * 3600 + 60, 8 * 3600)) == 2
    [passing] = report.trip_json(drive((plan, table)))["passing_points"]
    assert passing == {"name": "Bridge", "late_s": pytest.approx(0, abs=2)}


def test_a_trip_does_not_wait_for_a_viewer_who_has_gone(level, monkeypatch):
    monkeypatch.setattr(show, "ABANDONED_AFTER_S", 0.7)
    link = DirectLink(level[1])
    live = show.LiveTrip(level[0], link, 1000)
    for command in ({"pause": True}, {"manual": True}, {"pace": 1000}):
        live.site.commands.offer(json.dumps(command).encode())
    record = Bench(level[0], link, Conditions(), [live.watch], DualControls).drive()
    assert "Nobody was watching" in live.site.feed.state({})["notice"]["text"]
    assert abs(record.late) <= 2


@pytest.mark.parametrize("kind", ["computer", "gnss", "gnss+odometer"])
def test_pauses_do_not_upset_the_unit(kind):
    trip, table = planned(*URBAN, to="2", supplement_percent=20)

    def pause(bench):
        for _ in range(20 * (len(bench.record.samples) % 40 == 0)):
            bench.repeat_fix()

    conditions = Conditions(sensing=Sensing(kind))
    paused, unpaused = (Bench(trip, DirectLink(table), conditions, each).drive() for each in ([pause], []))
    assert paused.advice_changes == unpaused.advice_changes
    assert paused.late == pytest.approx(unpaused.late, abs=0.5)


def test_frames_are_saved_at_each_change_of_advice_in_a_live_trip_too(tmp_path):
    live = "--live", "--pace", 1000, "--frames", tmp_path / "frames", "--runtime", "cpython"
    results = coastwise_json("hil", *URBAN, "--to", 1, "--supplement", 10, *live)
    frames = sorted((tmp_path / "frames").iterdir())
    modes = [mode for mode, _ in groupby(path.stem.split("-")[2] for path in frames)]
    assert modes == ["wait", "power", "coast", "brake", "none"]
    assert results["advice_changes"] == 4
    assert Image.open(frames[1]).size == (320, 240)


@pytest.mark.parametrize("option", [("--pace", 2), ("--listen", 8000), ("--language", "pl")])
def test_an_option_of_the_live_view_is_refused_without_it(option):
    assert f"{option[0]} has no effect" in refusal("demo", *option)
