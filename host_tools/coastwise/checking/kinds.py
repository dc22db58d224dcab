"""What a file holds, told by its content."""

import re
from itertools import chain

from coastwise.errors import InputError
from coastwise.formats import curves, gateway_settings, meters, restrictions, supply
from coastwise.formats.delays.reader import holds_delays
from coastwise.formats.foreign import GEOJSON_KEYS, first_element, refuse_foreign
from coastwise.formats.line import rows as line_rows
from coastwise.formats.line.sections import header_of_sections
from coastwise.formats.readers import RAILTOOLKIT_KEYS, describes, document_in
from coastwise.formats.timetable import columns as timetable_columns
from coastwise.formats.timetable.matrix import is_matrix
from coastwise.formats.vehicle import reader as vehicle_reader
from coastwise.parsing.columns import Fit
from coastwise.parsing.grids import Grid, grids_of
from coastwise.parsing.sheet import header_of
from coastwise.parsing.text import TextFile

SHEETS = {
    "line": line_rows.COLUMNS,
    "timetable": timetable_columns.COLUMNS,
    "curves": curves.COLUMNS,
    "restrictions": restrictions.COLUMNS,
}
_NO_FIT = Fit(False, False, 0, 0)
TOML_KEYS = {
    "vehicle": [*chain(*vehicle_reader.KEYS.values())],
    "supply": supply.KEYS,
    "gateway": gateway_settings.KEYS,
}


def kinds_in(file: TextFile) -> list[str]:
    """The likeliest kind of input that a file holds. A workbook may hold one on each sheet."""
    document = document_in(file)
    if first_element(file) == "gpx" or not GEOJSON_KEYS.isdisjoint(document or ()):
        return ["geometry"]
    refuse_foreign(file, document)
    if document is not None:
        found = [describes(document) or ("" if RAILTOOLKIT_KEYS.isdisjoint(document) else "line")]
    elif kind := _toml_kind(file.text):
        found = [kind]
    else:
        fits = [_sheet_kind(grid) for grid in grids_of(file) if grid.head]
        best = max(fits, default=(_NO_FIT, ""))
        # Beside a sheet that is complete, a list of stations is no line at fault.
        found = [kind for fit, kind in fits if fit.is_complete or fit.named > 2] if file.workbook else []
        found = found or [best[1]]
    if not any(found):
        raise InputError(
            f"{file.path}: this is no line, vehicle, timetable or other input that is known. "
            f"A line's headings are {SHEETS['line'].needed}. "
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
    known = {kind: sum(key in keys for key in own) for kind, own in TOML_KEYS.items()}
    return max(known, key=known.__getitem__) if any(known.values()) else ""


def _sheet_kind(grid: Grid) -> tuple[Fit, str]:
    headers = {kind: header_of(grid, columns) for kind, columns in SHEETS.items()}
    kind = max(headers, key=lambda kind: headers[kind].fit)
    # Restrictions may adjoin too, but name no stops.
    if not headers[kind].fit.is_own and (
        sections := header_of_sections(headers["line"], only_with_stops=True)
    ):
        return sections.fit, "line"
    has_trains = any(text[:1].isdigit() for text in headers["timetable"].cells.values())
    is_complete, recognised = headers[kind].fit.is_complete, Fit(True, False, 0, 0)
    if holds_delays(grid, is_of_another_kind=is_complete or has_trains):
        return recognised._replace(named=2), "delays"
    if not is_complete and (fit := header_of(grid, meters.COLUMNS).fit).is_complete:
        return fit, "meter"
    if not is_complete and is_matrix(headers["timetable"]):
        return recognised, "timetable"
    return (headers[kind].fit, kind) if headers[kind].fit.named >= 2 else (_NO_FIT, "")
