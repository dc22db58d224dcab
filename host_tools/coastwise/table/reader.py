"""What a table holds, in a planner's terms. It is read through the unit's own reader."""

import hashlib
import io
import json
import struct
from collections import defaultdict
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from typing import Any, Literal, NamedTuple

from coastwise.errors import InputError
from coastwise.model.calendar import DAY_ZERO
from coastwise.parsing.text import read_start
from coastwise.units import KILO, KWH
from coastwise_unit import table as layout
from coastwise_unit.ports.posix import LARGEST_TABLE_BYTES
from coastwise_unit.position.map_match import POINTS

Rows = tuple[tuple[int, ...], ...]


class Visit(NamedTuple):
    """A trip's call at a stop. Times are seconds of the local service day."""

    stop: str
    arrival: float
    departure: float | None  # the earliest
    latest: float | None
    dwell: float


@dataclass(frozen=True)
class TripVariant:
    """A trip as it runs with one offset from UTC and one set of restrictions."""

    visits: tuple[Visit, ...]
    passes: tuple[tuple[float, float], ...]  # position and time of each passing point
    days: frozenset[date] | None
    energy: float
    baseline: float
    block: str
    advised_days: int | None  # in a trial, as the section ARMS has them


class Track(NamedTuple):
    """One way through a branch, or the main line."""

    branch: str
    direction: int  # in which the table's own positions rise


@dataclass(frozen=True)
class Contents:
    sha256: str
    size: int
    version: int  # of the format
    sections: dict[str, int]  # bytes
    info: dict[str, Any]
    validity: tuple[date, date] | None
    sense: int  # of the line's posts
    speed_unit: Literal["kmh", "mph"]  # of the cab screen
    stops: dict[str, float]
    screen_names: dict[str, str]  # of the stops that the cab screen shows by another name
    back_marks: dict[str, float]  # of the stops at which a trip calls on the way back
    trips: dict[str, list[TripVariant]]
    train_length: float | None  # None in a table that does not say
    cases: Rows  # ENER, then CASE
    limits: dict[Track, list[Rows]]  # under each set of restrictions
    slopes: dict[Track, Rows]
    geometry: bytes


def read_contents(content: bytes, source: str) -> Contents:
    """Read everything from a table that the firmware accepts. `source` names it in an error."""
    try:
        return _Reader(content).contents()
    except (struct.error, ValueError, LookupError, TypeError, OverflowError):
        raise InputError(
            f"{source}: the table's parts do not fit together. Make it again with `coastwise plan`."
        ) from None


