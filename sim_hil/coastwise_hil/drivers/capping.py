"""Keeping time with no advice: the one top speed that meets the published times ahead."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from coastwise.model.steps import Floats
from coastwise.model.timetable import PASSING
from coastwise.planning.plan import TripPlan
from coastwise_hil.plant.train import Train

STEP_M = 5.0
BISECTIONS = 16
# A driver whose speed wanders aims this long after a passing point's earliest time.
AFTER_EARLIEST_S = 2.0


class Goal(NamedTuple):
    position: float  # along the track
    due: float
    not_before: float = -math.inf


def published_goals(plan: TripPlan, stand_offsets: Mapping[int, float]) -> list[list[Goal]]:
    """List each segment's passing points and its stop. Untimed ones get equal supplements."""
    way, direction = plan.segments[0].way, plan.trip.direction
    goals: list[list[Goal]] = [[]]
    for point, due in zip(plan.trip.points[1:], plan.published_arrivals[1:], strict=True):
        if point.stop == PASSING:
            earliest = -math.inf if point.earliest_departure is None else point.earliest_departure
            goals[-1].append(Goal(point.position * direction, due, min(earliest + AFTER_EARLIEST_S, due)))
        else:
            goals[-1].append(Goal(way.position_of(point.stop) + stand_offsets.get(point.stop, 0), due))
            goals.append([])
    return goals[:-1]


def speed_cap(
    train: Train, now: float, goals: Sequence[Goal], safe_square: Callable[[float], float]
) -> float:
    """Return the speed that meets `goals`. `safe_square` gives v² at a distance before the last, a stop."""
    length = goals[-1].position - train.position
    if length < 2 * STEP_M:
        return train.vehicle.least_speed
    positions = np.linspace(train.position, goals[-1].position, math.ceil(length / STEP_M) + 1)
    ceiling = np.array([safe_square(to_go) for to_go in (positions[-1] - positions).tolist()])
    flat_out, slowing = _speeds(train, positions, ceiling), _slowing(train, positions)

    def under(cap: float) -> Floats:
        return np.asarray(np.minimum(flat_out, np.maximum(cap, slowing)))

    def cap_for(position: float, seconds: float) -> float:
        slow, fast = train.vehicle.least_speed, train.vehicle.top_speed
        for _ in range(BISECTIONS):
            cap = (slow + fast) / 2
            is_late = _time_to(position, positions, under(cap)) > seconds
            slow, fast = (cap, fast) if is_late else (slow, cap)
        return fast

    def allowing_for_climbs(position: float, seconds: float) -> float:
        """Correct the cap for the speed that a train loses on climbs entered at it."""
        cap = cap_for(position, seconds)
        really = _time_to(position, positions, _speeds(train, positions, under(cap) ** 2))
        lost = really - _time_to(position, positions, under(cap))
        return cap_for(position, seconds - lost)

    cap = max(allowing_for_climbs(goal.position, goal.due - now) for goal in goals)
    return min(cap, cap_for(goals[0].position, goals[0].not_before - now))


def _speeds(train: Train, positions: Floats, ceiling: Floats) -> Floats:
    """Return the speeds under full traction, with their squares kept under `ceiling`."""
    step, squares = float(positions[1] - positions[0]), [train.speed**2]
    for position, highest in zip(positions.tolist(), ceiling[1:].tolist(), strict=False):
        speed = math.sqrt(squares[-1])
        pull = (train.traction(speed) - train.total_resistance(position + step / 2, speed)) / train.inertia
        squares.append(
            max(min(squares[-1] + 2 * min(pull, train.vehicle.acceleration_limit) * step, highest), 0)
        )
    return np.sqrt(squares)


def _slowing(train: Train, positions: Floats) -> Floats:
    """Return the speeds under the brake with which a driver comes down to a lower speed."""
    position, speed = train.position, train.speed
    braking = train.hardest_deceleration(position, speed)
    if train.vehicle.has_electric_brake:
        braking = min(
            braking, (train.electric_brake(speed) + train.total_resistance(position, speed)) / train.inertia
        )
    return np.asarray(np.sqrt((speed**2 - 2 * braking * (positions - position)).clip(0)))


def _time_to(position: float, positions: Floats, speeds: Floats) -> float:
    """Return the seconds to reach `position`: very many, if the train stalls on the way."""
    durations = 2 * np.diff(positions) / np.maximum(speeds[:-1] + speeds[1:], 1e-9)
    return float(np.interp(position, positions[1:], np.cumsum(durations)))
