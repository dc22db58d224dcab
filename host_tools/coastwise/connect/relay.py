"""The gateway's place in the wiring: between the position source and the unit's one input.

Each direction has a thread that does nothing else, so neither the network nor a long message delays a fix.
"""

import threading
import time
from collections import deque
from collections.abc import Callable
from queue import Empty, SimpleQueue

from coastwise.depot.serial_line import ReopeningLine
from coastwise_unit.nmea import frame

BURST_OVER_S = 0.02  # the unit then has longest until the next fix
LONGEST_WAIT_S = 1.0  # for such a gap. After that, the end of any sentence will do
CUT_OFF_S = 0.3  # a sentence that pauses so long will not be finished
_LOOK_S = 0.01


class Merger:
    """Puts the gateway's sentences between those of a source, which are never kept back or split."""

    def __init__(self) -> None:
        self._waiting: deque[tuple[bytes, float]] = deque(maxlen=8)
        self._last_byte_at, self._is_between = 0.0, True

    def add(self, sentence: bytes, now: float) -> None:
        self._waiting.append((sentence, now))

    def merged(self, data: bytes, now: float) -> bytes:
        """Return what to send now, given what has just come from the source."""
        if data:
            self._last_byte_at, self._is_between = now, data.endswith(b"\n")
        if not self._waiting:
            return data
        quiet, waited = now - self._last_byte_at, now - self._waiting[0][1]
        if quiet >= (BURST_OVER_S if self._is_between else CUT_OFF_S):
            return self._waiting.popleft()[0]
        if waited >= LONGEST_WAIT_S and (end := data.rfind(b"\n") + 1):
            return data[:end] + self._waiting.popleft()[0] + data[end:]
        return data


class Relay:
    """The source also gets all that the unit sends, as it would with no gateway."""

    def __init__(self, unit: ReopeningLine, source: ReopeningLine | None) -> None:
        self._unit, self._source, self._merger = unit, source, Merger()
        self._heard: SimpleQueue[bytes] = SimpleQueue()
        self._is_closed = threading.Event()
        self._threads = [
            threading.Thread(target=self._repeat, args=[carry], daemon=True)
            for carry in (self._to_unit, self._from_unit)
        ]
        for thread in self._threads:
            thread.start()

    def send(self, body: str) -> None:
        self._merger.add(frame(body), time.monotonic())

    def read(self, timeout: float) -> bytes:
        data = bytearray()
        try:
            while True:
                data += self._heard.get(timeout=0 if data else timeout)
        except Empty:
            return bytes(data)

    def close(self) -> None:
        self._is_closed.set()
        for thread in self._threads:
            thread.join()

    def _repeat(self, carry: Callable[[], None]) -> None:
        while not self._is_closed.is_set():
            carry()

    def _to_unit(self) -> None:
        if not self._source:
            time.sleep(_LOOK_S)
        data = self._source.read(_LOOK_S) if self._source else b""
        if data := self._merger.merged(data, time.monotonic()):
            self._unit.write(data)

    def _from_unit(self) -> None:
        if data := self._unit.read(0.2):
            self._heard.put(data)
            if self._source:
                self._source.write(data)
