"""`hil --broker`: a scenario's orders, played by a control centre over a real broker."""

import re

import pytest

from support.broker import Mosquitto
from support.commands import coastwise
from support.files import ROOT, TABLES, write


@pytest.mark.parametrize(
    ("scenario", "order"),
    [
        ("retimed", "New times of trip 1 at 11900 m: by "),
        ("warned_of_a_red_signal", "not before"),
    ],
)
def test_a_scenario_passes_with_its_orders_sent_as_sfera(tmp_path, scenario, order):
    with Mosquitto(tmp_path) as broker:
        path, settings = TABLES / "scenarios" / f"{scenario}.toml", broker.settings(tmp_path)
        done = coastwise("hil", "--scenario", path, "--broker", settings, "--runtime", "cpython")
    assert "Read the journey, version 2." in done.stderr and order in done.stderr


def test_the_guides_commands_play_a_control_centre(tmp_path):
    guide = (ROOT / "docs/guides/connect.md").read_text(encoding="utf-8")
    play, check = (
        re.search(f"(?m)^coastwise (.*{end})$", guide)[1].split() for end in ("--broker .*", "--check")
    )
    coastwise("init", tmp_path)
    with Mosquitto(tmp_path) as broker:
        for name, text in re.findall(r"(?s)```toml (\S+)\n(.*?)```", guide):
            write(tmp_path / name, text.replace("1883", str(broker.port)))
        assert "Limit SFERA-1: 30 km/h from 2500 m to 2700 m." in coastwise(*play, cwd=tmp_path).stderr
        assert "Logged in" in coastwise(*check, cwd=tmp_path).stdout


def test_a_broker_that_is_not_there_is_named(tmp_path):
    broker = Mosquitto(tmp_path)
    arguments = "--scenario", TABLES / "scenarios" / "retimed.toml", "--broker", broker.settings(tmp_path)
    assert (
        f"127.0.0.1:{broker.port}: the broker cannot be reached"
        in coastwise("hil", *arguments, status=1).stderr
    )


def test_a_report_does_not_overwrite_the_settings(tmp_path):
    settings = Mosquitto(tmp_path).settings(tmp_path)
    arguments = "--scenario", TABLES / "scenarios" / "retimed.toml", "--broker", settings
    assert "already uses that file" in coastwise("hil", *arguments, "--report", settings, status=2).stderr
