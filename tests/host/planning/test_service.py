"""Calendars, clocks, tolerances, passing points and restrictions, as the planner reads and keeps them."""

from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

from coastwise.errors import InputError
from coastwise.formats.restrictions import read_restrictions
from coastwise.formats.timetable.reader import read_timetable
from coastwise.model.calendar import ALWAYS, Period
from coastwise.model.timetable import Call, Trip
from coastwise.parsing.text import read_text
from coastwise.planning import service
from coastwise.planning.improvement import improved_timetable
from coastwise.planning.ladder import times_between
from support.files import write
from support.models import COMMUTER, IDEAL, line

# For the ideal train each segment takes 70 s flat out, and a run of t seconds tops out at top_speed(t).
LINE = line([0, 1000, 2000, 3000], [(0, 72)])
DATED = "stop,arrival,departure,days,valid_from,valid_until,also_on,not_on,time_zone,clock\n"


def top_speed(time):
    return (time - (time**2 - 4000) ** 0.5) / 2


@pytest.fixture
def planned(tmp_path):
    def plan(timetable, restrictions=None, period=ALWAYS, on=LINE, vehicle=IDEAL, **options):
        trips = read_timetable(read_text(write(tmp_path / "times.csv", timetable)), on, **options)
        slow = (
            read_restrictions(read_text(write(tmp_path / "slow.csv", restrictions)), on)
            if restrictions
            else ()
        )
        return service.plan_timetable(on, vehicle, trips, period, slow)

    return plan


def instant(plan, day):
    departure = plan.trip_named(None, day).trip.departure
    return f"{datetime(day.year, day.month, day.day, tzinfo=UTC) + timedelta(seconds=departure):%m-%d %H:%M}"


# Warsaw's clocks went forward at 01:00 UTC on 31 March 2024, and back at 01:00 UTC on 27 October.
@pytest.mark.parametrize(
    ("written", "clock", "day", "utc"),
    [
        ("08:00", "", date(2024, 3, 30), "03-30 07:00"),
        ("08:00", "", date(2024, 3, 31), "03-31 06:00"),
        ("08:00", "gtfs", date(2024, 10, 27), "10-27 07:00"),
        ("00:30", "", date(2024, 3, 31), "03-30 23:30"),
        ("00:30", "gtfs", date(2024, 3, 31), "03-30 22:30"),
        ("00:30", "", date(2024, 10, 27), "10-26 22:30"),
        ("00:30", "gtfs", date(2024, 10, 27), "10-26 23:30"),
        ("24:05", "", date(2024, 7, 1), "07-01 22:05"),
        ("28:00", "", date(2024, 3, 30), "03-31 02:00"),
        ("28:00", "gtfs", date(2024, 3, 30), "03-31 03:00"),
    ],
)
def test_local_times_are_the_right_instants_on_the_days_that_clocks_change(planned, written, clock, day, utc):
    rows = f"A,,{written},daily,2024-01-01,2024-12-31,,,europe/warsaw,{clock}\nB,{written[:-1]}9,\n"
    assert instant(planned(DATED + rows), day) == utc


@pytest.mark.parametrize(
    ("calendar", "days"),
    [
        ("Mon-Fri,2026-03-02,2026-03-08,,", [2, 3, 4, 5, 6]),
        ("SAT sun,02.03.2026,08.03.2026,2026-03-04,2026-03-07", [4, 8]),
        ("Friday – Monday,2026-03-02,2026-03-08,,", [2, 6, 7, 8]),
        (",,,2026-03-03 2026-03-05,", [3, 5]),
        (",2026-03-02,2026-03-03,,", [2, 3]),
    ],
)
def test_a_trip_runs_on_the_days_of_its_calendar(planned, calendar, days):
    (only,) = planned(f"{DATED}A,,8:00,{calendar}\nB,8:02,\n").trips
    assert sorted(day.day for day in only.trip.days) == days


