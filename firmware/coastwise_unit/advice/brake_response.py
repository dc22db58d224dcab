"""How soon the driver obeys BRAKE, and so how long before its braking point it must be given."""

from coastwise_unit.advice import BRAKE, COAST, NONE, POWER
from coastwise_unit.advice.cues import Cue
from coastwise_unit.compat import const
from coastwise_unit.position.place import BRAKING, Place
from coastwise_unit.units import from_kmh

REACTION_MS = 3000  # that a person is allowed
_PROMPT_MS = const(750)  # a driver who brakes this soon has gone by the countdown
_PROMPT_ANSWERS_TO_PROVE = const(3)  # for a driver who has been slow
_MIN_TIMED_EXCESS_CM_S = const(150)  # over BRAKE's target. With less, the answer is not timed
# Speed lost to the brake that is no noise: from a train computer, and from anything else.
_MIN_LOSS_CM_S = const(25)
_MIN_GNSS_LOSS_CM_S = const(55)


class BrakeResponse:
    """Times the first answer to each BRAKE, by the speed that the train loses."""

    def __init__(self, place: Place) -> None:
        self._place = place
        self.awaited_for: int | None = None  # while an answer is being timed
        self.reaction: int | None = None  # to the BRAKE on show, once that has been timed
        self._mode, self._shown_kmh, self._unchanged_for, self._was_asked = NONE, 0, 0, False
        self._speed = self._braking = 0  # at the last fix, or at the last before the BRAKE that is awaited
        self.begin_trip()

    def begin_trip(self) -> None:
        """Ask for a prompt answer again, since the driver may have changed."""
        self._to_prove = 1  # prompt answers

    def is_prompt(self) -> bool:
        return not self._to_prove

    def is_stopping(self) -> bool:
        """Whether BRAKE for the stop has been on show for so long that any driver has answered."""
        return (
            self._mode == BRAKE
            and not self._shown_kmh
            and self._unchanged_for > REACTION_MS + self._place.period
        )

    def lead(self, reaction: int, is_for_stop: bool) -> int:
        """Return how long before its braking point BRAKE is due. It can be given only at a fix."""
        period = self._place.period
        if reaction <= _PROMPT_MS:
            # A train that stops short loses seconds in drawing up, so this is not called early.
            return max(period - 500, 0) if is_for_stop else period // 2
        return reaction + (period // 2 if is_for_stop else period)

    def watch(self, shown: Cue, full_braking: int, coasting: int) -> None:
        """Time the driver's answer to `shown`, which has been on show since the last fix."""
        place, mode, shown_kmh = self._place, shown.mode, shown.displayed_kmh()
        if mode != BRAKE or not place.is_measured:
            self.awaited_for, self.reaction, self._was_asked = None, None, mode == BRAKE
        elif not self._was_asked and self._speed > from_kmh(shown_kmh) + _MIN_TIMED_EXCESS_CM_S:
            self._was_asked = True
            # A slow answer to the last instruction, or a speed held downhill, would pass for a prompt answer.
            is_settled = self._unchanged_for > REACTION_MS + place.period
            if is_settled and (coasting < 0 or self._mode == COAST) and 2 * self._braking < full_braking:
                self.awaited_for = 0
        is_same = mode == self._mode and (mode == POWER or shown_kmh == self._shown_kmh)
        self._unchanged_for = min(self._unchanged_for + place.interval, 4 * REACTION_MS) if is_same else 0
        self._mode, self._shown_kmh = mode, shown_kmh
        if self.awaited_for is not None:
            self._time_answer(self.awaited_for + place.interval, coasting, full_braking)
        if self.awaited_for is None:
            # On a descent, some of the brake may be on already.
            self._braking = coasting - place.acceleration if place.motion == BRAKING else 0
            self._speed = place.speed

    def _time_answer(self, waited: int, coasting: int, full_braking: int) -> None:
        place, as_before, spare = self._place, coasting - self._braking, max(full_braking - self._braking, 1)
        lost = self._speed + as_before * waited // 100_000 - place.speed
        if lost >= (_MIN_LOSS_CM_S if place.is_told else _MIN_GNSS_LOSS_CM_S):
            # If the last second holds all of the loss, the brake may have come on late in it, and fully.
            braking = as_before - place.acceleration
            braking = braking if 80 * lost > braking > spare // 4 else spare
            self.reaction = max(waited - lost * 100_000 // braking, 0)
        elif waited <= REACTION_MS:
            self.awaited_for = waited
            return
        self.awaited_for = None
        is_prompt = self.reaction is not None and self.reaction <= _PROMPT_MS
        self._to_prove = max(self._to_prove - 1, 0) if is_prompt else _PROMPT_ANSWERS_TO_PROVE
