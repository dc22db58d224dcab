"""A driver who does only what the screen says, so that advice which comes too late shows."""

from collections import deque

from coastwise.units import KMH
from coastwise_hil.drivers.ideal import Driver
from coastwise_hil.plant.train import Train
from coastwise_hil.trip.answer import Answer
from coastwise_hil.trip.record import Record

REACTION_S = 3.0
_GO = ("POWER", "HOLD")


class LiteralDriver(Driver):
    """Acts on what was on show `reaction` seconds ago, and heeds no limit, signal or platform."""

    def __init__(self, train: Train, reaction: float = REACTION_S) -> None:
        super().__init__(train)
        self._reaction, self._now = reaction, 0.0
        self._acting = Answer()
        self._unheeded: deque[tuple[float, Answer]] = deque()  # each with the time when it is acted on

    def notice(self, record: Record) -> None:
        latest = record.samples[-1]
        self._unheeded.append((latest.time + self._reaction, latest.answer))
        self._catch_up(latest.time)

    def stays(self, advice: Answer) -> bool:
        return self._acting.mode not in _GO

    def aim_to_stop_at(self, mark: float, unadvised_speed: float) -> None:
        """Do nothing: this driver brakes only when told to."""

    def has_stopped(self, to_go: float, platform: float) -> bool:
        return to_go <= platform or self._acting.mode in ("WAIT", "NONE")

    def acceleration(self, advice: Answer, seconds: float) -> float:
        train, speed = self._train, self._train.speed
        mode, target = self._acting.mode, (self._acting.target_kmh or 0) * KMH
        self._catch_up(self._now + seconds)
        if not speed and mode not in _GO:
            return 0.0
        coasting = self._coasting(seconds)
        hardest = min(-train.hardest_deceleration(train.position, speed), coasting)
        if mode == "WAIT" or (mode == "BRAKE" and not target):
            return hardest
        if mode == "COAST":
            return max(coasting - self.light_brake, hardest)
        least = hardest if mode in ("BRAKE", "HOLD") else coasting
        most = self._briskest(coasting) if mode in _GO else coasting
        return min(max((target - speed) / seconds, least), most)

    def _catch_up(self, now: float) -> None:
        self._now = now
        while self._unheeded and self._unheeded[0][0] <= now + 1e-6:
            self._acting = self._unheeded.popleft()[1]
