"""The smallest battery that does a duty. A size has its own weight and power, and so its own runs."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from coastwise.errors import InputError, spelling
from coastwise.model.consist import with_battery_mass
from coastwise.model.vehicle import Vehicle
from coastwise.parsing.problems import messages_of
from coastwise.studies.battery import driving
from coastwise.studies.battery.charge import Day
from coastwise.studies.battery.diagram import Diagram
from coastwise.studies.trains import battery_of, refuse_powerless
from coastwise.units import KILO

# A size is a whole number n: the vehicle's own battery, times MASS_RATIO**n.
MASS_RATIO = 1.01
STRIDE = 32  # sizes skipped while the search looks for a bracket
SMALLEST, LARGEST = -9 * STRIDE, 6 * STRIDE


@dataclass(frozen=True)
class Case:
    season: str
    driving: str


@dataclass(frozen=True)
class Smallest:
    """The smallest size that does the duty. `limit` says why a step less fails, or why every size does."""

    size: int | None
    limit: str
    lowest: dict[int, float]  # the lowest charge, at each size tried that keeps time


class Sizes:
    """One diagram with batteries of any size."""

    def __init__(self, diagram: Diagram) -> None:
        self._diagram = diagram
        self._days: dict[tuple[Case, int], Day] = {}
        self._ratios: dict[Case, dict[int, float]] = {}  # of depths of discharge, advised over capped
        self._driven: dict[tuple[str, Vehicle], driving.Driven | str] = {}

    def vehicle(self, size: int) -> Vehicle:
        own = self._diagram.vehicle
        return with_battery_mass(own, battery_of(own).mass * MASS_RATIO**size) if size else own

    def day(self, case: Case, size: int = 0) -> Day | str:
        """Work the diagram with this size, or say why the train cannot run it on any charge."""
        if (case, size) not in self._days:
            vehicle, in_winter = self.vehicle(size), case.season == "winter"
            if in_winter:
                vehicle = replace(
                    vehicle, auxiliary_power=vehicle.auxiliary_power + self._diagram.winter_heating
                )
            driven = self._drive(case.driving, vehicle)
            if isinstance(driven, str):
                return driven
            battery = replace(battery_of(vehicle), in_winter=in_winter)
            self._days[case, size] = Day(self._diagram, replace(vehicle, battery=battery), driven)
        return self._days[case, size]

    def smallest(self, case: Case) -> Smallest:
        capped = replace(case, driving="capped")
        strides = sorted(range(SMALLEST, LARGEST + 1, STRIDE), key=lambda size: (abs(size), -size))
        anchor = next((size for size in strides if isinstance(self.day(capped, size), Day)), None)
        if anchor is None:
            return Smallest(None, "No size of battery keeps the timetable.", {})
        if case == capped:
            return self._search(case, anchor)
        return self._search_advised(case, capped, anchor)

    def estimate_lowest(self, case: Case, size: int) -> float | str:
        """Estimate the lowest charge. Advised driving's is scaled from capped, by the plans made so far."""
        lowest, ratios = self._lowest(replace(case, driving="capped"), size), self._ratios.get(case)
        if isinstance(lowest, str) or not ratios:
            return lowest
        return 1 - (1 - lowest) * float(np.interp(size, *np.array(sorted(ratios.items())).T))

    def _search_advised(self, case: Case, capped: Case, anchor: int) -> Smallest:
        """Search by estimates until they settle on a planned size. A plan costs 20 capped days."""
        ratios = self._ratios[case] = {}
        size = anchor
        while size not in ratios:
            planned, guide = self._lowest(case, size), self._lowest(capped, size)
            if isinstance(planned, str) or isinstance(guide, str):
                return Smallest(None, str(planned), {})
            ratios[size] = (1 - planned) / (1 - guide) if guide < 1 else 1
            found = self._search(case, anchor)
            size = max(found.lowest, key=found.lowest.__getitem__) if found.size is None else found.size
        return found

    def _search(self, case: Case, anchor: int) -> Smallest:
        """Bisect from `anchor`, which keeps time. Smaller sizes may be too weak, and larger too heavy."""
        tried: dict[int, float] = {}

        def is_past(size: int) -> bool:
            if isinstance(lowest := self.estimate_lowest(case, size), str):
                return size > anchor
            tried[size] = lowest
            return lowest >= self._diagram.reserve

        low = high = anchor
        while is_past(low):
            if low == SMALLEST:
                return Smallest(low, "the smallest size tried", tried)
            low, high = low - STRIDE, low
        while not is_past(high):
            if high == LARGEST:
                return Smallest(None, f"Even {MASS_RATIO**high:.1f} times this battery is too small.", tried)
            low, high = high, high + STRIDE
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if is_past(middle) else (middle, high)
        if high in tried:
            return Smallest(high, "the reserve" if low in tried else "its power", tried)
        mass_t = battery_of(self.vehicle(high)).mass / KILO
        reason = f"Under {mass_t:.1f} t a battery is too small, and from there too heavy."
        return Smallest(None, f"{reason} {self.estimate_lowest(case, high)}", tried)

    def _lowest(self, case: Case, size: int) -> float | str:
        day = self.day(case, size)
        return day if isinstance(day, str) else day.lowest

    def _drive(self, how: str, vehicle: Vehicle) -> driving.Driven | str:
        """Drive the diagram, or say why not. The seasons share runs, unless heating takes power."""
        if (how, vehicle) not in self._driven:
            drive = driving.advised if how == "optimal" else driving.capped
            try:
                refuse_powerless(vehicle)
                with _notes_muted(how != "optimal" or vehicle != self._diagram.vehicle), spelling(str):
                    self._driven[how, vehicle] = drive(self._diagram.line, vehicle, self._diagram.trips)
            except InputError as error:
                self._driven[how, vehicle] = messages_of(error)[0]
        return self._driven[how, vehicle]


@contextmanager
def _notes_muted(is_muted: bool) -> Iterator[None]:
    """Hide the planner's notes, which would otherwise repeat for every size."""
    logging.disable(logging.WARNING if is_muted else logging.NOTSET)
    try:
        yield
    finally:
        logging.disable(logging.NOTSET)
