"""Where trains stand at platforms.

A stop's mark is a point, but a train is at the platform wherever its length covers the mark. The unit
learns how far from the marks this train usually stands, which takes in the antenna's place too, and then
how each platform differs from that.
"""

from array import array

from coastwise_unit.compat import const
from coastwise_unit.position.place import Place
from coastwise_unit.table import MARK_ERROR_CM, Call, Table

_FIRST_STAND_ERROR_CM = const(9000)  # how far wrong the usual place may be before anything is learnt
_FIRST_SURPRISE_CM = const(500)
_TRUSTED_MARK_STANDS = const(2)  # the weight of the line file's mark
_MAX_STANDS_AVERAGED = const(16)
_MAX_DOUBT_CM = const(1500)  # of a stand that teaches anything
_UNSEEN = const(-32768)
_MAX_STOPS = const(100)  # remembered. At those beyond, the train is taken to stand as it does elsewhere
_OUT, _BACK, _BACK_AT_SHARED_MARK, _NO_FRONT = 0, 1, 2, 3  # kinds of stand. The last is added to the others


class Platforms:
    """Learns where the train stands. Positions are those of `Place.front`, along the trip's way."""

    def __init__(self, table: Table, place: Place) -> None:
        self._table, self._place = table, place
        self._direction = 1
        self._means: dict[int, tuple[int, int]] = {}  # by kind: the offset from the marks, and its count
        stops = min(table.count(b"STOP"), _MAX_STOPS)
        # For each stop, out and then back: the last offset there, in metres. All are of one `_source`.
        self._offsets, self._source = array("h", [_UNSEEN] * (2 * stops)), 0
        # The mean miss of the usual place, where the train has stood before and where it has not.
        self._surprises = [0, _FIRST_SURPRISE_CM]
        self._stands: list[list[int]] = []  # the slot and the offset of this trip's first, and of its latest

    def begin_trip(self, direction: int) -> None:
        self._direction, self._stands = direction, []

    def extent(self, call: Call) -> tuple[int, int, int]:
        """Return where a platform begins, where the train usually stands at it, and where it ends."""
        kind = self._kind(call)
        mean, stands = self._mean(kind)
        usual, spread = call.position + self._offset(call, kind), _FIRST_STAND_ERROR_CM // (stands + 1)
        first, last = self.widest_extent(call)
        near, far = min(usual, call.position + mean), max(usual, call.position + mean)
        return max(near - MARK_ERROR_CM - spread, first), usual, min(far + MARK_ERROR_CM + spread, last)

    def widest_extent(self, call: Call) -> tuple[int, int]:
        """Return the first and last positions at which some of the train may be at the mark."""
        first = call.position - self._place.overhang(self._direction)
        return first - MARK_ERROR_CM, call.position + self._table.platform_reach

    def mark(self, call: Call) -> int:
        """Return where to stop, by the line file and the trip's first stand, which no advice led to."""
        kind = self._kind(call)
        offset, count = self._first_guess(kind)
        if self._stands and not count:
            set_out, length = self._stands[0][1], self._table.train_length
            if kind == _BACK_AT_SHARED_MARK:  # it is either at the front of the platform or at the back
                offset = length if 2 * set_out > length else 0
            else:
                offset = (offset + set_out) // 2 if kind == _NO_FRONT else max(0, min(set_out, length))
        return call.position + offset

    def spread(self, call: Call) -> int:
        """Return by how much the train tends to miss the usual place."""
        if self._has_seen(self._slot(call)):
            return self._surprises[0]
        return max(self._surprises[1], self._place.overhang(self._direction) // 4)

    def note_stand(self, call: Call, front: int) -> None:
        """Learn from a stand at a platform. Another at the same one takes its place."""
        if self._place.doubt > _MAX_DOUBT_CM:
            return
        kind, slot, offset = self._kind(call), self._slot(call), front - call.position
        if self._source != kind // _NO_FRONT:
            self._offsets, self._source = array("h", [_UNSEEN] * len(self._offsets)), kind // _NO_FRONT
            self._stands = []
        mean, count = self._mean(kind)
        if self._stands and self._stands[-1][0] == slot:
            moved, self._stands[-1][1] = offset - self._stands[-1][1], offset
            if self._has_seen(slot):
                self._offsets[slot] += (moved + 50) // 100
            self._means[kind] = mean + moved // count, count
            return
        is_new, expected = not self._has_seen(slot), self._offset(call, kind)
        if count:
            self._surprises[is_new] += (abs(offset - expected) - self._surprises[is_new]) // 3
        if slot < len(self._offsets):
            self._offsets[slot] = ((offset if is_new else (offset + expected) // 2) + 50) // 100
        self._means[kind] = mean + (offset - mean) // (count + 1), min(count + 1, _MAX_STANDS_AVERAGED)
        self._stands = self._stands[:1] + [[slot, offset]]

    def _offset(self, call: Call, kind: int) -> int:
        slot, mean = self._slot(call), self._mean(kind)[0]
        if self._source != kind // _NO_FRONT:
            return mean
        if self._has_seen(slot):
            return self._offsets[slot] * 100
        if kind % _NO_FRONT == _BACK_AT_SHARED_MARK and self._has_seen(slot - 1):
            # A platform that lay beyond its mark on the way out lies short of it on the way back.
            return mean - (self._offsets[slot - 1] * 100 - self._mean(kind - _BACK_AT_SHARED_MARK)[0])
        return mean

    def _has_seen(self, slot: int) -> bool:
        return slot < len(self._offsets) and self._offsets[slot] != _UNSEEN

    def _slot(self, call: Call) -> int:
        return 2 * call.stop + (self._direction < 0)

    def _kind(self, call: Call) -> int:
        kind = _NO_FRONT if self._place.overhang(self._direction) else _OUT
        if self._direction > 0:
            return kind
        is_shared = self._table.record(b"STOP", call.stop)[0] == -call.position
        return kind + (_BACK_AT_SHARED_MARK if is_shared else _BACK)

    def _mean(self, kind: int) -> tuple[int, int]:
        return self._means.get(kind) or self._first_guess(kind)

    def _first_guess(self, kind: int) -> tuple[int, int]:
        if kind % _NO_FRONT == _BACK_AT_SHARED_MARK:
            return 0, 0
        return (0, _TRUSTED_MARK_STANDS) if kind < _NO_FRONT else (-self._table.train_length // 2, 0)
