"""A network measured along its track, as a line whose limits and gradients are not yet known."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from coastwise.formats.geometry.tying import nearest_on_pieces
from coastwise.formats.gtfs.links import Links
from coastwise.formats.gtfs.network import Network
from coastwise.formats.gtfs.patterns import Node
from coastwise.formats.gtfs.shapes import thinned
from coastwise.formats.importing.merging import OFF_LINE_M, UNKNOWN
from coastwise.formats.importing.names import unique
from coastwise.model.geometry import Geometry, Points, distances_along
from coastwise.model.line import Branch, Line, Stop
from coastwise.wording import listed

POINTS_COMPARED = 7


def stop_names(network: Network) -> dict[Node, str]:
    nodes = list(dict.fromkeys(node for route in (network.main, *network.branches) for node in route))
    return dict(zip(nodes, unique(node.station.name for node in nodes), strict=True))


def lay_out(source: str, network: Network) -> Line:
    """Positions start from 0 at the main line's first stop."""
    links, names = network.links, stop_names(network)

    def line_of(nodes: Sequence[Node], positions: Sequence[float]) -> Line:
        stops = tuple(Stop(names[node], position) for node, position in zip(nodes, positions, strict=True))
        name = f"{stops[0].name} – {stops[-1].name}"
        return Line(name, source, stops, UNKNOWN, UNKNOWN, UNKNOWN, _geometry(nodes, positions, links))

    on_main = dict(zip(network.main, _measured(network.main, links), strict=True))
    branches = []
    for route in network.branches:
        own = [index for index, node in enumerate(route) if node not in on_main]
        positions = _branch_positions(route, on_main, links)
        start = positions[own[0] - 1] if own[0] > 0 else -np.inf
        end = positions[own[-1] + 1] if own[-1] < len(route) - 1 else np.inf
        name = names[route[own[0] if start == -np.inf else own[-1]]]
        branches.append(Branch(name, line_of(route, positions), start, end))
    return replace(line_of(network.main, list(on_main.values())), branches=tuple(branches))


def _measured(nodes: Sequence[Node], links: Links) -> list[float]:
    lengths = [links.length(link) for link in pairwise(nodes)]
    return [round(float(position), 1) for position in np.cumsum([0, *lengths])]


def _branch_positions(route: list[Node], on_main: dict[Node, float], links: Links) -> list[float]:
    """In the main line's metres. A branch that comes back is stretched to fit."""
    measured = _measured(route, links)
    shared = {
        along: on_main[node] - along for along, node in zip(measured, route, strict=True) if node in on_main
    }
    shifts = np.interp(measured, list(shared), list(shared.values()))
    return [
        on_main.get(node, round(float(along + shift), 1))
        for node, along, shift in zip(route, measured, shifts, strict=True)
    ]


def _geometry(nodes: Sequence[Node], positions: Sequence[float], links: Links) -> Geometry:
    all_positions, points = [positions[0]], [links.point(nodes[0])]
    for link, span in zip(pairwise(nodes), pairwise(positions), strict=True):
        track = thinned(links.track(*link))
        along = distances_along(track)
        all_positions += list(np.interp(along[1:], [0, along[-1]], span))
        points += list(track[1:])
    return Geometry(np.array(all_positions), np.array(points))


def track_notes(network: Network) -> list[str]:
    """Where the line's track is a guess, or is not the one that a trip takes."""
    links = dict.fromkeys(link for route in (network.main, *network.branches) for link in pairwise(route))
    straight = [_in_words(*link) for link in links if not network.links.has_shape(*link)]
    notes = []
    if straight:
        where = "between stops" if len(straight) == len(links) else f"for {listed(straight)}"
        notes.append(
            f"The feed has no shape {where}, so the track is taken as straight. Distances measured on it "
            f"are short, and GNSS gives no advice where the real track is over {OFF_LINE_M} m away."
        )
    shaped = {
        (start, end, shape.tobytes()): shape
        for run in network.runs
        for start, end, shape in run.hops
        if shape is not None
    }
    if strays := [
        _in_words(*hop) for (*hop, _), shape in shaped.items() if _strays(shape, hop, network.links)
    ]:
        notes.append(
            f"Some trips' shapes are over {OFF_LINE_M} m from the line's one track, for {listed(strays)}. "
            "There, their distances may be wrong, and GNSS may give them no advice."
        )
    return notes


def _in_words(start: Node, end: Node) -> str:
    return f"{start.station.name} to {end.station.name}"


def _strays(shape: Points, hop: Sequence[Node], links: Links) -> bool:
    track = thinned(np.concatenate([links.track(*link) for link in pairwise(links.every_stop(hop))]))
    along, own = distances_along(track), distances_along(shape)
    points = Geometry(own, shape).at(np.linspace(0, own[-1], POINTS_COMPARED + 2)[1:-1])
    return any(nearest_on_pieces(track, along, point)[1].min() > OFF_LINE_M for point in points)
