"""A modular study's keys: the climb, the trains' masses and the modules."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from coastwise.model.consist import locomotive_of
from coastwise.model.line import Line
from coastwise.model.vehicle import Vehicle
from coastwise.parsing import checks
from coastwise.parsing.toml_entry import Entry
from coastwise.studies.keys import (
    HEAVIEST_T,
    line_of,
    read_top_speed,
    refuse_too_large,
    speed_kmh_of,
    stops_of,
    vehicle_of,
)
from coastwise.studies.modular.formulas import (
    Band,
    Climb,
    best_module_kw,
    modules_needed,
    split_at_whole_modules,
)
from coastwise.units import GRAVITY, KMH, PERMILLE

MOST_BANDS = 50
MOST_MODULES = 8
RUNS_A_BAND = 6
KEYS = ["masses_t", "most_modules", "module_kw", "climb", "simulation"]
CLIMB_KEYS = [
    "gradient_permille",
    "speed_kmh",
    "adhesion",
    "rating_factor",
    "locomotive_resistance_permille",
    "wagon_resistance_permille",
]
SIMULATION_KEYS = ["line", "vehicle", "stops", "top_speed_kmh", "supplement_percent"]


@dataclass(frozen=True)
class Route:
    """The line and train on which the saving is simulated. Modules are its locomotive, scaled."""

    line: Line
    stops: list[int]
    vehicle: Vehicle
    supplement: float


@dataclass(frozen=True)
class Fleet:
    climb: Climb
    masses_t: list[Band]
    most_modules: int
    given_module_kw: float | None
    route: Route | None

    @cached_property
    def needs_kw(self) -> list[Band]:
        power = self.climb.power_kw
        return [Band(power(band.low), power(band.high), band.share) for band in self.masses_t]

    @property
    def greatest_kw(self) -> float:
        return max(band.high for band in self.needs_kw)

    @cached_property
    def module_kw(self) -> float:
        return self.given_module_kw or best_module_kw(self.needs_kw, self.most_modules)


def read_fleet(top: Entry) -> Fleet:
    simulation = top.section("simulation", SIMULATION_KEYS)
    route = _route(simulation) if simulation else None
    climb = top.section("climb", CLIMB_KEYS)
    if climb is None:
        raise top.fault("climb", "[climb] is missing. Add it, with the ruling gradient_permille below.")
    fleet = Fleet(
        _climb(climb, route.vehicle if route else None),
        _masses(top),
        top.count("most_modules", 2, MOST_MODULES, default=3),
        top.optional("module_kw", 10, 50_000),
        route,
    )
    needed = modules_needed(fleet.greatest_kw, fleet.module_kw)
    if needed > fleet.most_modules:
        raise top.fault(
            "module_kw",
            f"the heaviest train needs {fleet.greatest_kw:.0f} kW, which is {needed} modules, and "
            f"most_modules is {fleet.most_modules}. Raise either, or leave module_kw out.",
        )
    if route:
        ends = [route.line.stops[route.stops[index]].position for index in (0, -1)]
        runs = RUNS_A_BAND * len(split_at_whole_modules(fleet.needs_kw, fleet.module_kw))
        refuse_too_large(top, runs * abs(ends[1] - ends[0]), "Give fewer rows of masses_t, or nearer stops.")
    return fleet


def _route(entry: Entry) -> Route:
    line, vehicle = line_of(entry), vehicle_of(entry)
    if not vehicle.wagons or vehicle.battery:
        raise entry.fault(
            "vehicle", f"{vehicle.source} must be an electric or diesel locomotive with [wagons]."
        )
    vehicle = read_top_speed(entry, vehicle)
    return Route(line, stops_of(entry, line), vehicle, entry.share("supplement_percent", 100, default=5))


def _climb(entry: Entry, vehicle: Vehicle | None) -> Climb:
    speed_kmh = speed_kmh_of(entry, "speed_kmh")
    locomotive, wagons = resistances_permille(vehicle, speed_kmh * KMH) if vehicle else (None, None)
    climb = Climb(
        gradient=entry.number("gradient_permille", 0, 100),
        speed_kmh=speed_kmh,
        adhesion=entry.number("adhesion", 0.02, 0.6),
        locomotive_resistance=entry.number("locomotive_resistance_permille", 0.1, 50, default=locomotive),
        wagon_resistance=entry.number("wagon_resistance_permille", 0.1, 50, default=wagons),
        rating_factor=entry.number("rating_factor", 0.5, 3, default=1),
    )
    if 1000 * climb.adhesion <= climb.locomotive_resistance + climb.gradient:
        raise entry.fault(
            "adhesion",
            f"with an adhesion of {climb.adhesion:g}, a locomotive cannot lift even itself up "
            f"{climb.gradient:g} ‰. Check both.",
        )
    return climb


def resistances_permille(train: Vehicle, speed: float) -> tuple[float, float]:
    """Return the locomotive's and the wagons' resistance, each over its own weight."""
    assert train.trailing_mass
    whole = float(train.resistance(np.array(speed)))
    own_mass = train.mass - train.trailing_mass
    own = float(np.polyval(locomotive_of(train).davis[::-1], speed))
    return own / (own_mass * GRAVITY * PERMILLE), (whole - own) / (train.trailing_mass * GRAVITY * PERMILLE)


def _masses(top: Entry) -> list[Band]:
    bands = []
    for number, row in enumerate(top.items("masses_t", MOST_BANDS), start=1):
        where = f"{top.where('masses_t')}, masses_t, row {number}"
        if not isinstance(row, list) or len(row) not in (2, 3):
            raise top.fault(
                "masses_t",
                "each row of masses_t is [mass, trains] or [from, to, trains], as in [[800, 1200, 5]].",
            )
        low = checks.within(row[0], 0, HEAVIEST_T, where, "the mass", "t")
        high = checks.within(
            row[-2], max(low, 1), HEAVIEST_T, where, "the greater mass" if len(row) == 3 else "the mass", "t"
        )
        bands.append(Band(low, high, checks.within(row[-1], 0, 1e9, where, "the number of trains")))
    trains = sum(band.share for band in bands)
    if not trains:
        raise top.fault("masses_t", "masses_t has no trains. The last number of each row counts them.")
    return [Band(band.low, band.high, band.share / trains) for band in bands if band.share]
