"""Measure a network's routes along their track, and lay them out as one line."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from coastwise.formats.gtfs.links import Link, Links, Path, stations_on
from coastwise.formats.gtfs.marks import Marks, position_near
from coastwise.formats.gtfs.network import Network, placing_of
from coastwise.formats.gtfs.stations import Station
from coastwise.formats.importing.merging import OFF_LINE_M, UNKNOWN, merge, merge_own_route
from coastwise.formats.line.own_routes import MAIN, OWN
from coastwise.model.geometry import Geometry, distances_along
from coastwise.model.line import Branch, Line, Stop
from coastwise.model.routes import Stretch, route_over
from coastwise.parsing.checks import LONGEST_NAME
from coastwise.wording import listed, unique


@dataclass(frozen=True)
class Layout:
    """A line, and for each of its routes the stop at each station of the network's path."""

    line: Line
    stops: list[list[Stop]]


class Itinerary(NamedTuple):
    stops: list[str]
    branch: str


def lay_out(source: str, network: Network, marks: Marks, known: Line | None, remarks: list[str]) -> Layout:
    """Make the line, with whatever `known` gives of its metres, limits, gradients and curves."""
    measured = marks.applied(_tree(source, network), network.tree)
    line = merge(measured, known, remarks)[0] if known else measured
    stops = [_in_order(route, like) for route, like in zip(line.routes, measured.routes, strict=True)]
    for path in network.own_routes:
        paths = [*network.tree, *network.own_routes][: len(stops)]
        taken = [MAIN, OWN, *(branch.name for branch in line.branches)]
        name = unique([*taken, _route_name(path, paths)])[-1]
        measured = marks.applied(_line(source, path, network.links), [path])
        own = merge_own_route(measured, name, known, remarks) if known else measured
        stretches = list(_stretches(path, own, _in_order(own, measured), paths, Layout(line, stops)))
        # The route counts as the track that it shares most does, from the first that it shares that way.
        way = -1 if sum(each.sign * each.length for each in stretches if each.route is not None) < 0 else 1
        stretches = stretches if way > 0 else [each.reversed() for each in stretches[::-1]]
        branch = route_over(line, name, stretches, _start(stretches))
        line = replace(line, branches=(*line.branches, branch))
        stops.append(list(branch.line.stops[::way]))
    if not known or all(line.geometry is not route.geometry for route in known.routes):
        line = replace(line, notes=(*line.notes, *_straight_track_notes(network)))
    remarks += _route_remarks(line, network, stops)
    return Layout(line, stops)


def itinerary(layout: Layout, route: int, calls: Sequence[int]) -> Itinerary:
    """Name a run's stops, and its branch unless those show it. `calls` index its route's stations."""
    line, names = layout.line, [layout.stops[route][index].name for index in calls]
    first = next(number for number, each in enumerate(line.routes) if all(map(each.stops_named, names)))
    branch = line.branches[route - 1] if route else None
    return Itinerary(names, branch.name if branch and (branch.has_own_metres or first != route) else "")


def _in_order(route: Line, like: Line) -> list[Stop]:
    """Return a merged route's stops in their order before the merge, which may have turned it round."""
    return list(route.stops[:: 1 if route.stops[0].name == like.stops[0].name else -1])


def _tree(source: str, network: Network) -> Line:
    """Make the main line, from 0 m at its first stop, and the branches that count in its metres."""
    links = network.links
    main = _line(source, network.tree[0], links)
    on_main = dict(zip(stations_on(network.tree[0]), main.stops, strict=True))
    names, branches = [stop.name for stop in main.stops], []
    for path in network.tree[1:]:
        stations = stations_on(path)
        own = [index for index, station in enumerate(stations) if station not in on_main]
        names = unique([*names, *(stations[index].name for index in own)])
        own_names = dict(zip(own, names[-len(own) :], strict=True))
        stops = [
            on_main.get(stations[index]) or Stop(own_names[index], position)
            for index, position in enumerate(_branch_positions(path, on_main, links))
        ]
        start = stops[own[0] - 1].position if own[0] > 0 else -np.inf
        end = stops[own[-1] + 1].position if own[-1] < len(path) else np.inf
        name = own_names[own[0] if start == -np.inf else own[-1]]
        branches.append(Branch(name, _line(source, path, links, stops), start, end))
    return replace(main, branches=tuple(branches))


def _line(source: str, path: Path, links: Links, stops: Sequence[Stop] = ()) -> Line:
    """Make a line of one path. Without `stops`, it is measured from 0 m."""
    names = unique(station.name for station in stations_on(path))
    stops = stops or list(map(Stop, names, _measured(path, links)))
    positions, points = [stops[0].position], [links.track(path[0])[0]]
    for link, (start, end) in zip(path, pairwise(stops), strict=True):
        track = links.track(link)
        along = distances_along(track)
        positions += list(np.interp(along[1:], [0, along[-1]], [start.position, end.position]))
        points += list(track[1:])
    geometry = Geometry(np.array(positions), np.array(points))
    name = f"{stops[0].name} – {stops[-1].name}"
    return Line(name, source, tuple(stops), UNKNOWN, UNKNOWN, UNKNOWN, geometry)


