import math
import re

import pytest

from coastwise.formats.readers import read_line, read_vehicle
from coastwise.formats.timetable.reader import read_timetable
from coastwise.parsing.text import read_text
from coastwise.planning.service import plan_timetable
from coastwise.studies.battery import driving
from support.files import TABLES, write
from support.studies import IDEAL, example, results

LINE = "position_m,stop,speed_limit_kmh\n0,A,72\n2000,B,\n"
# At 1 m/s², 2 km in 210 s take a speed of 10 m/s: 100 t at 50 J/kg.
TRIP_KWH = 5 / 3.6
TIMETABLE = """trip,stop,arrival,departure
1,A,,08:00:00
1,B,08:03:30,
2,B,,08:10:30
2,A,08:14:00,
3,A,,08:21:00
3,B,08:24:30,
"""
DUTY = 'kind = "battery"\nvehicle = "car.toml"\n[duty]\nline = "line.csv"\ntimetable = "times.csv"\n'


def duty(folder, battery, keys="", vehicle=IDEAL):
    car = f"{vehicle}[battery]\n{battery}"
    found = results(folder, DUTY + keys, line_csv=LINE, times_csv=TIMETABLE, car_toml=car)
    return {(case["season"], case["driving"]): case for case in found["duty"]["cases"]}


def test_charge_falls_by_the_energy_used_and_further_in_winter(tmp_path):
    cases = duty(tmp_path, "mass_t = 1\ncapacity_kwh = 20\nwinter_percent = 50", "winter_heating_kw = 6")
    summer, winter = cases["summer", "optimal"], cases["winter", "capped"]
    assert summer["lowest_percent"] == pytest.approx(100 - 100 * 3 * TRIP_KWH / 20, abs=0.02)
    assert summer["range_km"] == pytest.approx(2 * 0.8 * 20 / TRIP_KWH, rel=1e-3)
    heating_kwh = 6 * 24.5 / 60
    assert winter["lowest_percent"] == pytest.approx(100 - 100 * (3 * TRIP_KWH + heating_kwh) / 10, abs=0.05)


def test_a_charger_works_for_the_stand_less_connecting_and_stops_at_full(tmp_path):
    keys = 'charger_kw = {}\nconnecting_s = 60\ncharge_at = "B"'
    slow, fast = (
        duty(tmp_path, "mass_t = 1\ncapacity_kwh = 20", keys.format(power))["summer", "capped"]
        for power in (10, 500)
    )
    assert [trip["charging_s"] for trip in slow["trips"]] == pytest.approx([0, 360, 0], abs=0.01)
    assert slow["charged_kwh"] == pytest.approx(1, rel=1e-3)
    assert slow["lowest_percent"] - slow["lowest_without_charging_percent"] == pytest.approx(5, abs=0.01)
    assert fast["trips"][1]["start_percent"] == 100


def test_regeneration_gives_back_its_share_of_braking(tmp_path):
    vehicle = (
        IDEAL
        + "[electric_brake]\nforce_kn = 100\nefficiency_percent = 50\n[comfort]\ndeceleration_mps2 = 1\n"
    )
    case = duty(tmp_path, "mass_t = 1\ncapacity_kwh = 20", vehicle=vehicle)["summer", "capped"]
    assert case["regenerated_kwh"] == pytest.approx(1.5 * TRIP_KWH, rel=1e-3)
    # The lowest charge comes before the third stop's braking.
    assert case["lowest_percent"] == pytest.approx(100 - 100 * 2 * TRIP_KWH / 20, abs=0.02)
    assert case["lowest_without_regeneration_percent"] == pytest.approx(
        100 - 100 * 3 * TRIP_KWH / 20, abs=0.02
    )


def test_a_flat_battery_says_where_and_the_smallest_one_carries_its_own_weight(tmp_path):
    cases = duty(tmp_path, "mass_t = 10\ncapacity_kwh = 3.5")
    # 3.5 kWh last two trips, and then 26 m of the third start, to within a step.
    where = r'at (2[6-9]|3[0-2]) m \(A to B\): the battery is flat at 08:21:0[78], on trip "3"'
    assert re.search(where, cases["summer", "optimal"]["impossible"])

    def is_enough(capacity_kwh):
        mass_t = 90 + capacity_kwh / 0.35
        acceleration = 100 / mass_t
        speed = (210 - math.sqrt(210**2 - 4 * 2000 / acceleration)) * acceleration / 2
        return 3 * mass_t * speed**2 / 2 / 3600 <= 0.8 * capacity_kwh

    for case in cases.values():
        smallest = case["smallest_battery"]["capacity_kwh"]
        assert is_enough(smallest)
        assert not is_enough(smallest / 1.011)
        assert smallest > 1.05 * 3 * TRIP_KWH / 0.8


def test_a_battery_too_weak_for_the_timetable_is_sized_by_its_power(tmp_path):
    case = duty(tmp_path, "mass_t = 1\ncapacity_kwh = 100\npower_kw = 40")["summer", "optimal"]
    assert "A to B needs" in case["impossible"]
    assert case["smallest_battery"]["set_by"] == "its power"
    assert case["smallest_battery"]["capacity_kwh"] > 100


def test_cells_too_heavy_for_the_duty_leave_no_smallest_battery(tmp_path):
    case = duty(tmp_path, "mass_t = 80\ncapacity_kwh = 3")["summer", "optimal"]
    assert "too heavy" in case["smallest_battery"]["impossible"]


def test_heating_that_takes_all_the_batterys_power_is_named(tmp_path):
    cases = duty(tmp_path, "mass_t = 1\ncapacity_kwh = 900\npower_kw = 900", "winter_heating_kw = 900")
    assert cases["summer", "optimal"]["keeps_reserve"]
    assert "nothing for traction" in cases["winter", "optimal"]["impossible"]


def test_capped_driving_is_the_planners_own_baseline(tmp_path):
    line = read_line(TABLES / "lines" / "branch_25km.csv")
    vehicle = read_vehicle(TABLES / "battery_railcar.toml")
    times = "stop,arrival,departure,timing,position_m\nMillbrook,,08:00,,\nPost,08:03,,pass,2000\n"
    times += "Ash Green,,,,\nBirch Vale,08:11,,,\n"
    trips = read_timetable(read_text(write(tmp_path / "times.csv", times)), line)
    (ours,) = driving.capped(line, vehicle, trips)
    planned = plan_timetable(line, vehicle, trips).trips[0].capped_runs
    assert [run.balance.net for run in ours] == pytest.approx([run.balance.net for run in planned], rel=1e-4)


@pytest.mark.xdist_group("studies")
def test_advice_adds_range_and_needs_a_smaller_battery():
    found = example("battery").json()["duty"]
    *_, advised, capped = found["cases"]
    assert found["advice"][-1]["added_km"] == pytest.approx(advised["range_km"] - capped["range_km"])
    assert advised["range_km"] > capped["range_km"]
    assert advised["smallest_battery"]["mass_t"] < capped["smallest_battery"]["mass_t"]


def test_a_charger_that_is_never_used_has_a_note(tmp_path):
    car = f"{IDEAL}[battery]\nmass_t = 1\ncapacity_kwh = 20"
    text = DUTY + "trips = [1]\ncharger_kw = 50"
    found = results(tmp_path, text, line_csv=LINE, times_csv=TIMETABLE, car_toml=car)
    assert "No charger is used" in found["notes"][0]
