"""Speed limits guessed from the speeds at which the faster trains run."""

from itertools import pairwise

import numpy as np
from scipy.ndimage import binary_opening, grey_opening, label, maximum, uniform_filter1d
from scipy.signal import find_peaks

from coastwise.model.line import Line
from coastwise.model.steps import Floats, Steps, combined
from coastwise.pilot.matching import Passes
from coastwise.units import KMH, MPH

SPACING_M = 10.0
SPEED_QUANTILE = 0.9  # stands for the faster trains, at each place
HARD_MPS2 = 0.08, 0.3  # the least that counts as powering or braking, for a weak train and for a strong one
SHORTEST_GENTLE_M, SHORTEST_RISE_M, SHORTEST_HOLD_M = 50.0, 100.0, 400.0
DIP_MPS = 2.0  # a smaller difference in speed is the driver's
COAST_ROOM_MPS = 1.0  # over the speeds of a free run. With none, advice would brake for each step of a coast
NEAR_A_MARK_M = 40.0
SHORTEST_TRAIN_M = 10.0  # a limit holds for the whole train, so a speed proves it this far behind the front
SIGN_STEP = 5  # km/h or mph
OVER_A_LIMIT_MPS, OVER_IN_A_COAST_MPS = 0.6, 0.15  # by which the faster trains are taken to run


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
        limits[:-1] = np.minimum(limits[:-1], limits[1:])
        # A speed that wavers about a sign's figure would make many short limits.
        steady = grey_opening(limits, _nodes_in(SHORTEST_RISE_M))
        limits = np.where(limits < steady + 1.5 * SIGN_STEP * unit, steady, limits)
        rows += zip([first.position, *nodes[within][1:].round()], limits, strict=True)
    tops = np.zeros(len(own.limits.values))
    np.fmax.at(tops, np.searchsorted(own.limits.changes, nodes, side="right"), speeds)
    highest = Steps(own.limits.changes, np.maximum(own.limits.values, signed(tops - OVER_IN_A_COAST_MPS)))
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
            fronts = nodes[indices[-1]] * direction + [[0], [SHORTEST_TRAIN_M]]
            speeds.append(np.interp(fronts, placed.positions, placed.speeds).max(axis=0))
    index, speed = np.concatenate(indices), np.concatenate(speeds)
    counts = np.bincount(index, minlength=len(nodes))
    ranks = counts.cumsum() - counts + np.round(SPEED_QUANTILE * (counts - 1)).astype(int)
    return np.append(speed[np.lexsort((speed, index))], np.nan)[np.where(counts, ranks, -1)]


def _levels(speeds: Floats) -> Floats:
    """Turn one segment's speeds into the lowest limits that they prove.

    Where the speed changes gently, the limit may be just that speed: even a coast can hide a restriction.
    Such a stretch is free if no faster one is next to it, so that nothing shows trains to be held back.
    Trains that power or brake hard are between two speeds, and the higher one holds.
    """
    index, known = np.arange(len(speeds)), np.isfinite(speeds)
    if known.sum() < 2:
        return np.full(len(speeds), np.inf)
    speeds = uniform_filter1d(np.interp(index, index[known], speeds[known]), 3)
    rates = uniform_filter1d(speeds * np.gradient(speeds, SPACING_M), 5)
    hard = np.clip(min(rates.max(), -rates.min()) / 3, *HARD_MPS2)
    is_gentle = binary_opening(abs(rates) < hard, [1] * _nodes_in(SHORTEST_GENTLE_M))
    for sign in (1, -1):
        is_gentle[find_peaks(sign * speeds, prominence=DIP_MPS)[0]] = True
    is_gentle[speeds.argmax()] = True
    stretches, count = label(is_gentle)
    tops = np.r_[0, maximum(speeds, stretches, range(1, count + 1)), 0]
    is_free = (tops >= np.maximum(np.roll(tops, 1), np.roll(tops, -1)))[stretches]
    is_held = (speeds > speeds.max() - OVER_A_LIMIT_MPS).sum() >= _nodes_in(SHORTEST_HOLD_M)
    is_coast = (stretches == stretches[speeds.argmax()]) & (not is_held)
    levels = np.minimum(speeds + COAST_ROOM_MPS * is_free, tops[stretches])
    levels -= np.where(is_coast, OVER_IN_A_COAST_MPS, OVER_A_LIMIT_MPS)
    gentle, before = np.r_[0, levels[is_gentle], 0], np.cumsum(is_gentle)
    return np.where(known, np.maximum(gentle[before], gentle[before + ~is_gentle]), np.inf)


def _nodes_in(metres: float) -> int:
    return round(metres / SPACING_M)
