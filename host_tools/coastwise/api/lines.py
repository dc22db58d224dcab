"""Lines, read from a file or made in code."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from numbers import Real
from os import PathLike
from pathlib import Path

from coastwise.api.arguments import FilePath, blaming, number, path_of, refuse_other_type
from coastwise.api.provenance import Provenance, taking_notes
from coastwise.errors import wrong
from coastwise.formats import readers
from coastwise.model import line as model
from coastwise.model.restriction import Restriction, restricted
from coastwise.parsing import checks
from coastwise.parsing.cells import csv_bytes, decimal
from coastwise.parsing.text import open_file
from coastwise.units import FARTHEST_M, KMH


@dataclass(frozen=True, eq=False)
class Line:
    """A line, with its stops, limits and gradients. Get one from `read_line` or `make_line`."""

    name: str
    stops: tuple[str, ...]  # of the main line
    notes: tuple[str, ...]
    _model: model.Line = field(repr=False)
    _provenance: Provenance = field(repr=False)

    def with_limit(self, *, from_m: float, to_m: float, limit_kmh: float) -> Line:
        """Return this line with a stretch of its main line slowed to `limit_kmh`, in both directions."""
        line, anywhere = self._model, (-FARTHEST_M, FARTHEST_M)
        posts = number("from_m", from_m, anywhere), number("to_m", to_m, anywhere)
        kmh = number("limit_kmh", limit_kmh, (model.LOWEST_LIMIT_KMH, model.HIGHEST_LIMIT_KMH))
        (start, end), (first, last) = sorted(post * line.sense for post in posts), line.extent
        if max(start, first) >= min(end, last):
            extent = f"{first * line.sense:.0f} to {last * line.sense:.0f} m"
            raise wrong("to_m", f"{from_m:g} to {to_m:g} m covers none of the line. Choose within {extent}.")
        limit = Restriction("", start, end, kmh * KMH)
        branches = tuple(
            replace(branch, line=restricted(branch.line, limit.on_route(line, route)))
            for route, branch in enumerate(line.branches, 1)
        )
        change = Provenance(options={f"limit_kmh from {from_m:g} to {to_m:g} m": kmh})
        slowed = replace(restricted(line, limit.on_route(line, 0)), branches=branches)
        return replace(self, _model=slowed, _provenance=self._provenance | change)


def read_line(path: FilePath, *, geometry: FilePath | None = None, encoding: str | None = None) -> Line:
    """Read a line in any supported format.

    `geometry` is its track as GeoJSON or GPX. `encoding` is the code page of a file that is not Unicode.
    """
    file, track = path_of("line", path), path_of("geometry", geometry) if geometry else None
    with taking_notes() as notes, blaming("line"):
        line = readers.read_line(file, encoding, track)
    return _public(line, notes, Provenance.of(line=file, geometry=track, encoding=encoding))


def make_line(rows: Iterable[Mapping[str, object]], *, name: str = "line") -> Line:
    """Make a line from the rows of a line file, each a mapping from column to value.

    None and NaN are empty cells, so a pandas frame's `to_dict("records")` serves.
    """
    listed = list(rows) if isinstance(rows, Iterable) else []
    if not listed or not all(isinstance(row, Mapping) for row in listed):
        raise wrong("rows", 'give a list of rows such as {"position_m": 0, "stop": "Depot", ...}.')
    columns = list(dict.fromkeys(column for row in listed for column in row))
    cells = ([_cell(row.get(column)) for column in columns] for row in listed)
    with taking_notes() as notes, blaming("rows"):
        line = readers.line_in(open_file(Path("rows"), csv_bytes([columns, *cells]), None))
    with blaming("name"):
        return _public(replace(line, name=checks.name(name, "name")), notes, Provenance())


def as_line(line: Line | FilePath, encoding: str | None) -> Line:
    refuse_other_type("line", line, Line | str | PathLike, "Give a Line, or a file's path.")
    return line if isinstance(line, Line) else read_line(line, encoding=encoding)


def _public(line: model.Line, notes: Iterable[str], provenance: Provenance) -> Line:
    return Line(line.name, tuple(stop.name for stop in line.stops), tuple(notes), line, provenance)


def _cell(value: object) -> str:
    if isinstance(value, Real):
        return "" if math.isnan(value) else decimal(float(value), 9)
    return "" if value is None else str(value)
