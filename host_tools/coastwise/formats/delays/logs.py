"""Delays from the units' own logs: the dwells at platforms, and the stands between them."""

import logging
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby, pairwise
from pathlib import Path
from statistics import median
from typing import NamedTuple

from coastwise.errors import InputError
from coastwise.formats.delays.dwells import Dwell, delays_from, lateness, stops_by_key
from coastwise.formats.trip_log.platforms import SAME_STAND_M, unbroken, with_platforms
from coastwise.formats.trip_log.reader import read_logs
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
    origin: Stop
    destination: Stop
    samples: list[Sample]

    @property
    def direction(self) -> int:
        return 1 if self.destination.position > self.origin.position else -1


class _Stand(NamedTuple):
    run: _Run  # on which it ends
    position: float  # in the line's own metres
    seconds: float
    until: float
    platform: int | None


def read(paths: Sequence[Path], line: Line) -> Delays:
    where, strangers = listed(map(str, paths)), list[str]()
    trips = [trip for each in read_logs(paths) for trip in unbroken(_runs(each, line, strangers), _follows)]
    if strangers and not trips:
        raise InputError(
            f"{where}: these logs are of another line. {line.source} has no stop {listed(strangers)}."
        )
    if strangers:
        log.warning("%s: %s has no stop %s. Runs there are left out.", where, line.source, listed(strangers))
    stands = [stand for trip in trips for stand in _stands(trip) if stand.seconds <= LONGEST_DELAY_S]
    dwells = [
        _dwell(stand)
        for stand in stands
        if stand.run.segment.index and stand.platform == stand.run.segment.origin
    ]
    waits = _waits(
        [each for each in stands if each.platform is None], [run for trip in trips for run in trip], line
    )
    source = listed(path.resolve().name for path in paths)
    overruns = delays_from(dwells, line, where, source) if dwells or not trips else Delays(source=source)
    return replace(overruns, waits=waits)


def _runs(unit_log: Log, line: Line, strangers: list[str]) -> Iterator[_Run]:
    """Yield the runs between stops of the line, and add the names of any other stops to `strangers`."""
    stops, passages = stops_by_key(line), with_platforms(unit_log.passages)
    for (table, segment), group in groupby(passages, lambda passage: (passage.table, passage.segment)):
        names = unit_log.names.get(table)
        if not (segment and names and segment.trip in names.trips):
            continue
        ends = [names.stops[end].name for end in (segment.origin, segment.destination) if end in names.stops]
        found = [stops[key(name)] for name in ends if key(name) in stops]
        strangers += (name for name in ends if key(name) not in stops)
        samples = [sample for passage in group for sample in passage.samples]
        if len(found) == 2 and any(sample.speed for sample in samples):
            yield _Run(segment, names.trips[segment.trip], found[0], found[1], samples)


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
            yield _Stand(
                entries[first][0], standing[-1].position, (until - since) % DAY, until, standing[-1].platform
            )


def _dwell(stand: _Stand) -> Dwell:
    run, earliest = stand.run, stand.run.segment.earliest_departure
    late = None if earliest is None else lateness(stand.until, run.trip.departure + earliest)
    return Dwell(run.origin.name, run.direction, stand.seconds, late)


def _waits(stands: Sequence[_Stand], runs: Sequence[_Run], line: Line) -> tuple[Wait, ...]:
    """Gather the stands of each segment into places, each with what every train lost there."""
    passes: dict[tuple[Stop, Stop], int] = defaultdict(int)
    for run in runs:
        passes[run.origin, run.destination] += 1
    by_segment: dict[tuple[Stop, Stop], list[_Stand]] = defaultdict(list)
    for stand in stands:
        run = stand.run
        low, high = sorted(stop.mark(run.direction) for stop in (run.origin, run.destination))
        is_clear_of_platforms = low + SAME_STAND_M < stand.position * line.sense < high - SAME_STAND_M
        if stand.seconds >= SHORTEST_WAIT_S and is_clear_of_platforms:
            by_segment[run.origin, run.destination].append(stand)
    waits = []
    for ends, own in by_segment.items():
        own.sort(key=lambda stand: stand.position)
        for place in unbroken(own, lambda stand, before: stand.position - before.position <= SAME_STAND_M):
            lost: dict[int, float] = defaultdict(float)  # by run, since a train may draw up and stand again
            for stand in place:
                lost[id(stand.run)] += round(stand.seconds, 1)
            position = median(stand.position for stand in place) * line.sense
            delay = Delay.of([*lost.values(), *[0.0] * (passes[ends] - len(lost))])
            waits.append(Wait(position, place[0].run.direction, delay))
    return tuple(sorted(waits, key=lambda wait: -wait.delay.expected)[:MOST_WAITS])
