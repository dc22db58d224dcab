"""Lines from OpenStreetMap's route relations."""

import bz2
import gzip
import json
import random
import sys
from itertools import permutations

import numpy as np
import osmium
import pytest

from coastwise.errors import InputError
from coastwise.formats.geometry.curvature import curvatures_along
from coastwise.formats.osm import extract
from coastwise.formats.osm.limits import mapped_limit
from coastwise.formats.osm.track import Track
from coastwise.formats.readers import read_line, read_vehicle
from coastwise.parsing.text import LARGEST_FILE
from coastwise.units import KMH, MPH
from support.commands import coastwise, coastwise_json, refusal
from support.files import TABLES
from support.maps import Map, drawn, imported, lon_lat, said, stops_of

ABC = {"A": 0, "B": 1000, "C": 3000}


def straight(*way_tags, **tags):
    """A to C eastwards, on three ways of 1 km, of which the second is drawn westwards."""
    map = Map()
    ends = [(0, 1000), (2000, 1000), (2000, 3000)]
    ways = [map.way(*places, **each) for places, each in zip(ends, way_tags or [{}] * 3, strict=True)]
    return map.route(*(map.stop(place, name) for name, place in ABC.items()), *ways, **tags)


def shuffles(map, count=8):
    """The map as it is, and then with its members in other orders."""
    for seed in range(count):
        yield map
        random.Random(seed).shuffle(map.elements[-1]["members"])


def kmh_at(result, *positions):
    return (result.line.limits.at(positions) / KMH).round(1).tolist()


# Files.


@pytest.mark.parametrize("kind", ["xml", "gz", "bz2", "utf-16", "pbf", "json.gz"])
def test_every_kind_of_file_is_told_by_its_content(tmp_path, kind):
    map, path = straight({"maxspeed": 50}, {}, {}), tmp_path / "download"
    xml = map.xml().encode()
    if kind == "pbf":
        with osmium.SimpleWriter(osmium.io.File(str(path), "pbf")) as writer:
            osmium.apply(osmium.io.FileBuffer(xml, "osm"), writer)
    else:
        contents = {"xml": xml, "gz": gzip.compress(xml), "bz2": bz2.compress(xml)}
        contents["utf-16"] = map.xml().replace("UTF-8", "UTF-16").encode("utf-16")
        path.write_bytes(contents.get(kind) or gzip.compress(map.json().encode()))
    result = imported(path, map.id)
    assert (stops_of(result), kmh_at(result, 500)) == (ABC, [50])


def test_an_editors_file_has_negative_ids(tmp_path, monkeypatch):
    monkeypatch.setattr(extract, "SMALL_FILE_BYTES", 0)
    xml = straight().xml().replace('id="', 'id="-').replace('ref="', 'ref="-')
    (tmp_path / "a.osm").write_text(xml)
    assert stops_of(imported(tmp_path / "a.osm", -4)) == ABC


def test_ids_that_lie_far_apart_are_fetched_in_several_passes(tmp_path, monkeypatch):
    monkeypatch.setattr(extract, "SMALL_FILE_BYTES", 0)
    monkeypatch.setattr(extract, "BLOCKS_IN_A_PASS", 2)
    xml = straight().xml()
    for id in "1234":
        xml = xml.replace(f'id="{id}"', f'id="{id}000000000"').replace(f'ref="{id}"', f'ref="{id}000000000"')
    (tmp_path / "a.osm").write_text(xml)
    assert stops_of(imported(tmp_path / "a.osm", 4_000_000_000)) == ABC


