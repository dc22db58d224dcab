"""Given running times against optimal ones, and the baselines that a saving is measured from."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from coastwise.model.curve import Curve
from coastwise.model.steps import Floats
from coastwise.optimiser.run import Run
from coastwise.planning.allocation import ROUNDING_S
from coastwise.planning.passing import windows_after
from coastwise.planning.plan import TripPlan, total_energy, total_time

BASELINES = {
    "flat out": "the least time, with no heed of the timetable, so not a fair comparison",
    "capped": "the given times, kept where they can be by lowering the top speed, with no coasting",
    "given times": "optimal driving, with the running times as given",
    "catch up at once": "after a delay, flat out until on time again, then as planned",
}


@dataclass(frozen=True)
class Point:
    """One segment at one running time."""

    time: float
    energy: float
    powered_share: float | None

    @classmethod
    def of(cls, run: Run) -> Point:
        return cls(run.time, run.balance.net, run.powered_share)

    @classmethod
    def on(cls, curve: Curve, time: float) -> Point:
        return cls(time, curve.energy_at(time), curve.powered_share_at(time))


@dataclass(frozen=True)
class Split:
    """The best and the given running times of consecutive segments, with their curves."""

    curves: list[Curve]
    optimal: list[Point]
    given: list[Point] | None
    written_times: list[float] | None = None  # the timetable's, where `given` cannot keep them

    @classmethod
    def of(cls, plan: TripPlan) -> Split:
        optimal, given = (
            [Point.of(run) for run in runs] for runs in (plan.runs, plan.baselines["given times"])
        )
        written = plan.written_times
        is_kept = np.allclose(written, [point.time for point in given], rtol=0, atol=ROUNDING_S)
        return cls([ladder.curve() for ladder in plan.ladders], optimal, given, None if is_kept else written)


@dataclass(frozen=True)
class Saving:
    """The energy of a plan or a trip, beside that of a baseline."""

    baseline: str
    baseline_time: float
    baseline_energy: float
    energy: float

    @property
    def share(self) -> float | None:
        """The share saved. None where the baseline nets no energy, as downhill."""
        return 1 - self.energy / self.baseline_energy if self.baseline_energy > 0 else None


def savings(energy: float, baselines: Mapping[str, Sequence[Run]]) -> list[Saving]:
    return [Saving(name, total_time(runs), total_energy(runs), energy) for name, runs in baselines.items()]


def catch_up_at_once(plan: TripPlan, delays: Mapping[int, float]) -> list[Run]:
    """The runs of a train held longer at some stops, which then makes for each planned arrival."""
    trip, times, windows = plan.trip, [], []
    arrived = trip.departure
    for call, ladder, planned in zip(trip.calls, plan.ladders, plan.arrivals[1:], strict=False):
        left = call.leaves(arrived) + delays.get(call.stop, 0)
        times.append(max(planned - left, ladder.shortest_time))
        windows.append(windows_after(call, trip.direction, left))
        arrived = left + times[-1]
    return plan.drive(times, windows)


def composite(curves: Sequence[Curve], times: Sequence[float], *, longer: bool) -> tuple[Floats, Floats]:
    """Energy against the seconds moved between segments.

    It is saved by lengthening the steepest segments first, or spent by shortening the flattest first.
    """
    seconds, rates = [], []
    for curve, time in zip(curves, times, strict=True):
        hull = curve.convex()
        ends = np.maximum(hull.times, time) if longer else np.minimum(hull.times, time)
        seconds.append(np.diff(ends))
        rates.append(-np.diff(hull.energies) / np.diff(hull.times))
    all_seconds, all_rates = np.concatenate(seconds), np.concatenate(rates)
    order = np.argsort(-all_rates if longer else all_rates)
    order = order[all_seconds[order] > 0]
    return np.r_[0, np.cumsum(all_seconds[order])], np.r_[0, np.cumsum((all_seconds * all_rates)[order])]
