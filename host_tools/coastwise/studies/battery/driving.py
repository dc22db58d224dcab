"""A diagram's trips, driven as advised and as capped. Those of a clock-face timetable are driven once."""

from functools import cache
from itertools import islice

from coastwise.model.vehicle import Vehicle
from coastwise.optimiser import strategies
from coastwise.optimiser.run import Run
from coastwise.optimiser.segment import lay_out
from coastwise.planning import allocation, passing
from coastwise.planning.ladder import times_between
from coastwise.planning.service import plan_timetable
from coastwise.studies.battery.diagram import Diagram

Driven = list[list[Run]]  # for each trip


def advised(diagram: Diagram, vehicle: Vehicle) -> Driven:
    runs: dict[object, list[Run]] = {}
    driven = []
    for plan in plan_timetable(diagram.line, vehicle, diagram.trips).trips:
        key = (*plan.segments, *(round(time, 3) for time in plan.part_times))
        if key not in runs:
            runs[key] = plan.runs
        driven.append(runs[key])
    return driven


def capped(diagram: Diagram, vehicle: Vehicle) -> Driven:
    """Drive the planner's capped baseline, without computing the curves that a plan needs."""

    @cache
    def flat_out(route: int, stops: tuple[int, ...]) -> list[Run]:
        return [
            strategies.fastest(segment) for segment in lay_out(diagram.line.routes[route], vehicle, stops)
        ]

    driven = []
    for trip in diagram.trips:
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
