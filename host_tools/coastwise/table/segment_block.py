"""One segment's block: its running times, and its curves as knots."""

import math
from collections.abc import Sequence

import numpy as np

from coastwise.model.steps import Floats
from coastwise.optimiser.effective import traction_caps
from coastwise.optimiser.segment import Segment
from coastwise.planning.ladder import never_slower, policies, rung_part_times
from coastwise.table.knots import fewest_knots
from coastwise_unit.advice.segment import LAST_KNOT
from coastwise_unit.advice.train import NO_CAP

# How far a stored curve may stray from the true one.
CEILING_TOLERANCE_M_S = 0.04
CURVE_TOLERANCE_M_S = 0.12
# Where the ceiling caps a curve, it is stored this much higher, so that it stays clear when blended.
CLEARANCE_FACTOR = 1.06


def segment_blocks(segment: Segment, marks: Sequence[float], prices: Floats) -> list[bytes]:
    """Return the segment's block, and a block of times for each part between passing points at `marks`."""
    rungs = policies(segment, prices)
    ceiling = rungs[-1].ceiling
    runs = [policy.run(segment) for policy in rungs]
    scale_cm = math.ceil(segment.length * 100 / LAST_KNOT)
    stored = LAST_KNOT - np.round((segment.positions[-1] - segment.positions) * 100 / scale_cm)
    # The ceiling is only ever lowered, and not at all along a limit.
    slack = np.where(ceiling < segment.limit_energy, np.sqrt(2 * ceiling) * CEILING_TOLERANCE_M_S, 0) + 1e-9
    curves = [_knots(stored, ceiling, ceiling - slack, ceiling + slack / 4)]
    for policy in rungs:
        curves += [_capped_knots(stored, curve, ceiling) for curve in (policy.lower, policy.upper)]
    sizes = np.array([scale_cm, *(len(curve) // 4 for curve in curves)], "<u2")
    block = (
        _times(never_slower([run.time for run in runs])) + _caps(segment) + sizes.tobytes() + b"".join(curves)
    )
    return [block, *map(_times, rung_part_times(runs, marks) if marks else [])]


def _caps(segment: Segment) -> bytes:
    per_kg = np.array(traction_caps(segment)) / segment.vehicle.inertia * [1e4, 100]
    return bytes(per_kg.clip(0, NO_CAP).round().astype("<u2"))


def _times(seconds: Floats) -> bytes:
    return np.round(seconds * 1000).astype("<i4").tobytes()


def _capped_knots(stored: Floats, curve: Floats, ceiling: Floats) -> bytes:
    """Return the knots of a curve that matters only under the ceiling, or none if it is never there."""
    slack = np.sqrt(2 * curve) * CURVE_TOLERANCE_M_S + 1e-9
    capped = curve >= ceiling - 1e-9
    if (curve >= ceiling - slack)[1:].all():
        return b""
    raised = _continued(stored, curve, capped, ceiling)
    low = np.where(capped, np.maximum(ceiling, raised / CLEARANCE_FACTOR), curve - slack)
    return _knots(
        stored, raised, low, np.where(capped, raised * CLEARANCE_FACTOR + 0.25 * ceiling.max(), curve + slack)
    )


def _continued(stored: Floats, curve: Floats, capped: np.ndarray, ceiling: Floats) -> Floats:
    """Continue a curve backwards above the ceiling, from each place where it falls away from it.

    The unit blends two rungs' curves. Blending these moves a coasting point smoothly along a limit.
    """
    raised = np.where(capped, ceiling * CLEARANCE_FACTOR, curve)
    edges = np.flatnonzero(np.diff(np.r_[False, capped, False]))
    for first, after in zip(edges[::2], edges[1::2], strict=True):
        further = min(after + 3, len(curve) - 1)
        if (
            after < further
            and stored[further] > stored[after]
            and curve[further] < curve[after] < ceiling[after - 1]
        ):
            fall = (curve[after] - curve[further]) / (stored[further] - stored[after])
            line = curve[after] + fall * (stored[after] - stored[first:after])
            raised[first:after] = line.clip(ceiling[first:after], 1.5 * ceiling[first:after])
    return raised


def _knots(stored: Floats, energy: Floats, low: Floats, high: Floats) -> bytes:
    distinct = np.r_[np.diff(stored) > 0, True]
    stored, energy, low, high = (values[distinct] for values in (stored, energy, low, high))
    kept = fewest_knots(stored, energy, low, high)
    return np.column_stack([stored[kept], np.round(np.sqrt(2 * energy[kept]) * 100)]).astype("<u2").tobytes()
