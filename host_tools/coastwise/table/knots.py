"""Simplifying a curve to as few straight pieces as a tolerance allows."""

import numpy as np
from numpy.typing import NDArray

from coastwise.model.steps import Floats
from coastwise.optimiser.compiling import compiled


@compiled
def fewest_knots(positions: Floats, values: Floats, low: Floats, high: Floats) -> NDArray[np.bool_]:
    """Mark the points to keep, so that straight lines between them stay from `low` to `high`."""
    kept = np.zeros(len(positions), np.bool_)
    kept[0] = True
    anchor = 0
    while anchor < len(positions) - 1:
        flattest, steepest, farthest = -np.inf, np.inf, anchor + 1
        for point in range(anchor + 1, len(positions)):
            run = positions[point] - positions[anchor]
            if flattest <= (values[point] - values[anchor]) / run <= steepest:
                farthest = point
            flattest = max(flattest, (low[point] - values[anchor]) / run)
            steepest = min(steepest, (high[point] - values[anchor]) / run)
            if flattest > steepest:
                break
        anchor = farthest
        kept[anchor] = True
    return kept
