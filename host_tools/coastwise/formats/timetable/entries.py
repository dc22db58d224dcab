"""What each row of a timetable says."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

from coastwise.errors import InputError
from coastwise.formats import vocabulary as v
from coastwise.formats.timetable.grouping import WrittenTrip
from coastwise.formats.timetable.labels import event_of
from coastwise.formats.timetable.time_cells import is_no_call, is_passing, time_reader
from coastwise.model.line import Line
from coastwise.parsing import checks
from coastwise.parsing.cells import DASHES
from coastwise.parsing.problems import Problems
from coastwise.parsing.row import Row

_TIMING = (
    {"": ""}
    | dict.fromkeys(v.PASSES.split("|"), "pass")
    | dict.fromkeys(["1", *v.YES.split("|")], "yes")
    | dict.fromkeys(["0", *v.NO.split("|")], "no")
)
_TIMES = (v.ARRIVAL, v.DEPARTURE, v.PASSING_TIME)
_TimeReader = Callable[[str, str], float]


@dataclass(frozen=True)
class Entry:
    """A row's cells, as written."""

    row: Row
    name: str
    arrival: float | None
    departure: float | None
    dwell: float | None
    timing: str
    position: float | None


def read_entries(trips: list[WrittenTrip], line: Line | None, problems: Problems) -> list[list[Entry]]:
    """Each trip's entries. Faults go to `problems`, and mark their trips."""
    read_time = time_reader(row.raw(column) for trip in trips for row in trip.rows for column in _TIMES)
    return [_entries(trip, line, read_time, problems) for trip in trips]


def _entries(trip: WrittenTrip, line: Line | None, read_time: _TimeReader, problems: Problems) -> list[Entry]:
    """Read a trip's rows, less those that only say that it does not stop."""
    entries: list[Entry] = []
    for row in trip.rows:
        try:
            entry = _entry(row, line, read_time)
        except InputError as error:
            trip.is_faulty = True
            problems.add(str(error))
            continue
        if entry and entries and _is_departure_of(entry, entries[-1]):
            entries[-1] = replace(entries[-1], departure=entry.departure)
        elif entry:
            entries.append(entry)
    return entries


def _is_departure_of(entry: Entry, before: Entry) -> bool:
    """Whether a call has a second row, for its departure."""
    is_arrival_alone = before.departure is None and entry.name == before.name
    return is_arrival_alone and entry.arrival is None and entry.position is None


def _time_cells(row: Row) -> list[str]:
    """A row's arrival, departure and passing time. A lone column of times holds what the row's label says."""
    cells = [row.text(column) for column in _TIMES]
    if v.ARRIVAL in row.headings or not row.headings[v.DEPARTURE][0].match.is_loose:
        return cells
    event = event_of(row.text(v.EVENT))
    return [cells[1] if event is column else "" for column in _TIMES] if event else [cells[1], *cells[1:]]


def _is_marked_as_passing(row: Row) -> bool:
    does_not_stop = re.fullmatch(v.NO, row.text(v.STOP_MARK).lower())
    return bool(does_not_stop) or event_of(row.text(v.EVENT)) is v.PASSING_TIME


def _entry(row: Row, line: Line | None, read_time: _TimeReader) -> Entry | None:
    cells = _time_cells(row)
    arrival, departure, passing = (
        read_time(cell, row.where) if cell and not is_no_call(cell) else None for cell in cells
    )
    timing = _TIMING.get(row.text(v.TIMING).casefold())
    if timing is None:
        raise InputError(f"{row.where}: timing is {checks.shown(row.text(v.TIMING))}. Write yes, no or pass.")
    if (arrival, departure, passing) == (None, None, None):
        if any(cells) or _is_marked_as_passing(row):
            return None
        if all(row.raw(column) in DASHES for column in _TIMES[:2] if column in row.headings):
            raise InputError(
                f"{row.where}: the dashes could mean that the train does not stop. If so, delete the row. "
                "If it stops, empty both cells."
            )
        if timing in ("yes", "pass"):
            raise InputError(f"{row.where}: a timing point needs a time. Fill one in, or empty its timing.")
    if arrival is None and departure is None and passing is not None:
        timing, departure = "pass", passing
    elif _is_marked_as_passing(row) or any(is_passing(cell) or cell == "|" for cell in cells[:2]):
        timing = "pass"
    position = row.number(v.NAMED_POSITION) if timing == "pass" else None
    if position is None and not row.text(v.STOP):
        raise InputError(f"{row.where}: the stop is missing. Fill it in, or delete the row.")
    return Entry(
        row,
        checks.name(row.text(v.STOP), row.where),
        arrival,
        departure,
        row.number(v.DWELL),
        timing,
        None if position is None else position * (line.sense if line else 1),
    )
