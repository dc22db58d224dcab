"""The speed limits as a curve to run under, where a segment's own curves cannot serve.

Those know of no live limit, and take the front to be exactly at their positions. With GNSS it may be farther
on, or farther back, so each limit has to begin sooner and end later.
"""

from coastwise_unit.advice.profile import Profile, SpeedCurve
from coastwise_unit.advice.train import Train
from coastwise_unit.compat import TYPE_CHECKING, const
from coastwise_unit.table import FAR, NO_ADVICE, Table
from coastwise_unit.units import energy_of, from_kmh

if TYPE_CHECKING:
    from collections.abc import Sequence

    from coastwise_unit.guard import WayLimit

_NO_LIMIT_KMH = const(500)
_RISE_CM = const(100)  # over which a curve rises at the end of a limit
_MIN_DECELERATION = const(1000)  # 0.1 mm/s², however steep the descent


class _Limits(Profile):
    """The table's limits, lowered by the `live` ones."""

    live: "Sequence[WayLimit]" = ()

    def seek(self, position: int) -> None:
        Profile.seek(self, position)
        for start, end, limit_kmh, _ in self.live:
            if position < start:
                self.end = min(self.end, start)
            elif position >= end:
                self.start = max(self.start, end)
            else:
                self.start, self.end = max(self.start, start), min(self.end, end)
                if limit_kmh != NO_ADVICE and not NO_ADVICE < self.value < limit_kmh:
                    self.value = limit_kmh


class LimitCurve(SpeedCurve):
    """The limits for a front that may be up to `ahead` beyond a position, or `behind` short of it."""

    def __init__(self, table: Table, train: Train) -> None:
        super().__init__(table, rows=0)
        self._limits, self._slopes = _Limits(table), Profile(table)
        self._train = train
        self._ahead = self._behind = 0

    def set_direction(self, direction: int) -> None:
        self._limits.open_way(b"LIM", direction)
        self._slopes.open_way(b"SLO", direction)

    def widen(self, ahead: int, behind: int, train: Train, live: "Sequence[WayLimit]") -> None:
        self._ahead, self._behind, self._train, self._limits.live = ahead, behind, train, live
        self.start = self.end = -FAR

    def seek(self, position: int) -> None:
        """Find the straight piece from `position`: along a limit, or braking for a lower one."""
        limits, ahead = self._limits, self._ahead
        was_at = self.energy if position == self.end else FAR
        limit_kmh, end = _NO_LIMIT_KMH, FAR
        limits.seek(position - self._behind)
        while limits.start <= position + ahead:
            if NO_ADVICE < limits.value <= limit_kmh:
                limit_kmh, end = limits.value, min(limits.end, FAR - self._behind) + self._behind
            if limits.end == FAR:
                break
            limits.seek(limits.end)
        if limit_kmh == _NO_LIMIT_KMH and limits.start > position + ahead:
            end = limits.start - ahead
        speed = from_kmh(limit_kmh)
        self.start, self.energy, self.rise = position, energy_of(speed), 0
        self.end = min(end, position + _RISE_CM) if self.energy > was_at else end
        level, reach = self.energy, energy_of(speed) * 2000 // self._braking(speed)
        while position + ahead < limits.start < self.end + ahead + reach:
            if NO_ADVICE < limits.value < limit_kmh:
                self._brake_for(limits.start, from_kmh(limits.value), speed, level)
            if limits.end == FAR:
                break
            limits.seek(limits.end)

    def _brake_for(self, start: int, target: int, speed: int, level: int) -> None:
        """Cut the piece short, or make it fall, for a limit of `target` from `start`."""
        braking, loss = self._braking((speed + target) // 2), level - energy_of(target)
        descent = self._train.pull(self._slopes.lowest(start - loss * 1000 // braking, start))
        braking = max(braking - max(descent, 0), _MIN_DECELERATION)
        end = start - self._ahead
        begins = end - loss * 1000 // braking
        if begins > self.start:
            self.end = min(self.end, begins)
            return
        self.end = min(self.end, end)
        energy = energy_of(target) + braking * (end - self.start) // 1000
        if energy <= self.energy or not self.rise:
            self.energy, self.rise = min(energy, self.energy), -braking

    def _braking(self, speed: int) -> int:
        """Return the electric brake's deceleration, unless it is much weaker than the service brake."""
        return max(-self._train.braking(speed, 0), self._train.stopping(speed) * 2 // 3, 1)
