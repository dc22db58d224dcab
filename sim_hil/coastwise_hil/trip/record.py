"""A trip as it was driven."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from coastwise.model.timetable import PASSING, Call, Trip
from coastwise.planning.plan import TripPlan
from coastwise.units import KMH
from coastwise_hil.plant.disturbances import Disturbance, Episode, Order, Retiming
from coastwise_hil.trip.answer import Answer
from coastwise_hil.trip.conditions import Conditions


class Sample(NamedTuple):
    time: float
    position: float
    speed: float
    limit: float
    energy: float  # used so far
    answer: Answer  # as the driver sees it
    is_fresh: bool = True  # or this fix went unanswered
    is_braking: bool = False  # clearly, and for long enough for any unit to have seen it
    is_early: bool = False  # it stands at a platform, and its departure time has not come
    shows_power: bool = False  # on the screen of a standing train, if the bench looked


def position_of(plan: TripPlan, point: Call) -> float:
    """Return where a call or a passing point is on the line."""
    return point.position if point.stop == PASSING else plan.line.stops[point.stop].mark(plan.trip.direction)


def advised_share(samples: Sequence[Sample]) -> float:
    return sum(sample.answer.is_advice for sample in samples) / max(len(samples), 1)


@dataclass
class Record:
    """`departures`, `arrivals`, `energies` and `stand_errors` have an entry for each segment."""

    plan: TripPlan
    conditions: Conditions  # with the holds and signal stops that were added on the way
    runtime: str
    samples: list[Sample] = field(default_factory=list)
    departures: list[float] = field(default_factory=list)
    arrivals: list[float] = field(default_factory=list)
    energies: list[float] = field(default_factory=list)
    # How far beyond the true mark the front stood. None where it ran on.
    stand_errors: list[float | None] = field(default_factory=list)
    missed_platforms: int = 0
    overspeed: float = 0.0  # the most over the limit, anywhere
    overspeed_at_limit: float = 0.0  # the most over a lower limit, as the front reached it
    episodes: list[Episode[Disturbance]] = field(default_factory=list)  # one for each disturbance
    incidents: list[str] = field(default_factory=list)  # sentences on what no condition called for
    mishaps: list[str] = field(default_factory=list)  # of those, each missed platform and passed signal
    orders: list[Order] = field(default_factory=list)  # that were given, warnings of signals among them
    retimed: Trip | None = None  # with the times that those have set
    signal_stands: int = 0
    driver: str = "ideal"
    number: int = 0  # of trips before it in the day

    def note(self, incident: str) -> None:
        if incident not in self.incidents:
            self.incidents.append(incident)

    def note_mishap(self, incident: str) -> None:
        self.mishaps.append(incident)
        self.note(incident)

    @property
    def trip(self) -> Trip:
        """The timetable in force."""
        return self.retimed or self.plan.trip

    @property
    def late(self) -> float:
        return self.arrivals[-1] - self.trip.arrival

    @property
    def misses(self) -> list[float]:
        """By how much each of the new times was missed. At a stop, an early arrival misses too."""
        trip, found = self.plan.trip, []
        positions, times = zip(*((sample.position, sample.time) for sample in self.samples), strict=True)
        stops = [position_of(self.plan, call) for call in trip.calls]
        for order in {each.position: each for each in self.orders if isinstance(each, Retiming)}.values():
            by, not_before = order.arrive_by, order.not_before
            if order.position in stops:
                index = stops.index(order.position)
                arrived, left = (
                    [trip.departure, *self.arrivals][index],
                    [*self.departures, self.arrivals[-1]][index],
                )
                found.append(max(0 if by is None else abs(arrived - by), (not_before or left) - left))
            else:
                passed = float(np.interp(order.position * trip.direction, positions, times))
                found.append(max(passed - (by or passed), (not_before or passed) - passed, 0))
        return found

    @property
    def passings(self) -> list[tuple[Call, float]]:
        """Each passing point, and how late it was passed: against its latest time, or else the plan's."""
        plan = self.plan
        positions, times = zip(*((sample.position, sample.time) for sample in self.samples), strict=True)
        return [
            (
                point,
                float(np.interp(point.position * plan.trip.direction, positions, times))
                - (planned if point.latest_arrival is None else point.latest_arrival),
            )
            for point, planned in zip(self.trip.points, plan.point_arrivals, strict=True)
            if point.stop == PASSING
        ]

    @property
    def energy(self) -> float:
        return sum(self.energies)

    @property
    def targets_over_limit(self) -> int:
        return sum((sample.answer.target_kmh or 0) > sample.limit / KMH + 1e-6 for sample in self.samples)

    @property
    def under_way(self) -> list[Sample]:
        """From the departure to the last arrival."""
        return [each for each in self.samples if self.departures[0] <= each.time < self.arrivals[-1]]

    @property
    def advised_share(self) -> float:
        return advised_share(self.under_way)

    @property
    def advised_running_share(self) -> float:
        return advised_share([sample for sample in self.samples if sample.speed])

    @property
    def due_early(self) -> float:
        """Seconds for which the screen said DUE at a platform before the departure time."""
        early = sum(sample.is_early and sample.answer.mode == "POWER" for sample in self.samples)
        return early / self.conditions.rate_hz

    @property
    def power_at_a_stand(self) -> float:
        """Seconds for which the screen showed POWER to a standing train."""
        return sum(sample.shows_power for sample in self.samples) / self.conditions.rate_hz

    @property
    def power_while_braking(self) -> int:
        """How often the advice changed to POWER while the driver was braking."""
        return sum(
            sample.is_braking and sample.answer.mode == "POWER" != before.answer.mode
            for before, sample in pairwise(self.samples)
        )

    @property
    def position_errors(self) -> Iterator[tuple[Sample, float]]:
        """How far ahead of the train's front the unit takes it to be, wherever it gives advice."""
        sense = self.plan.trip.direction * self.plan.line.sense
        for sample in self.samples:
            if sample.time > self.arrivals[-1]:
                return  # the unit has gone on to the next trip, on which the other end may lead
            if sample.is_fresh and sample.answer.is_advice and sample.answer.position is not None:
                yield sample, sample.answer.position * sense - sample.position

    @property
    def advice_changes(self) -> int:
        return sum(first.answer.mode != second.answer.mode for first, second in pairwise(self.samples))
