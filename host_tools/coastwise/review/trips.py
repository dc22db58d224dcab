"""Trips, put together from the logs of any number of units."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import groupby
from pathlib import PurePath

from coastwise.formats.trip_log.platforms import unbroken, with_platforms
from coastwise.model.trip_log import Log, Names, Note, Passage, Segment, TimetabledTrip, date_of
from coastwise.review.runs import Run, measure_runs, trip_time
from coastwise.review.stands import JUST_STARTED_MPS
from coastwise.units import DAY

_CLOCK_TOLERANCE_S = 5
_MAX_FIX_INTERVAL_S = 2.5  # a running unit begins each passage within a fix of the last one's end


@dataclass(frozen=True)
class Trip:
    unit: str
    timetabled: TimetabledTrip
    date: date | None  # its service day
    runs: list[Run]
    notes: Sequence[Note] = ()  # on what its log lacks
    also_logged_by: tuple[str, ...] = ()  # the other units on the same train

    @property
    def name(self) -> str:
        return self.timetabled.name

    @property
    def late(self) -> float | None:
        """The seconds late at the last stop, if it was seen to get there."""
        last = self.runs[-1]
        return last.late if last.segment.index + 2 == self.timetabled.calls else None

    @property
    def is_complete(self) -> bool:
        """Whether it was seen on its first segment, and seen to reach its last stop."""
        return self.runs[0].segment.index == 0 and self.late is not None


@dataclass(frozen=True)
class _Piece:
    passage: Passage
    segment: Segment
    trip: TimetabledTrip
    outages: list[tuple[float, float]]  # since the piece before: when each began, and its seconds

    @property
    def date(self) -> date | None:
        time = self.passage.samples[-1].time
        return date_of(round(time - trip_time(time, self.trip, self.segment) - self.trip.departure))

    def continues(self, before: "_Piece") -> bool:
        ended = trip_time(before.passage.samples[-1].time, before.trip, before.segment)
        return (
            (self.passage.table, self.segment.trip) == (before.passage.table, before.segment.trip)
            and trip_time(self.passage.samples[0].time, self.trip, self.segment) >= ended - _CLOCK_TOLERANCE_S
            and self.segment.index >= before.segment.index
            and (self.date == before.date or not (self.date and before.date))
        )


def pooled_names(logs: Sequence[Log]) -> dict[int | None, Names]:
    """Merge the logs' names by table: what damage took from one file, another may still have."""
    names: dict[int | None, Names] = defaultdict(Names)
    for log in logs:
        for table, found in log.names.items():
            names[table].add(found)
    return names


def by_unit(logs: Sequence[Log]) -> dict[str, list[Log]]:
    """Group the logs by unit, oldest first: by date if all have one, or else by file name."""
    units = {}
    for unit, group in groupby(sorted(logs, key=lambda log: log.unit), lambda log: log.unit):
        files = sorted(group, key=lambda log: PurePath(log.source).name)
        if all(_first_dated_time(log) for log in files if log.passages):
            files.sort(key=_first_dated_time)
        units[unit] = files
    return units


def join_trips(logs: Sequence[Log]) -> list[Trip]:
    """Rebuild the trips, in order of departure, joining those that a restart or a new file split."""
    names = pooled_names(logs)
    trips = (
        _trip(unit, pieces, names[pieces[0].passage.table])
        for unit, files in by_unit(logs).items()
        for pieces in unbroken(_pieces(files, names), _Piece.continues)
    )
    return sorted(trips, key=_place_in_time)


def _place_in_time(trip: Trip) -> tuple[date, float]:
    return (trip.date, trip.timetabled.departure) if trip.date else (date.max, 0)


def _first_dated_time(log: Log) -> float:
    times = (passage.samples[0].time for passage in log.passages)
    return next((time for time in times if date_of(time)), 0)


def _pieces(logs: Sequence[Log], names: dict[int | None, Names]) -> Iterator[_Piece]:
    outages: list[tuple[float, float]] = []
    ended = None
    for passage in with_platforms([passage for log in logs for passage in log.passages]):
        if ended is not None and (seconds := (passage.samples[0].time - ended) % DAY) > _MAX_FIX_INTERVAL_S:
            outages.append((ended, seconds))
        ended = passage.samples[-1].time
        segment, known = passage.segment, names[passage.table]
        if not segment or segment.trip not in known.trips or not passage.has_moved:
            continue
        if segment.origin in known.stops and segment.destination in known.stops:
            yield _Piece(passage, segment, known.trips[segment.trip], outages)
            outages = []


def _trip(unit: str, pieces: list[_Piece], names: Names) -> Trip:
    first = pieces[0]
    groups = groupby(pieces, lambda piece: piece.segment)
    runs = measure_runs(
        [(segment, [piece.passage for piece in group]) for segment, group in groups], first.trip, names
    )
    day = next(filter(None, (piece.date for piece in pieces)), None)
    trip = Trip(unit, first.trip, day, runs)
    return replace(trip, notes=list(_notes_on_gaps(trip, pieces, names)))


def _notes_on_gaps(trip: Trip, pieces: Sequence[_Piece], names: Names) -> Iterator[Note]:
    """Where a trip's log begins late, breaks off, or ends early."""

    def note(time: float, text: str, piece: _Piece) -> Note:
        ends = " to ".join(stop.name for stop in names.ends_of(piece.segment))
        return Note(time, f"Trip {trip.name}, {ends}: {text}")

    first, last = pieces[0], pieces[-1]
    if first.segment.index or first.passage.samples[0].speed > JUST_STARTED_MPS:
        yield note(first.passage.samples[0].time, "its log begins only here, after the departure", first)
    for piece in pieces[1:]:
        for time, seconds in piece.outages:
            yield note(
                time, f"the unit restarted or lost part of its log, and {seconds:.0f} s are missing", piece
            )
    if trip.late is None:
        text = "its log is cut short here, or the train did not reach its last stop"
        yield note(last.passage.samples[-1].time, text, last)
