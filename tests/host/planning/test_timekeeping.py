"""What a plan states is what its advice does, and every baseline keeps the passing times."""

import pytest

from coastwise.formats.restrictions import read_restrictions
from coastwise.formats.timetable.reader import read_timetable
from coastwise.parsing.text import read_text
from coastwise.planning.comparison import Split, catch_up_at_once
from coastwise.planning.improvement import improved_timetable
from coastwise.planning.ladder import times_between
from coastwise.planning.service import plan_timetable
from coastwise.report.plan_data import plan_json
from coastwise.report.service import trip_times
from coastwise.report.tables import split_grid
from coastwise.report.timekeeping import better_split, timekeeping
from coastwise.table.writer import build_table
from support.files import write
from support.models import COMMUTER, IDEAL, line
from support.trips import drive

# For the ideal train each segment takes 70 s flat out, and a run of t seconds tops out at top_speed(t).
LINE = line([0, 1000, 2000, 3000], [(0, 72)])
HEAD = "stop,arrival,departure,timing,position_m\n"
TIGHT_PASS = HEAD + "A,,8:00:00\nJunction,8:01:32,,pass,1500\nD,8:05:30,,yes\n"


def top_speed(time):
    return (time - (time**2 - 4000) ** 0.5) / 2


@pytest.fixture
def planned(tmp_path):
    def plan(timetable, restrictions="", vehicle=IDEAL, **options):
        trips = read_timetable(read_text(write(tmp_path / "times.csv", timetable)), LINE, **options)
        rows = f"name,from_m,to_m,speed_limit_kmh\n{restrictions}"
        slow = read_restrictions(read_text(write(tmp_path / "slow.csv", rows)), LINE) if restrictions else ()
        return plan_timetable(LINE, vehicle, trips, restrictions=slow)

    return plan


def given_column(plan):
    grid = split_grid(Split.of(plan))
    return [float(row[grid.headings.index("Given s")]) for row in grid.rows]


def test_a_late_plan_says_how_late_and_why_and_shows_the_times_that_were_given(planned):
    rows = "A,,8:00:00\nB,8:01:20,8:01:40\nC,8:03:00,8:03:20\nD,8:04:40,\n"
    whole = planned(HEAD + rows, "Slip,1000,2000,18\n")
    (plan,) = whole.trips
    # At 5 m/s, B to C takes 205 s in place of 80. Flat out, C to D wins 10 s back.
    assert timekeeping(whole, plan) == [
        "Trip 1 will be 115 s late at D, where it is due at 08:04:40. It is 125 s late at C. "
        "Under the restriction “Slip”, B to C needs 205 s flat out, and is given 80 s."
    ]
    assert trip_times(plan) == "08:00:00 to 08:06:35 UTC, 115 s late"
    assert given_column(plan) == [80, 80, 80]


def test_a_plan_that_shows_a_punctual_trip_names_the_late_ones(planned):
    rows = "trip,stop,arrival,departure\nX,A,,8:00:00\nX,B,8:01:10,\nY,B,,9:00:00\nY,C,9:01:20,\n"
    whole = planned(rows, "Slip,1100,1900,18\n")
    (said,) = timekeeping(whole, whole.trip_named("X"))
    assert said.startswith("1 other trip will be late: Y by up to 1")


def test_times_that_are_spread_within_their_minute_are_not_shown_as_given(planned):
    whole = planned(HEAD + "A,,8:00\nB,8:01,8:02\nC,8:04,\n")
    assert given_column(whole.trips[0]) == [60, 120]
    assert "put off within their minute: B by 14 s." in timekeeping(whole, whole.trips[0])[0]  # 70 s + 5 %


def test_the_split_that_a_timetable_forbids_is_told_with_a_remedy_that_works(planned):
    rows = HEAD + "A,,8:00:00\nB,8:01:50,8:02:10\nC,8:03:22,\n"
    whole = planned(rows)
    better = better_split(whole.trips[0])
    saving = IDEAL.mass / 2 * (top_speed(110) ** 2 + top_speed(72) ** 2 - 2 * top_speed(91) ** 2)
    assert better.changes == pytest.approx([-19, 19], abs=0.05)
    assert better.saving == pytest.approx(saving, rel=0.02)
    (said,) = timekeeping(whole, whole.trips[0])
    assert "A to B -19 s" in said and "B to C +19 s" in said and f"to {better.tolerance}," in said
    improved = improved_timetable(planned(rows, tolerance=better.tolerance))
    assert sum(whole.trips[0].energies) - improved.energy == pytest.approx(saving, rel=0.02)
    again = planned(improved.csv.decode("utf-8-sig"))
    assert timekeeping(again, again.trips[0]) == []


def test_after_a_tight_passing_time_the_plan_arrives_when_its_advice_does(planned):
    whole = planned(TIGHT_PASS, vehicle=COMMUTER)
    (plan,) = whole.trips
    record = drive((plan, build_table(whole)), rate_hz=1)
    assert record.late < -30
    assert plan.late == pytest.approx(record.late, abs=5)  # the advice is in whole km/h
    assert f"will reach D {-plan.late:.0f} s early" in timekeeping(whole, plan)[0]


@pytest.mark.parametrize(("times", "passed"), [("8:01:40,", 100), (",8:03:20", 200)])
def test_every_baseline_with_the_same_time_keeps_a_passing_time(planned, times, passed):
    (plan,) = planned(TIGHT_PASS.replace("8:01:32,", times), vehicle=COMMUTER).trips
    for name in ("capped", "given times"):
        assert times_between(plan.baselines[name][0], [1500])[0] == pytest.approx(passed, abs=0.05)
    assert plan.baselines["capped"][0].time == pytest.approx(330, abs=0.05)
    (delayed,) = catch_up_at_once(plan, {0: 5})
    assert times_between(delayed, [1500])[0] == pytest.approx(passed - 5, abs=0.05)


def test_a_passing_time_that_does_not_bind_leaves_the_capped_run_as_it_is(planned):
    loose = planned(TIGHT_PASS.replace("8:01:32", "8:04:00"), vehicle=COMMUTER).trips[0]
    free = planned(HEAD + "A,,8:00:00\nD,8:05:30,\n", vehicle=COMMUTER).trips[0]
    assert loose.capped_runs[0].balance.net == pytest.approx(free.capped_runs[0].balance.net, rel=0.002)


def test_the_json_gives_the_lateness_and_the_times_as_written(planned):
    whole = planned(HEAD + "B,,8:00:00\nC,8:01:20,\n", "Slip,1000,2000,18\n")
    data = plan_json(whole, whole.trips[0])
    (segment,) = data["segments"]
    figures = data["late_s"], data["worst_late_s"], segment["given_time_s"], segment["baseline_time_s"]
    assert figures == pytest.approx((125, 125, 80, 205), abs=0.1)
    assert "125 s late at C" in data["timekeeping"][0]
