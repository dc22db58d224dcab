"""A trip as it was driven."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from coastwise.model.timetable import PASSING, Call
from coastwise.planning.plan import TripPlan
from coastwise.units import KMH
from coastwise_hil.answer import Answer
from coastwise_hil.conditions import Conditions
from coastwise_hil.disturbances import Disturbance, Spell


class Sample(NamedTuple):
    time: float
    position: float
    speed: float
    limit: float
    energy: float  # used so far
    answer: Answer  # as the driver sees it
    is_fresh: bool = True  # or this fix went unanswered


@dataclass
class Record:
    """`departures`, `arrivals` and `energies` have an entry for each segment."""

    plan: TripPlan
    conditions: Conditions  # with the holds and signal stops that were added on the way
    runtime: str
    samples: list[Sample] = field(default_factory=list)
    departures: list[float] = field(default_factory=list)
    arrivals: list[float] = field(default_factory=list)
    energies: list[float] = field(default_factory=list)
    spells: list[Spell[Disturbance]] = field(default_factory=list)  # one for each disturbance
    incidents: list[str] = field(default_factory=list)  # sentences on what no condition called for
    driver: str = "ideal"
    screens_saved: int = 0

    def note(self, incident: str) -> None:
        if incident not in self.incidents:
            self.incidents.append(incident)

    @property
    def late(self) -> float:
        return self.arrivals[-1] - self.plan.trip.arrival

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
            for point, planned in zip(plan.trip.points, plan.point_arrivals, strict=True)
            if point.stop == PASSING
        ]

    @property
    def energy(self) -> float:
        return sum(self.energies)

    @property
    def targets_over_limit(self) -> int:
        return sum((sample.answer.target_kmh or 0) > sample.limit / KMH + 1e-6 for sample in self.samples)

    @property
    def advised_share(self) -> float:
        """Of the time from the departure to the last arrival."""
        under_way = [each for each in self.samples if self.departures[0] <= each.time < self.arrivals[-1]]
        return sum(sample.answer.is_advice for sample in under_way) / max(len(under_way), 1)

    @property
    def advice_changes(self) -> int:
        return sum(first.answer.mode != second.answer.mode for first, second in pairwise(self.samples))
