"""Small constructed maps and terrain. A place is east + north j, in metres from 50.5° N, 11.5° E."""

import json
from xml.sax.saxutils import quoteattr

import numpy as np

from coastwise.formats.osm.importer import import_osm
from coastwise.formats.osm.routes import open_map, read_route

EAST_M, NORTH_M = 70_949, 111_239  # in a degree there


def lon_lat(place):
    return 11.5 + np.real(place) / EAST_M, 50.5 + np.imag(place) / NORTH_M


def drawn(*parts, spacing=5.0, start=0j, heading=0.0):
    """Points along parts of (length, radius). A positive radius turns left, and 0 is straight."""
    turns = np.concatenate([np.full(round(length * 10), radius and 0.1 / radius) for length, radius in parts])
    fine = start + np.r_[0, np.cumsum(0.1 * np.exp(1j * (heading + turns.cumsum() - turns / 2)))]
    return [*fine[: -1 : round(spacing * 10)], fine[-1]]


class Map:
    """Collects elements. Ways and stops at one place share a node."""

    def __init__(self):
        self.nodes, self.elements = {}, []

    def node(self, place, **tags):
        lon, lat = (round(float(each), 7) for each in lon_lat(place))
        new = {"type": "node", "id": len(self.nodes) + 1, "lon": lon, "lat": lat, "tags": {}}
        node = self.nodes.setdefault((lon, lat), new)
        node["tags"] |= tags
        return node["id"]

    def stop(self, place, name, role="stop"):
        return "node", self.node(place, **({"name": name} if name else {})), role

    def way(self, *places, role="", **tags):
        return "way", self._added("way", tags, nodes=[self.node(place) for place in places]), role

    def relation(self, *members, role="", **tags):
        listed = [{"type": kind, "ref": id, "role": part} for kind, id, part in members]
        return "relation", self._added("relation", tags, members=listed), role

    def route(self, *members, route="tram", **tags):
        self.id = self.relation(*members, type="route", route=route, **tags)[1]
        return self

    def _added(self, kind, tags, **content):
        tags = {key.rstrip("_").replace("__", ":"): str(value) for key, value in tags.items()}
        self.elements.append({"type": kind, "id": len(self.elements) + 1, "tags": tags, **content})
        return len(self.elements)

    def json(self):
        return json.dumps({"version": 0.6, "elements": [*self.nodes.values(), *self.elements]})

    def xml(self):
        rows = ['<?xml version="1.0" encoding="UTF-8"?>', '<osm version="0.6">']
        for each in (*self.nodes.values(), *self.elements):
            own = "".join(f' {key}="{each[key]}"' for key in ("id", "lat", "lon") if key in each)
            inner = [f'<nd ref="{node}"/>' for node in each.get("nodes", [])]
            inner += [
                '<member type="{type}" ref="{ref}" role="{role}"/>'.format_map(member)
                for member in each.get("members", [])
            ]
            inner += [f'<tag k="{key}" v={quoteattr(value)}/>' for key, value in each["tags"].items()]
            rows.append(f"<{each['type']}{own}>{''.join(inner)}</{each['type']}>")
        return "\n".join([*rows, "</osm>\n"])

    def imported(self, folder, heights=(), guess=None):
        (folder / "map.json").write_text(self.json())
        return imported(folder / "map.json", self.id, heights, guess)


def imported(path, relation, heights=(), guess=None):
    return import_osm(read_route(open_map(path, None), str(relation)), heights, guess)


def stops_of(result):
    return {stop.name: round(stop.position) for stop in result.line.stops}


def said(result):
    return " ".join([*result.line.notes, *result.remarks])
