"""Measured stop times as other systems export them: a row for each train at each stop."""

import logging
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from coastwise.errors import InputError
from coastwise.formats import vocabulary as v
from coastwise.formats.delays.dwells import Dwell, delays_from, lateness, stops_by_key
from coastwise.model.delays import LONGEST_DELAY_S, Delays
from coastwise.model.line import Line, Stop
from coastwise.parsing.columns import Column, Columns
from coastwise.parsing.quantities import key
from coastwise.parsing.row import Row
from coastwise.parsing.sheet import read_sheet
from coastwise.parsing.text import TextFile, read_text
from coastwise.parsing.times import parse_time
from coastwise.units import DAY
from coastwise.wording import counted, listed

_ACTUAL = r"(actual|act|observed|measured|recorded|real|ist|prognose|rzeczywist[ya])"
_PLANNED = r"(planned|plan|scheduled?|sched|booked|timetabled|aimed|wtt|soll|planow[ya])"
_TIME = r"(date)?(time|timestamp|s?zeit)?(utc|local|sec|s)?"


def _time_column(name: str, event: str, kind: str, also: str = "") -> Column:
    """A plain heading such as "departure" is taken only if none says which `kind` of time it has."""
    names = rf"{kind}({event}){_TIME}|({event}){_TIME}{kind}{_TIME}{also}"
    return Column(name, f"the {name.replace('_', ' ')}", names, loose=rf"({event}){_TIME}")


ARRIVAL = _time_column("actual_arrival", v.ARRIVES, _ACTUAL, "|stoptimestamp")
DEPARTURE = _time_column("actual_departure", v.DEPARTS, _ACTUAL)
PLANNED_DEPARTURE = _time_column("planned_departure", v.DEPARTS, _PLANNED)
DWELL = replace(v.DWELL, own="dwell_s", names=rf"{_ACTUAL}?(dwell(time)?|haltezeit|(czas)?postoju?)")
STOP = replace(v.STOP, names=rf"{v.STOP.names}|haltestellenname")
STOP_ID = Column("stop_id", "the stop's id", r"(stop|station)(id|code)", loose=r"tiploc|crs|bpuic")
STATION = Column("parent_station", "the station's id")
TRIP = replace(v.TRIP, names=rf"{v.TRIP.names}|tripidperformed|fahrtbezeichner")
DATE = Column("service_date", "the date", r"(service|operating)?(date|day)|betriebstag|datum|data")
ROUTE = Column("route_id route", "the route", r"(route|line)(id|name)?|linie(ntext)?|linia")
SEQUENCE = Column("stop_sequence", "the stop's place in its trip", r"(trip)?(stop)?seq(uence)?")
COLUMNS = Columns(
    [(STOP, STOP_ID, STATION), (DWELL, ARRIVAL)],
    [DEPARTURE, PLANNED_DEPARTURE, TRIP, DATE, ROUTE, SEQUENCE],
    is_foreign=True,
)
STOPS_FILE = "stops.txt"  # of a GTFS feed
_STOPS_COLUMNS = Columns([STOP_ID, STOP], is_foreign=True)
_MISSING = ("", "na", "nan", "nat", "null", "none")
_CLOCK_AFTER_DATE = re.compile(
    r"[^:]{6,24}?[T ](\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[AP]M)?).*", re.IGNORECASE
)
_CLOCK_WITHOUT_COLONS, _NUMBERS_TO_TELL = re.compile(r"[0-3]?\d([0-5]\d){1,2}"), 20

log = logging.getLogger(__name__)


class _Call(NamedTuple):
    row: Row
    stop: Stop | None  # of the line


def read(file: TextFile, line: Line) -> Delays:
    rows = read_sheet(file, COLUMNS).rows
    layout = rows[0].headings
    if DWELL not in layout and DEPARTURE not in layout:
        raise InputError(
            f"{file.path}: there are arrivals, but no dwells. Add a column departure or dwell_s."
        )
    _refuse_clock_without_colons(file, rows)
    calls = _on_the_line(file, rows, line)
    dwells, faults = [], []
    for call, direction in _between_ends(calls, line):
        try:
            dwells += _dwell(call, direction)
        except InputError as error:
            faults.append(error)
    if len(faults) > len(dwells):
        raise faults[0]
    if faults:
        log.warning("%s Left out for such faults: %s.", faults[0], counted(len(faults), "row"))
    if any(dwell.seconds for dwell in dwells) and not any(round(dwell.seconds) % 60 for dwell in dwells):
        raise InputError(
            f"{file.path}: its dwells are whole minutes, too coarse for overruns. Export seconds."
        )
    if TRIP not in layout:
        log.warning(
            "%s: it names no trips, so a layover short of the line's ends counts as an overrun.", file.path
        )
    if all(dwell.late is None for dwell in dwells):
        log.warning("%s: it has no planned departures, so waiting for one counts as an overrun.", file.path)
    return delays_from(dwells, line, str(file.path), file.path.name)


def _refuse_clock_without_colons(file: TextFile, rows: Sequence[Row]) -> None:
    """Bare numbers are read as seconds. Among many of those, some would be no valid hhmmss or hhmm."""
    numbers = {text for row in rows for text in map(row.raw, (ARRIVAL, DEPARTURE)) if text.isdecimal()}
    if len(numbers) >= _NUMBERS_TO_TELL and all(map(_CLOCK_WITHOUT_COLONS.fullmatch, numbers)):
        raise InputError(
            f"{file.path}: times such as {max(numbers)} could be a clock's, or seconds from midnight. "
            "Write them as 08:30:15."
        )


