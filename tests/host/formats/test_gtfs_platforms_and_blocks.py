"""What an import keeps of a feed's platforms and of its block_id."""

import pytest

from support.feeds import feed_texts, imported, imported_feed, lat_lon, write_feed
from support.files import write

STAGGERED = {"A": 0, "East": 1070, "West": 930 + 8j, "C": 2000}
BOTH_WAYS = {"1": "A East C", "2": "C West A"}


def staggered(folder, stops, trips, shapes=None, options=None):
    """Both platforms are called East."""
    rows = [f"{id},{id.replace('West', 'East')},{lat_lon(point)}" for id, point in stops.items()]
    path = write_feed(folder / "feed", feed_texts({}, trips, shapes))
    write(path / "stops.txt", "\n".join(["stop_id,stop_name,stop_lat,stop_lon", *rows]))
    return imported_feed(path, folder / "out", **options or {})


def marks(found, route=0):
    return [mark for stop in found.line.routes[route].stops for mark in (stop.mark(1), stop.mark(-1))]


def near(*values):
    return pytest.approx(values, abs=1.5)


@pytest.mark.parametrize("shapes", [None, {"s": [0, 2000]}])
def test_each_direction_stops_at_its_own_platform(tmp_path, shapes):
    found = staggered(tmp_path, STAGGERED, {trip: f"{way} / s" for trip, way in BOTH_WAYS.items()}, shapes)
    assert marks(found) == near(0, 0, 1070, 930, 2000, 2000)
    assert [call.position for call in found.trips["2"].calls] == near(2000, 930, 0)
    assert "East (140 m)" in found.said and "platforms: East." in found.said and "moved" not in found.said


@pytest.mark.parametrize("shapes", [None, {"s": [0, 2000]}])
def test_platforms_of_different_names_keep_them(tmp_path, shapes):
    found = imported(tmp_path, STAGGERED, {trip: f"{way} / s" for trip, way in BOTH_WAYS.items()}, shapes)
    assert (found.stops_of("1"), found.stops_of("2"), found.line.branches) == ("A East C", "C West A", ())
    assert (*found.lengths("1"), *found.lengths("2")) == near(1070, 930, 1070, 930)


def test_every_name_that_is_lost_is_listed(tmp_path):
    stops = {f"{side}{n}": 500 * n + across for n in range(8) for side, across in (("E", 0), ("W", 40j))}
    found = imported(tmp_path, stops, {"1": " ".join(list(stops)[::2]), "2": " ".join(list(stops)[::-2])})
    assert all(f"W{n} as E{n}" in found.said for n in range(8))


def test_a_platform_far_beside_its_shape_is_noted(tmp_path):
    found = imported(tmp_path, {"A": 0, "B": 1000 + 90j, "C": 2000}, {"1": "A B C / s"}, {"s": [0, 2000]})
    assert "are moved onto it: B (90 m)" in found.said


def test_request_stops_are_noted(tmp_path):
    texts = feed_texts({"A": 0, "B": 1000, "C": 2000}, {"1": "A B C"})
    texts["stop_times.txt"] = (
        texts["stop_times.txt"].replace("ce\n", "ce,pickup_type\n").replace("B,1", "B,1,3")
    )
    found = imported_feed(write_feed(tmp_path / "feed", texts), tmp_path / "out")
    assert found.stops_of("1") == "A B C" and "as if the train always called: B." in found.said


@pytest.mark.parametrize(
    ("first", "late_s", "words"), [("", 0, "every time is binding"), ("1", 60, "taken as approximate")]
)
def test_times_are_exact_in_a_feed_that_marks_no_timepoint(tmp_path, first, late_s, words):
    rows = f"1,8:00:00,8:00:00,A,1,{first}", "1,8:03:00,8:03:30,B,2,", "1,8:06:00,8:06:00,C,3,"
    heading = "trip_id,arrival_time,departure_time,stop_id,stop_sequence,timepoint"
    found = imported(tmp_path, {"A": 0, "B": 1000, "C": 2000}, {"1": "A B C"}, stop_times=[heading, *rows])
    assert found.trips["1"].calls[1].latest_arrival == 8 * 3600 + 180 + late_s and words in found.said


def test_platforms_that_face_each_other_have_one_mark(tmp_path):
    found = imported(tmp_path, STAGGERED | {"East": 1003 - 9j, "West": 997 + 9j}, BOTH_WAYS)
    assert marks(found) == near(0, 0, 1000, 1000, 2000, 2000) and not found.line.has_back_marks


def test_a_direction_takes_its_usual_platform_and_the_other_is_noted(tmp_path):
    stops = {"A": 0, "B_1": 1000, "B_2": 1060, "C": 2000}
    texts = feed_texts(stops, {"1": "A B_1 C", "2": "A B_1 C", "3": "A B_2 C"})
    texts["stops.txt"] = texts["stops.txt"].replace(",B_1,", ",B 1,").replace(",B_2,", ",B 2,")
    found = imported_feed(write_feed(tmp_path / "feed", texts), tmp_path / "out")
    assert marks(found) == near(0, 0, 1000, 1000, 2000, 2000)
    assert "by up to this much: B (60 m)" in found.said and "one name" not in found.said


