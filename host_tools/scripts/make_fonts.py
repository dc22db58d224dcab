"""Make the screen's fonts from Roboto, and draw its signs.

    pip install fontpkg-roboto==3.15
    python host_tools/scripts/make_fonts.py

fonts.bin has three parts. First, for each face, a byte for each slot: how far that glyph moves the pen.
Then, for each face, an entry for each slot (see fonts.py). Then the bitmaps, at two bits a pixel, in
framebuf's GS2_HMSB.
"""

import math
import struct
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from coastwise_unit.advice import BRAKE, COAST, HOLD, POWER, WAIT
from coastwise_unit.screen import fonts, layout
from coastwise_unit.screen.scene import DUE

ROBOTO = files("fontpkg_roboto")
CREDIT = """fonts.bin holds bitmaps made from the typeface Roboto, version 3.015, under the licence below.
They were made by host_tools/scripts/make_fonts.py, from the PyPI package fontpkg-roboto.

"""
CODES = [*range(0x20, 0x7F), *range(0xA0, 0x180), *range(0x400, 0x460)]
CHARACTERS = [*map(chr, CODES), *fonts.EXTRAS]
OVERSAMPLING = 8

Point = tuple[float, float]


@dataclass(frozen=True)
class Glyph:
    picture: Image.Image
    left: int
    top: int
    advance: int


class Sketch:
    """A square to draw a sign on, from 0 to 100 each way."""

    def __init__(self, size: int) -> None:
        self._size, self._scale = size, size * OVERSAMPLING / 100
        self._picture = Image.new("L", (size * OVERSAMPLING,) * 2)
        self._draw = ImageDraw.Draw(self._picture)

    def stroke(self, points: Sequence[Point], width: float) -> None:
        scaled, radius = [(x * self._scale, y * self._scale) for x, y in points], width * self._scale / 2
        self._draw.line(scaled, fill=255, width=round(2 * radius))
        for x, y in scaled:
            self._draw.ellipse((x - radius, y - radius, x + radius, y + radius), fill=255)

    def fill(self, points: Sequence[Point]) -> None:
        self._draw.polygon([(x * self._scale, y * self._scale) for x, y in points], fill=255)

    def glyph(self, below_baseline: int, advance: int) -> Glyph:
        return Glyph(self._picture.reduce(OVERSAMPLING), 0, below_baseline - self._size, advance)


def shape(mode: str, size: int, below_baseline: int) -> Glyph:
    """Open strokes that differ in outline: no disc, bar or triangle, as signals and signs have."""
    sketch = Sketch(size)
    if mode in (POWER, BRAKE):
        for tip in (14, 52):
            chevron = [(10, tip + 34), (50, tip), (90, tip + 34)]
            sketch.stroke([(x, y if mode == POWER else 100 - y) for x, y in chevron], 19)
    elif mode == HOLD:
        for y in (31, 69):
            sketch.stroke([(10, y), (90, y)], 19)
    elif mode == COAST:
        sketch.stroke([(9 + 0.82 * x, 50 - 17 * math.sin(x * math.tau / 100)) for x in range(101)], 17)
    elif mode == WAIT:
        glass: list[Point] = [(24, 9), (26, 26), (45, 50), (26, 74), (24, 91)]
        for side in (glass, [(100 - x, y) for x, y in glass]):
            sketch.stroke(side, 9)
        for y in (9, 91):
            sketch.stroke([(17, y), (83, y)], 10)
        sketch.fill([(50, 66), (68, 82), (68, 90), (32, 90), (32, 82)])
    elif mode == DUE:
        for hour in range(12):
            across, up = math.sin(hour * math.tau / 12), math.cos(hour * math.tau / 12)
            inner = 42 if hour % 3 else 37
            sketch.stroke([(50 + reach * across, 50 + reach * up) for reach in (inner, 44)], 8)
        sketch.stroke([(50, 25), (50, 50), (67, 60)], 9)
    return sketch.glyph(below_baseline, size)


def arrow(size: int) -> Glyph:
    sketch = Sketch(size)
    sketch.stroke([(8, 55), (88, 55)], 12)
    sketch.stroke([(58, 25), (88, 55), (58, 85)], 12)
    return sketch.glyph(0, size)


