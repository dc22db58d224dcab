"""A timetable as a sheet: a row for each call of each trip."""

import logging
from dataclasses import dataclass, replace
from itertools import pairwise

from coastwise.errors import InputError
from coastwise.formats.timetable.calendar_cells import CALENDAR_COLUMNS, day_order, read_calendar
from coastwise.model.calendar import Calendar
from coastwise.model.line import SHORTEST_SEGMENT_M, Line
from coastwise.model.timetable import LONGEST_TRIP_S, PASSING, Call, Trip
from coastwise.parsing import checks
from coastwise.parsing.problems import Problems
from coastwise.parsing.row import DASHES, Row
from coastwise.parsing.sheet import Columns, read_sheet
from coastwise.parsing.text import TextFile
from coastwise.parsing.times import counts_in_days, parse_time
from coastwise.units import DAY, clock

DEFAULT_DWELL_S = 15.0
DEFAULT_TOLERANCE_S = 60.0
ROUNDING_S = 59.0
MOST_TRIPS = 5000
MOST_PASSING_POINTS = 250  # between two stops
COLUMNS = Columns(
    ["stop", "arrival", "departure"],
    ["dwell_s", "trip", "timing", "position_m", "position_km", *CALENDAR_COLUMNS],
    {
        "latest_arrival": "arrival",
        "earliest_departure": "departure",
        "shortest_dwell_s": "dwell_s",
        "min_dwell_s": "dwell_s",
    },
    recent=["block"],
)

_TIMING = {"": "", "pass": "pass", "passing": "pass"}
_TIMING |= dict.fromkeys(["yes", "true", "1"], "yes") | dict.fromkeys(["no", "false", "0"], "no")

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
    rows = read_sheet(file, COLUMNS).rows
    in_days = counts_in_days(row.cells.get(column, "") for row in rows for column in ("arrival", "departure"))
    day_first, name, calendar = day_order(rows), "1", Calendar()
    entries: dict[str, list[_Entry]] = {}
    calendars: dict[str, Calendar] = {}
    faulty, trips, in_two_blocks = set(), [], list[Row]()
    with Problems() as problems:
        for row in rows:
            is_read = False
            with problems.caught():
                name = checks.name(row.text("trip"), row.where) or name
                if name not in calendars:
                    calendars[name] = calendar = read_calendar(row, day_first, calendar)
                elif name in entries:
                    _refuse_other_calendar(row, entries[name][0].row, name)
                entry = _entry(row, line, in_days)
                entries.setdefault(name, []).append(entry)
                is_read = True
            if not is_read:
                faulty.add(name)
        if len(entries) > MOST_TRIPS:
            raise InputError(f"{file.path}: the timetable has more than {MOST_TRIPS} trips. Split it.")
        rules = _rules([entry for own in entries.values() for entry in own], dwell, tolerance)
        for name, own in entries.items():
            with problems.caught():
                if name in faulty:
                    _locate(own, line)
                else:
                    trip = _trip(name, own, line, rules)
                    trips.append(replace(trip, calendar=calendars[name], block=_block(own, in_two_blocks)))
    if in_two_blocks:
        log.warning(
            "%s: the block differs from an earlier row of the same trip, so no block is used. "
            "A block names a vehicle's day: give each trip one, on its first row.",
            in_two_blocks[0].where,
        )
        return [replace(trip, block="") for trip in trips]
    return trips


def _block(entries: list[_Entry], in_two_blocks: list[Row]) -> str:
    """The block that a trip's rows name. A row that names a second one goes to `in_two_blocks`."""
    rows = [entry.row for entry in entries if entry.row.text("block") not in ("", *DASHES)]
    in_two_blocks += [row for row in rows if row.text("block") != rows[0].text("block")]
    return checks.name(rows[0].text("block"), rows[0].where) if rows else ""


def _rules(entries: list[_Entry], dwell: float | None, tolerance: float | None) -> _Rules:
    has_seconds = any((entry.arrival or 0) % 60 or (entry.departure or 0) % 60 for entry in entries)
    is_marked = any(entry.timing == "yes" for entry in entries)
    return _Rules(dwell, tolerance, 0 if has_seconds else ROUNDING_S, not (tolerance or is_marked))


def _entry(row: Row, line: Line | None, in_days: bool) -> _Entry:
    times = row.text("arrival"), row.text("departure")
    if all(text in DASHES for text in times):
        raise InputError(
            f"{row.where}: the dashes could mean that the train does not stop. If so, delete the row. "
            "If it stops, empty both cells."
        )
    arrival, departure = (
        parse_time(text, row.where, in_days) if text and text not in DASHES else None for text in times
    )
    timing = _TIMING.get(row.text("timing").casefold())
    if timing is None:
        raise InputError(f"{row.where}: timing is {checks.shown(row.text('timing'))}. Write yes, no or pass.")
    if timing and timing != "no" and arrival is None and departure is None:
        raise InputError(f"{row.where}: a timing point needs a time. Fill one in, or empty its timing.")
    position = row.position("position", "the position") if timing == "pass" else None
    if position is None and not row.text("stop"):
        raise InputError(f"{row.where}: the stop is missing. Fill it in, or delete the row.")
    return _Entry(
        row,
        checks.name(row.text("stop"), row.where),
        arrival,
        departure,
        row.number("dwell_s", "the dwell", 0, 3600, "s"),
        timing,
        None if position is None else position * (line.sense if line else 1),
    )


def _refuse_other_calendar(row: Row, first: Row, name: str) -> None:
    for column in CALENDAR_COLUMNS:
        if row.text(column) and row.text(column).casefold() != first.text(column).casefold():
            raise InputError(
                f'{row.where}: {column} differs from the first row of trip "{name}". '
                "Put it on that row, or give a trip of other days a name of its own."
            )


def _trip(name: str, entries: list[_Entry], line: Line | None, rules: _Rules) -> Trip:
    if len(entries) < 2:
        raise InputError(f'{entries[0].row.where}: trip "{name}" has only this call. Add the others.')
    route, points = _locate(entries, line)
    first, *between, last = _past_midnight(entries)
    for end in (first, last):
        if end.timing == "pass":
            raise InputError(f"{end.row.where}: a trip begins and ends at rest. Make this a stop.")
    if first.departure is None:
        raise InputError(f"{first.row.where}: the first stop has no departure. Fill it in.")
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
    """The first route that has all the stops, and a call with no times for each entry."""
    if line is None:
        stops = [PASSING if entry.timing == "pass" else index for index, entry in enumerate(entries)]
        return 0, [Call(stop, where=e.row.where, name=e.name) for stop, e in zip(stops, entries, strict=True)]
    named = [entry.name for entry in entries if entry.position is None]
    known = [sum(bool(route.stops_named(name)) for name in named) for route in line.routes]
    number = known.index(max(known))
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
        name = entry.name or f"{entry.position * line.sense:.10g} m"
        return Call(PASSING, where=where, name=name, position=entry.position)
    if not route.stops_named(entry.name) and any(other.stops_named(entry.name) for other in line.routes):
        raise InputError(
            f"{where}: {checks.shown(entry.name)} is on another branch than the trip's other stops. "
            "Split the trip at the junction."
        )
    index = route.stop_index(entry.name, where)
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


def _past_midnight(entries: list[_Entry]) -> list[_Entry]:
    """The entries with their times counted on past midnight."""
    counted, latest = [], None
    for entry in entries:
        times = {"arrival": entry.arrival, "departure": entry.departure}
        # A passing point's earliest time comes before its latest, and its window may overlap the next.
        for column in reversed(times) if entry.timing == "pass" else times:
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
