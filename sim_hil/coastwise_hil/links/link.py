"""The bench's end of the serial line."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator

import numpy as np
from PIL.Image import Image

from coastwise.errors import OperationError
from coastwise.formats.orders import Acknowledgement
from coastwise.screen.canvas import Look
from coastwise_hil.trip.answer import Answer
from coastwise_unit.advice import POWER
from coastwise_unit.nmea import Framer, frame
from coastwise_unit.screen import FIELD
from coastwise_unit.screen.layout import DAY, SHAPES

START_WITHIN_S = 30
ANSWER_WITHIN_S = 20
_POWER_TINT = list(DAY[SHAPES.index(POWER) - len(SHAPES)].to_bytes(3))  # red, green and blue
_PANEL_COLOUR_STEP = 8


class Link(ABC):
    """A running unit. The bench sends an epoch's sentences, and waits for the answer to that epoch."""

    runtime: str
    has_screen = False
    tones = 0  # that the unit had sounded by the latest `frame`
    look = Look()  # of that frame

    def __init__(self) -> None:
        self._framer = Framer((b"CWA", b"CWK"))
        self.acknowledged: Acknowledgement | None = None  # the latest, which may come unasked
        self.observers: list[Callable[[Answer], object]] = []  # each is given the answer of every `exchange`
        self.taps: list[Callable[[bytes], object]] = []  # and each of these all that the unit sends
        self.detour: Callable[[str], str] | None = None  # which takes each order in the unit's place
        self.last_fix = b""

    @abstractmethod
    def write(self, data: bytes) -> None: ...

    @abstractmethod
    def read(self, timeout: float) -> bytes:
        """Return the bytes received, or none after `timeout` seconds."""

    @abstractmethod
    def close(self) -> None: ...

    def power_cycle(self) -> None:
        """Restart the unit, with only its storage kept."""
        raise OperationError(f"The bench cannot cut this unit's power ({self.runtime}). Use another runtime.")

    def frame(self) -> Image | None:
        """Return the unit's screen, or None if it is dark or the bench cannot see it."""
        return None

    def shows_power(self) -> bool:
        """Whether the screen has POWER's chevrons. The sentence says POWER for DUE as well."""
        if not (picture := self.frame()):
            return False
        differences = np.abs(np.asarray(picture.crop(FIELD), int) - _POWER_TINT)
        return bool((differences.max(axis=2) <= _PANEL_COLOUR_STEP).any())

    def logs(self) -> dict[str, bytes]:
        """The files of the unit's trip log, by name."""
        raise OperationError(f"The bench cannot read this unit's logs ({self.runtime}). Use `depot logs`.")

    def press(self, button: str) -> None:
        """Press one of the screen's BUTTONS."""
        raise OperationError(f"The bench cannot press this unit's buttons ({self.runtime}).")

    def wait_until_up(self, time_field: str) -> None:
        """Repeat a void fix until it is answered: what is sent before the unit opens its port is lost."""
        for _ in range(START_WITHIN_S * 10):
            self.write(frame(f"PCWO,{time_field},,"))
            if self._answer(time_field, 0.1):
                return
        raise OperationError(
            f"The unit ({self.runtime}) did not answer in {START_WITHIN_S} s. Check its wiring."
        )

    def exchange(self, sentences: bytes, time_field: str) -> Answer:
        self.write(sentences)
        self.last_fix = sentences
        if not (answer := self._answer(time_field, ANSWER_WITHIN_S)):
            raise OperationError(f"The unit ({self.runtime}) did not answer the fix of {time_field}.")
        for observer in self.observers:
            observer(answer)
        return answer

    def order(self, body: str) -> str:
        """Send an order, and return the result in its acknowledgement."""
        if self.detour:
            return self.detour(body)
        self.write(frame(body))
        for fields in self._sentences(ANSWER_WITHIN_S):
            if fields[0] == b"PCWK" and (acknowledgement := Acknowledgement.parse(fields)).is_for(body):
                return acknowledgement.result
        raise OperationError(f"The unit ({self.runtime}) did not acknowledge ${body}. Upgrade its firmware.")

    def listen(self, timeout: float) -> list[list[bytes]]:
        """Read once, and return the fields of each answer and acknowledgement."""
        data = self.read(timeout)
        for tap in self.taps:
            tap(data)
        sentences = self._framer.feed(data)
        for fields in sentences:
            if fields[0] == b"PCWK":
                self.acknowledged = Acknowledgement.parse(fields)
        return sentences

    def _answer(self, time_field: str, timeout: float) -> Answer | None:
        answers = (fields for fields in self._sentences(timeout) if fields[0] == b"PCWA")
        return next((Answer.parse(fields) for fields in answers if fields[1].decode() == time_field), None)

    def _sentences(self, timeout: float) -> Iterator[list[bytes]]:
        deadline = time.monotonic() + timeout
        while (left := deadline - time.monotonic()) > 0:
            yield from self.listen(left)
