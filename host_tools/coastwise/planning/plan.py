"""A trip's plan: its running times, the runs that keep them, and what they save."""

from __future__ import annotations

from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from itertools import accumulate, islice
from typing import Any

import numpy as np

from coastwise.errors import suggest, wrong
from coastwise.model.calendar import Period
from coastwise.model.delays import Delays, Recovery
from coastwise.model.line import Line
from coastwise.model.restriction import Restriction
from coastwise.model.steps import Floats
from coastwise.model.timetable import PASSING, Trip, day_preference
from coastwise.model.vehicle import Vehicle
from coastwise.optimiser import strategies
from coastwise.optimiser.run import Run
from coastwise.optimiser.segment import Segment
from coastwise.parallel import in_parallel
from coastwise.planning import allocation, passing
from coastwise.planning.ladder import PRICES, Ladder, times_between
from coastwise.planning.passing import Window, Windows
from coastwise.planning.stands import stands_on

# A table reaches down to the rung at which a trip takes this much longer than planned.
SLOWEST_TIME_FACTOR = 1.35


@dataclass(frozen=True, eq=False)
class TripPlan:
    """One trip's running times, and the runs that keep them.

    `part_times` run from each call or passing point to the next, and `times` from stop to stop.
    `given_part_times` keep the timetable as written, or else come as near to it as running flat out can.
    """

    trip: Trip
    ladders: list[Ladder]
    part_times: list[float]
    given_part_times: list[float]
    restrictions: tuple[Restriction, ...] = ()
    lowest_rung: int = 0  # that the table holds, so the slowest way of driving that can be advised
    is_timetabled: bool = True  # or else the trip's times come from this plan
    recovery: Recovery | None = None  # if it is balanced

    @property
    def segments(self) -> list[Segment]:
        return [ladder.segment for ladder in self.ladders]

    @property
    def line(self) -> Line:
        """The trip's own route, under its restrictions."""
        return self.ladders[0].segment.way.line

    @property
    def vehicle(self) -> Vehicle:
        return self.ladders[0].segment.vehicle

    @property
    def rung_times(self) -> list[Floats]:
        """Each part's time at every rung."""
        return [times for ladder in self.ladders for times in ladder.part_times]

    @cached_property
    def times(self) -> list[float]:
        return [sum(parts) for parts in self._by_segment(self.part_times)]

    @cached_property
    def given_times(self) -> list[float]:
        return [sum(parts) for parts in self._by_segment(self.given_part_times)]

    @property
    def written_times(self) -> list[float]:
        """The running times that the timetable gives, whether or not a train can keep them."""
        if not self.is_timetabled:
            return self.given_times
        parts = allocation.written_times(self.trip, [times[-1] for times in self.rung_times])
        return [sum(each) for each in self._by_segment(parts)]

    @cached_property
    def part_waits(self) -> Floats:
        """The time that each part is expected to lose in stands between stops, besides its running time."""
        waits = []
        for call, segment in zip(self.trip.calls, self.segments, strict=False):
            own, marks = np.zeros(1 + len(call.passes)), call.marks(self.trip.direction)
            for stand in stands_on(segment, self.recovery.delays) if self.recovery else ():
                own[bisect_left(marks, stand.position)] += stand.loss.expected
            waits.append(own)
        return np.concatenate(waits)

    @cached_property
    def point_arrivals(self) -> list[float]:
        """The planned arrival at each point. At the first, it is the departure."""
        return allocation.arrivals_at_points(self.trip, self._with_waits(self.part_times))

    @property
    def published_arrivals(self) -> list[float]:
        """The timetable's arrival at each point. Where it is silent, supplements are equal."""
        as_given = allocation.arrivals_at_points(self.trip, self._with_waits(self.given_part_times))
        return [
            given if point.published_arrival is None else point.published_arrival
            for point, given in zip(self.trip.points, as_given, strict=True)
        ]

    @property
    def arrivals(self) -> list[float]:
        """The planned arrival at each stop. At the first, it is the departure."""
        arrivals = zip(self.trip.points, self.point_arrivals, strict=True)
        return [arrival for point, arrival in arrivals if point.stop != PASSING]

    @property
    def departures(self) -> list[float]:
        """The planned departure from each stop but the last."""
        return [call.leaves(at) for call, at in zip(self.trip.calls[:-1], self.arrivals, strict=False)]

    @property
    def late(self) -> float:
        """How late the plan reaches the last stop. It is negative if that is early."""
        return self.point_arrivals[-1] - self.trip.arrival

    @property
    def lateness(self) -> float:
        """The most by which the plan misses a latest arrival."""
        arrivals = zip(self.trip.points, self.point_arrivals, strict=True)
        late = [
            arrival - point.latest_arrival for point, arrival in arrivals if point.latest_arrival is not None
        ]
        return max(0.0, *late)

    @cached_property
    def windows(self) -> list[Windows]:
        """Each segment's passing times, from its planned departure."""
        return passing.windows_of(self.trip, self._with_waits(self.part_times))

    @cached_property
    def given_windows(self) -> list[Windows]:
        """The same from the departures that the given times lead to."""
        return passing.windows_of(self.trip, self._with_waits(self.given_part_times))

    @cached_property
    def energies(self) -> list[float]:
        """Each segment's energy, read from its ladder where possible, which is far quicker than `runs`."""
        return [
            self._run(ladder.segment, time, windows).balance.net if windows else ladder.energy_at(time)
            for ladder, time, windows in zip(self.ladders, self.times, self.windows, strict=True)
        ]

    def as_driven(self) -> TripPlan:
        """The plan with the times that its runs take, which after a tight passing time may be shorter."""
        times: list[float] = []
        for segment, time, windows in zip(self.segments, self.times, self.windows, strict=True):
            marks = [window.position for window in windows]
            times += times_between(self._run(segment, time, windows), marks).tolist() if marks else [time]
        return replace(self, part_times=times)

    @cached_property
    def runs(self) -> list[Run]:
        return self.drive(self.times, self.windows)

    @cached_property
    def capped_runs(self) -> list[Run]:
        return drive_each(passing.capped, self.segments, self.given_times, self.given_windows)

    @cached_property
    def baselines(self) -> dict[str, list[Run]]:
        """The runs that a saving is measured against, by name."""
        to_the_second = [
            tuple(Window(each.position, due, due) for each, due in zip(own, accumulate(parts), strict=False))
            for own, parts in zip(self.windows, self._by_segment(self.given_part_times), strict=True)
        ]
        return {
            "flat out": [strategies.fastest(segment) for segment in self.segments],
            "capped": self.capped_runs,
            "given times": self.drive(self.given_times, to_the_second),
        }

    def drive(self, times: Sequence[float], windows: Sequence[Windows]) -> list[Run]:
        """Drive each segment on the least energy that keeps its time and its windows."""
        return drive_each(self._run, self.segments, times, windows)

    def _run(self, segment: Segment, time: float, windows: Windows) -> Run:
        return passing.optimal(segment, round(time, 6), windows, self.lowest_rung)

    def _with_waits(self, part_times: Sequence[float]) -> list[float]:
        return list((self.part_waits + part_times).tolist())

    def _by_segment(self, part_times: Sequence[float]) -> list[list[float]]:
        times = iter(part_times)
        return [list(islice(times, 1 + len(call.passes))) for call in self.trip.calls[:-1]]


