"""The trips of a timetable, from a row for each call."""

import logging
import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

from coastwise.errors import InputError
from coastwise.formats import vocabulary as v
from coastwise.formats.timetable.grouping import WrittenTrip, group_trips
from coastwise.formats.timetable.labels import event_of
from coastwise.formats.timetable.layouts import read_tables
from coastwise.formats.timetable.time_cells import is_no_call, is_passing, time_reader
from coastwise.model.calendar import EVERY_WEEKDAY
from coastwise.model.display_units import units_of
from coastwise.model.line import SHORTEST_SEGMENT_M, Line
from coastwise.model.timetable import LONGEST_TRIP_S, PASSING, Call, Trip
from coastwise.parsing import checks
from coastwise.parsing.cells import DASHES
from coastwise.parsing.problems import Problems
from coastwise.parsing.row import Row
from coastwise.parsing.text import TextFile
from coastwise.units import DAY, HOUR, clock

DEFAULT_DWELL_S = 15.0
DEFAULT_TOLERANCE_S = 60.0
ROUNDING_S = 59.0
LONGEST_OVERLAP_S = 300  # by which a stop's earliest departure may come before its latest arrival
MOST_TRIPS = 5000
MOST_PASSING_POINTS = 250  # between two stops
SMALL_HOURS_S = 4 * HOUR
LONG_BREAK_S = 900

_TIMING = (
    {"": ""}
    | dict.fromkeys(v.PASSES.split("|"), "pass")
    | dict.fromkeys(["1", *v.YES.split("|")], "yes")
    | dict.fromkeys(["0", *v.NO.split("|")], "no")
)
_TIMES = (v.ARRIVAL, v.DEPARTURE, v.PASSING_TIME)
_TimeReader = Callable[[str, str], float]

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Entry:
    """A row's cells, as written."""

    row: Row
    name: str
    arrival: float | None
    departure: float | None
    dwell: float | None
    timing: str
    position: float | None


@dataclass(frozen=True)
class _Rules:
    dwell: float | None
    tolerance: float | None
    rounding: float
    binds_unmarked: bool  # whether an arrival with an empty `timing` is binding


def read_timetable(
    file: TextFile, line: Line | None, dwell: float | None = None, tolerance: float | None = None
) -> list[Trip]:
    """Read the trips. `dwell` stands in for an empty one. Without a `line`, stops are numbered in turn."""
    tables = read_tables(file, line)
    rows = [row for table in tables for row in table.rows]
    read_time = time_reader(row.raw(column) for row in rows for column in _TIMES)
    trips = []
    with Problems() as problems:
        written = group_trips(tables, problems)
        if len(written) > MOST_TRIPS:
            raise InputError(f"{file.path}: the timetable has more than {MOST_TRIPS} trips. Split it.")
        entries = [_entries(each, line, read_time, problems) for each in written]
        is_marked = any(entry.timing == "yes" for own in entries for entry in own)
        # A trip may repeat one in whole minutes at a headway that has seconds.
        in_minutes = {
            pattern
            for start, pattern in map(_pattern, entries)
            if not any(time % 60 for time in (start, *pattern))
        }
        for each, own in zip(written, entries, strict=True):
            rounding = ROUNDING_S if _pattern(own)[1] in in_minutes else 0
            with problems.caught():
                if each.is_faulty:
                    _locate(own, line)
                elif len(own) < 2:
                    raise InputError(
                        f'{each.rows[0].where}: trip "{each.name}" has only this call. Add the others.'
                    )
                else:
                    trip = _trip(
                        each.name, own, line, _Rules(dwell, tolerance, rounding, not (tolerance or is_marked))
                    )
                    trips.append(replace(trip, calendar=each.calendar, block=next(iter(_blocks(own)), "")))
        if not problems:
            _refuse_doubtful_small_hours(trips, written)
            _doubt_joined_trips(entries, all(table.is_own for table in tables))
    if second := next((row for own in entries for row in list(_blocks(own).values())[1:]), None):
        log.warning(
            "%s: the block differs from an earlier row of the same trip, so no block is used. "
            "A block names a vehicle's day: give each trip one, on its first row.",
            second.where,
        )
        return [replace(trip, block="") for trip in trips]
    return trips


def _blocks(entries: list[_Entry]) -> dict[str, Row]:
    """The blocks that a trip's rows name, each with the first row that does."""
    blocks: dict[str, Row] = {}
    for row in (entry.row for entry in entries if entry.row.text(v.BLOCK)):
        blocks.setdefault(checks.name(row.text(v.BLOCK), row.where), row)
    return blocks


def _pattern(entries: list[_Entry]) -> tuple[float, tuple[float, ...]]:
    """A trip's first time, and all its times counted from that."""
    times = [time for entry in entries for time in (entry.arrival, entry.departure) if time is not None]
    return times[0] if times else 0, tuple((time - times[0]) % DAY for time in times)


