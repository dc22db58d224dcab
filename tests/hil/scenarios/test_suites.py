"""`hil --scenario`, as a user or a CI server runs it."""

import json
import os
import subprocess
import sys
from contextlib import ExitStack
from xml.etree import ElementTree

import pytest
from click.testing import CliRunner

from coastwise.cli import coastwise as cli
from coastwise.depot.local_unit import find_micropython
from coastwise.errors import InputError, OperationError
from support.commands import coastwise
from support.files import TABLES
from support.scenarios import scenario_file
from support.terminals import null_modem

NOISY = """sensors = "gnss+odometer"\ndriver = "typical"\nseed = 7
[[corrupt_bytes]]\npercent = 1\n[[gnss_noise]]\nnoise_m = 3\n[[flash_blackout]]
[[silence]]\nfrom_m = 200\nfor_s = 5\n"""
POWER_CUT = "[[power_cut]]\nfrom_m = 500\nfor_s = 4\n"


def hil(*arguments, error=None):
    """Run in this process. Returns the JSON, or with an `error` expected and no JSON, its message."""
    done = CliRunner().invoke(cli, ["hil", *map(str, arguments), "--json"])
    assert type(done.exception) is (error or type(None)), done.exception
    return json.loads(done.stdout) if done.stdout else str(done.exception)


def test_a_failure_stops_no_other_scenario_and_shows_in_every_output(tmp_path):
    folder, junit, page = tmp_path / "suite", tmp_path / "junit.xml", tmp_path / "report.html"
    folder.mkdir()
    stalls = "[weather]\nadhesion = 0.02\nheadwind_kmh = 150"
    scenario_file(folder / "a.toml", f"rate_hz = 1\n{stalls}", vehicle=TABLES / "emu.toml", to=1)
    late = 'title = "<b>Late</b>"\n[[dwell]]\nstop = 0\nextra_s = 60\n[expect]\nmax_late_s = 5'
    scenario_file(folder / "b & c.toml", late, to=1)
    scenario_file(folder / "d.toml", "[expect]\nmax_late_s = 5", to=1)
    outputs = ["--junit", junit, "--report", page, "--json"]
    done = coastwise("hil", "--scenario", folder, "--runtime", "cpython", *outputs, status=1)
    result = json.loads(done.stdout)
    assert [each["result"] for each in result["scenarios"]] == ["error", "failed", "passed"]
    assert not result["ok"] and 45 < result["scenarios"][1]["late_s"] < 60
    assert (
        "a.toml: The train is stuck" in done.stderr and "b & c.toml: Late at the last stop: " in done.stderr
    )
    [suite] = ElementTree.parse(junit).getroot()
    assert [suite.get(count) for count in ("tests", "failures", "errors", "skipped")] == ["3", "1", "1", "0"]
    assert [(case.get("name"), case[0].tag) for case in suite] == [
        ("a", "error"),
        ("b & c", "failure"),
        ("d", "system-out"),
    ]
    text = page.read_text(encoding="utf-8")
    assert (
        "1 of 3" in text and "&lt;b&gt;Late" in text and "<b>Late" not in text and text.count("<figure") == 2
    )


def test_every_file_is_checked_before_any_is_driven(tmp_path):
    scenario_file(tmp_path / "a.toml", to=1)
    scenario_file(tmp_path / "b.toml", "sed = 1")
    scenario_file(tmp_path / "c.toml", "[[silence]]\nfrom_m = 9999", to=1)
    message = hil("--scenario", tmp_path, "--junit", tmp_path / "junit.xml", error=InputError)
    assert "b.toml, line 5" in message and "c.toml, line 6" in message
    assert not (tmp_path / "junit.xml").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "Give LINE and VEHICLE, or else --scenario"),
        (["--scenario", "a.toml", "b.toml"], "write --scenario before each file"),
        (["--scenario", "a.toml", "--dwell", "0"], "--dwell has no effect with --scenario"),
        (["--scenario", "a.toml", "--delay", "1:5"], "--delay has no effect with --scenario"),
        (["--scenario", TABLES / "metro.toml"], "not a scenario"),
        (["--scenario", TABLES / "lines"], "no .toml file"),
        (["--scenario", "a.toml", "--port", "none", "--key", "key"], "together"),
        (["line", "vehicle", "--junit", "out.xml"], "--junit has no effect"),
        (["line", "vehicle", "--baud", "9600"], "--baud has no effect without --port"),
    ],
)
def test_options_that_do_not_go_together_are_refused(arguments, message):
    assert message in hil(*arguments, error=InputError)


