"""Kilometre posts, branches and notes, read and written."""

import csv
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from coastwise.errors import InputError
from coastwise.formats.line.writer import line_csv
from coastwise.formats.readers import read_line
from coastwise.model.restriction import Restriction, restricted
from coastwise.parsing.cells import as_text, from_text
from support.commands import coastwise_json
from support.files import TABLES, write

BRANCHED = """# name: The Y
# note: Limits are assumed, at 1,5 times the average; "roughly".
position_m,stop,speed_limit_kmh,gradient_permille,lat,lon,advice,branch
0,A,50,5,52,21,,
1000,B,,,52.009,21,,
1500,,80,,,,off,
1600,,,,,,on,
2000,C,,-3,52.018,21,,
3000,D,,,52.027,21,,
1000,B,,,,,,Leaves
1200,,30,,,,,Leaves
1700,E,,,52.009,21.0102,,Leaves
1100,F,40,,,,,Joins
2000,C,,,,,,Joins
"""


def line_from(tmp_path, text):
    return read_line(write(tmp_path / "line.csv", text))


def stops(line):
    return [(stop.name, stop.position * line.sense) for stop in line.stops]


@pytest.mark.parametrize(
    ("heading", "first", "last"),
    [("position_km", "12.345", "13.5"), ("km", "12,345", "13,500"), ("position_m", "12+345", "km 13 + 500")],
)
def test_posts_start_anywhere_and_are_spelt_any_way(tmp_path, heading, first, last):
    line = line_from(tmp_path, f"{heading};stop;speed_limit_kmh\n{first};A;50\n{last};B;\n")
    assert stops(line) == [("A", 12345), ("B", 13500)]


def test_posts_that_count_down_describe_the_same_journey(tmp_path):
    header = "position_m,stop,speed_limit_kmh,gradient_permille\n"
    up = line_from(tmp_path, header + "0,A,50,10\n400,,70,-5\n1000,B,,\n")
    down = line_from(tmp_path, header + "9000,A,50,10\n8600,,70,-5\n8000,B,,\n")
    assert stops(down) == [("A", 9000), ("B", 8000)]
    for run in (1, 399, 401, 999):
        here = down.stops[0].position + run
        assert (down.limits.at(here), down.gradients.at(here)) == (up.limits.at(run), up.gradients.at(run))
    assert b"\r\n8600,,70,-5," in line_csv(down)


def test_a_branch_is_a_through_route_with_the_main_line(tmp_path, caplog):
    line = line_from(tmp_path, BRANCHED)
    leaves, joins = line.branches
    assert [stop.name for stop in line.stops] == list("ABCD")
    assert (leaves.start, leaves.end, joins.start, joins.end) == (1000, math.inf, -math.inf, 2000)
    assert stops(leaves.line) == [("A", 0), ("B", 1000), ("E", 1700)]
    assert leaves.line.limits.at([1100, 1600]) * 3.6 == pytest.approx([50, 30])
    assert leaves.line.geometry.at([1000, 1700]).tolist() == pytest.approx([21 + 52.009j, 21.0102 + 52.009j])
    assert stops(joins.line) == [("F", 1100), ("C", 2000), ("D", 3000)]
    assert joins.line.limits.at([1900, 2100]) * 3.6 == pytest.approx([40, 80])
    assert joins.line.gradients.at([1900, 2100]) == pytest.approx([0, -0.003])
    assert joins.line.geometry is None
    assert line.notes == ('Limits are assumed, at 1,5 times the average; "roughly".',)
    assert line.notes[0] in caplog.text


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1000,B,,,,,,Leaves", "1000,X,,,,,,Leaves", 'row 10: the branch "Leaves" does not meet'),
        ("1000,B,,,,,,Leaves", "0,B,,,,,,Leaves", "row 10: B is at 1000 m on the main line"),
        ("1100,F,40", "1100,F,", "row 13: the line starts without a speed limit"),
        ("1200,,30", "900,,30", "row 11: .* same direction as the main line"),
        ("1500,,80", "1+5,,80", "row 6: .* three digits of metres"),
    ],
)
def test_a_wrong_branch_or_post_is_refused_with_its_place(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        line_from(tmp_path, BRANCHED.replace(old, new))


@pytest.mark.parametrize(
    "text", [BRANCHED, (TABLES / "urban_line.csv").read_text("utf-8")], ids=["Y", "urban"]
)
def test_a_written_line_reads_back_the_same(tmp_path, text):
    line = line_from(tmp_path, text)
    (tmp_path / "written.csv").write_bytes(line_csv(line))
    again = read_line(tmp_path / "written.csv")
    for route, copy in zip(line.routes, again.routes, strict=True):
        assert (copy.name, copy.notes, copy.stops) == (route.name, route.notes, route.stops)
        for field in ("limits", "gradients", "curvatures", "quiet"):
            assert getattr(copy, field).changes.tolist() == getattr(route, field).changes.tolist()
            assert getattr(copy, field).values == pytest.approx(getattr(route, field).values)
        assert not route.geometry or copy.geometry.points.tolist() == route.geometry.points.tolist()


def test_mph_and_short_names_survive_branches_restrictions_and_the_writer(tmp_path):
    text = "position_m,stop,speed_limit_mph,short_name,branch\n0,Alder Road,50,Alder,\n900,B,,,\n"
    written = line_csv(line_from(tmp_path, text + "900,B,,,Spur\n1500,Cedar Quay,,Quay,Spur\n")).decode()
    spur = restricted(line_from(tmp_path, written).routes[1], [Restriction("Works", 1000, 1100, 5)])
    assert "\r\n0,Alder Road,50," in written
    assert (spur.speed_unit, spur.limits.at(0)) == ("mph", 22.352)
    assert [stop.short_name for stop in spur.stops] == ["Alder", "", "Quay"]


def test_names_that_look_like_values_are_written_as_text(tmp_path):
    risky = ["=A1+1", "+48", "-x", "@home", "007", "1E5", "1/2", "3 Maja", "Sept 2", "8:05", "TRUE", "# 1"]
    plain = ["'s-Hertogenbosch", "22nd Street", "Market 1", "Łódź, Fabryczna"]
    rows = "".join(f'{1000 * n},"{name}",50\n' for n, name in enumerate(risky + plain))
    written = line_csv(line_from(tmp_path, "position_m,stop,speed_limit_kmh\n" + rows)).decode("utf-8")
    assert [row[1] for row in list(csv.reader(written.splitlines()))[3:]] == [
        f"'{name}" for name in risky
    ] + plain
    assert [stop.name for stop in line_from(tmp_path, written).stops] == risky + plain


@given(st.text("'=+-@#1 ./:aeMaj"))
def test_any_name_comes_back_as_it_was(name):
    assert from_text(as_text(name)) == name
    assert not as_text(name).startswith(("=", "+", "-", "@"))


def test_the_unit_drives_a_line_that_counts_down_as_it_drives_its_twin(tmp_path):
    rows = "{},A,50,10\n{},,70,-5\n{},B,,\n"
    trips = []
    for heading, posts in (("position_m", (0, 400, 1200)), ("position_km", ("9+000", "8+600", "7+800"))):
        line = write(
            tmp_path / "line.csv", f"{heading},stop,speed_limit_kmh,gradient_permille\n{rows.format(*posts)}"
        )
        trips.append(
            coastwise_json("hil", line, TABLES / "tram.toml", "--supplement", 10, "--runtime", "cpython")
        )
    assert abs(trips[1]["late_s"]) < 2
    assert trips[1]["energy_kwh"] == pytest.approx(trips[0]["energy_kwh"], rel=0.01)
