"""Trips of a real service, driven on the bench."""

import io
from datetime import date

import numpy as np
import pytest

import coastwise as cw
from coastwise_hil.plant.sensors import Sensing
from coastwise_unit.table import Table
from support.commands import coastwise_json
from support.files import TABLES, write
from support.trips import drive, planned

LINE, METRO = TABLES / "urban_line.csv", TABLES / "metro.toml"


@pytest.fixture(scope="module")
def wkd(shared, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wkd")
    files = coastwise_json("import", "gtfs", shared / "data" / "gtfs" / "wkd-2023-12", "-o", folder)
    # The feed marks no timepoints, so without a tolerance each of its whole minutes would bind.
    timing = {"timetable": folder / files["timetable"], "tolerance_s": 60}
    plan = cw.plan(folder / files["line"], TABLES / "emu.toml", **timing)
    return plan._service, cw.build_table(plan)


@pytest.mark.xdist_group("wkd")
def test_the_whole_wkd_timetable_fits_a_pico_with_three_loads(wkd, shared):
    plan, table = wkd
    rows = (shared / "data" / "gtfs" / "wkd-2023-12" / "trips.txt").read_text(encoding="utf-8").splitlines()
    assert {row.split(",")[2] for row in rows[1:]} <= set(plan.trip_names)
    assert len(table) <= 256 * 1024 and Table(io.BytesIO(table)).cases >= 3


@pytest.mark.xdist_group("wkd")
@pytest.mark.parametrize(("route", "direction", "day"), [(0, 1, date(2024, 1, 9)), (1, -1, date(2024, 7, 9))])
def test_a_wkd_trip_past_midnight_is_driven_from_nmea_alone(wkd, route, direction, day):
    plan, table = wkd
    running = [each for each in plan.trips if day in each.trip.days]
    last = max(
        (each.trip for each in running if (each.trip.route, each.trip.direction) == (route, direction)),
        key=lambda trip: trip.arrival,
    )
    assert last.arrival + last.utc_offset > 24 * 3600
    record = drive(
        (plan.trip_named(last.name, day), table), sensing=Sensing("gnss"), names_trip=False, rate_hz=1
    )
    assert abs(record.late) < 5 and not record.targets_over_limit
    assert np.mean([sample.answer.mode != "NONE" for sample in record.samples]) > 0.99
    for call, left in zip(last.calls, record.departures, strict=False):
        assert left >= call.earliest_departure


@pytest.mark.parametrize(
    ("times", "passed", "end"), [("8:01:42,", 102, "8:03:58"), (",8:02:20", 140, "8:04:30")]
)
def test_a_passing_point_binds_the_advice(tmp_path, times, passed, end):
    line = write(tmp_path / "line.csv", "position_m,stop,speed_limit_kmh\n0,Ash,80\n4000,Birch,\n")
    rows = f"stop,arrival,departure,timing,position_m\nAsh,,8:00\nJunction,{times},pass,1900\nBirch,{end},\n"
    record = drive(planned(line, METRO, timetable=write(tmp_path / "times.csv", rows)))
    positions, clock = zip(*((sample.position, sample.time) for sample in record.samples), strict=True)
    assert np.interp(1900, positions, clock) - 8 * 3600 == pytest.approx(passed, abs=2)
    assert abs(record.late) < 2


def test_recovering_at_once_is_on_time_sooner_and_costs_more():
    def held(recovery):
        record = drive(planned(LINE, METRO, to="8", supplement_percent=15, recovery=recovery), delays={1: 25})
        return np.array(record.arrivals) - record.plan.arrivals[1:], record.energy

    (gentle_late, gentle_energy), (brisk_late, brisk_energy) = held("least-energy"), held("soonest")
    assert brisk_late[4] < 2 < 8 < gentle_late[4]
    assert abs(gentle_late[-1]) < 2 and abs(brisk_late[-1]) < 2
    assert gentle_energy < 0.99 * brisk_energy


def test_a_line_whose_posts_count_down_is_driven_in_its_own_metres(tmp_path):
    line = write(
        tmp_path / "line.csv", "position_km,stop,speed_limit_kmh\n12.5,Ash,60\n11.9,,40\n11.2,Birch,\n"
    )
    record = drive(planned(line, METRO, supplement_percent=10))
    posts = [sample.answer.position for sample in record.samples]
    assert (posts[0], posts[-1]) == pytest.approx((12_500, 11_200), abs=1)
    assert abs(record.late) < 2 and not record.targets_over_limit
