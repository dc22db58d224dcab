"""The unit on a Pi or a desk computer, under CPython or MicroPython's Unix port."""

import json
import select
import sys
import time

from coastwise_unit import faults
from coastwise_unit.compat import TYPE_CHECKING
from coastwise_unit.ports.loop import NAP_MS, Loop
from coastwise_unit.store import Store

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from coastwise_unit.depot.listener import Port
    from coastwise_unit.unit import Unit

LARGEST_TABLE_BYTES = 16 * 1024 * 1024


class LineLostError(Exception):
    """The serial line has gone. No restart of the unit can mend that."""


class Settings:
    """What the launcher tells the unit. An empty path, or port 0, is none."""

    def __init__(
        self, table: str = "", store: str = "", firmware: str = "", screen_port: int = 0, language: str = "en"
    ) -> None:
        self.table, self.store, self.firmware = table, store, firmware
        self.screen_port, self.language = screen_port, language


class Host(Loop):
    """`read` is as `Loop.read`. It and `write` may raise LineLostError."""

    first_steps = 20_000  # these machines can finish planning before their first answer
    largest_table = LARGEST_TABLE_BYTES

    def __init__(
        self,
        settings: Settings,
        read: "Callable[[int], bytes]",
        write: "Callable[[bytes], object]",
        service: "Port | None" = None,
    ) -> None:
        store = Store(settings.store) if settings.store else None
        super().__init__(store, write, [service] if service else [], settings.table)
        self.uses_slots = bool(service or not settings.table)
        self._read, self._firmware = read, settings.firmware
        self._streak = 0
        self._screen: Any = None
        if settings.screen_port:
            from coastwise_unit.ports.posix_screen import PosixScreen

            self._screen = PosixScreen(settings.screen_port, settings.language, store)

    def run(self) -> None:
        """Advise until the line is lost, with a new unit after each fault."""
        try:
            while True:
                try:
                    self.advise()
                except LineLostError:
                    raise
                except Exception as error:
                    self._recover(faults.describe(error))
        finally:
            self.forget_unit()
            if self.trip_log:
                self.trip_log.flush()

    def ticks(self) -> int:
        if sys.implementation.name == "micropython":
            return int(time.ticks_ms())  # type: ignore[attr-defined]
        return int(time.monotonic() * 1000)

    def read(self, nap_ms: int) -> bytes:
        self.listener.is_busy = True  # here it costs next to nothing to look at every turn
        return self._read(nap_ms)

    def firmware(self) -> str:
        return self._firmware

    def on_new_unit(self, unit: "Unit") -> None:
        slots = self.slots()
        if not slots.table:
            print("There is no advice, because the table %s." % slots.problem, file=sys.stderr)
        if self._screen:
            self._screen.attach(unit)

    def after_turn(self, elapsed_ms: int, has_answered: bool) -> int:
        if self._screen:
            self._screen.step(elapsed_ms)
        return NAP_MS

    def on_healthy(self) -> None:
        self._streak = 0

    def _recover(self, fault: str) -> None:
        self._send(faults.NO_ADVICE)
        if self._screen:
            self._screen.blank()
        print("The unit failed, and starts again:", fault, file=sys.stderr)
        self._streak += 1
        self.forget_unit()
        self.record_fault(fault, self._streak)
        self.rest(faults.rest_ms(self._streak))


class _Descriptor:
    """A port that the launcher has opened, without blocking."""

    def __init__(self, number: int, arrivals: "select.poll") -> None:
        self._file, self._arrivals, self._own = open(number, "r+b"), arrivals, select.poll()
        for poller in (arrivals, self._own):
            poller.register(self._file, select.POLLIN)
        self.is_lost = False

    def read(self) -> bytes:
        events = None if self.is_lost else self._own.poll(0)
        try:
            data = self._file.read(4096) if events else None
        except OSError:
            data = b""
        if data == b"" or (events and not events[0][1] & select.POLLIN):
            self.is_lost = True
            self._arrivals.unregister(self._file)
        return data or b""

    def write(self, data: bytes) -> int:
        try:
            return self._file.write(data) or 0
        except OSError:
            return len(data)  # the next read will find the line lost


def serve_descriptors(settings: str, position_number: int, service_number: int | None) -> None:
    """For MicroPython, which has no pyserial. `settings` is JSON."""
    arrivals = select.poll()
    position = _Descriptor(position_number, arrivals)
    service = None if service_number is None else _Descriptor(service_number, arrivals)

    def read(nap_ms: int) -> bytes:
        arrivals.poll(nap_ms)
        data = position.read()
        if position.is_lost:
            raise LineLostError
        return data

    try:
        Host(Settings(**json.loads(settings)), read, position.write, service).run()
    except LineLostError:
        print("The serial line was lost. Check the cable, and start the unit again.", file=sys.stderr)
        sys.exit(1)
    except KeyboardInterrupt:
        pass
