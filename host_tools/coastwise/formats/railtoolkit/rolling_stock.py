"""A formation as one vehicle, by the formulas of TrainRuns.jl (Kannenberg and Scheidt)."""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from coastwise.errors import InputError, suggest
from coastwise.formats.railtoolkit import document as common
from coastwise.formats.railtoolkit.document import Entry
from coastwise.model.line import HIGHEST_LIMIT_KMH
from coastwise.model.steps import Floats
from coastwise.model.vehicle import Effort, Vehicle
from coastwise.parsing import checks
from coastwise.parsing.problems import Problems
from coastwise.parsing.text import TextFile
from coastwise.units import GRAVITY, KILO, KMH, PERMILLE

VERSIONS = ("2022.05",)
MOST_VEHICLES = 500
POWERED_TYPES = ("traction unit", "multiple unit")
PASSENGER_TYPES = ("passenger", "multiple unit")
TYPES = (*POWERED_TYPES, "passenger", "freight")
POWERED_ROTATION, WAGON_ROTATION = 1.09, 1.06
PASSENGER_BRAKING_MPS2, FREIGHT_BRAKING_MPS2 = 0.375, 0.225
REFERENCE_SPEED_MPS, HEADWIND_MPS = 100 * KMH, 15 * KMH

RANGES = {
    "length": (0.1, 2000, "m"),
    "mass": (1, 5000, "t"),
    "load_limit": (0, 5000, "t"),
    "mass_traction": (0, 5000, "t"),
    "speed_limit": (5, HIGHEST_LIMIT_KMH, "km/h"),
    "a_braking": (-5, -0.05, "m/s²"),
    "rotation_mass": (1, 1.5, ""),
    "base_resistance": (0, 50, "‰"),
    "rolling_resistance": (0, 50, "‰"),
    "air_resistance": (0, 50, "‰"),
}
VEHICLE_KEYS = (*common.DESCRIPTIVE_KEYS, *RANGES, "vehicle_type", "tractive_effort", "power_type", "picture")

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Car:
    """A vehicle of the formation. `values` are in the file's units, and `effort` in SI."""

    kind: str
    values: dict[str, float]
    effort: tuple[tuple[float, float], ...]

    @property
    def is_powered(self) -> bool:
        return self.kind in POWERED_TYPES

    def mass(self, key: str = "mass") -> float:
        return self.values.get(key, 0.0) * KILO

    def coefficient(self, name: str) -> float:
        return self.values.get(f"{name}_resistance", 0.0) * PERMILLE


def read_rolling_stock(file: TextFile, document: Entry) -> Vehicle:
    where = str(file.path)
    with Problems() as problems:
        common.check_schema(document, where, "rolling-stock", VERSIONS, problems)
        common.check_keys(document, ("schema", "schema_version", "trains", "vehicles"), where, problems)
        vehicles = common.entries(document, "vehicles", where)
        cars: dict[str, _Car] = {}
        for number, vehicle in enumerate(vehicles, start=1):
            name = str(vehicle.get("id", number))
            if name in cars:
                problems.add(f"{where}: two vehicles have the id {checks.shown(name)}. Rename one.")
            cars[name] = _car(vehicle, f"{where}, vehicle {checks.shown(name)}", problems)
        if "trains" in document:
            train = common.first_entry(document, "trains", where)
            common.check_keys(train, (*common.DESCRIPTIVE_KEYS, "formation"), where, problems)
            formation = _formation(train.get("formation"), cars, where, problems)
        elif len(vehicles) == 1:
            train, formation = vehicles[0], list(cars.values())
        else:
            raise InputError(
                f"{where}: it has {len(cars)} vehicles and no train. Add trains, with a formation."
            )
    vehicle_model = _train(common.name_of(train, file.path.stem, where), where, formation)
    log.warning(
        "%s: railtoolkit gives no efficiency or electric brake, so energy is work at the wheel.", where
    )
    return vehicle_model


def _formation(names: object, cars: dict[str, _Car], where: str, problems: Problems) -> list[_Car]:
    if not isinstance(names, list) or not 1 <= len(names) <= MOST_VEHICLES:
        raise InputError(
            f"{where}: the train needs a formation, a list of 1 to {MOST_VEHICLES} vehicles' ids."
        )
    for name in dict.fromkeys(map(str, names)):
        if name not in cars:
            problems.add(
                f"{where}: the formation's {checks.shown(name)} is not a vehicle. {suggest(name, cars)}"
            )
    return [cars[name] for name in map(str, names) if name in cars]


def _car(entry: Entry, where: str, problems: Problems) -> _Car:
    common.check_keys(entry, VEHICLE_KEYS, where, problems)
    kind = str(entry.get("vehicle_type", "")).lower().replace("_", " ")
    if kind not in TYPES:
        problems.add(
            f"{where}: vehicle_type is {checks.shown(kind) if kind else 'missing'}. {suggest(kind, TYPES)}"
        )
    values = {}
    for key, (low, high, unit) in RANGES.items():
        if key in entry:
            with problems.caught():
                values[key] = checks.within(entry[key], low, high, where, key, unit)
        elif key in ("length", "mass"):
            problems.add(f"{where}: {key} is missing. Add it, in {unit}.")
    if values.get("mass_traction", 0) > values.get("mass", math.inf):
        problems.add(f"{where}: mass_traction is more than mass. Give the part that is on the driven axles.")
    effort = _effort(entry.get("tractive_effort"), where, problems) if kind in POWERED_TYPES else ()
    return _Car(kind, values, effort)


