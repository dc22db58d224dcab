"""How a Pico spends the time between an answer and the next fix, so that the next answer is not late.

In order: garbage is collected, a new instruction is drawn, a chore takes a step, and the unit thinks.
Whatever does not fit waits for the next gap.
"""

import gc
from time import ticks_add, ticks_diff, ticks_ms  # type: ignore[attr-defined]

from coastwise_unit.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from collections.abc import Callable

    from coastwise_unit.chores import Chores
    from coastwise_unit.ports.measures import Measures
    from coastwise_unit.ports.pico_screen import PicoScreen
    from coastwise_unit.unit import Unit

_FIRST_PERIOD_MS = const(100)  # until two fixes have shown it
_MARGIN_MS = const(18)  # before the next fix: for the last piece of work, and for reading the input
# A unit that has had less than this after so many answers in a row takes a whole period, and skips fixes
# to make up for it. Otherwise it would never plan.
_LEAST_GAP_MS = const(10)
_MOST_STARVED_ANSWERS = const(2)
_SHORT_CHORE_GAP_MS = const(55)  # a step of a chore may take all of this and the margin, and a little more
_UNUSED_GAP_MS = const(3)  # enough to find that there is nothing to draw
_LONG_CHORE_GAP_MS = const(150)  # with this much left, another step fits whatever it erases
_MOST_CHORE_WAITS = const(20)  # answers
# Garbage grows with work: by less than this in the time that a collection takes, however quick the chip.
# If the heap fills, MicroPython collects at a moment of its own choosing.
_GARBAGE_BYTES = const(12_500)
# Between fast fixes at a settled pace, only forecasting varies, and that makes next to none. Each fix then
# counts for this much, which leaves room for a new instruction to be drawn after the last.
_STEADY_GARBAGE_BYTES = const(14_500)
_FAST_PERIOD_MS = const(150)


class SpareTime:
    """A port sets `has_skipped` when it has passed over fixes, whose spacing then misleads."""

    def __init__(self, chores: "Chores", measures: "Measures", keep_alive: "Callable[[], object]") -> None:
        self._chores, self._measures, self._keep_alive = chores, measures, keep_alive
        self._period_ms, self._ends_at = _FIRST_PERIOD_MS, ticks_ms()
        self._starved_answers = self._chore_waits = 0
        self._free_bytes = self._left_bytes = 0  # after a collection, and at least now
        self._collection_ms = self._collected_ms = 0  # the second, if there was one in the last gap
        self.has_skipped = self._is_unsettled = self._is_steady = False
        self.has_stalled = False  # on flash in this gap, so that the next fix may be waiting
        self._screen: PicoScreen | None = None
        chores.pace(keep_alive)

    def attach(self, unit: "Unit", screen: "PicoScreen | None") -> None:
        """After every other listener."""
        self._screen, unit.has_time = screen, self.has_time
        unit.listeners.append(self._begin)
        self._collect()
        self._left_bytes = self._free_bytes = gc.mem_free()  # type: ignore[attr-defined]
        self._is_unsettled = True

    def settle(self) -> None:
        """Drawing the first screen can fill the heap. Collect that now, and not in the first answer."""
        if self._is_unsettled:
            self._collect()

    def has_time(self, for_ms: int = 0) -> bool:
        """Whoever asks is making headway, so this also feeds the watchdog."""
        self._keep_alive()
        return ticks_diff(self._ends_at, ticks_ms()) > for_ms  # type: ignore[no-any-return]

    def _begin(self, unit: "Unit") -> None:
        if unit.is_silent:
            self._chores.finish()
            return
        place, self._is_unsettled = unit.place, False
        if place.interval > 0 and (place.period < self._period_ms or not self.has_skipped):
            self._period_ms = place.period
        self.has_skipped = self.has_stalled = False
        screen, began = self._screen, ticks_ms()
        self._collect_if_due(unit)
        self._ends_at = ticks_add(self._measures.fix_at, self._period_ms - _MARGIN_MS)
        self._starved_answers = 0 if self.has_time(_LEAST_GAP_MS) else self._starved_answers + 1
        if self._starved_answers >= _MOST_STARVED_ANSWERS and not self._collected_ms:
            self._starved_answers, self._ends_at = 0, ticks_add(ticks_ms(), self._period_ms)
        if screen:
            screen.draw_instruction(self.has_time)
        if self._chores.waiting and unit.is_standing:
            self._do_chores(ticks_diff(ticks_ms(), began))

    def _do_chores(self, used_ms: int) -> None:
        """Between fast fixes a step needs a gap to itself, so not the one in which its chore came."""
        is_whole_gap = self._chore_waits and used_ms <= _UNUSED_GAP_MS and self.has_time(_SHORT_CHORE_GAP_MS)
        self._chore_waits += 1
        may_step = is_whole_gap or self._chore_waits > _MOST_CHORE_WAITS
        while self._chores.waiting and (may_step or self.has_time(_LONG_CHORE_GAP_MS)):
            self._chores.step()
            may_step, self._chore_waits, self.has_stalled = False, len(self._chores.waiting), True

    def _collect_if_due(self, unit: "Unit") -> None:
        """Collect unless the heap would last through another fix like the last."""
        busy_ms, state = self._measures.last_busy_ms, unit.trip_state
        work_ms, self._collected_ms = max(busy_ms - self._collected_ms, 0), 0
        self._left_bytes -= self._garbage_of(work_ms)
        is_pacing = state and not state.reason and not state.finder.is_searching()
        self._is_steady = bool(is_pacing and unit.pacer.pace.is_settled and self._period_ms < _FAST_PERIOD_MS)
        if not unit.trip and busy_ms > self._period_ms - _MARGIN_MS:
            work_ms = busy_ms  # the search for a trip makes most garbage, and would fill the whole gap
        if self._left_bytes <= self._garbage_of(work_ms):
            self._collect()

    def _garbage_of(self, work_ms: int) -> int:
        return _STEADY_GARBAGE_BYTES if self._is_steady else work_ms * _GARBAGE_BYTES // self._collection_ms

    def _collect(self) -> None:
        began, self._is_unsettled = ticks_ms(), False
        gc.collect()
        self._collection_ms = self._collected_ms = max(ticks_diff(ticks_ms(), began), 1)
        self._left_bytes = self._free_bytes
        self._measures.note_collection()
