"""Stopping patterns as one-way runs that pass no stop twice: reversals cut, and loops unrolled."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from coastwise.formats.gtfs.stations import Station
from coastwise.model.geometry import Geometry, Points, distances_along, offsets

TURN_SEEN_WITHIN_M = 100
SAME_TRACK_M = 25
LONGEST_SIDING_M = 500  # a turn that is further from both stops is no shunt at a terminus


class Node(NamedTuple):
    """A stop of the line. On a loop, a station is a stop once for each time that the line comes by."""

    station: Station
    lap: int


@dataclass(eq=False)
class Pattern:
    """A sequence of stations. `tracks` run from each to the next, and are None where there is no shape."""

    trip: str
    route: str
    stations: Sequence[Station]
    tracks: Sequence[Points | None]
    trips: int = 0


@dataclass(frozen=True, eq=False)
class Run:
    """A part of a pattern, from its station `first` on."""

    pattern: Pattern
    first: int
    nodes: Sequence[Node]

    @property
    def hops(self) -> Iterator[tuple[Node, Node, Points | None]]:
        return zip(self.nodes, self.nodes[1:], self.pattern.tracks[self.first :], strict=False)


def one_way_runs(patterns: Sequence[Pattern]) -> list[Run]:
    runs = [
        Run(pattern, first, _numbered(pattern.stations[first : last + 1]))
        for pattern in patterns
        for first, last in pairwise([0, *_reversals(pattern), len(pattern.stations) - 1])
    ]
    runs = without_hops(runs, lambda start, end, track: _turns_back(track))
    loops = [run.nodes for run in runs if any(node.lap for node in run.nodes)]
    if not loops:
        return runs
    # The loop that a trip goes round once shows its stops best.
    loop = max(loops, key=lambda nodes: (len({node.station for node in nodes}), -len(nodes)))
    return [part for run in runs for part in _laid_on(loop, run)]


def without_hops(runs: Sequence[Run], is_left_out: Callable[[Node, Node, Points | None], bool]) -> list[Run]:
    """What remains of the runs on both sides of those hops."""
    parts = []
    for run in runs:
        cuts = [index for index, hop in enumerate(run.hops, start=1) if is_left_out(*hop)]
        parts += [
            Run(run.pattern, run.first + start, run.nodes[start:end])
            for start, end in pairwise([0, *cuts, len(run.nodes)])
            if end - start > 1
        ]
    return parts


def _turns_back(track: Points | None) -> bool:
    """Whether the train changes direction on the way, where the feed has neither a stop nor a time."""
    if track is None:
        return False
    along = distances_along(track)
    drawn, corners = (
        Geometry(along, track),
        along[(along > LONGEST_SIDING_M) & (along < along[-1] - LONGEST_SIDING_M)],
    )
    gaps = offsets(drawn.at(corners - TURN_SEEN_WITHIN_M), drawn.at(corners + TURN_SEEN_WITHIN_M))
    return bool((np.abs(gaps) < SAME_TRACK_M).any())


def _numbered(stations: Sequence[Station]) -> list[Node]:
    laps: Counter[Station] = Counter()
    nodes = []
    for station in stations:
        nodes.append(Node(station, laps[station]))
        laps[station] += 1
    return nodes


def _reversals(pattern: Pattern) -> Iterator[int]:
    """The stations from which the train goes back over its own way."""
    stations, tracks = pattern.stations, pattern.tracks
    if len(set(stations)) == len(stations):
        return
    for index in range(1, len(stations) - 1):
        inward, outward = tracks[index - 1], tracks[index]
        if inward is None or outward is None:
            here = stations[index].point
            back, on = (complex(offsets(here, stations[index + step].point)) for step in (-1, 1))
            doubles_back = (back * on.conjugate()).real > 0.9 * abs(back) * abs(on)
        else:
            gap = complex(offsets(_near_start(inward[::-1]), _near_start(outward)))
            doubles_back = abs(gap) < SAME_TRACK_M
        if doubles_back or stations[index - 1] is stations[index + 1]:
            yield index


def _near_start(track: Points) -> Points:
    return Geometry(distances_along(track), track).at(TURN_SEEN_WITHIN_M)


def _laid_on(loop: Sequence[Node], run: Run) -> list[Run]:
    """A run over the loop's stations, either way round, cut where it crosses the loop's ends."""
    stations = [node.station for node in run.nodes]
    if not set(stations) <= {node.station for node in loop}:
        return [run]
    parts, done = [], 0
    while done < len(stations) - 1:
        matches = [
            _match(way[start:], stations[done:])
            for way in (loop, loop[::-1])
            for start, node in enumerate(way)
            if node.station is stations[done]
        ]
        # The shorter way round to the next station, and of those the one that goes furthest.
        _, nodes = min(matches, key=lambda match: (match[0], -len(match[1])))
        parts.append(Run(run.pattern, run.first + done, nodes))
        done += len(nodes) - 1
    return parts


def _match(way: Sequence[Node], stations: Sequence[Station]) -> tuple[int, list[Node]]:
    """How far along `way` the second station is, and the nodes of as many as follow in order."""
    found: list[int] = []
    for index, node in enumerate(way):
        if len(found) < len(stations) and node.station is stations[len(found)]:
            found.append(index)
    return found[1] if len(found) > 1 else 2**31, [way[index] for index in found]
