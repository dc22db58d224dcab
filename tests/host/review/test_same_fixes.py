"""A review's energy and times follow from the fixes alone, whatever the unit advised."""

import pytest

from coastwise.formats.recording.reader import read_recording
from coastwise.review.recording import sentences
from coastwise_hil.bench.trip import Bench
from coastwise_hil.drivers.human import driver_named
from coastwise_hil.plant.sensors import Sensing
from coastwise_hil.trip.conditions import Conditions
from support.files import TABLES, write
from support.logs import LoggedLink, store_in, trips_in, urban
from support.positions import computer
from support.trips import planned


def measured(folder, table, heard, is_off=False):
    """Each run's energy, departure and arrival, from the log of a unit that heard these bytes."""
    link = LoggedLink(table, store_in(folder))
    link.unit.is_off = is_off
    for data in heard:
        link.write(data)
    link.trip_log.close()
    runs = [run for trip in trips_in(folder) for run in trip.runs]
    assert runs and all(run.energy for run in runs)
    return [figure for run in runs for figure in (run.energy, run.departure, run.arrival)]


def test_advice_on_off_silent_or_for_another_timetable_changes_no_figure(tmp_path):
    (trip, table), heard = urban(), []
    link = LoggedLink(table, store_in(tmp_path / "driven"))
    link.write = lambda data, write=link.write: (heard.append(data), write(data))
    conditions = Conditions(rate_hz=1, sensing=Sensing("gnss", noise_m=3, speed_noise=0.15))
    Bench(trip, link, conditions, driver=driver_named("typical")).drive()
    advised = measured(tmp_path / "on", table, heard)
    assert measured(tmp_path / "off", table, heard, is_off=True) == pytest.approx(advised, rel=1e-9)
    silent = urban(trial="silent")[1]
    assert measured(tmp_path / "silent", silent, heard) == pytest.approx(advised, rel=1e-9)
    slower = measured(tmp_path / "slower", urban(supplement_percent=25)[1], heard)
    assert slower[::3] == pytest.approx(advised[::3], rel=0.002)


def test_a_long_run_is_thinned_alike_with_advice_and_without(tmp_path):
    line = write(tmp_path / "line.csv", "position_m,stop,speed_limit_kmh\n0,A,40\n19212,B,\n")
    table = planned(line, TABLES / "tram.toml", running_time_s=2400)[1]
    heard, position = [], 0.0
    for second, speed in enumerate(
        [0, 2, 4, *(6 + abs(step % 40 - 20) / 5 for step in range(2400)), 4, 2, 0]
    ):
        position += speed
        heard.append(computer(8 * 3600 + second, position, speed))
    on, off = (measured(tmp_path / name, table, heard, name == "off") for name in ("on", "off"))
    assert on == pytest.approx(off, rel=1e-9)


def test_a_real_trams_fixes_give_one_energy(tmp_path, shared):
    case = shared / "faults" / "helsinki-tram"
    table = planned(case / "line.csv", TABLES / "tram.toml", timetable=case / "timetable.csv")[1]
    heard = list(sentences(read_recording(case / "recording.csv").fixes))
    on, off = (measured(tmp_path / name, table, heard, name == "off") for name in ("on", "off"))
    assert len(on) == 3 * 17 and on == pytest.approx(off, rel=1e-9)
