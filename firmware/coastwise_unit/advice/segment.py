"""The segment being driven, and its curves at one price of time."""

from array import array

from coastwise_unit.advice.allocator import STEPS_A_RUNG
from coastwise_unit.advice.limit_curve import LimitCurve
from coastwise_unit.advice.profile import Profile, SpeedCurve
from coastwise_unit.advice.train import Train
from coastwise_unit.compat import TYPE_CHECKING
from coastwise_unit.table import Call, Table

if TYPE_CHECKING:
    from collections.abc import Sequence

    from coastwise_unit.guard import WayLimit

LAST_KNOT = 0xFFFF  # where a curve stores the stop


class Segment:
    """A segment's curves of kinetic energy, read at one position by `look`.

    There the train should power under `lower`, brake over `upper`, and never pass `ceiling`.
    """

    def __init__(self, table: Table, train: Train) -> None:
        self._table = table
        self.times = array("i", [0] * table.rungs)
        # The scale of positions, then the knots of the ceiling and of each rung's lower and upper curve.
        self._sizes = array("H", [0] * (2 + 2 * table.rungs))
        self.slopes = Profile(table)
        self._ceiling, self._limits = SpeedCurve(table), LimitCurve(table, train)
        self._is_widened = False
        # The lower and upper curves of the rung below the price, then those of the rung above.
        self._curves = [SpeedCurve(table) for _ in range(4)]
        self._profiles: list[Profile] = [self.slopes, self._ceiling]
        self._profiles.extend(self._curves)
        self.start = self.end = self._knots = self._part = self._rung = 0
        self.lower = self.upper = self.ceiling = self.uncapped_lower = self.uncapped_upper = 0

    def open(self, origin: Call, destination: Call, direction: int, case: int) -> None:
        table = self._table
        self.start, self.end = origin.position, destination.position
        offset = table.segment_offset(origin.segment, case)
        table.read_into(self.times, offset)
        offset += 4 * table.rungs + 4  # past the times, and the caps on traction
        table.read_into(self._sizes, offset)
        self._knots = offset + 2 * len(self._sizes)
        self._open_curve(self._ceiling, 1)
        self._rung = -1
        self.slopes.open_way(b"SLO", direction)
        self._limits.set_direction(direction)

    def prepare(self, price: int, ahead: int, behind: int, train: Train, live: "Sequence[WayLimit]") -> None:
        """Take the curves at `price`, for a front that may be `ahead` of their positions, or `behind`."""
        self._limits.widen(max(ahead, 0), max(behind, 0), train, live)
        if self._is_widened != (ahead > 0 or behind > 0 or bool(live)):
            self._is_widened = not self._is_widened
            (self._profiles.append if self._is_widened else self._profiles.remove)(self._limits)
        rung = min(price // STEPS_A_RUNG, len(self.times) - 2)
        self._part = price - rung * STEPS_A_RUNG
        if rung != self._rung:
            self._rung = rung
            for index in range(4):
                self._open_curve(self._curves[index], 2 + 2 * rung + index)

    def next_knot(self, position: int, farthest: int) -> int:
        """Return up to where, from `position`, every curve is straight and the slope stays the same."""
        for profile in self._profiles:
            if not profile.start <= position < profile.end:
                profile.seek(position)
            if profile.end < farthest:
                farthest = profile.end
        return farthest

    def look(self, position: int) -> None:
        slow_lower, slow_upper, fast_lower, fast_upper = self._curves
        ceiling = self._ceiling.at(position)
        if self._is_widened:
            ceiling = min(ceiling, self._limits.at(position))
        self.ceiling = ceiling = max(ceiling, 0)
        lower, upper = slow_lower.at(position), slow_upper.at(position)
        lower += (fast_lower.at(position) - lower) * self._part // STEPS_A_RUNG
        upper += (fast_upper.at(position) - upper) * self._part // STEPS_A_RUNG
        # Uncapped, each curve is straight between knots, so a forecast can tell where it crosses one.
        self.uncapped_lower, self.uncapped_upper = lower, upper
        self.upper = upper = upper if upper < ceiling else ceiling
        self.lower = lower if lower < upper else upper

    def _open_curve(self, curve: SpeedCurve, index: int) -> None:
        sizes = self._sizes
        if not sizes[index]:
            index = 1  # a curve with no knots of its own is the ceiling
        offset = self._knots + 4 * sum(sizes[1:index])
        curve.open(offset, sizes[index], self.end - LAST_KNOT * sizes[0], sizes[0])
