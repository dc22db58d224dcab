"""Curves from a drawn track, whose points are sparse in places and a metre or so astray.

The track's heading, summed along it, gives a slew diagram. On that a point's error keeps its size, a straight
is a line and a circular curve a parabola. The fewest such pieces that fit are found by reweighted least
squares, so that a stray point makes no curve, and a tight curve does not spread onto the straights beside it.
That fit flattens a short curve or a crossover, so these keep the radius with which they are drawn.
"""

from collections.abc import Iterator

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.linalg import solveh_banded
from scipy.ndimage import binary_dilation, maximum_filter1d

from coastwise.model.geometry import Points, distances_along, offsets
from coastwise.model.line import TIGHTEST_RADIUS_M
from coastwise.model.steps import Floats, Steps

SPACING_M = 5.0
CHANGE_COST_M2 = 4.0  # a change of radius must lower the squared misfit by about this
# A fitted curve within these bounds may be a tighter one, flattened. On others, the points only stray.
LONGEST_FLATTENED_M, WIDEST_FLATTENED_M = 300, 1000
# It is, where the drawing is this much tighter, and its versine on a 20 m chord differs by this much.
FLATTENED_BY, LOST_VERSINE_M = 1.5, 0.3
TIGHTEST_DRAWN_M = 15  # anything tighter is a corner that was drawn with too few points
WIDEST_RADIUS_M = 5000
REVERSAL = np.radians(150)
ROUNDS = 30
_NO_CHANGE_M = 2e-5
_THIRD_DIFFERENCE = (-1, 3, -3, 1)


def curvatures_along(points: Points, corner_cut_m: float) -> Steps:
    """Return the size of the curvature, by distance from the first point.

    Where points are far apart, the real track may pass up to `corner_cut_m` inside each.
    """
    nodes = np.arange(0, distances_along(points)[-1], SPACING_M)
    if len(nodes) < 5 or len(points) < 3:
        return Steps.of([])
    slews = _slews(points, corner_cut_m, nodes)
    shifts = _corrections(np.diff(slews, 3))
    drawn, fitted = (np.diff(each, 2) / SPACING_M**2 for each in (slews, slews + shifts))
    lost_versines = np.convolve(shifts, (-0.5, 0, 1, 0, -0.5), "same")[1:-1]
    is_lost = binary_dilation(abs(lost_versines) > LOST_VERSINE_M)
    as_drawn = is_lost * maximum_filter1d(abs(drawn), 3).clip(0, 1 / TIGHTEST_DRAWN_M)
    curvatures = np.zeros(len(fitted))
    for piece in _pieces(fitted):
        curvatures[piece] = mean = abs(fitted[piece].mean())
        if mean > 1 / WIDEST_FLATTENED_M and len(fitted[piece]) * SPACING_M <= LONGEST_FLATTENED_M:
            curvatures[piece] = np.where(as_drawn[piece] > FLATTENED_BY * mean, as_drawn[piece], mean)
    return Steps.of(zip(nodes + SPACING_M / 2, map(_rounded, curvatures.tolist()), strict=False))


def _pieces(curvatures: Floats) -> Iterator[slice]:
    """Yield each run of nearly one curvature."""
    first = 0
    for index, curvature in enumerate(curvatures):
        if abs(curvature - curvatures[first]) > 0.15 * abs(curvatures[first]) + 0.5 / WIDEST_RADIUS_M:
            yield slice(first, index)
            first = index
    yield slice(first, None)


def _slews(points: Points, corner_cut_m: float, nodes: Floats) -> Floats:
    """Round each corner with an arc, and sum the heading up to each node."""
    edges = offsets(points[:-1], points[1:])
    turns = np.angle(edges[1:] / edges[:-1])
    turns[abs(turns) > REVERSAL] = 0
    halves = np.minimum(
        np.minimum(abs(edges[:-1]), abs(edges[1:])) / 2, 4 * corner_cut_m / abs(turns).clip(1e-9)
    )
    ends = (distances_along(points)[1:-1, None] + halves[:, None] * [-1, 1]).ravel()
    headings = np.c_[turns.cumsum() - turns, turns.cumsum()].ravel()
    places = np.union1d(nodes, ends)
    return np.asarray(
        np.interp(nodes, places, cumulative_trapezoid(np.interp(places, ends, headings), places, initial=0))
    )


def _corrections(changes: Floats) -> Floats:
    """Return the shift of each node that leaves few of the slew diagram's third differences."""
    count = len(changes)
    weights = np.full(count, 10.0)
    for _ in range(ROUNDS):
        bands = np.zeros((4, count + 3))
        bands[0] = 1
        for row, factor in enumerate(_THIRD_DIFFERENCE):
            for band, other in enumerate(_THIRD_DIFFERENCE[row:]):
                bands[band, row : row + count] += factor * other * weights
        shifts = solveh_banded(bands, -np.convolve(weights * changes, _THIRD_DIFFERENCE), lower=True)
        weights = CHANGE_COST_M2 / ((changes + np.diff(shifts, 3)) ** 2 + _NO_CHANGE_M**2)
    return np.asarray(shifts)


def _rounded(curvature: float) -> float:
    if curvature < 1 / WIDEST_RADIUS_M:
        return 0.0
    return 1 / max(float(f"{1 / curvature:.2g}"), TIGHTEST_RADIUS_M)
