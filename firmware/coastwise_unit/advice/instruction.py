"""The fourth stage: from a forecast's cues to the instruction on show, with notice and without flicker."""

from coastwise_unit.advice import BRAKE, COAST, HOLD, NONE, POWER, WAIT, Advice
from coastwise_unit.advice.brake_easing import BrakeEasing
from coastwise_unit.advice.cues import Cue, Pace
from coastwise_unit.compat import TYPE_CHECKING, const
from coastwise_unit.position.place import BRAKING, STANDING, Place
from coastwise_unit.table import NO_ADVICE
from coastwise_unit.units import from_kmh

if TYPE_CHECKING:
    from coastwise_unit.advice.trip_state import TripState

_NOTICE_MS = const(5000)  # a change is announced this long ahead, so no instruction is shorter
_LEAP_MS = const(5500)  # a countdown that loses this much at once has given no notice
_MAX_BLANK_MS = const(3000)  # while the price is still being sought
_STARTING_CM_S = const(300)  # so slow a train needs traction at any price
_BRAKE_SOON_MS = const(4000)  # a driver who begins to brake this long before BRAKE is not told to go on
_BRAKING_ON_MS = const(2500)  # so long, and it is no noise in the speed
_UNDER_TARGET_CM_S = const(40)  # by which BRAKE has done its work
_OVER_TARGET_CM_S = const(120)  # that a driver under HOLD can lose unprompted
_SUNK_PERCENT = const(85)  # of BRAKE's target: so slow a train is told at once to HOLD it
_ZONE_NOTICE_S = const(10)


