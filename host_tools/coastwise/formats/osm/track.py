"""One track from end to end, out of a route's ways.

The ways are chained, in the order given if they meet so, and cut wherever no train could run on. The parts
are joined for as long as that reaches more stops: first across gaps and at junctions, then by turning back.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise, permutations, product

import numpy as np
from numpy.typing import NDArray

from coastwise.formats.geometry.chaining import Laid, Piece, chains
from coastwise.formats.geometry.curvature import REVERSAL
from coastwise.formats.geometry.tying import FARTHEST_TIE_M, nearest_on_pieces
from coastwise.formats.osm.routes import Call, Route
from coastwise.model.geometry import Points, distances_along, offsets
from coastwise.model.steps import Floats

SLIGHT_GAP_M, WIDEST_GAP_M = 10, 500
SAME_TRACK_M, SAME_PASS_M = 1, 50
SHARPEST_TURN = np.radians(110)
GAP = -1


@dataclass(frozen=True, eq=False)
class Track:
    """Points, and what joins each to the next: twice a piece's index, plus 1 if it is run backwards.

    A negative edge is a gap.
    """

    points: Points
    edges: NDArray[np.int64]

    @cached_property
    def along(self) -> Floats:
        return distances_along(self.points)

    @property
    def is_ring(self) -> bool:
        return _runs_on(self, self, 0)

    @property
    def turns(self) -> Floats:
        """The positions at which a train turns back."""
        edges = offsets(self.points[:-1], self.points[1:])
        return np.asarray(self.along[1:-1][np.abs(np.angle(edges[1:] / edges[:-1])) > REVERSAL])

    def reversed(self) -> Track:
        return Track(self.points[::-1], self.edges[::-1] ^ 1)

    def part(self, first: int, last: int) -> Track:
        return Track(self.points[first : last + 1], self.edges[first:last])

    def loops(self) -> Iterator[tuple[int, int]]:
        """Yield the first and last point of each loop after which the track leads back the way it came."""
        seen: dict[complex, int] = {}
        for last, point in enumerate(self.points.tolist()):
            first, seen[point] = seen.get(point), last
            if first is not None:
                seen, before, after = {}, self.part(0, first), self.part(last, len(self.edges))
                if not (len(before.edges) and len(after.edges) and _runs_on(before, after, 0)):
                    yield first, last

    def with_part_reversed(self, first: int, last: int) -> Track:
        return joined(
            [self.part(0, first), self.part(first, last).reversed(), self.part(last, len(self.edges))]
        )

    def nearest(self, point: complex) -> int:
        return int(np.abs(offsets(point, self.points)).argmin())

    def passes(self, point: complex) -> tuple[list[float], float]:
        """Return each position at which the track comes nearest to a point beside it, and how near."""
        feet, misses = nearest_on_pieces(self.points, self.along, point)
        near = np.flatnonzero(misses <= min(misses.min() + SAME_TRACK_M, FARTHEST_TIE_M))
        groups = np.split(near, np.flatnonzero(np.diff(feet[near]) > SAME_PASS_M) + 1)
        return [float(feet[each[misses[each].argmin()]]) for each in groups if len(each)], float(misses.min())


Joins = Callable[[Track, Track], bool]


def lay_track(route: Route) -> Track:
    pieces = [Piece(route.where, points) for _, points in route.pieces]
    tracks = [[_track_of(pieces, laid) for laid in chain] for chain in chains(pieces)]
    parts = [part for chain in tracks for part in _runnable_parts(chain)]
    main, *others = sorted(parts, key=lambda part: _reach(part, route.calls), reverse=True)
    main = _extended(main, others, route.calls, partial(_runs_on, widest_gap=WIDEST_GAP_M))
    turning = _extended(main, others, route.calls, _meet)
    serves_more = _reach(turning, route.calls)[0] > _reach(main, route.calls)[0]
    return _without_overshoots(turning, route.calls) if serves_more else main


def _extended(main: Track, others: Sequence[Track], calls: Sequence[Call], joins: Joins) -> Track:
    """Graft on each of the other tracks that takes this one further."""
    reach, count, others = _reach(main, calls), -1, list(others)
    while count != len(others):
        count = len(others)
        for other in others.copy():
            ways_on = [(_reach(each, calls), each) for each in _grafts(main, other, joins)]
            further, track = max(ways_on, key=lambda way_on: way_on[0], default=(reach, main))
            if further > reach:
                reach, main = further, track
                others.remove(other)
    return main


def joined(tracks: Sequence[Track]) -> Track:
    points, edges = [tracks[0].points], [tracks[0].edges]
    for before, track in pairwise(tracks):
        meets = bool(before.points[-1] == track.points[0])
        points.append(track.points[meets:])
        edges.append(track.edges if meets else np.r_[GAP, track.edges])
    return Track(np.concatenate(points), np.concatenate(edges))


def _track_of(pieces: Sequence[Piece], laid: Laid) -> Track:
    points = pieces[laid.piece].points
    track = Track(points, np.full(len(points) - 1, 2 * laid.piece))
    return track.reversed() if laid.is_reversed else track


def _without_overshoots(track: Track, calls: Sequence[Call]) -> Track:
    """Where the route runs to a way's end and back, turn at the last stop on it."""
    at_stops = {track.points[track.nearest(call.points.mean())] for call in calls}
    kept = [0]
    for index, point in enumerate(track.points[1:], start=1):
        if len(kept) > 1 and point == track.points[kept[-2]] and track.points[kept[-1]] not in at_stops:
            kept.pop()
        else:
            kept.append(index)
    return Track(track.points[kept], track.edges[np.array(kept[1:]) - 1]) if len(kept) > 1 else track


