"""A line, and the same line as a train meets it in one direction."""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise, product
from typing import Literal

import numpy as np

from coastwise.errors import InputError, suggest
from coastwise.model.curve_drag import curve_resistance
from coastwise.model.geometry import Geometry
from coastwise.model.steps import Steps
from coastwise.model.vehicle import Vehicle

# What a reader accepts. Each is well beyond any real railway.
LONGEST_LINE_M = 3_000_000
LONGEST_SEGMENT_M = 500_000
SHORTEST_SEGMENT_M = 20
MOST_STOPS = 2_000
MOST_BRANCHES = 32
FARTHEST_BACK_MARK_M = 1_000  # from the same stop's outward mark
LOWEST_LIMIT_KMH, HIGHEST_LIMIT_KMH = 3, 500
STEEPEST_PERMILLE = 500
TIGHTEST_RADIUS_M = 10

GRADIENT_ERROR_OVER_M = 200.0
UNDIRECTED_FIELDS = ("curvatures", "quiet", "guessed", "gradient_errors")


@dataclass(frozen=True)
class Stop:
    """A mark is where the front of a train stands. `position` serves both ways, unless the other is given."""

    name: str
    position: float
    back_position: float | None = None  # for a train that runs against the order of the stops
    short_name: str = ""  # for the cab screen, in place of the name

    def mark(self, direction: int) -> float:
        return self.back_position if direction < 0 and self.back_position is not None else self.position


@dataclass(frozen=True)
class Span:
    """A stretch of a route, on the track of one of `Line.routes`, or with None on its own."""

    start: float
    end: float
    route: int | None
    shift: float = 0.0
    sign: int = 1  # -1 where the other route counts the other way

    @property
    def is_shared(self) -> bool:
        return self.route is not None

    def there(self, position: float) -> float:
        """Convert a position to the other route's metres."""
        return self.sign * position + self.shift

    def here(self, position: float) -> float:
        """Convert a position from the other route's metres."""
        return self.sign * (position - self.shift)


@dataclass(frozen=True, eq=False)
class Branch:
    """A way off the main line. `line` is the whole route, and is the main line outside `start` to `end`."""

    name: str
    line: Line
    start: float
    end: float
    spans: tuple[Span, ...] = ()  # only of a route in metres of its own, whose `start` and `end` are infinite

    @property
    def has_own_metres(self) -> bool:
        return bool(self.spans)

    @property
    def track(self) -> tuple[Span, ...]:
        """Whose track each stretch of the route is."""
        return self.spans or (
            Span(-math.inf, self.start, 0),
            Span(self.start, self.end, None),
            Span(self.end, math.inf, 0),
        )

    @property
    def own_track(self) -> list[Span]:
        return [span for span in self.track if not span.is_shared]