def _refuse_doubtful_small_hours(trips: list[Trip], written: list[WrittenTrip]) -> None:
    """Refuse 00:20 to the right of 23:50 if its day matters, and 1:05 after 12:05 if none reaches 13:00."""
    has_afternoon = max(trip.arrival for trip in trips) >= 13 * HOUR
    for (before, _), (trip, source) in pairwise(zip(trips, written, strict=True)):
        if not source.follows_in_row or trip.departure >= SMALL_HOURS_S or trip.calendar != before.calendar:
            continue
        quoted = f"{trip.calls[0].where}: {clock(trip.departure)}"
        if before.departure - trip.departure > DAY / 2 and trip.calendar.weekdays != EVERY_WEEKDAY:
            raise InputError(
                f"{quoted} could be early on the train's days, or in the night after them. For the night "
                "after, write its times from 24:00 on. Otherwise make it the first train of the table."
            )
        if not has_afternoon and trip.direction == before.direction and before.departure >= 10 * HOUR:
            raise InputError(
                f"{quoted} could be in the night or in the afternoon. "
                "Write the times by the 24-hour clock and in order, or each with AM or PM."
            )


def _doubt_joined_trips(entries: list[list[_Entry]], is_own: bool) -> None:
    """Where no column names the trips, look for one that ends and another that begins."""
    for own in entries:
        for last, first in pairwise(own) if v.TRIP not in own[0].row.headings else ():
            is_break = (last.departure, first.arrival, last.timing, first.timing) == (None, None, "", "")
            if is_break and (first.departure or 0) - (last.arrival or math.inf) > LONG_BREAK_S:
                message = (
                    f"{first.row.where}: a second train may begin here, but no column names the trains. "
                    'Head one "Train".'
                )
                if not is_own:
                    raise InputError(message)
                log.warning("%s", message)


def _entries(
    trip: WrittenTrip, line: Line | None, read_time: _TimeReader, problems: Problems
) -> list[_Entry]:
    """Read a trip's rows, less those that only say that it does not stop."""
    entries: list[_Entry] = []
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


def _is_departure_of(entry: _Entry, before: _Entry) -> bool:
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


def _entry(row: Row, line: Line | None, read_time: _TimeReader) -> _Entry | None:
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
    return _Entry(
        row,
        checks.name(row.text(v.STOP), row.where),
        arrival,
        departure,
        row.number(v.DWELL),
        timing,
        None if position is None else position * (line.sense if line else 1),
    )


def _trip(name: str, entries: list[_Entry], line: Line | None, rules: _Rules) -> Trip:
    route, points = _locate(entries, line)
    first, *between, last = _past_midnight(entries)
    for end in (first, last):
        if end.timing == "pass":
            raise InputError(f"{end.row.where}: a trip begins and ends at rest. Make this a stop.")
    if first.departure is None:
        raise InputError(f"{first.row.where}: the first stop has no departure. Fill it in.")
    if last.arrival is None:
        last = replace(last, arrival=last.departure)
    if last.arrival is None:
        raise InputError(f"{last.row.where}: the last stop has no arrival. Fill it in.")
    if last.arrival - first.departure > LONGEST_TRIP_S:
        raise InputError(
            f"{last.row.where}: the trip takes over {LONGEST_TRIP_S // 3600} hours. Check its times."
        )
    if line:
        _refuse_disorder(points)
    timed = [
        replace(points[0], earliest_departure=first.departure, is_timing=True),
        *(_timed(point, entry, rules) for point, entry in zip(points[1:], between, strict=False)),
        replace(_binding(points[-1], last.arrival), rounding=rules.rounding),
    ]
    trip = Trip(name, (), route).with_points(timed)
    for call in trip.calls:
        if len(call.passes) > MOST_PASSING_POINTS:
            raise InputError(
                f"{call.where}: over {MOST_PASSING_POINTS} passing points follow. Leave some out."
            )
    return trip


def _locate(entries: list[_Entry], line: Line | None) -> tuple[int, list[Call]]:
    """The route that is named, or else the first with all the stops, and an untimed call for each entry."""
    if line is None:
        stops = [PASSING if entry.timing == "pass" else index for index, entry in enumerate(entries)]
        return 0, [Call(stop, where=e.row.where, name=e.name) for stop, e in zip(stops, entries, strict=True)]
    named = [entry.name for entry in entries if entry.position is None]
    known = [sum(bool(route.stops_named(name)) for name in named) for route in line.routes]
    chosen = next((entry.row for entry in entries if entry.row.text(v.ON_BRANCH)), None)
    number = line.route_named(chosen.text(v.ON_BRANCH), chosen.where) if chosen else known.index(max(known))
    route, calls = line.routes[number], []
    with Problems() as problems:
        for entry in entries:
            with problems.caught():
                calls.append(_call_at(entry, route, line, 1))
    if _direction(calls) < 0:
        calls = [_call_at(entry, route, line, -1) for entry in entries]
    return number, calls


