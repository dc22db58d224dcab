"""A cab in which a person may take over from the simulated driver."""

from collections.abc import Callable

from coastwise_hil.drivers.ideal import Driver
from coastwise_hil.plant.train import Train
from coastwise_hil.trip.answer import Answer
from coastwise_hil.trip.record import Record

NOTCHES = 4  # of power, and of brake


class DualControls(Driver):
    """A simulated driver from whom a person may take the handle.

    `notch` is above 0 for power, below for brake, and None while nobody has it.
    The simulated driver goes on watching the road and the advice meanwhile, to be ready to take over.
    """

    def __init__(self, train: Train, driver: Callable[[Train], Driver] = Driver) -> None:
        super().__init__(train)
        self._driver = driver(train)
        self.notch: int | None = None
        self._was_by_hand = self._may_be_too_fast = False

    def take(self) -> None:
        self.notch, self._may_be_too_fast = self.notch or 0, True

    def hand_back(self) -> None:
        self.notch = None

    def has_stopped(self, to_go: float, platform: float) -> bool:
        return self._driver.has_stopped(to_go, platform) if self.notch is None else to_go <= platform

    def notice(self, record: Record) -> None:
        self._driver.notice(record)

    def stays(self, advice: Answer) -> bool:
        would_stay = self._driver.stays(advice)
        return would_stay if self.notch is None else self.notch <= 0

    def aim_to_stop_at(self, mark: float, unadvised_speed: float) -> None:
        self._mark, self._unadvised_speed, self._was_by_hand = mark, unadvised_speed, False
        self._driver.aim_to_stop_at(mark, unadvised_speed)

    def acceleration(self, advice: Answer, seconds: float) -> float:
        train, speed = self._train, self._train.speed
        if self.notch is None and self._was_by_hand:
            # A pace that was chosen earlier no longer keeps time.
            self.aim_to_stop_at(self._mark, self._unadvised_speed)
        self._driver.light_brake = self.light_brake
        wanted = self._driver.acceleration(advice, seconds)
        if self.notch is None and not (self._may_be_too_fast and speed):
            self._may_be_too_fast = False
            return wanted
        hardest = -train.hardest_deceleration(train.position, speed)
        if self.notch is None:
            # A simulated driver counts on never being over the braking curve. A person may leave it there.
            return max(wanted, hardest)
        self._was_by_hand = True
        coasting = self._coasting(seconds)
        if self.notch < 0:
            return coasting + min(hardest - coasting, 0) * -self.notch / NOTCHES
        powering = coasting + max(self._briskest(coasting) - coasting, 0) * self.notch / NOTCHES
        return min(powering, max((train.vehicle.top_speed - speed) / seconds, coasting))
