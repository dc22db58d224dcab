"""What a table says of itself, and how two differ."""

import hashlib
import shutil
from functools import cache

import pytest

import coastwise as cw
from coastwise.report.table_differences import differences
from coastwise.report.table_summary import contents_json
from coastwise.table.reader import read_contents
from support.commands import coastwise, coastwise_json, refusal
from support.files import TABLES, write

LINE = "position_m,stop,speed_limit_kmh,gradient_permille\n0,A,70,0\n300,,,\n500,,,\n900,B,,\n1800,C,,\n"
TIMES = (
    "trip,stop,arrival,departure,days,valid_from,valid_until,time_zone\n"
    "1,A,,08:00:00,Mon-Fri,2027-03-22,2027-04-04,Europe/Warsaw\n1,B,08:01:30,08:02:00\n1,C,08:03:30,\n"
    "2,C,,24:10:00,daily,2027-03-22,2027-04-04,Europe/Warsaw\n2,A,24:12:30,\n"
)


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    @cache
    def table(line=LINE, times=TIMES, restrictions=None):
        folder = tmp_path_factory.mktemp("inputs")
        plan = cw.plan(
            write(folder / "line.csv", line),
            TABLES / "tram.toml",
            timetable=write(folder / "times.csv", times),
            restrictions=restrictions and write(folder / "slow.csv", restrictions),
        )
        return cw.build_table(plan)

    return table


def changes(made, **inputs):
    found = differences(read_contents(made(), "a"), read_contents(made(**inputs), "b"))
    return [tuple(difference) for difference in found if difference.kind not in ("input", "energy")]


def test_a_table_names_its_inputs_validity_and_trips_across_a_clock_change(made):
    shown = contents_json(read_contents(made(), "a"))
    assert shown["sha256"] == hashlib.sha256(made()).hexdigest()
    assert shown["inputs"]["line"] == {
        "name": "line.csv",
        "sha256": hashlib.sha256(LINE.encode()).hexdigest(),
    }
    assert (shown["valid_from"], shown["valid_until"]) == ("2027-03-22", "2027-04-04")
    assert [[trip[key] for key in ("from", "departure", "arrival", "days")] for trip in shown["trips"]] == [
        ["A", "08:00:00", "08:03:30", "10 days, Mon-Fri"],
        ["C", "00:10:00", "00:12:30", "14 days, Mon-Sun"],
    ]
    assert 0 < len(made()) - sum(shown["section_bytes"].values()) < 400  # the directory


def test_a_lower_limit_is_shown_for_the_trains_front_in_each_direction(made):
    length = int(
        next(row for row in (TABLES / "tram.toml").read_text().splitlines() if "length_m" in row).split()[2]
    )
    slower = LINE.replace("300,,,", "300,,50,").replace("500,,,", "500,,70,")
    assert changes(made, line=slower) == [
        ("limit", f"300 m to {500 + length} m", "70 km/h", "50 km/h"),
        ("limit", f"500 m to {300 - length} m", "70 km/h", "50 km/h"),
    ]


def test_a_restriction_on_some_days_is_told_from_a_lasting_one(made):
    slow = "name,from_m,to_m,speed_limit_kmh,direction,valid_from\nWorks,300,400,50,rising,2027-03-30\n"
    found = changes(made, restrictions=slow)
    assert ("table", "restrictions", None, "Works") in found
    assert [change[3] for change in found if change[0] == "limit"] == ["70 km/h, at times 50 km/h"]


def test_changes_of_times_days_and_trips_are_named(made):
    times = TIMES.replace("08:01:30,08:02:00", "08:01:40,08:02:00").replace("Mon-Fri", "Mon-Sat")
    assert changes(made, times=times.replace("\n2,", "\n4,")) == [
        ("days", "1", None, "2027-03-27 2027-04-03"),
        ("time", "1 at B", "arrives 08:01:30", "arrives 08:01:40"),
        ("trip", "2", "C 00:10:00 to A 00:12:30", None),
        ("trip", "4", None, "C 00:10:00 to A 00:12:30"),
    ]


def test_a_trip_that_only_starts_later_is_one_difference(made):
    assert changes(made, times=TIMES.replace("08:0", "09:0")) == [
        ("trip", "1", "A 08:00:00 to C 08:03:30", "A 09:00:00 to C 09:03:30")
    ]


def test_the_same_inputs_give_the_same_bytes_in_another_folder_and_process(made, tmp_path):
    shutil.copy(TABLES / "tram.toml", tmp_path)
    write(tmp_path / "line.csv", LINE)
    write(tmp_path / "times.csv", TIMES)
    coastwise("plan", "line.csv", "tram.toml", "--timetable", "times.csv", "-o", "b.cwt", cwd=tmp_path)
    assert (tmp_path / "b.cwt").read_bytes() == made()
    (tmp_path / "a.cwt").write_bytes(made())
    assert coastwise_json("inspect", "a.cwt", "b.cwt", cwd=tmp_path)["identical"]


def test_the_command_shows_a_table_and_refuses_a_damaged_one(made, tmp_path):
    (tmp_path / "a.cwt").write_bytes(made())
    assert "2027-03-22 to 2027-04-04" in coastwise("inspect", tmp_path / "a.cwt").stdout
    (tmp_path / "b.cwt").write_bytes(made()[:-1])
    assert "b.cwt: the table is damaged" in refusal("inspect", tmp_path / "a.cwt", tmp_path / "b.cwt")


def test_a_table_names_its_options_as_they_were_typed(tmp_path):
    files, table = (write(tmp_path / "line.csv", LINE), TABLES / "tram.toml"), tmp_path / "line.cwt"
    coastwise("plan", *files, "--from", "C", "--to", "B", "--supplement", 10, "-o", table)
    assert coastwise_json("inspect", table)["options"] == {"from": "C", "to": "B", "supplement": 10}


MARKED = "position_m,stop,speed_limit_kmh,back_position_m\n0,A,70,-30\n900,B,,\n1800,C,,\n"
IN_BLOCKS = TIMES.replace("time_zone", "time_zone,block").replace("Warsaw", "Warsaw,Early", 1)


def test_marks_and_blocks_are_shown_only_where_a_table_has_them(made):
    plain, shown = (contents_json(read_contents(table, "a")) for table in (made(), made(MARKED, IN_BLOCKS)))
    assert shown["stops"][:2] == [
        {"name": "A", "position_m": 0, "back_position_m": -30},
        {"name": "B", "position_m": 900},
    ]
    assert [trip["block"] for trip in shown["trips"]] == ["Early", None]
    assert "blocks" not in plain and "block" not in plain["trips"][0]


def test_a_new_mark_or_block_is_a_difference(made):
    assert ("stop", "A, on the way back", "at 0.0 m", "at -30.0 m") in changes(made, line=MARKED)
    assert changes(made, times=IN_BLOCKS) == [("block", "1", None, "Early")]
