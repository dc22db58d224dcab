"""What can be fitted is, what cannot is left, and the file keeps the rest."""

from dataclasses import replace

import numpy as np
import pytest

from coastwise.formats.readers import read_line, read_vehicle, vehicle_in
from coastwise.formats.vehicle.writer import changed_vehicle_toml
from coastwise.model.steps import Steps
from coastwise.model.vehicle import Effort
from coastwise.parsing.text import read_text
from coastwise.pilot.calibration import calibrate
from coastwise.pilot.matching import on_line
from coastwise.pilot.passes import read_sample
from support.files import SHARED, TABLES, write
from support.recordings import LINE, VEHICLE, both_ways, record

pytestmark = pytest.mark.xdist_group("pilot")
TRUE, TRAIN = read_line(LINE), read_vehicle(VEHICLE)
SPEEDS = np.linspace(0, 30, 16)


def calibrated(folder, trips, vehicle, line=TRUE, **options):
    return calibrate(line, vehicle, on_line(line, read_sample([record(folder, trips, 10, **options)])))


@pytest.mark.parametrize("is_level", [False, True])
def test_a_driver_who_never_coasts_and_no_meter_leave_resistance_and_efficiency(tmp_path, is_level):
    path = LINE
    if is_level:
        path = write(
            tmp_path / "level.csv", "position_m,stop,speed_limit_kmh,gradient_permille\n0,A,90,0\n5000,B,,"
        )
    given = replace(TRAIN.with_resistance_times(1.3), traction_efficiency=0.7)
    found = calibrated(
        tmp_path / "passes", both_ways("unadvised", path), given, read_line(path), without=["meter_kwh"]
    )
    assert (found.after.davis, found.after.traction_efficiency) == (given.davis, 0.7)
    assert all(each.reason and not each.value for each in found.figures[3:])


def test_resistance_and_efficiency_are_not_fitted_on_unknown_gradients(tmp_path):
    line = replace(TRUE, gradients=Steps.of([]), gradient_errors=Steps.of([], np.inf))
    found = calibrated(tmp_path, both_ways("ideal"), TRAIN, line)
    assert found.after.davis == TRAIN.davis
    assert all("known gradients" in each.reason for each in found.figures[3:])


@pytest.mark.parametrize(
    "changes",
    [
        {"acceleration_limit": 1.4, "deceleration_limit": 1.2, "traction_efficiency": 0.7},
        {"acceleration_limit": 0.7, "deceleration_limit": 0.55, "regeneration_efficiency": 0.2},
        {"traction": Effort(80e3, 1e6)},
        {"traction": Effort(table=((0, 105e3), (9, 105e3), *((v, 1e6 / v) for v in range(10, 35))))},
    ],
)
def test_a_wrong_vehicle_comes_to_drive_as_the_true_one(tmp_path, changes):
    after = calibrated(tmp_path, both_ways("ideal"), replace(TRAIN, **changes)).after

    def starting(vehicle):
        rates = (vehicle.tractive_force(SPEEDS) - vehicle.resistance(SPEEDS)) / vehicle.inertia
        return rates.clip(max=vehicle.acceleration_limit)

    assert starting(after) == pytest.approx(starting(TRAIN), rel=0.05)
    assert after.deceleration_limit == pytest.approx(0.8, rel=0.03)
    assert (after.traction_efficiency, after.regeneration_efficiency) == pytest.approx((0.86, 0.6), abs=0.025)


OTHER_FORMATS = [
    *sorted(SHARED.glob("data/**/CN_Beijing_Subway.json")),
    *sorted(SHARED.glob("data/**/local.yaml")),
]


@pytest.mark.parametrize(
    "path", [*sorted(TABLES.glob("[!s]*.toml")), *OTHER_FORMATS], ids=lambda path: path.name
)
def test_a_changed_vehicle_of_any_kind_reads_back_as_it_was_fitted(tmp_path, path):
    before = vehicle_in(file := read_text(path))
    after = replace(
        before.with_resistance_times(0.7), traction=before.traction.scaled(0.9), acceleration_limit=0.4
    )
    (tmp_path / "fitted.toml").write_bytes(changed_vehicle_toml(file, before, after, "fitted"))
    read = read_vehicle(tmp_path / "fitted.toml")
    for force in ("resistance", "tractive_force", "electric_force"):
        assert getattr(read, force)(SPEEDS) == pytest.approx(getattr(after, force)(SPEEDS), rel=1e-3)
    assert (read.inertia, read.acceleration_limit) == pytest.approx((before.inertia, 0.4), rel=1e-4)
