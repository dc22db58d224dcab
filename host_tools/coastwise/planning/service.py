"""A whole timetable's plan. A segment is computed once, however many trips and days share it."""

import logging
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from coastwise.errors import InputError, spelt
from coastwise.model.block import with_workable_blocks
from coastwise.model.calendar import ALWAYS, Period
from coastwise.model.line import Line, Way
from coastwise.model.restriction import Restriction, restricted
from coastwise.model.timetable import Trip, validity_of
from coastwise.model.vehicle import Vehicle
from coastwise.optimiser.segment import Segment, carry_along, segment_between, warn_of_rushed_climbs
from coastwise.parallel import in_parallel
from coastwise.parsing.problems import Problems
from coastwise.planning import allocation
from coastwise.planning.ladder import Ladder, compute_ladder, driving_digest
from coastwise.planning.plan import Plan, RestrictionCost, TripPlan, lowest_rung
from coastwise.planning.restricted_days import Restrictions, by_restrictions, days_during

MOST_TRIP_RECORDS = 50_000
MOST_SEGMENTS = 20_000

Marks = tuple[float, ...]

log = logging.getLogger(__name__)


class Planner:
    """Plans trips on one line, and keeps what it has computed."""

    def __init__(self, line: Line, vehicle: Vehicle) -> None:
        self._line, self._vehicle = line, vehicle
        self._ways: dict[tuple[int, int, Restrictions], Way] = {}
        self._segments: dict[tuple[Way, int, int], Segment] = {}
        self._carried: dict[Segment, Segment] = {}
        self._computed: dict[tuple[bytes, Marks], Ladder] = {}
        self._ladders: dict[tuple[Segment, Marks], Ladder] = {}

    def compute(self, wanted: Sequence[tuple[Trip, Restrictions]]) -> None:
        """Compute the curves that these trips still lack, in one batch so that every core has work."""
        cold = [self._cold_segments(trip, active) for trip, active in wanted]
        unmet = [segments for segments in cold if not all(segment in self._carried for segment in segments)]
        self._carried = carry_along(unmet, dwell=0) | self._carried if unmet else self._carried
        needed = dict.fromkeys(each for trip, active in wanted for each in self._segments_of(trip, active))
        keys = {each: (driving_digest(each[0]), each[1]) for each in needed if each not in self._ladders}
        new = {key: each for each, key in keys.items() if key not in self._computed}
        if len(self._computed) + len(new) > MOST_SEGMENTS:
            raise InputError(
                f"{self._line.source}: the service has over {MOST_SEGMENTS} different segments. "
                "Split the timetable, or shorten its validity."
            )
        if not self._computed:
            warn_of_rushed_climbs([segment for segment, _ in new.values()])
        if new:
            computed = in_parallel(lambda each: compute_ladder(*each), list(new.values()), "Computing curves")
            self._computed.update(zip(new, computed, strict=True))
        for each, key in keys.items():
            self._ladders[each] = replace(self._computed[key], segment=each[0])

    def ladders(self, trip: Trip, active: Restrictions = ()) -> list[Ladder]:
        self.compute([(trip, active)])
        return [self._ladders[each] for each in self._segments_of(trip, active)]

    def plan(self, trip: Trip, active: Restrictions = ()) -> TripPlan:
        """Split a trip's time. Where restrictions make a time impossible, it runs flat out and comes late."""
        ladders = self.ladders(trip, active)
        parts = [times for ladder in ladders for times in ladder.part_times]
        given = allocation.given_times(trip, [times[-1] for times in parts])
        return TripPlan(trip, ladders, allocation.split(trip, parts), given, active)

    def meets(self, trip: Trip, restriction: Restriction) -> bool:
        """Whether any part of the train passes the restriction, whatever the day."""
        stops, length = self._line.routes[trip.route].stops, self._vehicle.length
        start, end = sorted(stops[trip.stops[index]].mark(trip.direction) for index in (0, -1))
        return any(
            piece.direction in (0, trip.direction)
            and piece.start < end + length
            and start - length < piece.end
            for piece in restriction.on_route(self._line, trip.route)
        )

    def _segments_of(self, trip: Trip, active: Restrictions) -> Iterator[tuple[Segment, Marks]]:
        for call, segment in zip(trip.calls, self._cold_segments(trip, active), strict=False):
            yield self._carried[segment], call.marks(trip.direction)

    def _cold_segments(self, trip: Trip, active: Restrictions) -> list[Segment]:
        """The trip's segments, without the heat that earlier ones leave in the motors."""
        keys = [(self._way(trip, active), *ends) for ends in pairwise(trip.stops)]
        for way, origin, destination in keys:
            if (way, origin, destination) not in self._segments:
                self._segments[way, origin, destination] = segment_between(
                    way, self._vehicle, origin, destination
                )
        return [self._segments[key] for key in keys]

    def _way(self, trip: Trip, active: Restrictions) -> Way:
        key = trip.route, trip.direction, active
        if key not in self._ways:
            pieces = [
                piece for restriction in active for piece in restriction.on_route(self._line, trip.route)
            ]
            line = restricted(self._line.routes[trip.route], pieces)
            self._ways[key] = Way.along(line, self._vehicle, trip.direction)
        return self._ways[key]


