"""Finding a timetable's calls: a row for each, or stations down and trains across, on any sheet or block."""

import logging
import re
from collections.abc import Iterator
from dataclasses import replace

from coastwise.formats import vocabulary as v
from coastwise.formats.days import give_days, titles_for
from coastwise.formats.timetable.columns import CALENDAR_COLUMNS, COLUMNS, Table
from coastwise.formats.timetable.matrix import is_matrix, read_matrix
from coastwise.formats.timetable.matrix_blocks import BlockFinder
from coastwise.model.line import Line
from coastwise.parsing.cells import Record
from coastwise.parsing.grids import Grid
from coastwise.parsing.sheet import Header, best_headers, body_of, headers_in, is_comment, rows_under
from coastwise.parsing.text import TextFile

_FIRST_FACT = 2**21  # beyond any column of the sheet
log = logging.getLogger(__name__)


def read_tables(file: TextFile, line: Line | None) -> list[Table]:
    """Read the sheets of calls. Beside one with Coastwise's own headings, others are only noted."""
    headers = candidates = headers_in(file, COLUMNS)
    if headers and not file.workbook:  # the other separators make nonsense of it
        headers = [max(headers, key=lambda header: (header.fit.is_complete, _cell_count(header.grid)))]
    matrices = [header.grid for header in headers if is_matrix(header)]
    # A cover sheet has numbers beside words too.
    matrices = [grid for grid in matrices if BlockFinder(line).names_a_stop(grid.head)] or matrices
    if not matrices or any(header.fit.is_own and header.grid not in matrices for header in headers):
        for grid in matrices:
            log.warning("%s is not read, as another sheet has the headings %s.", grid.source, COLUMNS.needed)
        return [
            table for header in best_headers(candidates, COLUMNS, file) for table in _blocks(header, file)
        ]
    tables: list[Table] = []
    for header in headers:
        if header.grid in matrices:
            tables += read_matrix(header.grid, line, file)
        elif header.fit.is_complete:
            tables += _blocks(header, file)
        elif is_matrix(header):
            log.warning("%s is not read, as it names no stop of the line.", header.grid.source)
    return tables


def _cell_count(grid: Grid) -> int:
    return sum(len(record.cells) for record in grid.head)


def _blocks(header: Header, file: TextFile) -> Iterator[Table]:
    """A table for each block of rows. One begins with its days, or with titles and the header again."""
    blocks: list[tuple[list[Record], list[Record]]] = [(header.above, [])]
    for record in body_of(header, COLUMNS):
        body = blocks[-1][1]
        if record.cells == header.records[0].cells and (start := _first_title(body, header)) < len(body):
            blocks.append((body[start:], []))
            del body[start:]
        elif not header.fit.is_own and len(record.own) == 1 and give_days(record.own.values()):
            blocks.append(([record] if body else [*blocks[-1][0], record], []))
        else:
            body.append(record)
    titles: list[str] = []
    for above, body in [block for block in blocks if block[1]] or blocks:
        own = (": ".join(record.own.values()) for record in above if not is_comment(record))
        titles = titles_for([header.grid.name, *own], titles)
        # What is said above a list, as "Train | 101", is as a column with that in every row.
        facts = {_FIRST_FACT + each.number: fact for each in above if (fact := _fact(each, header))}
        wider = replace(header, cells=header.cells | {at: heading for at, (heading, _) in facts.items()})
        values = {at: value for at, (_, value) in facts.items()}
        rows = (
            each._replace(cells=each.cells | values, copied=each.copied.union(values))
            for each in body
            if all(each.cells != repeat.cells for repeat in header.records)
        )
        yield Table(rows_under(wider, rows, COLUMNS, file), titles, is_own=header.fit.is_own)


def _fact(record: Record, header: Header) -> tuple[str, str] | None:
    """The heading and the value of a title that gives a train's name or calendar, where no column does."""
    cells = list(record.own.values())
    if len(cells) == 1 and (parts := re.fullmatch(r"(\D+?)(?:: *| (?=\d\S*$))(.+)", cells[0][:200])):
        cells = list(parts.groups())
    if len(cells) != 2 or header.fit.is_own or is_comment(record):
        return None
    headed = {column for text in header.cells.values() for column in COLUMNS.matches(text)}
    named = COLUMNS.matches(cells[0]).keys() & {v.TRIP, *CALENDAR_COLUMNS}
    return (cells[0], cells[1]) if named - headed else None


def _first_title(body: list[Record], header: Header) -> int:
    """Where the titles at the end of a block begin, after an empty row. Its length, if it has none."""
    for index in range(len(body) - 1, 0, -1):
        if len(body[index].own) > 1 and not _fact(body[index], header):
            break
        if body[index].number > body[index - 1].number + 1:
            return index
    return len(body)
