"""The serial line between the sensors and the unit, with its faults, and the display at its far end."""

import math
import random
from collections.abc import Sequence

from coastwise_hil.links.link import Link
from coastwise_hil.plant.disturbances import CorruptBytes, Disturbance, FlashBlackout, Silence, of_kind
from coastwise_hil.trip.answer import Answer
from coastwise_unit.nmea import frame
from coastwise_unit.position.epochs import Receiver

BLANK_AFTER_S = 3.0
BYTES_A_SECOND = 11_520  # at 115200 baud
FIFO_BYTES = 32  # what a Pico's UART keeps while interrupts are off
# Only these are checked for timing out in a silence. A process would take three real seconds over it.
_BOARD_RUNTIMES = ("pico", "board")
_NO_MOTION = frame("GNVTG,,,,,,,,,N")
_BLANK = Answer()


class Wire:
    """Carries fixes to the unit. `shown` is what the driver sees: the latest answer, until it is 3 s old."""

    def __init__(self, link: Link, seed: int) -> None:
        self._link, self._chance = link, random.Random(f"wire {seed}")
        self._damages_bytes = False
        self._listener = Receiver(lambda fields: None)
        self.shown, self.is_fresh = _BLANK, False
        self._answered_at = self._deaf_until = -math.inf
        self._fifo_room = 0
        self._is_write_due = False
        self._last: tuple[bytes, str] | None = None

    def expect(self, disturbances: Sequence[Disturbance]) -> None:
        """Note whether a trip's disturbances damage bytes, so that not every fix will be answered."""
        self._damages_bytes |= any(isinstance(each, CorruptBytes | FlashBlackout) for each in disturbances)

    def carry(
        self, sentences: bytes, time_field: str, now: float, acting: Sequence[Disturbance], has_stopped: bool
    ) -> None:
        """Send one fix, which ends with `time_field`. `has_stopped` marks the first at a stand."""
        awaited: str | None = time_field
        is_silent = bool(acting and of_kind(Silence, acting))
        if is_silent:
            awaited = None
        elif self._damages_bytes:
            sentences, awaited = self._understood(self._damaged(sentences, now, acting))
        self._is_write_due, self.is_fresh = has_stopped, awaited is not None
        if awaited is not None:
            self.shown, self._answered_at = self._link.exchange(sentences, awaited), now
            self._last = sentences, awaited
            return
        self._last = None
        if not is_silent:
            self._link.write(sentences)
        if self.shown is not _BLANK and now >= self._answered_at + BLANK_AFTER_S - 1e-6:
            self.shown = _BLANK
            if is_silent and self._link.runtime in _BOARD_RUNTIMES:
                self._link.exchange(b"", "")  # the NONE with no time, which the unit must send unasked

    def go_dark(self) -> None:
        """Blank the display, as the unit has lost its power."""
        self.shown, self.is_fresh, self._last = _BLANK, False, None
        self._listener = Receiver(lambda fields: None)

    def repeat(self) -> None:
        """Send the last epoch again, unless it may have been damaged or was not answered."""
        if self._last and not self._damages_bytes:
            self._link.exchange(*self._last)

    def _damaged(self, sentences: bytes, now: float, acting: Sequence[Disturbance]) -> bytes:
        for noise in of_kind(CorruptBytes, acting):
            sentences = corrupted(sentences, noise.share, self._chance)
        if self._is_write_due and (blackouts := of_kind(FlashBlackout, acting)):
            # The worst moment for a write is as a burst begins.
            self._deaf_until, self._fifo_room = now + max(each.lasts for each in blackouts), FIFO_BYTES
        if now >= self._deaf_until:
            return sentences
        unheard = round((self._deaf_until - now) * BYTES_A_SECOND)
        kept = sentences[: min(self._fifo_room, unheard)]
        self._fifo_room -= len(kept)
        return kept + sentences[unheard:]

    def _understood(self, data: bytes) -> tuple[bytes, str | None]:
        """Return the bytes to send, and the time field of the last answer that they will get, if any."""
        times = [epoch.time_field for epoch in self._listener.feed(data) if epoch.is_due]
        if unfinished := [epoch.time_field for epoch in self._listener.flush()]:
            # The unit would wait 0.2 s of real time for a speed that was lost. Say that there is none.
            list(self._listener.feed(_NO_MOTION))
            data, times = data + _NO_MOTION, unfinished
        return data, times[-1].decode() if times else None


def corrupted(data: bytes, share: float, chance: random.Random) -> bytes:
    """Damage each byte with probability `share`: flip a bit, drop it, or add a stray byte."""
    arrived = bytearray()
    for byte in data:
        if chance.random() >= share:
            arrived.append(byte)
        elif (harm := chance.random()) < 0.6:
            arrived.append(byte ^ 1 << chance.randrange(8))
        elif harm < 0.8:
            arrived += bytes([byte, chance.randrange(256)])
    return bytes(arrived)
