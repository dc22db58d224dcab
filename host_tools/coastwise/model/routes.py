"""Routes in metres of their own, laid out of stretches of their own track and of others'."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from coastwise.model.geometry import Geometry
from coastwise.model.line import Branch, Line, Span, Stop
from coastwise.model.steps import Steps
from coastwise.wording import unique


class Stretch(NamedTuple):
    """The track of `line` from one stop to another, either way. `route` is None for a route's own track."""

    line: Line
    first: Stop
    last: Stop
    route: int | None = None

    @property
    def sign(self) -> int:
        return 1 if self.last.position > self.first.position else -1

    @property
    def length(self) -> float:
        return abs(self.last.mark(self.sign) - self.first.mark(self.sign))

    def leads_into(self, other: "Stretch") -> bool:
        """Whether another stretch carries on along the same track, without turning back."""
        return (self.route, self.last, self.sign) == (other.route, other.first, other.sign)

    def reversed(self) -> "Stretch":
        return self._replace(first=self.last, last=self.first)


def route_over(main: Line, name: str, stretches: Sequence[Stretch], start: float) -> Branch:
    """Lay stretches end to end from `start`. Where two meet, the stop is that of the shared one."""
    ends = np.cumsum([start, *(stretch.length for stretch in stretches)]).round(2).tolist()
    edges = [-math.inf, *ends[1:-1], math.inf]
    spans, stops = [], list[Stop]()
    for stretch, position, *edge in zip(stretches, ends, edges, edges[1:], strict=False):
        shift = stretch.first.mark(stretch.sign) - stretch.sign * position
        spans.append(span := Span(edge[0], edge[1], stretch.route, shift, stretch.sign))
        first, last = (stretch.line.stops.index(stop) for stop in (stretch.first, stretch.last))
        met = [_stop_on(span, stretch.line.stops[at]) for at in range(first, last + span.sign, span.sign)]
        stops = stops + met[1:] if stops and stretch.route is None else stops[:-1] + met
    names = unique(stop.name for stop in stops)

    def joined(steps_of: Callable[[Line, int], Steps], is_signed: bool = False) -> Steps:
        return Steps.of(
            row
            for span, stretch in zip(spans, stretches, strict=True)
            for row in steps_on(span, steps_of(stretch.line, span.sign), span.sign if is_signed else 1)
        )

    line = replace(
        main,
        name=f"{main.name}, {name}",
        stops=tuple(replace(stop, name=name) for stop, name in zip(stops, names, strict=True)),
        gradients=joined(lambda owner, _: owner.gradients, is_signed=True),
        curvatures=joined(lambda owner, _: owner.curvatures),
        quiet=joined(lambda owner, _: owner.quiet),
        guessed=joined(lambda owner, _: owner.guessed),
        gradient_errors=joined(lambda owner, _: owner.gradient_errors),
        geometry=_joined_geometry(spans, [stretch.line.geometry for stretch in stretches]),
        branches=(),
    ).with_limits(lambda direction: joined(lambda owner, sign: owner.limits_for(direction * sign)))
    return Branch(name, line, -math.inf, math.inf, tuple(spans))


def _stop_on(span: Span, stop: Stop) -> Stop:
    out, back = (round(span.here(stop.mark(way * span.sign)), 2) for way in (1, -1))
    return replace(stop, position=out, back_position=None if back == out else back)


def steps_on(span: Span, steps: Steps, factor: int = 1) -> Iterator[tuple[float, float]]:
    """Yield the rows within a span of the steps of the route that it converts to."""
    turned = steps if span.sign > 0 else steps.mirrored()
    moved = Steps((turned.changes - span.sign * span.shift).round(2), turned.values * factor)
    starts = np.r_[span.start, moved.changes_within(span.start, span.end)]
    return zip(starts.tolist(), moved.at(starts).tolist(), strict=True)


def _joined_geometry(spans: Sequence[Span], geometries: Sequence[Geometry | None]) -> Geometry | None:
    """Where two stretches meet, the point is that of the shared one."""
    points: dict[float, complex] = {}
    for span, geometry in sorted(zip(spans, geometries, strict=True), key=lambda pair: pair[0].is_shared):
        if geometry is None:
            return None
        known = (span.sign * (geometry.positions - span.shift)).round(2)
        inner = known[(span.start + 1 < known) & (known < span.end - 1)].tolist()
        positions = [*inner, *filter(math.isfinite, (span.start, span.end))]
        points |= zip(positions, geometry.at([span.there(at) for at in positions]).tolist(), strict=True)
    return Geometry(np.array(sorted(points)), np.array([points[at] for at in sorted(points)]))
