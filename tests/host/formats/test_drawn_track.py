"""Track that routes share between stops, which only the coordinates show."""

import io
import json

import numpy as np
import pytest

import coastwise as cw
from coastwise.formats.readers import read_line
from coastwise.model.restriction import Restriction, restricted
from coastwise.units import KMH
from coastwise_unit.position.antenna import Antenna, to_front
from coastwise_unit.table import Table
from support.feeds import NETWORKS, imported_network, lat_lon
from support.files import TABLES, write

# The chord leaves the main line 1,200 m after B, and joins it 1,200 m before D. P is at the end of a spur.
WYE = f"""position_m,stop,speed_limit_kmh,advice,branch,track_of,lat,lon
0,A,90,,,,{lat_lon(0)}
2000,B,,,,,{lat_lon(2000)}
2400,,30
2700,,90
3200,,,,,,{lat_lon(3200)}
3700,,,,,,{lat_lon(3500 + 400j)}
4800,P,,,,,{lat_lon(3500 + 1500j)}
5900,,,,,,{lat_lon(3500 + 400j)}
6400,,,,,,{lat_lon(3800)}
7000,,,off
7200,,,on
7600,D,,,,,{lat_lon(5000)}
0,A,,,Chord,main
2000,B,80,,Chord,own,{lat_lon(2000)}
5000,D,,,Chord,,{lat_lon(5000)}
"""


def line_from(tmp_path, text=WYE):
    return read_line(write(tmp_path / "line.csv", text))


def test_a_chord_keeps_to_the_limits_of_the_track_under_it(tmp_path, caplog):
    chord = line_from(tmp_path).routes[1]
    assert chord.limits.at([2399, 2401, 2699, 2701, 3500]) / KMH == pytest.approx([80, 30, 30, 80, 80])
    assert chord.quiet.at([4398, 4402, 4598, 4602]).tolist() == [0, 1, 1, 0]
    assert (
        '"Chord" is drawn on the track of another route' in caplog.text and "2400 and 2700 m" in caplog.text
    )


def test_a_track_of_its_own_beside_the_main_line_keeps_its_limits(tmp_path):
    beside = f"2100,,,,Chord,,{lat_lon(2100 - 15j)}\n4900,,,,Chord,,{lat_lon(4900 - 15j)}\n5000,D"
    assert line_from(tmp_path, WYE.replace("5000,D", beside)).routes[1].limits.at(2500) == 80 * KMH


def test_a_limit_that_is_given_for_one_pass_binds_the_other(tmp_path, caplog):
    line = line_from(tmp_path, WYE.replace("4800,P", "4000,,40\n4300,,90\n4800,P"))
    assert line.limits.at([5295, 5305, 5595, 5605]) / KMH == pytest.approx([90, 40, 40, 90])
    assert "the main line is drawn on the track of another route or pass" in caplog.text


def test_so_it_does_where_the_track_comes_from_another_file(tmp_path):
    places = [map(float, lat_lon(place).split(",")[::-1]) for place in (0, 1000, 0)]
    track = {"type": "LineString", "coordinates": list(map(list, places))}
    rows = "position_m,stop,speed_limit_kmh\n0,A,60\n200,,20\n250,,60\n1000,B\n2000,A again\n"
    line = read_line(write(tmp_path / "a.csv", rows), geometry=write(tmp_path / "a.json", json.dumps(track)))
    assert line.limits.at([1745, 1775, 1805]) / KMH == pytest.approx([60, 20, 60])


@pytest.mark.parametrize(("guessed", "main_kmh"), [("no", [30, 50, 100]), ("yes", [30, 100, 100])])
def test_a_branch_and_the_main_line_share_limits_up_to_the_turnout(tmp_path, guessed, main_kmh):
    """The branch leaves at B, and the points are 1,500 m on."""
    main, branch = line_from(
        tmp_path,
        f"""position_m,stop,speed_limit_kmh,limit_guessed,branch,lat,lon
0,A,100,no,,{lat_lon(0)}
1000,B
1300,,30
1400,,100
4000,C,,,,{lat_lon(4000)}
1000,B,100,{guessed},Spur,{lat_lon(1000)}
1800,,50,{guessed},Spur
1850,,100,{guessed},Spur
2450,,40,{guessed},Spur
2500,,,,Spur,{lat_lon(2500)}
3505,D,,,Spur,{lat_lon(3500 + 100j)}
""",
    ).routes
    assert branch.limits.at([1350, 1825, 2520]) / KMH == pytest.approx([30, 50, 40])
    assert main.limits.at([1350, 1825, 2520]) / KMH == pytest.approx(main_kmh)


@pytest.mark.parametrize(
    ("route", "start", "end", "pieces"),
    [
        (0, 6500, 6700, [[(6500, 6700, 1)], [(3900, 4100, 1)]]),
        (1, 3000, 3100, [[(3000, 3100, 1)], [(3000, 3100, 1)]]),
        (1, 3400, 3600, [[], [(3400, 3600, 1)]]),
        (0, 4700, 4780, [[(4700, 4780, 1), (4820, 4900, -1)], []]),
    ],
)
def test_a_restriction_binds_every_pass_over_its_track(tmp_path, route, start, end, pieces):
    line, restriction = line_from(tmp_path), Restriction("", start, end, 5, direction=1, route=route)
    met = [restriction.on_route(line, number) for number in range(2)]
    assert [sorted((round(a.start), round(a.end), a.direction) for a in own) for own in met] == pieces


@pytest.mark.parametrize("name", NETWORKS)
def test_no_route_of_a_network_passes_a_restricted_place_unrestricted(tmp_path, name):
    line = imported_network(tmp_path, name).line
    marks = [np.arange(route.extent[0] + 2.5, route.extent[1], 5) for route in line.routes]
    places = [route.geometry.at(own) for route, own in zip(line.routes, marks, strict=True)]
    for number, own in enumerate(marks):
        for index in range(10, len(own) - 10, 23):
            restriction = Restriction("", own[index] - 30, own[index] + 30, 1, route=number)
            for other, route in enumerate(line.routes if restriction.on_route(line, number) else ()):
                is_there = np.abs(places[other] - places[number][index]) < 3e-5  # about 3 m
                slowed = restricted(route, restriction.on_route(line, other))
                assert (slowed.limits.at(marks[other][is_there]) == 1).all(), (number, own[index], other)


def test_a_restriction_says_what_else_it_binds(tmp_path, caplog):
    line = cw.read_line(write(tmp_path / "line.csv", WYE))
    cw.read_restrictions(write(tmp_path / "slow.csv", "from_m,to_m,speed_limit_kmh\n6500,6700,20\n"), line)
    assert (
        'row 2: this also binds what is drawn on the same track: the branch "Chord" from 3900 m'
        in caplog.text
    )


@pytest.mark.parametrize(
    ("name", "ahead_cm"), [("one-way pair", (200, 200)), ("lollipop in one trip", (0, 3000))]
)
def test_where_a_loop_turns_trains_no_cab_is_known_to_lead(tmp_path, name, ahead_cm):
    paths = imported_network(tmp_path, name).paths
    line = cw.read_line(paths["line"])
    tram = cw.read_vehicle(TABLES / "tram.toml")
    plan = cw.plan(line, tram, timetable=cw.read_timetable(paths["timetable"], line))
    table = Table(io.BytesIO(cw.build_table(plan)))
    assert to_front(Antenna(200, "out"), table)[1] == ahead_cm
    assert to_front(Antenna(200, "always"), table)[1] == (200, 200)
