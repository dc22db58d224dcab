"""A unit after months in service: three full table slots, a full folder of logs, and one about to close."""

import random
import struct
from binascii import crc32
from collections.abc import Mapping

from coastwise_hil.rig import flash
from coastwise_unit import log_files
from coastwise_unit.depot.slots import ACTIVE, PENDING, PREVIOUS
from coastwise_unit.table import CHECK, HEADER

SLOT_BYTES = 256 * 1024
# Logs of two blocks are the most files that fill the folder's share of flash.
_LOG_BYTES = 8000
_MOST_LOGS = log_files.CLOSED_BLOCKS // 2
_SPARE_BLOCKS = 4


def aged(files: Mapping[str, bytes], table: bytes) -> dict[str, bytes]:
    """Add `table` in every slot to `files`, and as many logs as the flash then has room for."""
    chance = random.Random(0)
    files = {**files, **dict.fromkeys((ACTIVE, PREVIOUS, PENDING), full_slot(table))}
    files[log_files.OPEN_FILE] = chance.randbytes(log_files.FULL_BYTES - 1)
    for number in range(1, min(_MOST_LOGS, (flash.free_blocks(files) - 2 - _SPARE_BLOCKS) // 2) + 1):
        files[f"{log_files.FOLDER}/{number:08}-{number:08x}{log_files.SUFFIX}"] = chance.randbytes(_LOG_BYTES)
    return files


def full_slot(table: bytes, size: int = SLOT_BYTES) -> bytes:
    return padded(table, random.Random(0).randbytes(size - len(table)))


def padded(table: bytes, padding: bytes) -> bytes:
    """Lengthen a table's file with `padding`, without changing its advice."""
    magic, version, sections, size = struct.unpack_from(HEADER, table)
    header = struct.pack(HEADER, magic, version, sections, size + len(padding))
    content = header + table[len(header) : -struct.calcsize(CHECK)] + padding
    return content + struct.pack(CHECK, crc32(content))