@pytest.mark.parametrize(
    ("calendar", "message"),
    [
        ("Mon-Fri", "row 2: .* need both a first and a last day"),
        (",,,,,Europe/Warsaw", "need both a first and a last day"),
        ("Mon-Fry", 'row 2: "Mon-Fry" in days is no day of the week'),
        (",2026-01-01,2026-02-01,,,Europe/Warsow", "Europe/Warsaw"),
        (",2026-03-01,2026-02-01", "is after valid_until"),
        (",01/02/2026,03/04/2026", "row 2: .*01/02/2026"),
        (",2026-01-01,2046-01-01", "over ten years"),
        ("Sat,2026-03-02,2026-03-03", "No trip runs from 2026-03-02 to 2026-03-03"),
    ],
)
def test_a_calendar_that_cannot_be_followed_is_refused(planned, calendar, message):
    with pytest.raises(InputError, match=message):
        planned(f"{DATED}A,,8:00,{calendar}\nB,8:02,\n")


def test_the_options_cut_the_validity_but_never_stretch_it(planned):
    wanted = Period(date(2026, 3, 10), date(2026, 9, 1))
    plan = planned(DATED + "A,,8:00,,2026-03-01,2026-03-31\nB,8:02,\n", period=wanted)
    assert plan.validity == Period(date(2026, 3, 10), date(2026, 3, 31))


def test_a_run_of_no_seconds_is_spread_within_its_minutes_and_nobody_leaves_early(planned):
    close = line([0, 300, 1300], [(0, 72)])  # the first run takes 34.6 s flat out
    plan = planned("stop,arrival,departure\nA,,8:00\nB,8:00,8:00\nC,8:03,\n", on=close).trips[0]
    assert 34.6 < plan.arrivals[1] - 8 * 3600 < 60
    assert plan.arrivals[2] == pytest.approx(8 * 3600 + 180, abs=0.01)


def test_minutes_are_spread_trip_by_trip(planned):
    rows = "trip,stop,arrival,departure\n1,A,,8:00\n1,B,8:01,\n2,A,,8:10\n2,B,8:11:30,\n"
    at_a_headway = "3,A,,8:07:30\n3,B,8:08:30,\n"
    running = {
        each.trip.name: each.arrivals[-1] - each.trip.departure for each in planned(rows + at_a_headway).trips
    }
    assert running == pytest.approx({"1": 70 * 1.05, "2": 90, "3": 70 * 1.05}, abs=0.6)
    with pytest.raises(InputError, match=r"needs 70\.0 s flat out, but the timetable gives 65 s"):
        planned(rows.replace("8:11:30", "8:11:05"))


def test_a_timing_point_may_be_left_before_it_is_due_only_if_its_row_is_explicit(planned):
    rows = "stop,arrival,departure,dwell_s,timing\nA,,8:00\nB,8:02:30,8:02:00,10,yes\nC,8:04:00,\n"
    trip = planned(rows).trips[0]
    assert trip.arrivals[1] <= 8 * 3600 + 150 and trip.arrivals[2] == pytest.approx(8 * 3600 + 240, abs=0.1)
    for old, new in ("10,yes", "10,"), ("10,yes", ",yes"), ("8:02:30", "8:12:30"):
        with pytest.raises(InputError, match="the departure 08:02:00 is earlier than"):
            planned(rows.replace(old, new))


def test_a_shortfall_beyond_the_rounding_is_refused_with_its_segment(planned):
    with pytest.raises(
        InputError, match=r"A to B needs 70.0 s flat out, but the timetable gives 0 s. Add 70 s"
    ):
        planned("stop,arrival,departure\nA,,8:00\nB,8:00,\n")


@pytest.mark.parametrize(("timing", "first"), [("yes", 75), ("no", 90), ("", 75)])
def test_only_a_timing_point_holds_the_train_to_the_second(planned, timing, first):
    rows = f"stop,arrival,departure,timing\nA,,8:00\nB,8:01:15,8:01:35,{timing}\nC,8:03:20,\n"
    assert planned(rows).trips[0].times[0] == pytest.approx(first, abs=0.02)


