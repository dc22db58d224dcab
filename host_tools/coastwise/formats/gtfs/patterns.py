"""Stopping patterns, and the one-way runs that they are cut into."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from coastwise.formats.gtfs.shapes import SAME_TRACK_M, TURN_SEEN_WITHIN_M, differ, turning_point
from coastwise.formats.gtfs.stations import Station
from coastwise.model.geometry import Geometry, Points, distances_along, offsets

LONGEST_SIDING_M = 500  # a turn that is further from both stops is no shunt at a terminus


@dataclass(eq=False)
class Pattern:
    """A sequence of stations. `tracks` run from each to the next, and are None where there is no shape."""

    route: str
    stations: Sequence[Station]
    tracks: Sequence[Points | None]
    trips: int = 0


@dataclass(frozen=True, eq=False)
class Run:
    """A part of a pattern, from its station `first` on."""

    pattern: Pattern
    first: int
    stations: Sequence[Station]

    @property
    def hops(self) -> Iterator[tuple[Station, Station, Points | None]]:
        return zip(self.stations, self.stations[1:], self.pattern.tracks[self.first :], strict=False)


def one_way_runs(pattern: Pattern) -> Iterator[Run]:
    """Cut a pattern where the train turns back or starts another lap.

    A hop on which it turns back is left out, as the feed has neither a stop nor a time for the turn.
    """
    stations, reversals = pattern.stations, set(_reversals(pattern))
    first, hops = 0, set[tuple[Station, Station]]()
    for index, (hop, track) in enumerate(zip(pairwise(stations), pattern.tracks, strict=True)):
        is_left_out = track is not None and turning_point(track, LONGEST_SIDING_M) is not None
        if is_left_out or index in reversals or hop in hops:
            if index > first:
                yield Run(pattern, first, stations[first : index + 1])
            first, hops = index + is_left_out, set()
        hops.add(hop)
    if first < len(stations) - 1:
        yield Run(pattern, first, stations[first:])


def _reversals(pattern: Pattern) -> Iterator[int]:
    """Yield the stations from which the train goes back over its own way."""
    stations, tracks = pattern.stations, pattern.tracks
    if len(set(stations)) == len(stations):
        return
    for index in range(1, len(stations) - 1):
        inward, outward = tracks[index - 1], tracks[index]
        comes_back = stations[index - 1] is stations[index + 1]
        if inward is None or outward is None:
            here = stations[index].point
            back, on = (complex(offsets(here, stations[index + step].point)) for step in (-1, 1))
            doubles_back = (back * on.conjugate()).real > 0.9 * abs(back) * abs(on)
        else:
            gap = complex(offsets(_near_start(inward[::-1]), _near_start(outward)))
            doubles_back = abs(gap) < SAME_TRACK_M
            comes_back = comes_back and not differ(outward, inward[::-1])  # or else it goes round a loop
        if doubles_back or comes_back:
            yield index


def _near_start(track: Points) -> Points:
    return Geometry(distances_along(track), track).at(TURN_SEEN_WITHIN_M)
