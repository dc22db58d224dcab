"""From stops, trips and shapes to a line with branches."""

import cmath
from itertools import accumulate

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from coastwise.errors import InputError
from coastwise.units import KMH, PERMILLE
from support.feeds import feed_texts, imported, imported_feed, imported_network, lat_lon, write_feed
from support.files import write

ABC = {"A": 0, "B": 1000, "C": 2500}
FORK = {"A": 0, "J": 1000, "C": 2000, "D": 3500, "X": 1600 + 800j}
RING = {"A": 0, "B": 1000 + 500j, "C": 1000j + 400, "D": 600j}
RING_SHAPE = [0, 1000, 1000 + 1000j, 1000j, 0]


def near(**positions):
    return pytest.approx(positions, abs=2)


@pytest.mark.parametrize("distances", [None, "", "0.001", "99999"])
def test_distances_are_measured_along_the_shape_whatever_the_feed_says(tmp_path, distances):
    corners = [0, 600, 600 + 800j]
    shapes = [
        "shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence"
        + ",shape_dist_traveled" * (distances is not None),
        *(f"s,{lat_lon(corners[n])},{n * 5}" + f",{distances}" * (distances is not None) for n in (2, 0, 1)),
    ]
    path = write_feed(tmp_path / "f", feed_texts({"A": 15j, "B": 590 + 800j}, {"1": "A B / s"}))
    write(path / "shapes.txt", "\n".join(shapes))
    assert imported_feed(path, tmp_path).positions == near(A=0, B=1400)


def test_end_stops_just_past_the_shape_keep_their_distance(tmp_path):
    found = imported(tmp_path, ABC, {"1": "A B C / s"}, {"s": [40, 2420]})
    assert found.positions == near(A=0, B=1000, C=2500)
    assert "no shape" not in found.notes


def test_a_shape_drawn_the_other_way_serves(tmp_path):
    found = imported(tmp_path, {"A": 0, "B": 600 + 800j}, {"1": "B A / s"}, {"s": [0, 600, 600 + 800j]})
    assert found.positions == near(B=0, A=1400)


def test_without_shapes_the_track_is_straight_and_the_line_says_so(tmp_path):
    found = imported(tmp_path, {"A": 0, "B": 600 + 800j}, {"1": "A B"})
    assert found.positions == near(A=0, B=1000)
    assert "taken as straight" in found.notes


def test_a_stop_far_from_its_shape_is_joined_straight_and_named(tmp_path):
    found = imported(tmp_path, ABC | {"D": 2500 + 900j}, {"1": "A B C D / s"}, {"s": [0, 2500]})
    assert found.positions == near(A=0, B=1000, C=2500, D=3400)
    assert "no shape for C to D" in found.notes


@settings(max_examples=30)
@given(st.data(), st.booleans())
def test_any_patterns_on_one_winding_track_give_that_track(tmp_path_factory, data, has_shapes):
    lengths = data.draw(st.lists(st.integers(400, 2000), min_size=2, max_size=8))
    turns = [data.draw(st.floats(-1, 1)) * (0.9 if has_shapes else 0.3) for _ in lengths]
    points = [0, *accumulate(map(cmath.rect, lengths, turns))]
    names = [f"S{index}" for index in range(len(points))]
    trips = {}
    for number in range(data.draw(st.integers(1, 5))):
        between = sorted(data.draw(st.sets(st.sampled_from(names[1:-1]))))
        way = data.draw(st.sampled_from([1, -1]))
        trips[f"T{number}"] = " ".join([names[0], *between, names[-1]][::way]) + f" / {way}"
    shapes = {"1": points, "-1": [point + 4j for point in points[::-1]]} if has_shapes else {}
    found = imported(tmp_path_factory.mktemp("feed"), dict(zip(names, points, strict=True)), trips, shapes)
    assert not found.line.branches
    assert all(found.stops_of(trip) == way.partition(" /")[0] for trip, way in trips.items())
    if has_shapes:
        along = dict(zip(names, [0, *accumulate(lengths)], strict=True))
        origin = found.positions["S0"]
        assert all(
            abs(at - origin) == pytest.approx(along[name], abs=25) for name, at in found.positions.items()
        )


