"""A track and its named points, from GeoJSON (RFC 7946) or GPX."""

import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from coastwise.errors import InputError
from coastwise.formats.foreign import first_element, refuse_foreign
from coastwise.formats.geometry.chaining import Piece, chain, chains, track_along
from coastwise.formats.geometry.tying import Survey, coordinates
from coastwise.parsing import checks
from coastwise.parsing.json_file import read_object
from coastwise.parsing.text import TextFile, read_text
from coastwise.parsing.xml_file import Element, parse_xml

MOST_POINTS = 200_000

Landmarks = list[tuple[str, complex]]

log = logging.getLogger(__name__)


def read_survey(path: Path, encoding: str | None = None) -> Survey:
    return survey_in(read_text(path, encoding))


def survey_in(file: TextFile) -> Survey:
    path = file.path
    if file.is_json:
        pieces, landmarks = _read_geojson(file)
    elif first_element(file) == "gpx":
        pieces, landmarks = _read_gpx(parse_xml(file))
    else:
        refuse_foreign(file)
        raise InputError(f"{path}: this is neither GeoJSON nor GPX. Export the track as one of them.")
    pieces = [piece for piece in pieces if len(piece.points)]
    count = sum(len(points) for _, points in pieces)
    if count < 2:
        raise InputError(f"{path}: there is no track in it. It needs a LineString, or a GPX track or route.")
    if count > MOST_POINTS:
        raise InputError(f"{path}: the track has more than {MOST_POINTS} points. Simplify it.")
    if len(chains(pieces)) > 1:  # an export may repeat a piece, but so does a line that runs over it twice
        pieces = list({frozenset(piece.points.tolist()): piece for piece in pieces}.values())
    laid = chain(pieces)
    if laid != sorted(laid):
        log.warning("%s: the pieces of track are not in order, so they are chained by their ends.", path)
    return Survey(str(path), track_along(pieces, laid), landmarks)


def _read_geojson(file: TextFile) -> tuple[list[Piece], Landmarks]:
    pieces: list[Piece] = []
    landmarks: Landmarks = []
    for where, name, shape in _shapes(read_object(file), str(file.path), None):
        kind, given = shape.get("type"), shape.get("coordinates")
        if kind == "Point" and isinstance(name, str):
            landmarks.append((name, _position(given, where)))
        elif kind == "LineString":
            pieces.append(_piece(given, where))
        elif kind == "MultiLineString":
            numbered = enumerate(_listed(given, where), start=1)
            pieces += [_piece(part, f"{where}, part {n}") for n, part in numbered]
        elif kind not in ("Point", "MultiPoint", "Polygon", "MultiPolygon"):
            raise InputError(f"{where}: {checks.shown(kind)} is no GeoJSON type. A track is a LineString.")
    return pieces, landmarks


def _piece(given: object, where: str) -> Piece:
    numbered = enumerate(_listed(given, where), start=1)
    return Piece(where, np.array([_position(pair, f"{where}, point {n}") for n, pair in numbered]))


def _shapes(node: Any, where: str, name: object) -> Iterator[tuple[str, object, dict[str, Any]]]:
    if not isinstance(node, dict):
        raise InputError(f"{where}: this is not a GeoJSON object. Export the file again.")
    kind = node.get("type")
    if kind == "FeatureCollection":
        for number, feature in enumerate(_listed(node.get("features"), where), start=1):
            yield from _shapes(feature, f"{where}, feature {number}", None)
    elif kind == "GeometryCollection":
        for shape in _listed(node.get("geometries"), where):
            yield from _shapes(shape, where, name)
    elif kind != "Feature":
        yield where, name, node
    elif node.get("geometry") is not None:
        properties = node.get("properties")
        named = (
            {key.lower(): value for key, value in properties.items()} if isinstance(properties, dict) else {}
        )
        yield from _shapes(node["geometry"], where, named.get("name", named.get("stop_name")))


def _listed(value: object, where: str) -> list[Any]:
    if not isinstance(value, list):
        raise InputError(f"{where}: a list in square brackets is missing. Export the file again.")
    return value


def _position(pair: object, where: str) -> complex:
    if not isinstance(pair, list) or len(pair) < 2:
        raise InputError(f"{where}: this is not a position. Write it as [longitude, latitude].")
    return coordinates(pair[1], pair[0], where)


def _read_gpx(root: Element) -> tuple[list[Piece], Landmarks]:
    """Read a GPX file's tracks, or else its routes, and its named points."""
    pieces = [
        Piece(piece.where, np.array([_gpx_point(point) for point in piece.named("trkpt", "rtept")]))
        for piece in root.below("trkseg") or root.below("rte")
    ]
    named = ((point.findtext("name"), point) for point in root.below("wpt", "trkpt", "rtept"))
    return pieces, [(name, _gpx_point(point)) for name, point in named if name]


def _gpx_point(point: Element) -> complex:
    return coordinates(_number(point.get("lat", "")), _number(point.get("lon", "")), point.where)


def _number(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text
