"""The cells of an xlsx workbook (ECMA-376), as the text that a CSV file would hold.

The parts are streamed, so that memory follows the cells that are filled and not the size that a sheet
claims, and so that a formula is seen together with its saved value. openpyxl's loader does neither.
"""

import posixpath
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from coastwise.errors import InputError
from coastwise.parsing import checks
from coastwise.parsing.archive import Archive
from coastwise.parsing.cells import Cells, Record, Unreadable
from coastwise.parsing.number_formats import number_cell
from coastwise.parsing.xml_tree import Element, parse_each

MOST_SHEETS = 200
MOST_TAGS = 8_000_000  # opening and closing, in all sheets: about two million filled cells
MOST_NODES = 2 * MOST_TAGS
MOST_LETTERS = 32 * 2**20  # in one sheet, where a shared text counts each time that it is used
MOST_COLUMNS = 1000  # filled, in one row
MOST_STRINGS = 1_000_000
MOST_SETTINGS = 500_000  # nodes in the list of sheets, or of styles
MOST_MERGES = 200_000  # in one sheet

_END_OF_FILLED_ROW = re.compile(rb"</(?:v|is)></c></row>")
_MERGED = re.compile(rb"""mergeCell\s+ref=["']([A-Z]{1,3})(\d{1,7}):([A-Z]{1,3})(\d{1,7})["']""")


@dataclass(frozen=True)
class Worksheet:
    name: str
    part: str


class _Range(NamedTuple):
    top: int
    bottom: int
    left: int
    right: int


class _Merges:
    """Fills a sheet's merged cells, as its rows come in order."""

    def __init__(self, ranges: Iterable[_Range]) -> None:
        self._waiting = sorted(ranges, reverse=True)
        self._open: dict[int, tuple[_Range, str]] = {}  # by left column

    def fill(self, number: int, cells: Cells) -> Cells:
        while self._waiting and self._waiting[-1].top <= number:
            merged = self._waiting.pop()
            if merged.top == number and merged.left in cells:
                self._open[merged.left] = merged, cells[merged.left]
        self._open = {left: each for left, each in self._open.items() if each[0].bottom >= number}
        copies: Cells = {}
        for merged, cell in self._open.values():
            if len(copies) <= MOST_COLUMNS:
                copies |= dict.fromkeys(range(merged.left, merged.right + 1)[:MOST_COLUMNS], cell)
        return dict(sorted((copies | cells).items())) if copies else cells


