"""Driving and planning with no timetable, from one allowance of running time."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from coastwise.errors import InputError
from coastwise.model.delays import Delays
from coastwise.model.display_units import units_of
from coastwise.model.line import Line
from coastwise.model.timetable import LONGEST_TRIP_S, Call, Trip
from coastwise.model.vehicle import Vehicle
from coastwise.optimiser import strategies
from coastwise.optimiser.run import Run
from coastwise.optimiser.segment import Segment, lay_out
from coastwise.planning import allocation
from coastwise.planning.ladder import Ladder, compute_ladders
from coastwise.planning.plan import Plan, TripPlan, drive_each, lowest_rung, total_time
from coastwise.planning.stands import expected_wait

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Allowance:
    """Running time, as seconds or as a share over the minimum."""

    seconds: float | None = None
    supplement: float = 0.0

    def running_time(self, segments: Sequence[Segment], shortest: float) -> float:
        if self.seconds is None:
            return shortest * (1 + self.supplement)
        line = segments[0].way.line
        ends = f"{line.stops[segments[0].origin].name} to {line.stops[segments[-1].destination].name}"
        allocation.refuse_too_short(f"{line.source}: {ends}", self.seconds, shortest)
        return max(self.seconds, shortest)


def drive_in_time(segments: Sequence[Segment], strategy: str, allowance: Allowance) -> list[Run]:
    """Drive consecutive segments by one strategy. Capped driving gives each the same supplement."""
    flat_out = [strategies.fastest(segment) for segment in segments]
    if strategy == "fastest":
        return flat_out
    running_time = allowance.running_time(segments, total_time(flat_out))
    if strategy == "capped":
        factor = running_time / total_time(flat_out)
        return drive_each(strategies.capped, segments, [run.time * factor for run in flat_out])
    if len(segments) == 1:
        return [strategies.optimal(segments[0], running_time)]
    return drive_each(strategies.optimal, segments, _split_freely(compute_ladders(segments), running_time))


def plan_one_trip(
    line: Line,
    vehicle: Vehicle,
    stops: Sequence[int],
    allowance: Allowance,
    departure: float,
    dwell: float,
    delays: Delays | None = None,
) -> Plan:
    """Plan a trip with no timetable, from the best split. Only its last arrival is binding.

    The trip is given the time that it is expected to wait between stops, besides its running time.
    """
    segments = lay_out(line, vehicle, stops, dwell)
    ladders = compute_ladders(segments)
    shortest = sum(ladder.shortest_time for ladder in ladders)
    running_time = allowance.running_time(segments, shortest)
    waits = [expected_wait(segment, delays or Delays()) for segment in segments]
    arrival = departure + running_time + dwell * (len(stops) - 2) + sum(waits)
    if arrival - departure > LONGEST_TRIP_S:
        raise InputError(
            f"{line.source}: the trip would take over {LONGEST_TRIP_S // 3600} hours. Shorten it."
        )
    times = allocation.split(allocation.free_trip(stops, running_time), [ladder.times for ladder in ladders])
    _warn_if_early(line, vehicle, sum(times), running_time)
    calls, now = [Call(stops[0], earliest_departure=departure)], departure
    for stop, time in zip(stops[1:-1], np.add(times, waits).tolist(), strict=False):
        calls.append(Call(stop, now + time + dwell, None, dwell, published_arrival=now + time))
        now += time + dwell
    calls.append(Call(stops[-1], latest_arrival=arrival, published_arrival=arrival, is_timing=True))
    calls = [replace(call, name=line.stops[call.stop].name) for call in calls]
    given = [ladder.shortest_time * running_time / shortest for ladder in ladders]
    plan = TripPlan(Trip("1", tuple(calls)), ladders, times, given, is_timetabled=False)
    return Plan(line, vehicle, [replace(plan, lowest_rung=lowest_rung([plan]))])


def _split_freely(ladders: Sequence[Ladder], running_time: float) -> list[float]:
    times = allocation.split(
        allocation.free_trip(range(len(ladders) + 1), running_time), [ladder.times for ladder in ladders]
    )
    # Past the slowest rung time is all but free, so it matters little which segment takes the rest.
    return [time * running_time / sum(times) for time in times]


def _warn_if_early(line: Line, vehicle: Vehicle, taken: float, allowed: float) -> None:
    if taken < allowed - 0.1:
        log.warning(
            "%.1f s of the %.1f s are not used: more would save nothing, or mean crawling under %s.",
            allowed - taken,
            allowed,
            units_of(line).speed_text(vehicle.least_speed),
        )
