"""Driving a segment whose passing points have times to keep.

The way of driving changes only at a passing point whose time binds. Between two such points, the optimal run
keeps one price of time, as the unit does, and the capped run keeps one top speed.
"""

import math
from collections.abc import Sequence
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from coastwise.model.timetable import PASSING, Call, Trip
from coastwise.optimiser import strategies
from coastwise.optimiser.run import Run
from coastwise.optimiser.segment import Segment
from coastwise.optimiser.strategies import TIME_TOLERANCE_S, Policy
from coastwise.planning.allocation import arrivals_at_points
from coastwise.planning.ladder import PRICES, policies, times_between

SPEED_CAPS = 32  # between which the capped run's top speed is blended


class Window(NamedTuple):
    """When a way position is to be passed, in seconds from the departure before it."""

    position: float
    earliest: float
    latest: float


Windows = tuple[Window, ...]


def windows_after(call: Call, direction: int, departure: float) -> Windows:
    """The windows of the passing points between `call` and the next stop."""

    def since(time: float | None, otherwise: float) -> float:
        return otherwise if time is None else round(time - departure, 6)

    return tuple(
        Window(mark, since(point.earliest_departure, -math.inf), since(point.latest_arrival, math.inf))
        for point, mark in zip(call.passes, call.marks(direction), strict=True)
    )


def windows_of(trip: Trip, part_times: Sequence[float]) -> list[Windows]:
    """Each segment's windows, for a train that takes `part_times` from each point to the next."""
    arrivals = zip(trip.points, arrivals_at_points(trip, part_times), strict=True)
    return [
        windows_after(call, trip.direction, call.leaves(arrival))
        for call, arrival in arrivals
        if call.stop != PASSING
    ][:-1]


@lru_cache(maxsize=1024)
def optimal(segment: Segment, time: float, windows: Windows, lowest_rung: int) -> Run:
    """Keep `time` and the windows on the least energy. Early if `lowest_rung` is too fast to keep them."""
    if not windows:
        return strategies.optimal(segment, time)
    return _drive_through(segment, time, windows, policies(segment, PRICES[lowest_rung:]))


@lru_cache(maxsize=1024)
def capped(segment: Segment, time: float, windows: Windows) -> Run:
    """Keep `time` and the windows by lowering the top speed, with no coasting."""
    if not windows:
        return strategies.capped(segment, time)
    ceiling = segment.ceiling()
    caps = np.linspace(segment.vehicle.least_speed, np.sqrt(2 * ceiling.max()), SPEED_CAPS)
    curves = np.clip(caps[:, None] ** 2 / 2, segment.floor(ceiling), ceiling)
    return _drive_through(segment, time, windows, [Policy(ceiling, curve, curve) for curve in curves])


def _drive_through(segment: Segment, time: float, windows: Windows, rungs: Sequence[Policy]) -> Run:
    """From each point on, take the slowest blend of `rungs` that the next binding time allows."""
    marks = [window.position for window in windows]
    windows = (*windows, Window(math.inf, -math.inf, time))
    policy = rungs[-1]
    for part, start in enumerate([-math.inf, *marks]):
        # The step that holds the mark is left as it is, or the time there would move.
        onward = partial(_changed, policy, np.r_[False, segment.positions[:-1] >= start], rungs)
        slow, fast = 0.0, len(rungs) - 1.0
        while fast - slow > 1e-6:
            rung = (slow + fast) / 2
            passed = np.cumsum(times_between(onward(rung).run(segment), marks))
            spare = _spare(windows[part:], passed[part:].tolist())
            slow, fast = (slow, rung) if spare >= 0 else (rung, fast)
            if 0 <= spare < TIME_TOLERANCE_S:
                break
        policy = onward(fast)
    return policy.run(segment)


def _spare(windows: Windows, passed: Sequence[float]) -> float:
    """How much slower a run should be. It need heed nothing beyond a point that it passes too early."""
    spare = math.inf
    for window, time in zip(windows, passed, strict=True):
        if time < window.earliest:
            return min(spare, window.earliest - time)
        spare = min(spare, window.latest - time)
    return spare


def _changed(before: Policy, is_onward: np.ndarray, rungs: Sequence[Policy], rung: float) -> Policy:
    below = min(int(rung), len(rungs) - 2)
    after = rungs[below].towards(rungs[below + 1], rung - below)
    lower = np.where(is_onward, after.lower, before.lower)
    return Policy(before.ceiling, lower, np.where(is_onward, after.upper, before.upper))
