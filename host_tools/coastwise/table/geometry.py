"""A line's geometry as sections of a table. docs/reference/stored-formats.md specifies them."""

import logging
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from coastwise.model.geometry import Geometry, Points, corners_of, offsets
from coastwise.model.line import Line
from coastwise.model.steps import Floats
from coastwise.model.vehicle import Vehicle
from coastwise_unit.position import map_match as layout

TOLERANCE_M = 0.5
LONGEST_CHORD_M = 240
# Beyond either end, besides the train's length, so that a train at a terminus is measured wherever it stands.
RUN_OUT_M = 60

Rows = NDArray[np.int64]

log = logging.getLogger(__name__)


def warn_if_no_length(vehicle: Vehicle, source: str) -> None:
    """Warn that GNSS cannot place the front of a vehicle with no length."""
    if not vehicle.length:
        log.warning(
            "%s: the vehicle has no length, so a unit on GNSS cannot allow for where on the train its "
            "antenna is, and may apply limits late. Give length_m.",
            source,
        )


def geometry_sections(line: Line, train_length: float = 0.0) -> dict[bytes, bytes]:
    """Return the sections by tag, or none if the line has no geometry between its first and last stops."""
    geometry, first, last = line.geometry, line.stops[0].position, line.stops[-1].position
    if geometry is None or geometry.positions[0] >= last or geometry.positions[-1] <= first:
        return {}
    # Where the points end short of a terminus, so does the geometry, by as much.
    (start, end), run_out = line.extent, RUN_OUT_M + train_length
    start += max(geometry.positions[0] - first, 0) - run_out
    end += run_out - max(last - geometry.positions[-1], 0)
    positions = _chord_ends(geometry, start, end)
    points = _point_rows(positions, geometry.at(positions))
    return {
        layout.POINTS: points.astype("<i4").tobytes(),
        layout.BOXES: _box_rows(points).astype("<i4").tobytes(),
    }


def _chord_ends(geometry: Geometry, start: float, end: float) -> Floats:
    known = geometry.positions
    positions = np.r_[start, known[(start < known) & (known < end)], end]
    corners = positions[corners_of(positions, geometry.at(positions), TOLERANCE_M, offsets)]
    points = geometry.at(corners)
    lengths = np.maximum(np.diff(corners), np.abs(offsets(points[:-1], points[1:])))
    parts = np.ceil(lengths / LONGEST_CHORD_M).astype(int)
    pieces = [
        np.linspace(*ends, count, endpoint=False)
        for ends, count in zip(pairwise(corners), parts, strict=True)
    ]
    return np.concatenate([*pieces, [end]])


def _point_rows(positions: Floats, points: Points) -> Rows:
    lat, lon = np.round(points.imag * layout.PER_DEGREE), np.round(points.real * layout.PER_DEGREE)
    cosine = np.round(np.cos(np.radians(points.imag)) * 2**14)
    lengths = np.hypot(np.diff(lat), np.diff(lon) * cosine[:-1] / 2**14).round().clip(1)
    shape = np.r_[lengths, 0] + cosine * 2**16
    return np.column_stack([lat, lon, np.round(positions * 100), shape]).astype(np.int64)


def _box_rows(points: Rows) -> Rows:
    """Return each level's bounding boxes, the top level first."""
    margins = np.column_stack([np.full(len(points), 2**14), points[:, 3] >> 16])
    margins = layout.CORRIDOR * 2**14 // margins + 1
    low, high = points[:, :2] - margins, points[:, :2] + margins
    low, high = np.minimum(low[:-1], low[1:]), np.maximum(high[:-1], high[1:])
    levels = []
    for size in layout.level_sizes(len(points)):
        starts = np.arange(size) * layout.FAN
        low, high = np.minimum.reduceat(low, starts), np.maximum.reduceat(high, starts)
        levels.append(np.column_stack([low[:, 0], high[:, 0], low[:, 1], high[:, 1]]))
    return np.concatenate(levels[::-1])
