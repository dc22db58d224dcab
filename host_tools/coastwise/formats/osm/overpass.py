"""The JSON of Overpass and of OpenStreetMap's own API, with or without `out geom`."""

import logging
from collections.abc import Collection, Iterable
from typing import Any

from coastwise.errors import InputError
from coastwise.formats.osm.elements import NOWHERE, Member, Node, Relation, Tags, Way
from coastwise.parsing import checks
from coastwise.parsing.json_file import read_object
from coastwise.parsing.text import TextFile

log = logging.getLogger(__name__)


class OverpassFile:
    def __init__(self, file: TextFile) -> None:
        self.path = file.path
        self._nodes: dict[int, Node] = {}
        self._ways: dict[int, Way] = {}
        self._relations: dict[int, Relation] = {}
        document = read_object(file) if file.is_json else {}
        if not isinstance(document.get("elements"), list):
            raise InputError(
                f"{file.path}: this is not OpenStreetMap data. Give pbf, OSM XML or Overpass JSON. "
                "GeoJSON will not do, since it has no relations."
            )
        if remark := document.get("remark"):
            log.warning("%s: it may be incomplete, for Overpass said %s.", file.path, checks.shown(remark))
        for number, element in enumerate(document["elements"], start=1):
            try:
                self._add(element, int(element.get("id", 0)))
            except (AttributeError, KeyError, OverflowError, TypeError, ValueError):
                raise InputError(
                    f"{file.path}, element {number}: this is not a node, way or relation as Overpass "
                    "writes them. Export the data again."
                ) from None

    def relations(self, tags: Collection[tuple[str, str]]) -> Iterable[Relation]:
        return (each for each in self._relations.values() if not each.tags.items().isdisjoint(tags))

    def ways(self, ids: Collection[int]) -> dict[int, Way]:
        return {id: self._ways[id] for id in ids if id in self._ways}

    def nodes(self, ids: Collection[int]) -> dict[int, Node]:
        return {id: self._nodes[id] for id in ids if id in self._nodes}

    def _add(self, element: dict[str, Any], id: int) -> None:
        """Add an element. A query often repeats one in part, so each copy only adds to what is known."""
        tags: Tags = {key: str(value) for key, value in element.get("tags", {}).items() if value is not None}
        if element["type"] == "node" and "lat" in element:
            self._nodes[id] = Node(self._nodes.get(id, Node({}, NOWHERE)).tags | tags, _point(element))
        elif element["type"] == "way":
            known = self._ways.get(id, Way({}, [], []))
            nodes = [int(node) for node in element.get("nodes", known.nodes)]
            points = [_point(point) for point in element.get("geometry", [])] or known.points
            self._ways[id] = Way(known.tags | tags, nodes, points)
        elif element["type"] == "relation":
            before, members = self._relations.get(id, Relation(id, {}, [])), []
            for member in element.get("members", []):
                members.append(Member(member["type"][0], int(member["ref"]), str(member.get("role", ""))))
                if "lat" in member or "geometry" in member:
                    self._add(member, members[-1].id)
            self._relations[id] = Relation(id, before.tags | tags, members or before.members)
        elif element.keys() & {"lat", "nodes", "members"}:
            raise ValueError(element["type"])


def _point(place: dict[str, Any] | None) -> complex:
    return complex(float(place["lon"]), float(place["lat"])) if place else NOWHERE