@pytest.mark.parametrize(
    ("times", "passed"), [("8:01:35,", 95), (",8:02:10", 130), ("8:02:30,8:01:00", None)]
)
def test_a_passing_point_is_passed_within_its_times(planned, times, passed):
    rows = f"stop,arrival,departure,timing,position_m\nA,,8:00\nJunction,{times},pass,1500\nD,8:04:00,\n"
    (run,) = planned(rows, vehicle=COMMUTER).trips[0].runs
    (free,) = planned("stop,arrival,departure\nA,,8:00\nD,8:04,\n", vehicle=COMMUTER).trips[0].runs
    # From the tightest time, even the slowest advice arrives early.
    assert run.time < 240 if passed == 95 else run.time == pytest.approx(240, abs=0.05)
    assert times_between(run, [1500])[0] == pytest.approx(passed or times_between(free, [1500])[0], abs=0.05)
    assert run.balance.net >= free.balance.net * 0.999


@settings(max_examples=15)
@given(st.integers(0, 10**6))
def test_a_random_timetables_split_costs_what_a_general_solver_finds(seed):
    """The ideal train's energy is known in closed form, so the solver owes nothing to our curves."""
    chance, now, calls = np.random.default_rng(seed), 0.0, [Call(0, 0.0)]
    for stop in (1, 2, 3):
        now += chance.uniform(72, 110)
        latest = now + chance.uniform(0, 8) if stop == 3 or chance.random() < 0.5 else None
        calls.append(
            Call(stop, now + 20 - chance.uniform(0, 8) if chance.random() < 0.5 else None, latest, 20)
        )
        now += 20

    def slack(times_and_waits):
        time, margins = 0.0, []
        for call, running, wait in zip(calls[1:], times_and_waits[:3], times_and_waits[3:], strict=True):
            margins.append((call.latest_arrival or 1e3) - time - running)
            time += running + 20 + wait
            margins.append(time - (call.earliest_departure or 0))
        return margins

    best = minimize(
        lambda x: sum(top_speed(time) ** 2 for time in x[:3]) / 2,
        [71] * 3 + [0] * 3,
        bounds=[(70, 300)] * 3 + [(0, 300)] * 3,
        constraints={"type": "ineq", "fun": slack},
    )
    plan = service.plan_timetable(LINE, IDEAL, [Trip("1", tuple(calls))]).trips[0]
    assert sum(top_speed(time) ** 2 for time in plan.times) / 2 == pytest.approx(best.fun, rel=2e-3)


WEEK = DATED + "A,,8:00,daily,2026-03-02,2026-03-08\nB,,\nC,,\nD,8:05:00,\n"
SLOW = "name,from_m,to_m,speed_limit_kmh,valid_from,valid_until,direction\n"


def test_a_restriction_holds_on_its_days_and_only_its_segment_is_computed_again(planned, monkeypatch):
    computed, compute_ladder = [], service.compute_ladder
    monkeypatch.setattr(
        service, "compute_ladder", lambda *leg: computed.append(leg[0].name) or compute_ladder(*leg)
    )
    plan = planned(WEEK, SLOW + "Bridge,1400,1600,36,2026-03-04,2026-03-05\n")
    assert sorted(computed) == ["A to B", "B to C", "B to C", "C to D"]
    # A table's only trip is advised at any hour: from 20:03 on the 5th, as that of the 6th.
    for day, limit in ((3, 20), (4, 10), (5, 10), (6, 10), (7, 20)):
        segment = plan.trip_named(None, date(2026, 3, day)).segments[1]
        assert segment.way.limits.at(1500) == pytest.approx(limit)
    (cost,) = plan.costs
    # 10 s are lost on the bridge, and 2.5 s each in slowing for it and in getting away.
    assert (cost.runs, cost.precautionary_runs, cost.segments) == (3, 1, 1)
    assert cost.lateness == pytest.approx(0, abs=0.01)
    assert cost.time == pytest.approx(15, abs=0.02)
    slowed, free = (plan.trip_named(None, date(2026, 3, day)).runs for day in (4, 3))
    extra = sum(run.balance.net for run in slowed) - sum(run.balance.net for run in free)
    assert cost.energy == pytest.approx(extra, rel=0.03)


