"""A line's limits, gradients and heights as arrays, for drawing and checking."""

import numpy as np

from coastwise.model.display_units import units_of
from coastwise.model.line import Line
from coastwise.model.steps import Floats, Steps


def span(line: Line) -> tuple[float, float]:
    return line.stops[0].position, line.stops[-1].position


def pieces(steps: Steps, start: float, end: float) -> tuple[Floats, Floats]:
    """The edges of the stretches of one value, and the values."""
    edges = np.r_[start, steps.changes_within(start, end), end]
    return edges, steps.at(edges[:-1])


def highest_limit(line: Line) -> float:
    """Between the end stops, in either direction."""
    return max(float(pieces(steps, *span(line))[1].max()) for steps in line.limits_by_direction.values())


def heights(line: Line) -> tuple[Floats, Floats]:
    """Positions, and the heights there above the first stop."""
    edges, gradients = pieces(line.gradients, *span(line))
    return edges, np.r_[0, np.cumsum(gradients * np.diff(edges))]


def post(line: Line, position: float) -> str:
    """A position as the line's own kilometres or miles."""
    return f"{position * line.sense / units_of(line).distance:z.3f}"


def at_post(line: Line, position: float) -> str:
    """As in "at km 1.250"."""
    return f"at {units_of(line).distance_name.removesuffix('s')} {post(line, position)}"