def test_short_workings_that_only_overlap_make_one_line(tmp_path):
    found = imported(tmp_path, ABC | {"D": 3000, "E": 4200}, {"1": "A B C", "2": "D C B", "3": "D E"})
    assert found.positions == near(A=0, B=1000, C=2500, D=3000, E=4200)
    assert not found.line.branches


@pytest.mark.parametrize(
    ("names", "parents", "merged"),
    [
        (["Market 1", "Platform B"], "P", "Market Hall"),
        (["Market", "Market"], "", "Market"),
        (["Market Eastbound", "Market Westbound"], "", "Market"),
    ],
)
def test_a_platform_for_each_direction_is_one_stop(tmp_path, names, parents, merged):
    stops = [
        "stop_id,stop_name,stop_lat,stop_lon,parent_station",
        *(f"{name},{name},{lat_lon(ABC[name])}," for name in "AC"),
        f"B1,{names[0]},{lat_lon(1040)},{parents}",
        f"B2,{names[1]},{lat_lon(960)},{parents}",
        f"P,Market Hall,{lat_lon(1000 + 90j)},",
    ]
    path = write_feed(tmp_path / "f", feed_texts({}, {"1": "A B1 C", "2": "C B2 A"}))
    write(path / "stops.txt", "\n".join(stops))
    found = imported_feed(path, tmp_path)
    assert found.positions == near(A=0, C=2500, **{merged: 1040})
    assert found.line.stops[1].back_position == pytest.approx(960, abs=2)


def test_two_stops_of_one_name_that_a_train_runs_between_stay_two(tmp_path):
    texts = feed_texts(ABC | {"Z": 1200}, {"1": "A B Z C"})
    texts["stops.txt"] = texts["stops.txt"].replace("Z,Z", "Z,B")
    assert imported_feed(write_feed(tmp_path / "f", texts), tmp_path).stops_of("1") == "A B B (2) C"


@pytest.mark.parametrize("shapes", [{}, {"main": [0, 3500], "side": [0, 1000, 1600 + 800j]}])
def test_a_branch_leaves_at_the_junction_though_its_trains_pass_it(tmp_path, shapes):
    trips = {"1": "A J C D / main", "2": "X J A / side"} | ({"3": "A X / side"} if shapes else {})
    found = imported(tmp_path, FORK, trips, shapes)
    (branch,) = found.line.branches
    assert [stop.name for stop in branch.line.stops] == ["A", "J", "X"]
    assert found.positions == near(A=0, J=1000, C=2000, D=3500, X=2000)


@pytest.mark.parametrize("side", ["X J A", "X J"])
def test_a_branch_may_join_instead(tmp_path, side):
    found = imported(tmp_path, FORK, {"1": "D C J A", "2": side})
    assert found.positions == near(D=0, C=1500, J=2500, A=3500, X=1500)


def test_a_one_way_street_is_a_branch_that_comes_back(tmp_path):
    stops = {"A": 0, "N": 500 + 250j, "S": 500 - 260j, "B": 1000, "C": 2000}
    found = imported(tmp_path, stops, {"1": "A N B C", "2": "C B S A"})
    assert (found.stops_of("1"), found.stops_of("2")) == ("A N B C", "C B S A")
    assert len(found.line.branches) == 1


def test_a_ring_is_unrolled_and_serves_both_ways_round(tmp_path):
    trips = {"1": "A B C D A / s", "2": "A D C B A / back", "3": "D A / s", "4": "C D A B / long"}
    shapes = {"s": RING_SHAPE, "back": RING_SHAPE[::-1], "long": [1000 + 1000j, 1000j, 0, 1000, 1000 + 1000j]}
    found = imported(tmp_path, RING, trips, shapes)
    assert found.positions == near(A=0, B=1500, C=2600, D=3400, **{"A (2)": 4000})
    ways = {trip: found.stops_of(trip) for trip in found.trips}
    assert ways == {
        "1": "A B C D A (2)",
        "2": "A (2) D C B A",
        "3": "D A (2)",
        "4": "C D A B",
    }
    assert found.lengths("4") == pytest.approx([800, 600, 1500], abs=2)


