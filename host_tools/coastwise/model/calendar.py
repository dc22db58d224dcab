"""The days on which a trip runs, and the clock that its times are written in."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from itertools import chain
from zoneinfo import ZoneInfo

from coastwise.units import DAY, HOUR

EVERY_WEEKDAY = frozenset(range(7))
DAY_ZERO = date(2000, 1, 1)  # from which a unit counts days
FIRST_DATE, LAST_DATE = date(2000, 1, 2), date(2079, 12, 30)  # what a unit's clock can count
LONGEST_VALIDITY_DAYS = 3660

Days = frozenset[date]


@dataclass(frozen=True)
class Period:
    """A range of dates, with both ends included. An end that is None is open."""

    first: date | None = None
    last: date | None = None

    def __contains__(self, day: date) -> bool:
        return (self.first or day) <= day <= (self.last or day)

    def __str__(self) -> str:
        ends = [f"{word} {day}" for word, day in (("from", self.first), ("to", self.last)) if day]
        return " ".join(ends) or "on every day"

    def days(self) -> list[date]:
        assert self.first and self.last
        return [self.first + timedelta(count) for count in range((self.last - self.first).days + 1)]


ALWAYS = Period()


@dataclass(frozen=True)
class Calendar:
    weekdays: frozenset[int] = EVERY_WEEKDAY  # Monday is 0
    period: Period = ALWAYS
    also_on: Days = frozenset()
    not_on: Days = frozenset()
    zone: str = "UTC"
    counts_from_noon: bool = False  # GTFS's clock: times count from noon less 12 hours

    def runs_on(self, day: date) -> bool:
        is_regular = day in self.period and day.weekday() in self.weekdays
        return day in self.also_on or (is_regular and day not in self.not_on)

    def utc_offset(self, day: date, seconds: float) -> float:
        """Return the seconds by which a time written for this service day is ahead of UTC."""
        written = datetime.combine(day, time()) + timedelta(
            seconds=12 * HOUR if self.counts_from_noon else seconds
        )
        return (ZoneInfo(self.zone).utcoffset(written) or timedelta()).total_seconds()

    def days_by_offset(self, validity: Period, departure: float) -> dict[float, Days]:
        """Group the days on which a trip runs by its departure's offset from UTC."""
        steady, changing = _by_utc_offset(self, validity)
        grouped = dict(steady)
        for day in changing:
            offset = self.utc_offset(day, departure)
            grouped[offset] = grouped.get(offset, frozenset()) | {day}
        return grouped


DAILY_IN_UTC = Calendar()


@lru_cache(maxsize=4096)
def share_a_day(one: Calendar, other: Calendar, within: Period = ALWAYS) -> bool:
    """Whether both run on some day of `within`."""
    start = max(period.first or FIRST_DATE for period in (one.period, other.period, within))
    # A regular day that they share comes in the first week which has no exception.
    weeks = len(one.not_on) + len(other.not_on) + 1 if one.weekdays & other.weekdays else 0
    days = chain(one.also_on, other.also_on, (start + timedelta(count) for count in range(7 * weeks)))
    return any(day in within and one.runs_on(day) and other.runs_on(day) for day in days)


@lru_cache(maxsize=256)
def _by_utc_offset(calendar: Calendar, validity: Period) -> tuple[dict[float, Days], list[date]]:
    """Group the running days by UTC offset, and list apart those near a change of the clocks."""
    steady: dict[float, list[date]] = {}
    changing = []
    for day in filter(calendar.runs_on, validity.days()):
        offset = calendar.utc_offset(day, 0)
        if offset == calendar.utc_offset(day, 2 * DAY):
            steady.setdefault(offset, []).append(day)
        else:
            changing.append(day)
    return {offset: frozenset(days) for offset, days in steady.items()}, changing
