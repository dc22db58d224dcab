"""A table's frame: its directory, its sections and its checksum."""

import struct
from binascii import crc32
from collections.abc import Iterable, Sequence

from coastwise_unit import table as layout

Section = tuple[bytes, bytes]  # tag and content
# Firmware that passed over one of these would mislead a driver or spoil a trial, so it must refuse them.
FORMAT_2_TAGS = {b"UNIT", b"ARMS"}


class Pool:
    """A section of pieces, each stored once however often it is used."""

    def __init__(self) -> None:
        self.data = bytearray()
        self._offsets: dict[bytes, int] = {}

    def add(self, piece: bytes) -> int:
        if piece not in self._offsets:
            self._offsets[piece] = len(self.data)
            self.data += piece
        return self._offsets[piece]

    def add_text(self, text: str) -> int:
        return self.add(struct.pack("<H", len(text.encode())) + text.encode())


def packed(tag: bytes, rows: Iterable[Sequence[int]]) -> bytes:
    return b"".join(struct.pack(layout.RECORDS[tag], *row) for row in rows)


def container(sections: Sequence[Section], has_own_metres: bool) -> bytes:
    """Return the table's bytes. Sections with the same content share one copy of it.

    Firmware of format 1 takes all routes to count alike, so a route in metres of its own needs format 2.
    """
    start = struct.calcsize(layout.HEADER) + len(sections) * struct.calcsize(layout.ENTRY)
    body = Pool()
    directory = b"".join(
        struct.pack(layout.ENTRY, tag, start + body.add(content), len(content)) for tag, content in sections
    )
    size = start + len(body.data) + struct.calcsize(layout.CHECK)
    version = 2 if has_own_metres or any(tag in FORMAT_2_TAGS for tag, _ in sections) else 1
    header = struct.pack(layout.HEADER, layout.MAGIC, version, len(sections), size)
    data = header + directory + body.data
    return data + struct.pack(layout.CHECK, crc32(data))
