"""What users stored in each format opens in this release. The files in stored/ are never made again."""

import io
import re
import shutil
from datetime import date

import numpy as np
import pytest

import coastwise as cw
from coastwise.depot.keys import read_key
from coastwise.depot.session import Session
from coastwise.depot.status import read_status
from coastwise.formats.readers import read_line, read_vehicle
from coastwise.formats.recording.reader import read_recordings
from coastwise.model.delays import Delay, Wait
from coastwise_unit.ports.baud_search import BaudSearch
from coastwise_unit.position.antenna import parse_antenna
from coastwise_unit.screen.settings import Settings
from coastwise_unit.store import Store
from coastwise_unit.table import Table
from support.cab import Cab
from support.commands import coastwise, coastwise_json, refusal
from support.depot import NOW, BenchUnit, Cable, sha256
from support.files import ROOT, write
from support.positions import rmc
from support.trips import drive, planned

STORED = ROOT / "tests" / "stored" / "1"
PILOT = STORED.with_name("2") / "pilot"


@pytest.mark.parametrize(("day", "limit_kmh"), [(date(2027, 1, 4), 50), (date(2027, 1, 11), 30)])
def test_stored_inputs_plan_and_a_stored_table_drives(day, limit_kmh):
    files = {name: STORED / f"{name}.csv" for name in ("timetable", "restrictions")}
    trip, _ = planned(STORED / "line.csv", STORED / "vehicle.toml", date=str(day), **files)
    record = drive((trip, (STORED / "table.cwt").read_bytes()))
    assert abs(record.late) < 3 and not record.targets_over_limit
    assert {round(sample.limit * 3.6) for sample in record.samples if 1210 < sample.position < 1290} == {
        limit_kmh
    }
    assert sum(sample.answer.mode == "NONE" for sample in record.samples) < 10


def test_a_stored_table_says_what_made_it():
    contents = coastwise_json("inspect", STORED / "table.cwt")
    assert (contents["valid_from"], contents["valid_until"]) == ("2027-01-04", "2027-01-15")


def test_a_stored_log_is_reviewed_whole(tmp_path):
    result = coastwise_json("review", STORED / "logs", "-o", tmp_path)
    (trip,) = result["trips"]
    assert (trip["unit"], trip["trip"], trip["date"], trip["complete"]) == ("Tram 7", "7", "2027-01-04", True)
    assert len(result["segments"]) == 2


def test_a_stored_trial_keeps_its_days_and_its_logs_and_meter_are_compared(tmp_path):
    trial = STORED.with_name("2")
    assert coastwise_json("inspect", trial / "trial.cwt")["trips"][0]["advised"] == "Tue Thu Fri Sun"
    result = coastwise_json(
        "review", trial / "logs", "--compare", "--meter", STORED / "meter.csv", "-o", tmp_path
    )
    assert result["advised"] == result["unadvised"] == {"days": 3, "trips": 3}
    # The meter has 9 kWh for each advised trip, and 10 for each other.
    assert result["as_driven_saving_percent"] == pytest.approx(10)


def test_stored_curves_are_allocated():
    # A's first ten seconds save 0.6 MJ each, and B's fifteen 0.67.
    result = coastwise_json("allocate", STORED / "curves.csv", "--running-time", 130)
    assert [segment["time_s"] for segment in result["segments"]] == pytest.approx([65, 65])
    assert result["energy_kwh"] == pytest.approx((27 + 10) / 3.6)


def test_a_stored_study_runs_on_a_stored_supply():
    as_it_is, lifted = coastwise_json("study", STORED / "study.toml")["scenarios"]
    assert 500 < as_it_is["trains"][0]["lowest_voltage_v"] < 820
    assert lifted["trains"][0]["time_saved_s"] > 100 / (30 / 3.6) - 100 / (50 / 3.6)


@pytest.mark.parametrize(
    ("name", "checks"), [("scenario", 3), ("scenario_orders", 4), ("scenario_recording", 3)]
)
def test_a_stored_scenario_passes(name, checks):
    result = coastwise_json("hil", "--scenario", STORED / f"{name}.toml", "--runtime", "cpython")
    assert [check["ok"] for check in result["scenarios"][0]["checks"]] == [True] * checks


