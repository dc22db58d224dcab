"""What a battery share allows. The train's whole mass stays as it is, and figures are for a tonne of it."""

import math
from dataclasses import replace

import numpy as np

from coastwise.model.line import LONGEST_SEGMENT_M
from coastwise.model.vehicle import Effort, Vehicle
from coastwise.optimiser import strategies
from coastwise.optimiser.duty_cycle import DutyCycle
from coastwise.optimiser.run import Run
from coastwise.parsing.toml_entry import Entry
from coastwise.studies.battery import formulas
from coastwise.studies.findings import Figures
from coastwise.studies.keys import read_battery_train, read_top_speed
from coastwise.studies.trains import battery_of, refuse_powerless, straight_segment
from coastwise.units import KILO, KMH, KWH

MOST_CASES, MOST_VALUES = 40, 8
LARGEST_SHARE_PERCENT = 80
DAN_PER_T = 10 / KILO
CRUISE_KEYS = [
    "name",
    "battery_percent",
    "energy_kwh_per_t",
    "power_kw_per_t",
    "efficiency_percent",
    "resistance_dan_per_t",
]
LIMITS_KEYS = ["battery_percent", "speed_kmh", "acceleration_mps2"]
RUN_KEYS = [
    "name",
    "length_km",
    "top_speed_kmh",
    "battery_percent",
    "starting_speed_kmh",
    "mean_speed_kmh",
    "reference_wh_per_tkm",
    "reference_range_km",
]


class Limits:
    """Speed and range by the closed forms, with the vehicle's resistance, efficiency and cells."""

    def __init__(self, top: Entry, entry: Entry) -> None:
        self.vehicle = vehicle = _with_known_power(top, entry, "")
        self.shares, top_kmh = [battery_of(vehicle).mass / vehicle.mass], vehicle.top_speed / KMH
        if "battery_percent" in entry:
            self.shares = entry.shares("battery_percent", LARGEST_SHARE_PERCENT, MOST_VALUES)
        self.speeds_kmh = entry.numbers("speed_kmh", 3, 500, MOST_VALUES, [top_kmh / 2, top_kmh])
        self.accelerations = entry.numbers("acceleration_mps2", 0.01, 3, MOST_VALUES, [0.1, 0.3, 0.6, 0.9])

    def resistance_dan_per_t(self, speed_kmh: float) -> float:
        return float(self.vehicle.resistance(np.array(speed_kmh * KMH))) / self.vehicle.mass / DAN_PER_T

    def speed_kmh(self, share: float, acceleration: float = 0) -> float:
        """Return the speed at which this acceleration takes all the battery's power. At 0, top speed."""
        vehicle, battery = self.vehicle, battery_of(self.vehicle)
        for_traction = max(battery.power / battery.mass - vehicle.auxiliary_power / (share * vehicle.mass), 0)
        force = formulas.starting_force_dan_per_t(acceleration, vehicle.inertia / vehicle.mass)
        return formulas.limiting_speed_kmh(
            share, for_traction, vehicle.traction_efficiency, self.resistance_dan_per_t, force
        )

    def range_km(self, share: float, speed_kmh: float) -> float | None:
        """Return the range at a steady speed, with the capacity at that rate. None above top speed."""
        if speed_kmh > self.speed_kmh(share):
            return None
        vehicle, tonnes = self.vehicle, self.vehicle.mass / KILO
        wh_per_tkm = formulas.consumption_wh_per_tkm(
            self.resistance_dan_per_t(speed_kmh), vehicle.traction_efficiency
        )
        wh_per_tkm += vehicle.auxiliary_power / (tonnes * speed_kmh)
        capacity = float(battery_of(with_share(vehicle, share)).capacity_at(wh_per_tkm * tonnes * speed_kmh))
        return formulas.range_km(share, capacity / KWH / (share * tonnes), wh_per_tkm)


class LevelRun:
    """A run from stop to stop on level track: flat out, or optimal at a mean speed."""

    def __init__(self, top: Entry, entry: Entry) -> None:
        is_regeared = "starting_speed_kmh" in entry
        vehicle = (
            _with_known_power(top, entry, "starting_speed_kmh") if is_regeared else read_battery_train(top)
        )
        top_kmh = round(read_top_speed(entry, vehicle).top_speed / KMH, 6)
        if "battery_percent" in entry:
            vehicle = with_share(vehicle, _share(entry))
        if is_regeared:
            vehicle = starting_to(vehicle, entry.number("starting_speed_kmh", 3, top_kmh) * KMH)
        self.name, self.where, self.vehicle = entry.text("name"), entry.where("name"), vehicle
        self.top_speed, self.mean_speed = top_kmh * KMH, entry.optional("mean_speed_kmh", 3, top_kmh, KMH)
        self.length = entry.number("length_km", 0.1, LONGEST_SEGMENT_M / KILO) * KILO
        self.reference_wh_per_tkm = entry.optional("reference_wh_per_tkm", 0.1, 1000)
        self.reference_range_km = entry.optional("reference_range_km", 1, 10_000)

    def drive(self) -> Run:
        refuse_powerless(self.vehicle)
        segment = straight_segment(self.vehicle, self.where, self.length, self.top_speed)
        if self.mean_speed is None:
            run = strategies.fastest(segment)
        else:
            run = strategies.optimal(segment, self.length / self.mean_speed)
        DutyCycle.of([run], 0).refuse_flat_battery()
        return run


def with_share(vehicle: Vehicle, share: float) -> Vehicle:
    battery = battery_of(vehicle)
    return replace(vehicle, battery=battery.scaled(share * vehicle.mass / battery.mass))


def starting_to(vehicle: Vehicle, speed: float) -> Vehicle:
    """Regear the vehicle for a constant force up to `speed`, and full battery power above it."""
    power = (battery_of(vehicle).power - vehicle.auxiliary_power) * vehicle.traction_efficiency
    resistors = vehicle.resistors and replace(vehicle.resistors, end_speed=speed)
    return replace(vehicle, traction=Effort(force=max(power, 0) / speed), resistors=resistors)


def cruise(entry: Entry) -> Figures:
    """Compute steady running by the closed forms alone, with every input given."""
    share, efficiency = _share(entry), entry.efficiency()
    resistance = entry.number("resistance_dan_per_t", 0.1, 100)
    wh_per_tkm = formulas.consumption_wh_per_tkm(resistance, efficiency)
    energy, power = entry.optional("energy_kwh_per_t", 1, 1000), entry.optional("power_kw_per_t", 1, 5000)
    if not (energy or power):
        raise entry.fault("name", "add energy_kwh_per_t for a range, or power_kw_per_t for a top speed.")
    return {
        "name": entry.text("name"),
        "battery_percent": 100 * share,
        "wh_per_tkm": wh_per_tkm,
        "range_km": energy and formulas.range_km(share, energy, wh_per_tkm),
        "top_speed_kmh": power and formulas.speed_kmh(share, power, efficiency, resistance),
    }


def _share(entry: Entry) -> float:
    entry.number("battery_percent", 0.01, LARGEST_SHARE_PERCENT)
    return entry.share("battery_percent", LARGEST_SHARE_PERCENT)


def _with_known_power(top: Entry, entry: Entry, key: str) -> Vehicle:
    vehicle = read_battery_train(top)
    if math.isinf(battery_of(vehicle).power):
        raise entry.fault(key, f"this needs the battery's power. Add it under [battery] in {vehicle.source}.")
    return vehicle