def _direction(points: list[Call]) -> int:
    """The direction from the first stop to the second."""
    stops = [point.stop for point in points if point.stop != PASSING]
    return -1 if len(stops) > 1 and stops[1] < stops[0] else 1


def _call_at(entry: _Entry, route: Line, line: Line, direction: int) -> Call:
    where = entry.row.where
    if entry.position is not None:
        name = entry.name or units_of(line).post_text(entry.position * line.sense)
        return Call(PASSING, where=where, name=name, position=entry.position)
    if not route.stops_named(entry.name) and any(other.stops_named(entry.name) for other in line.routes):
        raise InputError(
            f"{where}: {checks.shown(entry.name)} is on another branch than the trip's other stops. "
            "Split the trip at the junction."
        )
    try:
        index = route.stop_index(entry.name, where)
    except InputError as error:
        hint = ' A passing point that is no stop needs its place in a column such as "position_km".'
        raise InputError(f"{error}{hint * (entry.timing == 'pass')}") from None
    stop, number = route.stops[index], PASSING if entry.timing == "pass" else index
    return Call(number, where=where, name=stop.name, position=stop.mark(direction))


def _refuse_disorder(points: list[Call]) -> None:
    direction = _direction(points)
    for before, point in pairwise(points):
        gap = (point.position - before.position) * direction
        if gap <= 0:
            raise InputError(
                f"{point.where}: {checks.shown(point.name)} is out of order. A trip runs one way; "
                "give the way back its own name in a trip column."
            )
        if gap < SHORTEST_SEGMENT_M:
            raise InputError(
                f"{point.where}: {checks.shown(point.name)} is under {SHORTEST_SEGMENT_M} m from "
                f"{checks.shown(before.name)}. Leave out the passing point."
            )


def _binding(point: Call, arrival: float) -> Call:
    return replace(point, latest_arrival=arrival, published_arrival=arrival, is_timing=True)


def _timed(point: Call, entry: _Entry, rules: _Rules) -> Call:
    arrival, departure = entry.arrival, entry.departure
    shortest = 0.0 if entry.timing == "pass" else _shortest_dwell(entry, rules.dwell)
    point = replace(point, earliest_departure=departure, shortest_dwell=shortest, rounding=rules.rounding)
    if departure is not None and (arrival == departure or (arrival is None and entry.timing)):
        arrival = departure - shortest
        point = replace(point, rounding=rules.rounding and rules.rounding + shortest)
    if arrival is None:
        return point
    if entry.timing in ("yes", "pass") or (not entry.timing and rules.binds_unmarked):
        return _binding(point, arrival)
    tolerance = DEFAULT_TOLERANCE_S if rules.tolerance is None else rules.tolerance
    return replace(point, latest_arrival=arrival + tolerance, published_arrival=arrival)


def _shortest_dwell(entry: _Entry, dwell: float | None) -> float:
    if entry.dwell is not None:
        return entry.dwell
    if entry.arrival is not None and entry.departure is not None and entry.departure > entry.arrival:
        written = entry.departure - entry.arrival
        return written if dwell is None else min(dwell, written)
    return DEFAULT_DWELL_S if dwell is None else dwell


def _overlaps(entry: _Entry) -> bool:
    """Whether a departure before its arrival is meant. Only a timing point with its own dwell says so."""
    if entry.arrival is None or entry.departure is None or entry.dwell is None:
        return False
    return entry.timing == "yes" and 0 < entry.arrival - entry.departure <= LONGEST_OVERLAP_S


def _past_midnight(entries: list[_Entry]) -> list[_Entry]:
    """The entries with their times counted on past midnight."""
    counted, latest = [], None
    for entry in entries:
        times = {"arrival": entry.arrival, "departure": entry.departure}
        # A passing point's earliest time comes before its latest, and its window may overlap the next.
        for column in reversed(times) if entry.timing == "pass" or _overlaps(entry) else times:
            if (time := times[column]) is None:
                continue
            if latest is not None and latest - time >= DAY / 2:
                times[column] = time = time + DAY
            if latest is not None and time < latest:
                raise InputError(
                    f"{entry.row.where}: the {column} {clock(time)} is earlier than {clock(latest)} "
                    "before it. Correct one of them."
                )
            if entry.timing != "pass" or column == "departure":
                latest = time
        counted.append(replace(entry, arrival=times["arrival"], departure=times["departure"]))
    return counted
