"""Delays from the units' own logs: the dwells at platforms, and the stands between them."""

import logging
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby, pairwise
from pathlib import Path
from statistics import median
from typing import NamedTuple

from coastwise.errors import InputError
from coastwise.formats.delays.dwells import Dwell, delays_from, lateness, stops_by_key
from coastwise.formats.trip_log.platforms import SAME_STAND_M, unbroken, with_platforms
from coastwise.formats.trip_log.reader import stream_logs
from coastwise.model.delays import LONGEST_DELAY_S, MOST_WAITS, Delay, Delays, Wait
from coastwise.model.line import Line, Stop
from coastwise.model.trip_log import Log, Sample, Segment, TimetabledTrip
from coastwise.parsing.quantities import key
from coastwise.units import DAY
from coastwise.wording import listed

SHORTEST_WAIT_S = 2.0
RATE_MPS2 = 1.0  # assumed, to work out when a train stopped and started between two samples

log = logging.getLogger(__name__)


class _Run(NamedTuple):
    """One train's samples on one segment, from the stand before it."""

    segment: Segment
    trip: TimetabledTrip
    ends: tuple[Stop, Stop]
    samples: list[Sample]


class _Waiting(NamedTuple):
    """A stand between stops."""

    run: int  # counts the runs over its segment
    position: float
    seconds: float


class _Stand(NamedTuple):
    run: _Run  # on which it ends
    position: float  # in the line's own metres
    seconds: float
    until: float
    platform: int | None


def read(paths: Sequence[Path], line: Line) -> Delays:
    where, strangers = listed(map(str, paths)), set[str]()
    dwells: list[Dwell] = []
    passes: Counter[tuple[Stop, Stop]] = Counter()
    waiting: dict[tuple[Stop, Stop], list[_Waiting]] = defaultdict(list)
    for unit_log in stream_logs(paths):
        for trip in unbroken(_runs(unit_log, line, strangers), _follows):
            passes.update(run.ends for run in trip)
            for stand in _stands(trip):
                run, position = stand.run, stand.position * line.sense
                if run.segment.index and stand.platform == run.segment.origin:
                    dwells.append(_dwell(stand))
                elif (
                    stand.platform is None and stand.seconds >= SHORTEST_WAIT_S and _is_between(run, position)
                ):
                    waiting[run.ends].append(_Waiting(passes[run.ends], position, stand.seconds))
    if strangers and not passes:
        raise InputError(
            f"{where}: these logs are of another line. {line.source} has no stop {listed(sorted(strangers))}."
        )
    if strangers:
        log.warning(
            "%s: %s has no stop %s. Runs there are left out.", where, line.source, listed(sorted(strangers))
        )
    waits = [wait for ends, stands in waiting.items() for wait in _waits(ends, stands, passes[ends])]
    waits.sort(key=lambda wait: -wait.delay.expected)
    source = listed(path.resolve().name for path in paths)
    overruns = delays_from(dwells, line, where, source) if dwells or not passes else Delays(source=source)
    return replace(overruns, waits=tuple(waits[:MOST_WAITS]))


def _runs(unit_log: Log, line: Line, strangers: set[str]) -> Iterator[_Run]:
    """Yield the runs between stops of the line, and add the names of any other stops to `strangers`."""
    stops, passages = stops_by_key(line), with_platforms(unit_log.passages)
    for (table, segment), group in groupby(passages, lambda passage: (passage.table, passage.segment)):
        names = unit_log.names.get(table)
        if not (segment and names and segment.trip in names.trips):
            continue
        ends = [names.stops[end].name for end in (segment.origin, segment.destination) if end in names.stops]
        found = [stops[key(name)] for name in ends if key(name) in stops]
        strangers.update(name for name in ends if key(name) not in stops)
        samples = [sample for passage in group for sample in passage.samples if sample.is_measured]
        if len(found) == 2 and any(sample.speed for sample in samples):
            yield _Run(segment, names.trips[segment.trip], (found[0], found[1]), samples)


def _follows(run: _Run, before: _Run) -> bool:
    return (run.trip, run.segment.index) == (before.trip, before.segment.index + 1)


def _stands(trip: Sequence[_Run]) -> Iterator[_Stand]:
    """Yield each stand that was seen from its beginning to its end."""
    entries = [(run, sample) for run in trip for sample in run.samples]
    moving = [index for index, (_, sample) in enumerate(entries) if sample.speed]
    for last, first in pairwise(moving):
        before, *standing, after = (sample for _, sample in entries[last : first + 1])
        if standing and not any(sample.gap_reason for sample in (*standing, after)):
            unseen = (after.time - standing[-1].time) % DAY
            until = after.time - min(after.speed / RATE_MPS2, unseen)
            since = before.time + min(before.speed / RATE_MPS2, (standing[0].time - before.time) % DAY)
            if (seconds := (until - since) % DAY) <= LONGEST_DELAY_S:
                yield _Stand(entries[first][0], standing[-1].position, seconds, until, standing[-1].platform)


def _direction(ends: tuple[Stop, Stop]) -> int:
    return 1 if ends[1].position > ends[0].position else -1


def _dwell(stand: _Stand) -> Dwell:
    run, earliest = stand.run, stand.run.segment.earliest_departure
    late = None if earliest is None else lateness(stand.until, run.trip.departure + earliest)
    return Dwell(run.ends[0].name, _direction(run.ends), stand.seconds, late)


def _is_between(run: _Run, position: float) -> bool:
    low, high = sorted(stop.mark(_direction(run.ends)) for stop in run.ends)
    return low + SAME_STAND_M < position < high - SAME_STAND_M


def _waits(ends: tuple[Stop, Stop], stands: Sequence[_Waiting], passes: int) -> Iterator[Wait]:
    """Gather a segment's stands into places, each with what every train lost there."""
    ordered = sorted(stands, key=lambda stand: stand.position)
    for place in unbroken(ordered, lambda stand, before: stand.position - before.position <= SAME_STAND_M):
        lost: dict[int, float] = defaultdict(float)  # by run, since a train may draw up and stand again
        for stand in place:
            lost[stand.run] += round(stand.seconds, 1)
        delay = Delay.of([*lost.values(), *[0.0] * (passes - len(lost))])
        yield Wait(median(stand.position for stand in place), _direction(ends), delay)
