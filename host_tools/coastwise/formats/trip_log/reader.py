"""The files in which a unit logs its trips. docs/reference/stored-formats.md specifies them."""

import logging
import struct
from binascii import crc32
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from urllib.parse import unquote

from coastwise.errors import InputError
from coastwise.formats.trip_log.records import VERSION, RecordReader
from coastwise.model.trip_log import Log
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


def read_logs(paths: Sequence[Path]) -> list[Log]:
    """Read log files, and the logs at any depth in folders. Copies are read once."""
    files = _without_copies({path: read_bytes(path, LARGEST_LOG_BYTES) for path in _find_logs(paths)})
    logs = []
    for path, data in tracked(sorted(files.items()), "Reading the logs", len(files)):
        found = decode_log(data, str(path))
        if found.damaged_bytes == len(data):
            if path in paths:
                raise InputError(f"{path}: this is not a unit's log, or none of it is whole. Leave it out.")
            log.warning("%s: none of this log is whole, and it is left out.", path)
        elif found.damaged_bytes:
            log.warning("%s: %d bytes are damaged, and are left out.", path, found.damaged_bytes)
        folder = path.resolve().parent
        found.unit = found.unit or unquote((folder.parent if folder.name == FOLDER else folder).name)
        logs.append(found)
    return logs


def _find_logs(paths: Sequence[Path]) -> list[Path]:
    files = []
    for path in paths:
        if not path.is_dir():
            files.append(path)
            continue
        # macOS leaves a "._" twin of every file on a memory stick.
        inside = [
            file
            for file in sorted(path.rglob("*"))
            if (file.suffix.lower() == SUFFIX or file.name == OPEN_FILE)
            and not file.name.startswith("._")
            and file.is_file()
        ]
        if not inside:
            raise InputError(
                f"{path}: there is no {SUFFIX} file in it. Fetch some with `coastwise depot logs`."
            )
        files += inside
    return files


def _without_copies(files: dict[Path, bytes]) -> dict[Path, bytes]:
    """Drop each file whose every frame is in another: a copy, perhaps damaged or cut short."""
    frames = {path: Counter(map(hash, _frames(data))) for path, data in files.items()}
    holders: dict[int, list[Path]] = defaultdict(list)
    kept = {}
    for path in sorted(files, key=lambda path: (-frames[path].total(), len(files[path]))):
        if not any(frames[path] <= frames[other] for other in holders[next(iter(frames[path]), 0)]):
            kept[path] = files[path]
            for frame in frames[path]:
                holders[frame].append(path)
    return kept


def decode_log(data: bytes, source: str) -> Log:
    reader = RecordReader(Log(source, damaged_bytes=len(data)))
    for version, records in _frames(data):
        if version > VERSION:
            raise InputError(f"{source}: its format, {version}, is newer than this Coastwise. Upgrade it.")
        if reader.read_frame(records, version):
            reader.log.damaged_bytes -= _HEAD.size + len(records) + _CHECK.size
    return reader.log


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
