"""Group a feed's platforms into stations."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise, takewhile

import numpy as np

from coastwise.errors import InputError
from coastwise.formats.gtfs.feed import Feed, Record
from coastwise.formats.gtfs.trips import FeedTrip
from coastwise.model.geometry import offsets
from coastwise.model.line import MOST_STOPS
from coastwise.parsing import checks

SAME_NAME_M = 500
NEARBY_M = 150
SAME_PLACE_M = 30
MOST_PLATFORMS = 4 * MOST_STOPS


@dataclass(frozen=True, eq=False)
class Platform:
    name: str
    point: complex
    is_named_for_station: bool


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
    heading: complex = 0  # the sum of the ways in which trains leave and reach it


def read_stations(feed: Feed, trips: Sequence[FeedTrip]) -> dict[str, Station]:
    """The station of each platform that the trips use, by stop_id."""
    platforms = _platforms(feed, trips)
    hops = dict.fromkeys(hop for trip in trips for hop in pairwise(visit.platform for visit in trip.visits))
    neighbours: dict[str, set[str]] = defaultdict(set)
    for start, end in hops:
        step = complex(offsets(platforms[start].point, platforms[end].point))
        if abs(step) > SAME_PLACE_M:
            for near, far in ((start, end), (end, start)):
                neighbours[near].add(far)
                platforms[near].heading += step / abs(step)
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


def _station(members: Mapping[str, _FeedStop]) -> Station:
    name = _shared_name(list(members.values()))
    platforms = {
        id: Platform(member.name, member.point, member.name.casefold().startswith(name.casefold()))
        for id, member in members.items()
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
        platforms[id] = _FeedStop(name, point, row["parent_station"])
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
            is_opposite = (one.heading * other.heading.conjugate()).real < -0.5
            evidence = [
                bool(one.parent) and one.parent == other.parent,
                gap <= SAME_NAME_M and one.name.casefold() == other.name.casefold(),
                gap <= SAME_PLACE_M,
                gap <= NEARBY_M and (is_opposite or bool(_shared_words([one, other]))),
            ]
            if any(evidence):
                yield evidence.index(True), gap, ids[near], ids[index]


def _shared_words(platforms: Sequence[_FeedStop]) -> list[str]:
    columns = zip(*(platform.name.split() for platform in platforms), strict=False)
    return [words[0] for words in takewhile(lambda words: len(set(words)) == 1, columns)]


def _shared_name(platforms: Sequence[_FeedStop]) -> str:
    """Name a station by its platforms' common words: "Market" for "Market Northbound"."""
    words = _shared_words(platforms)
    if len(words) < max(1, len(platforms[0].name.split()) - 2):
        return platforms[0].name
    return " ".join(words).rstrip(" -–,(/") or platforms[0].name
