"""A segment driven at a grid of prices of time. The grid is the ladder, and each price is a rung."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from coastwise.model.curve import Curve
from coastwise.model.steps import Floats
from coastwise.optimiser.run import Run
from coastwise.optimiser.segment import Segment
from coastwise.optimiser.strategies import Policy
from coastwise.parallel import in_parallel

# In W per kg of inertia: from the longest coast to within a hair of flat out, which is the last rung.
PRICES = np.geomspace(0.01, 200, 63)
# Points closer in time than this say nothing new.
DISTINCT_S = 0.005


@dataclass(frozen=True, eq=False)
class Ladder:
    """A segment's time, energy and share under power at each rung, slowest first."""

    segment: Segment
    times: Floats
    energies: Floats
    powered_shares: Floats
    part_times: list[Floats]  # between passing points. With none, just `times`

    @property
    def shortest_time(self) -> float:
        return float(self.times[-1])

    def price_for(self, time: float) -> float:
        return price_for(time, self.times)

    def energy_at(self, time: float) -> float:
        return float(np.interp(-time, -self.times, self.energies))

    def curve(self) -> Curve:
        """E(t), from flat out for as long as more time saves energy."""
        vehicle = self.segment.vehicle
        slopes = vehicle.idle_power - np.r_[PRICES, PRICES[-1]] * vehicle.inertia
        kept = [len(PRICES)]
        for rung in reversed(range(len(PRICES))):
            slower = self.times[rung] > self.times[kept[-1]] + DISTINCT_S
            if slower and self.energies[rung] < self.energies[kept[-1]]:
                kept.append(rung)
        return Curve(
            self.segment.name, self.times[kept], self.energies[kept], slopes[kept], self.powered_shares[kept]
        )


def price_for(time: float, rung_times: Floats) -> float:
    """The price at which a run takes `time`, given what it takes at each rung."""
    return float(np.exp(np.interp(-time, -rung_times[:-1], np.log(PRICES))))


def policies(segment: Segment, prices: Floats) -> list[Policy]:
    """The policy at each price, and then flat out."""
    ceiling, lower, upper = _rung_curves(segment, prices)
    return [Policy(ceiling, *curves) for curves in zip(lower, upper, strict=True)]


def _rung_curves(segment: Segment, prices: Floats) -> tuple[Floats, Floats, Floats]:
    ceiling = segment.ceiling()
    lower, upper = segment.sweep(segment.floor(ceiling), ceiling, prices)
    return ceiling, np.vstack([lower, ceiling]), np.vstack([upper, ceiling])


def never_slower(times: Sequence[float] | Floats) -> Floats:
    """Rid rung times of the last-digit noise that would make a higher price slower."""
    return np.maximum.accumulate(np.array(times)[::-1])[::-1]


def times_between(run: Run, marks: Sequence[float]) -> Floats:
    """How long the run takes over each of the parts that `marks`, as way positions, divide it into."""
    if not marks:
        return np.array([run.time])
    passed = np.r_[0, np.cumsum(run.durations)]
    return np.asarray(np.diff(np.r_[0, np.interp(marks, run.segment.positions, passed), run.time]))


def rung_part_times(runs: Sequence[Run], marks: Sequence[float]) -> list[Floats]:
    return [never_slower(times) for times in zip(*(times_between(run, marks) for run in runs), strict=True)]


def driving_digest(segment: Segment) -> bytes:
    """A digest that is equal for two segments of one vehicle if, and only if, they drive the same."""
    warmth = round(segment.start.temperature) if segment.vehicle.heating else 0
    supplied = np.empty(0) if segment.supplied_power is None else segment.supplied_power
    track = np.r_[segment.positions, segment.slopes, segment.limit_energy, supplied, warmth]
    return hashlib.sha256(track.tobytes()).digest()


def compute_ladders(segments: Sequence[Segment]) -> list[Ladder]:
    return in_parallel(compute_ladder, segments, "Computing curves")


def compute_ladder(segment: Segment, marks: Sequence[float] = ()) -> Ladder:
    """Drive a segment at every rung. `marks` are the way positions of its passing points."""
    runs = Run(segment, segment.drive(*_rung_curves(segment, PRICES)))  # a row for each rung
    times = never_slower(runs.durations.sum(axis=1))
    return Ladder(
        segment,
        times,
        (runs.drawn - runs.regenerated).sum(axis=1),
        (runs.is_powered * segment.steps).sum(axis=1) / segment.length,
        rung_part_times([Run(segment, energy) for energy in runs.energy], marks) if marks else [times],
    )