def test_overpass_may_give_the_geometry_within_the_relation(tmp_path):
    def at(place):
        return dict(zip(("lon", "lat"), lon_lat(place), strict=True))

    members = [{"type": "node", "ref": place, "role": "stop", **at(place)} for place in (100, 900)]
    members.append({"type": "way", "ref": 1, "role": "", "geometry": [None, at(0), at(1000)]})
    relation = {"type": "relation", "id": 7, "tags": {"route": "tram"}, "members": members}
    (tmp_path / "a.json").write_text(json.dumps({"elements": [relation]}))
    assert stops_of(imported(tmp_path / "a.json", 7)) == {"Stop 0": 0, "Stop 1": 800}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (straight().xml()[:-40], "damaged"),
        ("<gpx/>", "not plain OpenStreetMap data"),
        ("\0\0\0\x0e\n\tOSMHeader\x18", "damaged"),
        ("BZh91AY", "damaged"),
        ('{"type": "FeatureCollection", "features": []}', "GeoJSON will not do"),
        ('{"elements": [{"type": "node", "id": 1, "lat": "north", "lon": 0}]}', "element 1"),
        ('{"elements": [3]}', "element 1"),
        (straight().json().replace('"node"', '"Node"', 1), "element 1"),
        ('{"elements": []}', "no route relation"),
        (straight().json().replace("50.5", "95"), "latitude"),
        (json.dumps({"elements": straight().elements}), "none of its track.*rel\\(4\\)"),
    ],
)
def test_a_bad_file_is_refused_with_its_fault(tmp_path, content, message):
    (tmp_path / "a").write_text(content)
    with pytest.raises(InputError, match=message):
        imported(tmp_path / "a", 4)


@pytest.mark.parametrize("read", [read_line, read_vehicle])
def test_a_map_that_is_given_as_a_line_or_a_vehicle_points_to_the_import(tmp_path, read):
    xml, too_much = straight().xml().encode(), b" " * LARGEST_FILE
    for content in (bz2.compress(xml), xml + too_much, b"\0\0\0\x0e\n\tOSMHeader" + too_much):
        (tmp_path / "a.osm.bz2").write_bytes(content)
        with pytest.raises(InputError, match="`coastwise import osm`"):
            read(tmp_path / "a.osm.bz2")


def test_only_json_is_read_without_the_maps_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "osmium", None)
    assert stops_of(straight().imported(tmp_path)) == ABC
    with pytest.raises(InputError, match=r"needs pyosmium.*pip install '\.\[maps\]'"):
        imported(TABLES / "lines/riverside.osm", 1)


def test_a_wrong_relation_gets_a_list_of_the_likeliest(tmp_path):
    map = straight(name="Out", ref=9)
    back = map.relation(("way", 1, ""), route="tram", name="Back")
    bus = map.relation(("way", 1, ""), route="bus", name="Bus")
    master = map.relation(back, route_master="tram")
    (tmp_path / "a.osm").write_text(map.xml())
    for wanted, problem, names in (
        (master[1], "only groups other routes", ["Back"]),
        (9, 'no rail route has the id "9"', ["Out"]),
        (bus[1], "no rail route", ["Back", "Out"]),
    ):
        with pytest.raises(InputError, match=problem) as error:
            imported(tmp_path / "a.osm", wanted)
        assert [row.split()[-1] for row in str(error.value).splitlines()[1:]] == names


# The track.


def test_members_in_any_order_run_as_from_and_to_say(tmp_path):
    for map in shuffles(straight(from_="C", to="Town A")):
        assert stops_of(map.imported(tmp_path)) == {"C": 0, "B": 2000, "A": 3000}


def test_without_those_a_one_way_track_gives_the_direction_and_then_the_stops_do(tmp_path):
    for map in shuffles(straight({}, {"oneway": "yes"}, {})):
        assert next(iter(stops_of(map.imported(tmp_path)))) == "C"
    map = straight()
    map.elements[-1]["members"][:3] = map.elements[-1]["members"][2::-1]
    assert next(iter(stops_of(map.imported(tmp_path)))) == "C"


def test_platforms_between_the_stop_positions_do_not_upset_their_order(tmp_path):
    map, members = Map(), []
    for name in "CBA":
        platform = map.way(ABC[name] - 20 + 3j, ABC[name] + 20 + 3j, role="platform")
        members += [map.stop(ABC[name], name), platform]
    assert list(stops_of(map.route(*members, map.way(-50, 3050)).imported(tmp_path))) == ["C", "B", "A"]


def test_a_short_gap_is_bridged_and_beyond_a_long_one_the_rest_is_left_out(tmp_path):
    map = Map()
    ways = [map.way(0, 700), map.way(1000, 3000), map.way(4000, 5000), ("way", 99, "")]
    stops = [map.stop(place, name) for name, place in (ABC | {"D": 5000}).items()]
    for each in shuffles(map.route(*stops, *ways, from_="A")):
        result = each.imported(tmp_path)
        assert stops_of(result) == ABC
        for words in ("no track for 700 to 1000 m", "track: D.", "1 member", "1000 m of its ways"):
            assert words in said(result)


