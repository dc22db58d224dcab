"""How soon after a fix the panel shows the instruction that the unit gave for it."""

import math
import zlib
from collections.abc import Sequence
from functools import cache

from PIL.Image import Image

from coastwise.screen.canvas import Canvas
from coastwise_hil.rig.panel import EmulatedPanel
from coastwise_hil.trip.answer import Answer
from coastwise_unit.advice import NONE, WAIT
from coastwise_unit.screen import FIELD
from coastwise_unit.screen.fonts import Fonts
from coastwise_unit.screen.language import Language
from coastwise_unit.screen.layout import CELLS, DAY, Layout
from coastwise_unit.screen.painter import Cell, Painter
from coastwise_unit.screen.scene import DUE


class PanelLatency:
    """Times the panel's instruction field, by comparing it to the pixel with each answer as rendered."""

    def __init__(self, panel: EmulatedPanel) -> None:
        self._panel = panel
        self._seen: list[tuple[float, int]] = []  # when the field was last drawn on, and its digest then

    def sample(self) -> None:
        if drawn := [patch.time_ms for patch in self._panel.take_patches() if patch.top < FIELD[3]]:
            self._seen.append((drawn[-1], _digest(self._panel.picture())))

    def delays_ms(self, answers: Sequence[tuple[float, Answer]]) -> list[float]:
        """Return the delay from fix to panel of each new instruction, or of one that overtook it.

        The panel is lit only once it is wholly drawn, so this counts from the first instruction seen.
        """
        changes: list[tuple[float, set[int]]] = []
        for arrived_ms, answer in answers:
            fields = _fields(answer)
            if fields and not (changes and fields == changes[-1][1]):
                changes.append((arrived_ms, fields))
        delays, shown_ms = [], math.inf
        for arrived_ms, fields in reversed(changes):
            before = [field for time, field in self._seen if time <= arrived_ms]
            after = [time for time, field in self._seen if time > arrived_ms and field in fields]
            shown_ms = arrived_ms if before and before[-1] in fields else min([shown_ms, *after])
            if any(field in known for field in before for _, known in changes):
                delays.append(shown_ms - arrived_ms)
        return delays


def _fields(answer: Answer) -> set[int]:
    """Return digests of what the field may show. A sentence rounds its countdown, and never says DUE."""
    if answer.mode == NONE:
        return set()
    if answer.mode == WAIT:
        waits = [] if answer.next_in is None else [answer.next_in - 0.05, answer.next_in + 0.05]
        return {_rendered(WAIT, None), *(_rendered(WAIT, math.ceil(wait)) for wait in waits)}
    target = None if answer.target_kmh is None else int(answer.target_kmh)
    return {_rendered(answer.mode, target), _rendered(DUE, None)}


@cache
def _rendered(mode: str, value: int | None) -> int:
    canvas, fonts = Canvas(), Fonts()
    with fonts.file:
        runs = Layout(fonts, Language("en"), None).cells[0](mode, value)
        list(Painter(fonts, canvas.show).update(Cell(*CELLS[0]), runs, DAY))
    return _digest(canvas.picture(100))


def _digest(picture: Image | None) -> int:
    return zlib.crc32(picture.crop(FIELD).tobytes()) if picture else 0
