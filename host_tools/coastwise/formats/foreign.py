"""Tell a user what a file is, and what reads it, when it is not what was asked for."""

import re
from typing import Any

from coastwise.errors import InputError, spelt
from coastwise.parsing.text import TextFile

GEOJSON_KEYS = {"features", "geometry", "geometries", "coordinates"}

_OSM = "OpenStreetMap data. Make a line of it with `coastwise import osm`."
_SFERA = "SFERA. Make a line of it with `coastwise import sfera`."
_A_TRACK = "which has a track but no posts or limits. Give it with {geometry}, beside a line file."
_NOT_READ = "which is not read. Write the stops, limits and gradients in a sheet, as `coastwise init` shows."
# By a pattern for the name of the first element.
_XML = {
    "osm": _OSM,
    "gpx": f"GPX, {_A_TRACK}",
    "kml": "KML, which is not read. Convert it to GeoJSON or GPX, and give that with {geometry}.",
    "railml": f"railML, {_NOT_READ}",
    "sfera.*|g2b_.*|journeyprofile|segmentprofile|traincharacteristics": _SFERA,
    ".*": "XML of a kind that is not read. docs/reference/imports.md lists those that are.",
}
_FIRST_ELEMENT = re.compile(
    r"(?:\s++|<\?.*?\?>|<!--.*?-->|<![^>\[]*+[>\[]|\]\s*+>)*+<(?:[\w.-]++:)?([\w.-]++)", re.DOTALL
)


def refuse_foreign(file: TextFile, document: dict[Any, Any] | None = None) -> None:
    """Refuse XML, and JSON that is neither a line nor a vehicle. `document` is the latter's top level."""
    keys = set(document or ())
    if file.is_xml:
        what = next(words for names, words in _XML.items() if re.fullmatch(names, first_element(file)))
    elif keys & GEOJSON_KEYS:
        what = f"GeoJSON, {_A_TRACK}"
    elif "elements" in keys:
        what = _OSM
    elif "track_sections" in keys:
        what = f"a RailJSON infrastructure, {_NOT_READ}"
    else:
        return
    raise InputError(f"{file.path}: this is {what.format(geometry=spelt('geometry'))}")


def first_element(file: TextFile) -> str:
    """Return the name of an XML file's first element in lower case, without parsing it."""
    found = _FIRST_ELEMENT.match(file.text)
    return found[1].casefold() if found else ""
