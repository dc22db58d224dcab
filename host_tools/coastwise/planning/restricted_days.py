"""Which restrictions bind a trip on each of its days. A unit keeps one set throughout a trip."""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from coastwise.model.calendar import Days, Period
from coastwise.model.restriction import Restriction
from coastwise.model.timetable import Trip
from coastwise.units import DAY
from coastwise_unit.table import ADVISED_WITHIN_MS

Restrictions = tuple[Restriction, ...]


def by_restrictions(trip: Trip, met: Sequence[Restriction], is_only: bool) -> list[tuple[Trip, Restrictions]]:
    """Split a trip in UTC by the sets of `met` that hold on its days while it may be advised.

    `is_only` says that the table has no trip of another name.
    """
    if trip.days is None or not met:
        return [(trip, tuple(met))]
    margin = ADVISED_WITHIN_MS / 1000
    if is_only:  # then it is advised at any hour, as that of the day on which its middle is nearest
        margin = max(margin, (DAY - (trip.arrival - trip.departure)) / 2)
    days_by_set: dict[Restrictions, Days] = {(): trip.days}
    for restriction in met:
        during = days_during(trip, restriction, margin)
        days_by_set = {
            key: days
            for active, all_days in days_by_set.items()
            for key, days in ((active, all_days - during), ((*active, restriction), all_days & during))
            if days
        }
    return [(replace(trip, days=days), active) for active, days in days_by_set.items()]


def days_during(trip: Trip, restriction: Restriction, margin: float = 0.0) -> Days:
    """The trip's days on which the restriction holds at some moment within `margin` seconds of its times."""

    def in_utc(day: date, seconds: float) -> list[float]:
        """A local time as seconds from its day's midnight in UTC. As clocks change, it has two readings."""
        local = datetime.combine(day, time(), ZoneInfo(trip.calendar.zone)) + timedelta(seconds=seconds)
        return [
            seconds - (local.replace(fold=fold).utcoffset() or timedelta()).total_seconds() for fold in (0, 1)
        ]

    first, last = restriction.period.first, restriction.period.last
    if first:
        start = min(in_utc(first, restriction.starts_at))
        first += timedelta(math.ceil((start - trip.arrival - margin) / DAY))
    if last:
        end = max(in_utc(last, restriction.ends_at))
        last += timedelta(math.ceil((end - trip.departure + margin) / DAY) - 1)
    service_days = Period(first, last)
    return frozenset(day for day in trip.days or () if day in service_days)
