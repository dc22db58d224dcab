"""The track between a trip's stops, cut from its shape. shape_dist_traveled is never read."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np

from coastwise.formats.geometry.tying import misfit, nearest_on_pieces
from coastwise.formats.gtfs.feed import Feed
from coastwise.formats.importing.merging import OFF_LINE_M
from coastwise.model.geometry import Geometry, Points, distances_along, offsets

FARTHEST_STOP_M = 200  # to the side of its shape
REACH_M = 300  # beyond a shape's end
END_HEADING_M = 30
MOST_PASSES = 8  # of one shape by one stop
# A placing costs its metres from the track, and these shares of any detour and of the way past an end.
DETOUR_COST, REACH_COST = 0.01, 0.2
SAME_TRACK_M = 25
TURN_SEEN_WITHIN_M = 100
POINTS_COMPARED = 15  # of two tracks between the same stations
# A chord that misses out a spur is sought this far either side of the spur's end, in these steps.
LONGEST_SPUR_M, CHORD_STEP_M = 6000, 20
IN_LINE_DEG, SHARPEST_TURNOUT_DEG = 15, 60
CHORD_COST_DEG_PER_M = 0.005


def read_shapes(feed: Feed, ids: Collection[str]) -> dict[str, Geometry]:
    """Read each shape in its own metres, extended by REACH_M at both ends.

    A closed one goes round twice, since a trip may start anywhere on it.
    """
    points: dict[str, list[tuple[int, complex]]] = defaultdict(list)
    if feed.has("shapes.txt"):
        columns = ["shape_id", "shape_pt_lat", "shape_pt_lon", "shape_pt_sequence"]
        for row in feed.rows("shapes.txt", columns, ids):
            points[row["shape_id"]].append((row.whole(columns[3]), row.point(columns[1], columns[2])))
    shapes = {}
    for id, numbered in points.items():
        track = thinned(np.array([point for _, point in sorted(numbered, key=lambda pair: pair[0])]))
        if abs(offsets(track[0], track[-1])) < SAME_TRACK_M:
            track = thinned(np.r_[track, track])
        along = distances_along(track)
        if along[-1] > 2 * END_HEADING_M:
            inner = Geometry(along, track).at([END_HEADING_M, along[-1] - END_HEADING_M])
            before, beyond = track[[0, -1]] + (track[[0, -1]] - inner) * REACH_M / END_HEADING_M
            track = thinned(np.r_[before, track, beyond])
            shapes[id] = Geometry(distances_along(track), track)
    return shapes


def thinned(track: Points) -> Points:
    """Drop a track's repeated points."""
    return np.asarray(track[np.r_[True, np.diff(distances_along(track)) > 0.05]])


def cut(shape: Geometry, stops: Sequence[complex]) -> list[Points | None]:
    """The track from each stop to the next, or None where the shape does not come by both in that order."""
    passes = [_passes(shape, stop) for stop in stops]
    backwards = [[(-position, cost) for position, cost in options] for options in passes]
    # Some feeds give both directions the one shape.
    (score, places), (score_back, places_back) = _in_order(passes, stops), _in_order(backwards, stops)
    if score_back > score + FARTHEST_STOP_M / 2:
        places = {index: -position for index, position in places_back.items()}
    return [
        between(shape, places[start], places[end]) if start in places and end in places else None
        for start, end in pairwise(range(len(stops)))
    ]


def between(track: Geometry, start: float, end: float) -> Points:
    inner = track.points[(track.positions > min(start, end) + 1) & (track.positions < max(start, end) - 1)]
    return np.asarray(np.r_[track.at(start), inner if start < end else inner[::-1], track.at(end)])


def differ(shape: Points, track: Points) -> bool:
    """Whether a unit that knew only `track` would lose a train on `shape`, or misjudge its distance."""
    track = thinned(track)
    along, own = distances_along(track), distances_along(shape)
    points = Geometry(own, shape).at(np.linspace(0, own[-1], POINTS_COMPARED))
    return bool(misfit(own[-1], along[-1])) or any(
        nearest_on_pieces(track, along, point)[1].min() > OFF_LINE_M for point in points
    )


