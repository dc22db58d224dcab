"""Routes in metres of their own: imported, written by hand, restricted, and in a table."""

import re
import struct

import numpy as np
import pytest

import coastwise as cw
from coastwise.errors import InputError
from coastwise.formats.line.writer import line_csv
from coastwise.formats.readers import read_line
from coastwise.model.restriction import Restriction
from coastwise.table.same_track import same_tracks
from coastwise.units import KMH, PERMILLE
from support.feeds import NETWORKS, imported, imported_network, random_network
from support.files import TABLES, write

LINE = """position_m,stop,speed_limit_kmh,gradient_permille,back_position_m,branch,track_of
0,A,50,5,,,
500,B,,,,,
900,N,,,,,
1500,C,60,-3,1460,,
1700,,30,,,,
2000,D,,,,,
0,A,,,,South,main
500,B,,,,South,own
800,,20,,,South,
1300,S,,,,South,
1900,C,,,,South,main
2400,D,,,,South,
0,X,40,,,Turn,own
700,D,,,,Turn,South
1800,S,,,,Turn,
"""


def line_from(tmp_path, text=LINE):
    return read_line(write(tmp_path / "line.csv", text))


@pytest.mark.parametrize("name", [*NETWORKS, *range(12)])
def test_every_trip_of_a_network_is_whole_and_has_its_true_distances(tmp_path, name):
    network = NETWORKS.get(name) or random_network(name)
    found, (_, trips, _, lengths) = imported_network(tmp_path, network), network
    assert list(found.trips) == list(trips) and "Left out" not in found.said
    for trip, way in trips.items():
        assert re.sub(r" \(\d\)", "", found.stops_of(trip)) == way.partition(" /")[0]
        # A branch that comes back is stretched to the main line's length, which only random networks need.
        assert found.lengths(trip) == pytest.approx(lengths[trip], abs=3, rel=0 if name in NETWORKS else 0.03)


def test_a_trip_of_two_laps_is_cut_where_the_second_begins(tmp_path):
    found = imported(tmp_path, {"A": 0, "B": 900, "C": 1200j}, {"1": "A B C A B C A"})
    assert found.lengths("1") == found.lengths("1-2") == pytest.approx([900, 1500, 1200], abs=2)


def test_a_route_may_turn_back_on_the_track_that_it_shares(tmp_path):
    stops = {"A": 0, "B": 1000, "C": 2000, "D": 3000, "X": 1000 + 900j}
    shapes = {"s": [0, 3000], "up": [1000 + 900j, 1000], "back": [1000 + 900j, 1000, 2000, 0]}
    found = imported(tmp_path, stops, {"1": "A B C D / s", "2": "X B / up", "3": "X C A / back"}, shapes)
    assert found.lengths("3") == pytest.approx([1900, 2000], abs=2)


def test_with_no_shape_a_stop_that_is_skipped_the_long_way_is_noted(tmp_path):
    found = imported(tmp_path, {"A": 0, "P": 500 + 1200j, "D": 1000}, {"via": "A P D", "direct": "A D"})
    assert found.lengths("direct") == pytest.approx([2600], abs=2) and "long way: A to D by P" in found.said


def test_each_way_round_a_loop_has_the_limits_of_its_own_half(tmp_path):
    """The halves are equally long, so only the names in the file tell them apart."""
    stops, loop = {"T": -1200, "J": 0, "B": 1000 + 1000j, "E": -900j}, [0, 1000, 1000 + 1000j, 1000j, 0]
    shapes = {"left": [-1200, *loop, -900j], "right": [-1200, *loop[::-1], -900j]}
    found = imported(tmp_path, stops, {way: f"T J B J E / {way}" for way in shapes}, shapes)
    text = found.paths["line"].read_text("utf-8-sig").replace(",B,,", ",B,30,", 1)
    left, right = line_from(tmp_path, text.replace(",J (2),,", ",J (2),160,", 1)).routes
    for route in left, right:
        halves = route.stops[1].position + np.array([1000, 3000])
        is_northern = route.geometry.at(halves).imag > 45.008
        assert (route.limits.at(halves) == 30 * KMH).tolist() == is_northern.tolist()
        assert is_northern.sum() == 1


def test_a_route_has_the_values_of_the_track_that_it_shares(tmp_path):
    _, south, turn = line_from(tmp_path).routes
    assert [(stop.name, stop.position, stop.mark(-1)) for stop in south.stops] == [
        ("A", 0, 0),
        ("B", 500, 500),
        ("S", 1300, 1300),
        ("C", 1900, 1860),
        ("D", 2400, 2400),
    ]
    assert south.limits.at([100, 700, 1899, 1901, 2099, 2101]) / KMH == pytest.approx(
        [50, 50, 20, 60, 60, 30]
    )
    # The third runs against the second, and so against the main line.
    assert [(stop.name, stop.position) for stop in turn.stops] == [
        ("X", 0),
        ("D", 700),
        ("C", 1240),
        ("S", 1800),
    ]
    assert turn.limits.at([699, 701, 1001, 1201]) / KMH == pytest.approx([40, 30, 60, 20])
    assert turn.gradients.at([800, 1500]) / PERMILLE == pytest.approx([3, -5])