class Workbook:
    """An xlsx workbook. `sheets` leaves out those that are hidden."""

    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        self._parts = {name.lower(): name for name in archive.names}
        main = next((part for kind, part in self._links("").values() if kind == "officeDocument"), "")
        if not main.endswith("workbook.xml"):
            raise InputError(f"{archive.path}: this is not an xlsx workbook. Save it as xlsx or CSV.")
        links = self._links(main)
        self.sheets: list[Worksheet] = []
        self._epoch, self._is_uncalculated = datetime(1899, 12, 30), False
        for element in self._each(main, "sheet", "workbookPr", "calcPr"):
            kind, part = links.get(element.get("id", ""), ("", ""))
            if kind == "worksheet" and element.get("state", "visible") == "visible":
                self.sheets.append(Worksheet(element.get("name", ""), part))
            if element.get("date1904") in ("1", "true"):
                self._epoch = datetime(1904, 1, 1)
            self._is_uncalculated |= element.get("fullCalcOnLoad") in ("1", "true")
        self.sheets = list({sheet.part.lower(): sheet for sheet in self.sheets}.values())
        if len(self.sheets) > MOST_SHEETS:
            raise InputError(f"{archive.path}: the workbook has more than {MOST_SHEETS} sheets. Split it.")
        parts = dict(links.values())
        self._merged = self._scan(
            [*filter(None, [parts.get("sharedStrings")]), *(sheet.part for sheet in self.sheets)]
        )
        self._strings = self._read_strings(parts["sharedStrings"]) if "sharedStrings" in parts else []
        self._formats = self._read_formats(parts["styles"]) if "styles" in parts else {}

    def rows(self, sheet: Worksheet) -> Iterator[Record]:
        """Each row that holds anything. A merged cell is in all its rows and columns, as it looks."""
        merges, letters = _Merges(self._merged[sheet.part]), 0
        for number, own, hidden in self._own_cells(sheet):
            cells = merges.fill(number, own)
            letters += sum(map(len, cells.values()))
            if len(cells) > MOST_COLUMNS:
                raise InputError(
                    f"{self._archive.path}: a row has over {MOST_COLUMNS} cells. Delete some columns."
                )
            if letters > MOST_LETTERS:
                raise InputError(
                    f"{self._archive.path}: a sheet has over {MOST_LETTERS >> 20} MB of text. Split it."
                )
            yield Record(number, cells, frozenset(cells.keys() - own.keys()), hidden)

    def _own_cells(self, sheet: Worksheet) -> Iterator[tuple[int, Cells, frozenset[int]]]:
        """Each filled row's number, its cells, and which of those are hidden."""
        number, hidden = 0, set[int]()
        for element in self._each(sheet.part, "col", "row", most=MOST_NODES):
            cells, column, is_hidden = {}, -1, element.get("hidden") in ("1", "true")
            try:
                if element.tag == "row":
                    number = int(element.get("r", number + 1))
                elif is_hidden:
                    hidden.update(
                        range(MOST_COLUMNS)[int(element.attrib["min"]) - 1 : int(element.attrib["max"])]
                    )
                for cell in element.named("c"):
                    column = _column(cell.attrib["r"]) if "r" in cell.attrib else column + 1
                    if text := self._text(cell):
                        cells[column] = text
            except (ValueError, LookupError, OverflowError):
                raise InputError(
                    f"{self._archive.path}, sheet {checks.shown(sheet.name)}, row {number}: "
                    "a cell is damaged. Open the workbook and save it again."
                ) from None
            if cells:
                yield number, cells, frozenset(cells if is_hidden else hidden & cells.keys())

    def _scan(self, parts: list[str]) -> dict[str, set[_Range]]:
        """Refuse too many rows or cells, and find each part's merged cells, which it lists after its rows.

        Searching the bytes is far quicker than parsing them.
        """
        tags, merged = 0, {part: set[_Range]() for part in parts}
        for part in parts:
            filled_rows, tail = 0, b""
            for chunk in self._chunks(part):
                tags += chunk.count(b"<")
                filled_rows += len(_END_OF_FILLED_ROW.findall(chunk))
                checks.rows(filled_rows - 1, self._archive.path)
                for left, top, right, bottom in _MERGED.findall(tail + chunk):
                    merged[part].add(
                        _Range(int(top), int(bottom), _column(left.decode()), _column(right.decode()))
                    )
                tail = chunk[-200:]
                if tags > MOST_TAGS or len(merged[part]) > MOST_MERGES:
                    raise InputError(
                        f"{self._archive.path}: the workbook has more than about {MOST_TAGS // 4} cells, or "
                        f"{MOST_MERGES} merged ones. Copy the sheets that are needed into a new one."
                    )
        return merged

    def _text(self, cell: Element) -> str:
        kind, value = cell.get("t", "n"), cell.findtext("v")
        if cell.find("f") is not None:
            # A program that cannot calculate saves no value, or a 0 and a request to calculate.
            is_missing = value is None or (value == "" and kind != "str")
            if is_missing or (value == "0" and self._is_uncalculated):
                return Unreadable("is a formula with no saved value. Open the workbook and save it again.")
        if kind == "inlineStr":
            return "".join(map(_string, cell.named("is")))
        if not value:
            return ""
        if kind == "s":
            return self._strings[int(value)]
        if kind == "e":
            return Unreadable(f"holds the error {checks.shown(value)}. Correct its formula.")
        if kind == "b":
            return "TRUE" if value == "1" else "FALSE"
        return (
            number_cell(float(value), self._formats.get(cell.get("s", "0"), ""), self._epoch)
            if kind == "n"
            else value
        )

    def _read_strings(self, part: str) -> list[str]:
        strings = []
        for item in self._each(part, "si", most=MOST_NODES):
            strings.append(_string(item))
            if len(strings) > MOST_STRINGS:
                raise InputError(f"{self._archive.path}: it has more than {MOST_STRINGS} texts. Split it.")
        return strings

    def _read_formats(self, part: str) -> dict[str, str]:
        """The code of each style's number format."""
        from openpyxl.styles.numbers import BUILTIN_FORMATS

        codes = {str(number): code for number, code in BUILTIN_FORMATS.items()}
        styles: list[str] = []
        for group in self._each(part, "numFmts", "cellXfs"):
            codes |= {
                each.get("numFmtId", ""): each.get("formatCode", "")[:255] for each in group.named("numFmt")
            }
            styles += [style.get("numFmtId", "0") for style in group.named("xf")]
        return {str(index): codes.get(number, "") for index, number in enumerate(styles)}

    def _links(self, part: str) -> dict[str, tuple[str, str]]:
        """The kind and the part that each of a part's relationships leads to."""
        folder, name = posixpath.split(part)
        links = {}
        for link in self._each(posixpath.join(folder, "_rels", f"{name}.rels"), "Relationship"):
            target = posixpath.normpath(posixpath.join(folder, link.get("Target", ""))).lstrip("/")
            links[link.get("Id", "")] = posixpath.basename(link.get("Type", "")), target
        return links

    def _each(self, part: str, *tags: str, most: int = MOST_SETTINGS) -> Iterator[Element]:
        return parse_each(self._chunks(part), f"{self._archive.path}, {checks.shown(part)}", tags, most)

    def _chunks(self, part: str) -> Iterator[bytes]:
        return self._archive.chunks(self._parts.get(part.lower(), part))


def _string(item: Element) -> str:
    """The text of a string item, without its phonetic guides."""
    text = "".join(run.findtext("t", "") for run in (item, *item.named("r")))
    return re.sub(r"_x(00[0-9A-F]{2})_", lambda escape: chr(int(escape[1], 16)), text)


def _column(reference: str) -> int:
    number = 0
    for letter in reference.rstrip("0123456789")[:3]:
        number = number * 26 + int(letter, 36) - 9
    return number - 1
