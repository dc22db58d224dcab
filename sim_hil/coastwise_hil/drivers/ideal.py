"""The ideal driver: does as advised at once, but keeps the limits and makes the stop whatever the advice."""

import math

from coastwise.units import KMH
from coastwise_hil.plant.train import Train
from coastwise_hil.trip.answer import Answer
from coastwise_hil.trip.record import Record

AT_THE_MARK_M = 0.5
SIGHTING_STEP_M = 1.0
DRAWING_UP_MPS = 1.0
# Over a target by less than this, a driver lets the speed fall rather than brake.
SLIGHTLY_OVER_MPS = 2 * KMH


class Driver:
    braking_share = 1.0  # of the hardest braking, that the driver counts on for a limit or a stop
    light_brake = 0.0  # the deceleration that the driver adds under COAST

    def __init__(self, train: Train) -> None:
        self._train = train
        self._has_electric_brake = train.vehicle.has_electric_brake
        self._mark = train.position
        self._safe_squares = [0.0]
        self._unadvised_speed = 0.0

    def notice(self, record: Record) -> None:
        """Take in the trip so far, after each fix. The ideal driver ignores it."""

    def stays(self, advice: Answer) -> bool:
        """Whether the driver waits at a platform, once the doors have closed."""
        return advice.mode == "WAIT"

    def has_stopped(self, to_go: float, platform: float) -> bool:
        """Whether a stand `to_go` short of the mark is the stop. The platform begins `platform` short."""
        return to_go <= AT_THE_MARK_M

    def aim_to_stop_at(self, mark: float, unadvised_speed: float) -> None:
        """Work out the braking curve to `mark`. `unadvised_speed` is kept where there is no advice."""
        self._mark, self._unadvised_speed, self._safe_squares = (
            mark,
            unadvised_speed,
            self._braking_curve(mark),
        )

    def acceleration(self, advice: Answer, seconds: float) -> float:
        train, speed = self._train, self._train.speed
        coasting = self._coasting(seconds)
        briskest = self._briskest(coasting)
        hardest = -train.hardest_deceleration(train.position, speed)
        braking = (
            coasting - train.electric_brake(speed) / train.inertia if self._has_electric_brake else hardest
        )
        target = self._unadvised_speed if advice.mode in ("NONE", "WAIT") else (advice.target_kmh or 0) * KMH
        to_target = (target - speed) / seconds
        if advice.mode == "COAST":
            # A climb may slow the train by more than its comfort limit. Nobody powers against that.
            wanted, hardest = coasting - self.light_brake, min(hardest, coasting)
        elif advice.mode == "BRAKE":
            to_the_mark = (
                -(speed**2) / (2 * max(self._mark - train.position, 1e-6)) if not target else -math.inf
            )
            wanted = min(max(to_target, braking, to_the_mark), coasting)
        elif speed - target < SLIGHTLY_OVER_MPS or advice.mode != "HOLD":
            wanted = max(to_target, min(coasting, 0))
        else:
            wanted = max(to_target, braking)
        wanted = max(wanted, (DRAWING_UP_MPS - speed) / seconds, hardest)
        return min(wanted, briskest, self._safe_acceleration(seconds, min(wanted, briskest)))

    def _braking_curve(self, mark: float) -> list[float]:
        """The square of the highest safe speed at each sighting step, from `mark` back to the train."""
        train, squares = self._train, [0.0]
        for index in range(1, math.ceil((mark - train.position) / SIGHTING_STEP_M) + 2):
            position, square = mark - index * SIGHTING_STEP_M, squares[-1]
            limit = train.limit(position - SIGHTING_STEP_M, ahead=2 * SIGHTING_STEP_M)
            braking = train.hardest_deceleration(position + SIGHTING_STEP_M / 2, math.sqrt(square))
            squares.append(max(min(square + 2 * self.braking_share * braking * SIGHTING_STEP_M, limit**2), 0))
        return squares

    def _coasting(self, seconds: float) -> float:
        train = self._train
        return (
            -train.total_resistance(train.position + train.speed * seconds / 2, train.speed) / train.inertia
        )

    def _briskest(self, coasting: float) -> float:
        train = self._train
        return min(coasting + train.traction(train.speed) / train.inertia, train.vehicle.acceleration_limit)

    def _safe_acceleration(self, seconds: float, wanted: float) -> float:
        """The acceleration that ends this step on the braking curve, taken as straight in v² there."""
        speed, to_go = self._train.speed, self._mark - self._train.position
        if to_go <= speed * seconds / 2 + 1e-6:
            return -max(speed**2 / (2 * max(to_go, 1e-6)), speed / seconds) - 1e-9
        place = max(to_go - (speed + wanted * seconds / 2) * seconds, 0) / SIGHTING_STEP_M
        index = min(int(place), len(self._safe_squares) - 2)
        near, far = self._safe_squares[index : index + 2]
        rise = (far - near) / SIGHTING_STEP_M
        # The new speed u solves u² = near + rise (to_go - (speed + u) seconds / 2 - index step).
        square = near + rise * (to_go - speed * seconds / 2 - index * SIGHTING_STEP_M)
        half = rise * seconds / 4
        return (math.sqrt(max(half**2 + square, 0)) - half - speed) / seconds