def test_a_mark_never_passes_a_close_neighbours(tmp_path):
    stops = STAGGERED | {"Next": 1110}
    found = staggered(tmp_path, stops, {"1": "A East Next C / s", "2": "C Next West A / s"}, {"s": [0, 2000]})
    assert found.line.stops[1].mark(-1) == pytest.approx(930, abs=1.5)
    assert found.line.stops[2].position - found.line.stops[1].position >= 20
    assert "by up to this much: East" in found.said


def test_a_branch_leaves_from_a_junction_with_two_marks(tmp_path):
    trips = BOTH_WAYS | {"3": "A East X", "4": "X West A"}
    found = staggered(tmp_path, STAGGERED | {"C": 3000, "X": 1800 + 600j}, trips)
    assert marks(found, 1)[:4] == marks(found)[:4] == near(0, 0, 1070, 930)


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("100,A,60\n1170,East\n2100,C", (100, 100, 1170, 1030, 2100, 2100)),
        ("0,C,60\n1070,East\n2000,A", (0, 0, 1070, 930, 2000, 2000)),
        ("0,C,60,-20\n1060,East,,910\n2000,A", (0, -20, 1060, 910, 2000, 2000)),
    ],
)
def test_a_line_files_marks_win_and_the_feeds_fill_in_either_way_round(tmp_path, rows, expected):
    known = write(tmp_path / "known.csv", f"position_m,stop,speed_limit_kmh,back_position_m\n{rows}\n")
    assert marks(imported(tmp_path, STAGGERED, BOTH_WAYS, options={"line": known})) == near(*expected)


def test_caltrain_keeps_san_martins_platforms_apart(shared, tmp_path):
    found = imported_feed(shared / "data" / "gtfs" / "caltrain-2017-07-24", tmp_path)
    stop = next(stop for stop in found.line.stops if stop.name == "San Martin Caltrain")
    # In stops.txt, 70311 is at 37.085225, -121.610049 and 70312 at 37.086653, -121.610936.
    assert abs(stop.mark(-1) - stop.mark(1)) == pytest.approx(177, abs=3)


def with_blocks(folder, *trips, **tables):
    """Each trip is its id, service, block and hour. It takes an hour and a half, from A to B."""
    texts = feed_texts(
        {"A": 0, "B": 30_000},
        {},
        calendar=[
            "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date",
            "week,1,1,1,1,1,0,0,20270101,20271231",
            "end,0,0,0,0,0,1,1,20270101,20271231",
            "all,1,1,1,1,1,1,1,20270101,20271231",
        ],
        stop_times=["trip_id,arrival_time,departure_time,stop_id,stop_sequence"]
        + [f"{id},{hour}:00:00,,A,1\n{id},{hour + 1}:30:00,,B,2" for id, _, _, hour in trips],
        **tables,
    )
    rows = "".join(f"R,{id},{service},{block}\n" for id, service, block, _ in trips)
    texts["trips.txt"] = "route_id,trip_id,service_id,block_id\n" + rows
    found = imported_feed(write_feed(folder / "feed", texts), folder / "out")
    return {name: trip.block for name, trip in found.trips.items()}, found.said


def test_a_block_id_may_be_reused_across_calendars_or_left_empty(tmp_path):
    trips = ("a", "week", "007", 8), ("b", "end", "007", 8), ("c", "all", "007", 10), ("d", "all", "", 8)
    assert with_blocks(tmp_path, *trips) == ({"a": "007", "b": "007", "c": "007", "d": ""}, "")


def test_a_block_that_overlaps_is_left_out_with_a_note(tmp_path):
    blocks, said = with_blocks(tmp_path, ("a", "end", "X", 8), ("b", "all", "X", 9), ("c", "all", "Y", 9))
    assert blocks == {"a": "", "b": "", "c": "Y"} and "two trips at once: X (a and b)" in said


def test_a_block_with_a_trip_at_a_frequency_is_left_out_with_a_note(tmp_path):
    often = ["trip_id,start_time,end_time,headway_secs,exact_times", "a,08:00:00,11:00:00,7200,1"]
    blocks, said = with_blocks(tmp_path, ("a", "all", "X", 8), ("b", "all", "X", 20), frequencies=often)
    assert blocks == {"a-0800": "", "a-1000": "", "b": ""} and "at a frequency: X" in said


def test_ids_too_long_for_a_name_stay_apart(tmp_path):
    blocks, _ = with_blocks(tmp_path, ("a", "all", "x" * 200 + "1", 8), ("b", "all", "x" * 200 + "2", 8))
    assert len({"", *blocks.values()}) == 3
