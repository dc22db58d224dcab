"""A modular study's keys: the climb, the trains' masses and the modules."""

from dataclasses import fields

import numpy as np

from coastwise.model.consist import locomotive_of
from coastwise.model.vehicle import Vehicle
from coastwise.parsing import checks
from coastwise.parsing.toml_entry import Entry
from coastwise.studies.findings import Figures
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
from coastwise.units import GRAVITY, KMH, PERCENT, PERMILLE

MOST_BANDS = 50
MOST_MODULES = 8
RUNS_A_BAND = 6
KEYS = ["masses_t", "most_modules", "module_kw", "climb", "simulation"]
CLIMB_KEYS = [field.name for field in fields(Climb)]
SIMULATION_KEYS = ["line", "vehicle", "stops", "top_speed_kmh", "supplement_percent"]


class Route:
    """The line and train on which the saving is simulated. Modules are its locomotive, scaled."""

    def __init__(self, entry: Entry) -> None:
        self.line, vehicle = line_of(entry), vehicle_of(entry)
        if not vehicle.wagons or vehicle.battery:
            raise entry.fault(
                "vehicle", f"{vehicle.source} must be an electric or diesel locomotive with [wagons]."
            )
        self.vehicle, self.stops = read_top_speed(entry, vehicle), stops_of(entry, self.line)
        self.supplement = entry.share("supplement_percent", 100, default=5)


class Fleet:
    def __init__(self, top: Entry) -> None:
        simulation = top.section("simulation", SIMULATION_KEYS)
        self.route = route = Route(simulation) if simulation else None
        if not (climb := top.section("climb", CLIMB_KEYS)):
            raise top.fault("climb", "[climb] is missing. Add it, with the ruling gradient_permille below.")
        self.climb, self.masses_t = _climb(climb, route.vehicle if route else None), _masses(top)
        self.most_modules = top.count("most_modules", 2, MOST_MODULES, default=3)
        self.given_module_kw = top.optional("module_kw", 10, 50_000)
        power = self.climb.power_kw
        self.needs_kw = [Band(power(band.low), power(band.high), band.share) for band in self.masses_t]
        self.greatest_kw = max(band.high for band in self.needs_kw)
        self.module_kw = self.given_module_kw or best_module_kw(self.needs_kw, self.most_modules)
        if (needed := modules_needed(self.greatest_kw, self.module_kw)) > self.most_modules:
            raise top.fault(
                "module_kw",
                f"the heaviest train needs {self.greatest_kw:.0f} kW, which is {needed} modules, and "
                f"most_modules is {self.most_modules}. Raise either, or leave module_kw out.",
            )
        self.bands = self._bands_by_modules()
        if route:
            first, last = (route.line.stops[route.stops[index]].position for index in (0, -1))
            metres = RUNS_A_BAND * len(self.bands) * abs(last - first)
            refuse_too_large(top, metres, "Give fewer rows of masses_t, or nearer stops.")

    def _bands_by_modules(self) -> list[Figures]:
        """Return bands of mass that each take one number of modules."""
        kw_per_t = self.climb.power_kw(1)
        return [
            {
                "from_t": band.low / kw_per_t,
                "to_t": band.high / kw_per_t,
                "trains_percent": band.share / PERCENT,
                "modules": modules_needed(band.high, self.module_kw),
            }
            for band in sorted(
                split_at_whole_modules(self.needs_kw, self.module_kw), key=lambda band: band.low
            )
        ]


def _climb(entry: Entry, vehicle: Vehicle | None) -> Climb:
    speed_kmh = speed_kmh_of(entry, "speed_kmh")
    locomotive, wagons = resistances_permille(vehicle, speed_kmh * KMH) if vehicle else (None, None)
    climb = Climb(
        entry.number("gradient_permille", 0, 100),
        speed_kmh,
        entry.number("adhesion", 0.02, 0.6),
        entry.number("rating_factor", 0.5, 3, default=1),
        entry.number("locomotive_resistance_permille", 0.1, 50, default=locomotive),
        entry.number("wagon_resistance_permille", 0.1, 50, default=wagons),
    )
    if 1000 * climb.adhesion <= climb.locomotive_resistance_permille + climb.gradient_permille:
        raise entry.fault(
            "adhesion",
            f"with an adhesion of {climb.adhesion:g}, a locomotive cannot lift even itself up "
            f"{climb.gradient_permille:g} ‰. Check both.",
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
