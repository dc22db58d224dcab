"""Changes to a line's speed limits."""

from dataclasses import replace

import numpy as np

from coastwise.model.line import Line
from coastwise.model.restriction import Restriction
from coastwise.model.steps import Steps
from coastwise.units import KILO, KMH

LONGEST_DIP_M = 10_000
# v = 4.6 √R in km/h and m: standard gauge, with 150 mm of cant and 100 mm of deficiency.
CURVE_SPEED_FACTOR = 4.6 * KMH
SPEED_STEP_MPS = 5 * KMH


def without_dips(line: Line) -> tuple[Line, list[Restriction]]:
    """Raise each short limit that is below both neighbours. Return the line, and those dips."""
    (out, dips), (back, back_dips) = (_without_dips(line, direction) for direction in (1, -1))
    shared = set(dips) & set(back_dips)
    dips = [each if each in shared else replace(each, direction=1) for each in dips]
    dips += [replace(each, direction=-1) for each in back_dips if each not in shared]
    return line.with_limits(lambda direction: out if direction > 0 else back), dips


def _without_dips(line: Line, direction: int) -> tuple[Steps, list[Restriction]]:
    changes, values = line.limits_for(direction).changes, line.limits_for(direction).values
    raised, dips = values.copy(), []
    for index in range(1, len(values) - 1):
        start, end = float(changes[index - 1]), float(changes[index])
        around = min(values[index - 1], values[index + 1])
        if values[index] < around and end - start <= LONGEST_DIP_M:
            dips.append(Restriction(f"km {start * line.sense / KILO:zg}", start, end, float(values[index])))
            raised[index] = around
    return Steps.of(zip(np.r_[-np.inf, changes], raised, strict=True)), dips


def raised_to(line: Line, speed: float) -> Line:
    """Raise every limit to `speed`, as far as its curve allows."""

    def raised(direction: int) -> Steps:
        limits = line.limits_for(direction)
        starts = np.r_[-np.inf, np.union1d(limits.changes, line.curvatures.changes)]
        radii = 1 / np.maximum(np.abs(line.curvatures.at(starts)), 1e-12)
        in_curves = np.floor(CURVE_SPEED_FACTOR * np.sqrt(radii) / SPEED_STEP_MPS + 1e-9) * SPEED_STEP_MPS
        speeds = np.maximum(limits.at(starts), np.minimum(speed, in_curves))
        return Steps.of(zip(starts, speeds, strict=True))

    return line.with_limits(raised)
