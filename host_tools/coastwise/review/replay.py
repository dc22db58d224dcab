"""The firmware's own core, run on a recording."""

import io
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

from coastwise.errors import InputError, suggest
from coastwise.model.calendar import DAY_ZERO
from coastwise.model.recording import Fix, Recording
from coastwise.model.trip_log import Log, date_of
from coastwise.review.recording import filled, sentences
from coastwise.review.stands import continuous_samples
from coastwise.review.trips import by_unit, pooled_names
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

    trip: str | None = None
    day: date | None = None
    start: float | None = None  # UTC


def recording_of(logs: Sequence[Log], source: str, trip: str | None) -> Recording:
    """Make a recording from one unit's logs: only of `trip`, if they hold one of that name."""
    units, names = by_unit(logs), pooled_names(logs)
    if len(units) > 1:
        raise InputError(f"{source}: these logs are of {len(units)} units. Replay one unit's at a time.")
    passages = []
    for passage in (passage for logs in units.values() for log in logs for passage in log.passages):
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


def replay(content: bytes, recording: Recording, overrides: Overrides) -> list[Moment]:
    table = Table(io.BytesIO(content))
    trips = sorted({Trip(table, index).name().decode() for index in range(table.count(b"TRIP"))})
    if overrides.trip is not None and overrides.trip not in trips:
        raise InputError(
            f'--trip: the table has no trip "{overrides.trip}". {suggest(overrides.trip, trips)}'
        )
    player = _Player(table)
    if recording.sentences and not (recording.is_sparse or overrides.day or overrides.start is not None):
        player.play_bytes(recording, overrides.trip or "")
    elif recording.fixes:
        fixes = filled(_retimed(recording, overrides))
        player.play_fixes(fixes, (overrides.trip or (fix.trip if fix.trip in trips else "") for fix in fixes))
    else:
        raise InputError(
            f"{recording.source}: it has no position to replay. Check that it is the right file."
        )
    return player.moments


def _retimed(recording: Recording, overrides: Overrides) -> Recording:
    first = recording.fixes[0].time
    day = (overrides.day - DAY_ZERO).days if overrides.day else first // DAY
    shift = day * DAY + (first % DAY if overrides.start is None else overrides.start) - first
    return replace(recording, fixes=[fix._replace(time=fix.time + shift) for fix in recording.fixes])


class _Player:
    def __init__(self, table: Table) -> None:
        self.moments: list[Moment] = []
        self._table = table
        self._unit = Unit(table, self._hear)
        self._fix = Fix(0, 0.0, None)

    def play_bytes(self, recording: Recording, trip: str) -> None:
        self._unit.receive(frame(f"PCWT,,{escaped(trip)},"))
        self._fix = Fix(recording.fixes[0].time if recording.fixes else DAY / 2, 0.0, None)
        self._unit.receive(recording.sentences)
        self._unit.wait(1000)

    def play_fixes(self, fixes: Sequence[Fix], trips: Iterable[str]) -> None:
        told = None
        for self._fix, trip, sentence in zip(fixes, trips, sentences(fixes), strict=True):
            if (news := (trip, self._service_day(self._fix.time))) != told:
                told = news
                self._unit.receive(frame(f"PCWT,{news[1]},{escaped(trip)},"))
            self._unit.receive(sentence)
        self._unit.wait(1000)

    def _service_day(self, time: float) -> str:
        day = date_of(time - self._table.day_start / 1000)
        return f"{day:%Y%m%d}" if day else ""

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
        self.moments.append(Moment(time, speed, advice, trip, stop, self._fix.shown, off_time))
