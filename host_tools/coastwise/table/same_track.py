"""Find where routes lie on one track but give it different metres, so that a unit can change between them."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from coastwise.model.geometry import Points, offsets
from coastwise.model.line import Line
from coastwise.model.routes import station_name
from coastwise.model.steps import Floats
from coastwise.table.geometry import RUN_OUT_M

STEP_M = 20
SAME_TRACK_M = 25
PARALLEL_COSINE = 0.85
SAME_SHIFT_M = 8


class SameTrack(NamedTuple):
    """From `start` to `end` of a route, a position is `sign * position + shift` on route `other`."""

    start: float
    end: float
    shift: float
    sign: int
    other: int

    def record(self) -> tuple[int, ...]:
        return *(round(metres * 100) for metres in self[:3]), self.sign, self.other


class _Samples(NamedTuple):
    positions: Floats
    points: Points  # in metres
    headings: Points  # of length 1


def same_tracks(line: Line, train_length: float) -> list[list[SameTrack]]:
    """List them for each route. A ring or a loop that comes by a place twice is on its own list too."""
    reach, routes = RUN_OUT_M + train_length, line.routes
    drawn = [number for number, route in enumerate(routes) if route.geometry]
    samples = {number: _sampled(routes[number], routes[drawn[0]], reach) for number in drawn}
    found: list[list[SameTrack]] = [[] for _ in routes]
    own_metres = [False, *(branch.has_own_metres for branch in line.branches)]
    for one, other in product(drawn, repeat=2):
        if one == other or own_metres[one] or own_metres[other]:
            same = list(_side_by_side(samples[one], samples[other], other, one == other))
            for stop in _at_stops(routes[one], routes[other], other, reach):
                same += [stop] * (not any(_covers(each, stop) for each in same))
            found[one] += same
    return found


def _sampled(route: Line, first: Line, reach: float) -> _Samples:
    assert route.geometry and first.geometry
    positions = np.arange(route.extent[0] - reach, route.extent[1] + reach, STEP_M)
    behind, points, ahead = (
        offsets(first.geometry.points[0], route.geometry.at(positions + step)) for step in (-1, 0, 1)
    )
    return _Samples(positions, points, np.exp(1j * np.angle(ahead - behind)))


def _side_by_side(ours: _Samples, theirs: _Samples, other: int, is_itself: bool) -> Iterator[SameTrack]:
    from scipy.spatial import KDTree  # type: ignore[import-untyped]

    trees = [KDTree(np.c_[each.points.real, each.points.imag]) for each in (ours, theirs)]
    pairs = np.sort(trees[0].sparse_distance_matrix(trees[1], SAME_TRACK_M, output_type="ndarray"))
    here, there = pairs["i"], pairs["j"]
    cosines = (ours.headings[here] * theirs.headings[there].conjugate()).real
    along = ((ours.points[here] - theirs.points[there]) * theirs.headings[there].conjugate()).real
    signs = np.sign(cosines).astype(int)
    shifts = theirs.positions[there] + along - signs * ours.positions[here]
    # A track is always beside itself, and a hairpin or a reversal is no second pass.
    is_near = np.abs(theirs.positions[there] - ours.positions[here]) <= 2 * RUN_OUT_M
    kept = (np.abs(cosines) > PARALLEL_COSINE) & ~(is_itself & is_near)
    growing: list[SameTrack] = []
    columns = (each[kept].tolist() for each in (ours.positions[here], shifts, signs))
    for position, shift, sign in zip(*columns, strict=True):
        yield from (each for each in growing if each.end < position - STEP_M)
        growing = [each for each in growing if each.end >= position - STEP_M]
        new = SameTrack(position - STEP_M, position + STEP_M, shift, sign, other)
        if old := next((each for each in growing if _covers(each, new)), None):
            growing.remove(old)
            new = old._replace(end=new.end)
        growing.append(new)
    yield from growing


def _at_stops(route: Line, theirs: Line, other: int, reach: float) -> Iterator[SameTrack]:
    """Find the stops at which a train stands on both, though the tracks may meet at an angle."""
    assert route.geometry and theirs.geometry
    stops: dict[str, list[float]] = {}
    for stop in theirs.stops:
        stops.setdefault(station_name(stop.name), []).append(stop.position)
    for stop in route.stops:
        for position in stops.get(station_name(stop.name), ()):
            ours = route.geometry.at(stop.position + np.array([-1, 0, 1]))
            others = theirs.geometry.at(position + np.array([-1, 0, 1]))
            if abs(offsets(ours[1], others[1])) <= SAME_TRACK_M and (route, stop.position) != (
                theirs,
                position,
            ):
                turn = np.angle(offsets(ours[0], ours[2]) / offsets(others[0], others[2]), deg=True)
                sign = 1 if abs(turn) < 135 else -1
                shift = position - sign * stop.position
                yield SameTrack(stop.position - reach, stop.position + reach, shift, sign, other)


def _covers(one: SameTrack, other: SameTrack) -> bool:
    """Whether two agree, and the first reaches the middle of the second, give or take a step."""
    is_alike = one.sign == other.sign and abs(one.shift - other.shift) <= SAME_SHIFT_M
    return is_alike and one.start - STEP_M <= (other.start + other.end) / 2 <= one.end + STEP_M
