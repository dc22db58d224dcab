"""Supply, adhesion, fuel, batteries, resistors and heat, against closed forms."""

import math
from dataclasses import replace

import numpy as np
import pytest

from coastwise.errors import InputError
from coastwise.model.consist import locomotive_of, with_locomotives, with_trailing_mass
from coastwise.model.curve_drag import curve_resistance
from coastwise.model.motors import Heating, Motors, Resistors
from coastwise.model.sources import Battery, Diesel
from coastwise.model.state import State
from coastwise.model.steps import Steps
from coastwise.model.vehicle import Effort
from coastwise.optimiser.duty_cycle import DutyCycle
from coastwise.optimiser.effective import traction_caps
from coastwise.optimiser.indicators import indicators
from coastwise.optimiser.segment import lay_out
from coastwise.optimiser.strategies import capped, fastest, optimal
from coastwise.planning.allowance import Allowance
from coastwise.planning.side_by_side import drive_by_each_strategy
from support.library import SUPPLY, WEAK_SUPPLY, heated, train
from support.models import COMMUTER, IDEAL, line, made_segment

KWH = 3.6e6
AT_100 = np.array([100 / 3.6])
# 100 kN is twice its continuous force, and it starts in 20 s.
MOTORED = replace(
    IDEAL, motors=Motors(1e6, 20, 300, Heating(rise=100, time_constant=600, ambient=20, start=20))
)


@pytest.mark.parametrize(
    ("name", "newtons"),
    [
        ("ep08", (600 + 24 * 80 + 3500) + (4800 + 21.5 * 360 + 10 * 10.5 * 100)),
        ("et22", (900 + 24 * 120 + 3500) + (15_000 + 21.5 * 1600 + 8 * 27.5 * 100)),
        ("emu", 2400 + 21.5 * (101.5 + 17.5) + 10 * 8.7 * 100),
    ],
)
def test_the_polish_formulas_at_100_kmh(name, newtons):
    assert train(name).resistance(AT_100) == pytest.approx(newtons)


def test_a_train_comes_apart_and_goes_together_again():
    whole = train("ep08")
    assert (whole.mass, whole.trailing_mass, whole.length) == pytest.approx((440e3, 360e3, 211.915))
    assert whole.inertia == pytest.approx(80e3 * 1.14 + 360e3 * 1.04)
    assert locomotive_of(whole).resistance(AT_100) == pytest.approx(6020)
    longer = with_locomotives(with_trailing_mass(whole, 720e3), 2)
    assert longer.resistance(AT_100) == pytest.approx(2 * 6020 + 9600 + 21.5 * 720 + 10 * 18.5 * 100)
    assert longer.tractive_force(AT_100) == pytest.approx(2 * 81e3)


@pytest.mark.parametrize(
    ("formula", "radius", "per_mille"),
    [("polish", 720, 1), ("roeckl", 705, 1), ("roeckl", 280, 2), ("ttobench", 530, 1), ("polish", 20, 43.75)],
)
def test_the_chosen_curve_formula_resists_the_run(formula, radius, per_mille):
    curved = replace(line([0, 1000], [(0, 36)]), curvatures=Steps.of([(0, 1 / radius)]))
    run = fastest(lay_out(curved, replace(IDEAL, curve_formula=formula), [0, 1])[0])
    assert run.balance.resistance == pytest.approx(100 * 9.81 * per_mille * 1000)
    assert curve_resistance(np.zeros(1), formula) == 0


def test_a_vehicle_that_names_no_curve_formula_has_roeckls():
    curved = replace(line([0, 1000], [(0, 36)]), curvatures=Steps.of([(0, 1 / 705)]))
    run = fastest(lay_out(curved, IDEAL, [0, 1])[0])
    assert run.balance.resistance == pytest.approx(100 * 9.81 * 650 / (705 - 55) * 1000)