def test_restrictions_that_overlap_each_cost_what_they_do_alone(planned, monkeypatch):
    rows = "Bridge,1400,1600,36,2026-03-03,2026-03-04\n", "Bank,2400,2600,54,2026-03-04,2026-03-05\n"
    alone = [planned(WEEK, SLOW + row).costs[0] for row in rows]
    made, plan = [], service.Planner.plan
    monkeypatch.setattr(service.Planner, "plan", lambda *given: made.append(given) or plan(*given))
    for together, single in zip(planned(WEEK, SLOW + "".join(rows)).costs, alone, strict=True):
        assert (together.runs, together.time, together.energy) == pytest.approx(
            (3, single.time, single.energy)
        )
    assert len(made) == 4  # under neither, each, and both


def test_a_restriction_that_breaks_the_timetable_makes_the_plan_late_instead_of_failing(planned):
    plan = planned(WEEK, SLOW + "Slip,1000,2000,18,,\n")
    assert plan.costs[0].lateness == pytest.approx(70 + 205 + 70 + 30 - 300, abs=0.1)


def test_a_restriction_for_the_other_track_or_other_days_costs_nothing(planned):
    plan = planned(WEEK, SLOW + "Down,1400,1600,36,,,falling\nPast,1400,1600,36,,2026-02-28\n")
    assert [cost.runs for cost in plan.costs] == [0, 0] and len(plan.trips) == 1


def test_a_trip_past_midnight_meets_a_restriction_that_begins_the_next_day(planned):
    plan = planned(
        WEEK.replace("8:00", "23:58").replace("8:05", "0:03"), SLOW + "New,2400,2600,36,2026-03-05,\n"
    )
    assert [bool(plan.trip_named(None, date(2026, 3, day)).restrictions) for day in (3, 4)] == [False, True]


ZONED, AT_NOON = "trip,stop,arrival,departure,time_zone\n", "N,A,,12:00\nN,D,12:05\n"


def bound_days(plan, name):
    trips = (each.trip for each in plan.trips if each.trip.name == name and each.restrictions)
    return sorted(day.day for trip in trips for day in trip.days)


@pytest.mark.parametrize(
    ("departure", "zone", "expected"),
    [
        ("20:54", "UTC", [11, 12]),
        ("20:56", "UTC", [10, 11, 12]),  # three hours late, it arrives at 00:01 on the 11th
        ("20:54", "Asia/Tokyo", [11, 12]),
        ("20:56", "America/Los_Angeles", [10, 11, 12]),
        ("02:59", "Europe/Warsaw", [11, 12, 13]),
        ("03:01", "Europe/Warsaw", [11, 12]),
        ("26:59", "Europe/Warsaw", [10, 11, 12]),
    ],
)
def test_a_restriction_binds_every_trip_that_may_be_advised_while_it_holds(
    planned, departure, zone, expected
):
    hour, minute = map(int, departure.split(":"))
    arrival = f"{hour + (minute + 5) // 60}:{(minute + 5) % 60:02}"
    trips = f"{ZONED}T,A,,{departure},{zone}\nT,D,{arrival}\n{AT_NOON}"
    march = Period(date(2027, 3, 1), date(2027, 3, 31))
    plan = planned(trips, SLOW + "Works,1400,1600,36,2027-03-11,2027-03-12\n", march)
    assert (bound_days(plan, "T"), bound_days(plan, "N")) == (expected, [11, 12])
    assert (plan.costs[0].runs, plan.costs[0].precautionary_runs) == (len(expected) + 2, len(expected) - 2)


@pytest.mark.parametrize("zone", ["UTC", "Asia/Tokyo", "America/Los_Angeles"])
def test_a_restriction_of_some_hours_binds_the_trips_that_may_be_advised_in_them(planned, zone):
    # A trip is advised from three hours before it leaves until three hours after it arrives.
    times = {"before": "06:54", "late": "06:56", "during": "12:00", "early": "16:59", "after": "17:00"}
    trips = ZONED + "".join(
        f"{name},A,,{time},{zone}\n{name},D,{datetime.strptime(time, '%H:%M') + timedelta(minutes=5):%H:%M}\n"
        for name, time in times.items()
    )
    march = Period(date(2027, 3, 1), date(2027, 3, 5))
    plan = planned(trips, SLOW + "Works,1400,1600,36,2027-03-02 10:00,14:00\n", march)
    assert [bound_days(plan, name) for name in times] == [[], [2], [2], [2], []]
    assert (plan.costs[0].runs, plan.costs[0].precautionary_runs) == (3, 2)


