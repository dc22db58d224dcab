"""Values along the track, read through a small window so that memory does not grow with the line."""

from array import array

from coastwise_unit.compat import const
from coastwise_unit.table import FAR, Table
from coastwise_unit.units import energy_of

_WINDOW_ROWS = const(24)  # enough for the whole of a metro segment's curve


class Profile:
    """Rows of a position and a value. After `seek`, `value` holds from `start` up to `end`."""

    def __init__(self, table: Table, typecode: str = "i", rows: int = _WINDOW_ROWS) -> None:
        self._table = table
        self._row_size = 8 if typecode == "i" else 4
        self._rows = array(typecode, [0] * (2 * rows))
        self.open(0, 0)

    def open(self, offset: int, count: int, origin: int = 0, scale: int = 1) -> None:
        """Open `count` rows at `offset`. A position is `origin` plus `scale` times what is stored."""
        self._offset, self._count, self._origin, self._scale = offset, count, origin, scale
        self._first = self._home = 0
        self._at = 0  # where in the window the present row begins
        self._last = -1  # the window's last row, counted from its first
        self.start = self.end = -FAR
        self.value = self.next_value = 0

    def open_way(self, kind: bytes, direction: int) -> None:
        """Open the present route's limits, b"LIM", or its slopes, b"SLO"."""
        tag = kind + (b"+" if direction > 0 else b"-")
        self.open(self._table.section(tag)[0], self._table.count(tag))

    def seek(self, position: int) -> None:
        """Move to the row that holds `position`. The first and last rows' values hold without end."""
        rows, origin, scale, side = self._rows, self._origin, self._scale, 0
        stored, last = (position - origin) // scale, 2 * self._last
        if last < 0 or not rows[0] <= stored < rows[last]:
            side = -1 if last < 0 else self._misses(stored)
            if side:
                self._move_window(stored, self._home if side < 0 else self._first + self._last)
                last = 2 * self._last
        at = self._at
        while at < last and rows[at + 2] <= stored:
            at += 2
        while at and rows[at] > stored:
            at -= 2
        if side < 0:  # a forecast reads on from the train, and the next one starts there again
            self._home = max(self._first + at // 2 - 1, 0)
        start, value = origin + rows[at] * scale, rows[at + 1]
        self._at, self.value = at, value
        if position < start:
            self.start, self.end, self.next_value = position, start, value
        elif at == last:
            self.start, self.end, self.next_value = start, FAR, value
        else:
            self.start, self.end, self.next_value = start, origin + rows[at + 2] * scale, rows[at + 3]

    def lowest(self, start: int, end: int) -> int:
        if not self.start <= start < self.end:
            self.seek(start)
        lowest = self.value
        while self.end <= end and self.end < FAR:
            self.seek(self.end)
            lowest = min(lowest, self.value)
        return lowest

    def bounds(self, start: int, end: int) -> tuple[int, int]:
        """Return the lowest and the highest value from `start` to `end`."""
        lowest = highest = self.lowest(start, start)
        while self.end <= end and self.end < FAR:
            self.seek(self.end)
            lowest, highest = min(lowest, self.value), max(highest, self.value)
        return lowest, highest

    def _misses(self, stored: int) -> int:
        """-1 if the row wanted is before the window, 1 if it is after, else 0."""
        if stored < self._rows[0] and self._first:
            return -1
        return int(stored >= self._rows[2 * self._last] and self._first + self._last + 1 < self._count)

    def _move_window(self, stored: int, probe: int) -> None:
        """Try the window from the row `probe`, and then bisect."""
        low, high = 0, self._count - 1
        while True:
            self._table.read_into(self._rows, self._offset + probe * self._row_size)
            self._first, self._last, self._at = probe, min(_WINDOW_ROWS, self._count - probe) - 1, 0
            side = self._misses(stored)
            if side < 0:
                high = probe - 1
            elif side > 0:
                low = probe + self._last
            if not side or low > high:
                break
            probe = max(low, (low + high - _WINDOW_ROWS) // 2)


class SpeedCurve(Profile):
    """Knots of speed, between which energy is straight: it is `energy` at `start`, and gains `rise`."""

    def __init__(self, table: Table, rows: int = _WINDOW_ROWS) -> None:
        super().__init__(table, "H", rows)
        self.energy = self.rise = 0

    def seek(self, position: int) -> None:
        Profile.seek(self, position)
        self.energy = energy_of(self.value)
        gain = energy_of(self.next_value) - self.energy
        self.rise = gain * 1000 // (self.end - self.start) if gain else 0

    def at(self, position: int) -> int:
        if not self.start <= position <= self.end:
            self.seek(position)
        return self.energy + self.rise * (position - self.start) // 1000