def turning_point(track: Points, clear_of_ends: float) -> float | None:
    """Find how far along a track the train turns back, if it does."""
    along = distances_along(track)
    drawn, corners = Geometry(along, track), along[np.minimum(along, along[-1] - along) > clear_of_ends]
    gaps = np.abs(offsets(drawn.at(corners - TURN_SEEN_WITHIN_M), drawn.at(corners + TURN_SEEN_WITHIN_M)))
    return float(corners[gaps.argmin()]) if (gaps < SAME_TRACK_M).any() else None


def without_spurs(track: Points, is_borrowed: bool) -> Points:
    """Replace each run up a spur and back by a straight chord, where one would meet the track smoothly.

    Feeds give a trip that misses out a spur the shape of one that serves it. If the shape `is_borrowed` from
    trips with other stops, that is likely, and the chord may meet the track at a sharper angle.
    """
    if (turn := turning_point(track, TURN_SEEN_WITHIN_M)) is None:
        return track
    drawn = Geometry(distances_along(track), track)
    end = float(drawn.positions[-1])
    leaves, joins = (
        np.r_[np.arange(turn + way * TURN_SEEN_WITHIN_M, last, way * CHORD_STEP_M), last]
        for way, last in ((-1, max(turn - LONGEST_SPUR_M, 0)), (1, min(turn + LONGEST_SPUR_M, end)))
    )
    chords = offsets(drawn.at(leaves)[:, None], drawn.at(joins))
    before, after = (offsets(drawn.at(at - 5), drawn.at(at + 5)) for at in (leaves[:, None], joins))
    angles = np.maximum(*(np.abs(np.angle(chords * way.conjugate(), deg=True)) for way in (before, after)))
    is_smooth = (angles < (SHARPEST_TURNOUT_DEG if is_borrowed else IN_LINE_DEG)) & (np.abs(chords) > 1)
    if not is_smooth.any():
        return track
    costs = np.where(is_smooth, angles + CHORD_COST_DEG_PER_M * np.abs(chords), np.inf)
    row, column = np.unravel_index(costs.argmin(), costs.shape)
    shorter = thinned(np.r_[between(drawn, 0, leaves[row]), between(drawn, joins[column], end)])
    return without_spurs(shorter, is_borrowed)


@lru_cache(maxsize=4096)  # many stopping patterns share a shape
def _passes(shape: Geometry, stop: complex) -> list[tuple[float, float]]:
    """Each position at which the shape comes nearest to the stop, with the cost of placing it there."""
    feet, misses = nearest_on_pieces(shape.points, shape.positions, stop)
    costs = misses + REACH_COST * np.maximum(
        np.maximum(REACH_M - feet, feet + REACH_M - shape.positions[-1]), 0
    )
    padded = np.r_[np.inf, misses, np.inf]
    nearest = np.flatnonzero((misses <= padded[:-2]) & (misses <= padded[2:]) & (misses <= FARTHEST_STOP_M))
    return [(feet[index], costs[index]) for index in nearest[np.argsort(costs[nearest])][:MOST_PASSES]]


def _in_order(
    passes: Sequence[Sequence[tuple[float, float]]], stops: Sequence[complex]
) -> tuple[float, dict[int, float]]:
    """Place the stops at rising positions, perhaps leaving some out. Return the score and the positions.

    The nearest point alone would not do: a loop, or a run out and back, comes by a stop twice.
    """
    placings = [(index, *placing) for index, options in enumerate(passes) for placing in options]
    if not placings:
        return 0.0, {}
    indices, positions, costs = map(np.array, zip(*placings, strict=True))
    points = np.asarray(stops)[indices]
    scores = 4 * FARTHEST_STOP_M - costs
    previous = np.full(len(placings), -1)
    for this in range(len(placings)):
        earlier = np.flatnonzero((indices < indices[this]) & (positions < positions[this] - 2))
        if len(earlier):
            detours = positions[this] - positions[earlier] - np.abs(offsets(points[earlier], points[this]))
            chains = scores[earlier] - np.clip(DETOUR_COST * detours, 0, FARTHEST_STOP_M)
            previous[this] = earlier[chains.argmax()]
            scores[this] += chains.max()
    places, this = {}, int(scores.argmax())
    while this >= 0:
        places[int(indices[this])] = float(positions[this])
        this = previous[this]
    return float(scores.max()), places
