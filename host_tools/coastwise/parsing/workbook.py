"""The cells of an xlsx workbook (ECMA-376), as the text that a CSV file would hold.

The parts are streamed, so that memory follows the cells that are filled and not the size that a sheet
claims, and so that a formula is seen together with its saved value. openpyxl's loader does neither.
"""

import posixpath
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta

from coastwise.errors import InputError
from coastwise.parsing import checks
from coastwise.parsing.archive import Archive
from coastwise.parsing.cells import Exact, Unreadable
from coastwise.parsing.xml_tree import Element, parse_each
from coastwise.units import DAY

MOST_SHEETS = 200
MOST_TAGS = 8_000_000  # opening and closing, in all sheets: about two million filled cells
MOST_NODES = 2 * MOST_TAGS
MOST_LETTERS = 32 * 2**20  # in one sheet, where a shared text counts each time that it is used
MOST_COLUMNS = 1000  # filled, in one row
MOST_STRINGS = 1_000_000
MOST_SETTINGS = 500_000  # nodes in the list of sheets, or of styles
LONGEST_TIME_DAYS = 3  # a smaller number is a time, and a larger one a date

_END_OF_FILLED_ROW = re.compile(rb"</(?:v|is)></c></row>")

Cells = dict[int, str]  # the filled ones, by column from 0


@dataclass(frozen=True)
class Worksheet:
    name: str
    part: str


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
        self._refuse_too_large([parts.get("sharedStrings"), *(sheet.part for sheet in self.sheets)])
        self._strings = self._read_strings(parts["sharedStrings"]) if "sharedStrings" in parts else []
        self._formats = self._read_formats(parts["styles"]) if "styles" in parts else {}

    def rows(self, sheet: Worksheet) -> Iterator[tuple[int, Cells]]:
        """Each row that holds anything, with its number."""
        number = letters = 0
        for row in self._each(sheet.part, "row", most=MOST_NODES):
            cells, column = {}, -1
            try:
                number = int(row.get("r", number + 1))
                for cell in row.named("c"):
                    column = _column(cell.attrib["r"]) if "r" in cell.attrib else column + 1
                    if text := self._text(cell):
                        cells[column] = text
            except (ValueError, LookupError, OverflowError):
                raise InputError(
                    f"{self._archive.path}, sheet {checks.shown(sheet.name)}, row {number}: "
                    "a cell is damaged. Open the workbook and save it again."
                ) from None
            letters += sum(map(len, cells.values()))
            if len(cells) > MOST_COLUMNS:
                raise InputError(
                    f"{self._archive.path}: a row has over {MOST_COLUMNS} cells. Delete some columns."
                )
            if letters > MOST_LETTERS:
                raise InputError(
                    f"{self._archive.path}: a sheet has over {MOST_LETTERS >> 20} MB of text. Split it."
                )
            if cells:
                yield number, cells

    def _refuse_too_large(self, parts: list[str | None]) -> None:
        """Refuse too many rows or cells by counting tags, which is far quicker than parsing."""
        tags = 0
        for part in filter(None, parts):
            filled_rows = 0
            for chunk in self._chunks(part):
                tags += chunk.count(b"<")
                filled_rows += len(_END_OF_FILLED_ROW.findall(chunk))
                checks.rows(filled_rows - 1, self._archive.path)
                if tags > MOST_TAGS:
                    raise InputError(
                        f"{self._archive.path}: the workbook has more than about {MOST_TAGS // 4} cells. "
                        "Copy the sheets that are needed into a new one."
                    )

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
        return self._number(float(value), self._formats.get(cell.get("s", "0"), "")) if kind == "n" else value

    def _number(self, value: float, style: str) -> str:
        if style == "date" and 0 <= value < LONGEST_TIME_DAYS:
            minutes, milliseconds = divmod(round(value * DAY * 1000), 60_000)
            return f"{minutes // 60:02}:{minutes % 60:02}:{milliseconds / 1000:06.3f}".removesuffix(".000")
        if style == "date" and 0 <= value < 1e6:
            return str(self._epoch + timedelta(seconds=round(value * DAY))).removesuffix(" 00:00:00")
        if style == "%":
            return f"{value * 100:.15g}%"
        return Exact(f"{value:0{len(style)}.15g}" if style.startswith("0") else f"{value:.15g}")

    def _read_strings(self, part: str) -> list[str]:
        strings = []
        for item in self._each(part, "si", most=MOST_NODES):
            strings.append(_string(item))
            if len(strings) > MOST_STRINGS:
                raise InputError(f"{self._archive.path}: it has more than {MOST_STRINGS} texts. Split it.")
        return strings

    def _read_formats(self, part: str) -> dict[str, str]:
        """For each style: "date", "%", the zeros that pad a number such as trip 007, or nothing."""
        from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format

        def meaning(code: str) -> str:
            if is_date_format(code):
                return "date"
            return "%" if re.search(r"[0#] ?%", code) else code if set(code) == {"0"} else ""

        meanings = {str(number): meaning(code) for number, code in BUILTIN_FORMATS.items()}
        styles: list[str] = []
        for group in self._each(part, "numFmts", "cellXfs"):
            for custom in group.named("numFmt"):
                meanings[custom.get("numFmtId", "")] = meaning(custom.get("formatCode", "")[:255])
            styles += [style.get("numFmtId", "0") for style in group.named("xf")]
        return {str(index): meanings.get(number, "") for index, number in enumerate(styles)}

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
