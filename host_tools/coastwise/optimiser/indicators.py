"""The figures by which a traction engineer judges a run. Each is in the unit that its key names."""

from collections.abc import Callable

import numpy as np

from coastwise.errors import spelt
from coastwise.model.sources import JOULES_A_LITRE
from coastwise.model.vehicle import Vehicle
from coastwise.optimiser.duty_cycle import DutyCycle
from coastwise.optimiser.run import NO_FORCE_N_PER_KG, Run
from coastwise.units import HOUR, KILO, KMH, KWH, PERCENT

TONNE_KM = KILO * KILO
WH = KWH / KILO

Figures = dict[str, float]


def indicators(cycle: DutyCycle) -> Figures:
    """Compute every indicator that the vehicle has the data for."""
    parts = (_pace, _energy, _haulage, _motors, _heat, _supply, _battery)
    return {key: float(value) for part in parts for key, value in part(cycle).items()}


def missing(vehicle: Vehicle) -> list[str]:
    """Say which indicators the vehicle lacks the data for, and what to add."""
    motors = vehicle.motors
    needs = [
        (not vehicle.wagons, "Tonne-km of trailing load", "[wagons], if it hauls any"),
        (not motors, "Motor load, and power against continuous", "[motors]"),
        (not (motors and motors.current), "Motor current in amperes", "continuous_a under [motors]"),
        (not vehicle.heating, "Motor temperature", "[motor_heating]"),
        (not _has_heat_limit(vehicle), "Running under a thermal limit", "limit_c under [motor_heating]"),
        (not (vehicle.resistors or vehicle.diesel), "Resistor losses", "[resistor_start], if it has them"),
        (vehicle.is_line_fed and not vehicle.supply, "Line voltage and current", spelt("supply")),
    ]
    return [f"{what}: add {remedy}." for lacks, what, remedy in needs if lacks]


def litres(vehicle: Vehicle, energy: float) -> Figures:
    """The litres of fuel that hold `energy`, for a diesel. Empty for any other vehicle."""
    return {"fuel_litres": energy / JOULES_A_LITRE} if vehicle.diesel else {}


def phases(cycle: DutyCycle) -> dict[str, Figures]:
    """Distance, time and net energy by phase. The first four make up the run; the others overlap them."""
    vehicle, named = cycle.vehicle, cycle.joined(lambda run: run.phases)
    least = NO_FORCE_N_PER_KG * vehicle.inertia
    during = {phase.lower(): named == phase for phase in ("POWER", "HOLD", "COAST", "BRAKE")}
    overlapping: list[tuple[str, object, Callable[[Run], np.ndarray]]] = [
        ("electric_brake", vehicle.has_electric_brake, lambda run: run.electric_brake > least),
        ("friction_brake", vehicle.friction_brake, lambda run: run.friction_brake > least),
        ("on_resistors", vehicle.resistors, lambda run: (run.resistor_losses > 0) & (run.traction > least)),
        ("heat_limited", _has_heat_limit(vehicle), lambda run: run.heat_limited),
        ("voltage_limited", vehicle.supply, lambda run: run.voltage_limited),
    ]
    during |= {name: cycle.joined(steps) for name, applies, steps in overlapping if applies}
    measures = {
        "distance_m": cycle.joined(lambda run: run.segment.steps),
        "time_s": cycle.durations,
        "energy_kwh": cycle.joined(lambda run: run.drawn - run.regenerated) / KWH,
    }
    return {
        name: {key: float(values @ steps) for key, values in measures.items()}
        for name, steps in during.items()
    }


def _has_heat_limit(vehicle: Vehicle) -> bool:
    return bool(vehicle.heating and vehicle.heating.limit < np.inf)


def _wheel_work(cycle: DutyCycle) -> float:
    return sum(float(run.traction @ run.segment.steps) for run in cycle.runs)


def _mean_power(cycle: DutyCycle) -> float:
    """The mean power at the wheel while traction is on."""
    seconds = float(cycle.durations @ cycle.joined(lambda run: run.is_powered))
    return _wheel_work(cycle) / seconds if seconds else 0.0


def _pace(cycle: DutyCycle) -> Figures:
    return {
        "running_time_s": cycle.running_time,
        "whole_time_s": cycle.whole_time,
        "mean_speed_kmh": cycle.length / cycle.running_time / KMH,
        "commercial_speed_kmh": cycle.length / cycle.whole_time / KMH,
        "top_speed_kmh": max(run.speeds.max() for run in cycle.runs) / KMH,
    }


