"""Which trips one vehicle works in a day."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import pairwise

from coastwise.api.arguments import number, several, stop_index, whole_number
from coastwise.errors import InputError, spelt, suggest, wrong
from coastwise.model.line import Stop
from coastwise.model.timetable import LONGEST_TRIP_S
from coastwise.planning.plan import Plan, TripPlan
from coastwise.wording import unnumbered
from coastwise_hil.parameters import RANGES

TURNAROUND_S = 120.0
SPARE_LAYOVER_S = 60  # beyond the turnaround, where there is no timetable


@dataclass(frozen=True)
class Block:
    """The trips that one vehicle works: give one of `name`, `then` and `follow_on`, or none for one trip."""

    name: str | None = None  # of a block of the timetable
    then: Sequence[str] = ()  # the trips after the first
    follow_on: int = 0  # so many more at most, each the next departure from where the last one ended
    turnaround_s: float = TURNAROUND_S  # the least time between two trips
    turn_back: str | int | None = None  # a stop

    def __post_init__(self) -> None:
        object.__setattr__(self, "then", tuple(map(str, several(self.then))))
        if (self.name is not None) + bool(self.then) + bool(self.follow_on) > 1:
            raise InputError(
                f"Give only one of {spelt('block')}, {spelt('then')} and {spelt('follow_on')}.", "block"
            )
        whole_number("follow_on", self.follow_on, RANGES["follow_on"])
        number("turnaround_s", self.turnaround_s, RANGES["turnaround_s"])

    def _trips(self, plan: Plan, first: TripPlan) -> list[TripPlan]:
        """On the first trip's day. A named block starts with its own first trip."""
        if self.name is not None:
            trips = _of_block(plan, self.name, first.trip.day)
        elif self.follow_on:
            trips = self._following_on(running_on(plan, first.trip.day), first)
        else:
            trips = [first, *(_named(plan, name, first.trip.day) for name in self.then)]
        for trip, following in pairwise(trips):
            _refuse_gap(trip, following)
        return trips if self.turn_back is None else _turned_back(trips, self.turn_back)

    def _following_on(self, service: Sequence[TripPlan], first: TripPlan) -> list[TripPlan]:
        trips = [first]
        for each in sorted(service, key=lambda each: each.trip.departure):
            last = trips[-1]
            is_in_time = each.trip.departure >= last.trip.arrival + self.turnaround_s
            if len(trips) <= self.follow_on and is_in_time and _follows(each, last):
                trips.append(each)
        return trips


def stops_of(plan: TripPlan) -> list[Stop]:
    """Those of its calls. Unlike their indices, they are the same on every route."""
    return [plan.line.stops[stop] for stop in plan.trip.stops]


def _follows(trip: TripPlan, before: TripPlan) -> bool:
    """Whether a trip starts where another ends. Routes may give a station different metres."""
    return unnumbered(stops_of(trip)[0].name) == unnumbered(stops_of(before)[-1].name)


def stop_called(trips: Sequence[TripPlan], wanted: str | int, parameter: str) -> Stop:
    """The stop that a user means by a name or an index. One of `trips` must call there."""
    line = next((trip.line for trip in trips if trip.line.stops_named(str(wanted))), trips[0].line)
    stop = line.stops[stop_index(parameter, wanted, line)]
    if not any(stop in stops_of(trip) for trip in trips):
        raise wrong(parameter, f"the train does not call at {stop.name}. Choose another stop.")
    return stop


def running_on(plan: Plan, day: date | None) -> list[TripPlan]:
    """All the trips, where there is no calendar."""
    if day is None:
        return plan.trips
    running = [each for each in plan.trips if day in (each.trip.days or [day])]
    return [replace(each, trip=replace(each.trip, days=frozenset([day]))) for each in running]


