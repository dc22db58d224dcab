"""A CSV file or a workbook as grids of cells: one for each separator, or for each sheet."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice

from coastwise.errors import InputError
from coastwise.parsing import checks
from coastwise.parsing.cells import Cells, Record
from coastwise.parsing.text import TextFile
from coastwise.parsing.workbook import Workbook, Worksheet

HEADER_WITHIN_ROWS = 50
LONGEST_ROW = 2**16
SEPARATORS = ",;\t|"

_FILLED_LINE = re.compile(rf'[^{SEPARATORS} "\n].*')


@dataclass(frozen=True)
class Grid:
    """Rows of cells. A workbook's sheet has a `name`, and a CSV file a `separator`."""

    source: str
    name: str
    separator: str
    head: list[Record]
    records_after: Callable[[int], Iterator[Record]]


def grids_of(file: TextFile) -> list[Grid]:
    if file.workbook:
        return [_sheet_grid(file, file.workbook, sheet) for sheet in file.workbook.sheets]
    checks.rows(sum(1 for _ in _FILLED_LINE.finditer(file.text)) - HEADER_WITHIN_ROWS, file.path)
    numbered = enumerate(io.StringIO(file.text), start=1)
    filled = ((number, text[:4096]) for number, text in numbered if text.strip(f"{SEPARATORS} \n"))
    head = list(islice(filled, HEADER_WITHIN_ROWS))
    return [
        Grid(
            str(file.path),
            "",
            separator,
            [Record(number, _head_cells(text, separator)) for number, text in head],
            partial(_csv_records, file, separator),
        )
        for separator in SEPARATORS
    ]


def column_letters(index: int) -> str:
    """A column as a spreadsheet names it: A for 0, and AA for 26."""
    return (column_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def _sheet_grid(file: TextFile, workbook: Workbook, sheet: Worksheet) -> Grid:
    def records_after(row: int) -> Iterator[Record]:
        return (
            each._replace(cells=_trimmed(each.cells)) for each in workbook.rows(sheet) if each.number > row
        )

    source = f"{file.path}, sheet {checks.shown(sheet.name)}"
    return Grid(source, sheet.name, "", list(islice(records_after(0), HEADER_WITHIN_ROWS)), records_after)


def _head_cells(text: str, separator: str) -> Cells:
    """Split one line by itself, so that a stray quote in a title does no harm. A comment stays whole."""
    if re.match(r"#\s*\w+:", text):
        return {0: text.rstrip(f"{separator} \n")}
    return _trimmed(dict(enumerate(next(csv.reader([text], delimiter=separator, skipinitialspace=True)))))


def _csv_records(file: TextFile, separator: str, after: int) -> Iterator[Record]:
    def lines() -> Iterator[str]:
        for text in islice(io.StringIO(file.text), after, None):
            if len(text) > LONGEST_ROW:
                raise csv.Error(f"the row is over {LONGEST_ROW} letters long")
            yield text

    reader = csv.reader(lines(), delimiter=separator, skipinitialspace=True)
    row = after + 1
    try:
        for cells in reader:
            if any("\n" in cell and separator in cell for cell in cells):
                raise csv.Error("a quote is not closed")
            if any(cells):
                yield Record(row, _trimmed(dict(enumerate(cells))))
            row = after + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{file.path}, row {row}: this is not CSV ({error}). Check its quotes.") from None


def _trimmed(cells: Cells) -> Cells:
    """Strip the text cells and drop the empty ones. A workbook's other cells keep their types."""
    trimmed = {
        column: cell.strip().strip("\u200b\ufeff") if type(cell) is str else cell
        for column, cell in cells.items()
    }
    return {column: cell for column, cell in trimmed.items() if cell}
