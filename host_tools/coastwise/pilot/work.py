"""The work at the wheels of a recorded move, cleared of noise.

Taken fix by fix, every wobble of the speed would count as traction and then as braking, and would pass for
waste. But a driver holds each force for a while, so the running total of work is made of straight pieces.
"""

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import make_lsq_spline

from coastwise.model.geometry import corners_of
from coastwise.model.line import Way
from coastwise.model.steps import Floats
from coastwise.model.vehicle import Vehicle
from coastwise.optimiser.run import Run
from coastwise.optimiser.segment import Segment
from coastwise.pilot.matching import Placed
from coastwise.units import GRAVITY

CORNER_DEVIATIONS = 4.0  # off a straight piece, for a change of force to be believed
_CRAWL_MPS = 0.2


def wheel_work(placed: Placed, way: Way, vehicle: Vehicle, positions: Floats) -> Floats:
    """Return the kinetic energy and the work done so far on gradient and resistance, per kg of inertia."""
    along = placed.positions + 1e-6 * np.arange(len(placed.positions))  # which always rise
    work = placed.speeds**2 / 2 + _losses(placed, way, vehicle, placed.positions)
    noise = placed.move.jitter * np.hypot(placed.speeds, 1)
    knots = along[corners_of(along, work, CORNER_DEVIATIONS * noise)]
    fitted = make_lsq_spline(along, work, np.r_[knots[0], knots, knots[-1]], k=1, w=1 / noise)
    return np.asarray(fitted(positions))


def recorded_run(placed: Placed, segment: Segment) -> Run:
    """Return a move from rest to rest as a run over a segment with the same ends."""
    way, vehicle, nodes = segment.way, segment.vehicle, segment.positions
    energy = wheel_work(placed, way, vehicle, nodes) - _losses(placed, way, vehicle, nodes)
    return Run(segment, np.r_[0, energy[1:-1].clip(_CRAWL_MPS**2 / 2), 0])


def _losses(placed: Placed, way: Way, vehicle: Vehicle, positions: Floats) -> Floats:
    """Return the work on gradient, curves and resistance from the start of the move to each position."""
    start, end = placed.positions[[0, -1]]
    edges = np.unique(
        np.r_[start, end, way.gradients.changes_within(start, end), way.curve_drag.changes_within(start, end)]
    )
    climbed = np.r_[
        0, np.cumsum(np.diff(edges) * (way.gradients.at(edges[:-1]) + way.curve_drag.at(edges[:-1])))
    ]
    resisted = cumulative_trapezoid(vehicle.resistance(placed.speeds), placed.positions, initial=0)
    work = np.interp(positions, edges, climbed) * GRAVITY * vehicle.mass
    return np.asarray((work + np.interp(positions, placed.positions, resisted)) / vehicle.inertia)
