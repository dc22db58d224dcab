"""Give each stop a mark for either direction, from the platforms at which a feed's trips call."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from coastwise.formats.geometry.tying import nearest_on_pieces
from coastwise.formats.gtfs.links import Link, Links, Path
from coastwise.formats.gtfs.patterns import Pattern
from coastwise.formats.gtfs.stations import Platform
from coastwise.formats.gtfs.trips import FeedTrip
from coastwise.formats.importing.merging import OFF_LINE_M
from coastwise.model.geometry import distances_along
from coastwise.model.line import FARTHEST_BACK_MARK_M, SHORTEST_SEGMENT_M, Line, Stop
from coastwise.wording import listed

APART_M = 10  # along the line. Nearer platforms are taken to face each other

Calls = dict[int, Counter[Platform]]  # by direction


class Marks:
    """Moves stops from midway between their platforms to the one that each direction uses most."""

    def __init__(self, links: Links, patterns: Mapping[FeedTrip, Pattern]) -> None:
        self._leaving: dict[Link, Counter[Platform]] = defaultdict(Counter)
        self._arriving: dict[Link, Counter[Platform]] = defaultdict(Counter)
        # In metres, by the stop's name: between its marks, and the most that a platform is along and aside.
        self._apart, self._along, self._aside = (defaultdict[str, float](float) for _ in range(3))
        trips: dict[Pattern, list[FeedTrip]] = defaultdict(list)
        for trip, pattern in patterns.items():
            trips[pattern].append(trip)
        for run, hops in links.hops.items():
            used = [
                Counter(station.platforms[trip.visits[index].platform] for trip in trips[run.pattern])
                for index, station in enumerate(run.stations, start=run.first)
            ]
            for index, hop in enumerate(hops):
                self._leaving[hop[0]] += used[index]
                self._arriving[hop[-1]] += used[index + 1]

    def applied(self, line: Line, paths: Sequence[Path]) -> Line:
        """Mark the stops of a line, whose routes follow `paths`."""
        marked: dict[Stop, Stop] = {}
        for stop, calls in self._calls(line, paths).items():
            route = next(route for route in line.routes if stop in route.stops)
            places = {
                each: position_near(route, stop, each.point) for used in calls.values() for each in used
            }
            usual = {way: places[used.most_common(1)[0][0]][0] for way, used in calls.items()}
            new = _marked(line, stop, usual.get(1, usual.get(-1, 0)), usual.get(-1, usual.get(1, 0)))
            along = max(abs(places[each][0] - new.mark(way)) for way, used in calls.items() for each in used)
            for most, metres in (
                (self._apart, abs(new.mark(-1) - new.position)),
                (self._along, along),
                (self._aside, max(aside for _, aside in places.values())),
            ):
                most[stop.name] = max(most[stop.name], metres)
            marked[stop] = new
        return _with_stops(line, marked)

    def remarks(self) -> Iterator[str]:
        if apart := _in_words(self._apart, APART_M):
            yield f"Each direction has a mark of its own where platforms lie apart: {listed(apart)}."
        if moved := _in_words(self._along, APART_M):
            yield (
                "A stop has one mark for a direction, so some trips' platforms are moved along the line, by "
                f"up to this much: {', '.join(moved)}."
            )
        if aside := _in_words(self._aside, OFF_LINE_M):
            yield f"These platforms lie beside the track, and are moved onto it: {', '.join(aside)}."

    def _calls(self, line: Line, paths: Sequence[Path]) -> dict[Stop, Calls]:
        """Count the calls at each stop by the trips that reach it or leave it over its routes' links."""
        calls: dict[Stop, Calls] = defaultdict(lambda: defaultdict(Counter))
        for route, path in zip(line.routes, paths, strict=True):
            for link, *ends in zip(path, route.stops, route.stops[1:], strict=False):
                for way, each in (1, link), (-1, link.reversed()):
                    for stop, used in zip(
                        ends[::way], (self._leaving[each], self._arriving[each]), strict=True
                    ):
                        if used:
                            calls[stop][way] += used
        return calls


def _in_words(distances: Mapping[str, float], least: float) -> list[str]:
    farthest_first = sorted(distances.items(), key=lambda pair: -pair[1])
    return [f"{name} ({metres:.0f} m)" for name, metres in farthest_first if metres >= least]


def position_near(route: Line, stop: Stop, point: complex) -> tuple[float, float]:
    """Find the position nearest to a point between a stop's neighbours, and its distance from the point."""
    assert route.geometry
    positions = np.array([each.position for each in route.stops])
    start = positions[positions < stop.position].max(initial=stop.position - FARTHEST_BACK_MARK_M / 2)
    end = positions[positions > stop.position].min(initial=stop.position + FARTHEST_BACK_MARK_M / 2)
    known = route.geometry.positions
    ends = np.r_[start, known[(start + 1 < known) & (known < end - 1)], end]
    track = route.geometry.at(ends)
    along = distances_along(track)
    feet, misses = nearest_on_pieces(track, along, point)
    return float(np.interp(feet[misses.argmin()], along, ends)), float(misses.min())


def _marked(line: Line, stop: Stop, out: float, back: float) -> Stop:
    """The stop at these marks, as far as they keep to its own half of the way to each neighbour."""
    if abs(out - back) < APART_M:
        is_midway = abs((out + back) / 2 - stop.position) < APART_M / 2
        out = back = stop.position if is_midway else (out + back) / 2
    gaps = np.array(
        [
            each.position - stop.position
            for route in line.routes
            if stop in route.stops
            for each in route.stops
        ]
    )
    # A metre to spare, for rounding.
    behind, ahead = (
        max(side[side > 0].min(initial=FARTHEST_BACK_MARK_M) - SHORTEST_SEGMENT_M - 1, 0) / 2
        for side in (-gaps, gaps)
    )
    out, back = np.clip([out, back], stop.position - behind, stop.position + ahead).round(1).tolist()
    return Stop(stop.name, out, None if back == out else back)


def _with_stops(line: Line, marked: Mapping[Stop, Stop]) -> Line:
    """A branch's ends move with its junctions."""

    def remarked(route: Line) -> Line:
        return replace(route, stops=tuple(marked.get(stop, stop) for stop in route.stops))

    junctions = {stop.position: marked.get(stop, stop).position for stop in line.stops}
    branches = tuple(
        replace(
            branch,
            line=remarked(branch.line),
            start=junctions.get(branch.start, branch.start),
            end=junctions.get(branch.end, branch.end),
        )
        for branch in line.branches
    )
    return replace(remarked(line), branches=branches)
