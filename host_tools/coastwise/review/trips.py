"""Trips, put together from the logs of any number of units."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import groupby

from coastwise.formats.trip_log.platforms import unbroken, with_platforms
from coastwise.model.trip_log import Log, Names, Note, Passage, Segment, TimetabledTrip, date_of
from coastwise.review.runs import Run, measure_runs, trip_time
from coastwise.review.stands import JUST_STARTED_MPS
from coastwise.units import DAY
from coastwise_unit.table import NO_TRIAL

_CLOCK_TOLERANCE_S = 5
_MAX_FIX_INTERVAL_S = 2.5  # a running unit begins each passage within a fix of the last one's end


@dataclass(frozen=True)
class Trip:
    unit: str
    timetabled: TimetabledTrip
    date: date | None  # its service day
    runs: list[Run]
    arm: int = NO_TRIAL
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


def join_trips(logs: Iterable[Log]) -> list[Trip]:
    """List the trips of `each_trip` in order of departure."""
    return sorted(each_trip(logs), key=_place_in_time)


def each_trip(logs: Iterable[Log]) -> Iterator[Trip]:
    """Rebuild the trips, joining those that a restart or a new file split. Only one file is held at a time.

    The logs come by unit and oldest first, as `stream_logs` has them.
    """
    names: dict[int | None, Names] = defaultdict(Names)

    def passages(files: Iterable[Log]) -> Iterator[Passage]:
        for log in files:
            for table, found in log.names.items():
                names[table].add(found)
            yield from log.passages

    for unit, files in groupby(logs, lambda log: log.unit):
        for pieces in unbroken(_pieces(passages(files), names), _Piece.continues):
            yield _trip(unit, pieces, names[pieces[0].passage.table])


def _place_in_time(trip: Trip) -> tuple[date, float]:
    return (trip.date, trip.timetabled.departure) if trip.date else (date.max, 0)


def _pieces(passages: Iterable[Passage], names: dict[int | None, Names]) -> Iterator[_Piece]:
    outages: list[tuple[float, float]] = []
    ended = None
    for passage in with_platforms(passages):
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
    trip = Trip(unit, first.trip, day, runs, max(piece.passage.arm for piece in pieces))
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
