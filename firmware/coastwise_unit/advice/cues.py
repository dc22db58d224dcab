"""A forecast's phases, as instructions that a person can follow."""

from coastwise_unit.advice import BRAKE, COAST, HOLD, NONE, POWER
from coastwise_unit.compat import const
from coastwise_unit.units import energy_of

# A phase must last long enough to announce the next. One already announced is given up less readily.
_MIN_PHASE_MS = const(7000)
_MIN_ANNOUNCED_PHASE_MS = const(5500)
_MAX_BRAKING_GAP_MS = const(1500)  # two spells of braking this close are one cue
_MAX_CUES = const(6)


class Cue:
    """An instruction that is due at `position`, `time` after the start of the forecast."""

    # Of one that slows the train: where the braking must begin, the energy there, and the deceleration.
    braking: tuple[int, int, int] | None = None
    lead: int | None = None  # how long before that it is due, if a limit or the stop forces it
    eased_kmh = 0  # of a BRAKE on show: the speed to keep for now, for a train that is well short

    def __init__(self, mode: str, target_kmh: int, position: int, time: int) -> None:
        self.mode, self.target_kmh, self.position, self.time = mode, target_kmh, position, time

    def displayed_kmh(self) -> int:
        return max(self.target_kmh, self.eased_kmh)

    def braking_point(self, speed: int) -> int:
        """Return where a train at `speed` meets this cue's braking curve."""
        assert self.braking
        start, energy, deceleration = self.braking
        return start - (energy_of(speed) - energy) * 100 // deceleration * 10


class Pace:
    """The result of pacing: a forecast's cues, and what the instruction stage needs to give them.

    A cue's position is the front's less `shift`, and its time counts from `start`.
    """

    def __init__(self) -> None:
        self.cues: list[Cue] = []
        self.start = self.shift = 0
        self.beyond = 0  # how far past the usual place the cues lead
        self.is_settled = False  # the price meets the timetable, or none does
        self.cannot_stop = False  # the train is far too fast for the platform, and so is not meant to stop
        self.has_answered = False  # the driver brakes, or has done since BRAKE was shown
        self.late: int | None = None  # as expected at the next timing point
        # How long ahead this driver needs an instruction: to brake again for a stop or a limit, or any other.
        self.stop_lead = self.limit_lead = self.cue_lead = 0


class Cues:
    """Collects a forecast's phases as cues, leaving out those too short to follow.

    POWER and BRAKE end by themselves at their target, so they can stand in for a short phase after them.
    """

    def __init__(self, shown: Cue, announced: str) -> None:
        self.items = [shown]
        self._announced = announced
        self._was_blank = shown.mode == NONE

    def begin(self, mode: str, target_kmh: int, position: int, time: int) -> Cue:
        """Close the last phase, and return the cue that the new one belongs to."""
        items = self.items
        last, braking, lead = items[-1], None, None
        while len(items) > 1 and self._is_too_short(last, mode, time):
            dropped = items.pop()
            last = items[-1]
            if last.mode == BRAKE == mode and dropped.time > max(time - _MAX_BRAKING_GAP_MS, 0):
                position, time = min(position, dropped.position), min(time, dropped.time)
            elif dropped.braking and mode == BRAKE:
                last, dropped.mode = dropped, BRAKE
                items.append(dropped)
            elif dropped.braking and mode != POWER:  # the slowing that it was for is still needed
                position, time, braking, lead = dropped.position, dropped.time, dropped.braking, dropped.lead
                if mode == COAST:
                    items.append(dropped)
                    return dropped
        if len(items) > 2 and items[-2].mode == last.mode == COAST:
            items.pop()  # it says nothing new, and room is short
        cue = Cue(mode, target_kmh, position, time)
        cue.braking, cue.lead = braking, lead
        if self._was_blank and time <= 0:
            items[-1] = cue
        elif last.mode == mode == BRAKE and position <= last.position:
            last.target_kmh = target_kmh
            return last
        elif len(items) < _MAX_CUES:
            items.append(cue)
        else:
            items[-1] = cue  # too far ahead to matter yet
        return cue

    def _is_too_short(self, cue: Cue, following: str, time: int) -> bool:
        if cue.mode not in (HOLD, COAST) and not (cue.mode == POWER and following == BRAKE):
            return False
        return time - cue.time < (_MIN_ANNOUNCED_PHASE_MS if cue.mode == self._announced else _MIN_PHASE_MS)
