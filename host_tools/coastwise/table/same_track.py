"""Find where routes lie on one track but give it different metres, so that a unit can change between them."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from coastwise.model.drawn_track import FARTHEST_M, Tolerance, covers, sampled, side_by_side
from coastwise.model.geometry import offsets
from coastwise.model.line import Line, Span
from coastwise.model.shared_track import declared_track
from coastwise.table.geometry import RUN_OUT_M
from coastwise.wording import unnumbered

# As a fix sees it, for which a hairpin or a reversal is no second pass.
ONE_PLACE = Tolerance(aside_m=FARTHEST_M, along_m=8, turn_m=2 * RUN_OUT_M)
REVERSAL_DEG = 135


def same_tracks(line: Line, train_length: float) -> list[list[Span]]:
    """List them for each route. A ring or a loop that comes by a place twice is on its own list too."""
    reach, routes = RUN_OUT_M + train_length, line.routes
    samples = {number: sampled(line, number, reach) for number, route in enumerate(routes) if route.geometry}
    found: list[list[Span]] = [[] for _ in routes]
    own_metres = [False, *(branch.has_own_metres for branch in line.branches)]
    for one, other in product(range(len(routes)), repeat=2):
        if one != other and not own_metres[one] and not own_metres[other]:
            continue
        if one not in samples or other not in samples:
            found[one] += _as_declared(line, one, other, reach)
        else:
            same = list(side_by_side(samples[one], samples[other], ONE_PLACE))
            for stop in _at_stops(routes[one], routes[other], other, reach):
                same += [stop] * (not any(covers(each, stop, ONE_PLACE) for each in same))
            found[one] += same
    return found


def same_track_record(span: Span) -> tuple[int, ...]:
    return *(round(metres * 100) for metres in (span.start, span.end, span.shift)), span.sign, span.route or 0


def _as_declared(line: Line, route: int, other: int, reach: float) -> Iterator[Span]:
    """Without coordinates, only the line's file says which track is shared."""
    start, end = line.routes[other].extent
    for span in declared_track(line, Span(start - reach, end + reach, other), route):
        if route != other or span.sign < 0 or abs(span.shift) > ONE_PLACE.along_m:
            yield replace(span, route=other)


def _at_stops(route: Line, theirs: Line, other: int, reach: float) -> Iterator[Span]:
    """Find the stops at which a train stands on both, though the tracks may meet at an angle."""
    assert route.geometry and theirs.geometry
    stops: dict[str, list[float]] = {}
    for stop in theirs.stops:
        stops.setdefault(unnumbered(stop.name), []).append(stop.position)
    for stop in route.stops:
        for position in stops.get(unnumbered(stop.name), ()):
            ours = route.geometry.at(stop.position + np.array([-1, 0, 1]))
            others = theirs.geometry.at(position + np.array([-1, 0, 1]))
            is_itself = route is theirs and stop.position == position
            if abs(offsets(ours[1], others[1])) <= FARTHEST_M and not is_itself:
                turn = offsets(ours[0], ours[2]) * offsets(others[0], others[2]).conjugate()
                sign = 1 if abs(np.angle(turn, deg=True)) < REVERSAL_DEG else -1
                shift = position - sign * stop.position
                yield Span(stop.position - reach, stop.position + reach, other, shift, sign)