def _effort(pairs: object, where: str, problems: Problems) -> tuple[tuple[float, float], ...]:
    if not isinstance(pairs, list) or not pairs:
        problems.add(f"{where}: tractive_effort is missing. Add it, as a list of [km/h, N].")
        return ()
    table: list[tuple[float, float]] = []
    for number, pair in enumerate(pairs, start=1):
        place = f"{where}, tractive_effort, entry {number}"
        with problems.caught():
            if not isinstance(pair, list) or len(pair) != 2:
                raise InputError(f"{place}: {checks.shown(pair)} should be [km/h, N].")
            speed = checks.within(pair[0], 0, HIGHEST_LIMIT_KMH, place, "the speed", "km/h") * KMH
            if table and speed <= table[-1][0]:
                raise InputError(f"{place}: {pair[0]} km/h is not above the speed before it. Sort the list.")
            table.append((speed, checks.within(pair[1], 0, 5e6, place, "the force", "N")))
    if table and (most := max(force for _, force in table)) < 2 * KILO:
        problems.add(f"{where}: tractive_effort is {most:g} N at most. Give it in N, not kN.")
    return tuple(table)


def _train(name: str, source: str, cars: Sequence[_Car]) -> Vehicle:
    units = [car for car in cars if car.is_powered]
    wagons = [car for car in cars if not car.is_powered]
    if not units:
        raise InputError(
            f"{source}: {name} has no traction. Add a traction unit, and a train whose formation has both."
        )
    limits = [car.values["speed_limit"] for car in cars if "speed_limit" in car.values]
    if not limits:
        raise InputError(f"{source}: no vehicle has a speed_limit. Add it, in km/h.")
    carries_passengers = any(car.kind in PASSENGER_TYPES for car in cars)
    braking = [-unit.values["a_braking"] for unit in units if "a_braking" in unit.values]
    empty_mass, full_load = sum(car.mass() for car in cars), sum(car.mass("load_limit") for car in cars)
    rotation = np.average(
        [
            car.values.get("rotation_mass", POWERED_ROTATION if car.is_powered else WAGON_ROTATION)
            for car in cars
        ],
        weights=[car.mass() for car in cars],
    )
    per_wagon_kg = _wagon_resistance(wagons, carries_passengers)
    empty = sum(map(_unit_resistance, units)) + per_wagon_kg * sum(wagon.mass() for wagon in wagons)
    per_load_kg = per_wagon_kg * sum(wagon.mass("load_limit") for wagon in wagons) / (full_load or 1)
    speeds = np.unique([speed for unit in units for speed, _ in unit.effort])
    forces = sum((Effort(table=unit.effort).at(speeds) for unit in units), start=0 * speeds)
    return Vehicle(
        name=name,
        source=source,
        empty_mass=empty_mass,
        full_load=full_load,
        # TrainRuns applies the factor to the load too.
        rotating_share=float(rotation - 1) * (empty_mass + full_load) / empty_mass,
        length=sum(car.values["length"] for car in cars),
        top_speed=min(limits) * KMH,
        least_speed=min(Vehicle.least_speed, min(limits) * KMH),
        davis=tuple(empty.tolist()),
        load_davis=tuple(per_load_kg.tolist()),
        traction=Effort(table=tuple(zip(speeds.tolist(), forces.tolist(), strict=True))),
        friction_brake=math.inf,
        deceleration_limit=min(
            braking, default=PASSENGER_BRAKING_MPS2 if carries_passengers else FREIGHT_BRAKING_MPS2
        ),
    )


def _unit_resistance(unit: _Car) -> Floats:
    """Davis's terms in N. The base is for the driven axles, and the rolling term for the others."""
    driven = unit.mass("mass_traction") or unit.mass()
    axles = unit.coefficient("base") * driven + unit.coefficient("rolling") * (unit.mass() - driven)
    return _terms(axles, 0, unit.coefficient("air") * unit.mass(), HEADWIND_MPS)


def _wagon_resistance(wagons: Sequence[_Car], are_coaches: bool) -> Floats:
    """Davis's terms in N for each kg, by Sauthoff's formula for coaches and Strahl's for freight."""
    base, rolling, air = (
        sum(wagon.coefficient(name) for wagon in wagons) / (len(wagons) or 1)
        for name in ("base", "rolling", "air")
    )
    if are_coaches:
        return _terms(base, rolling, air, HEADWIND_MPS)
    return _terms(base, 0, air, 0)


def _terms(base: float, rolling: float, air: float, headwind: float) -> Floats:
    """g (base + rolling v / v₀ + air ((v + headwind) / v₀)²) by powers of v, where v₀ is 100 km/h."""
    air /= REFERENCE_SPEED_MPS**2
    terms = base + air * headwind**2, rolling / REFERENCE_SPEED_MPS + 2 * air * headwind, air
    return np.array([GRAVITY * term for term in terms])
