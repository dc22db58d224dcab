"""`coastwise import` on real feeds and journeys, through to a driven trip."""

import csv
from datetime import date
from pathlib import Path

import pytest

from coastwise.formats.readers import read_line
from coastwise.units import KMH, PERMILLE
from support.commands import coastwise, coastwise_json, refusal
from support.feeds import feed_texts, imported_feed, write_feed
from support.files import TABLES
from support.trips import drive, planned

FAST_TRAIN = TABLES / "trains" / "pesa.toml"


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def assert_driven_to_time(written):
    trip = planned(Path(written["line"]), FAST_TRAIN, timetable=Path(written["timetable"]))
    record = drive(trip, rate_hz=1)
    modes = [sample.answer.mode for sample in record.samples]
    assert modes.count("NONE") < 0.02 * len(modes)
    assert "COAST" in modes
    # After a tight passing time the train may coast in early, so energy shows that it kept the plan.
    assert max([record.late, *(late for _, late in record.passings)]) < 5
    assert record.energy == pytest.approx(sum(run.balance.net for run in record.plan.runs), rel=0.02)


def test_wkd_is_one_line_with_a_branch_and_all_its_trips(shared, tmp_path):
    feed = shared / "data" / "gtfs" / "wkd-2023-12"
    found = imported_feed(feed, tmp_path)
    (branch,) = found.line.branches
    assert [stop.name for stop in branch.line.stops[-3:]] == [
        "Podkowa Leśna Zachodnia",
        "Polesie",
        "Milanówek Grudów",
    ]
    assert found.line.stops[-1].name == "Grodzisk Mazowiecki Radońska"
    # One morning train runs up the branch, back without a call, and on along the main line.
    assert set(found.trips) == {row["trip_id"] for row in rows_of(feed / "trips.txt")} | {"D-201-2"}
    names = {row["stop_id"]: row["stop_name"] for row in rows_of(feed / "stops.txt")}
    published = [
        (row["trip_id"], names[row["stop_id"]], row["departure_time"])
        for row in rows_of(feed / "stop_times.txt")
    ]
    written = found.cells("trip", "stop", "departure", "arrival")
    assert sorted(
        (trip.replace("201-2", "201"), stop, left or came) for trip, stop, left, came in written
    ) == sorted(published)
    holiday = date(2024, 5, 1)
    assert (
        found.trips["C-2253"].calendar.runs_on(holiday),
        found.trips["D-201"].calendar.runs_on(holiday),
    ) == (True, False)


def test_caltrains_rail_routes_are_one_line(shared, tmp_path):
    found = imported_feed(shared / "data" / "gtfs" / "caltrain-2017-07-24", tmp_path)
    assert (len(found.trips), len(found.positions), found.line.branches) == (188 - 44, 31, ())
    assert "44 trips of TaSj-129" in found.said
    # The feed's Saturday service is "daily", less six dates a week.
    assert {days for (days,) in found.cells("days")} == {"", "Mon-Fri", "Sat", "Sun"}


def test_a_caltrain_trip_is_driven(shared, tmp_path):
    feed = shared / "data" / "gtfs" / "caltrain-2017-07-24"
    written = coastwise_json(
        "import", "gtfs", feed, "--trip", "6512028-CT-17JUL-Combo-Weekday-01", "-o", tmp_path
    )
    assert (written["trips"], written["stops"]) == (1, 6)
    assert_driven_to_time(written)


def test_sfera_9232_reads_the_same_in_both_generations_and_is_driven(shared, tmp_path):
    old, new = (
        coastwise_json(
            "import", "sfera", *(shared / "data" / "sfera" / folder).glob("*9232*"), "-o", tmp_path / folder
        )
        for folder in ("original-1.91", "labelled-4.00")
    )
    assert all(Path(old[key]).read_bytes() == Path(new[key]).read_bytes() for key in ("line", "timetable"))
    line = read_line(Path(new["line"]))
    assert new["length_m"] == pytest.approx(94_500, abs=50)
    assert (line.limits.at(0) / KMH, abs(line.gradients.values).max() / PERMILLE) == pytest.approx(
        (300, 30), abs=0.5
    )
    assert_driven_to_time(new)


def test_sbbs_bare_files_import_with_their_assumptions_stated(shared, tmp_path):
    said = coastwise(
        "import", "sfera", shared / "data" / "sfera" / "sbb-8958-aarau-olten", "-o", tmp_path
    ).stdout
    for words in (
        "Aarau – Olten",
        "160 km/h is assumed",
        "a level line",
        "network-specific",
        "lack trainWeight",
    ):
        assert words in said


def test_routes_and_trips_are_listed_to_choose_from(tmp_path):
    feed = write_feed(tmp_path, feed_texts({"A": 0, "B": 900}, {"7": "A B"}))
    listed = coastwise_json("import", "gtfs", feed, "--list")
    assert [(route["route"], route["mode"], route["trips"]) for route in listed["routes"]] == [
        ("R", "rail", 1)
    ]
    assert [(trip["trip"], trip["from"], trip["arrival"]) for trip in listed["trips"]] == [
        ("7", "A", "08:03:00")
    ]
    assert "--list" in refusal("import", "gtfs", feed, "--trip", "8", "-o", tmp_path)


def test_an_edited_file_is_replaced_only_by_force_and_an_input_never(tmp_path):
    feed = write_feed(tmp_path / "feed", feed_texts({"A": 0, "B": 900}, {"7": "A B"}))
    command = "import", "gtfs", feed, "-o", tmp_path
    line = Path(coastwise_json(*command)["line"])
    clean = line.read_bytes()
    line.write_bytes(edited := clean.replace(b",160,", b",60,"))
    assert "--force" in refusal(*command)
    assert "already uses that file" in refusal(*command, "--line", line, "--force")
    assert line.read_bytes() == edited != clean
    (tmp_path / "vehicle.toml").touch()
    assert "vehicle.toml was there before" in coastwise(*command, "--force").stdout
    assert line.read_bytes() == clean
