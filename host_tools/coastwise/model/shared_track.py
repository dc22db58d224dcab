"""The track that two routes share: as the line's file declares it, and as its coordinates show it."""

import logging
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from coastwise.model.drawn_track import STEP_M, drawn_overlaps
from coastwise.model.line import Line, Span
from coastwise.model.routes import steps_on
from coastwise.model.steps import Steps, combined, during, flagged

TURNOUT_M = 250  # from the points to where the two tracks are drawn apart

log = logging.getLogger(__name__)


def declared_track(line: Line, stretch: Span, other: int) -> Iterator[Span]:
    """Yield the spans of route `other` that run over a stretch of a route. Each converts to its metres."""
    return _met(line, _on_owners(line, stretch), other)


def drawn_track(line: Line, stretch: Span, other: int) -> Iterator[Span]:
    """As `declared_track`, for the spans that only the coordinates put on the stretch."""
    owned = ((span, drawn_overlaps(line)[span.route or 0]) for span in _on_owners(line, stretch))
    return _met(line, (found for span, overlaps in owned for found in _through(span, overlaps)), other)


def within_drawn_limits(line: Line) -> Line:
    """Hold each route, and each pass of one, to the lowest limit that is given for its track, with a note."""
    if not any(drawn_overlaps(line)):
        return line
    routes = line.routes
    for source, overlaps in enumerate(drawn_overlaps(line)):
        for owner in {span.route or 0 for span in overlaps}:
            spans = [span for span in overlaps if span.route == owner]
            binding = _binding(line.routes[source], spans, owner - source)
            for number in range(len(routes)):
                for span in _met(line, spans, number):
                    routes[number] = _held_to(routes[number], binding, span)
    for number, (written, route) in enumerate(zip(line.routes, routes, strict=True)):
        if place := _where_lowered(written, route):
            log.warning(
                "%s: %s is drawn on the track of another route or pass, and takes its lower limits %s.",
                *(line.source, route_words(line, number), place),
            )
    branches = (replace(branch, line=route) for branch, route in zip(line.branches, routes[1:], strict=True))
    return replace(routes[0], branches=tuple(branches))


def route_words(line: Line, route: int) -> str:
    return f'the branch "{line.branches[route - 1].name}"' if route else "the main line"


def _binding(route: Line, spans: Sequence[Span], order: int) -> Line:
    """Keep what binds a route that is drawn on these spans: a later one, the same (0) or an earlier one.

    Guesses and zones with no advice bind only later routes. So do the limits where two routes part, since a
    turnout's limit is for the trains that diverge.
    """
    if order > 0:
        return route
    binds = Steps(route.guessed.changes, np.where(route.guessed.values, math.inf, 0))
    if order < 0:
        inner = flagged((span.start, span.end) for span in spans).lowest_within(2 * TURNOUT_M)
        binds += Steps(inner.changes - TURNOUT_M, np.where(inner.values, 0, math.inf))
    return replace(route, quiet=Steps.of([])).with_limits(lambda way: route.limits_for(way) + binds)


def _held_to(route: Line, under: Line, span: Span) -> Line:
    """Within a span, lower a route's limits to those that the track under it has for the same trains."""

    def moved(steps: Steps) -> Steps:
        return during(span.start, span.end, Steps.of(steps_on(span, steps)))

    return replace(route, quiet=combined(route.quiet, moved(under.quiet), np.fmax)).with_limits(
        lambda way: combined(route.limits_for(way), moved(under.limits_for(way * span.sign)), np.fmin)
    )


def _where_lowered(route: Line, lowered: Line) -> str:
    """Say where a route's limits were lowered, but for the slivers that sampling the track leaves."""
    start, end = route.extent
    pairs = [(route.limits_for(direction), lowered.limits_for(direction)) for direction in (1, -1)]
    changes = np.hstack([limits.changes for pair in pairs for limits in pair])
    edges = np.union1d([start, end], changes.clip(start, end))
    differs = np.any([one.at(edges[:-1]) != other.at(edges[:-1]) for one, other in pairs], axis=0)
    if not len(differing := np.flatnonzero(differs & (np.diff(edges) > STEP_M))):
        return ""
    first, last = edges[[differing[0], differing[-1] + 1]] * route.sense
    return f"between {first:z.0f} and {last:z.0f} m"


def _met(line: Line, owned: Iterable[Span], other: int) -> Iterator[Span]:
    """Yield the spans of route `other` over any of `owned`, which each convert to the track's owner."""
    track = list(_on_owners(line, Span(-math.inf, math.inf, other)))
    for ours in owned:
        for theirs in track:
            first, last = sorted(theirs.here(ours.there(at)) for at in (ours.start, ours.end))
            first, last = max(first, theirs.start), min(last, theirs.end)
            if theirs.route == ours.route and first < last:
                yield Span(first, last, None, ours.here(theirs.shift), ours.sign * theirs.sign)


def _on_owners(line: Line, span: Span) -> Iterator[Span]:
    """Cut a span of a route into spans of the routes whose own track it is."""
    if not span.route:
        yield span
        return
    for part in _through(span, line.branches[span.route - 1].track):
        if part.is_shared:
            yield from _on_owners(line, part)
        else:
            yield replace(span, start=part.start, end=part.end)


def _through(span: Span, parts: Iterable[Span]) -> Iterator[Span]:
    """Cut a span by parts of the route that it converts to, and make each piece convert as its part does."""
    for part in parts:
        first, last = sorted((span.here(part.start), span.here(part.end)))
        first, last = max(first, span.start), min(last, span.end)
        if first < last:
            yield Span(first, last, part.route, part.there(span.shift), part.sign * span.sign)
