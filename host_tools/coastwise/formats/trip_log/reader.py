"""The files in which a unit logs its trips. docs/reference/stored-formats.md specifies them."""

import logging
import struct
from array import array
from binascii import crc32
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

from coastwise.errors import InputError
from coastwise.formats.trip_log.records import VERSION, RecordReader
from coastwise.model.trip_log import Log, date_of
from coastwise.parallel import tracked
from coastwise.parsing.text import read_bytes
from coastwise_unit.log_files import FOLDER, OPEN_FILE, SUFFIX

MARK = b"\xc7"
LARGEST_LOG_BYTES = 2**20  # a unit closes a file at 16 KB
_HEAD = struct.Struct("<cBH")
_CHECK = struct.Struct("<I")
_LONGEST_FRAME_BYTES = 4096

log = logging.getLogger(__name__)


def is_log(data: bytes) -> bool:
    return any(_frames(data[: 4 * _LONGEST_FRAME_BYTES]))


class _File(NamedTuple):
    """What puts a log file in order, and tells a copy of it."""

    path: Path
    unit: str
    began: float | None  # None if it has samples, and none with a date
    size: int
    frames: "array[int]"  # a hash of each


def read_logs(paths: Sequence[Path]) -> list[Log]:
    return list(stream_logs(paths))


def stream_logs(paths: Sequence[Path]) -> Iterator[Log]:
    """Read log files, and the logs at any depth in folders, one at a time: by unit, and oldest first.

    Copies are read once.
    """
    found = find_files(paths, [SUFFIX], f"{SUFFIX} file in it. Fetch some with `coastwise depot logs`.")
    files = _in_order(
        _without_copies([_file(path) for path in tracked(found, "Sorting the logs", len(found))])
    )
    for file in tracked(files, "Reading the logs", len(files)):
        unit_log = decode_log(read_bytes(file.path, LARGEST_LOG_BYTES), str(file.path))
        if unit_log.damaged_bytes == file.size:
            if file.path in paths:
                raise InputError(
                    f"{file.path}: this is not a unit's log, or none of it is whole. Leave it out."
                )
            log.warning("%s: none of this log is whole, and it is left out.", file.path)
        elif unit_log.damaged_bytes:
            log.warning("%s: %d bytes are damaged, and are left out.", file.path, unit_log.damaged_bytes)
        unit_log.unit = file.unit
        yield unit_log


def _file(path: Path) -> _File:
    data, head, began = read_bytes(path, LARGEST_LOG_BYTES), Log(str(path)), None
    for _ in _decoding(data, head):
        began = began or next(
            (time for each in head.passages[-1:] if date_of(time := each.samples[0].time)), None
        )
        if began and any(head.names):  # a table is named along with the unit
            break
    folder = path.resolve().parent
    unit = head.unit or unquote((folder.parent if folder.name == FOLDER else folder).name)
    return _File(path, unit, began if head.passages else 0, len(data), array("q", map(hash, _frames(data))))


def _in_order(files: Sequence[_File]) -> list[_File]:
    """Sort by unit, and then by date if all its files have one, or else by name."""
    undated = {file.unit for file in files if file.began is None}
    return sorted(
        files, key=lambda file: (file.unit, file.unit in undated or file.began, file.path.name, file.path)
    )


def find_files(paths: Sequence[Path], suffixes: Collection[str], lack: str) -> list[Path]:
    """List the files, and in the folders at any depth the open logs and the files with these suffixes."""
    files = []
    for path in paths:
        inside = [
            file
            for file in sorted(path.rglob("*"))
            if (file.suffix.lower() in suffixes or file.name == OPEN_FILE)
            and not file.name.startswith((".", "~$"))  # as macOS and Excel leave beside a file
            and file.is_file()
        ]
        if path.is_dir() and not inside:
            raise InputError(f"{path}: there is no {lack}")
        files += inside or [path]
    return list(dict.fromkeys(files))


def _without_copies(files: Sequence[_File]) -> list[_File]:
    """Drop each file whose every frame is in another: a copy, perhaps damaged or cut short."""
    holders: dict[int, list[_File]] = {file.frames[0]: [] for file in files if file.frames}
    kept = []
    for file in sorted(files, key=lambda file: (-len(file.frames), file.size)):
        rivals = holders[file.frames[0]] if file.frames else []
        if not any(Counter(file.frames) <= Counter(rival.frames) for rival in rivals):
            kept.append(file)
            for frame in holders.keys() & file.frames:
                holders[frame].append(file)
    return kept


def decode_log(data: bytes, source: str) -> Log:
    unit_log = Log(source)
    unit_log.damaged_bytes = len(data) - sum(_decoding(data, unit_log))
    return unit_log


def _decoding(data: bytes, unit_log: Log) -> Iterator[int]:
    """Add each whole frame to `unit_log` in turn, and yield its size."""
    reader = RecordReader(unit_log)
    for version, records in _frames(data):
        if version > VERSION:
            raise InputError(
                f"{unit_log.source}: its format, {version}, is newer than this Coastwise. Upgrade it."
            )
        if reader.read_frame(records, version):
            yield _HEAD.size + len(records) + _CHECK.size


def _frames(data: bytes) -> Iterator[tuple[int, bytes]]:
    """The version and the records of each frame whose checksum is right, whatever lies between them."""
    start = data.find(MARK)
    while 0 <= start <= len(data) - _HEAD.size:
        _, version, length = _HEAD.unpack_from(data, start)
        end = start + _HEAD.size + length
        if length <= _LONGEST_FRAME_BYTES and data[end : end + _CHECK.size] == _CHECK.pack(
            crc32(data[start:end])
        ):
            yield version, data[start + _HEAD.size : end]
            start = end + _CHECK.size - 1
        start = data.find(MARK, start + 1)
