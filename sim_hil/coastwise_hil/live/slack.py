"""How the time that is left is shared among the segments that are left, by the unit's own allocator."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import islice

import numpy as np

from coastwise.model.steps import Floats
from coastwise.model.timetable import Call
from coastwise.optimiser.segment import Segment
from coastwise.optimiser.strategies import Policy
from coastwise.planning.allocation import split
from coastwise.planning.ladder import PRICES, compute_ladder, never_slower, policies
from coastwise.planning.plan import TripPlan

Limit = tuple[float, float, float]  # its start and end along the way, and its speed

MIN_SPEED_MPS = 0.1  # keeps the time finite for a train that stands where it cannot start


def slack_ahead(
    plan: TripPlan, segment: int, position: float, speed: float, time: float, departed: float
) -> list[float]:
    """The running time over flat out of `segment` and each one after it.

    The train goes on from `position` at `time`. What it has taken since it `departed` counts as well.
    """
    ladders = plan.ladders[segment:]
    call, *onward = plan.trip.calls[segment:]
    passed = bisect_right(call.marks(plan.trip.direction), position)
    here = Call(call.stop, earliest_departure=time, passes=call.passes[passed:])
    rest = replace(plan.trip, calls=(here, *onward))
    to_go = _times_to_go(ladders[0].segment, position, speed, here.marks(plan.trip.direction))
    allotted = iter(split(rest, [*to_go, *(times for later in ladders[1:] for times in later.part_times)]))
    slack = [
        sum(islice(allotted, 1 + len(start.passes))) - ladder.shortest_time
        for start, ladder in zip(rest.calls, ladders, strict=False)
    ]
    slack[0] += time - departed
    return slack


@lru_cache(maxsize=2)
def under_limits(plan: TripPlan, limits: tuple[Limit, ...]) -> TripPlan:
    """Return the plan with new ladders for the segments that live limits slow."""
    ladders = []
    for ladder, call in zip(plan.ladders, plan.trip.calls, strict=False):
        segment, energy = ladder.segment, ladder.segment.limit_energy
        for start, end, speed in limits:
            is_bound = (start <= segment.positions) & (segment.positions <= end + plan.vehicle.length)
            energy = np.where(is_bound, np.minimum(energy, speed**2 / 2), energy)
        is_slowed = (energy < segment.limit_energy).any()
        marks = call.marks(plan.trip.direction)
        ladders.append(compute_ladder(replace(segment, limit_energy=energy), marks) if is_slowed else ladder)
    return replace(plan, ladders=ladders)


def _times_to_go(segment: Segment, position: float, speed: float, marks: Sequence[float]) -> list[Floats]:
    """The time of each part that `marks` divide the rest into, at each rung and then flat out."""
    node = int(np.clip(segment.positions.searchsorted(position, "right") - 1, 0, len(segment.steps) - 1))
    positions = np.r_[min(position, segment.positions[node + 1]), segment.positions[node + 1 :]]
    ends, steps = np.r_[position, marks, np.inf], np.diff(positions)
    times = []
    for policy in _policies(segment):
        energy = segment.drive(policy.ceiling, policy.lower, policy.upper, node, speed**2 / 2)
        speeds = np.sqrt(2 * energy[node:])
        elapsed = np.r_[0, np.cumsum(2 * steps / np.maximum(speeds[:-1] + speeds[1:], MIN_SPEED_MPS))]
        times.append(np.diff(np.interp(ends, positions, elapsed)))
    return [never_slower(part) for part in zip(*times, strict=True)]


@lru_cache(maxsize=1)
def _policies(segment: Segment) -> list[Policy]:
    return policies(segment, PRICES)