def plan_timetable(
    line: Line,
    vehicle: Vehicle,
    written: Sequence[Trip],
    wanted: Period = ALWAYS,
    restrictions: Sequence[Restriction] = (),
) -> Plan:
    """Plan every trip of a timetable that runs within `wanted`, under the restrictions that it meets."""
    validity = validity_of(written, wanted)
    if validity:
        calendars, days = {trip.calendar for trip in written}, validity.days()
        running = {calendar for calendar in calendars if any(map(calendar.runs_on, days))}
        written = [trip for trip in written if trip.calendar in running]
    if not written:
        raise InputError(
            f"No trip runs {validity}. "
            f"Check the timetable's days, {spelt('valid_from')} and {spelt('valid_until')}."
        )
    written = with_workable_blocks(written, validity or ALWAYS)
    planner = Planner(line, vehicle)
    planner.compute([(trip, ()) for trip in written])
    trips = [trip for feasible in _made_feasible(planner, written) for trip in feasible.in_utc(validity)]
    if validity is None and any(restriction.period != ALWAYS for restriction in restrictions):
        log.warning(
            "The table has no calendar, so every restriction applies on every day. "
            f"Give {spelt('valid_from')} and {spelt('valid_until')} for them to keep to their dates."
        )
    met = [[each for each in restrictions if planner.meets(trip, each)] for trip in trips]
    is_only = len({trip.name for trip in trips}) == 1
    variants = [
        variant
        for trip, own in zip(trips, met, strict=True)
        for variant in by_restrictions(trip, own, is_only)
    ]
    if len(variants) > MOST_TRIP_RECORDS:
        raise InputError(
            f"With its clock changes and restrictions, the timetable has over {MOST_TRIP_RECORDS} different "
            f"trips. Shorten its validity with {spelt('valid_from')} and {spelt('valid_until')}."
        )
    planner.compute(variants)
    plans = [planner.plan(*variant) for variant in variants]
    rung = lowest_rung(plans)
    plans = [replace(plan, lowest_rung=rung).as_driven() for plan in plans]
    return Plan(line, vehicle, plans, validity, _costs(planner, restrictions, plans))


def _made_feasible(planner: Planner, trips: Sequence[Trip]) -> list[Trip]:
    """Spread times that are in whole minutes. Each stretch that stays impossible is refused once."""
    feasible, by_stretch = [], defaultdict(list)
    for trip in trips:
        shortest = [times[-1] for ladder in planner.ladders(trip) for times in ladder.part_times]
        feasible.append(allocation.spread(trip, shortest))
        try:
            allocation.refuse_impossible(feasible[-1], shortest)
        except allocation.TooLittleTimeError as error:
            by_stretch[error.stretch].append(error)
    with Problems() as problems:
        for errors in by_stretch.values():
            worst = max(errors, key=lambda error: error.lacking_s)
            others = f" In all, {len(errors):,} trips lack time there, and this one lacks most."
            problems.add(f"{worst}{others * (len(errors) > 1)}")
    if moved := sum(kept is not trip for kept, trip in zip(feasible, trips, strict=True)):
        log.warning(
            "On %d of %d trips, times in whole minutes cannot be kept to the second. "
            "They are spread within their minutes.",
            moved,
            len(trips),
        )
    return feasible


def _costs(
    planner: Planner, restrictions: Sequence[Restriction], plans: Sequence[TripPlan]
) -> list[RestrictionCost]:
    known = {(plan.trip.route, plan.trip.calls, plan.restrictions): plan for plan in plans}

    def under(trip: Trip, *active: Restriction) -> TripPlan:
        """The trip's plan under `active`. It may have other days, which do not change the driving."""
        if (key := (trip.route, trip.calls, active)) not in known:
            known[key] = replace(planner.plan(trip, active), lowest_rung=plans[0].lowest_rung).as_driven()
        return known[key]

    costs = []
    for restriction in restrictions:
        trips = [plan.trip for plan in plans if restriction in plan.restrictions]
        compared = [(trip.days_run, under(trip), under(trip, restriction)) for trip in trips]
        outside = sum(len(trip.days - days_during(trip, restriction)) for trip in trips if trip.days)
        costs.append(replace(_cost(restriction, compared), precautionary_runs=outside))
    return costs


def _cost(restriction: Restriction, compared: Sequence[tuple[int, TripPlan, TripPlan]]) -> RestrictionCost:
    """Sum a restriction's cost from each trip's days, its free plan, and its plan under it alone."""
    runs, time, energy, lateness = 0, 0.0, 0.0, 0.0
    touched = set()
    for days, free, slowed in compared:
        runs += days
        energy += days * (sum(slowed.energies) - sum(free.energies))
        lateness = max(lateness, slowed.lateness)
        for before, after in zip(free.ladders, slowed.ladders, strict=True):
            time += days * (after.shortest_time - before.shortest_time)
            if after.times is not before.times:
                touched.add(id(after.times))
    return RestrictionCost(
        restriction, runs, len(touched), time / (runs or 1), energy / (runs or 1), lateness
    )
