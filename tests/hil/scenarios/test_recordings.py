"""Scenarios that play a recording. The truth is what the unit said when the trip was driven."""

from dataclasses import replace

import pytest

from coastwise.depot.local_unit import find_micropython
from coastwise.errors import InputError
from coastwise.examples import example
from coastwise_hil.bench.day import Day
from coastwise_hil.bench.playback import play
from coastwise_hil.bench.trip import Bench
from coastwise_hil.launch import Setup
from coastwise_hil.links.direct import InstalledLink
from coastwise_hil.plant.sensors import Sensing
from coastwise_hil.scenarios import suite
from coastwise_hil.scenarios.checks import judge
from coastwise_hil.scenarios.reader import read_suite
from coastwise_hil.trip.conditions import Conditions
from support.commands import coastwise_json
from support.files import TABLES, write
from support.scenarios import scenario_file
from support.trips import planned

SHIPPED = example("scenarios") / "recorded_trip.toml"
RECORDING = SHIPPED.with_suffix(".csv")


def played(path):
    """The scenario's checks by key, and the trip."""
    [scenario] = read_suite([path])
    link = InstalledLink(scenario.table, {})
    day = Day([play(scenario.trip, scenario.recording, link)], link.logs())
    link.close()
    return {check.key: check for check in judge(scenario, day)}, day.records[0]


def test_the_shipped_recording_passes_with_a_page_and_no_figure_of_a_simulation(tmp_path):
    page, junit = tmp_path / "page.html", tmp_path / "junit.xml"
    result = coastwise_json(
        "hil", "--scenario", SHIPPED, "--runtime", "cpython", "--report", page, "--junit", junit
    )
    [outcome] = result["scenarios"]
    assert (outcome["result"], outcome["driver"], outcome["energy_kwh"]) == ("passed", "recorded", None)
    assert "<svg" in page.read_text(encoding="utf-8") and "Time with advice" in junit.read_text(
        encoding="utf-8"
    )


def test_nmea_and_a_units_log_get_the_advice_that_the_train_got(tmp_path):
    trip, table = planned(
        TABLES / "urban_line.csv", TABLES / "metro.toml", supplement_percent=15, to="Foundry"
    )
    link, heard = InstalledLink(table, {}), bytearray()
    link.write = lambda data, write=link.write: (heard.extend(data), write(data))
    link.wait_until_up = lambda _: None
    driven = Bench(trip, link, Conditions(rate_hz=1, sensing=Sensing("gnss"))).drive()
    (tmp_path / "trip.nmea").write_bytes(heard)
    (tmp_path / "trip.cwl").write_bytes(b"".join(link.logs().values()))
    link.close()
    said = {round(sample.time): sample.answer for sample in driven.samples}
    _, record = played(scenario_file(tmp_path / "a.toml", recording="trip.nmea"))
    assert [sample.answer for sample in record.samples] == [said[each.time] for each in record.samples]
    assert record.arrivals == pytest.approx(driven.arrivals, abs=1.5)
    _, record = played(scenario_file(tmp_path / "a.toml", recording="trip.cwl"))
    same = [sample.answer.mode == said[round(sample.time)].mode for sample in record.samples]
    assert sum(same) > 0.9 * len(said)


def test_an_expectation_that_a_recording_does_not_meet_fails(tmp_path):
    text = "[expect]\nmin_advised_percent = 95\n[[expect_no_advice]]\nfrom_stop = 1\nfor_s = 10\n"
    text += "[[expect_target]]\nto_m = 300\nmax_kmh = 20"
    checks, _ = played(scenario_file(tmp_path / "a.toml", text, recording=RECORDING))
    assert [key for key, check in checks.items() if check.holds] == ["targets_over_limit"]
    assert checks["expect_no_advice"].measured == 10


def test_a_table_with_higher_limits_than_the_lines_is_caught(tmp_path):
    slow = write(tmp_path / "slow.csv", "from_m,to_m,speed_limit_kmh\n100,400,20\n")
    [scenario] = read_suite([scenario_file(tmp_path / "a.toml", recording=RECORDING, restrictions=slow)])
    outcome = suite.run(replace(scenario, table=read_suite([SHIPPED])[0].table), Setup("cpython"))
    assert outcome.result == "failed" and "Targets above the limit" in outcome.message


@pytest.mark.skipif(not find_micropython(), reason="MicroPython is not installed")
def test_micropython_plays_it_as_cpython_does():
    [scenario] = read_suite([SHIPPED])
    first, second = (suite.run(scenario, Setup(runtime)) for runtime in ("cpython", "micropython"))
    assert second.result == "passed" and first.fingerprint == second.fingerprint


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("driver = 'typical'", "driver has no effect on a recording"),
        ("[[tunnel]]\nfrom_m = 10", "tunnel has no effect on a recording"),
        ("[expect]\nmax_energy_kwh = 10", "a recording cannot show max_energy_kwh"),
    ],
)
def test_what_only_a_simulation_can_do_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_suite([scenario_file(tmp_path / "a.toml", text, recording=RECORDING)])


def test_a_real_tram_finds_its_trip_among_others_and_its_lateness_at_a_stand_is_steady(tmp_path, shared):
    case = shared / "faults" / "helsinki-tram"
    files = {"line": "line.csv", "timetable": "every-450-s.csv", "recording": "recording.csv"}
    text = "".join(f"{key} = '{case / name}'\n" for key, name in files.items())
    text += f"vehicle = '{TABLES / 'tram.toml'}'\ntrip = 'T2'\nno_trip_sentence = true\n"
    checks, record = played(
        write(tmp_path / "a.toml", text + "[expect]\nmax_wrong_trips = 0\nmin_advised_percent = 90")
    )
    assert [str(check) for check in checks.values() if not check.holds] == []
    stand = [each.answer.late for each in record.samples if 0 <= each.time - (3 * 3600 + 51 * 60 + 40) < 6]
    known = [late for late in stand if late is not None]
    assert known and max(known) - min(known) <= 2
