"""How a real train differs from one that stops on every mark with its antenna at the front."""

import random
from dataclasses import dataclass
from itertools import pairwise

from coastwise.model.line import Line, Stop
from coastwise_unit.position.antenna import ANTENNA_FILE, Antenna


@dataclass(frozen=True)
class RealTrain:
    """A train's fitting and stopping errors, in metres either way. The unit's cab leads outward."""

    antenna: float | None = None  # behind that cab's end; None for a place drawn from the seed
    is_antenna_told: bool = False  # as `depot install` would tell the unit
    is_single_ended: bool = False  # it turns at a terminus, where another changes ends
    mark_error: float = 30.0  # the most by which a platform is off the line file's mark, all day
    stop_scatter: float = 3.0  # the most by which a driver misses the true mark, at each call

    def setback(self, length: float, seed: int) -> float:
        """Return the distance from the unit's end of the train to the antenna."""
        return random.Random(f"antenna {seed}").uniform(0, length) if self.antenna is None else self.antenna

    def antenna_behind_front(self, direction: int, length: float, seed: int) -> float:
        setback = self.setback(length, seed)
        return setback if direction > 0 or self.is_single_ended else length - setback

    def unit_settings(self, length: float, seed: int) -> dict[str, bytes]:
        """Return the files for the unit's store."""
        if not self.is_antenna_told:
            return {}
        leads = "always" if self.is_single_ended else "out"
        return {ANTENNA_FILE: Antenna(round(self.setback(length, seed) * 100), leads).record()}

    def stand_offsets(
        self, line: Line, direction: int, length: float, seed: int, trip_number: int
    ) -> dict[int, float]:
        """For each stop, how far beyond the line file's mark a driver brings the front to a stand."""
        shortest = min(after.position - stop.position for stop, after in pairwise(line.stops))
        # However close the stops, the platforms keep their order.
        error, scatter = min(self.mark_error, shortest / 4), min(self.stop_scatter, shortest / 8)

        def offset(stop: Stop) -> float:
            surveyed = random.Random(f"mark {seed} {stop.name}").uniform(-error, error)
            driven = random.Random(f"stand {seed} {trip_number} {stop.name}").uniform(-scatter, scatter)
            shares_platform = direction < 0 and stop.back_position is None
            return surveyed * direction + driven + length * shares_platform

        return {index: offset(stop) for index, stop in enumerate(line.stops)}