class Instructor:
    """Chooses the instruction on show, `shown`, and the mode that is `announced` to come next."""

    def __init__(self, place: Place, trip: "TripState") -> None:
        self._place, self._trip = place, trip
        self.restart()

    def restart(self) -> None:
        self.shown = Cue(NONE, 0, 0, 0)
        self.announced = NONE
        self._announced_at = self._promised = self._blank_for = self._braking_for = 0
        self._easing: BrakeEasing | None = None

    def advise(self, pace: Pace) -> Advice:
        place, trip = self._place, self._trip
        is_braking = place.motion == BRAKING
        self._braking_for = min(self._braking_for + place.interval, _BRAKING_ON_MS) if is_braking else 0
        if trip.is_waiting():
            self._show(WAIT, 0)
            advice = self._announce(POWER, trip.due - trip.now)
        elif pace.cannot_stop or not self._is_ready(pace):
            self._show(NONE, 0)
            advice = Advice(reason="not stopping" if pace.cannot_stop else "planning")
        else:
            advice = self._follow(pace)
            self._warn_of_zone(advice)
        advice.next_stop, advice.late = trip.destination.stop, pace.late
        return advice

    def _is_ready(self, pace: Pace) -> bool:
        place = self._place
        self._blank_for = min(self._blank_for + place.interval, _MAX_BLANK_MS + place.period)
        cannot_wait = self.shown.mode != NONE or place.speed < _STARTING_CM_S
        return bool(pace.cues) and (pace.is_settled or cannot_wait or self._blank_for > _MAX_BLANK_MS)

    def _follow(self, pace: Pace) -> Advice:
        place, cues, shown = self._place, pace.cues, self.shown
        present = self._present(pace)
        mode, target_kmh = cues[present].mode, cues[present].target_kmh
        is_urgent = cues[present].lead is not None and shown.mode != BRAKE
        if BRAKE in (mode, shown.mode) and self._is_past_braking(min(target_kmh, shown.target_kmh)):
            # A climb goes on slowing the train while notice runs, so the notice does not start again
            # for POWER, and it is cut short before the train stalls.
            mode, target_kmh = HOLD, min(target_kmh, shown.target_kmh)
            is_urgent = place.motion != BRAKING and 100 * place.speed < _SUNK_PERCENT * from_kmh(target_kmh)
        if place.motion == STANDING:
            self._show(POWER, _starting_kmh(cues))
        elif mode == WAIT:
            self._show(BRAKE, 0)  # over the mark, and still rolling
        elif not is_urgent and self._contradicts_driver(mode):
            if shown.mode in (NONE, WAIT) or (shown.mode == POWER and self._braking_for == _BRAKING_ON_MS):
                self._show(COAST, 0)
            return self._announce(None, 0)
        elif is_urgent or shown.mode in (mode, NONE, WAIT) or self._notice_left(mode, 0) <= 0:
            self._show(mode, target_kmh)
        else:
            return self._announce(mode, self._notice_left(mode, 0))
        if self._easing:
            self._easing.update(pace, present, self._trip.front - pace.shift)
        for following in cues[present + 1 :]:
            if following.mode != shown.mode:
                is_end = following.mode == WAIT and self._trip.is_last_segment()
                return self._announce(NONE if is_end else following.mode, self._time_until(following, pace))
        return self._announce(None, 0)

    def _present(self, pace: Pace) -> int:
        """Return the index of the cue that applies now. Each is given at the fix nearest to it."""
        place, cues, position, present = self._place, pace.cues, self._trip.front - pace.shift, 0
        shown, speed = self.shown.mode, place.speed
        for index in range(1, len(cues)):
            cue = cues[index]
            due_at, lead = cue.position, 0 if cue.lead is not None else place.period // 2 + self._lead(pace)
            if cue.lead is not None and index == 1 and shown in (POWER, HOLD):
                # The forecast may count on a coast first, which is too short to be shown.
                due_at = min(due_at, cue.braking_point(speed) - speed * cue.lead // 1000)
            if cue.mode == BRAKE != shown and place.motion == BRAKING and present == index - 1:
                lead = _BRAKE_SOON_MS
            if due_at <= position + speed * lead // 1000 and cue.mode != WAIT:
                present = index
        return present

    def _lead(self, pace: Pace) -> int:
        # These end by themselves at their target. Ending one sooner would leave a prompt driver short of it.
        return 0 if self.shown.mode in (POWER, BRAKE) else pace.cue_lead

    def _is_past_braking(self, target_kmh: int) -> bool:
        """Whether a train that is down to a limit before it begins should now keep its speed."""
        place, shown = self._place, self.shown
        under = from_kmh(target_kmh) - place.speed
        if shown.mode == HOLD:
            return shown.target_kmh == target_kmh and -under < _OVER_TARGET_CM_S
        return shown.mode == BRAKE and under > _UNDER_TARGET_CM_S and place.acceleration < 0

    def _contradicts_driver(self, mode: str) -> bool:
        """Whether `mode` asks for traction of a driver who is braking, or who may be."""
        place, shown = self._place, self.shown.mode
        if mode == POWER:
            return place.motion == BRAKING or (shown != POWER and not place.is_measured)
        return mode == HOLD and place.motion == BRAKING and shown not in (BRAKE, HOLD)

    def _warn_of_zone(self, advice: Advice) -> None:
        """Make the next change NONE, if a zone with no advice comes first."""
        place, limits = self._place, self._trip.limits
        reach = place.farthest_front(self._trip.direction)
        if advice.next_in is None or limits.lowest(reach, reach + place.speed * _ZONE_NOTICE_S) != NO_ADVICE:
            return
        limits.seek(reach)
        while limits.value != NO_ADVICE:
            limits.seek(limits.end)
        wait = (limits.start - reach) * 1000 // max(place.speed, 1)
        if 0 < wait < advice.next_in:
            advice.next_mode, advice.next_in = NONE, wait

    def _time_until(self, cue: Cue, pace: Pace) -> int:
        wait = pace.start + cue.time - self._trip.now
        if cue.lead is not None or cue.mode == WAIT:
            return wait
        wait -= self._lead(pace)
        return max(wait, self._notice_left(cue.mode, wait))

    def _notice_left(self, mode: str, wait: int) -> int:
        """Return the notice still owed. It starts again for a new mode, or one that leaps closer."""
        now = self._trip.now
        if mode != self.announced or now + wait < self._promised - _LEAP_MS:
            self.announced, self._announced_at, self._promised = mode, now, now + _NOTICE_MS
        return self._announced_at + _NOTICE_MS - now

    def _show(self, mode: str, target_kmh: int) -> None:
        if mode != self.shown.mode:
            self.announced, self.shown.eased_kmh = NONE, 0
            self._easing = BrakeEasing(self._place, self.shown) if mode == BRAKE else None
        self.shown.mode, self.shown.target_kmh = mode, target_kmh

    def _announce(self, mode: str | None, wait: int) -> Advice:
        shown = self.shown
        advice = Advice(shown.mode, None if shown.mode in (WAIT, COAST) else shown.displayed_kmh())
        if mode != self.announced:
            self.announced, self._announced_at = mode or NONE, self._trip.now
        self._promised = self._trip.now + wait
        if mode:
            advice.next_mode, advice.next_in = mode, max(wait, 0)
        return advice


def _starting_kmh(cues: list[Cue]) -> int:
    """Return the first speed that the forecast aims for, which may be from before the train stopped."""
    for cue in cues:
        if cue.target_kmh and cue.mode != WAIT:
            return cue.target_kmh
    return 5