def test_a_line_that_ends_in_a_loop_is_unrolled(tmp_path):
    shape = [-1000, *RING_SHAPE, -1000]
    found = imported(tmp_path, RING | {"T": -1000}, {"1": "T A B C D A T / s"}, {"s": shape})
    assert list(found.positions.values()) == pytest.approx([0, 1000, 2500, 3600, 4400, 5000, 6000], abs=2)


@pytest.mark.parametrize("back", ["B A", "A"])
@pytest.mark.parametrize("shapes", [{}, {"s": [0, 2500, 2500 + 4j, 4j]}])
def test_a_trip_out_and_back_is_two_trips(tmp_path, back, shapes):
    found = imported(tmp_path, ABC, {"1": f"A B C {back} / s"}, shapes)
    assert (found.stops_of("1"), found.stops_of("1-2")) == ("A B C", f"C {back}")
    assert found.positions == near(A=0, B=1000, C=2500)


def test_the_parts_of_each_run_of_a_trip_are_one_block(tmp_path):
    rows = ["trip_id,start_time,end_time,headway_secs", "1,9:00:00,9:10:00,300"]
    found = imported(tmp_path, ABC, {"1": "A B C B A", "2": "A B C"}, frequencies=rows)
    assert {name: trip.block for name, trip in found.trips.items()} == {
        **dict.fromkeys(["1-0900", "1-0900-2"], "trip 1-0900"),
        **dict.fromkeys(["1-0905", "1-0905-2"], "trip 1-0905"),
        "2": "",
    }


def test_one_odd_working_does_not_send_every_train_up_the_branch(tmp_path):
    trips = {f"M{n}": "A J C D" for n in range(30)} | {"side": "A J X", "odd": "A J X C D"}
    found = imported(tmp_path, FORK, trips)
    assert found.positions == near(A=0, J=1000, C=2000, D=3500, X=2000)
    assert found.lengths("odd") == pytest.approx([1000, 1000, 894, 1500], abs=2)


def test_a_shape_that_leaves_the_lines_track_is_a_route_of_its_own(tmp_path):
    shapes = {"s": [0, 1000], "round": [0, 500 + 200j, 1000]}
    found = imported(tmp_path, ABC, {"1": "A B / s", "2": "A B / round"}, shapes)
    assert found.lengths("1") + found.lengths("2") == pytest.approx([1000, 1077], abs=2)


def test_unconnected_lines_name_their_routes_and_the_remedy(tmp_path):
    texts = feed_texts(ABC | {"X": 5000j, "Y": 6000j}, {"1": "A B C", "2": "X Y"})
    texts["routes.txt"] += "G,Green,0\n"
    texts["trips.txt"] = texts["trips.txt"].replace("R,S,2", "G,S,2")
    path = write_feed(tmp_path / "f", texts)
    with pytest.raises(InputError, match=r"2 unconnected lines.*\(R\), \(G\).*--route"):
        imported_feed(path, tmp_path)
    assert imported_feed(path, tmp_path, routes=["green"]).positions == near(X=0, Y=1000)


def test_lines_that_cross_are_two_routes(tmp_path):
    found = imported(tmp_path, ABC | {"X": 1000 - 900j, "Y": 1000 + 900j}, {"1": "A B C", "2": "X B Y"})
    assert found.lengths("1") + found.lengths("2") == pytest.approx([1000, 1500, 900, 900], abs=2)