def _on_the_line(file: TextFile, rows: Sequence[Row], line: Line) -> list[_Call]:
    """Match each row to a stop, and keep the routes that run along the line rather than only meet it."""
    find = _stop_finder(file, line)
    calls = [_Call(row, find(*_names(row))) for row in rows]
    served: dict[str, set[Stop]] = defaultdict(set)
    for row, stop in calls:
        if stop:
            served[row.raw(ROUTE)].add(stop)
    if not served:
        theirs = listed(_name(row) for row in rows)
        raise InputError(
            f"{file.path}: none of its stops ({theirs}) is one of {line.source} "
            f"({listed(stop.name for stop in line.stops)}). Name the line's stops as this file does, or put "
            f"the GTFS feed's {STOPS_FILE} beside it, which gives each id its name."
        )
    most = max(map(len, served.values()))
    routes = {route for route, stops in served.items() if 2 * len(stops) > most}
    calls = [call for call in calls if call.row.raw(ROUTE) in routes]
    if len(calls) < len(rows):
        left_out = counted(len(rows) - len(calls), "row")
        log.warning(
            "%s: only route %s is read, and not %s of others.", file.path, listed(sorted(routes)), left_out
        )
    if strangers := Counter(_name(row) for row, stop in calls if not stop):
        names = listed(name or "no name" for name, _ in strangers.most_common())
        log.warning("%s: %s has no stop %s. Such rows are left out.", file.path, line.source, names)
    return calls


def _names(row: Row) -> tuple[str, str, str]:
    return row.raw(STOP), row.raw(STATION), row.raw(STOP_ID)


def _name(row: Row) -> str:
    return next(filter(None, _names(row)), "")


def _stop_finder(file: TextFile, line: Line) -> Callable[..., Stop | None]:
    stops, beside = stops_by_key(line), file.path.with_name(STOPS_FILE)
    rows = read_sheet(read_text(beside, file.encoding), _STOPS_COLUMNS).rows if beside.is_file() else []
    names_by_id = {row.raw(STOP_ID): row.raw(STOP) for row in rows}

    @cache
    def find(*names: str) -> Stop | None:
        known = (*names, *(names_by_id.get(name, "") for name in names))
        return next(filter(None, (stops.get(key(name)) for name in known)), None)

    return find


def _between_ends(calls: Sequence[_Call], line: Line) -> Iterator[tuple[_Call, int]]:
    """Yield each call that is no layover, with its trip's direction."""
    if TRIP not in calls[0].row.headings:
        ends = {route.stops[end] for route in line.routes for end in (0, -1)}
        yield from ((call, 0) for call in calls if call.stop not in ends)
        return
    trips: dict[tuple[str, ...], list[_Call]] = defaultdict(list)
    for call in calls:
        trips[tuple(map(call.row.raw, (DATE, ROUTE, TRIP)))].append(call)
    for trip in trips.values():
        trip.sort(key=_order(trip))
        positions = [stop.position for _, stop in trip if stop]
        if len(set(positions)) > 1:  # or else it only crosses the line
            direction = (positions[-1] > positions[0]) - (positions[-1] < positions[0])
            layovers = _name(trip[0].row), _name(trip[-1].row)
            yield from ((call, direction) for call in trip if _name(call.row) not in layovers)


def _order(trip: Sequence[_Call]) -> Callable[[_Call], float]:
    """Return the key to sort a trip's calls by: their sequence numbers, their times, or else none."""
    if all(call.row.raw(SEQUENCE).isdecimal() for call in trip):
        return lambda call: float(call.row.raw(SEQUENCE))
    try:
        times = [_time(call.row, ARRIVAL) or _time(call.row, DEPARTURE) for call in trip]
    except InputError:
        times = [None]
    known = [time for time in times if time is not None]
    if len(known) < len(trip):
        return lambda call: 0
    since_first = {
        call.row.where: (time - known[0] + DAY / 2) % DAY for call, time in zip(trip, known, strict=True)
    }
    return lambda call: since_first[call.row.where]


def _dwell(call: _Call, direction: int) -> list[Dwell]:
    row, stop = call
    if not stop:
        return []
    arrival, departure, planned = (_time(row, each) for each in (ARRIVAL, DEPARTURE, PLANNED_DEPARTURE))
    if key(row.text(DWELL)) not in _MISSING:
        seconds = row.required(DWELL)
    elif arrival is None or departure is None:
        return []
    elif (seconds := (departure - arrival) % DAY) > LONGEST_DELAY_S:
        raise InputError(f"{row.where}: the train leaves before it arrives, or over an hour after.")
    if departure is None and arrival is not None:
        departure = arrival + seconds
    late = None if departure is None or planned is None else lateness(departure, planned)
    return [Dwell(stop.name, direction, seconds, late)] if seconds else []  # or else it did not stop


def _time(row: Row, column: Column) -> float | None:
    """Read a time of day, one after a date, a spreadsheet's days, or seconds from midnight or from 1970."""
    text = row.text(column)[:80]
    if text.lower() in _MISSING:
        return None
    if re.fullmatch(r"\d{5}\.\d{5,}", text):
        return round(float(text) % 1 * DAY, 1)
    if re.fullmatch(r"\d{3,13}(\.\d+)?", text):
        return float(text) / (1000 if float(text) > 1e12 else 1)
    dated = _CLOCK_AFTER_DATE.fullmatch(text)
    return parse_time(dated[1] if dated else text, row.where)
