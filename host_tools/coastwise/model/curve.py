"""A segment's least energy against its running time."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from coastwise.model.steps import Floats


@dataclass(frozen=True, eq=False)
class Curve:
    """Energy against running time, fastest first. A measured curve has no slopes, and may have no shares."""

    name: str
    times: Floats
    energies: Floats
    slopes: Floats | None = None
    powered_shares: Floats | None = None

    def energy_at(self, time: float) -> float:
        return float(np.interp(time, self.times, self.energies))

    def worth_at(self, time: float) -> float:
        """Return the joules that one more second saves at `time`: none beyond the last point."""
        return self.energy_at(time) - self.energy_at(time + 1)

    def powered_share_at(self, time: float) -> float | None:
        if self.powered_shares is None:
            return None
        return float(np.interp(time, self.times, self.powered_shares))

    def convex(self) -> Curve:
        """Keep the points on the lower convex hull, since no optimal split uses the others."""
        kept: list[int] = []

        def slope(first: int, second: int) -> float:
            rise = self.energies[second] - self.energies[first]
            return float(rise / (self.times[second] - self.times[first]))

        for point in range(len(self.times)):
            while len(kept) > 1 and slope(kept[-2], kept[-1]) >= slope(kept[-1], point):
                kept.pop()
            kept.append(point)
        return Curve(self.name, self.times[kept], self.energies[kept])
