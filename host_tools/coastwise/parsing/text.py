"""From a file's bytes to text, or to a workbook's sheets, however it was saved."""

import codecs
import gzip
import io
import logging
import os
import re
import zlib
from dataclasses import dataclass, field
from pathlib import Path

from coastwise.errors import InputError, spelt
from coastwise.parsing import checks
from coastwise.parsing.archive import Archive, is_zip
from coastwise.parsing.code_pages import likely_code_page
from coastwise.parsing.columns import Heading
from coastwise.parsing.workbook import Workbook

LARGEST_FILE = 32 * 2**20
MOST_LINES = 2_000_000
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"
_GZIP = b"\x1f\x8b"
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,80}encoding=["']([\w-]{1,30})""")

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class TextFile:
    """An opened file: its decoded text, or else its workbook."""

    path: Path
    text: str
    workbook: Workbook | None = None
    encoding: str | None = None  # as the user named it, for the files that this one refers to
    headings: list[Heading] = field(default_factory=list)  # of the sheets that have been read from it

    @property
    def is_xml(self) -> bool:
        return bool(re.match(r"\s*<", self.text))

    @property
    def is_yaml(self) -> bool:
        """Whether it has a YAML directive, or a top-level key of the schemas that are read."""
        return bool(re.search(r"(?m)^(%YAML |(schema|schema_version|paths|trains|vehicles):\s)", self.text))

    @property
    def is_json(self) -> bool:
        """Whether it starts as a JSON object, even after a comment that JSON does not allow."""
        return bool(re.match(r"\s*+(/[/*].*+\s*+)?\{", self.text))


def read_start(path: Path, count: int) -> bytes:
    """Up to `count` bytes, so that no file is read whole only to be found too large."""
    try:
        with path.open("rb") as file:
            return file.read(count)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None


def read_bytes(path: Path, largest: int = LARGEST_FILE) -> bytes:
    if os.path.isdir(path):
        raise InputError(f"{path}: this is a folder. Name a file in it.")
    data = read_start(path, largest + 1)
    if len(data) > largest:
        _refuse_a_map(path, data)
        raise InputError(f"{path}: the file is larger than the limit of {largest >> 20} MB. Split it.")
    return data


def read_text(path: Path, encoding: str | None = None) -> TextFile:
    """Open a text file or a workbook. `encoding` names the code page of a file that is not Unicode."""
    return open_file(path, read_bytes(path), encoding)


def open_file(path: Path, data: bytes, encoding: str | None) -> TextFile:
    data = unzipped(path, data)
    if data.startswith(_COMPOUND_FILE):
        raise InputError(
            f"{path}: this is an old .xls workbook, or one with a password. Save it as plain xlsx or CSV."
        )
    _refuse_a_map(path, data)
    if is_zip(data):
        return TextFile(path, "", _workbook(path, data))
    if max(data.count(b"\n"), data.count(b"\r")) > MOST_LINES:
        raise InputError(f"{path}: the file has more than {MOST_LINES} lines. Split it.")
    return decode_text(path, data, encoding)


def decode_text(path: Path, data: bytes, encoding: str | None = None) -> TextFile:
    text = _decode(path, data, encoding).lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        row = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{path}: this is not a text file: row {row} has a zero byte. Check the arguments.")
    if not text.strip():
        raise InputError(f"{path}: the file is empty. docs/reference/lines.md says what it should hold.")
    return TextFile(
        path, text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"), None, encoding
    )


def _refuse_a_map(path: Path, data: bytes) -> None:
    is_packed = data.startswith(b"BZh") and ".osm" in path.suffixes
    if is_packed or data[6:15] == b"OSMHeader" or re.match(rb"[^<]{0,3}(<\?xml[^>]*>\s*)?<osm\s", data[:200]):
        raise InputError(
            f"{path}: this is OpenStreetMap data. Make a line of it with `coastwise import osm`."
        )


def unzipped(path: Path, data: bytes) -> bytes:
    """A gzip file's content, or any other file's own bytes."""
    if not data.startswith(_GZIP):
        return data
    try:
        content = gzip.GzipFile(fileobj=io.BytesIO(data)).read(LARGEST_FILE + 1)
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{path}: this gzip file is damaged or cut short. Fetch it again.") from None
    if len(content) > LARGEST_FILE:
        _refuse_a_map(path, content)
        raise InputError(
            f"{path}: unpacked, it is larger than the limit of {LARGEST_FILE >> 20} MB. Split it."
        )
    return content


def _workbook(path: Path, data: bytes) -> Workbook:
    archive = Archive(path, data)
    if "content.xml" in archive.names:
        raise InputError(f"{path}: this is an OpenDocument (.ods) file. Save it as xlsx or CSV.")
    if "doc.kml" in archive.names:
        raise InputError(f"{path}: this is zipped KML, which is not read. Convert it to GeoJSON or GPX.")
    if "_rels/.rels" not in archive.names:
        raise InputError(
            f"{path}: this is a zip archive, not a workbook. Unpack it, or if it is a GTFS feed, "
            "use `coastwise import gtfs`."
        )
    return Workbook(archive)


def _decode(path: Path, data: bytes, code_page: str | None) -> str:
    unicode = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None) or _unmarked(
        data
    )
    try:
        return data.decode(unicode)
    except UnicodeDecodeError as error:
        start, row = error.start, data.count(b"\n", 0, error.start) + 1
    if b"\0" in data:
        raise InputError(f"{path}: this is not a text file, or it is cut short. Check the arguments' order.")
    declared = _DECLARED.match(data)
    if named := code_page or (declared and declared[1].decode()):
        try:
            return data.decode(named)
        except LookupError:
            where = spelt("encoding") if code_page else path
            raise InputError(f'{where}: "{named}" is not an encoding. Try cp1250 or cp1252.') from None
        except UnicodeError:
            raise InputError(
                f"{path}, row {row}: this is not {named}. Try another {spelt('encoding')}."
            ) from None
    lossy = data.decode("utf-8", "replace")
    if len(re.findall("[\x80-\ufffc]", lossy[: 2**20])) > lossy.count("\ufffd"):
        raise InputError(f"{path}, row {row}: a letter here is not UTF-8, as the others are. Type it again.")
    if not (likely := likely_code_page(data)):
        readings = " and ".join(f"{_sample(data, start, page)} in {page}" for page in ("cp1250", "cp1252"))
        raise InputError(
            f"{path}, row {row}: the file is not UTF-8, and its code page is in doubt: it reads {readings}. "
            f"Add {spelt('encoding')} cp1250 (Central European), cp1251 (Cyrillic) or cp1252 (Western), "
            "or save it as UTF-8."
        )
    log.warning(
        f"%s: read as %s, which gives %s. If that is wrong, add {spelt('encoding')}.",
        *(path, likely, _sample(data, start, likely)),
    )
    return data.decode(likely)


def _sample(data: bytes, start: int, code_page: str) -> str:
    """The first word from `start` on that shows the code page."""
    words = re.findall(rb"[A-Za-z\x80-\xff]+", data[max(start - 40, 0) : start + 2**16])
    telling = (word for word in words if word.decode("cp1250", "replace") != word.decode("cp1252", "replace"))
    word = next(telling, None) or next(word for word in words if not word.isascii())
    return checks.shown(word.decode(code_page, "replace"))


def _unmarked(data: bytes) -> str:
    """The encoding of Unicode with no byte-order mark: UTF-16 has a zero byte in every digit."""
    head = data[:512]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"
