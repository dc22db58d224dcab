"""The unit on a Raspberry Pi Pico: running, and starting again after a fault."""

import gc
import os
import select
from time import sleep_ms, ticks_diff, ticks_ms  # type: ignore[attr-defined]

import micropython
from rp2 import Flash

from coastwise_unit import faults, unload
from coastwise_unit.compat import TYPE_CHECKING, const
from coastwise_unit.depot.identity import IDENTITY_FILE
from coastwise_unit.ports import GARBAGE_WHILE_LOADING, pico_resets
from coastwise_unit.ports.loop import NAP_MS, Loop
from coastwise_unit.ports.pico_serial import STALE_MS, PositionPort, UartService, UsbService
from coastwise_unit.resources import FILES, edition
from coastwise_unit.store import TABLE_FILE, Store

if TYPE_CHECKING:
    from typing import Any

    from coastwise_unit.unit import Unit

_PASSING_MS = const(8)  # between reads of what follows a fix. A sentence that matters takes nearly as long
_LONG_PASSING_MS = const(20)  # the same, while the next fix is not due
_SKIP_MS = const(130)  # with input left unread for this long, the unit skips to the newest fix
_BLOCK_COUNT = const(4)  # a block device's `ioctl`
_BLOCK_BYTES = const(4096)


def main() -> None:
    """Returns only for maintenance, which leaves MicroPython's REPL on USB, and no watchdog."""
    micropython.kbd_intr(-1)  # or a Ctrl-C on USB would stop the advice
    store, cause = Store("/"), pico_resets.take_cause()
    config = _start(store, cause)
    if config:
        Board(config, store, cause == pico_resets.HUNG).run()


def _start(store: Store, cause: int) -> "dict[str, Any] | None":
    from coastwise_unit.ports.pico_start import config_to_run

    unload("coastwise_unit.ports", "pico_start", "config")
    unload("coastwise_unit", "screen")  # which the config asks for its languages
    return config_to_run(store, cause)