def _energy(cycle: DutyCycle) -> Figures:
    vehicle, balance, wheel = cycle.vehicle, cycle.balance, _wheel_work(cycle)
    standing = vehicle.idle_power * sum(cycle.dwells)
    return {
        "wheel_kwh": wheel / KWH,
        "drawn_kwh": balance.drawn / KWH,
        "energy_kwh": balance.net / KWH,
        "auxiliaries_kwh": balance.auxiliaries / KWH,
        **({"resistor_losses_kwh": cycle.resistor_losses / KWH} if vehicle.resistors else {}),
        "standing_kwh": standing / KWH,
        **litres(vehicle, balance.net),
        **({"standing_litres": standing / JOULES_A_LITRE} if vehicle.diesel else {}),
        "efficiency_percent": wheel / balance.drawn / PERCENT if balance.drawn else 0.0,
        "mean_power_kw": _mean_power(cycle) / KILO,
    }


def _haulage(cycle: DutyCycle) -> Figures:
    figures: Figures = {}
    for kind, mass in (("gross", cycle.vehicle.mass), ("trailing", cycle.vehicle.trailing_mass)):
        if mass:
            tonne_km = mass * cycle.length / TONNE_KM
            figures |= {
                f"{kind}_tkm": tonne_km,
                f"{kind}_wh_per_tkm": cycle.balance.net / WH / tonne_km,
                f"{kind}_wheel_wh_per_tkm": _wheel_work(cycle) / WH / tonne_km,
                f"{kind}_s_per_tkm": cycle.running_time / tonne_km,
                f"{kind}_tkm_per_h": tonne_km / cycle.running_time * HOUR,
            }
    return figures


def _motors(cycle: DutyCycle) -> Figures:
    if not (motors := cycle.vehicle.motors):
        return {}
    loads = cycle.joined(lambda run: run.motor_loads)
    peak, rms = loads.max(), np.sqrt(loads**2 @ cycle.durations / cycle.whole_time)
    figures = {
        "mean_power_percent": _mean_power(cycle) / motors.power / PERCENT,
        "peak_motor_current_percent": peak / PERCENT,
        "rms_motor_current_percent": rms / PERCENT,
    }
    if motors.current:
        figures |= {
            "peak_motor_current_a": peak * motors.current,
            "rms_motor_current_a": rms * motors.current,
        }
    return figures


def _heat(cycle: DutyCycle) -> Figures:
    if not cycle.vehicle.heating:
        return {}
    temperatures = cycle.joined(lambda run: run.temperatures)
    return {
        "peak_temperature_c": temperatures.max(),
        "peak_temperature_at_m": cycle.joined(lambda run: run.segment.posts)[temperatures.argmax()],
        "final_temperature_c": temperatures[-1],
    }


def _supply(cycle: DutyCycle) -> Figures:
    if not (supply := cycle.vehicle.supply):
        return {}
    voltages, currents = cycle.joined(lambda run: run.voltages), cycle.joined(lambda run: run.line_currents)
    return {
        "mean_voltage_v": voltages @ cycle.durations / cycle.running_time,
        "lowest_voltage_v": voltages.min(),
        "lowest_voltage_at_m": cycle.joined(lambda run: run.segment.middle_posts)[voltages.argmin()],
        "mean_current_a": np.maximum(currents, 0) @ cycle.durations / cycle.running_time,
        "peak_line_current_a": currents.max(),
        "supply_losses_kwh": (supply.open_voltage - voltages) * currents @ cycle.durations / KWH,
    }


def _battery(cycle: DutyCycle) -> Figures:
    if not (battery := cycle.vehicle.battery):
        return {}
    charges = cycle.joined(lambda run: run.charges)
    used = charges[0] - charges[-1]
    # Downhill, a battery that is full can end a trace under it, and that tells no range.
    has_range = used > 0 and cycle.balance.net > 0
    return {
        **({"battery_mass_percent": battery.mass / cycle.vehicle.mass / PERCENT} if battery.mass else {}),
        "peak_battery_kw": cycle.joined(lambda run: run.powers).max() / KILO,
        "lowest_charge_percent": charges.min() / PERCENT,
        "final_charge_percent": charges[-1] / PERCENT,
        **({"range_km": cycle.length / used / KILO} if has_range else {}),
    }
