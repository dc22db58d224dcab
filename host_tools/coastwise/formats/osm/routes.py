"""Find the rail routes in a map file, and fetch the members of one."""

import cmath
import re
import zlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import groupby, zip_longest
from pathlib import Path
from typing import NamedTuple

import numpy as np

from coastwise.errors import InputError, spelt
from coastwise.formats.geometry.tying import coordinates
from coastwise.formats.osm.elements import NOWHERE, MapFile, Member, Node, Relation, Tags, Way
from coastwise.formats.osm.extract import Extract
from coastwise.formats.osm.overpass import OverpassFile
from coastwise.model.geometry import Points
from coastwise.model.line import MOST_STOPS
from coastwise.parsing import checks
from coastwise.parsing.text import read_bytes, read_start, read_text
from coastwise.wording import counted

MODES = ("tram", "light_rail", "subway", "monorail", "funicular", "train", "railway", "tracks")
MOST_MEMBERS = 20_000
MOST_SUGGESTED = 100
_STOP_AREA = ("public_transport", "stop_area")
_PLATFORM = {("public_transport", "platform"), ("railway", "platform")}
_STOP = {("public_transport", "stop_position")} | {
    ("railway", kind) for kind in ("stop", "tram_stop", "halt", "station")
}


class Call(NamedTuple):
    """A stop position, or the outline of a platform."""

    name: str
    points: Points
    is_platform: bool


@dataclass(frozen=True)
class Route:
    where: str
    tags: Tags
    pieces: list[tuple[Tags, Points]]  # of track, in the members' order
    calls: list[Call]
    lists_stops: bool  # if not, `calls` are the stops that lie on its track
    missing: int  # members of which the file has only a part, or nothing


def open_map(path: Path, encoding: str | None) -> MapFile:
    """Tell the kind of file by its content."""
    start, packing = read_bytes(path) if path.is_dir() else read_start(path, 2**12), ""
    if start[6:15] == b"OSMHeader":
        return Extract(path, "pbf")
    if start.startswith(b"BZh"):
        return Extract(path, "osm.bz2")
    with suppress(zlib.error):
        start, packing = zlib.decompressobj(wbits=31).decompress(start, 2**12), ".gz"
    if re.match(rb"[\s\0\xef\xbb\xbf\xfe\xff]*<", start):
        return Extract(path, f"osm{packing}")
    return OverpassFile(read_text(path, encoding))


def rail_routes(file: MapFile) -> Iterable[Relation]:
    """Return the routes, and the masters that group them."""
    return file.relations([(key, mode) for key in ("route", "route_master") for mode in MODES])


def list_routes(file: MapFile) -> list[dict[str, str | int]]:
    """Describe each route that has ways of its own, by kind and number."""
    rows: list[dict[str, str | int]] = [
        {
            "relation": each.id,
            "kind": each.tags["route"],
            "ref": _text(each.tags.get("ref", "")),
            "name": name_of(each.tags),
            "stops": max(
                sum(word in member.role for member in each.members) for word in ("stop", "platform")
            ),
        }
        for each in rail_routes(file)
        if _has_track(each)
    ]
    if not rows:
        raise InputError(
            f"{file.path}: it has no route relation of a train, metro or tram. Export one with its ways and "
            "nodes, or make one in an editor such as JOSM."
        )
    return sorted(
        rows, key=lambda row: (MODES.index(str(row["kind"])), str(row["ref"]).zfill(8), row["name"])
    )


def name_of(tags: Tags) -> str:
    ends = " to ".join(tags[key] for key in ("from", "to") if key in tags)
    return _text(tags.get("name") or ": ".join(filter(None, (tags.get("ref"), ends))))


