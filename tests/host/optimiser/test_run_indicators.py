import csv
import json

import numpy as np
import pytest
from click.testing import CliRunner

from coastwise.cli import coastwise
from coastwise.report.run_tables import LABELS
from support.commands import refusal
from support.files import TABLES, write

POZNAN = TABLES / "lines" / "poznan_wroclaw.csv"
SUPPLY = ("--supply", TABLES / "supply_3kv.toml")
SHORT = "position_m,stop,speed_limit_kmh,gradient_permille\n9000,A,80,4\n6000,=B,,-6\n2000,C,,\n"


def run(*arguments):
    done = CliRunner().invoke(coastwise, ["run", *map(str, arguments)], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.stdout


@pytest.fixture(scope="module")
def express():
    return json.loads(run(POZNAN, TABLES / "ep08.toml", *SUPPLY, "--supplement", 9.7, "--json"))


def test_poznan_to_wroclaw_comes_in_the_papers_order(express):
    fastest, capped, optimal = (each["indicators"] for each in express["strategies"].values())
    assert fastest["running_time_s"] * 1.097 == pytest.approx(capped["running_time_s"], abs=0.1)
    assert optimal["running_time_s"] == pytest.approx(capped["running_time_s"], abs=0.1)
    assert capped["wheel_kwh"] < 0.9 * fastest["wheel_kwh"]
    assert optimal["wheel_kwh"] < 0.95 * capped["wheel_kwh"]
    assert optimal["trailing_tkm"] == pytest.approx(360 * 164.46)
    assert express["energy_kwh"] == optimal["energy_kwh"]
    assert express["missing"] == []


def test_phases_and_histograms_each_add_up_to_the_run(express):
    for found in express["strategies"].values():
        time, phases = found["indicators"]["running_time_s"], found["phases"]
        wholes = {"time_s": time, "distance_m": 164_460, "energy_kwh": found["indicators"]["energy_kwh"]}
        for key, whole in wholes.items():
            assert sum(phases[name][key] for name in ("power", "hold", "coast", "brake")) == pytest.approx(
                whole
            )
        for name in ("speed", "controller"):
            assert sum(found["histograms"][name]["time_s"]) == pytest.approx(time)
        by_controller = found["histograms"]["controller"]["time_s"]
        assert by_controller[2] == pytest.approx(phases["coast"]["time_s"])
        assert np.sum(found["histograms"]["force_by_speed"]["time_s"]) == pytest.approx(
            sum(by_controller[3:])
        )
    assert express["strategies"]["capped"]["phases"]["coast"]["distance_m"] < 100


def test_the_steps_add_up_to_the_indicators_on_a_line_whose_posts_count_down(tmp_path):
    line, steps = write(tmp_path / "line.csv", SHORT), tmp_path / "steps.csv"
    result = json.loads(run(line, TABLES / "eu07.toml", *SUPPLY, "--dwell", 90, "--csv", steps, "--json"))
    with steps.open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert rows[0]["next_stop"] == "'=B"
    for name, found in result["strategies"].items():
        column = {
            key: np.array([float(row[key]) for row in rows if row["strategy"] == name])
            for key in list(rows[0])[3:]
        }
        figures, seconds = found["indicators"], column["step_s"]
        assert column["position_m"][-1] == 2000
        assert column["time_s"][-1] == pytest.approx(figures["running_time_s"] + 90, abs=0.01)
        assert column["traction_kn"] @ column["step_m"] / 3600 == pytest.approx(
            figures["wheel_kwh"], rel=1e-4
        )
        joules = column["voltage_v"] * column["line_current_a"] @ seconds
        assert joules / 3.6e6 == pytest.approx(figures["energy_kwh"], rel=1e-4)
        rms = np.sqrt(column["motor_current_a"] ** 2 @ seconds / column["time_s"][-1])
        assert rms == pytest.approx(figures["rms_motor_current_a"], rel=1e-4)
        assert column["position_m"][column["temperature_c"].argmax()] == pytest.approx(
            figures["peak_temperature_at_m"], abs=0.01
        )


def test_every_indicator_is_printed_or_left_out_with_what_to_add(tmp_path, express):
    line = write(tmp_path / "line.csv", SHORT)
    keys = set(express["strategies"]["optimal"]["indicators"])
    for name in ("diesel_railcar", "battery_railcar"):
        result = json.loads(run(line, TABLES / f"{name}.toml", "--json"))
        keys |= set(result["strategies"]["optimal"]["indicators"])
        assert ("fuel_litres" in result) == (name == "diesel_railcar")
    assert keys == {key for group in LABELS.values() for key in group}
    printed = run(line, TABLES / "tram.toml")
    assert "Motor temperature: add [motor_heating]." in printed and "°C" not in printed
    assert "Line voltage and current: add --supply." in printed


def test_a_battery_that_lasts_only_with_advice_says_so(tmp_path):
    line = write(tmp_path / "line.csv", SHORT)
    small = (TABLES / "battery_railcar.toml").read_text(encoding="utf-8").replace("= 450", "= 14.5")
    files = line, write(tmp_path / "small.toml", small)
    strategies = json.loads(run(*files, "--supplement", 30, "--json"))["strategies"]
    assert "the battery is flat" in strategies["fastest"]["impossible"]
    assert strategies["optimal"]["impossible"] is None
    run(*files, "--supplement", 30, "--report", tmp_path / "run.html")
    assert "but the battery goes flat" in (tmp_path / "run.html").read_text(encoding="utf-8")
    assert "the battery is flat" in refusal(
        "plan", *files, "--supplement", 30, "--winter", "-o", tmp_path / "t"
    )


def test_optimal_driving_that_takes_more_than_capped_says_why(tmp_path):
    # Capped would have to crawl to B, and so is early. Optimal spends that time after B.
    line = write(tmp_path / "line.csv", "position_m,stop,speed_limit_kmh\n0,A,15\n1000,B,60\n3000,C,\n")
    page = tmp_path / "run.html"
    result = json.loads(run(line, TABLES / "tram.toml", "--supplement", 150, "--json", "--report", page))
    _, capped, optimal = (each["indicators"] for each in result["strategies"].values())
    longer = optimal["running_time_s"] - capped["running_time_s"]
    early, dearer = result["notes"]
    assert early.startswith(f"The capped run leaves {longer:.1f} s")
    assert f"{optimal['energy_kwh'] - capped['energy_kwh']:.2f} kWh more than the capped" in dearer
    assert f"auxiliaries take {optimal['auxiliaries_kwh'] - capped['auxiliaries_kwh']:.2f} kWh" in dearer
    assert dearer in page.read_text(encoding="utf-8")
    assert "more energy than capped driving" in page.read_text(encoding="utf-8")


def test_a_slower_run_that_burns_more_in_its_resistors_says_so(tmp_path):
    line = "position_m,stop,speed_limit_kmh,gradient_permille\n0,A,60,14\n3000,B,,\n"
    notes = json.loads(run(write(tmp_path / "line.csv", line), TABLES / "et22.toml", "--json"))["notes"]
    assert notes[0] in run(tmp_path / "line.csv", TABLES / "et22.toml")
    assert "more than the fastest one" in notes[0]
    assert "the starting resistors" in notes[0]


def test_an_ordinary_run_has_no_remarks(express):
    assert not any("run takes" in note or "unused" in note for note in express["notes"])


def test_a_descent_on_a_full_battery_gives_no_range(tmp_path):
    line = "position_m,stop,speed_limit_kmh,gradient_permille\n0,A,60,-25\n3000,B,,\n"
    result = json.loads(run(write(tmp_path / "line.csv", line), TABLES / "battery_railcar.toml", "--json"))
    assert "range_km" not in result["strategies"]["fastest"]["indicators"]
