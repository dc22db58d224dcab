"""What a wait between stops costs a train, with its braking and its starting again."""

from typing import NamedTuple

import numpy as np

from coastwise.model.delays import Delay, Delays
from coastwise.optimiser.segment import Segment

REACTION_S = 2.5  # once the way is clear


class Stand(NamedTuple):
    position: float  # along the way
    loss: Delay
    energy: float  # expected: to regain the speed, less what the braking gives back


def stands_on(segment: Segment, delays: Delays) -> list[Stand]:
    """Return the stands that a train may meet on a segment, in order."""
    vehicle, direction, stands = segment.vehicle, segment.way.direction, []
    for wait in delays.waits_between(*segment.positions[[0, -1]] * direction):
        position = wait.position * direction
        speed = float(np.interp(position, segment.positions, segment.flat_out().speeds))
        halfway = np.array([speed / 2])
        starting = min(vehicle.tractive_force(halfway)[0] / vehicle.inertia, vehicle.acceleration_limit)
        braking = min(vehicle.service_force(halfway)[0] / vehicle.inertia, vehicle.deceleration_limit)
        lost = REACTION_S + speed / 2 * (1 / starting + 1 / braking)
        cost = vehicle.traction_cost - vehicle.regeneration_gain * vehicle.has_electric_brake
        energy = wait.delay.share * cost * vehicle.inertia * speed**2 / 2
        stands.append(Stand(position, wait.delay.longer_by(lost), energy))
    return stands


def expected_wait(segment: Segment, delays: Delays) -> float:
    return sum(stand.loss.expected for stand in stands_on(segment, delays))
