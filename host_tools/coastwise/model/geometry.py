"""Where on the earth each metre of a line lies."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from coastwise.model.steps import Floats

Points = NDArray[np.complex128]  # (longitude, latitude) in degrees, or (east, north) in metres

HIGHEST_LATITUDE = 85
_EQUATORIAL_RADIUS_M = 6_378_137.0  # WGS 84
_ECCENTRICITY_SQUARED = 0.00669437999014


def metres_per_degree(lat: ArrayLike) -> tuple[Floats, Floats]:
    """Return the length of a degree eastwards and northwards at `lat`, on the WGS 84 ellipsoid."""
    angle = np.radians(np.asarray(lat, dtype=float))
    shape = 1 - _ECCENTRICITY_SQUARED * np.sin(angle) ** 2
    across = np.radians(_EQUATORIAL_RADIUS_M / np.sqrt(shape))
    return across * np.cos(angle), across * (1 - _ECCENTRICITY_SQUARED) / shape


def offsets(start: ArrayLike, end: ArrayLike) -> Points:
    """Return east + north j in metres, from each point of `start` to a nearby one of `end`."""
    start, end = np.asarray(start), np.asarray(end)
    east, north = metres_per_degree((start + end).imag / 2)
    return np.asarray((end - start).real * east + 1j * (end - start).imag * north)


def distances_along(points: Points) -> Floats:
    return np.asarray(np.r_[0, np.cumsum(np.abs(offsets(points[:-1], points[1:])))])


def corners_of(
    positions: Floats,
    values: Floats | Points,
    tolerance: ArrayLike,
    difference: Callable[..., Any] = np.subtract,
) -> list[int]:
    """Douglas and Peucker's simplification, measuring to the chord's point of the same position."""
    kept, spans, tolerances = [0], [(0, len(values) - 1)], np.broadcast_to(tolerance, len(values))
    while spans:
        first, last = spans.pop()
        share = (positions[first:last] - positions[first]) / (positions[last] - positions[first])
        chord = values[first] + share * (values[last] - values[first])
        errors = np.abs(difference(values[first:last], chord)) / tolerances[first:last]
        if errors.max() <= 1:
            kept.append(last)
            continue
        # Keeping away from the ends bounds the depth, which a zigzag would make as great as its length.
        margin = (last - first) // 16
        worst = first + margin + int(errors[margin : len(errors) - margin].argmax())
        spans += [(worst, last), (first, worst)]
    return kept


@dataclass(frozen=True, eq=False)
class Geometry:
    """Points of the track at rising positions. It runs straight between them, and on beyond its ends."""

    positions: Floats
    points: Points

    def at(self, positions: ArrayLike) -> Points:
        wanted = np.asarray(positions, dtype=float)
        first = np.clip(np.searchsorted(self.positions, wanted) - 1, 0, len(self.positions) - 2)
        share = (wanted - self.positions[first]) / (self.positions[first + 1] - self.positions[first])
        return np.asarray(self.points[first] + share * (self.points[first + 1] - self.points[first]))
