"""The figures by which a traction engineer judges a run. Each is in the unit that its key names."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from coastwise.model.sources import JOULES_A_LITRE
from coastwise.model.vehicle import Vehicle
from coastwise.optimiser.duty import Duty
from coastwise.optimiser.run import NO_FORCE, Run
from coastwise.units import HOUR, KILO, KMH, KWH, PERCENT

TONNE_KM = KILO * KILO
WH = KWH / KILO

Figures = dict[str, float]


def indicators(duty: Duty) -> Figures:
    """Every one that the vehicle has the data for. `missing` says what the others need."""
    parts = (_pace, _energy, _haulage, _motors, _heat, _supply, _battery)
    return {key: float(value) for part in parts for key, value in part(duty).items()}


def missing(vehicle: Vehicle) -> list[str]:
    motors = vehicle.motors
    needs = [
        (not vehicle.wagons, "Tonne-km of trailing load", "[wagons], if it hauls any"),
        (not motors, "Motor load, and power against continuous", "[motors]"),
        (not (motors and motors.current), "Motor current in amperes", "continuous_a under [motors]"),
        (not vehicle.heating, "Motor temperature", "[motor_heating]"),
        (not _has_heat_limit(vehicle), "Running under a thermal limit", "limit_c under [motor_heating]"),
        (not (vehicle.resistors or vehicle.diesel), "Resistor losses", "[resistor_start], if it has them"),
        (vehicle.is_fed and not vehicle.supply, "Line voltage and current", "--supply FILE"),
    ]
    return [f"{what}: add {remedy}." for lacks, what, remedy in needs if lacks]


def litres(vehicle: Vehicle, energy: float) -> Figures:
    """To stand beside `energy_kwh`, which for a diesel is the heat of its fuel. Empty for any other."""
    return {"fuel_litres": energy / JOULES_A_LITRE} if vehicle.diesel else {}


def phases(duty: Duty) -> dict[str, Figures]:
    """Distance, time and net energy. The first four phases make up the run, and the others overlap them."""
    vehicle, named = duty.vehicle, duty.joined(lambda run: run.phases)
    least = NO_FORCE * vehicle.inertia
    during = {phase.lower(): named == phase for phase in ("POWER", "HOLD", "COAST", "BRAKE")}
    overlapping: list[tuple[str, object, Callable[[Run], np.ndarray]]] = [
        ("electric_brake", vehicle.has_electric_brake, lambda run: run.electric_brake > least),
        ("friction_brake", vehicle.friction_brake, lambda run: run.friction_brake > least),
        ("on_resistors", vehicle.resistors, lambda run: (run.resistor_losses > 0) & (run.traction > least)),
        ("heat_limited", _has_heat_limit(vehicle), lambda run: run.heat_limited),
        ("voltage_limited", vehicle.supply, lambda run: run.voltage_limited),
    ]
    during |= {name: duty.joined(steps) for name, applies, steps in overlapping if applies}
    measures = {
        "distance_m": duty.joined(lambda run: run.course.steps),
        "time_s": duty.durations,
        "energy_kwh": duty.joined(lambda run: run.drawn - run.regenerated) / KWH,
    }
    return {
        name: {key: float(values @ steps) for key, values in measures.items()}
        for name, steps in during.items()
    }


def _has_heat_limit(vehicle: Vehicle) -> bool:
    return bool(vehicle.heating and vehicle.heating.limit < np.inf)


def _wheel_work(duty: Duty) -> float:
    return sum(float(run.traction @ run.course.steps) for run in duty.runs)


def _mean_power(duty: Duty) -> float:
    """At the wheel, over the time that traction is on."""
    powered = duty.joined(lambda run: run.traction) > NO_FORCE * duty.vehicle.inertia
    seconds = float(duty.durations @ powered)
    return _wheel_work(duty) / seconds if seconds else 0.0


def _pace(duty: Duty) -> Figures:
    return {
        "running_time_s": duty.running_time,
        "whole_time_s": duty.whole_time,
        "mean_speed_kmh": duty.length / duty.running_time / KMH,
        "commercial_speed_kmh": duty.length / duty.whole_time / KMH,
        "top_speed_kmh": max(run.speeds.max() for run in duty.runs) / KMH,
    }


def _energy(duty: Duty) -> Figures:
    vehicle, balance, wheel = duty.vehicle, duty.balance, _wheel_work(duty)
    standing = vehicle.idle_power * sum(duty.dwells)
    return {
        "wheel_kwh": wheel / KWH,
        "drawn_kwh": balance.drawn / KWH,
        "energy_kwh": balance.net / KWH,
        "auxiliaries_kwh": balance.auxiliaries / KWH,
        **({"resistor_losses_kwh": duty.resistor_losses / KWH} if vehicle.resistors else {}),
        "standing_kwh": standing / KWH,
        **litres(vehicle, balance.net),
        **({"standing_litres": standing / JOULES_A_LITRE} if vehicle.diesel else {}),
        "efficiency_percent": wheel / balance.drawn / PERCENT if balance.drawn else 0.0,
        "mean_power_kw": _mean_power(duty) / KILO,
    }


def _haulage(duty: Duty) -> Figures:
    figures: Figures = {}
    for kind, mass in (("gross", duty.vehicle.mass), ("trailing", duty.vehicle.trailing_mass)):
        if mass:
            tonne_km = mass * duty.length / TONNE_KM
            figures |= {
                f"{kind}_tkm": tonne_km,
                f"{kind}_wh_per_tkm": duty.balance.net / WH / tonne_km,
                f"{kind}_wheel_wh_per_tkm": _wheel_work(duty) / WH / tonne_km,
                f"{kind}_s_per_tkm": duty.running_time / tonne_km,
                f"{kind}_tkm_per_h": tonne_km / duty.running_time * HOUR,
            }
    return figures


def _motors(duty: Duty) -> Figures:
    if not (motors := duty.vehicle.motors):
        return {}
    loads = duty.joined(lambda run: run.motor_loads)
    peak, rms = loads.max(), np.sqrt(loads**2 @ duty.durations / duty.whole_time)
    figures = {
        "mean_power_percent": _mean_power(duty) / motors.power / PERCENT,
        "peak_motor_current_percent": peak / PERCENT,
        "rms_motor_current_percent": rms / PERCENT,
    }
    if motors.current:
        figures |= {
            "peak_motor_current_a": peak * motors.current,
            "rms_motor_current_a": rms * motors.current,
        }
    return figures


def _heat(duty: Duty) -> Figures:
    if not duty.vehicle.heating:
        return {}
    temperatures = duty.joined(lambda run: run.temperatures)
    return {
        "peak_temperature_c": temperatures.max(),
        "peak_temperature_at_m": duty.joined(lambda run: run.course.posts)[temperatures.argmax()],
        "final_temperature_c": temperatures[-1],
    }


def _supply(duty: Duty) -> Figures:
    if not (supply := duty.vehicle.supply):
        return {}
    voltages, currents = duty.joined(lambda run: run.voltages), duty.joined(lambda run: run.line_currents)
    return {
        "mean_voltage_v": voltages @ duty.durations / duty.running_time,
        "lowest_voltage_v": voltages.min(),
        "lowest_voltage_at_m": duty.joined(lambda run: run.course.middle_posts)[voltages.argmin()],
        "mean_current_a": np.maximum(currents, 0) @ duty.durations / duty.running_time,
        "peak_line_current_a": currents.max(),
        "supply_losses_kwh": (supply.open_voltage - voltages) * currents @ duty.durations / KWH,
    }


def _battery(duty: Duty) -> Figures:
    if not (battery := duty.vehicle.battery):
        return {}
    charges = duty.joined(lambda run: run.charges)
    used = charges[0] - charges[-1]
    # Downhill, a battery that is full can end a trace under it, and that tells no range.
    has_range = used > 0 and duty.balance.net > 0
    return {
        **({"battery_mass_percent": battery.mass / duty.vehicle.mass / PERCENT} if battery.mass else {}),
        "peak_battery_kw": duty.joined(lambda run: run.powers).max() / KILO,
        "lowest_charge_percent": charges.min() / PERCENT,
        "final_charge_percent": charges[-1] / PERCENT,
        **({"range_km": duty.length / used / KILO} if has_range else {}),
    }
