"""Glyphs, which stay in flash. host_tools/scripts/make_fonts.py makes the file, and describes it."""

import struct

from coastwise_unit.compat import const
from coastwise_unit.resources import open_resource

SMALL, TEXT, WORD, FIGURES = 0, 1, 2, 3  # WORD has only capitals, and FIGURES only digits and shapes
SLOTS = const(480)
ENTRY = "<HbbBB"  # half the bitmap's offset; its left and top, from the pen on the baseline; width, height

# A character's slot is its code, up to the end of Latin Extended-A. Cyrillic follows. The slots of the
# control codes hold our own signs, which are written as private characters, and these:
EXTRAS = "–—‘’“”„…№ȘșȚțҐґӘәҒғҚқҢңӨөҰұҮүҺһ"
SIGNS = const(0xE000)
_SPACE = const(32)
_UNKNOWN = const(63)
_FIGURE_SLOTS = const(59)  # FIGURES has nothing after the colon
_ENTRY_BYTES = const(6)


def slots(text: str) -> list[int]:
    found = []
    for character in text:
        code = ord(character)
        if code < 0x180:
            found.append(_SPACE if code < 32 or 0x7F <= code < 0xA0 else code)
        elif 0x400 <= code < 0x460:
            found.append(code - 0x280)
        elif SIGNS <= code < SIGNS + 32:
            found.append(code - SIGNS)
        elif not 0x300 <= code < 0x370:  # a loose accent is left off
            found.append(0x80 + EXTRAS.find(character) if character in EXTRAS else _UNKNOWN)
    return found


class Fonts:
    def __init__(self) -> None:
        self.file = open_resource("screen/fonts.bin")
        self.advances = [self.file.read(count) for count in (SLOTS, SLOTS, SLOTS, _FIGURE_SLOTS)]
        self._bitmap = bytearray()  # it grows to the most that a strip has shown of a glyph

    def width(self, face: int, text: list[int]) -> int:
        advances = self.advances[face]
        return sum([advances[slot] for slot in text])

    def entry(self, face: int, slot: int) -> tuple[int, ...]:
        self.file.seek((FIGURES + 1) * SLOTS + (face * SLOTS + slot) * _ENTRY_BYTES)
        return struct.unpack(ENTRY, self.file.read(_ENTRY_BYTES))

    def rows(self, bitmap: int, width: int, first: int, count: int) -> bytearray:
        """Part of a bitmap, at the start of a buffer that the next call overwrites."""
        row_bytes = (width + 3) >> 2
        if len(self._bitmap) < count * row_bytes:
            self._bitmap = bytearray(count * row_bytes)
        self.file.seek(2 * bitmap + first * row_bytes)
        self.file.readinto(memoryview(self._bitmap)[: count * row_bytes])
        return self._bitmap
