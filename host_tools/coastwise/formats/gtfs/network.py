"""Find the routes of a network, such that every run keeps to one.

As many runs as can keep to a main line and its branches, which count in the main line's metres. The path of
any other run is a route in metres of its own.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, pairwise
from typing import NamedTuple

from coastwise.errors import InputError
from coastwise.formats.geometry.tying import misfit
from coastwise.formats.gtfs.links import Link, Links, Path, path_through, reversed_path, stations_on
from coastwise.formats.gtfs.patterns import Run
from coastwise.formats.gtfs.stations import Station
from coastwise.model.geometry import offsets
from coastwise.model.line import MOST_BRANCHES
from coastwise.wording import listed

MOST_MAIN_LINES_TRIED = 40
LEAST_SHARE_ON_TREE = 1 / 3  # of the trips, so that an odd working does not become the main line
REMEDY = "Import a part at a time with --route or --trip. --list shows both."


class Placing(NamedTuple):
    """Where a path lies: its route, the index there of its first station, and 1 or -1 for its direction."""

    route: int
    first: int
    direction: int


@dataclass(frozen=True)
class Network:
    """Each route as a whole path. `tree` has the main line and then its branches, in its direction."""

    tree: list[Path]
    own_routes: list[Path]
    links: Links

    def calls(self, run: Run) -> tuple[int, list[int]]:
        """Return a run's route, and the indices of its calls among that route's stations."""
        placing = placing_of(tuple(chain(*self.links.hops[run])), [*self.tree, *self.own_routes])
        assert placing
        indices = [placing.first]
        for hop in self.links.hops[run]:
            indices.append(indices[-1] + placing.direction * len(hop))
        return placing.route, indices


def find_network(source: str, runs: Sequence[Run]) -> Network:
    """Take for the main line the longest path that leaves the fewest routes of their own."""
    links = Links(runs)
    _check_connected(source, runs, links)
    trips: Counter[Path] = Counter()
    for run in runs:
        trips[tuple(chain(*links.hops[run]))] += run.pattern.trips
    paths = list(trips)
    longest_first = sorted(paths, key=links.length, reverse=True)
    networks = []
    for path in longest_first[:MOST_MAIN_LINES_TRIED]:
        tree = _tree(path, paths, links)
        routes = list(tree)
        for other in longest_first:
            if not placing_of(other, routes):
                routes.append(other)
        on_tree = sum(count for other, count in trips.items() if placing_of(other, tree))
        is_minor = on_tree < LEAST_SHARE_ON_TREE * trips.total()
        networks.append(((is_minor, len(routes) - len(tree), not placing_of(paths[0], tree)), tree, routes))
        if routes == tree:
            break
    _, tree, routes = min(networks, key=lambda network: network[0])
    if len(routes) > MOST_BRANCHES + 1:
        raise InputError(
            f"{source}: the trips take {len(routes)} routes, and a line may have {MOST_BRANCHES + 1}. "
            f"{REMEDY}"
        )
    return Network(tree, routes[len(tree) :], links)


def placing_of(path: Path, routes: Sequence[Path]) -> Placing | None:
    """Find the first route of which the path is an unbroken part, either way."""
    for number, route in enumerate(routes):
        for direction, way in (1, path), (-1, reversed_path(path)):
            for index, link in enumerate(route):
                if link == way[0] and route[index : index + len(way)] == way:
                    return Placing(number, index if direction > 0 else index + len(way), direction)
    return None


def _tree(path: Path, paths: Sequence[Path], links: Links) -> list[Path]:
    """Make a main line of a path, in the direction of the first path on it, and find its used branches."""
    main = stations_on(path)
    is_plain = len(set(main)) == len(main) and path == path_through(main)
    if is_plain:
        path = path_through(_extended(_extended(main, links)[::-1], links)[::-1])
    if next(filter(None, (placing_of(other, [path]) for other in paths))).direction < 0:
        path = reversed_path(path)
    if not is_plain:
        return [path]
    main = stations_on(path)
    ways = _branches(main, [stations_on(other) for other in paths], links)
    tree = [path, *(path_through(way) for way in ways if _fits(main, way, links))]
    used = {placing.route for other in paths if (placing := placing_of(other, tree))}
    return [tree[number] for number in sorted(used)]


def _fits(main: list[Station], branch: list[Station], links: Links) -> bool:
    """Whether a branch meets the main line's track, and is about as long as that if it comes back."""
    for one, other in pairwise(path_through(branch)):
        if links.track(one)[-1] != links.track(other)[0]:
            return False
    for start, end in pairwise(station for station in branch if station in main):
        usual, own = (
            links.length(path_through(way[way.index(start) : way.index(end) + 1])) for way in (main, branch)
        )
        if misfit(own, usual):
            return False
    return True


def _check_connected(source: str, runs: Sequence[Run], links: Links) -> None:
    part_of: dict[Station, int] = {}
    routes: dict[int, list[str]] = {}
    for number, run in enumerate(runs):
        unseen = [run.stations[0]]
        while unseen:
            if (station := unseen.pop()) not in part_of:
                part_of[station] = number
                unseen += links.neighbours[station]
        routes.setdefault(part_of[run.stations[0]], []).append(run.pattern.route)
    if len({frozenset(names) for names in routes.values()}) > 1:
        parts = listed(f"({listed(sorted(names))})" for names in routes.values())
        raise InputError(
            f"{source}: the trips run on {len(routes)} unconnected lines, with the routes {parts}. {REMEDY}"
        )


def _extended(way: list[Station], links: Links) -> list[Station]:
    """Carry a way on from its last station, unless that track comes back to it, and so is a branch."""
    stations = _followed(way, links)
    comes_back = any(each in way[:-1] for new in stations[len(way) :] for each in links.neighbours[new])
    return way if comes_back else stations


def _followed(way: Sequence[Station], links: Links, taken: Sequence[Station] = ()) -> list[Station]:
    """Carry a way on from its last station for as long as there is new track."""
    stations, seen = list(way), {*way, *taken}
    while onward := [station for station in links.neighbours[stations[-1]] if station not in seen]:
        stations.append(onward[0])
        seen.add(onward[0])
    return stations


def _branches(main: list[Station], ways: Sequence[list[Station]], links: Links) -> Iterator[list[Station]]:
    taken = list(main)
    for index, junction in enumerate(main):
        for first in links.neighbours[junction]:
            if first in taken:
                continue
            own = _followed([first], links, taken)
            taken += own
            rejoins = [
                later for later in range(index + 1, len(main)) if main[later] in links.neighbours[own[-1]]
            ]
            if rejoins:
                yield main[: index + 1] + own + main[rejoins[0] :]
            elif _leaves_forwards(main, Link(junction, first), ways, links):
                yield main[: index + 1] + own
            else:
                yield own[::-1] + main[index:]


def _leaves_forwards(main: list[Station], link: Link, ways: Sequence[list[Station]], links: Links) -> bool:
    """Whether a junction faces the main line's start. A through train shows it, or else the map does."""
    junction, first, _ = link
    index = main.index(junction)
    if index in (0, len(main) - 1):
        return index > 0
    before, after = main[index - 1], main[index + 1]
    for way in ways:
        for one, middle, other in zip(way, way[1:], way[2:], strict=False):
            if middle == junction and {one, other} in ({before, first}, {after, first}):
                return before in (one, other)
    along = offsets(links.point(before), links.point(after))
    return bool((offsets(links.point(junction), links.point(first)) * along.conjugate()).real > 0)
