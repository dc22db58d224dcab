"""Which rows of a timetable are one trip. A train's number may serve again on other days."""

import logging
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from coastwise.errors import InputError
from coastwise.formats import vocabulary as v
from coastwise.formats.days import (
    Language,
    Weekdays,
    are_days,
    days_in_titles,
    is_by_exception,
    languages_of,
    parts_of_title,
    read_weekdays,
)
from coastwise.formats.timetable.calendar_cells import day_order, read_calendar
from coastwise.formats.timetable.columns import CALENDAR_COLUMNS, Table
from coastwise.formats.timetable.labels import is_remark
from coastwise.model.calendar import DAILY_IN_UTC, Calendar, share_a_day
from coastwise.parsing import checks
from coastwise.parsing.problems import Problems
from coastwise.parsing.quantities import key
from coastwise.parsing.row import Row

MOST_CALENDARS = 400  # of one train's number

log = logging.getLogger(__name__)


@dataclass
class WrittenTrip:
    name: str
    rows: list[Row]
    calendar: Calendar = DAILY_IN_UTC
    is_faulty: bool = True
    follows_in_row: bool = False  # it stands to the right of the trip before it


def group_trips(tables: Sequence[Table], problems: Problems) -> list[WrittenTrip]:
    """The trips in the order of their first rows. A trip with no name has its table's number."""
    rows = [row for table in tables for row in table.rows]
    headings = {key(each[0].text) for table in tables for each in table.rows[0].headings.values()} - {""}
    day_first, languages = day_order(rows), languages_of(_all_days(tables), headings, rows[0].where)
    has_days, warned = any(v.DAYS in row for row in rows), list[Row]()
    trips: list[WrittenTrip] = []
    namesakes: dict[str, list[WrittenTrip]] = defaultdict(list)

    for number, table in enumerate(tables, start=1):
        name = str(number)
        in_table: dict[str, list[WrittenTrip]] = defaultdict(list)
        latest: dict[str, WrittenTrip] = {}
        for row in table.rows:
            with problems.caught():
                name = checks.name(row.text(v.TRIP), row.where) or name
                known = [latest[name], *in_table[name]] if name in latest else []
                if trip := next((each for each in known if _has_calendar_of(row, each.rows[0])), None):
                    latest[name] = trip
                    trip.rows.append(row)
                    continue
                before = trips[-1] if trips else WrittenTrip("", [])
                latest[name] = trip = WrittenTrip(name, [row])
                trip.follows_in_row = (
                    bool(before.rows) and table.is_column and before.rows[0].headings is row.headings
                )
                trips.append(trip)
                in_table[name].append(trip)
                weekdays = _weekdays(row, table, languages)
                if weekdays is None and has_days and v.ALSO_ON not in row:
                    _doubt_empty_days(row, table, warned)
                trip.calendar = read_calendar(row, weekdays, table.period, day_first, before.calendar)
                _refuse_same_day(trip, namesakes[name])
                namesakes[name].append(trip)
                trip.is_faulty = False
    if warned:
        log.warning(
            "%s: this trip has no days, so it runs daily. If that is meant, write daily.", warned[0].where
        )
    return trips


def _all_days(tables: Sequence[Table]) -> Iterator[str]:
    """Every text that gives days: in a cell, a note or a title."""
    titles = {title for table in tables for title in table.titles}
    yield from (part for title in titles for part in parts_of_title(title) if are_days([part]))
    for table in tables:
        yield from table.noted_days
        yield from (row.raw(v.DAYS) for row in table.rows if v.DAYS in row)
        yield from map(_days_in_name, table.rows)


def _days_in_name(row: Row) -> str:
    """The days after a train's number, as in "101 (SX)". Under the heading `trip`, a name is only a name."""
    found = re.fullmatch(r".*\d\w* \(?(\D+?)\)?", row.raw(v.TRIP)[:200])
    return found[1] if found and not row.headings[v.TRIP][0].is_own and are_days([found[1]]) else ""


def _weekdays(row: Row, table: Table, languages: Sequence[Language]) -> Weekdays | None:
    """The days that a trip's first row and its notes agree on, or else those of its table's titles."""
    cell = row.text(v.DAYS)
    if re.fullmatch(r"\d", cell) and key(row.headings[v.DAYS][0].text) in ("day", "weekday"):
        raise InputError(
            f"{row.where}: {checks.shown(cell)} could be a day of the week, a day of the journey or a yes. "
            'Write its name, or put "ignore" before the heading.'
        )
    texts = [text for text in (cell, _days_in_name(row), *table.noted_days) if text]
    given = [read_weekdays(text, row.where, languages) for text in texts]
    if (
        all(map(is_by_exception, texts))
        and (titled := days_in_titles(table.titles, row.where, languages)) is not None
    ):
        given.append(titled)
    days = frozenset.intersection(*given) if given else None
    if len(given) > 1 and not days:
        raise InputError(
            f"{row.where}: this train's days, notes and title leave it no day. Correct one of them."
        )
    return days


def _doubt_empty_days(row: Row, table: Table, warned: list[Row]) -> None:
    """Days that were merged over several trains are saved in CSV for the first alone."""
    headings = row.headings.get(v.DAYS)
    if not headings or is_remark(headings[0].text):
        return
    if table.is_column or not headings[0].is_own:
        raise InputError(f"{row.where}: this train could run daily or as the one before. Fill in its days.")
    warned.append(row)


def _has_calendar_of(row: Row, first: Row) -> bool:
    """Whether a row's calendar cells are empty, or as on a trip's first row."""
    return all(
        row.raw(column).casefold() == first.raw(column).casefold()
        for column in CALENDAR_COLUMNS
        if column in row
    )


def _refuse_same_day(trip: WrittenTrip, namesakes: Sequence[WrittenTrip]) -> None:
    where = trip.rows[0].where
    if len(namesakes) >= MOST_CALENDARS:
        raise InputError(f'{where}: trip "{trip.name}" has over {MOST_CALENDARS} calendars. Split the file.')
    for other in namesakes:
        if share_a_day(trip.calendar, other.calendar):
            raise InputError(
                f'{where}: a second trip "{trip.name}" begins here, and runs on a day of the first, at '
                f"{other.rows[0].where}. Give it other days or another name. If they are one trip, put its "
                "calendar on its first row."
            )