def test_a_restriction_in_the_hour_that_comes_twice_holds_through_both(planned):
    # On 31 October, Warsaw's 02:10 comes first at 00:10 UTC, and its 02:50 last at 01:50 UTC.
    trips = f"{ZONED}T,A,,23:10,Europe/Warsaw\nT,D,23:15\nU,A,,5:45\nU,D,5:50\n"
    period = Period(date(2027, 10, 29), date(2027, 11, 1))
    plan = planned(trips, SLOW + "Works,1400,1600,36,2027-10-31 02:10,02:50\n", period)
    assert (bound_days(plan, "T"), bound_days(plan, "U")) == ([30], [31])


def test_the_hours_before_a_trip_are_real_ones_across_a_clock_change(planned):
    trips = f"{ZONED}T,A,,3:30,Europe/Warsaw\nT,D,3:35\n{AT_NOON}"
    period = Period(date(2027, 3, 26), date(2027, 3, 30))
    # On the 28th, 03:30 is only two and a half hours after midnight.
    assert bound_days(planned(trips, SLOW + "Works,1400,1600,36,,2027-03-27\n", period), "T") == [26, 27, 28]
    assert bound_days(planned(trips, SLOW + "Works,1400,1600,36,,2027-03-28\n", period), "T") == [26, 27, 28]


def test_a_tables_only_trip_is_bound_for_twelve_hours_either_side_of_its_middle(planned):
    slow = SLOW + "Works,1400,1600,36,2026-03-04,2026-03-05\n"
    for leaves, arrives, expected in (("11:55", "12:00", [4, 5, 6]), ("11:59", "12:04", [3, 4, 5])):
        plan = planned(WEEK.replace("8:00", leaves).replace("8:05", arrives), slow)
        assert bound_days(plan, "1") == expected


def test_every_faulty_restriction_is_named_at_once(planned):
    with pytest.raises(InputError, match=r"(?s)row 2: .*Check its unit.*row 3: .*speed limit"):
        planned(WEEK, SLOW + "Far,14000,16000,36\nFast,100,200,3600\n")


def test_on_a_line_that_counts_down_a_restriction_is_given_in_its_posts(planned):
    down = replace(line([-3000, -2000, -1000, 0], [(-3000, 72)]), sense=-1)
    segment = planned(WEEK, SLOW + "Bridge,2400,2600,36,,,falling\n", on=down).trips[0].segments[0]
    assert segment.way.limits.at([-2700, -2500]) == pytest.approx([20, 10])


def test_the_improved_timetable_shares_time_evenly_and_reads_back(planned):
    rows = "stop,arrival,departure,timing\nA,,8:00\nB,8:01:50,8:02:10,no\nC,8:03:20,,yes\nD,8:05:30,\n"
    improvement = improved_timetable(planned(rows))
    again = planned(improvement.csv.decode("utf-8-sig")).trips[0]
    assert [call.published_arrival - 8 * 3600 for call in again.trip.calls[1:]] == [90, 200, 330]
    gain = IDEAL.mass / 2 * (top_speed(110) ** 2 + top_speed(70) ** 2 - 2 * top_speed(90) ** 2)
    assert improvement.present_energy - improvement.energy == pytest.approx(gain, rel=0.02)


@pytest.mark.parametrize(("timing", "is_told"), [("yes", True), ("no", False)])
def test_a_planner_is_told_when_no_stop_may_move(planned, caplog, timing, is_told):
    improved_timetable(
        planned(f"stop,arrival,departure,timing\nA,,8:00\nB,8:01:50,8:02:10,{timing}\nC,8:03:30\n")
    )
    assert ("Every stop is a timing point" in caplog.text) == is_told
