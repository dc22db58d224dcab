"""What a file holds, told by its content."""

import re
from collections.abc import Iterable

from coastwise.errors import InputError
from coastwise.formats import curves, restrictions, supply
from coastwise.formats.line import rows as line_rows
from coastwise.formats.readers import RAILTOOLKIT_KEYS, describes, document_in
from coastwise.formats.timetable import reader as timetable_reader
from coastwise.formats.vehicle import reader as vehicle_reader
from coastwise.parsing.grids import Record, grids_of
from coastwise.parsing.text import TextFile

SHEETS = {
    "line": line_rows.COLUMNS,
    "timetable": timetable_reader.COLUMNS,
    "curves": curves.COLUMNS,
    "restrictions": restrictions.COLUMNS,
}
TOML_KEYS = {"vehicle": vehicle_reader.KEYS, "supply": supply.KEYS}


def kinds_in(file: TextFile) -> list[str]:
    """The likeliest kind of input that a file holds. A workbook may hold one on each sheet."""
    if file.is_xml:
        if re.search(r"<(\w+:)?gpx\b", file.text):
            return ["geometry"]
        raise InputError(f"{file.path}: this XML is not GPX. If it is SFERA, use `coastwise import sfera`.")
    if (document := document_in(file)) is not None:
        if document.keys() & {"features", "geometry", "geometries", "coordinates"}:
            return ["geometry"]
        found = [describes(document) or ("" if RAILTOOLKIT_KEYS.isdisjoint(document) else "line")]
    elif file.workbook:
        found = [_sheet_kind(grid.head) for grid in grids_of(file)]
    else:
        found = [_toml_kind(file.text) or _sheet_kind(row for grid in grids_of(file) for row in grid.head)]
    if not any(found):
        raise InputError(
            f"{file.path}: this is no line, vehicle, timetable or other input that is known. "
            f"A line's headings are {', '.join(SHEETS['line'].missing_from({}))}. "
            "`coastwise init` writes examples."
        )
    return list(dict.fromkeys(filter(None, found)))


def _toml_kind(text: str) -> str:
    """The kind that the keys suggest. They are matched as text, since the TOML may not parse."""
    keys = {key.lower() for key in re.findall(r"(?m)^[ \t]*+(\w++)[ \t]*+=", text)} - {"name", "kind"}
    above_sections = re.split(r"(?m)^[ \t]*+\[", text, maxsplit=1)[0]
    if re.search(r"(?im)^[ \t]*+kind[ \t]*+=", above_sections):
        return "study"
    if re.search(r"(?im)^[ \t]*+line[ \t]*+=", above_sections):
        return "scenario"
    known = {
        kind: sum(len(keys & set(own)) for own in sections.values()) for kind, sections in TOML_KEYS.items()
    }
    return max(known, key=known.__getitem__) if any(known.values()) else ""


def _sheet_kind(head: Iterable[Record]) -> str:
    fits = [(columns.fit(cells), kind) for _, cells in head for kind, columns in SHEETS.items()]
    (_, named), kind = max(fits, key=lambda fit: fit[0], default=((False, 0), ""))
    return kind if named >= 2 else ""
