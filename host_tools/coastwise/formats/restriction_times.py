"""When a restriction holds: from a day, or a time on it, until another."""

import logging
import re
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime, time, timedelta

from coastwise.errors import InputError
from coastwise.formats import vocabulary as v
from coastwise.formats.timetable.calendar_cells import has_no_end, read_day
from coastwise.formats.timetable.time_cells import as_clock
from coastwise.model.calendar import ALWAYS, Period
from coastwise.parsing.cells import Exact
from coastwise.parsing.columns import Column
from coastwise.parsing.row import Row
from coastwise.parsing.times import parse_time
from coastwise.units import DAY

DATE_COLUMNS = (v.VALID_FROM, v.VALID_UNTIL, v.ONLY_DATE)
_ZONE = replace(v.TIME_ZONE, is_minor=True)
TIME_COLUMNS = (v.START_TIME, v.END_TIME, _ZONE)
IN_TIMETABLES_ZONE = "times are in the timetable's time zone. Write them so."

_WITH_TIME = re.compile(r"(?:(.*\d\.?)(?:,? +|T))?(\d\d?[:h]\d\d.*)")

log = logging.getLogger(__name__)


def read_times(row: Row, day_first: bool | None) -> tuple[Period, float, float]:
    """A restriction's days, when it begins on the first, and when it ends on the last."""
    first, starts_at = _day_and_time(row, v.VALID_FROM, v.START_TIME, day_first)
    last, ends_at = _day_and_time(row, v.VALID_UNTIL, v.END_TIME, day_first)
    if _ZONE in row and (starts_at or ends_at):
        raise InputError(f"{row.where}: {IN_TIMETABLES_ZONE} Then delete the column of zones.")
    # An end with no date follows its start. Beside a column for the last day, that day has been left out.
    has_two_cells = v.END_TIME in row and not {v.VALID_UNTIL, v.START_TIME}.isdisjoint(row.headings)
    is_on_one_day = not last and not has_two_cells
    if v.ONLY_DATE in row and not (first or last):
        if (starts_at, ends_at) == (None, None):
            log.warning(
                "%s: a date could be its only day or its first, so it applies on every day. "
                "Give valid_from and valid_until.",
                row.where,
            )
            return ALWAYS, 0.0, DAY
        first, is_on_one_day = read_day(row.text(v.ONLY_DATE), row.where, day_first), True
    if (starts_at is not None and not first) or (
        ends_at is not None and not (first if is_on_one_day else last)
    ):
        raise InputError(
            f"{row.where}: a time of day has no date. Write both, as in 2027-03-02 10:00. "
            "A restriction that returns each day needs a row for each."
        )
    starts_at = starts_at or 0.0
    if is_on_one_day and ends_at is not None:
        last, ends_at = first, ends_at + DAY * (ends_at <= starts_at)
    ends_at = ends_at or DAY  # a spreadsheet adds 00:00 to a date, which still means all of that day
    if first and last and _moment(first, starts_at) >= _moment(last, ends_at):
        raise InputError(f"{row.where}: it does not end after it begins. Correct valid_from or valid_until.")
    # Hours from 24 on belong to the next day.
    days_to_start, days_to_end = starts_at // DAY, int(ends_at > DAY)
    period = Period(first and first + timedelta(days_to_start), last and last + timedelta(days_to_end))
    return period, starts_at - days_to_start * DAY, ends_at - days_to_end * DAY


def _moment(day: date, seconds: float) -> datetime:
    return datetime.combine(day, time()) + timedelta(seconds=seconds)


def _day_and_time(
    row: Row, days: Column, times: Column, day_first: bool | None
) -> tuple[date | None, float | None]:
    """One end of a restriction, from one cell or from two."""
    cell, clock = row.text(days), row.text(times)
    cell = cell.shown if isinstance(cell, Exact) else cell  # a time that the cell's format hides is not meant
    if days is v.VALID_UNTIL and has_no_end(cell):
        return None, None
    with suppress(InputError):
        cell = str(read_day(cell, row.where, day_first))
    if parts := _WITH_TIME.fullmatch(cell[:80]):
        if clock:
            raise InputError(f"{row.where}: {times.what} is given twice. Keep one.")
        cell, clock = parts.groups("")
    return (
        read_day(cell, row.where, day_first) if cell else None,
        parse_time(as_clock(clock), row.where) if clock else None,
    )