@pytest.mark.parametrize(
    ("route", "start", "end", "pieces"),
    [
        (0, 400, 1600, [[(400, 1600, 1)], [(400, 500, 1), (1900, 2000, 1)], [(1100, 1200, -1)]]),
        (
            1,
            1700,
            2000,
            [[(1500, 1600, 1)], [(1700, 1900, 1), (1900, 2000, 1)], [(1100, 1200, -1), (1200, 1400, -1)]],
        ),
        (2, 600, 800, [[(1900, 2000, -1)], [(2300, 2400, -1)], [(600, 700, 1), (700, 800, 1)]]),
    ],
)
def test_a_restriction_binds_every_route_over_its_track(tmp_path, route, start, end, pieces):
    line, restriction = line_from(tmp_path), Restriction("", start, end, 5, direction=1, route=route)
    met = [[each for each in restriction.on_route(line, number) if each.start < 2400] for number in range(3)]
    assert [sorted((each.start, each.end, each.direction) for each in own) for own in met] == pieces


def test_without_coordinates_the_table_has_the_track_that_the_file_shares(tmp_path):
    _, south, _ = same_tracks(line_from(tmp_path), 40)
    on_main = [(span.start, span.end, span.shift, span.sign) for span in south if span.route == 0]
    assert on_main == [(-100, 500, 0, 1), (1900, 2500, -400, 1)]
    assert {(span.sign, span.there(2400)) for span in south if span.route == 2} == {(-1, 700)}


def test_a_written_line_reads_back_the_same(tmp_path):
    line = line_from(tmp_path)
    again = line_from(tmp_path, line_csv(line).decode("utf-8-sig"))
    assert [each.spans for each in again.branches] == [each.spans for each in line.branches]
    for route, copy in zip(line.routes, again.routes, strict=True):
        assert copy.stops == route.stops
        assert copy.limits.at(range(2400)) == pytest.approx(route.limits.at(range(2400)))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2400,D", "2450,D", "row 13: C to D is 550 m here, and 500 m on the main line.* Put D at 2400 m"),
        ("1900,C,,", "1900,C,40,", "row 12: this is the track of the main line, whose values hold"),
        ("1900,C", "1900,Z", "row 12: .* must name one of its stops"),
        ("Turn,South", "Turn,Sout", 'row 15: track_of is "Sout".*Did you mean "South"'),
        ("South,main\n500", "south,main\n500", 'row 8: the branch "south" needs two or more rows'),
        ("0,X,40", "0,X,", "row 14: the branch starts without a speed limit"),
    ],
)
def test_a_wrong_route_is_refused_with_its_place(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        line_from(tmp_path, LINE.replace(old, new))


def test_a_corrected_line_serves_the_next_import(tmp_path):
    text = imported_network(tmp_path / "first", "one-way pair").paths["line"].read_text("utf-8-sig")
    known = write(tmp_path / "known.csv", text.replace(",A,80,", ",A,50,").replace(",B,80,", ",B,30,"))
    main, south = imported_network(tmp_path, "one-way pair", {"line": known}).line.routes
    assert [*main.limits.at([1000]), *south.limits.at([100, 1000, 2200])] == pytest.approx(
        [50 * KMH, 50 * KMH, 30 * KMH, 50 * KMH]
    )


def test_a_chord_takes_no_limit_from_the_way_round(tmp_path):
    known = write(tmp_path / "known.csv", "position_m,stop,speed_limit_kmh\n0,A,90\n2000,B\n3500,P\n5000,D")
    found = imported_network(tmp_path, "chord with a shape of its own", {"line": known, "limit": 40 * KMH})
    assert found.line.routes[1].limits.at([1000, 3000]) / KMH == pytest.approx([90, 40])
    assert "B to D, so 40 km/h is assumed" in found.notes


@pytest.mark.parametrize(("name", "version"), [("one-way pair", 2), ("lollipop in one trip", 1)])
def test_only_a_table_with_such_a_route_has_a_format_that_older_units_refuse(tmp_path, name, version):
    paths = imported_network(tmp_path, name).paths
    line = cw.read_line(paths["line"])
    plan = cw.plan(
        line, cw.read_vehicle(TABLES / "tram.toml"), timetable=cw.read_timetable(paths["timetable"], line)
    )
    assert struct.unpack_from("<H", cw.build_table(plan), 4) == (version,)
