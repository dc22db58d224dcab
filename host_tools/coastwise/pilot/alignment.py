"""Where the track runs, and how it curves, from the mean of many passes."""

from collections.abc import Sequence

import numpy as np
from scipy.signal import savgol_filter

from coastwise.model.geometry import Geometry, Points, corners_of, distances_along, metres_per_degree, offsets
from coastwise.model.steps import Steps
from coastwise.pilot.matching import Track
from coastwise.pilot.passes import Pass

SPACING_M = 5.0
SMOOTHED_OVER_M = 55.0
TOLERANCE_M = 0.3  # of the points that are written, from the mean track
CURVE_PIECE_M = 50.0
WIDEST_CURVE_M = 2000.0  # a wider one costs under 0.4 ‰, and cannot be told from noise
MOST_CANDIDATES, MOST_AVERAGED = 12, 60


def mean_track(passes: Sequence[Pass]) -> Geometry:
    """Lay a track along the pass that most others share, and move it to their mean.

    Its positions are metres on the ground, and rise the way that the first train on it ran.
    """
    passes = passes[:: -(-len(passes) // MOST_AVERAGED)]
    outlines = sorted(map(_outline, passes), key=lambda outline: -outline.positions[-1])
    judges = passes[:: -(-len(passes) // MOST_CANDIDATES)]
    # The longest may be strays, so the candidates reach down to the middling ones.
    candidates = outlines[: len(outlines) // 2 + 1]
    candidates = candidates[:: -(-len(candidates) // MOST_CANDIDATES)]
    geometry = max(candidates, key=lambda outline: _shared_length(outline, judges))
    track = _track(geometry)
    placed = (found for moves in passes for move in moves if (found := track.place(move)))
    if next((each.direction for each in placed), 1) < 0:
        geometry = _measured(geometry.points[::-1])
    for _ in range(2):
        geometry = _measured(refined(geometry, passes, 1).points)
    return geometry


def refined(geometry: Geometry, passes: Sequence[Pass], fewest_passes: int) -> Geometry:
    """Move a track sideways to the mean of the passes, where there are enough. Its positions stay."""
    track, (start, end) = _track(geometry), geometry.positions[[0, -1]]
    nodes = np.linspace(start, end, int((end - start) / SPACING_M) + 2)
    shifts, counts = np.zeros(len(nodes), complex), np.zeros(len(nodes))
    for placed in filter(None, (track.place(move) for moves in passes for move in moves)):
        if placed.move.is_geographic:
            found, aside = track.project(placed.move.fixes.places, placed.positions * placed.direction)
            order = found.argsort()
            within = slice(*np.searchsorted(nodes, found[order[[0, -1]]]))
            # Between sparse fixes a chord would cut the curves, so it is the offsets that are interpolated.
            shifts[within] += np.interp(nodes[within], found[order], aside[order])
            counts[within] += 1
    points, shifts = geometry.at(nodes), shifts / counts.clip(1)
    east, north = metres_per_degree(points.imag)
    moved = _smoothed(points + shifts.real / east + 1j * shifts.imag / north)
    return Geometry(nodes, np.where((counts >= fewest_passes) | (fewest_passes == 1), moved, points))


def thinned(geometry: Geometry) -> Geometry:
    """Keep only the points that hold the track within its tolerance."""
    kept = corners_of(geometry.positions, geometry.points, TOLERANCE_M, offsets)
    return Geometry(geometry.positions[kept], geometry.points[kept])


def curvatures(geometry: Geometry) -> Steps:
    """Measure the curvature of each piece of track, from the turn between the chords at its two ends."""
    start, end = geometry.positions[[0, -1]]
    edges, half = (
        np.arange(start + CURVE_PIECE_M / 2, end - CURVE_PIECE_M / 2, CURVE_PIECE_M),
        CURVE_PIECE_M / 2,
    )
    chords = offsets(geometry.at(edges - half), geometry.at(edges + half))
    turns = abs(np.angle(chords[1:] * chords[:-1].conj())) / CURVE_PIECE_M
    rounded = [1 / float(f"{1 / turn:.2g}") if turn > 1 / WIDEST_CURVE_M else 0.0 for turn in turns]
    return Steps.of([(start, 0.0), *zip(edges.round(), [*rounded, 0.0], strict=False)])


def _outline(moves: Pass) -> Geometry:
    """A pass's own track, less the fixes of a slow train, whose noise would add to its length."""
    points = np.concatenate([move.fixes.places for move in moves])
    plane, kept = offsets(points[0], points).tolist(), [0]
    for index, point in enumerate(plane[:-1]):
        if min(abs(point - plane[kept[-1]]), abs(point - plane[-1])) > 2 * SPACING_M:
            kept.append(index)
    return _measured(points[[*kept, -1]])


def _shared_length(outline: Geometry, passes: Sequence[Pass]) -> float:
    track = _track(outline)
    return sum(placed.length for moves in passes for move in moves if (placed := track.place(move)))


def _measured(points: Points) -> Geometry:
    return Geometry(distances_along(points) + 1e-6 * np.arange(len(points)), points)  # which always rise


def _track(geometry: Geometry) -> Track:
    return Track(geometry, (geometry.positions[0], geometry.positions[-1]))


def _smoothed(points: Points) -> Points:
    """A cubic filter, since a running mean would cut every curve short."""
    window = int(SMOOTHED_OVER_M / SPACING_M)
    if len(points) < window:
        return points
    near = points - points[0]
    return np.asarray(
        points[0] + savgol_filter(near.real, window, 3) + 1j * savgol_filter(near.imag, window, 3)
    )
