"""The firmware's own core, run on a recording."""

import io
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import NamedTuple

from coastwise.errors import InputError, suggest
from coastwise.formats.recording.reader import read_recording
from coastwise.formats.trip_log.reader import is_log, read_logs
from coastwise.model.calendar import DAY_ZERO
from coastwise.model.recording import Fix, Recording
from coastwise.model.trip_log import Log, date_of
from coastwise.parsing.text import read_bytes
from coastwise.review.recording import filled, sentences
from coastwise.review.stands import continuous_samples
from coastwise.review.trips import pooled_names
from coastwise.units import DAY, nearest_time
from coastwise_unit.advice import Advice
from coastwise_unit.nmea import escaped, frame, time_of_day
from coastwise_unit.table import Table, Trip
from coastwise_unit.unit import Unit


class Moment(NamedTuple):
    """One answer of the unit."""

    time: float  # UTC, as a Fix has it
    speed: float | None
    advice: Advice
    trip: str
    next_stop: str
    shown: str  # what the log says was on show
    off_time: float  # how far the clock is after, or before, the times of the segment that the train is on


@dataclass(frozen=True)
class Overrides:
    """The trip, date and start time to use in place of the recording's."""

    trip: str | None = None  # if empty, the unit must find it
    day: date | None = None
    start: float | None = None  # UTC


def recording_of(logs: Sequence[Log], source: str, trip: str | None) -> Recording:
    """Make a recording from one unit's logs: only of `trip`, if they hold one of that name."""
    units, names = {log.unit for log in logs}, pooled_names(logs)
    if len(units) > 1:
        raise InputError(f"{source}: these logs are of {len(units)} units. Replay one unit's at a time.")
    passages = []
    for passage in (passage for log in logs for passage in log.passages):
        timetabled = names[passage.table].trips.get(passage.segment.trip) if passage.segment else None
        passages.append((timetabled.name if timetabled else "", passage))
    passages = [pair for pair in passages if pair[0] == trip] or passages
    trips = {sample.time: name for name, passage in passages for sample in passage.samples}
    fixes: list[Fix] = []
    name = ""
    for sample in continuous_samples([passage for _, passage in passages]):
        name, time = trips.get(sample.time, name), sample.time
        if fixes and not date_of(time):
            time = fixes[-1].time + round(time - fixes[-1].time, 1) % DAY
        if fixes and time == fixes[-1].time:
            fixes.pop()
        fixes.append(Fix(time, sample.position, sample.speed, name, sample.mode, not sample.gap_reason))
    return Recording(source, fixes)


def open_recording(path: Path, trip: str | None, encoding: str | None) -> Recording:
    """Read anything that can be replayed: a unit's logs, or NMEA, GPX or a sheet."""
    if path.is_dir() or is_log(read_bytes(path)):
        return recording_of(read_logs([path]), str(path), trip)
    return read_recording(path, encoding)


def replay(content: bytes, recording: Recording, overrides: Overrides) -> list[Moment]:
    return _Player(Table(io.BytesIO(content))).play(input_of(content, recording, overrides))


def input_of(content: bytes, recording: Recording, overrides: Overrides) -> Iterator[tuple[Fix, bytes]]:
    """Yield what a unit with this table would have received, each piece with the fix that it begins with."""
    table, named = Table(io.BytesIO(content)), overrides.trip
    trips = {Trip(table, index).name().decode() for index in range(table.count(b"TRIP"))}
    if named and named not in trips:
        raise InputError(f'--trip: the table has no trip "{named}". {suggest(named, sorted(trips))}')
    if recording.sentences and not (recording.is_sparse or overrides.day or overrides.start is not None):
        first = Fix(recording.fixes[0].time if recording.fixes else DAY / 2, 0.0, None)
        yield first, frame(f"PCWT,,{escaped(named or '')},") + recording.sentences
        return
    if not recording.fixes:
        raise InputError(
            f"{recording.source}: it has no position to replay. Check that it is the right file."
        )
    fixes, told = filled(_retimed(recording, overrides)), b""
    for fix, sentence in zip(fixes, sentences(fixes), strict=True):
        day = date_of(fix.time - table.day_start / 1000)
        trip = (fix.trip if fix.trip in trips else "") if named is None else named
        duty = frame(f"PCWT,{f'{day:%Y%m%d}' if day else ''},{escaped(trip)},")
        yield fix, sentence if duty == told else duty + sentence
        told = duty


def _retimed(recording: Recording, overrides: Overrides) -> Recording:
    first = recording.fixes[0].time
    day = (overrides.day - DAY_ZERO).days if overrides.day else first // DAY
    shift = day * DAY + (first % DAY if overrides.start is None else overrides.start) - first
    return replace(recording, fixes=[fix._replace(time=fix.time + shift) for fix in recording.fixes])


class _Player:
    def __init__(self, table: Table) -> None:
        self._moments: list[Moment] = []
        self._table = table
        self._unit = Unit(table, self._hear)
        self._fix = Fix(0, 0.0, None)

    def play(self, pieces: Iterable[tuple[Fix, bytes]]) -> list[Moment]:
        for self._fix, data in pieces:
            self._unit.receive(data)
        self._unit.wait(1000)
        return self._moments

    def _hear(self, sentence: bytes) -> None:
        unit, advice, state = self._unit, self._unit.advice, self._unit.trip_state
        now = (time_of_day(sentence.split(b",")[1]) or 0) / 1000
        time = round(nearest_time(now, self._fix.time), 3)
        self._fix = self._fix._replace(time=time)
        speed = None if advice.position is None else unit.place.speed / 100
        trip = unit.trip.name().decode() if unit.trip else ""
        stop = "" if advice.next_stop is None else self._table.stop_name(advice.next_stop).decode()
        off_time = 0.0
        if state and state.segment >= 0 and speed:
            early, late = state.now - state.origin.published, state.now - state.destination.published
            off_time = (min(early, 0) + max(late, 0)) / 1000
        self._moments.append(Moment(time, speed, advice, trip, stop, self._fix.shown, off_time))
