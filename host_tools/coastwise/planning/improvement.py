"""The timetable that a planner could publish instead: the same timing points, with the time better shared."""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from coastwise.errors import spelt
from coastwise.formats.timetable.writer import CallRow, TripRows, timetable_csv
from coastwise.model.calendar import Period
from coastwise.model.line import Line
from coastwise.model.timetable import PASSING, Call, Trip
from coastwise.planning import allocation
from coastwise.planning.plan import Plan, TripPlan
from coastwise.planning.recovery import as_advised, policy_of

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Improvement:
    """An improved timetable, with the energy of one run of each trip, after and before."""

    csv: bytes
    energy: float
    present_energy: float


def improved_timetable(plan: Plan) -> Improvement:
    """Share out each trip's time anew, on its least restricted days."""
    by_name: dict[str, TripPlan] = {}
    for trip in plan.trips:
        known = by_name.setdefault(trip.trip.name, trip)
        by_name[trip.trip.name] = min(known, trip, key=lambda variant: len(variant.restrictions))
    trips = [improved(trip) for trip in by_name.values()]
    on_the_way = [call for trip in by_name.values() for call in trip.trip.calls[1:-1]]
    if on_the_way and all(call.is_timing for call in on_the_way):
        log.warning(
            "Every stop is a timing point, so the improved timetable can move no time. "
            f'Write "no" in a timing column at the stops that may move, or give {spelt("tolerance_s")}.'
        )
    return Improvement(
        timetable_csv([_rows(trip, plan) for trip in trips], plan.line.notes),
        sum(sum(trip.energies) for trip in trips),
        sum(sum(trip.energies) for trip in by_name.values()),
    )


def improved(plan: TripPlan) -> TripPlan:
    """Return the plan with new times at the stops that may move. One with a tolerance moves by at most that.

    If delays are expected, the times are those of a usual driver whom nothing delays and no departure time
    holds back. So no slack is spent in waiting, and what has not been needed is left for the end.
    """
    if not plan.recovery:
        return _split_anew(plan, [_freed(call, False) for call in plan.trip.calls])
    first, *others = plan.trip.calls
    free = replace(plan, trip=replace(plan.trip, calls=(first, *(_freed(call, True) for call in others))))
    usual = replace(free, part_times=policy_of(free, plan.recovery).undelayed(is_exact=False))
    calls = [
        call
        if call.is_timing or call is first
        else replace(call, published_arrival=round(arrival), earliest_departure=round(call.leaves(arrival)))
        for call, arrival in zip(free.trip.calls, usual.arrivals, strict=True)
    ]
    return _split_anew(plan, calls)


def freely_split(plan: TripPlan) -> TripPlan:
    """The plan that the same trip would have if the stops on its way had no times."""
    first, *between, last = plan.trip.calls
    untimed = (replace(call, earliest_departure=None, latest_arrival=None) for call in between)
    return _split_anew(plan, (first, *untimed, last))


def _freed(call: Call, may_leave_sooner: bool) -> Call:
    if call.latest_arrival is None and may_leave_sooner and not call.is_timing:
        return replace(call, earliest_departure=None)
    if call.earliest_departure is None or call.latest_arrival is None or call.published_arrival is None:
        return call
    tolerance = call.latest_arrival - call.published_arrival
    return replace(call, earliest_departure=call.earliest_departure - tolerance)


def _split_anew(plan: TripPlan, calls: Sequence[Call]) -> TripPlan:
    trip = replace(plan.trip, calls=tuple(calls))
    if plan.recovery:
        return as_advised(replace(plan, trip=trip))
    return replace(plan, trip=trip, part_times=allocation.split(trip, plan.rung_times)).as_driven()


def _rows(plan: TripPlan, whole: Plan) -> TripRows:
    trip, calendar = plan.trip, plan.trip.calendar
    line = whole.line.routes[trip.route]
    arrivals = plan.published_arrivals if plan.recovery else plan.point_arrivals
    calls = [_row(trip, line, *point) for point in zip(trip.points, arrivals, strict=True)]
    calls[0] = replace(calls[0], arrival=None, departure=trip.departure + trip.utc_offset, dwell=None)
    calls[-1] = replace(calls[-1], departure=None, dwell=None)
    if validity := whole.validity:
        period = Period(calendar.period.first or validity.first, calendar.period.last or validity.last)
        calendar = replace(calendar, period=period)
    return TripRows(trip.name, calls, calendar, trip.block)


def _row(trip: Trip, line: Line, call: Call, planned: float) -> CallRow:
    def written(time: float | None) -> float | None:
        return None if time is None else time + trip.utc_offset

    if call.stop == PASSING:
        times = written(call.latest_arrival), written(call.earliest_departure)
        return CallRow(call.name, *times, timing="pass", position=call.position * line.sense)
    name = call.name if line.stops_named(call.name) == [call.stop] else str(call.stop)
    if call.is_timing and call.latest_arrival is not None:
        arrival = math.ceil(max(call.latest_arrival, planned - allocation.ROUNDING_S) - 1e-6)
        departure = None if call.earliest_departure is None else max(call.earliest_departure, arrival)
        return CallRow(name, written(arrival), written(departure), call.shortest_dwell, "yes")
    times = written(round(planned)), written(round(call.leaves(planned)))
    return CallRow(name, *times, call.shortest_dwell, "no")
