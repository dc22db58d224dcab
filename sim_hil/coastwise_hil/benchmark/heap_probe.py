"""Run by MicroPython: a whole unit, with its log and screen, reads a capture and then serves a depot.

It reports its heap after every so many answers, and after each turn of the depot's.
"""

import gc
import select
import sys

import micropython

from coastwise_unit.compat import TYPE_CHECKING
from coastwise_unit.ports.loop import Loop
from coastwise_unit.screen.screen import Screen
from coastwise_unit.store import Store

if TYPE_CHECKING:
    from coastwise_unit.unit import Unit

_TURN_MS = 20
_BYTES_A_TURN = 230  # at 115200 baud


class ServicePort:
    def __init__(self, descriptor: int) -> None:
        self._file, self.arrivals = open(descriptor, "r+b"), select.poll()  # noqa: SIM115
        self.arrivals.register(self._file, select.POLLIN)

    def read(self) -> bytes | None:
        data = self._file.read(_BYTES_A_TURN) if self.arrivals.poll(0) else None
        if data == b"":
            sys.exit()
        return data

    def write(self, data: bytes) -> int:
        return self._file.write(data) or 0


class Probe(Loop):
    first_steps = 0
    largest_table = 256 * 1024

    def __init__(self, port: ServicePort, answers_a_sample: int) -> None:
        self._ticks = self._answers = 0
        super().__init__(Store("."), len, [port])
        self._port, self._answers_a_sample = port, answers_a_sample
        self._capture = open("capture", "rb")  # noqa: SIM115
        self._screen = Screen(lambda *patch: None, self.store, "en")

    def play(self, free_at_first: int) -> None:
        """Start with no table, fill the heap until `free_at_first` is left, and then run the unit."""
        __import__("coastwise_unit.unit")  # before the log and the table, as on a Pico
        self.uses_slots = False
        self.start()
        gc.threshold(-1)  # type: ignore[attr-defined]
        gc.collect()
        self.ballast = bytearray(max(gc.mem_free() - free_at_first, 0))  # type: ignore[attr-defined]
        self.forget_unit()
        gc.collect()
        self.uses_slots = True
        self.start()
        while self.unit and self.unit.advice.reason != "no input":
            self.turn(0)
        self._port.write(b"\n")
        while True:
            if not self.listener.is_busy:
                self._port.arrivals.poll()
            self.listener.is_busy = True
            self.turn(0)
            _report("depot")

    def ticks(self) -> int:
        return self._ticks

    def read(self, nap_ms: int) -> bytes:
        self._ticks += _TURN_MS
        return self._capture.read(_BYTES_A_TURN)

    def firmware(self) -> str:
        return "probe"

    def on_new_unit(self, unit: "Unit") -> None:
        self._screen.attach(unit)

    def after_turn(self, elapsed_ms: int, has_answered: bool) -> int:
        if has_answered and self.unit:
            self._answers += 1
            gc.collect()  # as a Pico does at this rate of fixes
            if self._answers % self._answers_a_sample == 0:
                _report(self.unit.advice.mode)
        while self._screen.draw():
            pass
        return 0


def _report(doing: str) -> None:
    gc.collect()
    print("doing:", doing)
    micropython.mem_info()


def main(descriptor: int, answers_a_sample: int, free_at_first: int) -> None:
    Probe(ServicePort(descriptor), answers_a_sample).play(free_at_first)
