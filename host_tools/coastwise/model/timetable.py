"""What a timetable demands of each trip. Times are seconds from the service day's midnight."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

from coastwise.errors import InputError, spelt
from coastwise.model.calendar import ALWAYS, DAILY_IN_UTC, LONGEST_VALIDITY_DAYS, Calendar, Days, Period

LONGEST_TRIP_S = 20 * 3600
PASSING = -1  # in place of a stop
# A receiver that names an earlier day has lost count of GPS weeks, so a unit does not believe it.
_BELIEVED_FROM = date(2019, 4, 8)


@dataclass(frozen=True)
class Call:
    """A trip's visit to a stop, or a passing point. A time that is None binds nothing."""

    stop: int
    earliest_departure: float | None = None
    latest_arrival: float | None = None
    shortest_dwell: float = 0.0
    published_arrival: float | None = None
    where: str = ""
    name: str = ""
    is_timing: bool = False  # lateness is reckoned at timing points
    rounding: float = 0.0  # how much later than its latest arrival a time in whole minutes may mean
    position: float = 0.0  # on the line
    passes: tuple[Call, ...] = ()  # the passing points between here and the next stop
    spread_by: float = 0.0  # how far within its minute the published arrival has been moved

    def marks(self, direction: int) -> tuple[float, ...]:
        """Return the positions of `passes` along the way."""
        return tuple(point.position * direction for point in self.passes)

    def leaves(self, arrival: float) -> float:
        """Return the earliest departure of a train that arrives at `arrival`."""
        ready = arrival + self.shortest_dwell
        return ready if self.earliest_departure is None else max(ready, self.earliest_departure)

    def later_by(self, seconds: float) -> Call:
        earliest, latest, published = (
            None if time is None else time + seconds
            for time in (self.earliest_departure, self.latest_arrival, self.published_arrival)
        )
        return replace(
            self,
            earliest_departure=earliest,
            latest_arrival=latest,
            published_arrival=published,
            passes=tuple(point.later_by(seconds) for point in self.passes),
        )


@dataclass(frozen=True)
class Trip:
    """Calls in one direction, on one of the line's routes. The first has a departure, the last an arrival.

    As read, times are those of `calendar`'s clock. After `in_utc`, they are UTC on each of `days`.
    """

    name: str
    calls: tuple[Call, ...]
    route: int = 0
    calendar: Calendar = DAILY_IN_UTC
    days: Days | None = None  # None where there is no calendar
    utc_offset: float = 0.0
    block: str = ""  # shared by the trips that one vehicle works on a service day

    @property
    def departure(self) -> float:
        assert self.calls[0].earliest_departure is not None
        return self.calls[0].earliest_departure

    @property
    def arrival(self) -> float:
        assert self.calls[-1].latest_arrival is not None
        return self.calls[-1].latest_arrival

    @property
    def stops(self) -> list[int]:
        return [call.stop for call in self.calls]

    @property
    def direction(self) -> int:
        return 1 if self.calls[-1].stop > self.calls[0].stop else -1

    @property
    def points(self) -> list[Call]:
        """The calls and the passing points, in the order in which the train meets them."""
        return [point for call in self.calls for point in (call, *call.passes)]

    @property
    def day(self) -> date | None:
        """The service day that stands for the others, in a report or on the bench."""
        return min(self.days, key=day_preference) if self.days else None

    @property
    def days_run(self) -> int:
        """How many days it runs on: one, where there is no calendar."""
        return len(self.days) if self.days else 1

    def with_points(self, points: Sequence[Call]) -> Trip:
        """Return the trip with these calls and passing points, listed as `points` lists them."""
        starts = [index for index, point in enumerate(points) if point.stop != PASSING]
        calls = (
            replace(points[start], passes=tuple(points[start + 1 : end]))
            for start, end in zip(starts, [*starts[1:], len(points)], strict=True)
        )
        return replace(self, calls=tuple(calls))

    def in_utc(self, validity: Period | None) -> list[Trip]:
        """The trip once for each offset from UTC that its departure has within `validity`."""
        if validity is None:
            return [self]
        return [
            replace(
                self, calls=tuple(call.later_by(-offset) for call in self.calls), days=days, utc_offset=offset
            )
            for offset, days in sorted(self.calendar.days_by_offset(validity, self.departure).items())
        ]


def day_preference(day: date) -> tuple[bool, date]:
    """Sort key for a trip's typical day: the earliest first, but those that GPS cannot name last."""
    return day < _BELIEVED_FROM, day


def validity_of(trips: Sequence[Trip], wanted: Period) -> Period | None:
    """The service days that a table of `trips` is for, within `wanted`. None if it needs no calendar."""
    calendars = {trip.calendar for trip in trips}
    if wanted == ALWAYS and all(_needs_no_date(calendar) for calendar in calendars):
        return None
    # A calendar with an open end runs for as long as the others do.
    starts = [day for calendar in calendars for day in (calendar.period.first, *calendar.also_on) if day]
    ends = [day for calendar in calendars for day in (calendar.period.last, *calendar.also_on) if day]
    regular = [calendar.period for calendar in calendars if calendar.weekdays]
    if regular and not any(period.first for period in regular):
        starts = []
    if regular and not any(period.last for period in regular):
        ends = []
    first = max(filter(None, [min(starts, default=None), wanted.first]), default=None)
    last = min(filter(None, [max(ends, default=None), wanted.last]), default=None)
    where = trips[0].calls[0].where or "The table"
    if first is None or last is None:
        raise InputError(
            f"{where}: days of the week, time zones and dates need both a first and a last day. "
            f"Fill in valid_from and valid_until, or give {spelt('valid_from')} and {spelt('valid_until')}."
        )
    if first > last:
        raise InputError(
            f"{where}: no day is left, since service would begin on {first} and end on {last}. "
            f"Check {spelt('valid_from')} and {spelt('valid_until')} against the timetable's dates."
        )
    if (last - first).days >= LONGEST_VALIDITY_DAYS:
        raise InputError(
            f"{where}: {first} to {last} is over ten years. "
            f"Shorten it with {spelt('valid_from')} and {spelt('valid_until')}."
        )
    return Period(first, last)


def _needs_no_date(calendar: Calendar) -> bool:
    return replace(calendar, counts_from_noon=False) == DAILY_IN_UTC
