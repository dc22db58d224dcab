"""A limit for each direction, from the line's file to the advice."""

import math
from dataclasses import replace

import pytest

import coastwise as cw
from coastwise.errors import InputError
from coastwise.formats.importing.merging import merge
from coastwise.formats.line.writer import line_csv
from coastwise.formats.readers import read_line
from coastwise.model.guesses import guessed_limits
from coastwise.model.steps import Steps
from coastwise.pilot.survey import _with_limits
from coastwise.studies.modernisation.limits import raised_to, without_dips
from coastwise.units import KMH
from coastwise_hil import simulate
from coastwise_hil.plant.track import Track
from support.commands import coastwise_json
from support.files import TABLES, write

HEADER = "position_m,stop,speed_limit_kmh,back_speed_limit_kmh,branch,track_of\n"
LINE = HEADER + "0,A,50,\n300,,,20\n500,B,,\n700,,25,50\n1000,,50,\n1300,C,,\n"
FALLING = HEADER + "1300,A,50,\n1000,,,20\n800,B,,\n600,,25,50\n300,,50,\n0,C,,\n"
BRANCHED = LINE + "500,B,,,Spur\n600,,40,,Spur\n900,D,,,Spur\n0,A,30,,Loop\n250,E,,,Loop\n500,B,,,Loop\n"
TURNED = LINE + "0,C,,,Turn,main\n800,B,,,Turn,own\n900,,35,,Turn\n1200,X,,,Turn\n"


@pytest.fixture
def read(tmp_path):
    return lambda text: read_line(write(tmp_path / "line.csv", text))


def kmh(line, *posts):
    """The limits at some posts: on the way out, and on the way back."""
    places = [post * line.sense for post in posts]
    return [(line.limits_for(way).at(places) / KMH).round().tolist() for way in (1, -1)]


def test_a_rows_limit_serves_both_ways_unless_it_has_another_and_an_empty_row_changes_neither(read):
    expected = [[50, 50, 50, 25, 50], [50, 20, 20, 50, 50]]
    assert kmh(read(LINE), 100, 400, 600, 800, 1100) == expected
    assert kmh(read(FALLING), 1200, 900, 700, 500, 200) == expected
    assert read(HEADER + "0,A,50,50\n500,B,,\n").back_limits is None


def test_other_headings_and_units_are_read_but_up_and_down_are_refused(read):
    assert kmh(read("km,Station,mph,Return speed (mph)\n0,A,50,25\n1,B,,\n"), 0) == [[80], [40]]
    assert not read("position_m,stop,speed_limit_kmh,old_speed_limit_kmh\n0,A,50,25\n1000,B,,\n").back_limits
    for heading in ("Down speed (mph)", "back_sped_limit_kmh"):
        with pytest.raises(InputError, match="back_speed_limit"):
            read(f"position_m,stop,speed_limit_kmh,{heading}\n0,A,50,25\n1000,B,,\n")


@pytest.mark.parametrize(
    ("ends", "direction", "slow", "limit_kmh", "free"),
    [(("A", "C"), 1, (700, 1000), 25, (300, 450)), (("C", "A"), -1, (300, 700), 20, (750, 1000))],
)
def test_a_trip_each_way_is_advised_within_its_own_limits(tmp_path, ends, direction, slow, limit_kmh, free):
    times = "stop,arrival,departure\n{},,08:00:00\n{},08:02:50,\n".format(*ends)
    line = write(tmp_path / "line.csv", LINE)
    plan = cw.plan(line, TABLES / "tram.toml", timetable=write(tmp_path / "times.csv", times))
    run = simulate(plan, driver="literal", delay_s={ends[0]: 60})
    samples = run._day.records[0].samples

    def within(start, end):
        return [each for each in samples if start < each.position * direction < end]

    assert max(each.answer.target_kmh or 0 for each in within(*slow)) == limit_kmh
    assert max(each.speed for each in within(*free)) / KMH > 30  # the other direction's limit does not bind
    assert run.targets_over_limit == 0


