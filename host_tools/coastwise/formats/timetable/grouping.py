"""Which rows of a timetable are one trip. A train's number may serve again on other days."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from coastwise.errors import InputError
from coastwise.formats import vocabulary as v
from coastwise.formats.days import Weekdays, days_in_titles, languages_of, read_weekdays
from coastwise.formats.timetable.calendar_cells import day_order, read_calendar
from coastwise.formats.timetable.columns import CALENDAR_COLUMNS, Table
from coastwise.model.calendar import DAILY_IN_UTC, Calendar, share_a_day
from coastwise.parsing import checks
from coastwise.parsing.problems import Problems
from coastwise.parsing.row import Row

MOST_CALENDARS = 400  # of one train's number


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
    day_first, languages = day_order(rows), languages_of(row.raw(v.DAYS) for row in rows if v.DAYS in row)
    trips: list[WrittenTrip] = []
    namesakes: dict[str, list[WrittenTrip]] = defaultdict(list)

    def weekdays(row: Row, table: Table) -> Weekdays | None:
        if text := row.text(v.DAYS):
            return read_weekdays(text, row.where, languages)
        # A single list of calls may have any title.
        days = days_in_titles(table.titles, row.where) if table.is_column or len(tables) > 1 else None
        if days is None and table.is_column and v.DAYS in row.headings and v.ALSO_ON not in row:
            raise InputError(
                f"{row.where}: this train could run daily or as the one before. Fill in its days."
            )
        return days

    for number, table in enumerate(tables, start=1):
        name, in_table, latest = (
            str(number),
            defaultdict[str, list[WrittenTrip]](list),
            dict[str, WrittenTrip](),
        )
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
                trip.calendar = read_calendar(row, weekdays(row, table), day_first, before.calendar)
                _refuse_same_day(trip, namesakes[name])
                namesakes[name].append(trip)
                trip.is_faulty = False
    return trips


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
