"""What the unit learns of the driver: the time lost on each segment, and who picks the place to stop."""

from coastwise_unit.advice import NONE, POWER, WAIT
from coastwise_unit.advice.brake_response import REACTION_MS, BrakeResponse
from coastwise_unit.advice.cues import Cue
from coastwise_unit.advice.train import AS_PLANNED, Train
from coastwise_unit.compat import const
from coastwise_unit.position.place import STANDING, Place

_PROMPT_START_MS = const(400)
_MIN_DELAY_MS = const(8000)  # so much more than usual is a long dwell or a signal, and not the driver
_MAX_LEARNT_MS = const(3500)  # from the mean, by one start or stop
_MAX_STOPS_AVERAGED = const(6)
# A driver goes by the platform who keeps this much speed that the brake could have taken off, under BRAKE,
# or who stops well away from where it led. A slow driver may miss by more just by obeying it.
_SPARED_CM_S = const(130)
_APART_CM = const(1400)
_FAR_APART_CM = const(4500)


class DriverEstimator:
    """`lost` is for the segments to come. `reaction` and `stopping` correct the present forecast."""

    def __init__(self, place: Place) -> None:
        self._place = place
        self.response = BrakeResponse(place)
        self.reaction = 0  # how long after departure is due the train moves
        self.stopping = 0  # how much longer than forecast it takes to brake to a stand
        self.lost = 0  # how much longer than the table says a whole segment takes, whatever the cause
        self.goes_by_platform = False  # or else may stop wherever BRAKE leads, which teaches nothing
        self._stops = 2  # that the means are over: the first is given half its weight
        self._mode, self._speed, self._spared = NONE, 0, 0
        self._due_for: int | None = None  # until the train moves

    def allowance(self) -> int:
        """Return the time to allow on each segment to come. A driver who loses time also has lapses."""
        return self.lost + max(0, min(self.lost, _MAX_LEARNT_MS))

    def brake_lead(self, is_for_stop: bool) -> int:
        """Return BRAKE's lead: the whole reaction time, unless the driver starts and brakes promptly."""
        is_prompt = self.response.is_prompt() and self.reaction <= _PROMPT_START_MS
        return self.response.lead(0 if is_prompt else REACTION_MS, is_for_stop)

    def repeat_lead(self, is_for_stop: bool) -> int:
        """Return the lead for braking again after an easing, going by the answer to this BRAKE."""
        reaction = self.response.reaction
        return self.brake_lead(is_for_stop) if reaction is None else self.response.lead(reaction, is_for_stop)

    def watch(self, shown: Cue, train: Train, coasting: int) -> None:
        """Learn from the driver's answer to `shown`, which has been on show since the last fix."""
        place, mode = self._place, shown.mode
        self.response.watch(shown, train.stopping(place.speed), coasting)
        if self.response.is_prompt() and place.overhang(1):
            self.goes_by_platform = True  # where the front is not known, BRAKE alone could not stop it right
        if self.response.is_stopping() and place.is_measured and place.motion != STANDING:
            braking = train.braking(place.speed, coasting) * AS_PLANNED // max(train.weight, AS_PLANNED)
            braked = self._speed + braking * place.interval // 100_000
            self._spared += place.speed - max(braked, 0)
        self._speed = place.speed
        if mode != self._mode:
            self._due_for, self._mode = 0 if mode == POWER and self._mode == WAIT else None, mode
        if self._due_for is None or not place.is_measured:
            self._due_for = None
            return
        self._due_for += place.interval
        if place.motion != STANDING:
            moving_for = place.speed * 100_000 // max(train.powering(0, coasting), 1000)
            self.reaction, self._due_for = self._mean(self.reaction, max(self._due_for - moving_for, 0)), None

    def note_stop(self, after_forecast: int, after_table: int, beyond: int) -> None:
        """Learn from a stand that came so long after two predictions, and `beyond` where BRAKE led."""
        apart = _APART_CM if self.response.is_prompt() else _FAR_APART_CM
        if not self.goes_by_platform and (self._spared > _SPARED_CM_S or abs(beyond) > apart):
            self.goes_by_platform = True  # so the advice will change, and what was lost here will not recur
        else:
            self.stopping = self._mean(self.stopping, after_forecast)
        self.lost = self._mean(self.lost, after_table)
        self._stops, self._spared = min(self._stops + 1, _MAX_STOPS_AVERAGED), 0

    def _mean(self, mean: int, lost: int) -> int:
        if abs(lost - mean) >= _MIN_DELAY_MS:
            return mean
        return mean + max(-_MAX_LEARNT_MS, min(lost - mean, _MAX_LEARNT_MS)) // self._stops