def test_the_benchs_track_has_each_directions_limits_under_a_live_one_too(read):
    out, back = Track(read(LINE), 1), Track(read(LINE), -1)
    assert (out.lowest_limit(350, 450), back.lowest_limit(-450, -350)) == (50 * KMH, 20 * KMH)
    back.restrict([(0, 1300, 30 * KMH)])
    assert (back.lowest_limit(-450, -350), back.lowest_limit(-900, -800)) == (20 * KMH, 30 * KMH)


def test_a_restriction_lowers_both_directions_and_raises_neither(tmp_path):
    line = cw.read_line(write(tmp_path / "line.csv", LINE)).with_limit(from_m=0, to_m=900, limit_kmh=30)
    assert kmh(line._model, 100, 400, 800, 950) == [[30, 30, 25, 25], [30, 20, 30, 50]]


def test_a_branch_starts_with_both_limits_and_both_resume_where_it_joins(read):
    _, spur, loop = read(BRANCHED).routes
    assert kmh(spur, 550, 700) == [[50, 40], [20, 40]]
    assert kmh(loop, 400, 550) == [[30, 50], [30, 20]]


def test_a_route_that_runs_against_the_main_line_has_its_limits_swapped(read):
    assert kmh(read(TURNED).routes[1], 500, 700, 850, 1000) == [[50, 20, 20, 35], [25, 50, 50, 35]]


def test_a_route_drawn_against_the_main_line_is_held_to_its_limit_for_the_way_back(read):
    line = read(
        "position_m,stop,speed_limit_kmh,back_speed_limit_kmh,lat,lon,branch,track_of\n"
        "0,A,50,20,50,10\n1112,B,,,50.01,10\n0,Y,40,,50.01,10,Over,own\n1112,Z,,,50,10,Over\n"
    )
    assert kmh(line.routes[1], 500) == [[20], [40]]
    assert kmh(line, 500) == [[40], [20]]


@pytest.mark.parametrize(
    "text", [LINE, FALLING, BRANCHED, TURNED, HEADER + "-50,,50,10\n-20,,50,\n0,A\n99,B\n"]
)
def test_both_limits_are_written_as_they_were_read(read, text):
    line, posts = read(text), range(-25, 1400, 50)
    again = read(line_csv(line).decode("utf-8-sig"))
    assert [kmh(route, *posts) for route in again.routes] == [kmh(route, *posts) for route in line.routes]


def test_a_line_that_a_reader_of_version_1_would_run_too_fast_is_written_as_version_2(read):
    assert b"# version 2" in line_csv(read(LINE))
    assert b"# version 1" in line_csv(replace(read(LINE), back_limits=None))


def test_an_import_takes_both_limits_from_a_line_file_and_raises_none_for_the_other_direction(read):
    journey = read("position_m,stop,speed_limit_kmh\n0,C,45\n800,B\n1300,A\n")
    feed = replace(journey, limits=Steps.of([], math.nan))
    assert kmh(merge(feed, read(LINE), [])[0], 400, 800) == [[50, 25], [20, 50]]
    assert kmh(merge(journey, read(LINE), [])[0], 400, 800) == [[45, 25], [45, 45]]


def test_a_survey_keeps_guesses_that_differ_by_direction(read):
    line = _with_limits(replace(read(LINE), guessed=Steps.of([], 1)), Steps.of([], 40 * KMH))
    assert kmh(line, 100, 400) == [[40, 50], [40, 20]]
    assert guessed_limits(line) == ["20 to 50 km/h from 0 to 1300 m"]


def test_a_study_finds_each_directions_dips_and_raises_both(read):
    clear, dips = without_dips(read(LINE))
    assert [(dip.start, dip.end, dip.direction) for dip in dips] == [(700, 1000, 1), (300, 700, -1)]
    assert kmh(clear, 400, 800) == [[50, 50], [50, 50]]
    assert kmh(raised_to(read(LINE), 30 * KMH), 400, 800) == [[50, 30], [30, 50]]


def test_check_shows_the_limits_for_the_way_back_and_doubts_them_alike(tmp_path):
    line = write(tmp_path / "line.csv", LINE.replace("25,50", "25,500"))
    (found,) = coastwise_json("check", line, "--report", tmp_path / "line.html")["files"]
    assert "limits for the way back" in found["summary"]
    assert "the limit of 500 km/h is over" in " ".join(found["warnings"])
    assert "20 to 500" in (tmp_path / "line.html").read_text("utf-8")