def test_a_stored_table_keeps_its_blocks_and_its_trips_names_for_the_screen():
    data = (STORED / "blocks.cwt").read_bytes()
    table = Table(io.BytesIO(data))
    assert [table.text(table.optional(b"TRNM", trip)) for trip in range(3)] == [b"So 1", b"So 2", b"So 3"]
    cab = Cab(data)
    fixes = [(0, 0, 0), (45, 450, 12), (46, 462, 12), *((second, 900, 0) for second in range(90, 611))]
    modes = {second: cab.ask(8 * 3600 + second, *place).mode for second, *place in fixes}
    # Another block's trip is due out at 08:05, and this one's next at 08:10.
    assert (modes[310], modes[610]) == ("WAIT", "POWER")


def test_a_stored_config_is_kept_by_a_new_build(tmp_path):
    shutil.copy(STORED / "config.toml", tmp_path)
    coastwise("firmware", "-o", tmp_path)
    assert (tmp_path / "config.toml").read_bytes() == (STORED / "config.toml").read_bytes()


@pytest.fixture
def store(tmp_path):
    return Store(str(shutil.copytree(STORED / "unit", tmp_path / "unit")))


def test_a_stored_key_opens_a_stored_unit(store):
    session = Session(Cable(BenchUnit(store)), read_key(STORED / "fleet.key"))
    status = read_status(session, NOW)
    assert session.name == "Tram 7"
    assert status.active.sha256 == sha256((STORED / "unit" / "table.cwt").read_bytes())
    assert status.faults == [(1, "watchdog: the unit hung")]


def test_stored_live_limits_bind(store):
    store.save("limits", (STORED / "limits").read_bytes())
    cab = Cab((STORED / "table.cwt").read_bytes(), store)
    cab.tell("PCWT,20270104,7,")
    assert cab.settled(7 * 3600 + 60, 50, 3).target_kmh == 15


def test_a_stored_end_of_advice_binds(store):
    store.save("limits", (STORED / "limits-ending").read_bytes())
    cab = Cab((STORED / "table.cwt").read_bytes(), store)
    cab.tell("PCWT,20270104,7,")
    assert cab.settled(7 * 3600 + 60, 50, 3).is_advice
    assert not cab.settled(7 * 3600 + 90, 250, 3).is_advice and cab.unit.advice.reason == "route changed"


def test_a_stored_antenna_and_baud_rate_are_read(store):
    antenna = parse_antenna((STORED / "antenna").read_bytes())
    store.save("baud", (STORED / "baud").read_bytes())
    assert (antenna.setback, antenna.leads, BaudSearch(store).baud) == (450, "always", 9600)


def test_a_stored_unit_keeps_the_drivers_settings(store):
    settings = Settings(store, "en")
    assert (settings.light, settings.is_muted, settings.language) == (2, True, "pl")


@pytest.mark.parametrize(("version", "mode"), [(1, "WAIT"), (2, "NONE")])
def test_a_stored_unit_finds_itself_by_gnss_and_keeps_its_trip(store, version, mode):
    """Two trips fit. The stored one leaves at 08:02, and the other is already due."""
    store.save("trip", bytes([version]) + store.load("trip")[1:])
    fixes = [rmc(8 * 3600 + 60 + second, 20 + 50j, 0) for second in range(5)]
    assert BenchUnit(store).hear(*fixes) == mode


@pytest.mark.parametrize(
    ("name", "command"),
    [
        *((f"{name}.csv", "check") for name in ("line", "timetable", "restrictions", "curves")),
        *((f"{name}.toml", "check") for name in ("vehicle", "supply", "study")),
        ("scenario.toml", "hil --scenario"),
    ],
)
def test_an_input_of_a_later_version_is_refused(tmp_path, name, command):
    later = 3 if name in ("line.csv", "timetable.csv") else 2
    text = re.sub(r"(version\W+)1", rf"\g<1>{later}", (STORED / name).read_text(encoding="utf-8"), count=1)
    done = coastwise(*command.split(), write(tmp_path / name, text), status=2)
    assert f"version {later} is newer than this Coastwise" in done.stdout + done.stderr