def small_signs() -> dict[int, Glyph]:
    dot, muted = Sketch(8), Sketch(20)
    dot.stroke([(50, 50), (50, 50)], 98)
    muted.fill([(2, 36), (22, 36), (48, 12), (48, 88), (22, 64), (2, 64)])
    for start, end in ((36, 64), (64, 36)):
        muted.stroke([(64, start), (92, end)], 10)
    return {
        layout.PIP: Glyph(Image.new("L", (30, 4), 255), 1, -4, 32),
        layout.DOT: dot.glyph(-3, 12),
        layout.MUTED: muted.glyph(3, 20),
        layout.ARROW: arrow(14),
    }


def shapes(size: int, below_baseline: int) -> dict[int, Glyph]:
    return {slot: shape(mode, size, below_baseline) for slot, mode in enumerate(layout.SHAPES)}


def letters(size: int, weight: int, width: int, is_wanted: Callable[[str], bool]) -> dict[int, Glyph]:
    """Roboto's figures are all of one width, so a number does not jiggle as it counts."""
    path = str(ROBOTO / "files" / "Roboto[wdth,wght].ttf")
    font = ImageFont.truetype(path, size, layout_engine=ImageFont.Layout.BASIC)
    font.set_variation_by_axes(
        [weight if axis["name"] == b"Weight" else width for axis in font.get_variation_axes()]
    )
    glyphs = {}
    for character in filter(is_wanted, CHARACTERS):
        picture = Image.new("L", (3 * size, 3 * size))
        ImageDraw.Draw(picture).text((size, 2 * size), character, 255, font, anchor="ls")
        glyphs[fonts.slots(character)[0]] = Glyph(picture, -size, -2 * size, round(font.getlength(character)))
    return glyphs


def faces() -> list[dict[int, Glyph]]:
    return [
        letters(17, 500, 90, bool) | small_signs(),
        letters(24, 560, 87, bool) | shapes(22, 2) | {layout.ARROW: arrow(19)},
        letters(40, 700, 82, lambda character: character.isupper() or character in " '’-.:0123456789"),
        letters(86, 620, 85, lambda character: character in "0123456789:") | shapes(84, 0),
    ]


def packed(glyph: Glyph) -> tuple[bytes, tuple[int, int, int, int]]:
    """Its bitmap, cut down to the ink, and the left, top, width and height of that."""
    levels = glyph.picture.point(lambda value: round(value / 85))
    left, top, right, bottom = levels.getbbox() or (0, 0, 0, 0)
    if left == right:
        return b"", (0, 0, 0, 0)
    pixels = np.pad(np.asarray(levels)[top:bottom, left:right], ((0, 0), (0, (left - right) % 4)))
    bitmap = (pixels.reshape(-1, 4) << [0, 2, 4, 6]).sum(axis=1).astype(np.uint8).tobytes()
    return bitmap, (glyph.left + left, glyph.top + top, right - left, bottom - top)


def font_file() -> bytes:
    made = faces()
    start = len(made) * fonts.SLOTS * (1 + struct.calcsize(fonts.ENTRY))
    advances, entries, bitmaps = bytearray(), bytearray(), bytearray()
    offsets: dict[bytes, int] = {}  # many Cyrillic letters are also Latin ones
    nothing = Glyph(Image.new("L", (1, 1)), 0, 0, 0)
    for glyph in (face.get(slot, nothing) for face in made for slot in range(fonts.SLOTS)):
        bitmap, box = packed(glyph)
        if bitmap not in offsets:
            offsets[bitmap] = start + len(bitmaps)
            bitmaps += bitmap + bytes(len(bitmap) % 2)
        advances.append(glyph.advance)
        entries += struct.pack(fonts.ENTRY, offsets[bitmap] // 2, *box)
    return bytes(advances + entries + bitmaps)


if __name__ == "__main__":
    size = Path(fonts.__file__).with_name("fonts.bin").write_bytes(font_file())
    licence = (ROBOTO / "LICENSE").read_text(encoding="utf-8")
    Path(fonts.__file__).with_name("fonts-licence.txt").write_text(
        CREDIT + licence, encoding="utf-8", newline="\n"
    )
    print(f"fonts.bin: {size:,} bytes")
