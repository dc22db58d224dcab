"""Placing moves on a line."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.ndimage import median_filter
from scipy.spatial import KDTree

from coastwise.errors import InputError
from coastwise.model.geometry import Geometry, Points, offsets
from coastwise.model.line import Line
from coastwise.model.steps import Floats
from coastwise.pilot.moves import MOST_SPEED_ERROR, SHORTEST_MOVE_M, Move
from coastwise.pilot.passes import Sample

OFF_TRACK_M = 30.0
BEYOND_THE_ENDS_M = 100.0
_NODE_SPACING_M = 5.0


@dataclass(frozen=True, eq=False)
class Placed:
    """A move on one of a line's routes. Its speeds are scaled to add up to the distance between its ends."""

    move: Move
    route: int
    direction: int
    positions: Floats  # the line's times `direction`, so they rise
    speeds: Floats

    @property
    def times(self) -> Floats:
        return self.move.fixes.times

    @property
    def length(self) -> float:
        return float(self.positions[-1] - self.positions[0])

    @property
    def is_whole(self) -> bool:
        return self.move.starts_at_rest and self.move.ends_at_rest

    def gradient_error(self, route: Line) -> float:
        """Return the RMS error of the gradients under the move. It is infinite if any is unknown."""
        along = np.linspace(self.positions[0], self.positions[-1], 52)[1:-1] * self.direction
        return float(np.sqrt(np.mean(route.gradient_errors.at(along) ** 2)))


Passes = Sequence[Sequence[Placed]]


class Track:
    """Finds places on one route. With no geometry, it takes only places in the line's own metres."""

    def __init__(self, geometry: Geometry | None, extent: tuple[float, float], sense: int = 1) -> None:
        self._geometry, self._sense = geometry, sense
        self._start, self._end = extent[0] - BEYOND_THE_ENDS_M, extent[1] + BEYOND_THE_ENDS_M
        if geometry:
            self._nodes = np.arange(self._start, self._end, _NODE_SPACING_M)
            self._origin = geometry.at(sum(extent) / 2)
            self._tree = KDTree(self._plane(geometry.at(self._nodes)))

    def place(self, move: Move, route: int = 0) -> Placed | None:
        """Place the part of a move that is on this track, if there is one."""
        fixes = move.fixes
        run = cumulative_trapezoid(fixes.speeds, fixes.times, initial=0)
        positions = self._match(fixes.places, run) if move.is_geographic else fixes.places.real * self._sense
        on_track = np.flatnonzero((positions > self._start) & (positions < self._end))
        if len(on_track) < 5 or len(on_track) < 0.7 * np.ptp(on_track):
            return None
        first, last = on_track[[0, -1]]
        length, covered = positions[last] - positions[first], run[last] - run[first]
        if abs(length) < SHORTEST_MOVE_M or abs(abs(length) - covered) > MOST_SPEED_ERROR * covered + 10:
            return None
        part, direction, scale = slice(first, last + 1), int(np.sign(length)), abs(length) / covered
        move = replace(
            move,
            fixes=fixes.part(part),
            starts_at_rest=move.starts_at_rest and first == 0,
            ends_at_rest=move.ends_at_rest and last == len(run) - 1,
        )
        along = positions[first] * direction + (run[part] - run[first]) * scale
        return Placed(move, route, direction, along, fixes.speeds[part] * scale)

    def project(self, points: Points, near: Floats) -> tuple[Floats, Points]:
        """Return the position abreast of each point, looking from `near`, and its offset from the track."""
        assert self._geometry
        for _ in range(3):
            ahead = offsets(self._geometry.at(near - 2), self._geometry.at(near + 2)) + 1e-9
            near = near + (offsets(self._geometry.at(near), points) * abs(ahead) / ahead).real
            near = near.clip(self._start, self._end)
        return near, offsets(self._geometry.at(near), points)

    def _match(self, points: Points, run: Floats) -> Floats:
        """Return each point's position, or NaN off the track. `run` is the distance run, by the speeds."""
        positions = np.full(len(points), np.nan)
        if not self._geometry:
            return positions
        misses, nodes = self._tree.query(self._plane(points), distance_upper_bound=2 * OFF_TRACK_M)
        if (is_near := np.isfinite(misses)).sum() < 5:
            return positions
        # Where the track crosses or nears itself, the nearest node may be the wrong one. Most are right.
        nearest, run = self._nodes[nodes[is_near]], run[is_near]
        run = run * np.sign(np.median(np.diff(nearest)) or nearest[-1] - nearest[0])
        expected = run + median_filter(nearest - run, 31, mode="mirror")
        guesses = np.where(abs(nearest - expected) < 2 * OFF_TRACK_M, nearest, expected)
        found, aside = self.project(points[is_near], guesses)
        positions[is_near] = np.where(abs(aside) < OFF_TRACK_M, found, np.nan)
        return positions

    def _plane(self, points: Points) -> Floats:
        return offsets(self._origin, points).view(float).reshape(-1, 2)


def on_line(line: Line, sample: Sample) -> list[list[Placed]]:
    """Place each pass's moves, each on the route that holds the most of it."""
    tracks = [Track(route.geometry, route.extent, line.sense) for route in line.routes]
    passes = [[placed for move in moves if (placed := _best(tracks, move))] for moves in sample.passes]
    if any(passes):
        return [each for each in passes if each]
    if not line.geometry and sample.passes[0][0].is_geographic:
        raise InputError(
            f"{line.source}: the line has no lat and lon, so the recordings cannot be placed on it. "
            "Add them with `coastwise survey --line`."
        )
    raise InputError(
        f"{sample.source}: no train runs within {OFF_TRACK_M:g} m of the track of {line.source}. "
        "Check that they are of the same line, or make one with `coastwise survey`."
    )


def _best(tracks: Sequence[Track], move: Move) -> Placed | None:
    best = None
    for route, track in enumerate(tracks):
        placed = track.place(move, route)
        if placed and (not best or len(placed.times) > len(best.times)):
            best = placed
        if best and len(best.times) == len(move.fixes.times):
            break
    return best
