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


class FrameSaver(Link):
    """Another link, watched. The frames of an earlier run in `folder` give way to this one's."""

    has_screen = True

    def __init__(self, link: Link, folder: Path) -> None:
        super().__init__()
        self._link, self._folder, self.runtime = link, folder, link.runtime
        self.saved = 0
        self._before, self._field = Answer(), b""
        try:
            if not link.has_screen:
                raise InputError(
                    "--frames: a board's screen cannot be seen over its serial line. "
                    "Use --runtime pico, which shows what the same firmware sends to its panel."
                )
            make_folder(folder, "--frames")
        except InputError:
            link.close()
            raise

    def exchange(self, sentences: bytes, time_field: str) -> Answer:
        answer = self._link.exchange(sentences, time_field)
        before, self._before = self._before, answer
        is_new = not self.saved or (answer.mode, answer.target_kmh) != (before.mode, before.target_kmh)
        # POWER is shown as "due" at a standstill, so the screen can change while the advice does not.
        is_in_question = answer.mode == POWER and _is_crawling(before, answer)
        if (is_new or is_in_question) and (picture := self.frame()):
            field = picture.crop(FIELD).tobytes()
            if is_new or field != self._field:
                self._field = field
                self._save(picture, answer)
        return answer

    def _save(self, picture: Image, answer: Answer) -> None:
        earlier = (
            []
            if self.saved
            else [path for path in self._folder.iterdir() if _FRAME_NAME.fullmatch(path.name)]
        )
        self.saved += 1
        speed = "" if answer.target_kmh is None else f"-{answer.target_kmh:.0f}"
        path = self._folder / f"{self.saved:04}-{answer.time_field[:6]}-{answer.mode.lower()}{speed}.png"
        content = io.BytesIO()
        picture.save(content, "PNG")
        write_outputs({path: content.getvalue()})
        for stale in set(earlier) - {path}:
            stale.unlink()

    def frame(self) -> Image | None:
        picture = self._link.frame()
        self.tones = self._link.tones
        return picture

    def logs(self) -> dict[str, bytes]:
        return self._link.logs()

    def press(self, button: str) -> None:
        self._link.press(button)

    def wait_until_up(self, time_field: str) -> None:
        self._link.wait_until_up(time_field)

    def write(self, data: bytes) -> None:
        self._link.write(data)

    def read(self, timeout: float) -> bytes:
        return self._link.read(timeout)

    def power_cycle(self) -> None:
        self._link.power_cycle()

    def close(self) -> None:
        self._link.close()


def _is_crawling(before: Answer, after: Answer) -> bool:
    times = [time_of_day(answer.time_field.encode()) or 0 for answer in (before, after)]
    return abs((after.position or 0) - (before.position or 0)) <= _CRAWL_MPS * elapsed(*times) / 1000
