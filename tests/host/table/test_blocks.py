"""Blocks, from a typed timetable to the table."""

import io
from datetime import date, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from coastwise.formats.timetable.reader import read_timetable
from coastwise.model.calendar import Calendar, Period, share_a_day
from coastwise.parsing.text import read_text
from coastwise.planning.improvement import improved_timetable
from coastwise.planning.service import plan_timetable
from coastwise.table.writer import build_table
from coastwise_unit.table import Table, Trip
from support.commands import coastwise_json
from support.files import write
from support.models import IDEAL, line

LINE = line([0, 1000], [(0, 72)])
MARCH = Period(date(2027, 3, 1), date(2027, 3, 31))


def timetable(*trips):
    """Each trip is its name, minute of departure, block and days. It takes two minutes."""
    rows = (
        f"{name},0,,08:{minute:02}:00,{block},{days},Europe/Warsaw\n{name},1,08:{minute + 2:02}:00,\n"
        for name, minute, block, days in trips
    )
    return "trip,stop,arrival,departure,block,days,time_zone\n" + "".join(rows)


@pytest.fixture
def planned(tmp_path):
    def plan(text):
        trips = read_timetable(read_text(write(tmp_path / "times.csv", text)), LINE)
        return plan_timetable(LINE, IDEAL, trips, MARCH)

    return plan


def blocks(plan):
    return {each.trip.name: each.trip.block for each in plan.trips}


def test_the_table_numbers_each_block_on_both_sides_of_a_clock_change(planned):
    plan = planned(timetable(("c", 20, "X", ""), ("a", 0, "X", ""), ("b", 1, "Y", ""), ("d", 2, "", "")))
    table = Table(io.BytesIO(build_table(plan)))
    trips = [Trip(table, index) for index in range(table.count(b"TRIP"))]
    assert len(trips) == table.count(b"BLCK") == 8
    assert {(trip.name(), trip.block()) for trip in trips} == {(b"a", 1), (b"b", 2), (b"c", 1), (b"d", 0)}


def test_a_table_without_blocks_has_no_section_for_them(planned):
    assert b"BLCK" not in build_table(planned(timetable(("a", 0, "", ""), ("b", 5, "-", ""))))


def test_a_block_with_two_trips_at_once_is_named_and_not_used(planned, caplog):
    plan = planned(timetable(("a", 0, "X", ""), ("b", 1, "X", "Sat"), ("c", 9, "X", ""), ("d", 0, "Y", "")))
    assert blocks(plan) == {"a": "", "b": "", "c": "", "d": "Y"}
    assert 'row 4: trip "b" leaves before trip "a" arrives, and both are in block "X"' in caplog.text


def test_one_name_may_serve_other_days_and_a_trip_may_leave_as_the_last_arrives(planned, caplog):
    plan = planned(timetable(("a", 0, "X", "Mon-Fri"), ("b", 1, "X", "Sat Sun"), ("c", 3, "X", "daily")))
    assert set(blocks(plan).values()) == {"X"} and not caplog.text


def test_a_column_of_signalling_blocks_is_not_taken_for_vehicles(planned, caplog):
    plan = planned("stop,arrival,departure,block\n0,,08:00:00,S1\n1,08:02:00,,S2\n")
    assert blocks(plan) == {"1": ""}
    assert "row 3: the block differs" in caplog.text


def test_an_improved_timetable_keeps_its_blocks(planned):
    plan = planned(timetable(("a", 0, "=X", ""), ("b", 5, "", "")))
    assert blocks(planned(improved_timetable(plan).csv.decode("utf-8-sig"))) == {"a": "=X", "b": ""}


def test_check_names_an_overlap_though_the_timetable_has_no_dates_yet(tmp_path):
    trips = ("a", 0, "X", "Mon"), ("b", 1, "X", "Tue"), ("c", 0, "Y", "Mon"), ("d", 1, "Y", "Mon-Tue")
    [found] = coastwise_json("check", write(tmp_path / "times.csv", timetable(*trips)))["files"]
    [warning] = (warning for warning in found["warnings"] if "block" in warning)
    assert 'trip "d" leaves before trip "c"' in warning and "1 block" in found["summary"]


_DAYS = st.dates(date(2027, 1, 1), date(2027, 2, 9))
_PERIODS = st.builds(Period, st.none() | _DAYS, st.none() | _DAYS)
_DATES = st.frozensets(_DAYS, max_size=6)
_CALENDARS = st.builds(Calendar, st.frozensets(st.integers(0, 6)), _PERIODS, _DATES, _DATES)


@given(_CALENDARS, _CALENDARS, _PERIODS)
def test_two_calendars_share_a_day_if_trying_every_day_finds_one(one, other, within):
    days = (date(2026, 12, 1) + timedelta(count) for count in range(120))
    expected = any(day in within and one.runs_on(day) and other.runs_on(day) for day in days)
    assert share_a_day(one, other, within) == expected
