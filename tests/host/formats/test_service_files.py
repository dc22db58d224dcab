"""Timetables and restrictions as a planner types them."""

from dataclasses import replace
from datetime import date

import pytest

from coastwise.errors import InputError
from coastwise.formats.restrictions import read_restrictions
from coastwise.formats.timetable.reader import read_timetable
from coastwise.formats.timetable.writer import CallRow, TripRows, timetable_csv
from coastwise.model.calendar import DAILY_IN_UTC, Calendar, Period
from coastwise.parsing.cells import as_text
from coastwise.parsing.text import read_text
from support.files import write
from support.models import line

LINE = line([0, 3000, 6000], [(0, 72)])
RESTRICTIONS = "name,from_m,to_m,speed_limit_kmh\n"


@pytest.fixture
def read(tmp_path):
    return lambda reader, text: reader(read_text(write(tmp_path / "file.csv", text)), LINE)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A,,8.00\nB,8.05,", r'row 2: "8.00" is not a time.*\n.*row 3: "8.05" is not a time'),
        ("A,,8:00\n,8:05,\nC,8:10,", "row 3: the stop is missing"),
        ("A,-,8:00\nB,-,-\nC,8:10,-", r"\A[^\n]*row 3: the dashes could mean that the train does not stop"),
    ],
)
def test_a_fault_in_any_row_of_a_trip_is_named(read, rows, message):
    with pytest.raises(InputError, match=message):
        read(read_timetable, f"stop,arrival,departure\n{rows}")


def test_a_column_of_notes_is_not_taken_for_a_misspelt_one(read, caplog):
    assert read(read_timetable, "stop,arrival,departure,Notes\nA,,8:00,school\nB,8:05,,")
    assert '"Notes" is not read' in caplog.text


@pytest.mark.parametrize("written", ["4 Jan 2027", "4. 1. 2027", "2027-01-04 00:00:00"])
def test_a_single_extra_day_may_have_spaces_in_it(read, written):
    (trip,) = read(read_timetable, f"stop,arrival,departure,also_on\nA,,8:00,{written}\nB,8:05,,")
    assert trip.calendar.also_on == {date(2027, 1, 4)}


def test_each_trip_reads_back_with_its_own_calendar(read):
    spring = Period(date(2027, 3, 1), date(2027, 5, 31))
    local = Calendar(frozenset({0, 1, 2}), spring, not_on=frozenset({date(2027, 5, 3)}), zone="Europe/Warsaw")
    calendars = [replace(local, counts_from_noon=True), local, DAILY_IN_UTC]
    calls = [CallRow("A", departure=28_800), CallRow("B", arrival=29_100)]
    written = timetable_csv([TripRows(f"T{n}", calls, calendar) for n, calendar in enumerate(calendars)])
    assert [trip.calendar for trip in read(read_timetable, written.decode())] == calendars


def test_only_a_name_that_looks_like_a_value_gets_an_apostrophe():
    assert [as_text(name) for name in ("A1", "E-30", "1E5", "8 pm")] == ["A1", "E-30", "'1E5", "'8 pm"]


def test_a_header_alone_means_no_restrictions(read):
    assert read(read_restrictions, RESTRICTIONS) == []


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("Bridge,4.2,4.65,30", "row 2: .* only 0.45 m long. Put kilometres under from_km"),
        ("Bridge,420,465,30\nCulvert,900,950,40\nTotal,1320,1415,70", "row 4: .* totals"),
    ],
)
def test_a_restriction_that_would_lie_in_the_wrong_place_is_refused(read, rows, message):
    with pytest.raises(InputError, match=message):
        read(read_restrictions, RESTRICTIONS + rows)


def test_a_crossing_may_have_a_short_restriction(read):
    (crossing,) = read(read_restrictions, RESTRICTIONS + "Crossing,4200,4206,20")
    assert (crossing.start, crossing.end) == (4200, 4206)
