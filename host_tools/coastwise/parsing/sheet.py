"""CSV and xlsx as people save them: any separator, decimal mark and letter case, titles and empty rows."""

import logging
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from coastwise.errors import InputError
from coastwise.parsing import checks
from coastwise.parsing.cells import DITTO_MARKS, Cells, Record, is_total
from coastwise.parsing.columns import Column, Columns, Fit, Heading
from coastwise.parsing.grids import Grid, grids_of
from coastwise.parsing.headings import name_columns
from coastwise.parsing.noted_units import speaks_of_units, take_units_from
from coastwise.parsing.quantities import decimal_mark_of
from coastwise.parsing.row import Row
from coastwise.parsing.text import TextFile
from coastwise.wording import listed

MOST_HEADER_ROWS = 3

_VERSION = re.compile(r"\W*#\s*version\W*(\d{1,6})\W*", re.IGNORECASE)

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Sheet:
    """The rows under a header. `preamble` has the titles and comments above it."""

    source: str
    preamble: list[str]
    rows: list[Row]


@dataclass(frozen=True)
class Header:
    """One to three rows of a grid, and their `cells` joined from top to bottom."""

    grid: Grid
    records: list[Record]
    cells: Cells
    fit: Fit

    @property
    def above(self) -> list[Record]:
        return [record for record in self.grid.head if record.number < self.records[0].number]


def read_sheet(file: TextFile, columns: Columns, headers: Sequence[Header] = ()) -> Sheet:
    """Read the rows under the one header that has the columns: of `headers`, or else of the whole file."""
    headers = best_headers(headers or headers_in(file, columns), columns, file)
    if len(headers) > 1:
        names = " and ".join(checks.shown(header.grid.name) for header in headers)
        raise InputError(
            f"{file.path}: the sheets {names} each have the columns {columns.needed}. "
            "Hide all but the one that is meant."
        )
    (header,) = headers
    preamble = [record.text for record in header.above]
    return Sheet(header.grid.source, preamble, rows_under(header, body_of(header, columns), columns, file))


def headers_in(file: TextFile, columns: Columns) -> list[Header]:
    return [header_of(grid, columns) for grid in grids_of(file) if grid.head]


def best_headers(headers: Sequence[Header], columns: Columns, file: TextFile) -> list[Header]:
    """The header that fits best, or each of a workbook's complete ones. Own names come before synonyms."""
    best = max(headers, key=lambda header: header.fit, default=None)
    if not best or not best.fit.named:
        raise InputError(
            f"{file.path}: no header row was found{' on any visible sheet' if file.workbook else ''}. "
            f"It needs the columns {columns.needed}."
        )
    if not file.workbook or not best.fit.is_complete:
        return [best]
    complete = [header for header in headers if header.fit.is_complete]
    for header in complete:
        if header.fit.is_own < best.fit.is_own:
            log.warning(
                "%s is not read, as another sheet has the headings %s.", header.grid.source, columns.needed
            )
    return [header for header in complete if header.fit.is_own == best.fit.is_own]


def header_of(grid: Grid, columns: Columns) -> Header:
    """The rows near the top of a grid that would do best as its header."""

    def starting_at(start: int) -> Header:
        records, cells = [grid.head[start]], grid.head[start].cells
        for lower in grid.head[start + 1 : start + MOST_HEADER_ROWS]:
            is_apart = lower.number > records[-1].number + 1 or is_comment(lower) or is_comment(records[0])
            if is_apart or not (joined := _joined(cells, lower.cells, columns)):
                break
            records, cells = [*records, lower], joined
        return Header(grid, records, cells, columns.fit(cells))

    return max(map(starting_at, range(len(grid.head))), key=lambda header: (header.fit, -len(header.records)))


def _joined(upper: Cells, lower: Cells, columns: Columns) -> Cells | None:
    """Two rows as one header, if the lower has units or subheadings and no values."""
    if any(re.search(r"\d", text) and not columns.is_unit(text) for text in lower.values()):
        return None
    joined, left, is_known = dict(upper), "", False
    for index in sorted(upper | lower):
        left = upper.get(index, left)  # CSV has a merged heading in its first column only
        if not (below := lower.get(index)) or below == left:
            continue
        both, is_unit = f"{left} {below}".strip(), columns.is_unit(below)
        above = columns.matches(upper.get(index, ""))
        is_title = bool(above) and len(lower) == 1  # as "Weekdays" is, alone under "Train"
        is_known = (
            is_known or is_unit or bool(columns.matches(both) or (columns.matches(below) and not is_title))
        )
        if columns.matches(both):
            joined[index] = both
        elif index not in upper or (columns.matches(below) and not is_unit):
            joined[index] = below
        elif not above or any(column.quantity for column in above):  # a text's column needs no subheading
            joined[index] = both
    return joined if is_known else None


