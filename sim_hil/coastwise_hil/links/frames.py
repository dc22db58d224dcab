"""The screen as PNG files, at each change of advice."""

import io
import re
from pathlib import Path

from PIL.Image import Image

from coastwise.errors import InputError
from coastwise.parsing.output import make_folder, write_outputs
from coastwise_hil.links.link import Link
from coastwise_hil.trip.answer import Answer
from coastwise_unit.advice import POWER
from coastwise_unit.nmea import elapsed, time_of_day
from coastwise_unit.screen import FIELD

_CRAWL_MPS = 3
_FRAME_NAME = re.compile(r"\d{4,}-\d{6}-(wait|power|hold|coast|brake|none)(-\d+)?\.png")


class FrameSaver:
    """Saves the screen of a link's unit in `folder`, in place of the frames of an earlier run."""

    def __init__(self, link: Link, folder: Path) -> None:
        if not link.has_screen:
            raise InputError(
                "--frames: a board's screen cannot be seen over its serial line. "
                "Use --runtime pico, which shows what the same firmware sends to its panel."
            )
        make_folder(folder, "--frames")
        self._link, self._folder = link, folder
        self.saved = 0
        self._before, self._field = Answer(), b""
        link.observers.append(self._save_if_changed)

    def _save_if_changed(self, answer: Answer) -> None:
        before, self._before = self._before, answer
        is_new = not self.saved or (answer.mode, answer.target_kmh) != (before.mode, before.target_kmh)
        # POWER is shown as "due" at a standstill, so the screen can change while the advice does not.
        may_have_changed = answer.mode == POWER and _is_crawling(before, answer)
        if (is_new or may_have_changed) and (picture := self._link.frame()):
            field = picture.crop(FIELD).tobytes()
            if is_new or field != self._field:
                self._field = field
                self._save(picture, answer)

    def _save(self, picture: Image, answer: Answer) -> None:
        self.saved += 1
        speed = "" if answer.target_kmh is None else f"-{answer.target_kmh:.0f}"
        path = self._folder / f"{self.saved:04}-{answer.time_field[:6]}-{answer.mode.lower()}{speed}.png"
        content = io.BytesIO()
        picture.save(content, "PNG")
        write_outputs({path: content.getvalue()})
        if self.saved == 1:
            for stale in set(self._folder.iterdir()) - {path}:
                if _FRAME_NAME.fullmatch(stale.name):
                    stale.unlink()


def _is_crawling(before: Answer, after: Answer) -> bool:
    times = [time_of_day(answer.time_field.encode()) or 0 for answer in (before, after)]
    return abs((after.position or 0) - (before.position or 0)) <= _CRAWL_MPS * elapsed(*times) / 1000
