"""A segment's traction as one force and one power, for a forecast that knows no position."""

import math

import numpy as np

from coastwise.optimiser.run import FULL_SHARE
from coastwise.optimiser.segment import Segment


def traction_caps(segment: Segment) -> tuple[float, float]:
    """The most force and power at the wheel, in N and W, that supply and heat allow on a segment.

    Each is a mean over the time that the fastest run spends accelerating on all that it is allowed,
    and is infinite if nothing keeps the train under its own effort.
    """
    if segment.expected_caps is None:
        return math.inf, math.inf
    run = segment.flat_out()
    force, speeds = run.traction, run.mean_speeds
    own = segment.vehicle.tractive_force(speeds)
    in_full = force >= FULL_SHARE * run.available_traction
    by_force = np.isclose(run.available_traction, segment.expected_caps[:, 0] * segment.vehicle.inertia, 1e-3)
    by_force |= run.resistor_losses > 0
    caps = []
    for values, among in ((force, by_force), (force * speeds, ~by_force)):
        held_down = in_full & among & (force < FULL_SHARE * own)
        if not held_down.any():
            caps.append(math.inf)
            continue
        # Steps that were not held down, but would be by the cap, raise it.
        counted = in_full & among & (values >= values[held_down].min())
        caps.append(float(np.average(values[counted], weights=run.durations[counted])))
    return caps[0], caps[1]