def is_comment(record: Record) -> bool:
    first = record.cells.get(0, "")
    return first.startswith("# ") or (first.startswith("#") and len(record.own) == 1)


def body_of(header: Header, columns: Columns) -> Iterator[Record]:
    """The records under a complete header, less comments."""
    grid = header.grid
    refuse_newer_version(header.above, columns, grid.source)
    for count, record in enumerate(
        grid.records_after(header.records[-1].number) if header.fit.is_complete else ()
    ):
        checks.rows(count + 1, grid.source)
        if not is_comment(record):
            yield record


def refuse_newer_version(preamble: Iterable[Record], columns: Columns, source: str) -> None:
    for record in preamble:
        version = _VERSION.fullmatch(record.text[:200])
        if version and int(version[1]) > columns.version:
            raise InputError(f"{source}: version {version[1]} is newer than this Coastwise. Upgrade it.")


def rows_under(header: Header, records: Iterable[Record], columns: Columns, file: TextFile) -> list[Row]:
    """Name the header's columns, and make a row of each record but for repeats of the header."""
    grid, repeats = header.grid, [record.cells for record in header.records]
    where = f"{grid.source}, row {header.records[0].number}"
    headings = [Heading(where, index, text) for index, text in sorted(header.cells.items())]
    # Another program's file may be long, and most of its columns of no use.
    useless = {
        index for index, text in header.cells.items() if columns.is_foreign and not columns.matches(text)
    }
    body = list(_without_dittos(each.without(useless) for each in records if each.cells not in repeats))
    notes = []  # not from between the rows, where one might hold for only some
    for end in (0, -1):
        while body and len(body[end].own) == 1 and speaks_of_units(body[end].text, columns):
            notes.append(body.pop(end))
    layout = layout_of(headings, [record.cells for record in body], columns, file, header.fit.is_own)
    take_units_from([grid.name, *(each.text for each in (*header.above, *notes))], headings)
    read = {heading.index for heading in headings if heading.column}
    once = {heading.index for heading in headings if heading.column and heading.column.is_of_one_row}
    mark = decimal_mark_of(
        (cell for each in body for at, cell in each.cells.items() if at in read), grid.separator
    )
    warn_of_hidden((record for record in body if record.hidden & read), grid.source)
    rows, is_warned = [], False
    for record in body:
        where, fault = f"{grid.source}, row {record.number}", ""
        cells = record.without(record.copied & once).cells
        if not cells.keys() - record.copied <= header.cells.keys():
            if grid.separator:
                fault = f'a cell has no heading. Put quotes around any cell that holds "{grid.separator}".'
            elif not is_warned:
                log.warning("%s: a cell has no heading. No such cell is read.", where)
                is_warned = True
        if not fault and read.isdisjoint(cells.keys() - record.copied):
            continue
        if record is body[-1] and any(is_total(cells[at]) for at in cells.keys() - read):
            fault = "this looks like a row of totals. Delete it."
        rows.append(Row(where, cells, layout, mark, fault))
    if not rows and not columns.may_be_empty:
        raise InputError(f"{grid.source}: there are no rows under the header. Add them.")
    return rows


def _without_dittos(records: Iterable[Record]) -> Iterator[Record]:
    """The records with each ditto mark as the last cell above it, just as if the two were merged."""
    above: Cells = {}
    for record in records:
        copies = {at: above[at] for at, cell in record.cells.items() if cell in DITTO_MARKS and at in above}
        above |= record.cells | copies
        yield (
            record._replace(cells=record.cells | copies, copied=record.copied.union(copies))
            if copies
            else record
        )


def layout_of(
    headings: Sequence[Heading], body: Sequence[Cells], columns: Columns, file: TextFile, is_own: bool
) -> dict[Column, list[Heading]]:
    """The headings to read for each column. The file keeps them all, to say how it was read."""
    file.headings.extend(headings)
    name_columns(headings, body, columns, is_own)
    addends = {heading.addend for heading in headings}
    layout: dict[Column, list[Heading]] = {}
    for heading in headings:
        if heading.column and heading not in addends:
            layout.setdefault(heading.column, []).append(heading)
    return layout


def warn_of_hidden(records: Iterable[Record], source: str) -> None:
    """Warn that hidden cells are read. A filter hides rows that count, so they cannot be left out."""
    if numbers := [str(record.number) for record in records]:
        log.warning(
            "%s: hidden cells are read like the others, in row %s. Delete any that should not count.",
            *(source, listed(numbers)),
        )