@pytest.mark.parametrize(("rail", "at_rest"), [("dry", 0.33), ("average", 0.30), ("wet", 0.25)])
def test_adhesion_limits_the_start_by_parodis_formula(rail, at_rest):
    # With a = a0 / (1 + 0.036 v), reaching v takes (v + 0.018 v²) / a0.
    run = fastest(made_segment(replace(IDEAL, driven_mass=20e3).under(rail=rail), 3000, [(0, 72)]))
    reached = np.interp(15, run.speeds[:50], np.r_[0, np.cumsum(run.durations)][:50])
    assert reached == pytest.approx((15 + 0.018 * 15**2) / (0.2 * 9.81 * at_rest), rel=0.002)


def test_too_little_adhesion_is_refused_with_its_place():
    climb = 2000, [(0, 60)], [(0, 17)]
    assert fastest(made_segment(train("et22").under(rail="dry"), *climb)).speeds[1:-1].all()
    message = r"at 0 m \(A to B\): the 17 ‰ climb .* adhesion of wet rail. It takes 314 kN, .* has 294 kN"
    with pytest.raises(InputError, match=message):
        made_segment(train("et22").under(rail="wet"), *climb)


def test_the_voltage_follows_ohms_law_between_two_substations():
    # Halfway, each side is 0.2 + 0.7 Ω. 1000 A then leave 3200 - 450 V.
    assert SUPPLY.voltage(np.array([10_000.0]), np.array([2.75e6])) == pytest.approx(2750)
    assert SUPPLY.available_power(np.array([10_000.0]), 3e6) == pytest.approx(2.75e6)
    assert SUPPLY.available_power(np.array([10_000.0]), 1e6) == pytest.approx(1e6)
    # From one side, through 1.6 Ω, a 1000 A train that cuts back from 2700 V to 2000 V takes 1200 / 2.3 A.
    current = 1200 / 2.3
    assert WEAK_SUPPLY.available_power(np.zeros(1), 3e6) == pytest.approx((3200 - 1.6 * current) * current)


def test_a_weak_supply_slows_the_train_most_far_from_the_substation():
    plain, fed = (
        made_segment(train("ep09").under(supply), 12_000, [(0, 160)]) for supply in (None, WEAK_SUPPLY)
    )
    run = fastest(fed)
    assert run.time > 1.1 * fastest(plain).time
    powered = run.voltage_limited & (run.speeds[1:] > 20)
    assert powered.sum() > 100 and (np.diff(run.powers[powered]) < 0).all()
    assert run.voltages.min() > 2000
    assert traction_caps(plain) == (math.inf, math.inf)
    assert fed.supplied_power.min() < traction_caps(fed)[1] < fed.supplied_power.max()
    time = 1.05 * run.time
    assert optimal(plain, time).balance.net < optimal(fed, time).balance.net < capped(fed, time).balance.net


def test_substations_stand_at_the_lines_own_posts_in_either_direction():
    vehicle = train("ep09").under(replace(SUPPLY, substations=(0.0,)))
    there, back = (lay_out(line([0, 9000], [(0, 100)]), vehicle, stops)[0] for stops in ([0, 1], [1, 0]))
    assert there.supplied_power[0] > there.supplied_power[-1]
    assert back.supplied_power == pytest.approx(there.supplied_power[::-1])


def test_the_line_takes_only_its_share_of_what_is_regenerated():
    plain, fed = (fastest(made_segment(COMMUTER.under(supply), 2000, [(0, 72)])) for supply in (None, SUPPLY))
    assert fed.balance.regenerated == pytest.approx(0.6 * plain.balance.regenerated, rel=1e-3)


def test_a_collapsed_voltage_is_refused_with_its_place():
    far = replace(SUPPLY, substations=(0.0,), line_resistance=0.7e-3)
    with pytest.raises(
        InputError, match=r"at \d+ m \(A to B\): the voltage collapses to 21\d\d V, \d+\.\d km"
    ):
        made_segment(train("ep09").under(far), 20_000, [(0, 100)])


