"""The tables of a feed, in a folder or a zip, read a row at a time. Nothing is unpacked to disk."""

import codecs
import csv
import logging
import unicodedata
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from pathlib import Path, PurePosixPath

from coastwise.errors import InputError
from coastwise.formats.geometry.tying import coordinates
from coastwise.parsing import checks
from coastwise.parsing.archive import CHUNK, Archive, is_zip
from coastwise.parsing.grids import HEADER_WITHIN_ROWS, LONGEST_ROW, SEPARATORS
from coastwise.parsing.text import LARGEST_FILE, decode_text, read_bytes

LARGEST_ZIP_BYTES = 512 * 2**20
LARGEST_UNPACKED_BYTES = 4 * 2**30
TIGHTEST_PACKING = 100  # timetables pack to a tenth or a twentieth
DEEPEST_FOLDER = 4
MOST_ROWS = 50_000_000
MOST_ROWS_KEPT = 2_000_000

Chunks = Callable[[], Iterator[bytes]]

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Record:
    where: str
    cells: dict[str, str]

    def __getitem__(self, column: str) -> str:
        return self.cells.get(column, "")

    def name(self, *columns: str) -> str:
        """The first of these cells that is filled."""
        return checks.name(next(filter(None, map(self.__getitem__, columns)), ""), self.where)

    def whole(self, column: str, low: int = 0, high: int = 2**32) -> int:
        value = self._number(column)
        if isinstance(value, float) and not value.is_integer():
            raise InputError(f"{self.where}: {column} is {checks.shown(self[column])}. Give a whole number.")
        return int(checks.within(value, low, high, self.where, column))

    def code(self, column: str) -> int | None:
        """One of a few numbered choices, or None if the cell is empty."""
        return self.whole(column, 0, 9) if self[column] else None

    def point(self, lat: str, lon: str) -> complex:
        if not (point := coordinates(self._number(lat), self._number(lon), self.where)):
            raise InputError(f"{self.where}: {lat} and {lon} are both 0. Fill in the real place.")
        return point

    def filled(self, column: str) -> str:
        if not self[column]:
            raise InputError(f"{self.where}: {column} is empty. Fill it in.")
        return self[column]

    def _number(self, column: str) -> float | str:
        try:
            return float(self.filled(column).replace(",", ".").replace("−", "-"))
        except ValueError:
            return self[column]


@dataclass(frozen=True)
class Feed:
    path: Path
    encoding: str | None
    tables: dict[str, Chunks]

    def has(self, table: str) -> bool:
        return table in self.tables and bool(next(self.tables[table](), b"").strip(b"\xef\xbb\xbf \r\n"))

    def rows(
        self, table: str, required: Sequence[str], only: Collection[str] | None = None
    ) -> Iterator[Record]:
        """Yield a table's rows. With `only`, just those whose first required cell is among these."""
        where = self.path / table
        if not self.has(table):
            raise InputError(f"{where}: the file is missing or empty. A GTFS feed needs it.")
        texts = _decoded(where, self.tables[table](), self.encoding)
        return _records(str(where), chain.from_iterable(_lines(where, texts)), required, only)

    def by_id(
        self, table: str, required: Sequence[str], only: Collection[str] | None = None
    ) -> dict[str, Record]:
        """Index a table's rows by their first required cell. Repeated rows must agree."""
        found: dict[str, Record] = {}
        for row in self.rows(table, required, only):
            id = row[required[0]]
            if found.setdefault(id, row).cells != row.cells:
                raise InputError(f"{row.where}: {required[0]} {checks.shown(id)} is here twice. Rename one.")
        return found


