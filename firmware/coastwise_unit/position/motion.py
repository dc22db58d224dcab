"""Whether the train stands, moves or brakes."""

from coastwise_unit.compat import const
from coastwise_unit.position.place import BRAKING, MOVING, STANDING, Place

GNSS_REST_SPEED = 55  # cm/s: a receiver at rest reports up to a knot
REST_SPEED = const(30)  # cm/s
_GNSS_MOVING_SPEED = const(100)  # cm/s
_ACCELERATION_SPAN_MS = const(1000)  # over less, noise in the speed would pass for braking
_SAMPLE_SPACING_MS = const(240)


class MotionDetector:
    """It sets a place's `motion` and `acceleration`, and makes a standing train's speed 0.

    A train is braking while its acceleration is under `braking_below`.
    """

    def __init__(self, place: Place) -> None:
        self.braking_below = -4000
        self._place = place
        self._stood_at = 0
        self._samples: list[list[int]] = []  # the age and the speed of each, oldest first

    def take_speed(self, speed: int, is_from_gnss: bool) -> None:
        place = self._place
        expected = place.speed + place.acceleration * place.interval // 100_000
        is_noise = (
            is_from_gnss
            and speed < GNSS_REST_SPEED
            and (expected < REST_SPEED or place.speed < GNSS_REST_SPEED)
        )
        if speed < REST_SPEED or is_noise:
            if place.motion != STANDING or place.has_jumped:
                self._stood_at = place.position
                place.stopped_ago = place.interval if is_from_gnss and place.speed < GNSS_REST_SPEED else 0
            place.motion = STANDING
        elif (
            place.motion != STANDING
            or not is_from_gnss
            or speed >= _GNSS_MOVING_SPEED
            or (not place.trouble and abs(place.position - self._stood_at) > place.doubt)
        ):
            # With no speed measured, nothing shows that the brake has come off.
            place.motion = BRAKING if place.motion == BRAKING else MOVING
        place.speed = 0 if place.motion == STANDING else speed

    def take_interval(self) -> None:
        """Work out the acceleration, once for each estimate."""
        place, samples = self._place, self._samples
        if place.has_jumped or place.trouble:
            samples.clear()
            place.acceleration = 0
        for sample in samples:
            sample[0] += place.interval
        if not place.is_measured:
            return
        while len(samples) > 1 and samples[1][0] >= _ACCELERATION_SPAN_MS:
            samples.pop(0)
        if samples:
            age, speed = samples[0]
            place.acceleration = (place.speed - speed) * 10_000 // max(age, _ACCELERATION_SPAN_MS) * 10
        if not samples or samples[-1][0] >= _SAMPLE_SPACING_MS:
            samples.append([0, place.speed])
        if place.motion != STANDING:
            place.motion = BRAKING if place.acceleration < self.braking_below else MOVING