def test_fuel_is_the_curve_over_time_with_idling():
    # 50 kW idling, and 2.5 J of fuel for each J of work.
    run = fastest(made_segment(replace(IDEAL, diesel=Diesel(((0, 50e3), (4e6, 10.05e6)))), 2000, [(0, 72)]))
    assert run.balance.drawn == pytest.approx(50e3 * 120 + 2.5 * 100e3 * 20**2 / 2, rel=1e-4)
    assert indicators(DutyCycle.of([run, run], 60))["standing_litres"] == pytest.approx(3e6 / 35.8e6)


def test_an_engine_too_small_for_the_effort_limits_it():
    vehicle = replace(COMMUTER, auxiliary_power=50e3, diesel=Diesel(((0, 50e3), (450e3, 1.2e6))))
    assert vehicle.tractive_force(np.array([20.0])) == pytest.approx(400e3 * 0.85 / 20)


def test_no_simple_way_of_coasting_takes_less_fuel_than_the_optimum():
    segment = made_segment(train("diesel_railcar"), 12_000, [(0, 120)])
    ceiling, compared = segment.ceiling(), 0
    for held in range(80, 125, 10):
        for coasting_from in range(5000, 12_000, 1500):
            lower = np.where(segment.positions < coasting_from, (held / 3.6) ** 2 / 2, 0)
            energy = segment.drive(ceiling, lower, ceiling)
            if energy[1:-1].all():
                tried = replace(fastest(segment), energy=energy)
                assert optimal(segment, tried.time).balance.net < 1.003 * tried.balance.net
                compared += 1
    assert compared > 15


def test_starting_resistors_burn_their_share_of_an_even_start():
    run = fastest(made_segment(replace(IDEAL, resistors=Resistors(15, 0.55)), 2000, [(0, 72)]))
    assert run.resistor_losses.sum() == pytest.approx(0.55 * 100e3 * 15**2 / 2, rel=0.002)
    assert run.powers.max() <= 100e3 * 20


def test_current_and_temperature_of_one_start_and_a_dwell():
    run = fastest(made_segment(MOTORED, 2000, [(0, 72)]))
    found = indicators(DutyCycle.of([run, run], 60))
    assert found["peak_motor_current_a"] == pytest.approx(600)
    assert found["rms_motor_current_a"] == pytest.approx(600 * math.sqrt(40 / 300), rel=0.002)
    start = 400 * (1 - math.exp(-20 / 600))
    peak = start * (1 + math.exp(-180 / 600))
    assert found["peak_temperature_c"] == pytest.approx(20 + peak, rel=0.002)
    assert found["peak_temperature_at_m"] == pytest.approx(200, abs=7)
    assert found["final_temperature_c"] == pytest.approx(20 + peak * math.exp(-100 / 600), rel=0.002)


def test_hot_motors_settle_at_the_power_that_holds_their_limit():
    vehicle = heated(replace(MOTORED, davis=(0, 0, 50)), limit=84, time_constant=120)
    run = fastest(made_segment(vehicle, 40_000, [(0, 144)]))
    assert run.temperatures.max() == pytest.approx(84, abs=0.05)
    # The load is √0.64, and 800 kW balance 50 v² at this speed.
    assert run.speeds[-100] == pytest.approx((800e3 / 50) ** (1 / 3), rel=0.002)
    assert run.heat_limited[-100]


def test_heat_is_carried_into_later_segments_and_slower_driving_gets_effort_back():
    vehicle = heated(train("et22"), limit=70, time_constant=600)
    segments = lay_out(line([0, 6000, 12_000, 18_000], [(0, 80)], [(0, 4)]), vehicle, range(4), dwell=30)
    cycles = drive_by_each_strategy(segments, Allowance(supplement=0.25), 30)
    first, second, _ = cycles["fastest"].runs
    assert second.time > first.time + 10
    assert second.temperatures[0] == pytest.approx(20 + (first.temperatures[-1] - 20) * math.exp(-30 / 600))
    for cycle in cycles.values():
        assert indicators(cycle)["peak_temperature_c"] < 70.1
    assert cycles["optimal"].running_time == pytest.approx(1.25 * cycles["fastest"].running_time, abs=0.1)
    assert cycles["optimal"].runs[1].temperatures[0] < second.temperatures[0] - 1
    assert cycles["optimal"].balance.net < cycles["capped"].balance.net


