import os
import subprocess
import sys

import pytest

from coastwise.errors import InputError
from coastwise.parsing.output import write_outputs
from support.commands import coastwise, coastwise_json, refusal
from support.files import ROOT, TABLES, write

URBAN = TABLES / "urban_line.csv", TABLES / "metro.toml"


def test_stops_are_given_by_name_or_index_in_either_direction():
    by_name = coastwise_json("run", *URBAN, "--from", "canal bridge", "--to", "Orchard Lane")
    assert by_name == coastwise_json("run", *URBAN, "--from", 3, "--to", 1)
    assert [part["name"] for part in by_name["segments"]] == [
        "Canal Bridge to Foundry",
        "Foundry to Orchard Lane",
    ]
    terms = {"drawn", "regenerated", "resistance", "gradient", "friction_brake", "losses", "auxiliaries"}
    assert set(by_name["balance_kwh"]) == terms


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", *URBAN, "--to", 1, "--running-time", 30], "North Gate to Orchard Lane needs"),
        (["run", *URBAN, "--to", "Fondry"], 'Did you mean "Foundry"'),
        (["run", *URBAN, "--strategy", "capped"], "exactly one of"),
        (["run", *URBAN, "--supplement", "nan"], "not a number"),
        (["run", *URBAN[::-1]], "this is a vehicle, not a line"),
        (["run", "absent.csv", URBAN[1]], "absent.csv: cannot be read"),
        (["plan", *URBAN, "--supplement", 5, "-o", URBAN[0]], "already uses that file"),
        (["plan", *URBAN, "--supplement", 5, "-o", "absent/table"], "does not exist"),
        (["hil", *URBAN, "--supplement", 5, "--to", 2, "--delay", "2:10"], "does not leave from Foundry"),
        (["hil", *URBAN, "--supplement", 5, "--to", 2, "--delay", "1"], "as in 3:40"),
        (["hil", *URBAN, "--supplement", 5, "--to", 2, "--loads", "full"], "whole percentages"),
    ],
)
def test_wrong_input_exits_2_with_a_remedy(arguments, message):
    assert message in refusal(*arguments)


def test_an_existing_output_survives_a_failed_command(tmp_path):
    table = write(tmp_path / "table", "yesterday's")
    refusal("plan", *URBAN, "--to", 2, "--running-time", 10, "-o", table)
    with pytest.raises(InputError, match="cannot be written"):
        write_outputs({table: b"today's", tmp_path / "absent" / "report.html": b""})
    assert table.read_text() == "yesterday's"
    assert list(tmp_path.iterdir()) == [table]


def test_the_example_timetable_plans_both_directions(tmp_path):
    timetable = TABLES / "urban_timetable.csv"
    result = coastwise_json(
        "plan", *URBAN, "--timetable", timetable, "--trip", "N1", "-o", tmp_path / "table"
    )
    assert result["trips"] == ["S1", "N1"]
    assert result["segments"][0]["name"] == "South Gate to Lakeside"


def test_names_are_printed_as_written_even_on_a_narrow_code_page(tmp_path):
    line = write(tmp_path / "line.csv", "position_m,stop,speed_limit_kmh\n0,[/b] :train:,50\n900,Łódź,\n")
    done = coastwise("run", line, URBAN[1], env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert "[/b] :train: to ??d?" in done.stdout


def test_help_loads_no_heavy_library():
    script = "import sys, coastwise.cli; print({'numpy', 'numba', 'matplotlib', 'rich'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


def test_a_time_given_with_the_fastest_strategy_is_for_the_two_beside_it():
    result = coastwise_json("run", *URBAN, "--to", 1, "--strategy", "fastest", "--running-time", 80)
    times = {name: each["indicators"]["running_time_s"] for name, each in result["strategies"].items()}
    assert result["running_time_s"] == times["fastest"] < 70
    assert [times["capped"], times["optimal"]] == pytest.approx([80, 80], abs=0.01)


def test_a_table_to_upload_may_follow_its_ports(tmp_path):
    stored, ports = ROOT / "tests" / "stored" / "1", [str(tmp_path / name) for name in "abc"]
    arguments = "--key", stored / "fleet.key", "--port", *ports, stored / "table.cwt"
    units = coastwise_json("depot", "upload", *arguments, status=1)["units"]
    assert [unit["port"] for unit in units] == ports


def test_a_timetable_that_cannot_be_improved_is_not_said_to_save_nothing_more(tmp_path):
    outputs = "-o", tmp_path / "line.cwt", "--improved-timetable", tmp_path / "better.csv"
    said = coastwise("plan", *URBAN, "--to", 2, "--supplement", 10, *outputs).stdout
    assert "already drives to its times" in said and "0.00 kWh more" not in said