class Pattern:
    """A trip's plan as a key. Two are equal if the trips differ only in their names and when they leave."""

    def __init__(self, plan: TripPlan) -> None:
        self.plan = plan
        points = (point.later_by(-plan.trip.departure) for point in plan.trip.points)
        times = (
            (each.earliest_departure, each.latest_arrival, each.shortest_dwell, each.is_timing, each.position)
            for each in points
        )
        self._key = (*plan.segments, *times)

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Pattern) and self._key == other._key


def runs_by_pattern(plans: Iterable[TripPlan]) -> Counter[Pattern]:
    """Count how often each pattern is run: its trips, times their days."""
    runs: Counter[Pattern] = Counter()
    for plan in plans:
        runs[Pattern(plan)] += plan.trip.days_run
    return runs


def lowest_rung(plans: Iterable[TripPlan]) -> int:
    """The slowest rung that a table of these trips has use for."""
    rung = len(PRICES) - 1
    for plan in plans:
        total = np.sum([ladder.times for ladder in plan.ladders], axis=0)
        rung = min(rung, int((total >= SLOWEST_TIME_FACTOR * sum(plan.times)).sum()) - 1)
        for times, time in zip(plan.rung_times, plan.part_times, strict=True):
            rung = min(rung, int((times >= time).sum()) - 2)
    return max(rung, 0)


@dataclass(frozen=True)
class RestrictionCost:
    """What one restriction costs by itself. Time and energy are means over the runs that it binds."""

    restriction: Restriction
    runs: int  # trips times days, or trips where there is no calendar
    segments: int  # that had to be computed anew
    time: float  # lost flat out
    energy: float  # with the timetable kept as well as it can be
    lateness: float  # the worst that it causes
    precautionary_runs: int = 0  # of `runs`, those that meet its dates only if they are off their times


@dataclass(frozen=True, eq=False)
class Plan:
    """The plans of a whole service.

    A trip is in `trips` once for each offset from UTC and each set of restrictions that it has.
    """

    line: Line
    vehicle: Vehicle
    trips: list[TripPlan]
    validity: Period | None = None
    costs: Sequence[RestrictionCost] = ()
    delays: Delays | None = None  # as given, whether or not the recovery expects them

    @property
    def trip_names(self) -> list[str]:
        return list(dict.fromkeys(plan.trip.name for plan in self.trips))

    @property
    def block_names(self) -> list[str]:
        return list(dict.fromkeys(plan.trip.block for plan in self.trips if plan.trip.block))

    def trip_named(self, name: str | None, day: date | None = None) -> TripPlan:
        """Find a trip, or the first one, as it runs on `day` or else on the first of its days."""
        if name is not None and name not in self.trip_names:
            raise wrong("trip", f'the timetable has no trip "{name}". {suggest(name, self.trip_names)}')
        if day is None:
            wanted = name or self.trips[0].trip.name
            return min((plan for plan in self.trips if plan.trip.name == wanted), key=_day_order)
        for plan in self.trips:
            if name in (None, plan.trip.name) and day in (plan.trip.days or [day]):
                return replace(plan, trip=replace(plan.trip, days=frozenset([day])))
        what = "no trip runs" if name is None else f'trip "{name}" does not run'
        raise wrong("date", f"{what} on {day}. Choose one of its days, {self.validity}.")


def _day_order(plan: TripPlan) -> tuple[bool, date]:
    return day_preference(plan.trip.day or date.max)


def total_time(runs: Sequence[Run]) -> float:
    return sum(run.time for run in runs)


def total_energy(runs: Sequence[Run]) -> float:
    return sum(run.balance.net for run in runs)


def drive_each(strategy: Callable[..., Run], segments: Sequence[Segment], *asked: Sequence[Any]) -> list[Run]:
    """Call `strategy` for each segment, with its own item of each of the other sequences."""
    return in_parallel(lambda each: strategy(*each), list(zip(segments, *asked, strict=True)), "Driving")
