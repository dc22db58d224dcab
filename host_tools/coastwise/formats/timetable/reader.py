"""The trips of a timetable, from a row for each call."""

import logging
from dataclasses import dataclass, replace
from itertools import pairwise

from coastwise.errors import InputError
from coastwise.formats import vocabulary as v
from coastwise.formats.timetable.doubts import AS_MINUTES, doubt_trips
from coastwise.formats.timetable.entries import Entry, read_entries
from coastwise.formats.timetable.grouping import group_trips
from coastwise.formats.timetable.layouts import read_tables
from coastwise.formats.timetable.titles import with_titles_read
from coastwise.model.display_units import units_of
from coastwise.model.line import SHORTEST_SEGMENT_M, Line
from coastwise.model.timetable import LONGEST_TRIP_S, PASSING, Call, Trip
from coastwise.parsing import checks
from coastwise.parsing.problems import Problems
from coastwise.parsing.row import Row
from coastwise.parsing.text import TextFile
from coastwise.units import DAY, clock

DEFAULT_DWELL_S = 15.0
DEFAULT_TOLERANCE_S = 60.0
ROUNDING_S = 59.0
LONGEST_OVERLAP_S = 300  # by which a stop's earliest departure may come before its latest arrival
MOST_TRIPS = 5000
MOST_PASSING_POINTS = 250  # between two stops

log = logging.getLogger(__name__)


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
    tables = with_titles_read(read_tables(file, line), str(file.path))
    trips = []
    with Problems() as problems:
        written = group_trips(tables, problems)
        if len(written) > MOST_TRIPS:
            raise InputError(f"{file.path}: the timetable has more than {MOST_TRIPS} trips. Split it.")
        entries = read_entries(written, line, problems)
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
            doubt_trips(trips, written, entries, tables)
    if second := next((row for own in entries for row in list(_blocks(own).values())[1:]), None):
        log.warning(
            "%s: the block differs from an earlier row of the same trip, so no block is used. "
            "A block names a vehicle's day: give each trip one, on its first row.",
            second.where,
        )
        return [replace(trip, block="") for trip in trips]
    return trips


def _blocks(entries: list[Entry]) -> dict[str, Row]:
    """The blocks that a trip's rows name, each with the first row that does."""
    blocks: dict[str, Row] = {}
    for row in (entry.row for entry in entries if entry.row.text(v.BLOCK)):
        blocks.setdefault(checks.name(row.text(v.BLOCK), row.where), row)
    return blocks


def _pattern(entries: list[Entry]) -> tuple[float, tuple[float, ...]]:
    """A trip's first time, and all its times counted from that."""
    times = [time for entry in entries for time in (entry.arrival, entry.departure) if time is not None]
    return times[0] if times else 0, tuple((time - times[0]) % DAY for time in times)


def _trip(name: str, entries: list[Entry], line: Line | None, rules: _Rules) -> Trip:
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
            f"{last.row.where}: the trip takes over {LONGEST_TRIP_S // 3600} hours. {AS_MINUTES}"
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


def _locate(entries: list[Entry], line: Line | None) -> tuple[int, list[Call]]:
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


def _call_at(entry: Entry, route: Line, line: Line, direction: int) -> Call:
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


def _timed(point: Call, entry: Entry, rules: _Rules) -> Call:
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


def _shortest_dwell(entry: Entry, dwell: float | None) -> float:
    if entry.dwell is not None:
        return entry.dwell
    if entry.arrival is not None and entry.departure is not None and entry.departure > entry.arrival:
        written = entry.departure - entry.arrival
        return written if dwell is None else min(dwell, written)
    return DEFAULT_DWELL_S if dwell is None else dwell


def _overlaps(entry: Entry) -> bool:
    """Whether a departure before its arrival is meant. Only a timing point with its own dwell says so."""
    if entry.arrival is None or entry.departure is None or entry.dwell is None:
        return False
    return entry.timing == "yes" and 0 < entry.arrival - entry.departure <= LONGEST_OVERLAP_S


def _past_midnight(entries: list[Entry]) -> list[Entry]:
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
