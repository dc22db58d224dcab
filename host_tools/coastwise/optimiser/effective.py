"""A segment's traction as one force and one power, for a forecast that knows no position."""

import math

import numpy as np

from coastwise.optimiser.run import FULL
from coastwise.optimiser.segment import Segment


def traction_caps(segment: Segment) -> tuple[float, float]:
    """In N and W at the wheel. Each is infinite unless supply or heat keeps the train under its own effort.

    They are means over the time that the fastest run spends accelerating on all that it is allowed.
    """
    if segment.expected_caps is None:
        return math.inf, math.inf
    run = segment.flat_out()
    force, speeds = run.traction, run.mean_speeds
    own = segment.vehicle.tractive_force(speeds)
    in_full = force >= FULL * run.available_traction
    by_force = np.isclose(run.available_traction, segment.expected_caps[:, 0] * segment.vehicle.inertia, 1e-3)
    by_force |= run.resistor_losses > 0
    caps = []
    for values, among in ((force, by_force), (force * speeds, ~by_force)):
        held_down = in_full & among & (force < FULL * own)
        if not held_down.any():
            caps.append(math.inf)
            continue
        # Steps that were not held down, but would be by the cap, raise it.
        counted = in_full & among & (values >= values[held_down].min())
        caps.append(float(np.average(values[counted], weights=run.durations[counted])))
    return caps[0], caps[1]