def _decoded(where: Path, chunks: Iterator[bytes], encoding: str | None) -> Iterator[str]:
    """Decode a file in pieces. One small enough to have been saved by hand may be in any encoding."""
    head = b"".join(islice(chunks, LARGEST_FILE // CHUNK))
    if len(head) < LARGEST_FILE:
        text = unicodedata.normalize("NFC", decode_text(where, head, encoding).text)
        yield from (text[start : start + CHUNK] for start in range(0, len(text), CHUNK))
        return
    again = (head[start : start + CHUNK] for start in range(0, len(head), CHUNK))
    try:
        yield from codecs.iterdecode(chain(again, chunks), "utf-8-sig")
    except UnicodeDecodeError:
        raise InputError(f"{where}: a file over {LARGEST_FILE >> 20} MB must be UTF-8. Save it so.") from None


def _lines(where: Path, texts: Iterator[str]) -> Iterator[list[str]]:
    rest, count = "", 0
    for text in texts:
        *lines, rest = (rest + text).split("\n")
        if len(lines[0] if lines else rest) > LONGEST_ROW:
            raise InputError(f"{where}, row {count + 1}: it is over {LONGEST_ROW:,} letters. Is this GTFS?")
        if (count := count + len(lines)) > MOST_ROWS:
            raise InputError(f"{where}: the file has over {MOST_ROWS:,} rows. Cut the feed down.")
        yield lines
    yield [rest]


def _records(
    where: str, lines: Iterator[str], required: Sequence[str], only: Collection[str] | None
) -> Iterator[Record]:
    number, separator, header = _header(where, lines, required)
    key, kept, above = header.index(required[0]), 0, number
    unseen, lookalikes = {_as_number(id): id for id in only or () if id}, dict[str, str]()
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            number += 1
            if above + reader.line_num != number:
                # GTFS allows no line break in a cell, but descriptions have them. Whole rows do not belong.
                if any(cell.count(separator) >= len(header) - 1 for cell in cells):
                    raise csv.Error("a quote is not closed")
                number = above + reader.line_num
            id = cells[key].strip() if key < len(cells) else ""
            if only is not None and id not in only:
                if id and _as_number(id) in unseen:
                    lookalikes[_as_number(id)] = id
                continue
            unseen.pop(_as_number(id), None)
            cells = [cell.strip() for cell in cells]
            if not any(cells) or cells == header:
                continue
            if any(cells[len(header) :]):
                raise InputError(
                    f"{where}, row {number}: a cell has no heading. "
                    f'Put quotes around any cell that holds "{separator}".'
                )
            if (kept := kept + 1) > MOST_ROWS_KEPT:
                raise InputError(f"{where}: over {MOST_ROWS_KEPT:,} rows are needed. Choose with --route.")
            yield Record(f"{where}, row {number}", dict(zip(header, cells, strict=False)))
    except csv.Error as error:
        raise InputError(f"{where}, row {number}: this is not CSV ({error}). Check its quotes.") from None
    for alike in sorted(unseen.keys() & lookalikes.keys())[:1]:
        log.warning(
            "%s: it has no %s %s, only %s. If a spreadsheet took the ids for numbers, restore them.",
            *(where, required[0], checks.shown(unseen[alike]), checks.shown(lookalikes[alike])),
        )


def _as_number(id: str) -> str:
    return id.removesuffix(".0").lstrip("0")


def _header(where: str, lines: Iterator[str], required: Sequence[str]) -> tuple[int, str, list[str]]:
    missing = list(required)
    for number, line in enumerate(islice(lines, HEADER_WITHIN_ROWS), start=1):
        for separator in SEPARATORS:
            header = [cell.strip(' "\t\r\xa0').casefold().replace(" ", "_") for cell in line.split(separator)]
            missing = min(missing, [name for name in required if name not in header], key=len)
            if not missing:
                return number, separator, header
    raise InputError(f"{where}: the header lacks {', '.join(missing)}. GTFS requires that.")


def open_feed(path: Path, encoding: str | None = None) -> Feed:
    files = _in_folder(path) if path.is_dir() else _zipped(path)
    folders = [
        name.parent
        for name in files
        if name.name.casefold() == "stop_times.txt" and len(name.parent.parts) <= DEEPEST_FOLDER
    ]
    if not folders:
        raise InputError(
            f"{path}: there is no stop_times.txt, so this is not a GTFS feed. If it holds another zip, or "
            f"folders over {DEEPEST_FOLDER} deep, unpack it first."
        )
    if len(folders) > 1:
        raise InputError(f"{path}: this holds {len(folders)} feeds. Give the folder of one, unpacked.")
    tables = {name.name.casefold(): chunks for name, chunks in files.items() if name.parent == folders[0]}
    return Feed(path, encoding, tables)


def _zipped(path: Path) -> dict[PurePosixPath, Chunks]:
    data = read_bytes(path, largest=LARGEST_ZIP_BYTES)
    if not is_zip(data):
        raise InputError(f"{path}: this is not a zip file. Give the feed's zip, or the folder of its files.")
    archive = Archive(
        path, data, min(LARGEST_UNPACKED_BYTES, max(LARGEST_FILE, TIGHTEST_PACKING * len(data)))
    )
    return {PurePosixPath(name): partial(archive.chunks, name) for name in archive.names}


def _in_folder(folder: Path) -> dict[PurePosixPath, Chunks]:
    """Find a feed's files in the folder, or else one level down."""
    for pattern in ("*.[tT][xX][tT]", "*/*.[tT][xX][tT]"):
        paths = [path for path in folder.glob(pattern) if path.is_file()]
        if any(path.name.casefold() == "stop_times.txt" for path in paths):
            break
    if sum(path.stat().st_size for path in paths) > LARGEST_UNPACKED_BYTES:
        raise InputError(
            f"{folder}: the feed is over the limit of {LARGEST_UNPACKED_BYTES >> 30} GB. Cut it down."
        )
    return {PurePosixPath(path.relative_to(folder).as_posix()): partial(_chunks, path) for path in paths}


def _chunks(path: Path) -> Iterator[bytes]:
    try:
        with path.open("rb") as file:
            yield from iter(partial(file.read, CHUNK), b"")
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