@pytest.mark.parametrize(
    ("rows", "posts"),
    [
        ("10000,A,60,5,0\n10500,,80,,400\n11020,b,,-2,0\n12520,C Street,,,", [10000, 11020, 12520]),
        ("0,C Street,80,2,0\n1500,b,,-5,400\n2020,,60,,0\n2520,A,,,", [2520, 1500, 0]),
        ("9000,A,60,5,0\n8500,,80,,400\n7980,b,,-2,0\n6480,C Street,,,", [9000, 7980, 6480]),
    ],
)
def test_a_line_file_gives_its_values_and_its_metres_whichever_way_they_run(tmp_path, rows, posts):
    known = write(
        tmp_path / "known.csv", f"position_m,stop,speed_limit_kmh,gradient_permille,radius_m\n{rows}"
    )
    found = imported(tmp_path, ABC, {"1": "A B C / s"}, {"s": [0, 2500]}, {"line": known})
    line, start, way = found.line, found.positions["A"], found.trips["1"].direction
    assert [found.positions[name] * line.sense for name in "ABC"] == posts
    places = [start + way * metres for metres in (490, 510, 1030)]
    assert line.limits.at(places) / KMH == pytest.approx([60, 80, 80])
    assert line.gradients.at(places) * way / PERMILLE == pytest.approx([5, 5, -2])
    assert line.curvatures.at(places) == pytest.approx([0, 1 / 400, 0])
    point = complex(line.geometry.at(found.positions["B"]))
    assert f"{point.imag:.5f},{point.real:.5f}" == "45.00000,10.01268"
    assert not line.notes


@pytest.mark.parametrize("rows", ["0,A,50,3\n1000,J,,\n2000,C,,\n3500,D,,", "0,D,50,-3\n2500,J,,\n3500,A,,"])
def test_what_a_line_file_does_not_cover_is_assumed_and_named(tmp_path, rows):
    known = write(tmp_path / "known.csv", f"position_m,stop,speed_limit_kmh,gradient_permille\n{rows}")
    found = imported(
        tmp_path, FORK, {"1": "A J C D", "2": "A J X"}, options={"line": known, "limit": 70 * KMH}
    )
    side, at = found.line.routes[1], found.positions
    assert abs(at["X"] - at["J"]) == pytest.approx(1000, abs=2)
    middles = [(at["A"] + at["J"]) / 2, (at["J"] + at["X"]) / 2]
    assert side.limits.at(middles) / KMH == pytest.approx([50, 70])
    assert abs(side.gradients.at(middles)) / PERMILLE == pytest.approx([3, 0])
    assert side.guessed.at(middles).tolist() == [0, 1]
    assert side.gradient_errors.at(middles).tolist() == [0, float("inf")]
    assert "a level line" in found.notes
    assert "J to X, so 70 km/h" in found.notes or "X to J, so 70 km/h" in found.notes


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("0,P,50\n900,Q,", "under two of its stops"),
        ("0,A,50\n1000,C,\n2500,B,", "is 2500 m, but A to B is 1000 m|not in the order"),
        ("0,A,50\n100,B,\n250,C,", "is 100 m, but A to B is 1000 m"),
    ],
)
def test_a_line_file_of_another_railway_is_refused(tmp_path, rows, message):
    known = write(tmp_path / "known.csv", f"position_m,stop,speed_limit_kmh\n{rows}")
    with pytest.raises(InputError, match=message):
        imported(tmp_path, ABC, {"1": "A B C"}, options={"line": known})


@pytest.mark.parametrize(
    ("route_type", "length", "limit_kmh"), [(0, 900, 80), (401, 900, 100), (101, 15_000, 300)]
)
def test_the_assumed_limit_suits_the_railway_and_its_timetable(tmp_path, route_type, length, limit_kmh):
    routes = ["route_id,route_type", f"R,{route_type}"]
    found = imported(tmp_path, {"A": 0, "B": length}, {"1": "A B"}, routes=routes)
    assert found.line.limits.values / KMH == pytest.approx([limit_kmh])
    assert f"{limit_kmh} km/h is assumed" in found.notes
    assert "a level line is assumed" in found.notes


@pytest.mark.parametrize(("network", "version"), [("one-way pair", 2), ("lollipop in one trip", 1)])
def test_files_with_routes_of_their_own_are_version_2(tmp_path, network, version):
    for path in imported_network(tmp_path, network).paths.values():
        assert path.read_text("utf-8-sig").startswith(f"# version {version}")
