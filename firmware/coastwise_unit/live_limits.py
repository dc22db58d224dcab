"""The limits and the end of advice that orders have set. They outlast a restart, and only ever restrict."""

import json
from binascii import crc32

from coastwise_unit.compat import TYPE_CHECKING, const
from coastwise_unit.store import LIMITS_FILE, Store
from coastwise_unit.table import FAR, NO_ADVICE, Table, Trip

if TYPE_CHECKING:
    from typing import Any

    from coastwise_unit.guard import WayLimit

MOST_LIMITS = 16
LONGEST_ID = 40
OVERFLOW = "FULL"  # the id of a stretch with no advice, over every limit that there was no room for
ENDING = ""  # the id of the end of advice, which no limit can have
ENDINGS = {"ROUTE": "route changed", "STOPS": "stops changed", "DOUBT": "limits in doubt"}
ANY_ROUTE = -1
_HEADING = b"coastwise limits 1 %08X\n"
_HEADING_BYTES = const(28)
_MARGIN_CM = const(10)  # positions reach the unit rounded
_SHIFT_DOUBT_CM = const(1000)  # of the table's shifts between routes
_LONGEST_TRAIN_CM = const(75_000)  # for a table so old that it does not say
# A flood of changes must not wear the flash out: it gets so many writes, and then one in each interval.
_MOST_WRITES = const(100)
_WRITE_INTERVAL_MS = const(10_000)


class LiveLimits:
    """`by_id` has each limit's ends in the line's own cm, 0.01 km/h, the minute of its end, and its route.

    The ENDING has its position or None, the trip's name, its reason, and the minute of its end.
    Minutes count from 2000. One that has lapsed stays until the next change, in case the date was wrong.
    """

    def __init__(self, store: Store | None) -> None:
        self._store, self._credit = store, _MOST_WRITES * _WRITE_INTERVAL_MS
        self.by_id: dict[str, list[Any]] = {}
        self._is_saved, self._is_changed = bool(store), False  # the second, since the last `save`
        if store and store.size(LIMITS_FILE):
            record = store.load(LIMITS_FILE) or b""
            content = record[_HEADING_BYTES:]
            if record.startswith(_HEADING % crc32(content)):
                self.by_id = json.loads(content)
            else:
                self.by_id[OVERFLOW] = [-FAR, FAR, NO_ADVICE, FAR, ANY_ROUTE]  # they could be anywhere

    def set(self, name: str, limit: "list[Any] | None", minute: int) -> bool:
        """Set a limit, or with None withdraw it. True if that changes anything."""
        before = {known: each for known, each in self.by_id.items() if minute < each[3]}
        after = before.copy()
        after.pop(name, None)
        if limit and minute < limit[3]:
            if name != ENDING and len(after) - (OVERFLOW in after) - (ENDING in after) >= MOST_LIMITS:
                name, (start, end, _, until, _) = OVERFLOW, after.get(OVERFLOW, limit)
                limit = [min(start, limit[0]), max(end, limit[1]), NO_ADVICE, max(until, limit[3]), ANY_ROUTE]
            after[name] = limit
        if after == before:
            return False
        self.by_id, self._is_saved, self._is_changed = after, False, True
        return True

    def save(self) -> bool:
        """Store any change. True if a restart would keep every limit."""
        if self._is_changed:
            self._is_changed = False
            self._write()
        return self._is_saved

    def pass_time(self, elapsed_ms: int) -> None:
        self._credit = min(self._credit + elapsed_ms, _MOST_WRITES * _WRITE_INTERVAL_MS)
        if not self._is_saved and self._credit >= 2 * _WRITE_INTERVAL_MS:
            self._write()

    def on_way(self, table: Table, trip: Trip, minute: int) -> "list[WayLimit]":
        """List those in force as they bind the front of a train, on the table's open route."""
        found, length = [], table.optional(b"TRAN", 0)
        tail = _MARGIN_CM + (_LONGEST_TRAIN_CM if length is None else length)
        for name, limit in self.by_id.items():
            if minute >= limit[3]:
                continue
            if name == ENDING:
                if limit[1] == trip.name().decode():
                    start = -FAR if limit[0] is None else limit[0] * table.sense * trip.direction
                    found.append((start, FAR, NO_ADVICE, ENDINGS[limit[2]]))
                continue
            start, end, hundredths, _, route = limit
            if table.is_mph:  # whole mph, rounded down as the table's own are
                hundredths = (hundredths + 1) * 625 // 100_584 * 100_584 // 625
            reason = "limits in doubt" if name == OVERFLOW else "no-advice zone"
            for ends in _on_open_route(table, start * table.sense, end * table.sense, route):
                near, far = sorted([at * trip.direction for at in ends])
                found.append((near - _MARGIN_CM, far + tail, hundredths // 100, reason))
        return found

    def _write(self) -> None:
        """The last write that the credit pays for leaves a record that vouches for nothing."""
        if self._store and self._credit >= _WRITE_INTERVAL_MS:
            self._credit -= _WRITE_INTERVAL_MS
            is_whole, content = self._credit >= _WRITE_INTERVAL_MS, json.dumps(self.by_id).encode()
            record = _HEADING % crc32(content) + content * is_whole
            self._is_saved = self._store.save(LIMITS_FILE, record) and is_whole


def _on_open_route(table: Table, one_end: int, other_end: int, route: int) -> list[tuple[int, int]]:
    """List the ends of each stretch of the open route that may be that stretch of `route`."""
    found = []
    if not 0 <= route < table.count(b"ROUT"):
        route = ANY_ROUTE  # it may have been an earlier table's
    has_own_metres = route != ANY_ROUTE and table.record(b"ROUT", route)[0] == -FAR
    if route in (ANY_ROUTE, table.branch) or not (has_own_metres or table.own_start == -FAR):
        found.append((one_end, other_end))
    for index in range(table.count(b"SAME")):
        start, end, shift, sign, other = table.record(b"SAME", index)
        low, high = sorted([(one_end - shift) * sign, (other_end - shift) * sign])
        low, high = max(low - _SHIFT_DOUBT_CM, start), min(high + _SHIFT_DOUBT_CM, end)
        if route in (ANY_ROUTE, other) and low <= high:
            found.append((low, high))
    return found
