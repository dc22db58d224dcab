"""Group a feed's platforms into stations."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise, takewhile

import numpy as np

from coastwise.errors import InputError
from coastwise.formats.gtfs.feed import Feed, Record
from coastwise.formats.gtfs.trips import FeedTrip
from coastwise.formats.importing.names import match_names
from coastwise.model.geometry import offsets
from coastwise.model.line import MOST_STOPS, Line
from coastwise.parsing import checks
from coastwise.wording import listed

SAME_NAME_M = 500
NEARBY_M = 150
SAME_PLACE_M = 30
ACROSS_A_STREET_M = 60
MOST_PLATFORMS = 4 * MOST_STOPS


@dataclass(frozen=True, eq=False)
class Platform:
    name: str
    point: complex
    has_parent: bool


@dataclass(frozen=True, eq=False)
class Station:
    """Platforms, by stop_id, that make one stop of the line. `point` is midway between them."""

    name: str
    point: complex
    platforms: Mapping[str, Platform]


@dataclass
class _FeedStop:
    name: str
    point: complex
    parent: str
    own_name: str  # `name` is its parent's, if it has one
    is_terminus: bool = True  # of every trip that calls
    is_known: bool = False  # to the user's line, by this name
    heading: complex = 0  # the sum of the ways in which trains leave and reach it


def read_stations(feed: Feed, trips: Sequence[FeedTrip], known: Line | None = None) -> dict[str, Station]:
    """Find the station of each platform that the trips use, by stop_id. `known` is the user's line."""
    platforms = _platforms(feed, trips)
    hops = dict.fromkeys(hop for trip in trips for hop in pairwise(visit.platform for visit in trip.visits))
    neighbours: dict[str, set[str]] = defaultdict(set)
    for start, end in hops:
        step = complex(offsets(platforms[start].point, platforms[end].point))
        if abs(step) > SAME_PLACE_M:
            for near, far in ((start, end), (end, start)):
                neighbours[near].add(far)
                platforms[near].heading += step / abs(step)
    for id in {visit.platform for trip in trips for visit in trip.visits[1:-1]}:
        platforms[id].is_terminus = False
    names = list(dict.fromkeys(platform.name for platform in platforms.values()))
    routes = known.routes if known else []
    matches = match_names(names, list({stop.name for route in routes for stop in route.stops}))
    known_names = {names[index] for index in matches}
    for platform in platforms.values():
        platform.is_known = platform.name in known_names
    groups = {id: [id] for id in platforms}
    for *_, one, other in sorted(_likely_pairs(platforms)):
        # Where a train runs from one to the other, they are two stops whatever they are called.
        if groups[one] is not groups[other] and all(
            neighbours[id].isdisjoint(groups[other]) for id in groups[one]
        ):
            group = groups[one] + groups[other]
            groups.update(dict.fromkeys(group, group))
    stations: dict[str, Station] = {}
    for id, group in groups.items():
        if id not in stations:
            stations |= dict.fromkeys(group, _station({id: platforms[id] for id in sorted(group)}))
    return stations


def station_remarks(stations: Iterable[Station]) -> Iterator[str]:
    """Say which platforms were merged or renamed. Those that lose their name altogether are all listed."""
    merged, renamed = [], []
    for station in dict.fromkeys(stations):
        platforms = station.platforms.values()
        others = [each for each in platforms if each.name.casefold() != station.name.casefold()]
        if others or len(platforms) > 1:
            names = " and ".join(dict.fromkeys(each.name for each in platforms))
            merged.append(f"{station.name} (for {names})" if others else station.name)
        renamed += [
            f"{each.name} as {station.name}"
            for each in others
            if not each.has_parent and not each.name.casefold().startswith(station.name.casefold())
        ]
    if merged:
        yield f"These stops each stand for all of a station's platforms: {listed(merged)}."
    if renamed:
        yield f"A stop has one name, so these platforms go by another's: {', '.join(renamed)}."


def _station(members: Mapping[str, _FeedStop]) -> Station:
    name = _shared_name(list(members.values())) or max(members.values(), key=lambda each: each.is_known).name
    platforms = {
        id: Platform(member.own_name, member.point, bool(member.parent)) for id, member in members.items()
    }
    return Station(name, sum(member.point for member in members.values()) / len(members), platforms)


def _platforms(feed: Feed, trips: Sequence[FeedTrip]) -> dict[str, _FeedStop]:
    used = {visit.platform: visit.where for trip in trips for visit in trip.visits}
    if len(used) > MOST_PLATFORMS:
        raise InputError(
            f"{feed.path}: the trips use over {MOST_PLATFORMS:,} platforms. Choose a line with --route."
        )
    rows = _stops(feed, set(used))
    parents = _stops(feed, {row["parent_station"] for row in rows.values()} - {""})
    platforms = {}
    for id, where in used.items():
        if id not in rows:
            raise InputError(f"{where}: stops.txt has no stop {checks.shown(id)}. Add it.")
        row = rows[id]
        parent = parents.get(row["parent_station"], row)
        point = (row if row["stop_lat"] else parent).point("stop_lat", "stop_lon")
        name = parent.name("stop_name") or row.name("stop_name", "stop_id")
        platforms[id] = _FeedStop(name, point, row["parent_station"], row.name("stop_name") or name)
    return platforms


def _stops(feed: Feed, ids: set[str]) -> dict[str, Record]:
    return feed.by_id("stops.txt", ["stop_id", "stop_lat", "stop_lon"], ids) if ids else {}


def _likely_pairs(platforms: dict[str, _FeedStop]) -> Iterator[tuple[int, float, str, str]]:
    """Yield pairs of platforms that may be one stop, each after the evidence's rank and their distance."""
    ids = list(platforms)
    points = np.array([platform.point for platform in platforms.values()])
    for index, one in enumerate(platforms.values()):
        gaps = np.abs(offsets(one.point, points[:index]))
        for near in np.flatnonzero(gaps <= 2 * SAME_NAME_M):
            other, gap = platforms[ids[near]], float(gaps[near])
            evidence = [
                bool(one.parent) and one.parent == other.parent,
                gap <= SAME_NAME_M and one.name.casefold() == other.name.casefold(),
                gap <= SAME_PLACE_M,
                gap <= NEARBY_M and (_face_each_other(one, other) or bool(_shared_name([one, other]))),
            ]
            if any(evidence):
                yield evidence.index(True), gap, ids[near], ids[index]


def _face_each_other(one: _FeedStop, other: _FeedStop) -> bool:
    """Whether two platforms of different names serve the two directions of one stop.

    They do across a street, at a terminus, and where the user's line has a stop for only one of them.
    """
    if (one.heading * other.heading.conjugate()).real >= -0.5:
        return False
    step = complex(offsets(one.point, other.point)) * one.heading.conjugate() / abs(one.heading)
    is_across = abs(step.real) <= SAME_PLACE_M and abs(step.imag) <= ACROSS_A_STREET_M
    return is_across or (one.is_terminus and other.is_terminus) or one.is_known != other.is_known


def _shared_name(platforms: Sequence[_FeedStop]) -> str:
    """Return "Market" for "Market Northbound" and "Market Southbound", or nothing if they differ more."""
    columns = zip(*(platform.name.split() for platform in platforms), strict=False)
    words = [words[0] for words in takewhile(lambda words: len(set(words)) == 1, columns)]
    is_enough = len(words) >= len(platforms[0].name.split()) - 2
    # "High Street & First Avenue" and "High Street & Second Avenue" are two corners.
    return " ".join(words).rstrip(" -–,(/") if is_enough and words[-1:] != ["&"] else ""
