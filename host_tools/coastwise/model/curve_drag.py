"""What a curve adds to resistance, as a share of weight."""

import numpy as np

from coastwise.model.steps import Floats

# Each formula is k / (R - b), with (k, b) from 300 m up, (k, b) below, and the least radius it is good for.
# "ttobench" is Röckl's two terms the other way round, as that benchmark's reference solver has them.
CURVE_FORMULAS = {
    "roeckl": ((0.65, 55), (0.5, 30), 100),
    "polish": ((0.7, 20), (0.7, 20), 100),
    "ttobench": ((0.5, 30), (0.65, 55), 150),
}
DEFAULT_CURVE_FORMULA = "roeckl"
WIDE_RADIUS_M = 300


def curve_resistance(curvature: Floats, formula: str) -> Floats:
    """Return the resistance over weight. Below a formula's least radius, it goes as 1/R."""
    (wide_k, wide_b), (tight_k, tight_b), least = CURVE_FORMULAS[formula]
    radius = 1 / np.maximum(np.abs(curvature), 1e-12)
    wide = wide_k / (np.maximum(radius, WIDE_RADIUS_M) - wide_b)
    tight = tight_k / (np.maximum(radius, least) - tight_b) * np.maximum(1, least / radius)
    return np.where(curvature == 0, 0, np.where(radius >= WIDE_RADIUS_M, wide, tight))
