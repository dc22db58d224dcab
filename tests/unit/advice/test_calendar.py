"""Dates, branches and the driver's choice, as the unit follows them."""

import io

import pytest

from coastwise_unit.table import Table
from support.cab import Cab
from support.files import TABLES, write
from support.positions import hhmmss
from support.trips import planned

LINE = """position_m,stop,speed_limit_kmh,branch
0,Ash,60,
1000,Birch,,
2000,Cedar,,
1000,Birch,30,Spur
1800,Dock,,Spur
"""
# 28 March 2026 is a Saturday, and Warsaw's clocks go forward in the night after it.
TIMETABLE = """trip,stop,arrival,departure,days,valid_from,valid_until,time_zone
weekday,Ash,,8:00,Mon-Fri,2026-03-23,2026-04-05,Europe/Warsaw
,Cedar,8:03,
weekend,Ash,,8:02,Sat Sun,2026-03-23,2026-04-05
,Birch,8:04,8:04:30
,Dock,8:07,
night,Cedar,,26:30,Fri,2026-03-23,2026-04-05
,Ash,26:33,
"""
SLOW = "from_m,to_m,speed_limit_kmh,valid_from,valid_until\n200,900,40,2026-03-25,2026-03-25\n"
HOUR = 3600


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    folder = tmp_path_factory.mktemp("calendar")
    line, times, slow = (write(folder / f"{n}.csv", text) for n, text in enumerate([LINE, TIMETABLE, SLOW]))
    return planned(line, TABLES / "tram.toml", timetable=times, restrictions=slow)[1]


def cab_on(table, service_day, trip=""):
    cab = Cab(table)
    cab.tell(f"PCWT,{service_day},{trip},")
    return cab


def test_there_is_no_advice_until_the_date_is_known(table):
    cab = Cab(table)
    assert cab.settled(7 * HOUR - 60, 0, 0).mode == "NONE" and cab.unit.advice.reason == "no date"
    cab.tell("PCWT,20260324,,")
    assert cab.settled(7 * HOUR - 59, 0, 0).next_in == 59


@pytest.mark.parametrize(
    ("day", "utc_hour", "wait"),
    [("20260327", 7, 60), ("20260328", 7, 180), ("20260329", 6, 180), ("20260330", 6, 60)],
)
def test_the_days_trip_leaves_by_the_local_clock(table, day, utc_hour, wait):
    assert cab_on(table, day).settled(utc_hour * HOUR - 60, 0, 0).next_in == wait


def test_a_trip_after_midnight_belongs_to_the_day_before(table):
    half_past_one = 1.5 * HOUR
    assert cab_on(table, "20260327").settled(half_past_one - 30, 2000, 0).next_in == 30
    for date, mode in (("280326", "WAIT"), ("270326", "NONE")):
        cab = Cab(table)
        cab.ask(half_past_one - 31, 2000, 0)
        cab.tell(f"GPRMC,{hhmmss(half_past_one - 31)},A,5200.0,N,02100.0,E,0.0,,{date},,")
        assert cab.settled(half_past_one - 30, 2000, 0).mode == mode


@pytest.mark.parametrize(
    ("day", "reason"), [("20260320", "table not yet valid"), ("20260406", "table expired")]
)
def test_outside_its_validity_a_table_gives_no_advice_even_for_a_named_trip(table, day, reason):
    cab = cab_on(table, day, "weekday")
    assert cab.settled(6.5 * HOUR, 0, 0).mode == "NONE" and cab.unit.advice.reason == reason


def test_a_named_trip_that_does_not_run_today_gets_no_advice(table):
    assert cab_on(table, "20260328", "weekday").settled(7 * HOUR, 0, 0).mode == "NONE"


@pytest.mark.parametrize(("day", "limit"), [("20260324", 60), ("20260325", 40), ("20260326", 60)])
def test_a_late_train_is_shown_the_limit_of_the_day(table, day, limit):
    assert cab_on(table, day, "weekday").settled(7 * HOUR + 200, 300, 8).target_kmh == limit


def test_a_branch_has_its_own_limits_and_stops(table):
    cab = cab_on(table, "20260328", "weekend")
    answer = cab.settled(7 * HOUR + 500, 1200, 5)
    assert answer.target_kmh == 30 and cab.unit.table.stop_name(answer.next_stop) == b"Dock"


def test_the_driver_chooses_among_the_days_trips_only_at_a_standstill(table):
    cab = cab_on(table, "20260324")
    assert cab.settled(7 * HOUR - 1800, 0, 3).mode == "NONE"
    assert not cab.unit.choose_trip(0)
    cab.settled(7 * HOUR - 1799, 0, 0)
    (trip,) = filter(None, cab.unit.trip_choices())
    assert (trip.name(), trip.local_departure) == (b"weekday", 8 * HOUR * 1000)
    assert cab.unit.choose_trip(trip.index)
    assert cab.settled(7 * HOUR - 1798, 0, 0).next_in == 1798


def test_a_train_is_on_its_trip_from_leaving_until_it_arrives(table):
    cab = cab_on(table, "20260324", "weekday")
    for time, position, speed, is_on_trip in [(-5, 0, 0, False), (60, 600, 0, True), (180, 2000, 0, False)]:
        cab.settled(7 * HOUR + time, position, speed)
        assert cab.unit.is_on_trip == is_on_trip


def test_a_service_day_lasts_until_its_last_trip_has_arrived(table):
    read = Table(io.BytesIO(table))
    saturday = 9583  # 28 March 2026, in days since 1 January 2000
    assert [read.service_day(saturday, hour * HOUR * 1000) for hour in (1, 2)] == [saturday - 1, saturday]
