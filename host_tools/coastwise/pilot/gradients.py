"""Gradients from recorded heights, with their uncertainty.

A receiver's height drifts by metres, but little within seconds. So each pass gives the rise of each short
piece of track, and the scatter between passes says how far their mean can be trusted.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from coastwise.model.line import GRADIENT_ERROR_OVER_M, Line
from coastwise.model.steps import Floats, Steps
from coastwise.model.vehicle import Vehicle
from coastwise.pilot.blocks import Blocks
from coastwise.pilot.matching import Passes, Placed
from coastwise.units import GRAVITY, PERMILLE

PIECE_M = 50.0
FEWEST_PASSES = 3
LEAST_ERROR = 0.5 * PERMILLE  # what repeats on every pass, such as a reflection, shows no scatter
MOST_ERROR = 6 * PERMILLE  # with more, the gradient counts as unknown
GENTLE_MPS2 = 0.3  # of a force that could be a gradient's
LEAST_HILLS = 2 * PERMILLE  # RMS. Less may be noise
STEEPEST = 200 * PERMILLE  # a steeper rise on one pass is a jump of the receiver
_PIECES_IN_WINDOW = round(GRADIENT_ERROR_OVER_M / PIECE_M)
_POOLED_PIECES = 21  # over which the scatter is averaged


@dataclass(frozen=True, eq=False)
class Profile:
    """The gradient of each piece between `edges`. Where its error is infinite, it is 0."""

    edges: Floats
    gradients: Floats
    errors: Floats
    passes: int  # that had heights

    def steps(self, values: Floats) -> Steps:
        return Steps.of(zip(self.edges, values, strict=False))

    def disagreement(self, line: Line) -> float:
        """Return the error that a line's known gradients must have, or 0 if they differ only by chance."""
        within = self.edges[:-1, None] + PIECE_M * np.linspace(0.1, 0.9, 5)
        known = np.isfinite(self.errors + line.gradient_errors.at(within).max(axis=1))
        if known.sum() < 2 * _PIECES_IN_WINDOW:
            return 0.0
        difference = (self.gradients - line.gradients.at(within).mean(axis=1))[known]
        square = float(np.mean(uniform_filter1d(difference, _PIECES_IN_WINDOW) ** 2))
        by_chance = float(np.mean(self.errors[known] ** 2)) + PERMILLE**2
        return (square - by_chance) ** 0.5 if square > 3 * by_chance else 0.0


def measure_profile(passes: Passes, extent: tuple[float, float]) -> Profile:
    edges = np.arange(np.floor(extent[0] / PIECE_M), np.ceil(extent[1] / PIECE_M) + 1) * PIECE_M
    rises, runs, counts, sums, squares = np.zeros((5, len(edges) - 1))
    with_heights = 0
    for moves in passes:
        rise, run = _rises(moves, edges)
        with_heights += bool(run.any())
        rises, runs = rises + rise, runs + run
        rise, run = (uniform_filter1d(each, _PIECES_IN_WINDOW) for each in (rise, run))
        is_covered = run > PIECE_M / 2
        mean = np.where(is_covered, rise / run.clip(1), 0)
        counts, sums, squares = counts + is_covered, sums + mean, squares + mean**2
    scatter = uniform_filter1d(squares - sums**2 / counts.clip(1), _POOLED_PIECES).clip(0)
    freedom = uniform_filter1d((counts - 1).clip(0), _POOLED_PIECES)
    errors = np.hypot(np.sqrt(scatter / freedom.clip(1e-6) / counts.clip(1)), LEAST_ERROR)
    is_known = (counts >= FEWEST_PASSES) & (errors <= MOST_ERROR) & (runs > 0)
    if not is_known.any():
        return Profile(edges, 0 * runs, np.full(len(runs), np.inf), with_heights)
    # The more noise, the more smoothing.
    width = float(np.clip(np.median(errors[is_known]) / (2.5 * PERMILLE), 0.3, 2))
    rises, runs = (gaussian_filter1d(each, width, mode="constant") for each in (rises, runs))
    gradients = np.where(is_known, rises / runs.clip(1e-6), 0).round(4)
    return Profile(edges, gradients, np.where(is_known, errors.round(4), np.inf), with_heights)


def shows_hills(blocks: Blocks, vehicle: Vehicle) -> bool:
    """Whether the motion alone belies a level line.

    On a hill that is taken as level, trains that coast seem to pull gently one way, and to brake the other.
    """
    blocks = blocks.where(abs(blocks.forces(vehicle)) < GENTLE_MPS2)
    forces, slopes = blocks.forces(vehicle) * vehicle.inertia / (GRAVITY * vehicle.mass), []
    for place in np.unique(blocks.places):
        ways = [forces[(blocks.places == place) & (blocks.directions == way)] for way in (1, -1)]
        if min(map(len, ways)) >= 2:
            low, high = sorted(map(np.median, ways))
            slopes.append(max(min(-low, high), 0))
    return bool(np.mean(np.square(slopes or [0])) > LEAST_HILLS**2)


def _rises(moves: Sequence[Placed], edges: Floats) -> tuple[Floats, Floats]:
    """Return one pass's rise in each piece, and the length over which that was measured."""
    rise, run = np.zeros((2, len(edges) - 1))
    heights = np.concatenate([placed.move.fixes.heights for placed in moves])
    if len(np.unique(heights[np.isfinite(heights)])) < 2:  # some receivers repeat one height for ever
        return rise, run
    for placed in moves:
        known = np.isfinite(placed.move.fixes.heights)
        if placed.route == 0 and known.mean() > 0.8:
            positions = (placed.positions * placed.direction)[known][:: placed.direction]
            within = edges.clip(positions[0], positions[-1])
            heights = placed.move.fixes.heights[known][:: placed.direction]
            rise += np.diff(np.interp(within, positions, heights))
            run += np.diff(within)
    return rise.clip(-STEEPEST * PIECE_M, STEEPEST * PIECE_M) * (run > 0), run
