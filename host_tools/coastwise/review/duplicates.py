"""Trips that two units logged on one train, as in its leading and its trailing cab."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from coastwise.model.steps import Floats
from coastwise.review.trips import Trip

LONGEST_TRAIN_M = 1000
# Two records of one train agree this well, but for a share of their samples: in a tunnel, say.
POSITION_TOLERANCE_M, SPEED_TOLERANCE_MPS, MOST_OUTLIER_SHARE = 25, 1.5, 0.1
CLEARLY_MOVING_MPS = 3.0  # if one unit logs this while the other stands, they are on two trains
LONGEST_INTERPOLATION_S = 10
FEWEST_COMPARED = 3


def each_once(trips: Sequence[Trip]) -> list[Trip]:
    """Keep the fullest record of each train's trip, and name the other units in `also_logged_by`."""
    alike: dict[object, list[int]] = defaultdict(list)
    kept: dict[int, Trip] = {}
    for index in sorted(range(len(trips)), key=lambda index: _completeness(trips[index]), reverse=True):
        trip = trips[index]
        # With no date, nothing shows that two records are of one day.
        rivals = alike[trip.name, trip.date, trip.timetabled.departure] if trip.date else []
        twin = next((rival for rival in rivals if _is_one_train(kept[rival], trip)), None)
        if twin is None:
            kept[index] = trip
            rivals.append(index)
        else:
            kept[twin] = replace(kept[twin], also_logged_by=(*kept[twin].also_logged_by, trip.unit))
    return [kept[index] for index in sorted(kept)]


def _completeness(trip: Trip) -> tuple[bool, int, int, int]:
    measured = sum(run.energy is not None for run in trip.runs)
    advised = sum(run.driving.moving - sum(run.driving.unadvised.values()) for run in trip.runs)
    return trip.is_complete, measured, len(trip.runs), round(advised)


def _is_one_train(one: Trip, other: Trip) -> bool:
    """Whether they moved at the same speeds at the same times, a steady distance apart."""
    if one.unit == other.unit:
        return False
    first, second = _track(one), _track(other)
    ours, theirs = np.concatenate([_side_by_side(first, second), _side_by_side(second, first)[::-1]], axis=2)
    gaps, speed_differences = ours[0] - theirs[0], np.abs(ours[1] - theirs[1])
    is_moving = (ours[1] > 0) & (theirs[1] > 0)
    if is_moving.sum() < FEWEST_COMPARED or (speed_differences[~is_moving] > CLEARLY_MOVING_MPS).any():
        return False
    gap = np.median(gaps[is_moving])
    is_outlier = (np.abs(gaps - gap) > POSITION_TOLERANCE_M) | (speed_differences > SPEED_TOLERANCE_MPS)
    return bool(abs(gap) <= LONGEST_TRAIN_M and is_outlier[is_moving].mean() <= MOST_OUTLIER_SHARE)


def _side_by_side(track: Floats, other: Floats) -> Floats:
    """Return both tracks' positions and speeds, at those times of `track` that `other` covers."""
    times, (their_times, their_positions, their_speeds, ends_gap) = track[0], other
    is_standing = (their_speeds[:-1] == 0) & (their_speeds[1:] == 0)
    is_seen = ((np.diff(their_times) <= LONGEST_INTERPOLATION_S) | is_standing) & (ends_gap[1:] == 0)
    is_known = np.r_[False, is_seen, False][np.searchsorted(their_times, times)]
    theirs = [np.interp(times, their_times, values) for values in (their_positions, their_speeds)]
    return np.array([track[1:3], theirs])[:, :, is_known]


def _track(trip: Trip) -> Floats:
    """Return rows of a trip's sample times, positions, speeds, and whether each sample ends a gap."""
    samples = np.sort(np.concatenate([run.track for run in trip.runs]), order="time")
    return np.array([samples[field] for field in ("time", "position", "speed", "ends_gap")], float)