def test_a_way_that_runs_on_past_a_junction_is_left_there(tmp_path):
    map, curve = Map(), drawn((200, 400), (800, 0), start=1000, spacing=20)
    ways = [map.way(0, 1000, 1600), map.way(*curve), map.way(500, 700 - 20j, service="siding")]
    stops = [map.stop(0, "A"), map.stop(curve[-1], "B")]
    for each in shuffles(map.route(*stops, *ways, from_="A")):
        assert stops_of(each.imported(tmp_path)) == {"A": 0, "B": 2000}


def test_of_two_tracks_and_a_way_listed_twice_by_mistake_one_is_taken(tmp_path):
    map = Map()
    last = map.way(2000, 3000)
    ways = [map.way(0, 500), map.way(500, 1000, 2000), map.way(2000, 1900 + 4j, 600 + 4j, 500), last, last]
    stops = [*(map.stop(place, name) for name, place in ABC.items()), map.stop(1030 + 4j, "B")]
    for each in shuffles(map.route(*stops, *ways, from_="A")):
        assert stops_of(each.imported(tmp_path)) == pytest.approx(ABC, abs=30)


def test_a_way_is_run_twice_round_a_terminal_loop(tmp_path):
    map = Map()
    stem, loop = map.way(0, 1000), map.way(1000, 1100 - 30j, 1150, 1100 + 30j, 1000)
    stops = [map.stop(0, "A"), map.stop(1150, "Loop"), map.stop(0, "A")]
    for each in shuffles(map.route(*stops, stem, loop, stem)):
        assert stops_of(each.imported(tmp_path)) == {"A": 0, "Loop": 1163, "A (2)": 2325}


@pytest.mark.parametrize("tags", [{"oneway": "yes"}, {}])
@pytest.mark.parametrize("side", [1j, -1j])
def test_a_loop_of_several_ways_is_run_as_its_one_way_tags_or_else_its_stops_say(tmp_path, tags, side):
    map, corners = (
        Map(),
        [1000, 1100 + 30 * side, 1200 + 30 * side, 1250, 1200 - 30 * side, 1100 - 30 * side, 1000],
    )
    stem = map.way(0, 1000)
    ways = [stem, *(map.way(*corners[at : at + 3], **tags) for at in (0, 2, 4)), stem]
    on_loop = [map.stop(corners[2], "In"), map.stop(corners[5], "Out")][:: -1 if tags else 1]
    for seed in range(6):
        random.Random(seed).shuffle(ways)
        result = map.route(map.stop(0, "A"), *on_loop, map.stop(0, "A"), *ways).imported(tmp_path)
        assert list(stops_of(result)) == ["A", "In", "Out", "A (2)"]


@pytest.mark.parametrize("side", [1j, -1j])
def test_a_loop_with_no_tags_and_one_stop_is_run_as_it_is_drawn_with_a_note(tmp_path, side):
    map, corners = (
        Map(),
        [1000, 1100 + 30 * side, 1200 + 30 * side, 1250, 1200 - 30 * side, 1100 - 30 * side, 1000],
    )
    stem, parts = map.way(0, 1000), [map.way(*corners[at : at + 3]) for at in (0, 2, 4)]
    for ways in permutations(parts):
        stops = [map.stop(0, "A"), map.stop(corners[1], "Loop"), map.stop(0, "A")]
        result = map.route(*stops, *ways, stem, stem).imported(tmp_path)
        assert stops_of(result)["Loop"] == 1104 and "No oneway tag" in said(result)


def test_a_track_that_crosses_itself_is_not_turned_at_the_crossing():
    lon, lat = lon_lat(np.array([0, 100, 200, 200 + 100j, 100 + 100j, 100, 100 - 100j]))
    assert not list(Track(lon + 1j * lat, np.zeros(6, int)).loops())


