"""Temporary speed restrictions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from coastwise.model.calendar import ALWAYS, Period
from coastwise.model.line import Line, Span
from coastwise.model.shared_track import declared_track, drawn_track
from coastwise.model.steps import Steps, during, lowest
from coastwise.units import DAY, clock


@dataclass(frozen=True)
class Restriction:
    """A limit from `start` up to `end`, in the line's metres."""

    name: str
    start: float
    end: float
    limit: float
    period: Period = ALWAYS
    direction: int = 0  # of the trains that it binds, or 0 for both
    route: int = 0  # the branch that it lies on, or 0 for the main line
    # Local times of day: from which it holds on its first day, and until which on its last.
    starts_at: float = 0.0
    ends_at: float = DAY

    @property
    def when(self) -> str:
        """Its period in words, with any times of day."""
        first, last = self.period.first, self.period.last
        start, end = (
            f" {clock(time).removesuffix(':00')}" * bool(time % DAY)
            for time in (self.starts_at, self.ends_at)
        )
        ends = [f"from {first}{start}"] * bool(first) + [f"to {last}{end}"] * bool(last)
        return " ".join(ends) or str(ALWAYS)

    def on_route(self, line: Line, route: int) -> list[Restriction]:
        """The pieces of it that a train meets on one of `line.routes`, wherever it runs on that track."""
        stretch = self.stretch(line)
        return [
            replace(self, start=span.start, end=span.end, direction=self.direction * span.sign)
            for span in (*declared_track(line, stretch, route), *drawn_track(line, stretch, route))
        ]

    def stretch(self, line: Line) -> Span:
        """Where it lies. Beyond a branch's junctions, a restriction on the branch ends."""
        if not self.route:
            return Span(self.start, self.end, 0)
        branch = line.branches[self.route - 1]
        return Span(max(self.start, branch.start), min(self.end, branch.end), self.route)


def restricted(line: Line, restrictions: Sequence[Restriction]) -> Line:
    """Lower the line's limits where the restrictions lie, whatever their dates and directions."""
    slow = [during(each.start, each.end, Steps.of([], each.limit)) for each in restrictions]
    return line.with_limits(lambda direction: lowest([line.limits_for(direction), *slow])) if slow else line