@pytest.mark.parametrize("other", ["cpython", "micropython"])
def test_a_run_repeats_exactly_from_its_seed(tmp_path, other):
    if other == "micropython" and not find_micropython():
        pytest.skip("MicroPython is not installed")
    path = scenario_file(tmp_path / "noisy.toml", NOISY + POWER_CUT, to=1)
    first, again = (hil("--scenario", path, "--runtime", runtime) for runtime in ("cpython", other))
    assert first | {"runtime": other} == again
    if other == "cpython":
        reseeded = hil("--scenario", path, "--runtime", other, "--seed", 8)
        assert reseeded["energy_kwh"] != first["energy_kwh"]
        assert reseeded["scenarios"][0]["fingerprint"] != first["scenarios"][0]["fingerprint"]


def test_a_scenario_drives_the_same_trip_as_the_options_do(tmp_path):
    path = scenario_file(tmp_path / "a.toml", "[train]\nmass_percent = 110", to=1)
    common = ["--driver", "typical", "--seed", 3, "--runtime", "cpython"]
    trip = [TABLES / "urban_line.csv", TABLES / "metro.toml", "--to", 1, "--supplement", 15]
    plain = hil(*trip, "--mass-percent", 110, *common)
    assert plain["driver"] == "typical"
    assert plain == hil(*trip, "--mass-percent", 110, *common, "--live", "--pace", 1000)
    assert hil(*trip, *common)["baselines"] == {}  # they are faultless runs, which no person could match
    assert plain.items() <= hil("--scenario", path, *common).items()


def test_a_trip_that_had_no_advice_says_so_and_claims_no_saving(tmp_path):
    path = scenario_file(tmp_path / "a.toml", "[[corrupt_bytes]]\npercent = 100", to=1)
    result = hil("--scenario", path, "--runtime", "cpython", "--report", tmp_path / "a.html")
    assert (result["advised_percent"], result["baselines"]) == (0, {})
    assert "advice for 0 % of the trip" in (tmp_path / "a.html").read_text(encoding="utf-8")


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="there are no pseudo-terminals")
def test_a_board_is_loaded_with_each_table_and_skips_a_power_cut(tmp_path):
    """The board is the firmware on this computer, behind two cables."""
    suite, key, store = tmp_path / "suite", tmp_path / "key", tmp_path / "store"
    suite.mkdir()
    scenario_file(suite / "a.toml", NOISY, to=1)
    scenario_file(suite / "b.toml", NOISY, to=1)
    scenario_file(suite / "c.toml", POWER_CUT, to=1)
    scenario_file(suite / "d.toml", "from = 2\nvalid_from = 2025-05-01\nvalid_until = 2025-05-02", to=1)
    scenario_file(
        suite / "e.toml",
        "[expect]\nmin_advised_percent = 80",
        recording=TABLES / "scenarios" / "recorded_trip.csv",
    )
    for command in (["keygen", "-o", key], ["install", "--store", store, "--key", key, "--name", "Bench"]):
        assert not CliRunner().invoke(cli, ["depot", *map(str, command)]).exception
    with ExitStack() as stack:
        (position, bench), (service, laptop) = (stack.enter_context(null_modem()) for _ in range(2))
        command = ["unit", "--port", position, "--store", str(store), "--service-port", service]
        unit = stack.enter_context(subprocess.Popen([sys.executable, "-m", "coastwise", *command]))
        stack.callback(unit.kill)
        assert "need 3 tables" in hil("--scenario", suite, "--port", bench, error=InputError)
        result = hil("--scenario", suite, "--port", bench, "--service-port", laptop, "--key", key)
        key.unlink()
        CliRunner().invoke(cli, ["depot", "keygen", "-o", str(key)])
        wrong = ["--port", bench, "--service-port", laptop, "--key", key]
        refused = hil("--scenario", suite / "d.toml", *wrong, error=OperationError)
    first, second, cut, dated, recorded = result["scenarios"]
    assert (result["runtime"], result["counts"]["passed"]) == ("board", 4)
    assert first["fingerprint"] == second["fingerprint"]
    assert (cut["result"], cut["message"]) == ("skipped", "The bench cannot cut a board's power.")
    assert abs(dated["late_s"]) < 2 and dated["advice_changes"] >= 4
    assert (recorded["driver"], recorded["result"]) == ("recorded", "passed")
    assert "key is wrong" in refused["scenarios"][0]["message"]
