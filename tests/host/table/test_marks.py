"""A stop's mark for each direction, from the line's file to the table."""

import io
import re
from dataclasses import replace

import pytest

from coastwise.errors import InputError
from coastwise.formats.importing.merging import merge
from coastwise.formats.line.writer import line_csv
from coastwise.formats.readers import read_line
from coastwise.formats.restrictions import read_restrictions
from coastwise.formats.timetable.reader import read_timetable
from coastwise.parsing.text import read_text
from coastwise.planning.service import plan_timetable
from coastwise.table.writer import build_table
from coastwise_unit.position.map_match import POINTS
from coastwise_unit.table import Table, Trip
from support.commands import coastwise
from support.files import TABLES, write
from support.models import IDEAL

HEADER = "position_m,stop,speed_limit_kmh,back_position_m,branch\n"
RISING = HEADER + "0,A,72,-80\n1000,B,,940\n2000,C,,\n"
FALLING = HEADER + "2000,A,72,2080\n1000,B,,1060\n0,C,,\n"
BRANCHED = RISING + "1000,B,,,Spur\n1800,D,,1750,Spur\n"
TIMES = (
    "trip,stop,arrival,departure,timing,position_m\nout,A,,08:00:00\nout,B,08:01:30,08:02:00\nout,C,08:03:30\n"
    "back,C,,08:10:00\n{}back,B,08:11:30,08:12:00\nback,A,08:13:30\n"
)


@pytest.fixture
def read(tmp_path):
    return lambda text: read_line(write(tmp_path / "line.csv", text))


@pytest.fixture
def planned(tmp_path, read):
    def plan(text, passing="", restrictions=None):
        line = read(text)
        trips = read_timetable(read_text(write(tmp_path / "times.csv", TIMES.format(passing))), line)
        slow = restrictions and read_restrictions(read_text(write(tmp_path / "slow.csv", restrictions)), line)
        return plan_timetable(line, IDEAL, trips, restrictions=slow or ())

    return plan


def marks(line, direction):
    return [stop.mark(direction) * line.sense for stop in line.stops]


@pytest.mark.parametrize("text", [RISING, FALLING])
def test_each_direction_is_planned_and_stored_between_its_own_marks(planned, text):
    plan = planned(text)
    out, back = plan.trips
    assert [segment.length for segment in out.segments] == pytest.approx([1000, 1000])
    assert [segment.length for segment in back.segments] == pytest.approx([1060, 1020])
    # At 1 m/s² to 20 m/s and back, a segment takes 20 s more than its length at that speed.
    assert [ladder.shortest_time for ladder in back.ladders] == pytest.approx([73, 71], abs=0.05)
    table = Table(io.BytesIO(build_table(plan)))
    origin = table.record(b"STOP", 0)[0]
    assert [table.record(b"STOP", stop)[0] - origin for stop in range(3)] == [0, 100_000, 200_000]
    calls = [[trip.call(n).position * trip.direction - origin for n in range(3)] for trip in trips_of(table)]
    assert calls == [[0, 100_000, 200_000], [200_000, 94_000, -8_000]]
    assert table.record(b"SLO-", 0)[0] == -origin - 200_000


def trips_of(table):
    return [Trip(table, index) for index in range(table.count(b"TRIP"))]


def test_a_passing_point_is_ordered_by_the_marks_of_its_own_direction(planned):
    back = planned(RISING, "back,,08:11:25,,pass,980\n").trips[1]
    assert [point.position for point in back.trip.points] == [2000, 980, 940, -80]
    with pytest.raises(InputError, match="under 20 m"):
        planned(RISING, "back,,08:11:25,,pass,950\n")


def test_a_restriction_beyond_the_outward_mark_binds_the_way_back(planned):
    out, back = planned(RISING, restrictions="from_m,to_m,speed_limit_kmh\n-70,-30,10\n").trips
    assert (len(out.restrictions), len(back.restrictions)) == (0, 1)


@pytest.mark.parametrize("text", [RISING, FALLING, BRANCHED])
def test_the_marks_are_written_as_they_were_read(read, text):
    line = read(text)
    again = read(line_csv(line).decode("utf-8-sig"))
    assert [route.stops for route in again.routes] == [route.stops for route in line.routes]
    assert line.has_back_marks


def test_a_branch_has_its_own_marks_and_the_junctions(read):
    assert marks(read(BRANCHED).routes[1], -1) == [-80, 940, 1750]


def test_an_import_that_runs_against_a_line_file_is_tied_to_its_back_marks(read):
    journey = read("position_m,stop,speed_limit_kmh\n0,C,72\n1060,B\n2080,A\n")
    merged, chainage = merge(journey, read(RISING), [])
    assert merged.stops == read(RISING).stops
    assert chainage([500, 1060, 1560]) == pytest.approx([1500, 940, 440])


def test_kilometres_posts_and_dashes_are_read(read):
    line = read("position_km,stop,speed_limit_kmh,back_position_km\n0,A,72,-\n1,B,,0.94\n2,C,,1+950\n")
    assert (marks(line, 1), marks(line, -1)) == ([0, 1000, 2000], [0, 940, 1950])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER + "0,A,72\n500,,,480\n1000,B\n", "row 3: this row has a back position but no stop"),
        (HEADER + "0,A,72\n2000,B,,1.94\n", "row 3: the back position, 1.94 m, is over 1000 m from"),
        (HEADER + "0,A,72,520\n500,B\n", "row 2: on the way back, a train would stop at B at 500 m and"),
        (HEADER + "500,A,72\n0,B,,490\n", "row 3: on the way back, a train would stop at B at 490 m and"),
        (HEADER + "0,A,72\n1000,B,,x\n", 'row 3: the back position "x" is not a number'),
        (RISING + "1000,B,,900,Spur\n1800,D,,,Spur\n", "row 5: B has another back position on the main"),
        (RISING + "1000,B,,,Spur\n1100,D,,930,Spur\n", "row 6: on the way back"),
    ],
)
def test_nonsense_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


ON_EARTH = (
    "position_m,stop,speed_limit_kmh,back_position_m,lat,lon\n0,A,72,-200,52,19\n1000,B\n2000,C,,,52.018,19\n"
)


def test_the_geometry_runs_on_past_the_end_marks_by_60_m_and_the_train(planned):
    table = Table(io.BytesIO(build_table(replace(planned(ON_EARTH), vehicle=replace(IDEAL, length=72)))))
    offset, size = table.section(POINTS)
    assert [table.unpack("<4i", at)[2] for at in (offset, offset + size - 16)] == [-33_200, 213_200]


@pytest.mark.parametrize(
    ("text", "length", "is_told"), [(ON_EARTH, 0, True), (ON_EARTH, 30, False), (RISING, 0, False)]
)
def test_gnss_with_a_vehicle_of_no_length_is_warned_of(tmp_path, text, length, is_told):
    tram = re.sub(r"(?m)^length_m.*", f"length_m = {length}", (TABLES / "tram.toml").read_text("utf-8"))
    files = write(tmp_path / "line.csv", text), write(tmp_path / "tram.toml", tram)
    assert ("antenna" in coastwise("check", *files).stdout) == is_told
    assert ("antenna" in coastwise("plan", *files, "--supplement", 9, "-o", tmp_path / "t").stderr) == is_told


def test_a_column_that_only_looks_like_it_is_still_passed_over(read, caplog):
    line = read("position_m,stop,speed_limit_kmh,end_position_m\n0,A,72,1000\n1000,B,,\n")
    assert not line.has_back_marks
    assert '"end_position_m" is not read. It may hold the back position.' in caplog.text
