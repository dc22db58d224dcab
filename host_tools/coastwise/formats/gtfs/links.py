"""Find the links between neighbouring stations, from runs that each skip some."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from coastwise.formats.geometry.tying import nearest_on_pieces
from coastwise.formats.gtfs.patterns import Run
from coastwise.formats.gtfs.shapes import between, differ, thinned
from coastwise.formats.gtfs.stations import Station
from coastwise.formats.importing.merging import OFF_LINE_M
from coastwise.model.geometry import Geometry, Points, distances_along, offsets
from coastwise.model.line import SHORTEST_SEGMENT_M

ON_TRACK_M = 40
SMALL_DETOUR_RATIO = 1.1
WINDING_DETOUR_RATIO = 1.5  # with no shape, by way of a stop that trains link with both ends
RARE_SHARE = 0.05
CLEAR_OF_STOP_M = 10
STRAIGHT = -1  # as the variant of a chord that has no shape

Halves = tuple[Points | None, Points | None]


class Link(NamedTuple):
    """A track from a station to the next. `variant` is 0 for the usual one, and counts any others."""

    start: Station
    end: Station
    variant: int = 0

    def reversed(self) -> "Link":
        return Link(self.end, self.start, self.variant)


Path = tuple[Link, ...]


def path_through(stations: Iterable[Station]) -> Path:
    return tuple(Link(*pair) for pair in pairwise(stations))


def stations_on(path: Path) -> list[Station]:
    return [path[0].start, *(link.end for link in path)]


def reversed_path(path: Path) -> Path:
    return tuple(link.reversed() for link in path[::-1])


class Links:
    """`hops` has each run's path from each of its calls to the next."""

    def __init__(self, runs: Sequence[Run]) -> None:
        """Link the runs' stations. Where runs differ, the usual track is that of the one with more stops."""
        self.neighbours: dict[Station, list[Station]] = defaultdict(list)
        self._points: dict[Station, complex] = {}
        self._shapes: dict[Link, Points | None] = {}
        self._via: dict[Link, Station] = {}
        self._runs_at: dict[Station, list[Run]] = defaultdict(list)
        self._nonstop_trips: Counter[frozenset[Station]] = Counter()
        for run in sorted(runs, key=lambda run: len(run.stations), reverse=True):
            for station in set(run.stations):
                self._runs_at[station].append(run)
            for start, end, shape in run.hops:
                self._add(Link(start, end), shape)
                self._nonstop_trips[frozenset((start, end))] += run.pattern.trips
        while sum(map(self._split, sorted(self._shapes, key=lambda link: -self.length((link,))))):
            pass
        self._paths: dict[tuple[Link, bytes], Path] = {}
        self.hops = {run: self._without_turns(run, [self._path(*hop) for hop in run.hops]) for run in runs}

    def point(self, station: Station) -> complex:
        """Return a station's place: on the track, if a shape shows it."""
        return self._points.get(station, station.point)

    def has_shape(self, link: Link) -> bool:
        return self._shapes[link] is not None

    def track(self, link: Link) -> Points:
        """Return a link's points, which end at its stations' places unless those are in another street."""
        shape, ends = self._shapes[link], np.array([self.point(link.start), self.point(link.end)])
        if shape is None:
            return ends
        along = distances_along(shape)
        ends = np.where(np.abs(offsets(ends, shape[[0, -1]])) > OFF_LINE_M, shape[[0, -1]], ends)
        inner = shape[(along > CLEAR_OF_STOP_M) & (along < along[-1] - CLEAR_OF_STOP_M)]
        return thinned(np.r_[ends[0], inner, ends[1]])

    def length(self, path: Path) -> float:
        return sum(float(distances_along(self.track(link))[-1]) for link in path)

    def is_roundabout(self, path: Path) -> bool:
        """Whether a path is so far from straight that a train which makes no call on it may well avoid it."""
        direct = abs(complex(offsets(self.point(path[0].start), self.point(path[-1].end))))
        return len(path) > 1 and self.length(path) > WINDING_DETOUR_RATIO * direct

    def _without_turns(self, run: Run, paths: list[Path]) -> list[Path]:
        """Take a hop with no shape as straight, if the usual way would be both roundabout and a reversal."""
        for index, (start, end, shape) in enumerate(run.hops):
            near = [*paths[index - 1 : index], paths[index], *paths[index + 1 : index + 2]]
            turns = any(one[-1] == other[0].reversed() for one, other in pairwise(near))
            if shape is None and turns and self.is_roundabout(paths[index]):
                link = Link(start, end, STRAIGHT)
                self._shapes[link] = self._shapes[link.reversed()] = None
                paths[index] = (link,)
        return paths

    def _every_station(self, start: Station, end: Station) -> list[Station]:
        """Return two stations with those that a train passes between them."""
        done, ahead = [start], [end]
        while ahead:
            if via := self._via.get(Link(done[-1], ahead[-1])):
                ahead.append(via)
            else:
                done.append(ahead.pop())
        return done

    def _path(self, start: Station, end: Station, shape: Points | None) -> Path:
        """Return the usual path between two calls, or a variant link if the hop's shape keeps off that."""
        path = path_through(self._every_station(start, end))
        if shape is None:
            return path
        key = Link(start, end), shape.tobytes()
        variant = 0
        while key not in self._paths:
            if not differ(shape, np.concatenate([self.track(link) for link in path])):
                self._paths[key] = path
            elif (link := Link(start, end, variant := variant + 1)) in self._shapes:
                path = (link,)
            else:
                self._shapes[link], self._shapes[link.reversed()] = shape, shape[::-1]
                self._paths[key] = (link,)
        return self._paths[key]

    def _add(self, link: Link, shape: Points | None) -> None:
        if shape is not None:
            self._points.setdefault(link.start, shape[0])
            self._points.setdefault(link.end, shape[-1])
        if link in self._via:
            return
        if link not in self._shapes:
            self.neighbours[link.start].append(link.end)
            self.neighbours[link.end].append(link.start)
        if self._shapes.get(link) is None:
            self._shapes[link], self._shapes[link.reversed()] = shape, None if shape is None else shape[::-1]

    def _split(self, link: Link) -> bool:
        """Replace a link by two, if a neighbour of its start lies on the way, or best on its shape."""
        found = list(self._on_the_way(link)) if link in self._shapes else []
        if not found:
            return False
        station, halves = min(found, key=lambda each: each[1][0] is None)
        for way in link, link.reversed():
            del self._shapes[way]
            self.neighbours[way.start].remove(way.end)
            self._via[way] = station
        self._add(Link(link.start, station), halves[0])
        self._add(Link(station, link.end), halves[1])
        return True

    def _on_the_way(self, link: Link) -> Iterator[tuple[Station, Halves]]:
        for station in self.neighbours[link.start]:
            is_new = station != link.end and link.start not in self._every_station(station, link.end)
            if is_new and (halves := self._halves(link, station)):
                yield station, halves

    def _halves(self, link: Link, station: Station) -> Halves | None:
        """Return the link's shape up to `station` and after it, or None if that is not on the way."""
        start, end, _ = link
        calling = [run for run in self._runs_at[station] if start in run.stations and end in run.stations]
        if not all(station in _calls_between(run.stations, start, end) for run in calling):
            return None
        *parts, chord = (
            abs(offsets(self.point(one), self.point(other)))
            for one, other in ((start, station), (station, end), (start, end))
        )
        direct, has_shape = self.length((link,)), self.has_shape(link)
        if has_shape:
            track = self.track(link)
            drawn = Geometry(distances_along(track), track)
            feet, misses = nearest_on_pieces(track, drawn.positions, self.point(station))
            foot = float(feet[misses.argmin()])
            if misses.min() <= ON_TRACK_M and min(foot, direct - foot) > SHORTEST_SEGMENT_M:
                return between(drawn, 0, foot), between(drawn, foot, direct)
        is_close = sum(parts) <= SMALL_DETOUR_RATIO * direct
        is_corner = end in self.neighbours[station] and sum(parts) <= WINDING_DETOUR_RATIO * direct
        if (is_close or is_corner) and max(parts) < chord and not has_shape:
            return None, None
        # Off the direct way, a stop is on it only by the word of trips that call at all three. A line may
        # wind, but one odd working must not make every other train go round by it.
        trips = sum(run.pattern.trips for run in calling)
        is_usual = trips > RARE_SHARE * self._nonstop_trips[frozenset((start, end))] and not has_shape
        return (None, None) if trips and (is_close or is_usual) else None


def _calls_between(stations: Sequence[Station], start: Station, end: Station) -> Sequence[Station]:
    """Return the stations between two, by the shorter way if the run comes by either twice."""
    indices = ([index for index, each in enumerate(stations) if each is wanted] for wanted in (start, end))
    first, last = sorted(min(product(*indices), key=lambda pair: abs(pair[0] - pair[1])))
    return stations[first + 1 : last]
