"""What the train can do, in one of the table's cases of load and voltage."""

from array import array

from coastwise_unit.compat import const
from coastwise_unit.table import FORCE_POINTS, Table

AS_PLANNED = 1000  # a train's weight is in thousandths of its case's
NO_CAP = 0xFFFF

# A case is six figures, then four forces per kg at even steps of speed.
_FORCES = const(6)
TRACTION = _FORCES
BRAKING = TRACTION + FORCE_POINTS  # the electric brake, or the service brake where there is none
SERVICE = BRAKING + FORCE_POINTS
RESISTANCE = SERVICE + FORCE_POINTS


class Train:
    """The train's forces per kg, which are accelerations. A `slope` is in 0.01 ‰, curves included."""

    def __init__(self, table: Table, case: int) -> None:
        self._table, self.case = table, case
        self._most_force = self._most_power = NO_CAP
        self.weight = AS_PLANNED
        self.headwind = 0  # as the deceleration that it adds
        self._values = array("H", table.record(b"CASE", case))
        figures = self._values[:_FORCES]
        self.load_percent, self.low_voltage, self._gravity, self.briskest, self._hardest, self._step = figures
        self.top_speed = self._step * (FORCE_POINTS - 1)

    def force(self, kind: int, speed: int) -> int:
        point = speed // self._step
        if point >= FORCE_POINTS - 1:
            return self._values[kind + FORCE_POINTS - 1]
        below = self._values[kind + point]
        return below + (self._values[kind + point + 1] - below) * (speed % self._step) // self._step

    def enter(self, segment: int) -> None:
        """Take the caps that a weak supply or hot motors put on traction there."""
        offset = self._table.segment_offset(segment, self.case) + 4 * self._table.rungs
        self._most_force, self._most_power = self._table.unpack("<HH", offset)

    def traction(self, speed: int) -> int:
        return min(self.force(TRACTION, speed), self._most_force, self._most_power * 10_000 // (speed + 1))

    def pull(self, slope: int) -> int:
        return -slope * self._gravity // 10_000

    def coasting(self, speed: int, slope: int) -> int:
        return self.pull(slope) - self.force(RESISTANCE, speed) * AS_PLANNED // self.weight - self.headwind

    def powering(self, speed: int, coasting: int) -> int:
        return min(coasting + self.traction(speed) * AS_PLANNED // self.weight, self.briskest)

    def braking(self, speed: int, coasting: int) -> int:
        return max(coasting - self.force(BRAKING, speed), -self._hardest)

    def stopping(self, speed: int, weight: int = AS_PLANNED) -> int:
        """Return the service brake's deceleration on the level, as a positive number."""
        return max(min(self.force(SERVICE, speed) * AS_PLANNED // weight, self._hardest), 1)