def test_a_ring_runs_once_round_from_its_first_stop(tmp_path):
    map, ring = Map(), [*drawn((3000, 3000 / 2 / np.pi), spacing=20)[:-1], 0]
    ways = [map.way(*ring[at : at + 51], oneway="yes") for at in (0, 50, 100)]
    stops = [map.stop(ring[at], name) for at, name in ((20, "A"), (60, "B"), (140, "C"))]
    for each in shuffles(map.route(*stops, *ways, from_="A", to="A")):
        assert stops_of(each.imported(tmp_path)) == {"A": 0, "B": 800, "C": 2400, "A (2)": 3000}


def test_a_train_turns_back_at_its_stop_and_not_at_the_buffers(tmp_path):
    map, away = Map(), drawn((1000, 2000), start=1000, heading=np.pi, spacing=50)
    stub = map.way(1000, 1500, 1700)
    stops = [map.stop(0, "A"), map.stop(1500, "Terminus"), map.stop(away[-1], "B")]
    for each in shuffles(map.route(*stops, map.way(0, 1000), stub, stub, map.way(*away), from_="A")):
        result = each.imported(tmp_path)
        assert stops_of(result) == {"A": 0, "Terminus": 1500, "B": 3000}
        assert "turn back at 1500 m" in said(result)


def test_a_train_that_turns_back_far_from_any_stop_stands_there(tmp_path):
    map, away = Map(), drawn((1000, 2000), start=1000, heading=np.pi, spacing=50)
    ways = [map.way(0, 1000, 1500), map.way(1500, 1550), map.way(1500, 1200 - 4j, 1000), map.way(*away)]
    for each in shuffles(map.route(map.stop(0, "A"), map.stop(away[-1], "B"), *ways, from_="A")):
        assert stops_of(each.imported(tmp_path)) == {"A": 0, "Turning point": 1500, "B": 3000}


# Stops.


def test_a_platform_gives_a_stop_at_its_far_end_unless_it_has_a_stop_position(tmp_path):
    map = Map()
    outline = map.way(1950 + 3j, 2050 + 3j, 2050 + 6j, 1950 + 6j, 1950 + 3j, role="outer")
    nameless = map.stop(2900, "")
    map.relation(nameless, public_transport="stop_area", name="From its area")
    members = [
        map.stop(0, "A", "stop_entry_only"),
        map.way(-20 + 3j, 20 + 3j, role="platform", name="A, platform 1"),
        map.stop(1000, ""),
        map.way(960 + 3j, 1010 + 3j, role="platform", name="From its platform"),
        map.way(1400 + 3j, 1440 + 3j, role="platform"),
        map.relation(outline, role="platform", public_transport="platform", name="Only a platform"),
        map.stop(2500, "Diverted", "alternate_stop"),
        nameless,
        nameless,
    ]
    assert stops_of(map.route(*members, map.way(-50, 3000)).imported(tmp_path)) == {
        "A": 0,
        "From its platform": 1000,
        "Only a platform": 2050,
        "From its area": 2900,
    }


def test_a_route_with_no_stops_takes_those_on_its_track_or_else_its_ends(tmp_path):
    map = Map()
    map.route(map.way(0, 200, 900, 1000), route="tracks")
    assert stops_of(map.imported(tmp_path)) == {"Start": 0, "End": 1000}
    for place, name in ((200, "A"), (900, "B")):
        map.node(place, railway="halt", name=name)
    assert stops_of(map.imported(tmp_path)) == {"A": 0, "B": 700}


# Curves and limits.


def radii(places, positions):
    lon, lat = lon_lat(np.array(places))
    return 1 / curvatures_along(lon + 1j * lat, corner_cut_m=1).at(positions).clip(1e-9)


@pytest.mark.parametrize(("radius", "length", "spacing"), [(25, 40, 4), (200, 200, 15), (-1000, 1000, 100)])
def test_a_curve_keeps_its_radius_and_leaves_the_straights_straight(radius, length, spacing):
    places = drawn((500, 0), (length, radius), (500, 0), spacing=spacing)
    noise = np.random.default_rng(0).normal(0, 0.3, (len(places), 2)) @ [1, 1j]
    before, within, after = radii(places + noise, [450, 500 + length / 2, 550 + length])
    assert within == pytest.approx(abs(radius), rel=0.15)
    assert min(before, after) > 5000


