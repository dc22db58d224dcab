"""Find the links between neighbouring stops, from runs that each skip some stops."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from coastwise.formats.geometry.tying import nearest_on_pieces
from coastwise.formats.gtfs.patterns import Node, Run
from coastwise.formats.gtfs.shapes import between, thinned
from coastwise.model.geometry import Geometry, Points, distances_along, offsets

ON_TRACK_M = 40
SMALL_DETOUR_RATIO = 1.1
WINDING_DETOUR_RATIO = 1.5  # with no shape, by way of a stop that trains link with both ends
RARE_SHARE = 0.05
CLEAR_OF_STOP_M = 10


class Links:
    def __init__(self, runs: Sequence[Run]) -> None:
        """Link the runs' stops. Where runs differ on the track, the one with more stops is believed."""
        self.neighbours: dict[Node, list[Node]] = defaultdict(list)
        self._points: dict[Node, complex] = {}
        self._tracks: dict[tuple[Node, Node], Points | None] = {}
        self._via: dict[tuple[Node, Node], Node] = {}
        self._orders: dict[Node, list[tuple[dict[Node, int], int]]] = defaultdict(list)
        self.trips: Counter[frozenset[Node]] = Counter()  # that run from one to the other without a call
        for run in sorted(runs, key=lambda run: len(run.nodes), reverse=True):
            order = {node: index for index, node in enumerate(run.nodes)}
            for node in run.nodes:
                self._orders[node].append((order, run.pattern.trips))
            for start, end, track in run.hops:
                self._add(start, end, track)
                self.trips[frozenset((start, end))] += run.pattern.trips
        splits = 1
        while splits:
            splits = sum(self._split(*link) for link in sorted(self._tracks, key=self.length, reverse=True))

    def point(self, node: Node) -> complex:
        """Return a stop's place: on the track, if a shape shows it."""
        return self._points.get(node, node.station.point)

    def has_shape(self, start: Node, end: Node) -> bool:
        return self._tracks[start, end] is not None

    def track(self, start: Node, end: Node) -> Points:
        shape = self._tracks[start, end]
        inner = np.array([], dtype=complex)
        if shape is not None:
            along = distances_along(shape)
            inner = shape[(along > CLEAR_OF_STOP_M) & (along < along[-1] - CLEAR_OF_STOP_M)]
        return np.asarray(np.r_[self.point(start), inner, self.point(end)])

    def length(self, nodes: Sequence[Node]) -> float:
        return sum(float(distances_along(self.track(*link))[-1]) for link in pairwise(nodes))

    def every_stop(self, nodes: Sequence[Node]) -> list[Node]:
        """The nodes, with those that a train passes between them."""
        done, ahead = [nodes[0]], list(nodes[:0:-1])
        while ahead:
            if via := self._via.get((done[-1], ahead[-1])):
                ahead.append(via)
            else:
                done.append(ahead.pop())
        return done

    def _add(self, start: Node, end: Node, track: Points | None) -> None:
        if track is not None:
            self._points.setdefault(start, track[0])
            self._points.setdefault(end, track[-1])
        if (start, end) in self._via:
            return
        if (start, end) not in self._tracks:
            self.neighbours[start].append(end)
            self.neighbours[end].append(start)
        if self._tracks.get((start, end)) is None:
            self._tracks[start, end] = track
            self._tracks[end, start] = None if track is None else track[::-1]

    def _split(self, start: Node, end: Node) -> bool:
        """Replace a link by two, if a neighbour of its start lies on the way."""
        if (start, end) not in self._tracks:
            return False
        for node in self.neighbours[start]:
            if (
                node == end
                or start in self.every_stop([node, end])
                or not (halves := self._halves(start, node, end))
            ):
                continue
            for near, far in ((start, end), (end, start)):
                del self._tracks[near, far]
                self.neighbours[near].remove(far)
                self._via[near, far] = node
            self._add(start, node, halves[0])
            self._add(node, end, halves[1])
            return True
        return False

    def _halves(self, start: Node, node: Node, end: Node) -> tuple[Points | None, Points | None] | None:
        """The link's track up to `node` and after it, or None if `node` is not on the way."""
        verdicts = [
            ((order[start] < order[node]) == (order[node] < order[end]), trips)
            for order, trips in self._orders[node]
            if start in order and end in order
        ]
        if not all(is_between for is_between, _ in verdicts):
            return None
        *parts, chord = (
            abs(offsets(self.point(one), self.point(other)))
            for one, other in ((start, node), (node, end), (start, end))
        )
        direct = self.length([start, end])
        if self.has_shape(start, end):
            track = thinned(self.track(start, end))
            drawn = Geometry(distances_along(track), track)
            feet, misses = nearest_on_pieces(track, drawn.positions, self.point(node))
            foot = float(feet[misses.argmin()])
            if misses.min() <= ON_TRACK_M and CLEAR_OF_STOP_M < foot < direct - CLEAR_OF_STOP_M:
                return between(drawn, 0, foot), between(drawn, foot, direct)
        is_close = sum(parts) <= SMALL_DETOUR_RATIO * direct
        is_corner = end in self.neighbours[node] and sum(parts) <= WINDING_DETOUR_RATIO * direct
        if (is_close or is_corner) and max(parts) < chord and not self.has_shape(start, end):
            return None, None
        # Off the direct way, a stop is on it only by the word of trips that call at all three. A line may
        # wind, but one odd working must not make every other train go round by it.
        calling = sum(trips for _, trips in verdicts)
        is_usual = calling > RARE_SHARE * self.trips[frozenset((start, end))] and not self.has_shape(
            start, end
        )
        return (None, None) if calling and (is_close or is_usual) else None
