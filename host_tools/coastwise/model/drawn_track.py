"""Find from the coordinates where two routes, or two passes of one, lie on one track."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from coastwise.model.geometry import Points, offsets
from coastwise.model.line import Line, Span
from coastwise.model.steps import Floats

STEP_M = 20
FARTHEST_M = 25  # between two samples of one track
PARALLEL_COSINE = 0.85
SHORTEST_LOOP_M = 120
RUN_OUT_M = 500  # beyond a route's ends, where the rear of a train may stand


class Tolerance(NamedTuple):
    aside_m: float  # between two drawings of one track
    along_m: float  # of a span's shift
    turn_m: float  # two passes in opposite ways are at least this far apart along their route


ONE_TRACK = Tolerance(aside_m=10, along_m=2, turn_m=0)


class Samples(NamedTuple):
    route: int
    positions: Floats
    points: Points  # in metres
    headings: Points  # of length 1


@lru_cache(maxsize=4)
def drawn_overlaps(line: Line) -> list[list[Span]]:
    """For each route, list the spans of its own track that are drawn on some route's own track."""
    found: list[list[Span]] = [[] for _ in line.routes]
    own = {number: _own_spans(line, number) for number, route in enumerate(line.routes) if route.geometry}
    samples = {number: sampled(line, number, RUN_OUT_M, spans) for number, spans in own.items() if spans}
    for one, other in product(samples, repeat=2):
        start, end = line.routes[one].extent
        beside = side_by_side(samples[one], samples[other], ONE_TRACK)
        for span, ours, theirs in product(beside, own[one], own[other]):
            first, last = sorted((span.here(theirs.start), span.here(theirs.end)))
            first, last = max(first, span.start, ours.start, start), min(last, span.end, ours.end, end)
            found[one] += [replace(span, start=first, end=last)] * (first < last)
    return found


def _own_spans(line: Line, route: int) -> list[Span]:
    return line.branches[route - 1].own_track if route else [Span(-math.inf, math.inf, None)]


def sampled(line: Line, number: int, reach: float, within: Sequence[Span] = ()) -> Samples:
    """Sample a route that has geometry, to `reach` beyond its ends. `within` keeps it to some spans."""
    route = line.routes[number]
    origin = next(each.geometry for each in line.routes if each.geometry).points[0]
    assert route.geometry
    positions = np.arange(route.extent[0] - reach, route.extent[1] + reach, STEP_M)
    if within:
        positions = positions[
            np.any([(each.start <= positions) & (positions <= each.end) for each in within], 0)
        ]
    behind, points, ahead = (offsets(origin, route.geometry.at(positions + step)) for step in (-1, 0, 1))
    return Samples(number, positions, points, np.exp(1j * np.angle(ahead - behind)))


def side_by_side(ours: Samples, theirs: Samples, tolerance: Tolerance) -> Iterator[Span]:
    """Yield the spans of one route that run along another, either way. Each reaches a step too far."""
    from scipy.spatial import KDTree

    trees = [KDTree(np.c_[each.points.real, each.points.imag]) for each in (ours, theirs)]
    pairs = np.sort(trees[0].sparse_distance_matrix(trees[1], FARTHEST_M, output_type="ndarray"))
    here, there = pairs["i"], pairs["j"]
    cosines = (ours.headings[here] * theirs.headings[there].conjugate()).real
    misses = (ours.points[here] - theirs.points[there]) * theirs.headings[there].conjugate()
    signs = np.sign(cosines).astype(int)
    shifts = theirs.positions[there] + misses.real - signs * ours.positions[here]
    kept = (np.abs(cosines) > PARALLEL_COSINE) & (np.abs(misses.imag) <= tolerance.aside_m)
    if ours.route == theirs.route:  # a track is always beside itself
        apart = np.abs(theirs.positions[there] - ours.positions[here])
        kept &= apart > np.where(signs > 0, SHORTEST_LOOP_M, tolerance.turn_m)
    growing: list[Span] = []
    columns = (each[kept].tolist() for each in (ours.positions[here], shifts, signs))
    for position, shift, sign in zip(*columns, strict=True):
        yield from (each for each in growing if each.end < position - STEP_M)
        growing = [each for each in growing if each.end >= position - STEP_M]
        new = Span(position - STEP_M, position + STEP_M, theirs.route, shift, sign)
        if old := next((each for each in growing if covers(each, new, tolerance)), None):
            growing.remove(old)
            new = replace(old, end=new.end)
        growing.append(new)
    yield from growing


def covers(one: Span, other: Span, tolerance: Tolerance) -> bool:
    """Whether two spans agree, and the first reaches the middle of the second, give or take a step."""
    is_alike = one.sign == other.sign and abs(one.shift - other.shift) <= tolerance.along_m
    return is_alike and one.start - STEP_M <= (other.start + other.end) / 2 <= one.end + STEP_M