@dataclass(frozen=True, eq=False)
class Line:
    name: str
    source: str
    stops: tuple[Stop, ...]
    limits: Steps
    gradients: Steps
    curvatures: Steps
    geometry: Geometry | None = None
    quiet: Steps = field(default_factory=lambda: Steps.of([]))  # 1 in a zone with no advice
    branches: tuple[Branch, ...] = ()
    notes: tuple[str, ...] = ()  # assumptions, which every output repeats
    sense: int = 1  # -1 where the posts count down: the line's own metres are positions times this
    speed_unit: Literal["kmh", "mph"] = "kmh"  # of the railway's signs. `limits` are in m/s all the same
    guessed: Steps = field(default_factory=lambda: Steps.of([]))  # 1 where the limit is not yet confirmed
    # The standard error of the mean gradient over GRADIENT_ERROR_OVER_M. It is infinite where none is known.
    gradient_errors: Steps = field(default_factory=lambda: Steps.of([]))
    back_limits: Steps | None = None  # against the order of the stops, unless `limits` serve both ways

    def __post_init__(self) -> None:
        if not 2 <= len(self.stops) <= MOST_STOPS:
            raise InputError(
                f"{self.source}: the line has {len(self.stops)} stops. Give it from 2 to {MOST_STOPS}."
            )
        if self.stops[-1].position - self.stops[0].position > LONGEST_LINE_M:
            raise InputError(
                f"{self.source}: the line is over {LONGEST_LINE_M // 1000} km long. Are positions in metres?"
            )
        for direction, (before, stop) in product((1, -1), pairwise(self.stops)):
            gap = stop.mark(direction) - before.mark(direction)
            if not SHORTEST_SEGMENT_M <= gap <= LONGEST_SEGMENT_M:
                raise InputError(
                    f"{self.source}: {stop.name} is {gap:g} m after {before.name}"
                    f"{' by their marks for the way back' * (direction < 0)}. Stops must be "
                    f"{SHORTEST_SEGMENT_M} m to {LONGEST_SEGMENT_M // 1000} km apart, in metres."
                )

    @property
    def routes(self) -> list[Line]:
        return [self, *(branch.line for branch in self.branches)]

    @property
    def extent(self) -> tuple[float, float]:
        """From the lowest mark of either direction to the highest."""
        first, last = self.stops[0], self.stops[-1]
        return min(first.mark(1), first.mark(-1)), max(last.mark(1), last.mark(-1))

    @property
    def has_back_marks(self) -> bool:
        return any(stop.back_position is not None for route in self.routes for stop in route.stops)

    @property
    def limits_by_direction(self) -> dict[int, Steps]:
        """The limits on the way out, and those on the way back if they differ."""
        return {1: self.limits} | ({-1: self.back_limits} if self.back_limits else {})

    def limits_for(self, direction: int) -> Steps:
        return self.limits_by_direction.get(direction, self.limits)

    def with_limits(self, limits_for: Callable[[int], Steps]) -> Line:
        """Replace the limits of both directions. Replacing `limits` alone would miss the way back."""
        out, back = limits_for(1), limits_for(-1)
        return replace(self, limits=out, back_limits=None if back.is_same_as(out) else back)

    def values_at(self, position: float, direction: int = 1) -> dict[str, float]:
        """Return each stepped field's value, as it would be on a line that counts in `direction`."""
        fields = {name: getattr(self, name) for name in UNDIRECTED_FIELDS}
        fields |= {"limits": self.limits_for(direction), "back_limits": self.limits_for(-direction)}
        values = {name: float(steps.at(position)) for name, steps in fields.items()}
        return values | {"gradients": direction * float(self.gradients.at(position))}

    def route_named(self, name: str, where: str) -> int:
        """Return the index in `routes` of the branch that a user names, or 0 for no name."""
        names = ["", *(branch.name for branch in self.branches)]
        for route, each in enumerate(names):
            if _folded(each) == _folded(name):
                return route
        hint = suggest(name, names[1:]) if self.branches else "Leave it empty."
        raise InputError(f'{where}: {self.source} has no branch "{name}". {hint}')

    def stops_named(self, name: str) -> list[int]:
        return self._indices_by_name.get(_folded(name), [])

    def stop_index(self, wanted: str, where: str) -> int:
        """The stop that a user means by a name, or else by an index from 0."""
        named = self.stops_named(wanted)
        if len(named) == 1:
            return named[0]
        if named:
            raise InputError(f'{where}: stops {named} are all called "{wanted}". Give the index instead.')
        if wanted.isascii() and wanted.isdigit() and len(wanted) < 9:
            if int(wanted) < len(self.stops):
                return int(wanted)
            raise InputError(
                f"{where}: there is no stop {wanted}. They count from 0 to {len(self.stops) - 1}."
            )
        hint = suggest(wanted, (stop.name for stop in self.stops))
        raise InputError(f'{where}: {self.source} has no stop "{wanted}". {hint}')

    @cached_property
    def _indices_by_name(self) -> dict[str, list[int]]:
        indices: dict[str, list[int]] = {}
        for index, stop in enumerate(self.stops):
            indices.setdefault(_folded(stop.name), []).append(index)
        return indices


def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", name).casefold().split())


@dataclass(frozen=True, eq=False)
class Way:
    """The line as one vehicle's front meets it. Positions are the line's times `direction`, so they rise."""

    line: Line
    direction: int
    limits: Steps
    gradients: Steps
    curve_drag: Steps
    quiet: Steps

    @classmethod
    def along(cls, line: Line, vehicle: Vehicle, direction: int) -> Way:
        limits, gradients, curvatures = line.limits_for(direction), line.gradients, line.curvatures
        if direction < 0:
            limits, gradients, curvatures = limits.mirrored(), gradients.mirrored(), curvatures.mirrored()
        limits = Steps(limits.changes, np.minimum(limits.values, vehicle.top_speed))
        return cls(
            line,
            direction,
            limits.lowest_within(vehicle.length),
            Steps(gradients.changes, gradients.values * direction),
            Steps(curvatures.changes, curve_resistance(curvatures.values, vehicle.curve_formula)),
            line.quiet.mirrored() if direction < 0 else line.quiet,
        )

    def position_of(self, stop: int) -> float:
        return self.line.stops[stop].mark(self.direction) * self.direction
