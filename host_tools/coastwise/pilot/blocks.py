"""Moves cut into blocks of a few seconds, over each of which the acceleration can be told from noise."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from coastwise.model.line import Line, Way
from coastwise.model.steps import Floats
from coastwise.model.vehicle import Vehicle
from coastwise.pilot.matching import Passes, Placed
from coastwise.units import GRAVITY, PERMILLE

SHORTEST_BLOCK_S, LONGEST_BLOCK_S = 3.0, 12.0
UNKNOWN_GRADIENT = 10 * PERMILLE  # how far off a gradient is taken to be where none is known
LOCAL_ERROR = 1.5  # a gradient's error over a block, against that over 200 m
BATCHES = 8

Ways = dict[tuple[int, int], Way]  # by route and direction


class Blocks(NamedTuple):
    """Accelerations are in m/s². `slopes` is the deceleration that gradient and curves cause."""

    speeds: Floats
    top_speeds: Floats
    accelerations: Floats
    noise: Floats  # of the acceleration
    slopes: Floats
    slope_errors: Floats
    places: Floats  # a number for each 200 m of a route, as a gradient's error is the same on every pass
    directions: Floats
    batches: Floats

    def where(self, chosen: NDArray[np.bool_] | NDArray[np.intp]) -> "Blocks":
        return Blocks(*(column[chosen] for column in self))

    def forces(self, vehicle: Vehicle) -> Floats:
        """The force at the wheels for each kg of inertia."""
        return self.accelerations + self.slopes + vehicle.resistance(self.speeds) / vehicle.inertia


def ways_of(line: Line, vehicle: Vehicle) -> Ways:
    return {
        (number, direction): Way.along(route, vehicle, direction)
        for number, route in enumerate(line.routes)
        for direction in (1, -1)
    }


def batched(passes: Passes) -> list[tuple[int, Placed]]:
    """Deal the moves into batches. A pass has one driver and load, so it stays whole if there are enough."""
    groups = passes if len(passes) >= BATCHES else [[placed] for moves in passes for placed in moves]
    # Passes often alternate in direction, so they are dealt in pairs where there are enough of those.
    deal = 2 if len(groups) >= 2 * BATCHES else 1
    return [(number // deal % BATCHES, placed) for number, group in enumerate(groups) for placed in group]


def half_width(batches: Floats, estimate: Callable[[NDArray[np.bool_]], float]) -> float:
    """Return half a 95 % interval, by the jackknife: `estimate` is made again without each batch in turn."""
    numbers = np.unique(batches)
    if len(numbers) < 3:
        return np.inf
    again = np.array([estimate(batches != number) for number in numbers])
    return float(stdtrit(len(numbers) - 1, 0.975) * again.std() * np.sqrt(len(numbers) - 1))


def cut_blocks(passes: Passes, ways: Ways, vehicle: Vehicle, noise: float) -> Blocks:
    """Cut blocks that are just long enough to bring the acceleration's noise down to `noise`."""
    rows, gravity = [np.empty((len(Blocks._fields), 0))], GRAVITY * vehicle.mass / vehicle.inertia
    for batch, placed in batched(passes):
        move, way = placed.move, ways[placed.route, placed.direction]
        measured = slice(int(move.starts_at_rest), len(placed.times) - move.ends_at_rest)
        interval = float(np.median(np.diff(placed.times)))
        jitter = move.jitter * max(2 * move.blur / interval, 1) ** 0.5  # blurred speeds share their errors
        seconds = np.clip(
            (12 * interval * (jitter / noise) ** 2) ** (1 / 3), SHORTEST_BLOCK_S, LONGEST_BLOCK_S
        )
        size = max(int(np.ceil(seconds / interval - 0.1)), 2)
        times, speeds, positions = (
            each[measured][: len(each[measured]) // size * size].reshape(-1, size)
            for each in (placed.times, placed.speeds, placed.positions)
        )
        since = times - times.mean(axis=1, keepdims=True)
        spread, middles = (since**2).sum(axis=1), positions.mean(axis=1) * placed.direction
        between = (positions[:, 1:] + positions[:, :-1]) / 2
        # The slope of a fitted line weighs the middle of its block most.
        weights = -since.cumsum(axis=1)[:, :-1] * np.diff(times) / spread[:, None]
        slopes = ((way.gradients.at(between) + way.curve_drag.at(between)) * weights).sum(axis=1)
        errors = np.minimum(way.line.gradient_errors.at(middles), UNKNOWN_GRADIENT) * LOCAL_ERROR
        block = Blocks(
            speeds.mean(axis=1),
            speeds.max(axis=1),
            (since * speeds).sum(axis=1) / spread,
            jitter / np.sqrt(spread),
            slopes * gravity,
            errors * gravity,
            middles // 200,
            np.full(len(times), placed.direction),
            np.full(len(times), batch),
        )
        rows.append(np.array(block))
    return Blocks(*np.concatenate(rows, axis=1))