@pytest.mark.parametrize("curves", [[(15, 25)], [(10, 20)], [(20, 50)], [(15, 25), (15, -25)]])
@pytest.mark.parametrize(("spacing", "noise_m"), [(2, 0), (4, 0.2), (5, 0.1)])
def test_a_short_curve_or_a_crossover_is_not_flattened(curves, spacing, noise_m):
    (length, radius), places = curves[0], drawn((302, 0), *curves, (300, 0), spacing=spacing)
    noise = np.random.default_rng(0).normal(0, noise_m, (len(places), 2)) @ [1, 1j]
    before, within = radii(places + noise, [150, 302 + length / 2])
    assert 0.6 * radius < within < 1.2 * radius and before > 1000


@pytest.mark.parametrize(("spacing", "noise_m"), [(5, 0.5), (10, 1.0), (50, 0.5)])
def test_stray_points_make_no_tight_curve(spacing, noise_m):
    places = np.array(drawn((3000, 0), spacing=spacing))
    places += 1j * np.random.default_rng(0).normal(0, noise_m, len(places))
    assert radii(places, np.arange(3000)).min() > 2000


def test_a_main_line_with_few_points_keeps_its_speed_but_a_street_corner_stays_tight(tmp_path):
    map = Map()
    map.route(map.way(*drawn((6000, 6000), spacing=600), maxspeed=300), route="train")
    assert (map.imported(tmp_path).line.limits.values / KMH).round().tolist() == [300]
    map = Map()
    assert kmh_at(map.route(map.way(0, 600, 600 + 600j)).imported(tmp_path), 500, 600) == [40, 10]


@pytest.mark.parametrize(
    ("text", "limit"),
    [("50", 50 * KMH), ("25 mph", 25 * MPH), ("80;60", 60 * KMH), ("7,5 km/h", 7.5 * KMH)]
    + [("walk", 5 * KMH), ("DE:living_street", 5 * KMH), ("DE:zone:30", 30 * KMH), ("DE:zone20", 20 * KMH)]
    + [(text, np.inf) for text in ("none", "signals", "DE:urban", "0", "900", "")],
)
def test_a_maxspeed_is_read_or_else_unknown(text, limit):
    assert mapped_limit({"maxspeed": text}, False) == pytest.approx(limit)
    assert mapped_limit({"maxspeed": text, "maxspeed:forward": "signals"}, False) == pytest.approx(limit)


def test_limits_follow_the_direction_of_travel_each_way(tmp_path):
    both = {"maxspeed": 70, "maxspeed__forward": 60, "maxspeed__backward": 30}
    result = straight(both, both, {"maxspeed__backward": 20}).imported(tmp_path)
    line = read_line(result.save(tmp_path, [], force=False)["line"])
    assert (line.limits.at([500, 1500, 2500]) / KMH).round().tolist() == [60, 30, 20]
    assert line.guessed.at([500, 1500, 2500]).tolist() == [0, 0, 1]
    assert (line.back_limits.at([500, 1500, 2500]) / KMH).round().tolist() == [30, 60, 20]


def test_a_guess_that_equals_the_other_directions_sign_is_no_second_limit(tmp_path):
    map, curve = Map(), drawn((200, 35))
    ways = [map.way(*curve, maxspeed__forward=15, maxspeed__backward=50)]
    map.route(map.stop(curve[4], "A"), map.stop(curve[-5], "B"), *ways)
    assert map.imported(tmp_path).line.back_limits is None


def test_a_railway_signed_in_mph_stays_so_and_its_guesses_are_round(tmp_path):
    line = straight({"maxspeed": "45 mph"}, {}, {}, route="train").imported(tmp_path).line
    assert (line.speed_unit, (line.limits.at([500, 1500]) / MPH).round(3).tolist()) == ("mph", [45, 35])


def test_a_guess_is_low_on_a_siding_and_between_low_limits(tmp_path):
    assert kmh_at(straight({}, {"service": "yard"}, {}).imported(tmp_path), 500, 1500) == [40, 25]
    assert kmh_at(straight().imported(tmp_path, guess=55 * KMH), 500) == [55]
    assert kmh_at(straight({}, {"service": "yard"}, {}).imported(tmp_path, guess=55 * KMH), 1500) == [25]
    map = Map()
    ways = [map.way(0, 500, maxspeed=20), map.way(500, 600), map.way(600, 1000, maxspeed=70)]
    assert kmh_at(map.route(*ways).imported(tmp_path), 550) == [20]


