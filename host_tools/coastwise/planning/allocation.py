"""The best split of a trip's time, by the unit's own allocator on a finer ladder."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from coastwise.errors import InputError, spelt
from coastwise.model.curve import Curve
from coastwise.model.steps import Floats
from coastwise.model.timetable import PASSING, Call, Trip
from coastwise_unit.advice import allocator

TICKS_PER_S = 1_000_000
STEPS_A_RUNG = 2**30
# A time copied from printed output may be short by its rounding.
ROUNDING_S = 0.05
MOST_SLOPES = 1500
# A time that has to be moved within its minute is given this supplement, if the minute has room.
SPREAD_SUPPLEMENT = 0.05


class TooLittleTimeError(InputError):
    """A trip's time is too short for the stretch between two of its points."""

    stretch: tuple[str, str]
    lacking_s: float


def split(trip: Trip, rung_times: Sequence[Floats]) -> list[float]:
    """Find the best time from each of the trip's points to the next, given those times at each rung."""
    points = trip.points
    times = [[round(time * TICKS_PER_S) for time in segment] for segment in rung_times]
    deadlines = [[round(trip.arrival * TICKS_PER_S)] * len(times[0])]
    for call, onward in zip(points[-2:0:-1], times[:0:-1], strict=True):
        deadlines.append(deadlines[-1].copy())
        allocator.step_back(deadlines[-1], onward, *_bounds(call))
    running_times, now = [], round(trip.departure * TICKS_PER_S)
    for call, segment, deadline in zip(points[1:], times, reversed(deadlines), strict=True):
        price = allocator.price_of_time(deadline, segment, now, STEPS_A_RUNG)
        time = allocator.at_price(segment, price, STEPS_A_RUNG)
        running_times.append(time / TICKS_PER_S)
        dwell, earliest, _ = _bounds(call)
        now = max(now + time + dwell, earliest)
    return running_times


def _bounds(call: Call) -> tuple[int, int, int]:
    earliest = -1e9 if call.earliest_departure is None else call.earliest_departure
    latest = 1e9 if call.latest_arrival is None else call.latest_arrival
    return (
        round(call.shortest_dwell * TICKS_PER_S),
        round(earliest * TICKS_PER_S),
        round(latest * TICKS_PER_S),
    )


def measured_rung_times(curves: Sequence[Curve]) -> list[Floats]:
    """Build a ladder for curves that are straight between their points.

    Every slope is two rungs, at the slow and at the fast end of the pieces that have it.
    """
    hulls = [curve.convex() for curve in curves]
    slopes = [np.diff(hull.energies) / np.diff(hull.times) for hull in hulls]
    ladder = np.unique(np.concatenate([*slopes, [0.0]]))[::-1]
    ladder = ladder[np.unique(np.linspace(0, len(ladder) - 1, MOST_SLOPES).round().astype(int))]
    return [
        hull.times[
            np.column_stack([own.searchsorted(ladder, "right"), own.searchsorted(ladder, "left")]).ravel()
        ]
        for hull, own in zip(hulls, slopes, strict=True)
    ]


def free_trip(stops: Sequence[int], running_time: float) -> Trip:
    """A trip that nothing binds but its total running time."""
    between = (Call(stop) for stop in stops[1:-1])
    return Trip(
        "1", (Call(stops[0], earliest_departure=0), *between, Call(stops[-1], latest_arrival=running_time))
    )


def refuse_too_short(what: str, running_time: float, shortest: float) -> None:
    if running_time < shortest - ROUNDING_S:
        raise InputError(
            f"{what} needs {shortest:.1f} s flat out, but {spelt('running_time_s')} gives "
            f"{running_time:g} s. Add {math.ceil(shortest - running_time - ROUNDING_S)} s.",
            "running_time_s",
        )


def spread(trip: Trip, shortest_times: Sequence[float]) -> Trip:
    """Move each whole-minute time that flat out cannot keep to later within its minute."""
    points, soonest, easy = trip.points, trip.departure, trip.departure
    for index, shortest in enumerate(shortest_times, start=1):
        point, latest = points[index], points[index].latest_arrival
        soonest, easy = soonest + shortest, easy + shortest * (1 + SPREAD_SUPPLEMENT)
        if latest is not None and latest + ROUNDING_S < soonest <= latest + point.rounding:
            written, latest = latest, min(math.ceil(easy), latest + point.rounding)
            points[index] = replace(point, latest_arrival=latest)
            if point.is_timing:
                points[index] = replace(points[index], published_arrival=latest, spread_by=latest - written)
        soonest, easy = point.leaves(soonest), point.leaves(min(easy, math.inf if latest is None else latest))
    return trip if points == trip.points else trip.with_points(points)


def refuse_impossible(trip: Trip, shortest_times: Sequence[float]) -> None:
    """Drive the trip flat out, and name the stretch on which it first comes late."""
    start, left, now = trip.calls[0], trip.departure, trip.departure
    for call, shortest in zip(trip.points[1:], shortest_times, strict=True):
        now += shortest
        if call.latest_arrival is not None and now > call.latest_arrival + ROUNDING_S:
            remedy = (
                "" if call is trip.calls[-1] else f", or allow a later arrival with {spelt('tolerance_s')}"
            )
            if call.stop == PASSING:
                remedy = ", or remove that passing point"
            error = TooLittleTimeError(
                f"{call.where}: {start.name} to {call.name} needs "
                f"{now - left:.1f} s flat out, but the timetable gives {call.latest_arrival - left:g} s. "
                f"Add {math.ceil(now - call.latest_arrival - ROUNDING_S)} s{remedy}."
            )
            error.stretch, error.lacking_s = (start.name, call.name), now - call.latest_arrival
            raise error
        now += call.shortest_dwell
        if call.earliest_departure is not None and call.earliest_departure >= now:
            start, left, now = call, call.earliest_departure, call.earliest_departure


def arrivals_at_points(trip: Trip, part_times: Sequence[float]) -> list[float]:
    """When a train that takes `part_times` reaches each point. At the first, it is the departure."""
    arrivals = [trip.departure]
    for point, time in zip(trip.points, part_times, strict=False):
        arrivals.append((arrivals[-1] if point.stop == PASSING else point.leaves(arrivals[-1])) + time)
    return arrivals


def given_times(trip: Trip, shortest_times: Sequence[float], least_factor: float = 1.0) -> list[float]:
    """Running times that keep the timetable, or else `least_factor` times the shortest.

    Where the timetable is silent, supplements are equal.
    """
    times: list[float] = []
    left, standing = trip.departure, 0.0
    for index, call in enumerate(trip.points[1:], start=1):
        arrival = call.published_arrival if call.published_arrival is not None else call.latest_arrival
        if arrival is None and call.earliest_departure is not None:
            arrival = call.earliest_departure - call.shortest_dwell
        if arrival is None:
            standing += call.shortest_dwell
            continue
        stretch = shortest_times[len(times) : index]
        factor = max(least_factor, (arrival - left - standing) / sum(stretch))
        times += [factor * shortest for shortest in stretch]
        arrived = left + standing + factor * sum(stretch)
        left, standing = call.leaves(arrived), 0.0
    return times


def written_times(trip: Trip, shortest_times: Sequence[float]) -> list[float]:
    """Running times as they were written before `spread`, whether or not a train can keep them."""
    points = [
        replace(point, published_arrival=point.published_arrival - point.spread_by)
        if point.published_arrival is not None
        else point
        for point in trip.points
    ]
    return given_times(trip.with_points(points), shortest_times, least_factor=0.0)
