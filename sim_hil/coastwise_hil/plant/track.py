"""The line as the bench's train meets it. This shares data with the planner, and no physics."""

from bisect import bisect_right
from collections.abc import Iterable, Mapping

from coastwise.model.line import Line
from coastwise.model.restriction import Restriction, restricted
from coastwise.model.steps import Steps


class _Lookup:
    def __init__(self, steps: Steps, direction: int) -> None:
        self.changes: list[float] = (steps.changes * direction).tolist()[::direction]
        self.values: list[float] = steps.values.tolist()[::direction]

    def at(self, position: float) -> float:
        return self.values[bisect_right(self.changes, position)]


def _limits_of(line: Line, direction: int) -> _Lookup:
    return _Lookup(line.back_limits if direction < 0 and line.back_limits else line.limits, direction)


class Track:
    """A line in one direction. Positions rise as the train goes: they are the line's, times `direction`."""

    def __init__(self, line: Line, direction: int, stand_offsets: Mapping[int, float] | None = None) -> None:
        """`stand_offsets` say, by stop, how far beyond the line file's mark a train really stands."""
        self.line, self.direction, self.stand_offsets = line, direction, stand_offsets or {}
        self._limits = _limits_of(line, direction)
        self._gradients = _Lookup(line.gradients, direction)
        self._curvatures = _Lookup(line.curvatures, direction)

    def restrict(self, limits: Iterable[tuple[float, float, float]]) -> None:
        """Replace any live limits with these. Each has a start and an end on the line, and a speed."""
        line = restricted(self.line, [Restriction("", *limit) for limit in limits])
        self._limits = _limits_of(line, self.direction)

    def stop_position(self, stop: int) -> float:
        return self.line.stops[stop].mark(self.direction) * self.direction + self.stand_offsets.get(stop, 0)

    def limits_starting(self, start: float, end: float) -> list[tuple[float, float]]:
        """Where each lower limit begins after `start` and up to `end`, and its speed."""
        changes, values = self._limits.changes, self._limits.values
        return [
            (changes[index], values[index + 1])
            for index in range(bisect_right(changes, start), bisect_right(changes, end))
            if values[index + 1] < values[index]
        ]

    def lowest_limit(self, rear: float, front: float) -> float:
        changes = self._limits.changes
        return min(self._limits.values[bisect_right(changes, rear) : bisect_right(changes, front) + 1])

    def post(self, position: float) -> float:
        """Convert a position along the track to the line's own metres."""
        return position * self.direction * self.line.sense

    def drag(self, position: float, curve_formula: str) -> float:
        """Return the resistance of gradient and curve, as a share of weight."""
        drag = self._gradients.at(position) * self.direction
        if curvature := abs(self._curvatures.at(position)):
            drag += _curve_drag(1 / curvature, curve_formula)
        return drag


def _curve_drag(radius: float, formula: str) -> float:
    tightest = 150 if formula == "ttobench" else 100
    if radius < tightest:
        return _curve_drag(tightest, formula) * tightest / radius
    if formula == "polish":
        return 0.7 / (radius - 20)
    return 0.65 / (radius - 55) if (radius >= 300) == (formula == "roeckl") else 0.5 / (radius - 30)
