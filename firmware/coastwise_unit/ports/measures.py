"""A Pico's measures of itself since it started. Taking them allocates nothing."""

import gc
from time import ticks_add, ticks_diff, ticks_ms, time  # type: ignore[attr-defined]

from coastwise_unit.compat import const

_LONGEST_INTERVAL_MS = const(3000)  # after more than this, the input has been silent
_LONGEST_TOTAL_MS = const(1 << 29)  # a small integer ends at twice this
_COLLECTIONS_A_SAMPLE = const(15)  # counting the free heap takes 8 ms


class Measures:
    """The port adds its naps to `asleep_ms`. Each list holds a figure on the move, and then at a stand."""

    def __init__(self) -> None:
        self.asleep_ms = self._longest_unfed_ms = self._collections = 0
        self.last_busy_ms = 0  # between the last two answers
        self._started_s = int(time())
        self._fed_at = ticks_ms()
        self.fix_at = self._answered_at = ticks_add(self._fed_at, -_LONGEST_INTERVAL_MS)
        self._worst_ms, self._total_ms, self._busy_ms = [0, 0], [0, 0], [0, 0]
        self._least_free = 1 << 29

    def note_feed(self) -> int:
        """The watchdog has been fed. Returns the ticks."""
        now: int = ticks_ms()
        gap_ms, self._fed_at = ticks_diff(now, self._fed_at), now
        if gap_ms > self._longest_unfed_ms:
            self._longest_unfed_ms = gap_ms
        return now

    def note_answer(self, read_at: int, unread_ms: int, interval_ms: int, is_standing: bool) -> None:
        """The fix came in the `unread_ms` before `read_at`, and as near as that allows to when it was due."""
        now = ticks_ms()
        span_ms, waited_ms = ticks_diff(now, self._answered_at), 0
        if 0 <= span_ms < _LONGEST_INTERVAL_MS:
            waited_ms = max(0, min(ticks_diff(read_at, self.fix_at) - interval_ms, unread_ms))
            self.last_busy_ms = span_ms - self.asleep_ms
            self._busy_ms[is_standing] += self.last_busy_ms
            self._total_ms[is_standing] += span_ms
            if self._total_ms[is_standing] > _LONGEST_TOTAL_MS:
                self._total_ms[is_standing] >>= 1
                self._busy_ms[is_standing] >>= 1
        self.fix_at, self._answered_at, self.asleep_ms = ticks_add(read_at, -waited_ms), now, 0
        answer_ms = ticks_diff(now, self.fix_at) + 1  # rounded up
        if answer_ms > self._worst_ms[is_standing]:
            self._worst_ms[is_standing] = answer_ms

    def note_collection(self) -> None:
        self._collections = (self._collections + 1) % _COLLECTIONS_A_SAMPLE
        if self._collections == 1:
            self._least_free = min(self._least_free, gc.mem_free())  # type: ignore[attr-defined]

    def status(self, free_heap: int) -> dict[str, object]:
        self._least_free = min(self._least_free, free_heap)
        at = 0 if self._total_ms[0] else 1
        total_ms = self._total_ms[at]
        return {
            "measured_for_s": int(time()) - self._started_s,
            "worst_answer_ms": max(self._worst_ms) or None,
            "worst_moving_answer_ms": self._worst_ms[0] or None,
            "busy_percent": (100 * self._busy_ms[at] + total_ms // 2) // total_ms if total_ms else None,
            "least_free_heap_bytes": self._least_free,
            "longest_unfed_ms": self._longest_unfed_ms,
        }