def test_a_stall_from_heat_says_so():
    vehicle = heated(train("et22"), limit=60, time_constant=300)
    with pytest.raises(InputError, match=r"at 500 m .* with the motors at 60 °C, and the train stalls"):
        made_segment(vehicle, 20_000, [(0, 60)], [(0, 0), (500, 10)])


@pytest.mark.parametrize(("hours", "kwh_a_tonne"), [(10, 30), (5, 30), (3, 26), (2.1, 23)])
@pytest.mark.parametrize("winter", [False, True])
def test_a_battery_gives_less_the_faster_it_is_emptied_and_in_winter(hours, kwh_a_tonne, winter):
    battery, energy = train("battery_railcar").under(winter=winter).battery, 15 * kwh_a_tonne * KWH
    used = battery.charge_used(np.array([hours * 3600.0]), np.array([energy / hours / 3600]))
    assert used == pytest.approx(1 / 0.65 if winter else 1, rel=1e-3)


def test_a_full_battery_takes_nothing_back():
    vehicle = replace(COMMUTER, battery=Battery(100 * KWH))
    descent = made_segment(vehicle, 5000, [(0, 40)], [(0, -30)])
    full, half = (fastest(descent.starting(State(charge=charge))) for charge in (1.0, 0.5))
    assert full.charges.max() == pytest.approx(1) and full.balance.net == pytest.approx(0, abs=1)
    assert half.end.charge == pytest.approx(0.5 - half.balance.net / (100 * KWH))
    assert half.end.charge > 0.65


def test_a_dwell_drains_the_battery_and_a_charger_fills_it_at_its_own_pace():
    vehicle = train("battery_railcar")
    assert State(charge=0.5).after_standing(vehicle, 3600).charge == pytest.approx(0.5 - 5 / 450, rel=1e-4)
    assert State(charge=0.5).after_standing(vehicle, 1800, 1e6).charge == pytest.approx(0.5 + 75 / 450)
    assert State(charge=0.9).after_standing(vehicle, 1800, 1e6).charge == 1


def test_a_flat_battery_is_refused_with_its_place():
    # The start takes 20 MJ and each metre 2 kJ, so 30 MJ last for 5 km.
    vehicle = replace(IDEAL, davis=(2000, 0, 0), traction=Effort(100e3), battery=Battery(30e6))
    cycle = DutyCycle.of([fastest(made_segment(vehicle, 8000, [(0, 72)]))], 0)
    with pytest.raises(
        InputError, match=r"at 50[0-2]\d m \(A to B\): the battery is flat, with 3.0 km to go"
    ):
        cycle.refuse_flat_battery()


def test_effort_that_falls_steeply_from_rest_does_not_upset_the_optimum():
    table = ((0, 94e3), (8.3, 42e3), (15, 26e3), (33, 13e3))
    vehicle = replace(IDEAL, empty_mass=80e3, davis=(1700, 28, 3.4), traction=Effort(table=table))
    segment = made_segment(vehicle, 10_000, [(0, 120)], [(0, 0), (7000, 15), (8000, 0)])
    ceiling = segment.ceiling()
    lower, upper = segment.sweep(segment.floor(ceiling), ceiling, 1.0)
    assert np.ptp(np.sqrt(2 * lower[: len(lower) // 4])) < 0.1
    assert upper[1:] == pytest.approx(ceiling[1:])


def test_a_held_speed_is_held_with_a_steady_force():
    segment = made_segment(train("ep08"), 40_000, [(0, 140)])
    run = optimal(segment, 1.15 * fastest(segment).time)
    assert np.ptp(run.wheel_force[500:1200]) < 10
