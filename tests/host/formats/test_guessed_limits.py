"""A guessed limit stays marked from the line file to the unit, until the operator confirms it."""

import math

import pytest

import coastwise as cw
from coastwise.checking.files import check_files
from coastwise.errors import InputError
from coastwise.formats.importing.merging import merge
from coastwise.formats.line.writer import line_csv
from coastwise.formats.readers import read_line
from coastwise.model.guesses import guessed_limits
from support.depot import Cable, installed_unit, upload
from support.files import TABLES, write

LINE = """position_m,stop,speed_limit_kmh,limit_guessed,gradient_permille,gradient_error_permille,branch
0,A,50,no,4,1.5,
300,,30,yes,,,
500,B,40,,0,unknown,
900,C,,,,,
500,B,25,,,,Quay
800,D,,,,,Quay
"""
GUESSES = ["30 to 40 km/h from 300 to 900 m", '25 km/h from 500 to 800 m on the branch "Quay"']


@pytest.fixture
def path(tmp_path):
    return write(tmp_path / "line.csv", LINE)


def test_check_plan_and_upload_report_guesses_until_they_are_confirmed(path):
    for is_guessed in (True, False):
        plan = cw.plan(path, TABLES / "tram.toml", supplement_percent=10)
        for said in (check_files([path], None)[0].warnings, plan.notes):
            assert [guess in " ".join(said) for guess in GUESSES] == [is_guessed] * 2
        assert ("GUESSED" in upload(Cable(installed_unit()), cw.build_table(plan))["message"]) == is_guessed
        write(path, LINE.replace("yes", "no"))


def test_a_written_line_keeps_its_doubts_and_each_limit_is_confirmed_by_itself(path):
    written = line_csv(read_line(path)).decode("utf-8-sig")
    line = read_line(write(path, written))
    assert guessed_limits(line) == GUESSES
    assert line.gradient_errors.at([100, 600]).tolist() == [0.0015, math.inf]
    confirmed = read_line(write(path, written.replace("yes", "no", 1)))
    assert guessed_limits(confirmed)[0] == "40 km/h from 500 to 900 m"


def test_a_file_with_no_gradients_does_not_claim_to_be_level(path):
    for cell, error in (("", math.inf), ("0", 0)):
        write(path, f"position_m,stop,speed_limit_kmh,gradient_permille\n0,A,50,{cell}\n900,B,,")
        assert read_line(path).gradient_errors.at(400) == error


def test_an_imports_own_limit_does_not_take_on_the_doubt_of_a_line_file(path, tmp_path):
    ours = read_line(write(tmp_path / "ours.csv", "position_m,stop,speed_limit_kmh\n0,A,60\n500,B,\n900,C,"))
    assert guessed_limits(merge(ours, read_line(path), [])[0]) == []


def test_a_mark_that_is_neither_yes_nor_no_is_refused(path):
    with pytest.raises(InputError, match=r"row 3: limit_guessed is .maybe.\. Write yes or no"):
        read_line(write(path, LINE.replace("yes", "maybe")))