def test_a_config_or_a_key_of_a_later_version_is_refused(tmp_path):
    write(tmp_path / "config.toml", "version = 2\nnew_setting = 1\n")
    assert "version 2 is newer than this Coastwise" in refusal("firmware", "-o", tmp_path)
    key = write(tmp_path / "fleet.key", (STORED / "fleet.key").read_text().replace("key 1", "key 2"))
    assert "format 2" in refusal("depot", "install", "--store", tmp_path, "--key", key, "--name", "Tram 7")


def test_a_stored_route_in_its_own_metres_plans_and_its_table_drives():
    folder = STORED.with_name("2")
    trip, _ = planned(
        folder / "routes_line.csv", STORED / "vehicle.toml", timetable=folder / "routes_timetable.csv"
    )
    record = drive((trip, (folder / "routes.cwt").read_bytes()))
    assert abs(record.late) < 3 and not record.targets_over_limit
    assert {round(sample.limit * 3.6) for sample in record.samples if -240 < sample.position < -160} == {30}


def test_the_stored_files_of_a_pilot_open_whole():
    line, vehicle = read_line(PILOT / "line.csv"), read_vehicle(PILOT / "vehicle.toml")
    assert line.guessed.at([700, 1000]).tolist() == [0, 1]
    assert line.gradient_errors.at([700, 1000]).tolist() == [0.0015, np.inf]
    assert [line.limits_for(way).at(700) * 3.6 for way in (1, -1)] == pytest.approx([60, 40])
    # At rest, the formula gives 150 N an axle and 6.5 N a tonne. It is scaled to 80 %.
    assert vehicle.resistance(np.zeros(1)) == pytest.approx(0.8 * (150 * 6 + 6.5 * 48.4))
    assert vehicle.acceleration_limit == 0.95
    waits = cw.read_delays(PILOT / "waits.csv", PILOT / "line.csv")._model.waits
    assert waits == (Wait(1500, 1, Delay(0.25, 12)),)
    fix = read_recordings(PILOT / "recording.csv")["7"].fixes[0]
    assert (fix.time % 86400, fix.speed, fix.height, fix.meter) == (28800.5, 10, 212.4, 1520.25 * 3.6e6)


@pytest.mark.parametrize(
    ("trip", "day", "position", "limit_kmh"),
    [("out", 4, 1250, 50), ("out", 11, 1250, 30), ("back", 11, 1250, 50), ("back", 11, 700, 40)],
)
def test_a_stored_balanced_table_keeps_a_timed_restriction_and_the_limits_of_the_way_back(
    trip, day, position, limit_kmh
):
    files = {name: PILOT / f"{name}.csv" for name in ("timetable", "restrictions")}
    plan, _ = planned(
        PILOT / "line.csv", PILOT / "vehicle.toml", trip=trip, date=f"2027-01-{day:02}", **files
    )
    record = drive((plan, (PILOT / "table.cwt").read_bytes()))
    near = [sample for sample in record.samples if abs(abs(sample.position) - position) < 40]
    assert {round(sample.limit * 3.6) for sample in near} == {limit_kmh}
    # It keeps a few seconds in hand for a wait that does not come.
    assert -10 < record.late < 3 and not record.targets_over_limit
    assert sum(sample.answer.mode == "NONE" for sample in record.samples) < 10


def test_stored_tables_keep_their_optional_sections():
    balanced = coastwise_json("inspect", PILOT / "table.cwt")
    assert {"AIMS", "DEAD", "LEAS"} <= set(balanced["section_bytes"])
    assert balanced["guessed_limits"] == ["50 km/h from 900 to 1700 m"]
    loop = coastwise_json("inspect", PILOT.with_name("loop.cwt"))
    assert {"TURN", "SAME"} <= set(loop["section_bytes"])
    assert (loop["speed_unit"], loop["stops"][0]["screen_name"]) == ("mph", "Tokyo")
    line = read_line(PILOT.with_name("loop_line.csv"))
    assert line.speed_unit == "mph" and line.gradients.at(150) == pytest.approx(0.01)