class _Reader:
    def __init__(self, content: bytes) -> None:
        self._content = content
        self._table = table = layout.Table(io.BytesIO(content))
        self._stops = [table.stop_name(stop).decode() for stop in range(table.count(b"STOP"))]
        self._info = dict(json.loads(self._bytes(b"INFO") or b"{}"))
        self._blocks = ["", *self._info.get("blocks", [])]
        self._days = range(table.first_day or 0, (table.last_day or -1) + 1)

    def contents(self) -> Contents:
        table = self._table
        trips: dict[str, list[TripVariant]] = defaultdict(list)
        listed = [layout.Trip(table, index) for index in range(table.count(b"TRIP"))]
        for trip in sorted(listed, key=_local_departure):
            trips[trip.name().decode()].append(self._variant(trip))
        limits, slopes, geometry = self._tracks()
        stops = zip(self._stops, self._rows(b"STOP"), strict=True)
        return Contents(
            hashlib.sha256(self._content).hexdigest(),
            len(self._content),
            format_of(self._content),
            self._section_sizes(),
            self._info,
            (_date(self._days[0]), _date(self._days[-1])) if self._days else None,
            table.sense,
            "mph" if table.is_mph else "kmh",
            {name: position * table.sense / 100 for name, (position, _) in stops},
            self._screen_names(),
            self._back_marks(listed),
            dict(trips),
            table.train_length / 100 if table.count(b"TRAN") else None,
            tuple(a + b for a, b in zip(self._rows(b"ENER"), self._rows(b"CASE"), strict=True)),
            limits,
            slopes,
            geometry,
        )

    def _screen_names(self) -> dict[str, str]:
        shown = (self._table.text(offset).decode() for (offset,) in self._rows(b"STNM"))
        return {name: other for name, other in zip(self._stops, shown, strict=False) if other != name}

    def _back_marks(self, trips: list[layout.Trip]) -> dict[str, float]:
        calls = (trip.call(index) for trip in trips if trip.direction < 0 for index in range(trip.calls))
        return {self._stops[call.stop]: -call.position * self._table.sense / 100 for call in calls}

    def _variant(self, trip: layout.Trip) -> TripVariant:
        calls, start = [trip.call(index) for index in range(trip.calls)], _local_departure(trip)

        def local(time: int) -> float | None:
            return None if abs(time) == layout.NEVER else start + time / 1000

        visits = tuple(
            Visit(
                self._stops[call.stop],
                start + call.published / 1000,
                local(call.earliest),
                local(call.latest),
                call.dwell / 1000,
            )
            for call in calls
        )
        points = (trip.point(call, part) for call in calls for part in range(1, call.parts))
        way = trip.direction * self._table.sense
        return TripVariant(
            visits,
            tuple((point.position * way / 100, start + point.published / 1000) for point in points),
            frozenset(_date(day) for day in self._days if trip.runs_on(day)) if self._days else None,
            sum(call.planned_wh for call in calls) * KWH / KILO,
            sum(call.baseline_wh for call in calls) * KWH / KILO,
            self._blocks[trip.block()],
            self._table.optional(b"ARMS", trip.index),
        )

    def _tracks(self) -> tuple[dict[Track, list[Rows]], dict[Track, Rows], bytes]:
        table, branches = self._table, ["", *self._info.get("branches", [])]
        limits: dict[Track, list[Rows]] = defaultdict(list)
        slopes, geometry = {}, {}
        for route in range(table.count(b"ROUT")):
            table.use_route(route)
            geometry[table.branch] = self._bytes(POINTS)
            for direction, sign in ((1, b"+"), (-1, b"-")):
                if rows := self._rows(b"LIM" + sign):
                    track = Track(branches[table.branch], direction)
                    limits[track].append(rows)
                    slopes[track] = self._rows(b"SLO" + sign)
        return dict(limits), slopes, b"".join(geometry.values())

    def _section_sizes(self) -> dict[str, int]:
        """Return the bytes under each tag, most first. A section that routes share counts once."""
        start, count = struct.calcsize(layout.HEADER), struct.unpack_from(layout.HEADER, self._content)[2]
        directory = self._content[start : start + count * struct.calcsize(layout.ENTRY)]
        tags = {(offset, size): tag for tag, offset, size in struct.iter_unpack(layout.ENTRY, directory)}
        sizes: dict[str, int] = defaultdict(int)
        for (_, size), tag in tags.items():
            sizes[tag.decode("ascii", "replace")] += size
        return {tag: size for tag, size in sorted(sizes.items(), key=lambda pair: -pair[1]) if size}

    def _bytes(self, tag: bytes) -> bytes:
        offset, size = self._table.section(tag)
        return self._content[offset : offset + size]

    def _rows(self, tag: bytes) -> Rows:
        return tuple(self._table.record(tag, index) for index in range(self._table.count(tag)))


def _date(day: int) -> date:
    return DAY_ZERO + timedelta(day)


def _local_departure(trip: layout.Trip) -> float:
    """Return the seconds of the local service day, which may pass 24:00."""
    return trip.departure / 1000 + trip.offset_minutes * 60


def guessed_limits_in(content: bytes) -> list[str]:
    """Return the stretches whose limits were guesses when the table was planned."""
    offset, size = layout.Table(io.BytesIO(content)).section(b"INFO")
    try:
        return list(map(str, json.loads(content[offset : offset + size])["guessed_limits"]))
    except (ValueError, LookupError, TypeError):
        return []


def format_of(content: bytes) -> int:
    return int(struct.unpack_from(layout.HEADER, content)[1])


def read_table(path: Path) -> bytes:
    """Return the file's content, if the firmware would accept it."""
    content = read_start(path, LARGEST_TABLE_BYTES + 1)
    try:
        if len(content) > LARGEST_TABLE_BYTES:
            raise layout.TableError(f"is too large for any unit, at over {LARGEST_TABLE_BYTES >> 20} MB")
        layout.Table(io.BytesIO(content))
    except layout.TableError as error:
        raise InputError(f"{path}: the table {error}. Make it again with `coastwise plan`.") from None
    return content
