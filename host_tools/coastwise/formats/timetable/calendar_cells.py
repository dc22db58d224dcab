"""A trip's calendar and clock, as the cells of its first row in a timetable."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from functools import cache
from zoneinfo import available_timezones

from coastwise.errors import InputError, suggest
from coastwise.formats import vocabulary as v
from coastwise.formats.days import WEEKDAYS, Weekdays
from coastwise.formats.timetable.columns import DATE_COLUMNS
from coastwise.model.calendar import EVERY_WEEKDAY, FIRST_DATE, LAST_DATE, Calendar, Days, Period
from coastwise.parsing import checks
from coastwise.parsing.columns import Column
from coastwise.parsing.quantities import key
from coastwise.parsing.row import Row
from coastwise.parsing.times import is_day_first, parse_date

_BETWEEN = re.compile(r"[\s,;]+")


def day_order(rows: list[Row], columns: Sequence[Column] = DATE_COLUMNS) -> bool | None:
    """Whether the file's dates put the day first, if they show it."""
    cells = (row.raw(column) for row in rows for column in columns)
    return is_day_first(text for cell in cells if cell for text in _BETWEEN.split(cell))


def read_day(text: str, where: str, day_first: bool | None = None) -> date:
    day = parse_date(text, where, day_first)
    if not FIRST_DATE <= day <= LAST_DATE:
        raise InputError(f"{where}: a unit counts days from {FIRST_DATE} to {LAST_DATE}. Change {day}.")
    return day


def has_no_end(cell: str) -> bool:
    """Whether a last day is written as "until further notice", or the like."""
    return bool(re.fullmatch(v.NO_END, key(cell)))


def _period(row: Row, titled: Period, day_first: bool | None) -> Period:
    start, end = row.text(v.VALID_FROM), row.text(v.VALID_UNTIL)
    first = read_day(start, row.where, day_first) if start else titled.first
    last = read_day(end, row.where, day_first) if end and not has_no_end(end) else titled.last
    if first and last and first > last:
        raise InputError(f"{row.where}: valid_from, {first}, is after valid_until, {last}. Swap them.")
    return Period(first, last)


def read_calendar(
    row: Row, weekdays: Weekdays | None, titled: Period, day_first: bool | None, before: Calendar
) -> Calendar:
    """Read a trip's calendar. Empty dates are as `titled`, and an empty zone is that of the trip `before`."""
    clock = row.text(v.CLOCK).casefold()
    if clock not in ("", "wall", "gtfs"):
        raise InputError(f"{row.where}: the clock is {checks.shown(clock)}. Write gtfs or wall, or nothing.")
    zone = read_zone(row) or before.zone
    counts_from_noon = clock == "gtfs" if clock or row.text(v.TIME_ZONE) else before.counts_from_noon
    period, also_on = _period(row, titled, day_first), _dates(row, v.ALSO_ON, day_first)
    if weekdays is None:
        # Dates by themselves are the only days, not additions to every day.
        weekdays = frozenset() if also_on and period == titled else EVERY_WEEKDAY
    return Calendar(weekdays, period, also_on, _dates(row, v.NOT_ON, day_first), zone, counts_from_noon)


def calendar_cells(calendar: Calendar) -> dict[str, str]:
    return {
        "days": written_days(calendar.weekdays),
        "valid_from": str(calendar.period.first or ""),
        "valid_until": str(calendar.period.last or ""),
        "also_on": " ".join(map(str, sorted(calendar.also_on))),
        "not_on": " ".join(map(str, sorted(calendar.not_on))),
        "time_zone": calendar.zone,
        "clock": "gtfs" if calendar.counts_from_noon else "",
    }


def written_days(weekdays: frozenset[int]) -> str:
    if weekdays == EVERY_WEEKDAY:
        return "daily"
    names = [WEEKDAYS[day][:3].title() for day in sorted(weekdays)]
    if len(names) > 2 and max(weekdays) - min(weekdays) == len(names) - 1:
        return f"{names[0]}-{names[-1]}"
    return " ".join(names) or "none"


def _dates(row: Row, column: Column, day_first: bool | None) -> Days:
    cell = row.text(column)
    with suppress(InputError):  # a spreadsheet may save a single date with spaces in it
        return frozenset([read_day(cell, row.where, day_first)])
    return frozenset(read_day(text, row.where, day_first) for text in _BETWEEN.split(cell) if text)


def read_zone(row: Row) -> str:
    if not (written := row.text(v.TIME_ZONE)):
        return ""
    zones = _zones()
    if zone := zones.get(written.casefold().replace(" ", "_")):
        return zone
    hint = suggest(written, zones.values())
    raise InputError(f"{row.where}: {checks.shown(written)} is no time zone, as Europe/Warsaw is. {hint}")


@cache
def _zones() -> dict[str, str]:
    return {zone.casefold(): zone for zone in sorted(available_timezones() - {"localtime"})}