def read_route(file: MapFile, wanted: str | None) -> Route:
    relation = _chosen(file, wanted)
    where = f"{file.path}, relation {relation.id}"
    members = [member for member in relation.members if not member.role.startswith("alternat")]
    outlines, names = _platforms_and_names(file, members)
    parts = [*members, *(part for outline in outlines.values() for part in outline)]
    if len(parts) > MOST_MEMBERS:
        raise InputError(f"{where}: it has over {MOST_MEMBERS} members. Choose a shorter route.")
    ways = file.ways({part.id for part in parts if part.kind == "w"})
    way_nodes = [node for way in ways.values() for node in way.nodes]
    checks.rows(len(way_nodes), where)
    nodes = file.nodes({*way_nodes, *(part.id for part in parts if part.kind == "n")})

    def located(member: Member) -> tuple[Tags, list[complex]]:
        if member.kind == "r":
            return {}, [point for part in outlines.get(member.id, []) for point in located(part)[1]]
        if member.kind == "w":
            return _located(ways.get(member.id, Way({}, [], [])), nodes)
        tags, point = nodes.get(member.id, Node({}, NOWHERE))
        return tags, [point]

    pieces, calls, missing = [], [], 0
    for member in members:
        tags, points = located(member)
        runs = list(_runs(points, where))
        missing += not runs or any(map(cmath.isnan, points))
        is_platform = "platform" in member.role or not _PLATFORM.isdisjoint(tags.items())
        if is_platform or "stop" in member.role or not _STOP.isdisjoint(tags.items()):
            name = _text(tags.get("name") or names.get(member[:2], ""))
            calls += [Call(name, np.concatenate(runs), is_platform or member.kind != "n")] if runs else []
        elif member.kind == "w":
            pieces += [(tags, run) for run in runs if len(run) > 1]
    lists_stops = bool(calls) or any(re.search("stop|platform", member.role) for member in members)
    if not lists_stops:
        on_track = (nodes[id] for id in dict.fromkeys(way_nodes) if id in nodes)
        calls = [
            Call(_text(tags.get("name", "")), run, False)
            for tags, point in on_track
            if not _STOP.isdisjoint(tags.items())
            for run in _runs([point], where)
        ]
    if len(calls) > 2 * MOST_STOPS:
        raise InputError(f"{where}: it has over {MOST_STOPS} stops. Choose a shorter route.")
    if not pieces:
        raise InputError(
            f"{where}: the file has none of its track. Export the relation with its ways and nodes, as by "
            f"`rel({relation.id}); (._; >>;); out;` in Overpass."
        )
    return Route(where, relation.tags, pieces, calls, lists_stops, missing)


def _chosen(file: MapFile, wanted: str | None) -> Relation:
    """Return the route with an id such as 17173 or r17173. Failing that, list the likeliest."""
    id = re.fullmatch(r"(?:r|.*relation[ /])?(-?[0-9]{1,19})", (wanted or "").strip())
    found = id and next((each for each in rail_routes(file) if each.id == int(id[1])), None)
    if found and _has_track(found):
        return found
    rows, grouped = list_routes(file), {member.id for member in found.members} if found else set()
    rows = [row for row in rows if row["relation"] in grouped or row["ref"] == wanted] or rows
    problem = f"no rail route has the id {checks.shown(wanted)}" if wanted else "no route is chosen"
    if found:
        problem = f"relation {found.id} only groups other routes"
    lines = ["  {relation:>9}  {kind}  {name}".format_map(row) for row in rows[:MOST_SUGGESTED]]
    if more := len(rows) - len(lines):
        lines.append(f"With no options, the command lists these and {counted(more, 'other')}.")
    raise InputError("\n".join([f"{file.path}: {problem}. Give {spelt('relation')} one of these:", *lines]))


def _has_track(relation: Relation) -> bool:
    return relation.tags.get("route") in MODES and any(member.kind == "w" for member in relation.members)


def _platforms_and_names(
    file: MapFile, members: list[Member]
) -> tuple[dict[int, list[Member]], dict[tuple[str, int], str]]:
    """Return the ways of platforms that are relations, and the names that relations give to members."""
    wanted, outlines, names = {member[:2] for member in members}, {}, dict[tuple[str, int], str]()
    for relation in file.relations([_STOP_AREA, *_PLATFORM]):
        if ("r", relation.id) in wanted:
            outlines[relation.id] = [part for part in relation.members if part.kind == "w"]
        if name := relation.tags.get("name"):
            named = [("r", relation.id), *(part[:2] for part in relation.members)]
            names |= dict.fromkeys(wanted.intersection(named), name)
    return outlines, names


def _located(way: Way, nodes: dict[int, Node]) -> tuple[Tags, list[complex]]:
    pairs = zip_longest(map(nodes.get, way.nodes), way.points)
    return way.tags, [node.point if node else NOWHERE if point is None else point for node, point in pairs]


def _runs(points: Iterable[complex], where: str) -> Iterator[Points]:
    """Split points where some are missing, and leave out repeats."""
    for is_missing, run in groupby(points, key=cmath.isnan):
        if not is_missing:
            yield np.array([coordinates(point.imag, point.real, where) for point, _ in groupby(run)])


def _text(tag: str) -> str:
    return checks.name(tag[: checks.LONGEST_NAME], "", 3 * checks.LONGEST_NAME)[: checks.LONGEST_NAME]
