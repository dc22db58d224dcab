"""A plan's first lines: where it departs from the timetable, and what a better timetable would save."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

from coastwise.errors import spelt
from coastwise.model.timetable import PASSING
from coastwise.planning.improvement import freely_split
from coastwise.planning.plan import Plan, TripPlan
from coastwise.planning.trade_off import trade_off
from coastwise.report.punctuality import prediction
from coastwise.report.tables import kwh, percent
from coastwise.units import clock
from coastwise.wording import counted, listed

NOTABLE_S = 0.5
NOTABLE_SAVING_SHARE = 0.005


@dataclass(frozen=True)
class BetterSplit:
    """What a trip would gain if the stops on its way had no times."""

    changes: list[float]  # in each segment's running time
    saving: float
    saving_share: float
    tolerance: int  # the whole seconds by which the stops' times must be free to move


def timekeeping(whole: Plan, plan: TripPlan) -> list[str]:
    """Return sentences on `plan`, and on the other trips of `whole` that are late. The gravest is first."""
    return [*late_trips(whole, plan), *predicted(whole), *spare_time(plan)]


def predicted(whole: Plan) -> list[str]:
    return [prediction(trade)] if (trade := trade_off(whole)) else []


def late_trips(whole: Plan, plan: TripPlan) -> list[str]:
    return [*_late(plan), *_others_late(whole, plan)]


def spare_time(plan: TripPlan) -> list[str]:
    """Return sentences on time that is left over, was moved, or would be better spent elsewhere."""
    waits = plan.part_waits.sum()
    expected = [f"The running times leave out {waits:.0f} s of expected waits between stops."] * bool(waits)
    return [*expected, *_early(plan), *_spread(plan), *_better(plan)]


@lru_cache(maxsize=4)
def better_split(plan: TripPlan) -> BetterSplit | None:
    """Return the best split of the trip's time, if the timetable forbids it and it saves enough to tell."""
    if not plan.is_timetabled or plan.recovery or plan.lateness >= NOTABLE_S:
        return None
    free, energy = freely_split(plan), sum(plan.energies)
    saving = energy - sum(free.energies)
    if energy <= 0 or saving < NOTABLE_SAVING_SHARE * energy:
        return None
    moves = [0.0]
    for call, arrival in zip(plan.trip.calls[1:-1], free.arrivals[1:], strict=False):
        if call.published_arrival is not None:
            moves.append(arrival - call.published_arrival)
        moves.append(call.leaves(arrival) - arrival - call.shortest_dwell)
    changes = [after - before for after, before in zip(free.times, plan.written_times, strict=True)]
    return BetterSplit(changes, saving, saving / energy, math.ceil(max(moves)))


def _late(plan: TripPlan) -> Iterator[str]:
    if plan.lateness < NOTABLE_S:
        return
    trip = plan.trip
    worst, name = max(
        (arrival - point.published_arrival, point.name)
        for point, arrival in zip(trip.points, plan.point_arrivals, strict=True)
        if point.published_arrival is not None and arrival >= (point.latest_arrival or 0) + NOTABLE_S
    )
    if plan.late < NOTABLE_S:
        yield f"Trip {trip.name} will be {worst:.0f} s late at {name}, and make that up. {_why_late(plan)}"
        return
    due, last = clock(trip.arrival + trip.utc_offset), trip.calls[-1].name
    on_the_way = f" It is {worst:.0f} s late at {name}." * (worst >= plan.late + 1)
    yield (
        f"Trip {trip.name} will be {plan.late:.0f} s late at {last}, where it is due at {due}.{on_the_way} "
        + _why_late(plan)
    )


def _why_late(plan: TripPlan) -> str:
    if not plan.restrictions and (waits := plan.part_waits.sum()):
        return f"It is expected to lose {waits:.0f} s in waits between stops."
    if not plan.restrictions:
        return "Its passing times leave no way to keep them all."
    names = listed(f"“{restriction.name}”" for restriction in plan.restrictions)
    cause = f"Under the restriction{'s' * (len(plan.restrictions) > 1)} {names}"
    ladder, given = max(
        zip(plan.ladders, plan.written_times, strict=True), key=lambda pair: pair[0].shortest_time - pair[1]
    )
    if ladder.shortest_time <= given:
        return f"{cause}, even running flat out misses a passing time."
    needs = f"{ladder.segment.name} needs {ladder.shortest_time:.0f} s flat out"
    return f"{cause}, {needs}, and is given {given:.0f} s."


def _others_late(whole: Plan, plan: TripPlan) -> Iterator[str]:
    worst: dict[str, float] = {}
    for other in sorted(whole.trips, key=lambda each: -each.lateness):
        is_same = other.trip.name == plan.trip.name
        if other.lateness >= NOTABLE_S + plan.lateness * is_same:
            worst.setdefault(other.trip.name + " on other days" * is_same, other.lateness)
    if worst:
        late = listed(f"{name} by up to {seconds:.0f} s" for name, seconds in worst.items())
        yield f"{counted(len(worst), 'other trip')} will be late: {late}."


def _early(plan: TripPlan) -> Iterator[str]:
    """Name the points where time is left over. Elsewhere an early train gives its time to a later part."""
    points = plan.trip.points
    after_passing, unused, too_soon = list[str](), list[str](), list[str]()
    for before, point, arrival in zip(points, points[1:], plan.point_arrivals[1:], strict=False):
        waits = point.leaves(arrival) - arrival - point.shortest_dwell
        if point.stop == PASSING:
            too_soon += [f"{point.name} {waits:.0f} s"] * (waits >= 1)
        elif point.is_timing and point.published_arrival is not None:
            early = min(point.published_arrival - arrival, math.inf if point is points[-1] else waits)
            if early >= 1:
                (after_passing if before.stop == PASSING else unused).append(f"{point.name} {early:.0f} s")
    trip = f"Trip {plan.trip.name}"
    if after_passing:
        yield (
            f"{trip} will reach {listed(after_passing)} early: it keeps the passing times on the way, "
            "and then even the slowest advice is too quick."
        )
    if too_soon:
        yield f"{trip} will pass {listed(too_soon)} before its earliest time, even on the slowest advice."
    if unused:
        why = "to have time in hand for delays" if plan.recovery else "since more time would save nothing"
        yield f"{trip} will reach {listed(unused)} early, {why}."


def _spread(plan: TripPlan) -> Iterator[str]:
    if moved := [f"{point.name} by {point.spread_by:.0f} s" for point in plan.trip.points if point.spread_by]:
        yield f"Times in whole minutes that cannot be kept are put off within their minute: {listed(moved)}."


def _better(plan: TripPlan) -> Iterator[str]:
    if not (better := better_split(plan)):
        return
    ranked = sorted(zip(better.changes, plan.segments, strict=True), key=lambda pair: -abs(pair[0]))
    changes = listed(f"{segment.name} {change:+.0f} s" for change, segment in ranked if abs(change) >= 1)
    yield (
        f"A better split of the trip's time would save {percent(better.saving_share, 1)} % more "
        f"({kwh(better.saving)} kWh): {changes}. The times at the stops on the way forbid it. To allow it, "
        f"mark none of them as a timing point, set {spelt('tolerance_s')} to {better.tolerance}, and publish "
        f"the timetable that {spelt('improved_timetable')} then gives."
    )