def out_and_back(out: Plan, back: Plan, count: int, turnaround: float) -> Plan:
    """A timetable of `count` trips, named from 1, out of two plans of one trip each."""
    trips, departure = [], out.trips[0].trip.departure
    for index in range(count):
        for variant in (out, back)[index % 2].trips:  # one for each set of restrictions
            calls = tuple(call.later_by(departure - variant.trip.departure) for call in variant.trip.calls)
            trips.append(replace(variant, trip=replace(variant.trip, name=str(index + 1), calls=calls)))
        departure = math.ceil(trips[-1].trip.arrival + turnaround + SPARE_LAYOVER_S)
    if trips[-1].trip.arrival - trips[0].trip.departure > LONGEST_TRIP_S:
        raise wrong("follow_on", f"the day would last over {LONGEST_TRIP_S // 3600} hours. Give fewer.")
    return replace(out, trips=trips)


def _named(plan: Plan, name: str, day: date | None) -> TripPlan:
    if name not in plan.trip_names:
        raise wrong("then", f'the timetable has no trip "{name}". {suggest(name, plan.trip_names)}')
    return plan.trip_named(name, day)


def _of_block(plan: Plan, name: str, day: date | None) -> list[TripPlan]:
    if trips := [each for each in running_on(plan, day) if name and each.trip.block == name]:
        return sorted(trips, key=lambda each: each.trip.departure)
    names = sorted({each.trip.block for each in plan.trips} - {""})
    if name in names:
        raise wrong("block", f'no trip of "{name}" runs on {day}. Choose another day with {spelt("date")}.')
    remedy = (
        suggest(name, names) if names else f"It names none, so use {spelt('follow_on')} or {spelt('then')}."
    )
    raise wrong("block", f'the timetable has no block "{name}". {remedy}')


def _refuse_gap(trip: TripPlan, following: TripPlan) -> None:
    names = f'Trip "{following.trip.name}" cannot follow "{trip.trip.name}"'
    end, start = stops_of(trip)[-1], stops_of(following)[0]
    if not _follows(following, trip):
        raise InputError(
            f"{names}: one ends at {end.name}, and the other starts at {start.name}. "
            f"Add the empty run to the timetable, "
            f"or choose the trips with {spelt('trip')} and {spelt('then')}."
        )
    if following.trip.departure < trip.trip.arrival:
        raise InputError(f"{names}: it leaves before that arrives. Give them in order of time.")


def _turned_back(trips: Sequence[TripPlan], wanted: str | int) -> list[TripPlan]:
    """The first trip that can ends at that stop, where the vehicle takes up the next one's path."""
    stop = stop_called(trips, wanted, "turn_back")
    for index, (trip, following) in enumerate(pairwise(trips)):
        out, back = stops_of(trip), stops_of(following)
        if stop in out[1:-1] and stop in back[1:-1] and trip.trip.direction != following.trip.direction:
            parts = _part(trip, 0, out.index(stop)), _part(following, back.index(stop), len(back) - 1)
            return [*trips[:index], *parts, *trips[index + 2 :]]
    raise wrong(
        "turn_back",
        f"no trip calls at {stop.name} on its way and is followed by one that comes back "
        "there. Choose another stop.",
    )


def _part(plan: TripPlan, first: int, last: int) -> TripPlan:
    """From one call to another. Where the timetable gives either no time, the plan's own stands in."""
    calls = list(plan.trip.calls[first : last + 1])
    calls[0] = replace(calls[0], earliest_departure=calls[0].leaves(plan.arrivals[first]))
    latest = calls[-1].latest_arrival
    calls[-1] = replace(calls[-1], latest_arrival=latest or plan.arrivals[last], passes=())
    start, end = (sum(1 + len(call.passes) for call in plan.trip.calls[:index]) for index in (first, last))
    return replace(
        plan,
        trip=replace(plan.trip, calls=tuple(calls)),
        ladders=plan.ladders[first:last],
        part_times=plan.part_times[start:end],
        given_part_times=plan.given_part_times[start:end],
    )
