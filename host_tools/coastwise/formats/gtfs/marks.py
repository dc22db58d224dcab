"""Each stop's mark for either direction, from the platforms at which a feed's trips call."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from coastwise.formats.geometry.tying import nearest_on_pieces
from coastwise.formats.gtfs.layout import stop_names
from coastwise.formats.gtfs.network import Network
from coastwise.formats.gtfs.patterns import Pattern
from coastwise.formats.gtfs.stations import Platform
from coastwise.formats.gtfs.trips import FeedTrip
from coastwise.model.geometry import distances_along
from coastwise.model.line import FARTHEST_BACK_MARK_M, SHORTEST_SEGMENT_M, Line, Stop
from coastwise.wording import listed

APART_M = 10  # along the line. Nearer platforms are taken to face each other

Calls = dict[int, Counter[Platform]]  # by direction


def with_platform_marks(
    line: Line, network: Network, patterns: Mapping[FeedTrip, Pattern], remarks: list[str]
) -> Line:
    """Move each direction's marks, from midway between a stop's platforms to the one that it uses most."""
    marked: dict[Stop, Stop] = {}
    moved, renamed = [], []
    for stop, calls in _calls(line, network, patterns).items():
        places = {platform: _place(line, stop, platform) for used in calls.values() for platform in used}
        usual = {direction: places[used.most_common(1)[0][0]] for direction, used in calls.items()}
        marked[stop] = _marked(line, stop, usual.get(1, usual.get(-1, 0)), usual.get(-1, usual.get(1, 0)))
        miss = max(abs(places[each] - marked[stop].mark(way)) for way, used in calls.items() for each in used)
        moved += [(miss, stop.name)] * (miss >= APART_M)
        renamed += [f"{each.name} as {stop.name}" for each in places if not each.is_named_for_station]
    if apart := [stop for stop in marked.values() if stop.back_position is not None]:
        gaps = sorted(((abs(stop.mark(-1) - stop.position), stop.name) for stop in apart), reverse=True)
        remarks.append(f"Each direction has a mark of its own where platforms lie apart: {_in_words(gaps)}.")
    if moved:
        remarks.append(
            "A stop has one mark for a direction, so some trips' platforms are moved along the line, by up "
            f"to this much: {_in_words(sorted(moved, reverse=True))}."
        )
    if renamed:
        remarks.append(f"A stop has one name, so these platforms go by another's: {listed(renamed)}.")
    return _with_stops(line, marked)


def _in_words(distances: list[tuple[float, str]]) -> str:
    return listed(f"{name} ({metres:.0f} m)" for metres, name in distances)


def _calls(line: Line, network: Network, patterns: Mapping[FeedTrip, Pattern]) -> dict[Stop, Calls]:
    by_name = {stop.name: stop for route in line.routes for stop in route.stops}
    stops = {node: by_name[name] for node, name in stop_names(network).items()}
    trips: dict[Pattern, list[FeedTrip]] = defaultdict(list)
    for trip, pattern in patterns.items():
        trips[pattern].append(trip)
    calls: dict[Stop, Calls] = defaultdict(lambda: defaultdict(Counter))
    for run in network.runs:
        direction = 1 if stops[run.nodes[-1]].position > stops[run.nodes[0]].position else -1
        for index, node in enumerate(run.nodes, start=run.first):
            used = (node.station.platforms[trip.visits[index].platform] for trip in trips[run.pattern])
            calls[stops[node]][direction].update(used)
    return calls


def _place(line: Line, stop: Stop, platform: Platform) -> float:
    """The position nearest to the platform, between the stop's neighbours."""
    route = next(route for route in line.routes if stop in route.stops)
    assert route.geometry
    positions = np.array([each.position for each in route.stops])
    start = positions[positions < stop.position].max(initial=stop.position - FARTHEST_BACK_MARK_M / 2)
    end = positions[positions > stop.position].min(initial=stop.position + FARTHEST_BACK_MARK_M / 2)
    known = route.geometry.positions
    ends = np.r_[start, known[(start + 1 < known) & (known < end - 1)], end]
    track = route.geometry.at(ends)
    along = distances_along(track)
    feet, misses = nearest_on_pieces(track, along, platform.point)
    return float(np.interp(feet[misses.argmin()], along, ends))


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
