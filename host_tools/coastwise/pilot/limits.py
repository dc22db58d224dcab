"""Speed limits guessed from the speeds at which the faster trains run."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import binary_opening, maximum, uniform_filter1d
from scipy.signal import find_peaks

from coastwise.model.line import Line
from coastwise.model.steps import Floats, Steps, combined
from coastwise.pilot.matching import Passes
from coastwise.units import KMH, MPH

SPACING_M = 10.0
SPEED_QUANTILE = 0.9  # stands for the faster trains, at each place
HARD_MPS2 = 0.08, 0.3  # the least that counts as powering or braking, for a weak train and for a strong one
HELD_MPS2 = 0.015
SHORTEST_GENTLE_M, SHORTEST_HOLD_M = 50.0, 400.0
DIP_MPS = 2.0  # a smaller difference in speed is the driver's
NEAR_A_MARK_M = 40.0
SIGN_STEP = 5  # km/h or mph
OVER_A_LIMIT_MPS, OVER_AT_A_PEAK_MPS = 0.6, 0.15  # by which the faster trains are taken to run


def seen_limits(line: Line, passes: Passes, route: int = 0) -> Steps:
    """Return the lowest limits that the recorded speeds allow. They are infinite where no train was seen.

    Each stretch of the line's own limits is raised no further than trains were seen to run on that stretch.
    """
    own, (start, end) = line.routes[route], line.routes[route].extent
    nodes = np.arange(start, end + SPACING_M, SPACING_M)
    speeds = np.fmax(*(_faster_speeds(passes, nodes, route, direction) for direction in (1, -1)))
    unit, rows = MPH if line.speed_unit == "mph" else KMH, list[tuple[float, float]]()

    def signed(speeds: Floats) -> Floats:
        return np.asarray(np.ceil(speeds / unit / SIGN_STEP).clip(2) * SIGN_STEP * unit)

    for first, last in pairwise(own.stops):
        # Between a stop's two marks, trains of one direction or the other are always slow.
        marks = max(first.mark(1), first.mark(-1)), min(last.mark(1), last.mark(-1))
        within = (nodes > marks[0] + NEAR_A_MARK_M) & (nodes < marks[1] - NEAR_A_MARK_M)
        if within.sum() < 3:
            within = (nodes >= first.position) & (nodes <= last.position)
        limits = signed(_levels(speeds[within]))
        rows += zip([first.position, *nodes[within][1:].round()], limits, strict=True)
    tops = np.zeros(len(own.limits.values))
    np.fmax.at(tops, np.searchsorted(own.limits.changes, nodes, side="right"), speeds)
    highest = Steps(own.limits.changes, np.maximum(own.limits.values, signed(tops - OVER_AT_A_PEAK_MPS)))
    return combined(
        Steps.of(rows), highest, lambda seen, most: np.where(np.isinf(seen), seen, seen.clip(0, most))
    )


def _faster_speeds(passes: Passes, nodes: Floats, route: int, direction: int) -> Floats:
    """Return the speed of one direction's faster trains at each node, or NaN where none ran."""
    indices, speeds = [np.empty(0, int)], [np.empty(0)]
    for placed in (each for moves in passes for each in moves):
        if (placed.route, placed.direction) == (route, direction):
            ends = np.sort(placed.positions[[0, -1]] * direction)
            indices.append(np.arange(*np.searchsorted(nodes, ends)))
            speeds.append(np.interp(nodes[indices[-1]] * direction, placed.positions, placed.speeds))
    index, speed = np.concatenate(indices), np.concatenate(speeds)
    counts = np.bincount(index, minlength=len(nodes))
    ranks = counts.cumsum() - counts + np.round(SPEED_QUANTILE * (counts - 1)).astype(int)
    return np.append(speed[np.lexsort((speed, index))], np.nan)[np.where(counts, ranks, -1)]


def _levels(speeds: Floats) -> Floats:
    """Turn one segment's speeds into limits.

    A limit shows where trains hold a speed, or between hard braking and hard powering. A coast shows none, so
    each stretch of gentle change gets its highest speed, and each hard change the higher one beside it.
    """
    index, known = np.arange(len(speeds)), np.isfinite(speeds)
    if known.sum() < 2:
        return np.full(len(speeds), np.inf)
    speeds = uniform_filter1d(np.interp(index, index[known], speeds[known]), 3)
    rates = uniform_filter1d(speeds * np.gradient(speeds, SPACING_M), 5)
    hard = np.clip(min(rates.max(), -rates.min()) / 3, *HARD_MPS2)
    is_held = _lasting(abs(uniform_filter1d(rates, 15)) < HELD_MPS2, SHORTEST_HOLD_M)
    is_gentle = _lasting(abs(rates) < hard, SHORTEST_GENTLE_M) | is_held
    for sign in (1, -1):
        is_gentle[find_peaks(sign * speeds, prominence=DIP_MPS)[0]] = True
    is_gentle[speeds.argmax()] = True
    before = np.cumsum(is_gentle & (np.diff(is_gentle + 1 * is_held, prepend=0) != 0))
    tops = np.r_[0, maximum(speeds, before * is_gentle, range(1, before[-1] + 1)), 0]
    higher = np.maximum(np.roll(tops, 1), np.roll(tops, -1))
    tops = np.where((higher > tops) & (higher < tops + DIP_MPS), higher, tops)
    levels = np.where(is_gentle, tops[before], np.maximum(tops[before], tops[before + 1]))
    is_peak = (levels == levels.max()) & (not is_held[speeds > levels.max() - OVER_A_LIMIT_MPS].any())
    return np.where(known, levels - np.where(is_peak, OVER_AT_A_PEAK_MPS, OVER_A_LIMIT_MPS), np.inf)


def _lasting(is_so: NDArray[np.bool_], metres: float) -> NDArray[np.bool_]:
    return np.asarray(binary_opening(is_so, np.ones(round(metres / SPACING_M))))
