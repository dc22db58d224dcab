"""The track that two routes share: as the line's file declares it, and as its coordinates show it."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from coastwise.model.drawn_track import drawn_overlaps
from coastwise.model.line import Line, Span
from coastwise.model.routes import steps_on
from coastwise.model.steps import Steps

SHORTEST_NOTED_M = 100  # less is the length of a turnout


def declared_track(line: Line, stretch: Span, other: int) -> Iterator[Span]:
    """Yield the spans of route `other` that run over a stretch of a route. Each converts to its metres."""
    return _met(line, _on_owners(line, stretch), other)


def drawn_track(line: Line, stretch: Span, other: int) -> Iterator[Span]:
    """As `declared_track`, for the spans that only the coordinates put on the stretch."""
    owned = ((span, drawn_overlaps(line)[span.route or 0]) for span in _on_owners(line, stretch))
    return _met(line, (found for span, overlaps in owned for found in _through(span, overlaps)), other)


def within_drawn_limits(line: Line) -> Line:
    """Hold each route in metres of its own to the limits and no-advice zones of earlier track under it."""
    own = {number for number, branch in enumerate(line.branches, start=1) if branch.has_own_metres}
    if not own:
        return line
    routes = line.routes
    for source, overlaps in enumerate(drawn_overlaps(line)):
        under, later = routes[source], [each for each in overlaps if each.route in own - {*range(source + 1)}]
        for number in own:
            for span in _met(line, later, number):
                routes[number] = replace(
                    _held_to(routes[number], under, span),
                    quiet=_bound(routes[number].quiet, under.quiet, span, np.maximum),
                )
    branches = (replace(branch, line=route) for branch, route in zip(line.branches, routes[1:], strict=True))
    return replace(line, branches=tuple(branches))


def higher_limits(line: Line) -> Iterator[str]:
    """Name each place where one drawn track has two limits, unless the lower is a guess."""
    for source, overlaps in enumerate(drawn_overlaps(line)):
        for number in sorted({span.route or 0 for span in overlaps}):
            lowered, under = line.routes[number], _without_guesses(line.routes[source])
            for span in _met(line, (each for each in overlaps if each.route == number), number):
                lowered = _held_to(lowered, under, span)
            if place := first_difference(line.routes[number], lowered):
                other = "its other pass" if number == source else route_words(line, source)
                yield (
                    f"{place}, {route_words(line, number)} is drawn on the track of {other}, but has a "
                    "higher limit. If it is one track, lower it."
                )


def first_difference(route: Line, lowered: Line) -> str:
    """Say where a route's limits were first lowered, if they were for SHORTEST_NOTED_M in all."""
    start, end = route.extent
    pairs = [(route.limits_for(direction), lowered.limits_for(direction)) for direction in (1, -1)]
    changes = np.hstack([limits.changes for pair in pairs for limits in pair])
    edges = np.union1d([start, end], changes.clip(start, end))
    differing = np.flatnonzero(
        np.any([one.at(edges[:-1]) != other.at(edges[:-1]) for one, other in pairs], axis=0)
    )
    if np.diff(edges)[differing].sum() < SHORTEST_NOTED_M:
        return ""
    first, last = edges[[differing[0], differing[-1] + 1]] * route.sense
    return f"between {first:z.0f} and {last:z.0f} m"


def route_words(line: Line, route: int) -> str:
    return f'the branch "{line.branches[route - 1].name}"' if route else "the main line"


def _without_guesses(route: Line) -> Line:
    unlimited = Steps(route.guessed.changes, np.where(route.guessed.values, math.inf, 0))
    return route.with_limits(lambda direction: route.limits_for(direction) + unlimited)


def _held_to(route: Line, under: Line, span: Span) -> Line:
    """Within a span, lower a route's limits to those that the track under it has for the same trains."""
    return route.with_limits(
        lambda way: _bound(route.limits_for(way), under.limits_for(way * span.sign), span, np.minimum)
    )


def _bound(steps: Steps, others: Steps, span: Span, choose: np.ufunc) -> Steps:
    """Within a span, choose between the steps and those of the route that it converts to."""
    moved = Steps.of(steps_on(span, others))
    starts = np.r_[-np.inf, np.union1d(steps.changes, [span.start, *moved.changes, span.end])]
    is_within = (span.start <= starts) & (starts < span.end)
    values = np.where(is_within, choose(steps.at(starts), moved.at(starts)), steps.at(starts))
    return Steps.of(zip(starts, values, strict=True))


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
