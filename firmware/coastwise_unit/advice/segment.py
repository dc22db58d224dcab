"""The segment being driven, and its curves at one price of time."""

from array import array

from coastwise_unit.advice.allocator import STEPS_A_RUNG
from coastwise_unit.advice.limit_curve import LimitCurve
from coastwise_unit.advice.profile import Profile, SpeedCurve
from coastwise_unit.advice.train import Train
from coastwise_unit.compat import TYPE_CHECKING, const
from coastwise_unit.table import Call, Table
from coastwise_unit.units import energy_of

if TYPE_CHECKING:
    from collections.abc import Sequence

    from coastwise_unit.guard import WayLimit

LAST_KNOT = 0xFFFF  # where a curve stores the stop
_LEAST_BRAKING_CM_S = const(110)
_SHORTEST_STEP_CM = const(100)


class Segment:
    """A segment's curves of kinetic energy, read at one position by `look`.

    There the train should power under `lower`, brake over `upper`, and never pass `ceiling`.
    A negative price is slower than any rung. It caps the slowest rung's lower curve at so many cm/s under the
    top speed, so the train coasts more. Once that cap is the least speed it caps the upper, and so brakes.
    """

    def __init__(self, table: Table, train: Train) -> None:
        self._table = table
        self.times = array("i", [0] * table.rungs)
        # The scale of positions, then the knots of the ceiling and of each rung's lower and upper curve.
        self._sizes = array("H", [0] * (2 + 2 * table.rungs))
        self.slopes = Profile(table)
        self._ceiling, self._limits = SpeedCurve(table), LimitCurve(table, train)
        self._is_widened = False
        self._top_speed, self._least_speed = train.top_speed, table.least_speed
        # Where a coast up to a live limit begins and ends, the energy at its end, and how fast that falls.
        self.coasts: list[tuple[int, int, int, int]] = []
        self._caps: tuple[int, ...] = ()  # on the lower and the upper curve, at a negative price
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

    def prepare(self, ahead: int, behind: int, train: Train, live: "Sequence[WayLimit]") -> None:
        """Allow for the `live` limits, and for a front that may be `ahead` of a position, or `behind`."""
        self.coasts.clear()
        self._limits.widen(max(ahead, 0), max(behind, 0), train, live)
        if self._is_widened != (ahead > 0 or behind > 0 or bool(live)):
            self._is_widened = not self._is_widened
            (self._profiles.append if self._is_widened else self._profiles.remove)(self._limits)

    def planned_energy(self, position: int) -> int:
        """Return the lower curve there, as it would be with no live limit."""
        self.look(position)
        return min(self.uncapped_lower, self._ceiling.at(position))

    def lowest_price(self, train: Train) -> int:
        """Return the price of the least speed, or 0 if a climb may need a run-up."""
        least, steepest = self._least_speed, self.slopes.bounds(self.start, self.end)[1]
        return (
            2 * (least - self._top_speed) if train.powering(least, train.coasting(least, steepest)) > 0 else 0
        )

    def take_price(self, price: int, speed: int = 0) -> None:
        """Take the curves at `price`. A train at `speed` is not told to brake for only a little less."""
        self._caps = ()
        if price < 0:
            least, lower = self._least_speed, self._top_speed + price
            upper = lower - least + self._top_speed
            if upper > speed - _LEAST_BRAKING_CM_S:
                upper = max(upper, speed)
            self._caps, price = (energy_of(max(lower, least)), energy_of(max(upper, least))), 0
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
        for start, end, _, _ in self.coasts:
            if position < end:
                farthest = min(farthest, start if position < start else end)
        for curve, cap in zip(self._curves, self._caps) if self._caps else ():
            over = curve.at(position) - cap
            if over * curve.rise < 0:
                farthest = min(farthest, position + max(-over * 100 // curve.rise * 10, _SHORTEST_STEP_CM))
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
        for start, end, energy, fall in self.coasts:
            if start <= position <= end:
                lower = min(lower, energy + fall * (end - position) // 1000)
        if self._caps:
            lower, upper = min(lower, self._caps[0]), min(upper, self._caps[1])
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
