"""A main line and its branches, such that every run keeps to one route."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import groupby, pairwise

from coastwise.errors import InputError
from coastwise.formats.geometry.tying import misfit
from coastwise.formats.gtfs.links import RARE_SHARE, Links
from coastwise.formats.gtfs.patterns import Node, Run, without_hops
from coastwise.model.geometry import offsets
from coastwise.wording import listed

MOST_MAIN_LINES_TRIED = 40
MOST_HOPS_TRIED = 8
REMEDY = "Import a part at a time with --route or --trip. --list shows both."


@dataclass(frozen=True)
class Network:
    """Each of `branches` is a whole route in the main line's direction, with the stops that they share."""

    main: list[Node]
    branches: list[list[Node]]
    links: Links
    runs: Sequence[Run]


def find_network(source: str, runs: Sequence[Run]) -> Network:
    """If the runs fit no network, they may do so without a part of an odd working."""
    links = Links(runs)
    try:
        return _network(source, runs, links)
    except InputError:
        for fewer in _without_oddities(runs, links):
            with suppress(InputError):
                return _network(source, fewer, Links(fewer))
        raise


def _without_oddities(runs: Sequence[Run], links: Links) -> Iterator[list[Run]]:
    """The runs without each rare hop in turn, and then with only the longest part of each broken trip."""
    for hop, trips in links.trips.most_common()[: -MOST_HOPS_TRIED - 1 : -1]:
        if trips <= RARE_SHARE * max(links.trips.values()):
            yield without_hops(runs, partial(_is_hop, hop))
    parts = [list(group) for _, group in groupby(runs, key=lambda run: run.pattern)]
    is_whole = [sum(len(run.nodes) - 1 for run in own) == len(own[0].pattern.tracks) for own in parts]
    if not all(is_whole):
        yield [
            run
            for own, whole in zip(parts, is_whole, strict=True)
            for run in (own if whole else [max(own, key=lambda run: len(run.nodes))])
        ]


def _is_hop(hop: frozenset[Node], start: Node, end: Node, _: object) -> bool:
    return hop == {start, end}


def _network(source: str, runs: Sequence[Run], links: Links) -> Network:
    """The main line is the longest that will do, and runs the way of the first run on it."""
    _check_connected(source, runs, links)
    paths = [tuple(links.every_stop(run.nodes)) for run in runs]
    for run, path in zip(runs, paths, strict=True):
        if len(set(path)) < len(path):
            raise InputError(f"{source}: trip {run.pattern.trip} runs over the same track twice. {REMEDY}")
    longest_first = sorted(dict.fromkeys(paths), key=links.length, reverse=True)
    faults = []
    for path in longest_first[:MOST_MAIN_LINES_TRIED]:
        main = _extended(_extended(path, links)[::-1], links)
        if next(filter(None, (_direction(other, main) for other in paths)), 1) < 0:
            main.reverse()
        branches = list(_branches(main, longest_first, links))
        lost = [
            f"Trip {run.pattern.trip} of route {run.pattern.route}, {stops[0].station.name} to "
            f"{stops[-1].station.name}, keeps neither to the main line nor to one branch."
            for run, stops in zip(runs, paths, strict=True)
            if not any(_direction(stops, route) for route in (main, *branches))
        ]
        faults.append(lost + [fault for branch in branches for fault in _unequal_ways(main, branch, links)])
        if not faults[-1]:
            return Network(main, branches, links, runs)
    raise InputError(f"{source}: this is not one main line with branches. {min(faults, key=len)[0]} {REMEDY}")


def _unequal_ways(main: list[Node], branch: list[Node], links: Links) -> Iterator[str]:
    """A branch that comes back counts in the main line's metres, so it must be about as long."""
    for start, end in pairwise(node for node in branch if node in main):
        usual, other = (links.length(way[way.index(start) : way.index(end) + 1]) for way in (main, branch))
        if misfit(other, usual):
            ends = f"{start.station.name} to {end.station.name}"
            yield f"From {ends} there are two ways, of {usual:.0f} m and {other:.0f} m."


def _check_connected(source: str, runs: Sequence[Run], links: Links) -> None:
    part_of: dict[Node, int] = {}
    routes: dict[int, list[str]] = {}
    for number, run in enumerate(runs):
        unseen = [run.nodes[0]]
        while unseen:
            if (node := unseen.pop()) not in part_of:
                part_of[node] = number
                unseen += links.neighbours[node]
        routes.setdefault(part_of[run.nodes[0]], []).append(run.pattern.route)
    if len(routes) > 1:
        parts = listed(f"({listed(sorted(names))})" for names in routes.values())
        raise InputError(
            f"{source}: the trips run on {len(routes)} unconnected lines, with the routes {parts}. {REMEDY}"
        )


def _extended(path: Sequence[Node], links: Links) -> list[Node]:
    """The path drawn out, unless that track comes back to it, and so is a branch."""
    nodes = _drawn_out(path, links)
    comes_back = any(node in path[:-1] for new in nodes[len(path) :] for node in links.neighbours[new])
    return list(path) if comes_back else nodes


def _drawn_out(path: Sequence[Node], links: Links, taken: Sequence[Node] = ()) -> list[Node]:
    """The path, carried on from its last node for as long as there is new track."""
    nodes, seen = list(path), {*path, *taken}
    while onward := [node for node in links.neighbours[nodes[-1]] if node not in seen]:
        nodes.append(onward[0])
        seen.add(onward[0])
    return nodes


def _direction(path: Sequence[Node], route: list[Node]) -> int:
    """1 or -1 if the path is an unbroken part of the route, and else 0."""
    if path[0] in route and path[-1] in route:
        first, last = route.index(path[0]), route.index(path[-1])
        if route[first : last + 1] == list(path):
            return 1
        if route[last : first + 1] == list(path[::-1]):
            return -1
    return 0


def _branches(main: list[Node], paths: Sequence[Sequence[Node]], links: Links) -> Iterator[list[Node]]:
    taken = list(main)
    for index, junction in enumerate(main):
        for first in links.neighbours[junction]:
            if first in taken:
                continue
            own = _drawn_out([first], links, taken)
            taken += own
            rejoins = [
                later for later in range(index + 1, len(main)) if main[later] in links.neighbours[own[-1]]
            ]
            if rejoins:
                yield main[: index + 1] + own + main[rejoins[0] :]
            elif _leaves_forwards(main, index, first, paths, links):
                yield main[: index + 1] + own
            else:
                yield own[::-1] + main[index:]


def _leaves_forwards(
    main: list[Node], index: int, first: Node, paths: Sequence[Sequence[Node]], links: Links
) -> bool:
    """A through train shows which way the junction faces. For a shuttle, the map does."""
    if index in (0, len(main) - 1):
        return index > 0
    before, junction, after = main[index - 1 : index + 2]
    for path in paths:
        for (one, middle), (_, other) in pairwise(pairwise(path)):
            if middle == junction and {one, other} in ({before, first}, {after, first}):
                return before in (one, other)
    along = offsets(links.point(before), links.point(after))
    return bool((offsets(links.point(junction), links.point(first)) * along.conjugate()).real > 0)