def _measured(path: Path, links: Links) -> list[float]:
    return [round(float(at), 1) for at in np.cumsum([0, *(links.length((link,)) for link in path)])]


def _branch_positions(path: Path, on_main: dict[Station, Stop], links: Links) -> list[float]:
    """Measure a branch in the main line's metres. One that comes back is stretched to fit."""
    measured = _measured(path, links)
    shifts = {
        along: on_main[station].position - along
        for along, station in zip(measured, stations_on(path), strict=True)
        if station in on_main
    }
    return list((measured + np.interp(measured, list(shifts), list(shifts.values()))).round(1).tolist())


def _route_name(path: Path, earlier: Sequence[Path]) -> str:
    """Name a route by its ends, and by the first stop that no earlier route has."""
    first, *between, last = stations_on(path)
    known = {station for other in earlier for station in stations_on(other)}
    via = next((f" via {station.name}" for station in between if station not in known), "")
    return f"{first.name} to {last.name}{via}"[:LONGEST_NAME].strip()


def _stretches(
    path: Path, own: Line, stops: Sequence[Stop], earlier: Sequence[Path], layout: Layout
) -> Iterator[Stretch]:
    """Cut a path into the stretches that earlier routes have, and those that only `own` has."""

    def shared(link: Link) -> Stretch | None:
        if not (placing := placing_of((link,), earlier)):
            return None
        route, first, direction = placing
        theirs = layout.stops[route]
        return Stretch(layout.line.routes[route], theirs[first], theirs[first + direction], route)

    cuts, owners = [0], list(map(shared, path))
    for index, (before, after) in enumerate(pairwise(owners), start=1):
        is_one = before and after and before.leads_into(after)
        cuts += [index] * bool((before or after) and not is_one)
    for first, last in pairwise([*cuts, len(path)]):
        if (start := owners[first]) and (end := owners[last - 1]):
            yield start._replace(last=end.last)
            continue
        ends = {stop: stop for stop in (stops[first], stops[last])}
        way = Stretch(own, stops[0], stops[1]).sign
        if first and (before := owners[first - 1]):
            ends[stops[first]] = _joint(own, stops[first], before.line, before.last, way * before.sign)
        if last < len(path) and (after := owners[last]):
            ends[stops[last]] = _joint(own, stops[last], after.line, after.first, way * after.sign)
        inner = sorted([*ends.values(), *stops[first + 1 : last]], key=lambda stop: stop.position)
        yield Stretch(replace(own, stops=tuple(inner)), ends[stops[first]], ends[stops[last]])


def _joint(own: Line, stop: Stop, other: Line, theirs: Stop, sign: int) -> Stop:
    """Move a stop to the marks that it has on another route. `sign` is -1 if that counts the other way."""
    assert other.geometry
    points = other.geometry.at([theirs.mark(sign), theirs.mark(-sign)]).tolist()
    out, back = (position_near(own, stop, point)[0] for point in points)
    return replace(stop, position=out, back_position=back)


def _start(stretches: Sequence[Stretch]) -> float:
    """Return the first position, such that the first stretch shared in its direction keeps its metres."""
    run = 0.0
    for stretch in stretches:
        if stretch.route is not None and stretch.sign > 0:
            return stretch.first.position - run
        run += stretch.length
    return 0.0


def _straight_track_notes(network: Network) -> Iterator[str]:
    links = dict.fromkeys(link for path in (*network.tree, *network.own_routes) for link in path)
    straight = [
        f"{link.start.name} to {link.end.name}" for link in links if not network.links.has_shape(link)
    ]
    if straight:
        where = "between stops" if len(straight) == len(links) else f"for {listed(straight)}"
        yield (
            f"The feed has no shape {where}, so the track is taken as straight. Distances measured on it "
            f"are short, and GNSS gives no advice where the real track is over {OFF_LINE_M} m away."
        )


def _route_remarks(line: Line, network: Network, stops: Sequence[Sequence[Stop]]) -> Iterator[str]:
    if own := [branch.name for branch in line.branches if branch.has_own_metres]:
        yield (
            f"These branches are routes in metres of their own: {listed(own)}. On another route's track they "
            "take its limits and restrictions. Elsewhere they need their own. $PCWO must use their metres."
        )
    if roundabout := [
        f"{start.name} to {end.name} by {path[0].end.name}"
        for run, paths in network.links.hops.items()
        for (start, end, shape), path in zip(run.hops, paths, strict=True)
        if shape is None and network.links.is_roundabout(path)
    ]:
        yield (
            "With no shape to show a chord, trips that skip stops are taken the long way: "
            f"{listed(roundabout)}. If there is a chord, add it to the line as a branch."
        )
    numbered = [
        stop.name
        for path, met in zip([*network.tree, *network.own_routes], stops, strict=True)
        for station, stop in zip(stations_on(path), met, strict=True)
        if stop.name != station.name
    ]
    if numbered:
        yield (
            f"A name that comes again is numbered: {listed(numbered)}. Where one route runs over a track "
            "twice, give its limits for each time."
        )
