"""The days on which each service runs."""

import re
from collections import defaultdict
from collections.abc import Collection
from datetime import date
from zoneinfo import ZoneInfo

from coastwise.errors import InputError
from coastwise.formats.days import WEEKDAYS
from coastwise.formats.gtfs.feed import Feed, Record
from coastwise.formats.timetable.calendar_cells import read_day
from coastwise.model.calendar import FIRST_DATE, LAST_DATE, Calendar, Period
from coastwise.parsing import checks

_ADDED = 1


def read_calendars(feed: Feed, services: Collection[str]) -> dict[str, Calendar]:
    """Read the calendar of each service that runs on any day."""
    if not feed.has("calendar.txt") and not feed.has("calendar_dates.txt"):
        raise InputError(f"{feed.path}: nothing says when trips run. Add calendar.txt or calendar_dates.txt.")
    weekly: dict[str, Calendar] = {}
    exceptions: dict[str, dict[date, bool]] = defaultdict(dict)
    if feed.has("calendar.txt"):
        columns = ["service_id", *WEEKDAYS, "start_date", "end_date"]
        for service, row in feed.by_id("calendar.txt", columns, services).items():
            weekdays = frozenset(index for index, day in enumerate(WEEKDAYS) if row.whole(day, 0, 1))
            first, last = _date(row, "start_date"), _date(row, "end_date")
            if last < first:
                raise InputError(f"{row.where}: end_date is before start_date. Correct one of them.")
            weekly[service] = Calendar(weekdays, Period(first, last))
    if feed.has("calendar_dates.txt"):
        for row in feed.rows("calendar_dates.txt", ["service_id", "date", "exception_type"], services):
            day, is_added = _date(row, "date"), row.whole("exception_type", 1, 2) == _ADDED
            if exceptions[row["service_id"]].setdefault(day, is_added) != is_added:
                raise InputError(f"{row.where}: {day} is both added to the service and removed. Keep one.")
    zone = _time_zone(feed)
    calendars = {service: _calendar(weekly.get(service), exceptions[service], zone) for service in services}
    return {service: calendar for service, calendar in calendars.items() if calendar}


def _time_zone(feed: Feed) -> str:
    """Read the agencies' time zone, which holds for every time in the feed."""
    zones = {row.filled("agency_timezone"): row for row in feed.rows("agency.txt", ["agency_timezone"])}
    for zone, row in zones.items():
        try:
            ZoneInfo(zone)
        except (KeyError, ValueError, OSError):
            raise InputError(
                f"{row.where}: {checks.shown(zone)} is not a time zone. Write it as Europe/Warsaw is."
            ) from None
    if len(zones) != 1:
        raise InputError(f"{feed.path / 'agency.txt'}: there are {len(zones)} time zones. GTFS needs one.")
    return min(zones)


def _date(row: Record, column: str) -> date:
    written = row.filled(column)
    if re.fullmatch(r"[0-9]{8}\.0|[0-9]\.[0-9]{7}[eE]\+?0?7", written):  # as a spreadsheet saves a number
        written = f"{float(written):.0f}"
    if len(written) == 8 and written.isascii() and written.isdigit():
        # Feeds write 19700101 and 99991231 for "without end".
        written = min(max(written, f"{FIRST_DATE:%Y%m%d}"), f"{LAST_DATE:%Y%m%d}")
    return read_day(written, row.where)


def _calendar(weekly: Calendar | None, exceptions: dict[date, bool], zone: str) -> Calendar | None:
    """Express the running days with the fewest exceptions.

    Some feeds say "daily", and then take six days a week out.
    """
    running = {day for day, is_added in exceptions.items() if is_added}
    if weekly:
        days = weekly.period.days()
        running |= {day for day in days if day.weekday() in weekly.weekdays and exceptions.get(day, True)}
    if not running:
        return None
    first, last = min(running), max(running)
    span = Period(first, last).days()
    usual: set[date] = set()
    for alike in (span[start::7] for start in range(7)):
        if 2 * len(running.intersection(alike)) > len(alike):
            usual.update(alike)
    weekdays = frozenset(day.weekday() for day in span[:7] if day in usual)
    also_on, not_on = frozenset(running - usual), frozenset(usual - running)
    return Calendar(weekdays, Period(first, last), also_on, not_on, zone, counts_from_noon=True)
