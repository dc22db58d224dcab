"""A track's gradients from the heights of the ground, and how far to trust them.

The ground is not the track: a coarse model sees roofs, trees and valley sides, and misses cuttings. So the
heights are smoothed, and the more the ground strays from the result, the larger is the error that is stated.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import make_smoothing_spline
from scipy.ndimage import binary_dilation, uniform_filter1d

from coastwise.formats.terrain.rasters import read_ground
from coastwise.model.geometry import Geometry
from coastwise.model.steps import Floats, Steps
from coastwise.units import PERMILLE
from coastwise.wording import listed

SPACING_M = 25.0
SAMPLES_IN_A_STEP = 4
SMOOTHING_CELLS, LEAST_SMOOTHING_M, MOST_SMOOTHING_M = 6, 40, 200  # the spline's bandwidth
LONGEST_VOID_M = 500  # that is bridged
ROUGHNESS_OVER_M = 1500
ROUGHNESS_SHARE = 0.6  # noise as large as the misfit tilts the spline by about this, over its bandwidth
LEAST_ERROR, LEAST_ERROR_A_METRE = 1 * PERMILLE, 0.015 * PERMILLE  # the latter, for each metre of bandwidth
UNSEEN_ERROR, UNSEEN_FOR_M = 10 * PERMILLE, 1000  # in so long a tunnel, the track may well dip or crest

Flags = NDArray[np.bool_]


def terrain_gradients(
    paths: Sequence[Path], geometry: Geometry, off_the_ground: Steps, remarks: list[str]
) -> tuple[Steps, Steps]:
    """Return gradients, NaN where unknown, and their errors. Tunnels and bridges run straight."""
    start, end = geometry.positions[[0, -1]]
    nodes = np.arange(np.floor(start / SPACING_M), np.ceil(end / SPACING_M) + 1) * SPACING_M
    ground = read_ground(paths, geometry.at(nodes))
    cell_size = float(np.nanmax(ground.cell_sizes))
    bandwidth = float(np.clip(SMOOTHING_CELLS * cell_size, LEAST_SMOOTHING_M, MOST_SMOOTHING_M))
    is_hidden = off_the_ground.at(nodes) > 0
    # Beside a portal or an abutment, the nearest cells already hold the hill or the river.
    is_near = binary_dilation(is_hidden, iterations=int(np.clip(round(cell_size / SPACING_M), 1, 2)))
    is_missing = np.isnan(ground.heights) & ~is_near
    is_seen = ~is_missing & ~is_near
    for what, flags in (
        ("No file of heights covers", is_missing & np.isnan(ground.cell_sizes)),
        ("The heights have voids on", is_missing & np.isfinite(ground.cell_sizes)),
    ):
        if stretches := [f"{nodes[first]:z.0f} to {nodes[last]:z.0f} m" for first, last in _runs(flags)]:
            remarks.append(f"{what} {listed(stretches)}. Gaps of up to {LONGEST_VOID_M} m are bridged.")
    if is_seen.sum() < 5:
        remarks.append("Too little of the track lies on known ground to take gradients from the heights.")
        return Steps.of([], np.nan), Steps.of([], np.inf)

    spline = make_smoothing_spline(nodes[is_seen], ground.heights[is_seen], lam=bandwidth**4 / SPACING_M)
    heights = np.interp(nodes, nodes[~is_hidden], spline(nodes[~is_hidden]))
    errors = _errors(np.where(is_seen, ground.heights - heights, 0), is_seen, bandwidth)
    for first, last in _runs(~is_seen):
        unseen = slice(first, last + 1)
        errors[unseen] = np.hypot(
            errors[unseen], UNSEEN_ERROR * min((last - first) * SPACING_M / UNSEEN_FOR_M, 1)
        )
        is_open = (first == 0 or last == len(nodes) - 1) and (last - first) * SPACING_M > bandwidth
        if is_open or is_missing[unseen].sum() * SPACING_M > LONGEST_VOID_M:
            heights[unseen] = np.nan
    # A step ends at each portal too, so that a structure has one gradient.
    portals = [
        at
        for flags in (is_hidden, np.isnan(heights))
        for first, last in _runs(flags)
        for at in (first - 1, last + 1)
    ]
    edges = np.unique(
        np.r_[0 : len(nodes) : SAMPLES_IN_A_STEP, len(nodes) - 1, portals].clip(0, len(nodes) - 1)
    ).astype(int)
    gradients = (np.diff(heights[edges]) / np.diff(nodes[edges])).round(4)
    worst = np.ceil(np.maximum.reduceat(errors, edges[:-1]) / PERMILLE) * PERMILLE
    return Steps.of(zip(nodes[edges], gradients, strict=False)), Steps.of(
        zip(nodes[edges], worst, strict=False)
    )


def _errors(misfits: Floats, is_seen: Flags, bandwidth: float) -> Floats:
    window = round(ROUGHNESS_OVER_M / SPACING_M)
    squares, shares = (uniform_filter1d(each, window) for each in (misfits**2, 1.0 * is_seen))
    roughness = np.sqrt(squares.clip(0) / shares.clip(1 / window))
    return np.asarray(
        np.hypot(ROUGHNESS_SHARE * roughness / bandwidth, LEAST_ERROR + LEAST_ERROR_A_METRE * bandwidth)
    )


def _runs(flags: Flags) -> Iterator[tuple[int, int]]:
    """Yield the first and last index of each run of set flags."""
    edges = np.flatnonzero(np.diff(np.r_[False, flags, False])).tolist()
    return zip(edges[::2], (edge - 1 for edge in edges[1::2]), strict=True)