def _runnable_parts(chain: list[Track]) -> Iterator[Track]:
    cuts = [at for at in range(1, len(chain)) if not _runs_on(chain[at - 1], chain[at], SLIGHT_GAP_M)]
    return (joined(chain[first:last]) for first, last in pairwise([0, *cuts, len(chain)]))


def _runs_on(one: Track, other: Track, widest_gap: float) -> bool:
    """Whether a train could run from the end of one track onto the start of the other."""
    corners = np.r_[one.points[-2:], other.points[:2]]
    before, gap, after = offsets(corners[:-1], corners[1:])
    turns = [after / before, *([gap / before, after / gap] if abs(gap) > SLIGHT_GAP_M else [])]
    return bool(abs(gap) <= widest_gap and np.abs(np.angle(turns)).max() < SHARPEST_TURN)


def _meet(one: Track, other: Track) -> bool:
    """Whether a train could turn back from the end of one track onto the start of the other."""
    return bool(abs(offsets(one.points[-1], other.points[0])) <= SLIGHT_GAP_M)


def _grafts(main: Track, other: Track, joins: Joins) -> Iterator[Track]:
    """Yield each way of leaving one track, at its nearest point, for an end of the other."""
    for left, taken in permutations((main, other)):
        for start, rest in product((left, left.reversed()), (taken, taken.reversed())):
            misses = np.abs(offsets(rest.points[0], start.points))
            for head in (start.part(0, int(last)) for last in np.flatnonzero(misses == misses.min()) if last):
                if joins(head, rest):
                    yield joined([head, rest])


def _reach(track: Track, calls: Sequence[Call]) -> tuple[int, int, float]:
    """Return how many stops a track serves, how many calls it can make at them, and how far it spreads."""
    visits: Counter[object] = Counter()
    for (name, point), count in Counter((call.name, call.points.mean()) for call in calls).items():
        if passes := len(track.passes(point)[0]):
            visits[name or point] = max(visits[name or point], min(count, passes))
    plane = offsets(track.points.mean(), track.points)
    return len(visits), visits.total(), round(float(np.hypot(np.ptp(plane.real), np.ptp(plane.imag))), -1)
