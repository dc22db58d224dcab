"""The bench's train: Newton's law, integrated in time."""

import math

from coastwise.errors import OperationError
from coastwise.model.vehicle import ADHESION_AT_REST, HARDEST_ACCELERATION_MPS2, Vehicle
from coastwise.units import GRAVITY
from coastwise_hil.plant.drive_train import DriveTrain
from coastwise_hil.plant.track import Track

CLEAR_BRAKING_MPS2 = 0.5  # beyond what coasting would lose


class Train:
    def __init__(
        self,
        vehicle: Vehicle,
        track: Track,
        position: float,
        weight: float = 1.0,
        headwind: float = 0.0,
        adhesion: float | None = None,
    ) -> None:
        """`weight` is its true mass over the one that `vehicle` gives, and `adhesion` the rail's at rest."""
        self.vehicle, self.track, self.drive = vehicle, track, DriveTrain(vehicle)
        self.mass, self.inertia = vehicle.mass * weight, vehicle.inertia * weight
        self.position, self.speed = position, 0.0
        self.energy = 0.0  # while running; of fuel, on a diesel
        self.distance = 0.0  # that its wheels have rolled
        self.braking_for = 0.0  # seconds for which it has been clearly braking
        self.power_cap = math.inf  # at the wheels, while the voltage is low
        self._headwind = headwind
        load = self.mass - vehicle.empty_mass
        self._davis = [
            own + load * added for own, added in zip(vehicle.davis, vehicle.load_davis, strict=True)
        ]
        self._driven_mass = self._braked_mass = math.inf
        if vehicle.driven_mass:
            loading = 1 if vehicle.wagons else self.mass / vehicle.empty_mass
            self._driven_mass, self._braked_mass = vehicle.driven_mass * loading, self.mass
        self._grip_at_rest = GRAVITY * (adhesion or ADHESION_AT_REST[vehicle.rail])

    def limit(self, front: float, ahead: float = 0.0) -> float:
        """The lowest limit under the train, or up to `ahead` of it."""
        return min(
            self.track.lowest_limit(front - self.vehicle.length, front + ahead), self.vehicle.top_speed
        )

    def total_resistance(self, position: float, speed: float) -> float:
        """Return the resistance of running, gradient and curve together, in N."""
        constant, linear, quadratic = self._davis
        drag = self.track.drag(position, self.vehicle.curve_formula)
        air = speed + self._headwind
        return constant + linear * speed + quadratic * air * abs(air) + self.mass * GRAVITY * drag

    def traction(self, speed: float) -> float:
        """Return full traction in N, at the train's present position and motor temperature."""
        force = self.drive.traction(speed, self.track.post(self.position))
        return min(force, self._driven_mass * self._grip(speed), self.power_cap / (speed + 1e-9))

    def electric_brake(self, speed: float) -> float:
        return min(self.drive.electric_brake(speed), self._driven_mass * self._grip(speed))

    def hardest_deceleration(self, position: float, speed: float) -> float:
        brakes = min(
            self.electric_brake(speed) + self.vehicle.friction_brake,
            self._braked_mass * self._grip(speed),
            HARDEST_ACCELERATION_MPS2 * self.inertia,
        )
        return min(
            (brakes + self.total_resistance(position, speed)) / self.inertia, self.vehicle.deceleration_limit
        )

    def move(self, acceleration: float, seconds: float) -> float:
        """Move at a constant acceleration, and return how long that took: less, if it came to rest."""
        if self.speed + acceleration * seconds < 0:
            seconds = self.speed / -acceleration
        mean_speed = self.speed + acceleration * seconds / 2
        distance = mean_speed * seconds
        force = self.inertia * acceleration + self.total_resistance(self.position + distance / 2, mean_speed)
        from_motors = force if force > 0 else max(force, -self.electric_brake(mean_speed))
        self.energy += self.drive.work(from_motors, mean_speed, seconds)
        self.position += distance
        self.distance += distance
        self.braking_for = self.braking_for + seconds if force < -CLEAR_BRAKING_MPS2 * self.inertia else 0.0
        self.speed = max(self.speed + acceleration * seconds, 0.0)
        if self.drive.charge < 0:
            raise OperationError(
                f"The battery is flat at {self.track.post(self.position):.0f} m. "
                f"Allow more time, or give {self.vehicle.source} more capacity."
            )
        return seconds

    def stand(self, seconds: float) -> None:
        """Stand for `seconds`, while the motors cool and the auxiliaries drain a battery."""
        self.drive.work(0.0, 0.0, seconds)

    def _grip(self, speed: float) -> float:
        """Return the adhesion limit in N for each kg on the wheels."""
        return self._grip_at_rest / (1 + 0.036 * speed)
