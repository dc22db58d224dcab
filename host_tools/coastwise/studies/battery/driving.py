"""A diagram's trips, driven as advised and as capped. Those of a clock-face timetable are driven once."""

from collections.abc import Sequence
from functools import cache
from itertools import islice

from coastwise.model.line import Line
from coastwise.model.timetable import Trip
from coastwise.model.vehicle import Vehicle
from coastwise.optimiser import strategies
from coastwise.optimiser.run import Run
from coastwise.optimiser.segment import lay_out
from coastwise.planning import allocation, passing
from coastwise.planning.ladder import times_between
from coastwise.planning.plan import Pattern
from coastwise.planning.service import plan_timetable

Driven = list[list[Run]]  # for each trip


def advised(line: Line, vehicle: Vehicle, trips: Sequence[Trip]) -> Driven:
    runs_of = cache(lambda pattern: pattern.plan.runs)
    return [runs_of(Pattern(plan)) for plan in plan_timetable(line, vehicle, trips).trips]


def capped(line: Line, vehicle: Vehicle, trips: Sequence[Trip]) -> Driven:
    """Drive the planner's capped baseline, without computing the curves that a plan needs."""

    @cache
    def flat_out(route: int, stops: tuple[int, ...]) -> list[Run]:
        return [strategies.fastest(segment) for segment in lay_out(line.routes[route], vehicle, stops)]

    driven = []
    for trip in trips:
        segments = list(zip(trip.calls, flat_out(trip.route, tuple(trip.stops)), strict=False))
        shortest = [
            float(time) for call, run in segments for time in times_between(run, call.marks(trip.direction))
        ]
        feasible = allocation.spread(trip, shortest)
        allocation.refuse_impossible(feasible, shortest)
        given = allocation.given_times(feasible, shortest)
        parts = iter(given)
        driven.append(
            [
                passing.capped(run.segment, round(sum(islice(parts, 1 + len(call.passes))), 6), windows)
                for (call, run), windows in zip(segments, passing.windows_of(feasible, given), strict=True)
            ]
        )
    return driven
