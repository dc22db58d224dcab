"""Finding a timetable's calls: a row for each, or stations down and trains across, on any sheet or block."""

import logging
from collections.abc import Iterator

from coastwise.formats.timetable.columns import COLUMNS, Table
from coastwise.formats.timetable.matrix import is_matrix, read_matrix
from coastwise.model.line import Line
from coastwise.parsing.cells import Record
from coastwise.parsing.grids import grids_of
from coastwise.parsing.sheet import Header, best_headers, body_of, header_of, rows_under
from coastwise.parsing.text import TextFile

log = logging.getLogger(__name__)


def read_tables(file: TextFile, line: Line | None) -> list[Table]:
    """Read every table of calls. Beside a sheet with Coastwise's own headings, others are only noted."""
    headers = [header_of(grid, COLUMNS) for grid in grids_of(file) if grid.head]
    matrices = [header.grid for header in headers if is_matrix(header)]
    if not matrices or any(header.fit.is_own for header in headers):
        for grid in matrices:
            log.warning("%s is not read, as another sheet has the headings %s.", grid.source, COLUMNS.needed)
        return [table for header in best_headers(file, COLUMNS) for table in _blocks(header, file)]
    if not file.workbook:
        return read_matrix(
            max(matrices, key=lambda grid: sum(len(each.cells) for each in grid.head)), line, file
        )
    tables: list[Table] = []
    for header in headers:
        if header.grid in matrices:
            tables += read_matrix(header.grid, line, file)
        elif header.fit.is_complete:
            tables += _blocks(header, file)
    return tables


def _blocks(header: Header, file: TextFile) -> Iterator[Table]:
    """A table for each block of rows. A block begins with an empty row, titles, and the header again."""
    blocks: list[tuple[list[Record], list[Record]]] = [(header.above, [])]
    for record in body_of(header):
        body = blocks[-1][1]
        if record.cells == header.records[0].cells and (start := _first_title(body)) < len(body):
            blocks.append((body[start:], []))
            del body[start:]
        else:
            body.append(record)
    for titles, body in blocks:
        rows = rows_under(header, body, COLUMNS, file)
        yield Table(rows, [header.grid.name, *(text for title in titles for text in title.own.values())])


def _first_title(body: list[Record]) -> int:
    """Where the titles at the end of a block begin, after an empty row. Its length, if it has none."""
    for index in range(len(body) - 1, 0, -1):
        if len(body[index].own) > 1:
            break
        if body[index].number > body[index - 1].number + 1:
            return index
    return len(body)