@pytest.mark.parametrize("tags", [{}, {"maxspeed": 50}])
def test_a_tight_tram_curve_gets_a_low_guessed_limit_even_under_the_streets_own(tmp_path, tags):
    map = Map()
    result = map.route(map.way(*drawn((300, 0), (60, 35), (300, 0)), **tags)).imported(tmp_path)
    assert kmh_at(result, 200, 330) == [tags.get("maxspeed", 40), 15]
    assert result.line.guessed.at([200, 330]).tolist() == [not tags, 1]


def test_a_low_limit_just_beyond_an_end_stop_is_kept_for_the_rear(tmp_path):
    map = Map()
    ways = [
        map.way(-300, -20, maxspeed=10),
        map.way(-20, 1020, maxspeed=60),
        map.way(1020, 1300, maxspeed__backward=15),
    ]
    result = map.route(map.stop(0, "A"), map.stop(1000, "B"), *ways).imported(tmp_path)
    line = read_line(result.save(tmp_path, [], force=False)["line"])
    assert (line.limits.at([-25, 0]) / KMH).round().tolist() == [10, 60]
    assert (line.limits_for(-1).at([1000, 1025]) / KMH).round().tolist() == [60, 15]


# The command, and real maps.


def test_routes_are_listed_until_one_is_chosen(tmp_path):
    example = TABLES / "lines/riverside.osm"
    (route,) = coastwise_json("import", "osm", example)["routes"]
    assert route == {"relation": 1, "kind": "tram", "ref": "1", "name": "Riverside (constructed)", "stops": 3}
    assert "1  tram  Riverside" in refusal("import", "osm", example, "-o", tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("file", "relation", "stops", "track_km"),
    [
        ("heidelberg.osm.pbf", 17309, 11, 4.6),
        ("heidelberg.osm.pbf", 17173, 28, 11.4),
        ("jena-trams.json", 147394, 22, 11.6),
    ],
)
def test_a_real_tram_line_is_driven_by_gnss(shared, tmp_path, file, relation, stops, track_km):
    maps = shared / "data/osm"
    heights = ["--heights", maps / "portland-ned.tif", maps / "N50E011.hgt.zip"] * ("jena" in file)
    made = coastwise_json("import", "osm", maps / file, *heights, "--relation", relation, "-o", tmp_path)
    assert made["stops"] == stops
    assert track_km - 0.3 < made["length_m"] / 1000 < track_km + 0.05  # the track runs on past the end stops
    trip = coastwise_json("hil", made["line"], TABLES / "tram.toml", "--supplement", 10, "--sensors", "gnss")
    assert abs(trip["late_s"]) < 6
    assert trip["advised_percent"] > 99 and trip["targets_over_limit"] == trip["missed_platforms"] == 0
    assert "© OpenStreetMap contributors" in " ".join(trip["notes"])


def test_the_credit_reaches_a_table(tmp_path):
    made = coastwise_json("import", "osm", TABLES / "lines/riverside.osm", "--relation", "r1", "-o", tmp_path)
    coastwise("plan", made["line"], TABLES / "tram.toml", "--supplement", 10, "-o", tmp_path / "a.cwt")
    assert b"OpenStreetMap contributors" in (tmp_path / "a.cwt").read_bytes()


@pytest.mark.parametrize("relation", [147394, 147373, 147397, 3484638])
def test_the_order_of_a_real_routes_members_does_not_matter(shared, tmp_path, relation):
    document = json.loads((shared / "data/osm/jena-trams.json").read_text("utf-8"))
    expected = stops_of(imported(shared / "data/osm/jena-trams.json", relation))
    for element in document["elements"]:
        random.Random(1).shuffle(element.get("members", []))
    (tmp_path / "a.json").write_text(json.dumps(document))
    assert stops_of(imported(tmp_path / "a.json", relation)) == pytest.approx(expected, abs=30)
