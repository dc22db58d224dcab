"""CSV and xlsx as people save them: any separator, decimal mark and letter case, titles and empty rows."""

import logging
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches

from coastwise.errors import InputError
from coastwise.parsing import checks
from coastwise.parsing.cells import from_text
from coastwise.parsing.grids import Grid, grids_of
from coastwise.parsing.problems import Problems
from coastwise.parsing.row import Row, decimal_mark
from coastwise.parsing.text import TextFile
from coastwise.parsing.workbook import Cells

VERSION = 1

_NO_SLIPS = {"note", "notes", "altitude", "block"}  # usual columns that look like not_on, latitude, clock
_VERSION = re.compile(r"\W*#\s*version\W*(\d{1,6})\W*", re.IGNORECASE)

log = logging.getLogger(__name__)


class Columns:
    """The columns of one kind of sheet. Of a tuple in `required`, any one will do."""

    def __init__(
        self,
        required: Sequence[str | tuple[str, ...]],
        optional: Sequence[str] = (),
        aliases: Mapping[str, str] | None = None,
        *,
        recent: Sequence[str] = (),
        is_foreign: bool = False,
        may_be_empty: bool = False,
    ) -> None:
        self.is_foreign = is_foreign  # another program's file, whose other columns are its own affair
        self.may_be_empty = may_be_empty
        # Optional too, but older files may have unread columns that look like these, and must still open.
        self.recent = recent
        self._required = [(names,) if isinstance(names, str) else names for names in required]
        self.known = {_key(name): name for names in (*self._required, optional, recent) for name in names}
        self.known |= {_key(alias): name for alias, name in (aliases or {}).items()}

    def named_in(self, header: Cells) -> set[str]:
        return {self.known[key] for key in map(_key, header.values()) if key in self.known}

    def fit(self, header: Cells) -> tuple[bool, int]:
        """Whether a row would do as the header, and how many columns it names. More is better."""
        return not self.missing_from(header), len(self.named_in(header))

    def absent_from(self, header: Cells) -> dict[str, str]:
        """The part of `known` that a header could still be given."""
        present = self.named_in(header)
        served = present.union(*(names for names in self._required if present.intersection(names)))
        return {key: name for key, name in self.known.items() if name not in served}

    def missing_from(self, header: Cells) -> list[str]:
        present = self.named_in(header)
        return [names[0] for names in self._required if present.isdisjoint(names)]


@dataclass(frozen=True)
class Sheet:
    """`preamble` has the titles and comments above the header."""

    source: str
    preamble: list[str]
    rows: list[Row]


@dataclass(frozen=True)
class _Header:
    grid: Grid
    row: int
    cells: Cells


def read_sheet(file: TextFile, columns: Columns) -> Sheet:
    """The rows under the header, their cells keyed by the names in `columns`."""
    header = _find_header(file, columns)
    grid = header.grid
    preamble = [" ".join(cells.values()) for number, cells in grid.head if number < header.row]
    for text in preamble:
        if (version := _VERSION.fullmatch(text[:200])) and int(version[1]) > VERSION:
            raise InputError(f"{grid.source}: version {version[1]} is newer than this Coastwise. Upgrade it.")
    found = list(_body(header, _name_columns(header, columns)))
    if not found and not columns.may_be_empty:
        raise InputError(f"{grid.source}: there are no rows under the header. Add them.")
    mark = decimal_mark((cell for _, cells, _ in found for cell in cells.values()), grid.separator)
    return Sheet(grid.source, preamble, [Row(where, cells, mark, fault) for where, cells, fault in found])


def _body(header: _Header, names: dict[int, str]) -> Iterator[tuple[str, dict[str, str], str]]:
    """Each row's place, its cells, and its fault if it has one."""
    grid, is_warned = header.grid, False
    for count, (number, cells) in enumerate(grid.records_after(header.row)):
        checks.rows(count + 1, grid.source)
        first = cells.get(0, "")
        if cells == header.cells or first.startswith("# ") or (first.startswith("#") and len(cells) == 1):
            continue
        where, fault = f"{grid.source}, row {number}", ""
        if not cells.keys() <= header.cells.keys():
            if grid.separator:
                fault = f'a cell has no heading. Put quotes around any cell that holds "{grid.separator}".'
            elif not is_warned:
                log.warning("%s: a cell has no heading. No such cell is read.", where)
                is_warned = True
        named = {names[column]: from_text(cell) for column, cell in cells.items() if column in names}
        if named or fault:
            yield where, named, fault


def _find_header(file: TextFile, columns: Columns) -> _Header:
    def fit(header: _Header) -> tuple[bool, int]:
        return columns.fit(header.cells)

    grids = [grid for grid in grids_of(file) if grid.head]
    headers = [max((_Header(grid, *record) for record in grid.head), key=fit) for grid in grids]
    complete = [checks.shown(header.grid.name) for header in headers if fit(header)[0]]
    if file.workbook and len(complete) > 1:
        raise InputError(
            f"{file.path}: the sheets {' and '.join(complete)} each have the columns "
            f"{', '.join(columns.missing_from({}))}. Hide all but the one that is meant."
        )
    best = max(headers, key=fit, default=None)
    if not best or not columns.named_in(best.cells):
        raise InputError(
            f"{file.path}: no header row was found{' on any visible sheet' if file.workbook else ''}. "
            f"It needs the columns {', '.join(columns.missing_from({}))}."
        )
    return best


def _name_columns(header: _Header, columns: Columns) -> dict[int, str]:
    where = f"{header.grid.source}, row {header.row}"
    names = {index: columns.known.get(_key(heading), "") for index, heading in header.cells.items()}
    present = [name for name in names.values() if name]
    absent = columns.absent_from(header.cells)
    established = {key: name for key, name in absent.items() if name not in columns.recent}
    missing, unread = columns.missing_from(header.cells), []
    others = [header.cells[index] for index, name in names.items() if not name]
    with Problems() as problems:
        for name in dict.fromkeys(present):
            if present.count(name) > 1:
                problems.add(f"{where}: there are two columns for {name}. Remove one.")
        for heading in others if missing or not columns.is_foreign else []:
            if meant := _slip_for(heading, established):
                missing = [name for name in missing if name != meant]
                problems.add(
                    f'{where}: the column {checks.shown(heading)} is not known. Did you mean "{meant}"?'
                )
            else:
                unread.append(heading)
        if missing:
            needed = ", ".join(columns.missing_from({}))
            problems.add(f"{where}: the header lacks {', '.join(missing)}. It needs {needed}.")
    for heading in unread:
        hint = f' Did you mean "{meant}"?' if (meant := _slip_for(heading, absent)) else ""
        log.warning("%s: the column %s is not read.%s", where, checks.shown(heading), hint)
    return {index: name for index, name in names.items() if name}


def _slip_for(heading: str, names: Mapping[str, str]) -> str | None:
    """The one of `names`, which are by key, that `heading` may be a typing error for."""
    nearest = [] if _key(heading) in _NO_SLIPS else get_close_matches(_key(heading), names, n=1)
    return names[nearest[0]] if nearest else None


def _key(heading: str) -> str:
    folded = unicodedata.normalize("NFKC", heading[:200]).casefold()
    return re.sub(r"[\W_]", "", folded.replace("‰", "permille"))
