import csv
import json
import re

import pytest
from click.testing import CliRunner

import coastwise as cw
from coastwise.cli import coastwise as cli
from coastwise.errors import InputError
from support.files import TABLES, write

METRO = TABLES / "metro.toml"
LINE = "position_m,stop,speed_limit_kmh\n9000,=<b>A,72\n7500,B,\n7400,,45\n7300,,72\n5800,C,\n"


def plan_with_boards(line, boards, *options):
    arguments = ["plan", line, METRO, "-o", line.with_suffix(".cwt"), "--boards", boards, "--json", *options]
    return json.loads(CliRunner().invoke(cli, list(map(str, arguments)), catch_exceptions=False).stdout)


def test_boards_are_listed_both_ways_in_the_lines_own_metres(tmp_path):
    line = write(tmp_path / "line.csv", LINE)
    printed = plan_with_boards(line, tmp_path / "b.csv", "--supplement", 10)["boards"]
    rows = list(csv.DictReader((tmp_path / "b.csv").read_text("utf-8-sig").splitlines()))
    ends = [("'=<b>A", "falling"), ("B", "falling"), ("C", "rising"), ("B", "rising")]
    assert [(row["from"], row["direction"]) for row in rows] == ends
    for row, start, sense in zip(rows, (9000, 7500, 5800, 7500), (-1, -1, 1, 1), strict=True):
        assert float(row["coast_position_m"]) == pytest.approx(
            start + sense * float(row["coast_after_m"]), abs=1
        )
        assert 0 < float(row["coast_speed_kmh"]) <= float(row["speed_kmh"]) <= 72
    assert printed["card"] == str(tmp_path / "b-card.html") and len(printed["segments"]) == 4
    card = (tmp_path / "b-card.html").read_text("utf-8")
    assert card.count("<h1>") == 2 and "<b>A" not in card and card.count("lower limit: 45") == 2
    assert card == cw.place_boards(cw.plan(line, METRO, supplement_percent=10)).to_html()


@pytest.mark.parametrize(("unit", "limit", "name"), [("kmh", 72, "km/h"), ("mph", 42, "mph")])
def test_a_card_never_shows_a_speed_above_the_limit(tmp_path, unit, limit, name):
    line = write(tmp_path / "line.csv", f"position_m,stop,speed_limit_{unit}\n0,A,{limit}\n1500,B,\n")
    card = cw.place_boards(cw.plan(line, METRO, supplement_percent=0)).to_html()
    assert re.findall(r"<td><b>(\d+)</b>", card) == [str(limit)] * 2
    assert card.count("No coasting") == 2 and f"<small>{name}</small>" in card


def test_each_stopping_pattern_has_a_card_unless_it_is_part_of_another(tmp_path):
    line = write(tmp_path / "line.csv", LINE.replace("=<b>", ""))
    rows = "all,A,,8:00:00\nall,B,8:02:00,8:02:30\nall,C,8:05:00,\nshort,A,,9:00:00\nshort,B,9:02:00,\n"
    times = write(
        tmp_path / "t.csv", f"trip,stop,arrival,departure\n{rows}fast,A,,10:00:00\nfast,C,10:04:00,\n"
    )
    card = cw.place_boards(cw.plan(line, METRO, timetable=times)).to_html()
    assert [re.findall("for (.)</small>", each) for each in card.split("<h1>")[1:]] == [["B", "C"], ["C"]]


def test_a_way_back_that_cannot_keep_the_time_is_left_out_with_a_note(tmp_path):
    line = write(
        tmp_path / "line.csv", "position_m,stop,speed_limit_kmh,gradient_permille\n0,A,80,-40\n3000,B,,\n"
    )
    railcar = TABLES / "railcar.toml"
    boards = cw.place_boards(cw.plan(line, railcar, running_time_s=cw.run(line, railcar).running_time_s + 1))
    assert len(boards.to_dict()["segments"]) == 1 and "no boards for the way back" in boards.notes[-1]


def test_the_card_replaces_no_input(tmp_path):
    line = write(tmp_path / "b-card.html", LINE)
    with pytest.raises(InputError, match="already uses that file"):
        plan_with_boards(line, tmp_path / "b.csv", "--supplement", 10)