class Board(Loop):
    first_steps = 0
    has_repl = True

    def __init__(self, config: "dict[str, Any]", store: Store, had_hung: bool) -> None:
        # Each import takes stock MicroPython 20 ms, and after a hang the old advice must go first.
        from coastwise_unit.ports.measures import Measures

        self._config, self._screen_pins, self._had_hung = config, pico_resets.screen_pins(config), had_hung
        self._measures = Measures()
        self._search = None
        if "baud" not in config:
            from coastwise_unit.ports.baud_search import BaudSearch

            self._search = BaudSearch(store)
        baud = self._search.baud if self._search else config["baud"]
        self._position = PositionPort(config, baud, self._measures)
        self._position.send(faults.NO_ADVICE)

        from coastwise_unit.ports.flash_plan import PICO_STORAGE_BYTES, slot_bytes
        from coastwise_unit.ports.spare_time import SpareTime

        storage_bytes = Flash().ioctl(_BLOCK_COUNT, 0) * _BLOCK_BYTES  # `statvfs` would visit every file
        self.largest_table, self.is_cramped = slot_bytes(storage_bytes), storage_bytes < PICO_STORAGE_BYTES
        services: list[Any] = [UsbService()] + ([UartService(config)] if "service_baud" in config else [])
        super().__init__(store, self._position.send, services)
        self._arrivals = select.poll()
        for stream in [self._position.uart] + [service.stream for service in services]:
            self._arrivals.register(stream, select.POLLIN)
        self._screen: Any = None
        # Only now, so that a damaged module of the port's leaves a REPL to install by.
        self._watchdog = pico_resets.start_watchdog(config["watchdog_ms"])
        self._spare_time = SpareTime(store.chores, self._measures, self.keep_alive)

    def run(self) -> None:
        try:
            gc.threshold(GARBAGE_WHILE_LOADING)  # type: ignore[attr-defined]
            self.rest(faults.rest_ms(pico_resets.streak()))
            self.keep_alive()
            if self._screen_pins:
                from coastwise_unit.ports.pico_screen import PicoScreen

                self._screen = PicoScreen(self._config, self.store, self._position)
            self._discard_setup()
            # In parts, to feed the watchdog, and here, where the stack has room for nested imports.
            for name in ("advice.trip_state", "advice.pacing", "position.locator", "orders", "unit"):
                self.keep_alive()
                __import__("coastwise_unit." + name)
            self.keep_alive()
            self.advise()
        except BaseException as error:
            self.unit = self._screen = None
            self._blank()
            gc.collect()  # the fault may be that memory ran out
            self.record_fault(faults.describe(error), pico_resets.count_fault())
        finally:
            pico_resets.restart(pico_resets.CRASHED)

    def ticks(self) -> int:
        return ticks_ms()  # type: ignore[no-any-return]

    def read(self, nap_ms: int) -> bytes | None:
        self._watchdog.feed()
        position, napped_at = self._position, self._measures.note_feed()
        is_napping = nap_ms
        if nap_ms and position.is_passing:
            is_early = self._spare_time.has_time(_LONG_PASSING_MS)
            sleep_ms(min(nap_ms, _LONG_PASSING_MS if is_early else _PASSING_MS))
            nap_ms = 0
        was_empty = nap_ms and not position.uart.any()
        for stream, _ in self._arrivals.ipoll(nap_ms):  # type: ignore[attr-defined]
            if stream is not position.uart:
                self.listener.is_busy = True
        if is_napping:
            self._measures.asleep_ms += ticks_diff(ticks_ms(), napped_at)
        if was_empty:
            position.note_fresh()
        data = position.read()
        if position.waited_ms > _SKIP_MS and self.unit:
            self._spare_time.has_skipped = True
            return self.unit.skip_fixes(data, keeps_newest=position.waited_ms <= STALE_MS)
        return data

    def is_behind(self) -> bool:
        return self._position.is_fix_coming()

    def keep_alive(self) -> None:
        self._watchdog.feed()
        self._measures.note_feed()

    def firmware(self) -> str:
        return edition()

    def on_new_unit(self, unit: "Unit") -> None:
        self.keep_alive()
        unit.on_sent, unit.answers_fixes_first = self._hear, True
        if self._screen:
            self._screen.attach(unit)
        if self._had_hung and self.trip_log:
            self.trip_log.note(faults.HUNG)
        self._had_hung = False
        gc.threshold(-1)  # type: ignore[attr-defined]
        self._spare_time.attach(unit, self._screen)
        self._position.note_stale()

    def after_turn(self, elapsed_ms: int, has_answered: bool) -> int:
        screen = self._screen
        if has_answered:
            self.keep_alive()
            self._position.is_passing = True
            if self._spare_time.has_stalled:
                return 0
        nap_ms: int = screen.step(elapsed_ms) if screen else NAP_MS
        if screen and nap_ms:
            self._spare_time.settle()
        return nap_ms

    def on_healthy(self) -> None:
        pico_resets.end_streak()

    def enter_maintenance(self) -> None:
        self._blank()
        if self.trip_log:
            self.trip_log.flush()
        sleep_ms(NAP_MS)  # for the answer to leave
        pico_resets.restart(pico_resets.MAINTENANCE)  # nothing else stops the watchdog

    def admit_installer(self) -> None:
        assert self.store
        if not (self.store.size(IDENTITY_FILE) or self.store.size(TABLE_FILE)):
            self.enter_maintenance()

    def status(self) -> dict[str, object]:
        gc.collect()
        status = super().status()
        free_heap = gc.mem_free()  # type: ignore[attr-defined]
        status["live_heap"], status["free_heap"] = gc.mem_alloc(), free_heap  # type: ignore[attr-defined]
        status["board"], status["kind"] = os.uname().machine, "image" if FILES else "stock"
        status["largest_table_bytes"], status["baud"] = self.largest_table, self._position.baud
        status.update(self._measures.status(free_heap))
        status["faults_in_a_row"] = pico_resets.streak()
        return status

    def _discard_setup(self) -> None:
        """Give back the 2 KB of heap that only wiring the board needed. Any restart is a reset."""
        self._config.clear()
        unload("coastwise_unit.ports", "flash_plan")
        for part in self, self._position, self._measures, self._spare_time, self._screen or self:
            type(part).__init__ = None  # type: ignore[method-assign]

    def _hear(self, unit: "Unit") -> None:
        """An answer, or a reminder that there is no input, has just been sent."""
        position = self._position
        if unit.is_silent:
            position.is_passing = True  # or endless garbage would keep the screen and the depot waiting
            self._measures.asleep_ms = 0
        else:
            self._measures.note_answer(
                position.read_at, position.unread_ms, unit.place.interval, unit.is_standing
            )
        if self._search and self._search.hear(unit):
            position.set_baud(self._search.baud)

    def _blank(self) -> None:
        pico_resets.darken(self._screen_pins)
        self._position.send_last(faults.NO_ADVICE)
