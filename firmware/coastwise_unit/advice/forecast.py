"""The run from here to the stop at one price of time, as a driver who follows the advice would make it.

It obeys the segment's curves, but with whole km/h for targets and with a margin around each curve, so
that the time it gives is the time that the advice will take.
"""

from coastwise_unit.advice import BRAKE, COAST, HOLD, POWER, WAIT
from coastwise_unit.advice.cues import Cue, Cues
from coastwise_unit.advice.segment import Segment
from coastwise_unit.advice.train import AS_PLANNED, Train
from coastwise_unit.compat import TYPE_CHECKING, const
from coastwise_unit.units import energy_of, floor_kmh, from_kmh, nearest_kmh, speed_of

if TYPE_CHECKING:
    from collections.abc import Iterator, Sequence

_STEP_PARTS = const(256)  # a change of mode is placed to one of these within its step
_LONGEST_STEP_CM = const(25_000)
_CREEPING_ENERGY = const(125)  # mJ/kg, which is 0.5 m/s: the forecast always gets there
_MIN_TARGET_KMH = const(3)
_KEPT_TARGET_CM_S = const(22)  # a target on show is kept while it is within 0.8 km/h
_SAME_SLOPE_S = const(6)  # how far back the slope here may be taken to hold
_MAX_TRIM_CM_S = const(80)  # losing less than this is part of holding a speed
# These three are decelerations, in 0.1 mm/s².
_BRAKING_FALL = const(1000)  # a curve that falls this much faster than the train is one to brake along
_STIFF_WIND_DRAG = const(300)  # from which a coast may sink no farther under its curve
_LEVEL_FALL = const(300)  # a curve that falls less than this faster than coasting needs no brake


def _margin(speed: int) -> int:
    """Return the energy of a little over 1 km/h."""
    return (speed + 15) * (30 + speed // 200) // 10


def _meeting(before: int, after: int) -> int:
    """Return where in a step a gap closes, if it does. It is `before` at the start, `after` at the end."""
    if before < 0:
        return 0
    return _STEP_PARTS + 1 if after >= 0 else before * _STEP_PARTS // (before - after)


class Forecast:
    """One run to the stop. After `steps`, it has the run's `cues` and its `time`."""

    def __init__(
        self,
        segment: Segment,
        train: Train,
        start: int,
        position: int,
        speed: int,
        shown: Cue,
        announced: str,
        leads: tuple[int, int],
    ) -> None:
        """`leads` are how long before its braking point BRAKE is due: for the stop, and for a limit."""
        self._segment, self._train, self._leads = segment, train, leads
        self._began_at, self._began = position, 0  # the present phase
        self._cues = Cues(Cue(shown.mode, shown.target_kmh, position, 0), announced)
        self.cues = self._cues.items
        self.time = self.time_to_mark = self._distance = self._coasting = 0
        self.holding = 0  # how much of the time is under HOLD
        self.start, self.first_front = start, position
        self.passing: dict[int, int] = {}  # the time to each of the places that `steps` is asked about
        self._until = segment.end  # where the price changes
        self._cue = self.cues[0]
        self._position, self._speed, self._energy = position, speed, energy_of(speed)
        self._mode, self._shown_kmh = shown.mode, shown.target_kmh
        self._held = energy_of(from_kmh(shown.target_kmh))
        self._first_speed = self._top_speed = speed  # of the present phase
        self._unpowered = self._energy  # had the train coasted through it
        self._lower = self._upper = self._ceiling = self._uncapped_lower = self._uncapped_upper = 0
        self._worth_power = 2 if announced == POWER else 3  # margins to gain, so that notice is not withdrawn

    def steps(
        self, mark: int, until: int, price: int, places: "Sequence[int]", shift: int
    ) -> "Iterator[None]":
        """Run to the stop, yielding after each step so that the work can be spread over several fixes.

        `time_to_mark` is then the time to `mark`, which is the stop or a passing point before it.
        The segment's present price holds up to `until`, and `price` from there on.
        The front, which is `shift` ahead of the forecast's positions, is timed at each of `places`.
        """
        self.first_front += shift
        if self._position < until < self._until:
            self._until = until
        self._begin_from_shown()
        stuck = 0
        while self._position < self._segment.end:
            before = self._position
            self._step(may_change=stuck < 4)
            stuck = 0 if self._position > before else stuck + 1
            for place in places:
                if before < place - shift <= self._position:
                    self.passing[place] = self._time_at(place - shift)
            if before < mark <= self._position:
                self.time_to_mark = self._time_at(mark)
            if self._position == self._until < self._segment.end:
                self._change_price(price)
            yield
        self._speed = self._energy = 0
        self._change(WAIT)
        if mark >= self._segment.end:
            self.time_to_mark = self.time

    def shorten(self, time: int) -> None:
        """Take `time` off the run, for a train that is expected to stop short of where the cues lead."""
        self.time = max(self.time - time, 0)
        self.time_to_mark = min(self.time_to_mark, self.time)

    def _time_at(self, position: int) -> int:
        """Return when a position within the last step was passed."""
        return self.time - (self._position - position) * 1000 // max(self._speed, 50)

    def _change_price(self, price: int) -> None:
        self._until = self._segment.end
        self._segment.take_price(price)
        self._segment.look(self._position)
        self._keep_curves()

    def _begin_from_shown(self) -> None:
        segment, margin = self._segment, _margin(self._speed)
        segment.look(self._position)
        self._keep_curves()
        if self._energy > segment.ceiling + 3 * margin:
            self._begin(BRAKE, 0)
            return
        self._energy = min(self._energy, segment.ceiling)  # a little over the limit is the driver's to mend
        if self._mode == HOLD and self._held <= segment.ceiling:
            return
        if self._mode not in (POWER, COAST):
            self._hold_from_here(margin)

    def _keep_curves(self) -> None:
        """Keep the curves' values here, as those at the start of the next step."""
        segment = self._segment
        self._lower, self._upper, self._ceiling = segment.lower, segment.upper, segment.ceiling
        self._uncapped_lower, self._uncapped_upper = segment.uncapped_lower, segment.uncapped_upper

    def _step(self, may_change: bool) -> None:
        segment, train, mode = self._segment, self._train, self._mode
        position, speed, energy = self._position, self._speed, self._energy
        reach = 3 * speed + 400 if mode in (POWER, BRAKE) else 12 * speed + 400
        distance = (
            segment.next_knot(position, min(position + min(reach, _LONGEST_STEP_CM), self._until)) - position
        )
        self._distance = distance
        segment.look(position + distance)
        # Halfway through a coasting step, the speed has changed much as it did in the last.
        change = self._coasting * distance // (200 * speed + 40_000) if mode == COAST else 0
        self._coasting = coasting = train.coasting(max(speed + change, 0), segment.slopes.value)
        margin = _margin(speed)
        part, following = _STEP_PARTS + 1, mode
        if mode == POWER:
            halfway = speed + train.powering(speed, coasting) * distance // (200 * speed + 40_000)
            reached = energy + train.powering(max(halfway, 0), coasting) * distance // 1000
            part, following = _meeting(self._lower - energy - 1, segment.lower - reached - 1), HOLD
        elif mode == BRAKE:
            reached = min(energy + coasting * distance // 1000, segment.upper)
            reached = max(reached, energy + train.braking(speed, coasting) * distance // 1000)
            eased = (segment.upper - self._upper) * 1000 >= (min(coasting, 0) - _LEVEL_FALL) * distance
            if eased and energy <= self._upper + margin // 4:
                part, following = 0, HOLD
        elif mode == COAST:
            reached = energy + coasting * distance // 1000
            part, following = self._leave_coast(reached, margin)
        else:
            reached = min(self._held, energy + train.powering(speed, coasting) * distance // 1000)
            part, following = self._leave_hold(reached, coasting * distance // 1000, margin)
        if part > _STEP_PARTS or not may_change:
            self._advance(distance, reached, _STEP_PARTS)
        else:
            self._advance(distance, reached, part)
            self._change(following)

    def _braking_point(self, energy: int, reached: int, margin: int) -> int:
        segment = self._segment
        before, after = self._uncapped_upper, segment.uncapped_upper
        # A braking curve is met exactly, since what the electric brake misses goes to friction.
        slack = (
            0
            if after - before < min(reached - energy, 0) - _BRAKING_FALL * self._distance // 1000
            else margin
        )
        return min(
            _meeting(self._ceiling - energy, segment.ceiling - reached),
            _meeting(before + slack - energy, after + slack - reached),
        )

    def _leave_coast(self, reached: int, margin: int) -> tuple[int, str]:
        segment, energy = self._segment, self._energy
        too_fast = self._braking_point(energy, reached, margin)
        # The curves know of no wind. Against one, a coast sinks under them, and would end again and again.
        sag = margin + margin * min(self._train.headwind, _STIFF_WIND_DRAG) * 6 // _STIFF_WIND_DRAG
        too_slow = _meeting(energy + sag - self._lower, reached + sag - segment.lower)
        if too_fast < too_slow:
            at_limit = reached > segment.ceiling >= self._ceiling
            level = at_limit or segment.upper >= self._upper - margin // 8
            return too_fast, HOLD if level else BRAKE
        return too_slow, POWER if energy < self._lower - 2 * margin else HOLD

    def _leave_hold(self, reached: int, coasting_gain: int, margin: int) -> tuple[int, str]:
        segment, held = self._segment, self._held
        braking = self._braking_point(min(self._energy, held), reached, margin)
        wanted = held + (margin if segment.lower == segment.ceiling else self._worth_power * margin)
        powering = _meeting(wanted - self._lower, wanted - segment.lower)
        if coasting_gain < 0:
            # A curve that falls away is left at once. A level one may lie a little under the rounded target.
            before, after = self._uncapped_lower, segment.uncapped_lower
            slack = margin // 8 if 2 * (after - before) < coasting_gain else margin
            released = _meeting(before + slack - held, after + slack - held)
        else:
            released = _meeting(held + margin - self._upper, held + margin - segment.upper)
        first = min(braking, powering, released)
        return first, BRAKE if first == braking else POWER if first == powering else COAST

    def _advance(self, distance: int, reached: int, part: int) -> None:
        if not part:
            return
        segment = self._segment
        if part < _STEP_PARTS:
            distance = distance * part // _STEP_PARTS
            reached = self._energy + (reached - self._energy) * part // _STEP_PARTS
            segment.look(self._position + distance)
        self._position += distance
        self._unpowered += self._coasting * distance // 1000
        self._keep_curves()
        self._energy = min(max(reached, _CREEPING_ENERGY), segment.ceiling)
        speed = speed_of(self._energy, self._speed)
        self.time += 2000 * distance // max(self._speed + speed, 50)
        self._speed = speed
        if speed > self._top_speed:
            self._top_speed = speed

    def _change(self, following: str) -> None:
        """End the present phase, whose target is known only now, and begin the next."""
        mode, cue, margin = self._mode, self._cue, _margin(self._speed)
        if mode == BRAKE:
            cue.target_kmh = floor_kmh(self._speed)
            self._time_braking(cue, following == WAIT)
            assert cue.braking  # from where it began, since one cue may stand for several spells of braking
            is_trim = cue.braking[1] < energy_of(self._speed + _MAX_TRIM_CM_S)
            if is_trim and following != WAIT and cue is not self.cues[0]:
                cue.mode = HOLD
        if mode == HOLD:
            self.holding += self.time - cue.time
        if mode == POWER:
            cue.target_kmh = target_kmh = self._whole_kmh(self._speed)
            if self._top_speed > self._speed + _KEPT_TARGET_CM_S:
                # Full traction loses speed up this climb. A target under the speed would take it off.
                kept_kmh = self._shown_kmh if cue is self.cues[0] else 0
                cue.target_kmh = max(floor_kmh(self._top_speed) + 1, kept_kmh)
            self._begin(following, target_kmh)
        elif following == HOLD:
            is_running_away = mode == COAST and self._coasting > 0 and self._energy >= self._ceiling - margin
            self._hold_from_here(margin)
            if is_running_away and [cue.mode for cue in self.cues[-2:]] == [COAST, HOLD]:
                self._time_holding_back(self._cue)
        elif mode == HOLD and following == COAST and self._coasting < 0:
            self._begin_coast(cue)
        else:
            self._begin(following, 0)

    def _begin_coast(self, hold: Cue) -> None:
        """End a hold with a coast. A target that was rounded up begins it before the curve's corner."""
        cues, held_for = self.cues, self._position - hold.position
        sooner = (self._uncapped_lower - self._energy) * 1000 // self._coasting
        sooner = max(min(sooner, held_for, self._speed * _SAME_SLOPE_S), 0)
        slopes = self._segment.slopes
        if (
            sooner
            and self._train.coasting(self._speed, slopes.lowest(self._position - sooner, self._position)) >= 0
        ):
            sooner = 0  # on the descent just behind, the brake holds the speed
        energy, unpowered = self._energy + self._coasting * sooner // 1000, self._unpowered
        self._begin(COAST, 0, sooner)
        if len(cues) > 1 and cues[-2].mode == COAST and hold not in cues:
            energy = unpowered  # a hold that is never shown gives no traction
        self._energy = max(energy, _CREEPING_ENERGY)
        self._speed = speed_of(self._energy, self._speed)

    def _hold_from_here(self, margin: int) -> None:
        """Hold the speed of a curve close by, or else the present one."""
        if self._energy >= self._upper - margin:
            target_kmh = floor_kmh(speed_of(self._upper, self._speed))
        elif abs(self._energy - self._lower) <= 2 * margin:
            target_kmh = self._whole_kmh(speed_of(self._lower, self._speed))
        else:
            target_kmh = self._whole_kmh(self._speed)
        if self._energy > self._upper + 2 * margin:
            self._begin(BRAKE, 0)
        else:
            self._begin(HOLD, max(target_kmh, _MIN_TARGET_KMH))

    def _whole_kmh(self, speed: int) -> int:
        sticks = abs(speed - from_kmh(self._shown_kmh)) <= _KEPT_TARGET_CM_S
        target_kmh = max(self._shown_kmh if sticks else nearest_kmh(speed), _MIN_TARGET_KMH)
        return min(target_kmh, floor_kmh(speed_of(self._ceiling, speed)))

    def _begin(self, mode: str, target_kmh: int, sooner: int = 0) -> None:
        self._mode = mode
        self._first_speed = self._top_speed = self._speed
        self._unpowered = self._energy
        self._began_at, self._began = self._position, self.time
        if mode == BRAKE:
            sooner = self._speed * self._leads[0] // 1000
        time = self.time - sooner * 1000 // max(self._speed, 50)
        self._cue = self._cues.begin(mode, target_kmh, self._position - sooner, time)
        if mode == HOLD:
            self._held = energy_of(from_kmh(target_kmh))
            self._energy = min(self._energy, self._held)

    def _time_holding_back(self, hold: Cue) -> None:
        """Give BRAKE's lead to a HOLD that needs the brake, at the limit on a descent."""
        hold.braking, hold.lead = (
            (self._position, self._energy, self._train.stopping(self._speed)),
            self._leads[1],
        )
        hold.position -= self._speed * hold.lead // 1000
        hold.time -= hold.lead

    def _time_braking(self, cue: Cue, is_for_stop: bool) -> None:
        """Finish the cue of a braking that has ended. A heavy train's is the table's, drawn out."""
        train, speed, distance = self._train, max(self._first_speed, 1), self._position - self._began_at
        percent = 100 * train.stopping(speed) // train.stopping(speed, max(train.weight, AS_PLANNED)) - 100
        sooner = distance * percent // 100
        self.time += (self.time - self._began) * percent // 100 - sooner * 1000 // speed
        if not cue.braking:
            deceleration = (energy_of(speed) - self._energy) * 100 // ((distance + sooner) // 10 + 1)
            if deceleration < _LEVEL_FALL:  # it lost next to no speed, so it shows no rate
                deceleration = train.stopping(speed)
            cue.braking = self._began_at - sooner, energy_of(speed), deceleration
        if cue.lead is None and (is_for_stop or cue.braking[1] >= self._ceiling - _margin(speed)):
            cue.lead = self._leads[not is_for_stop]
        if not is_for_stop:
            sooner += speed * ((cue.lead or 0) - self._leads[0]) // 1000
        cue.position -= sooner
        cue.time -= sooner * 1000 // speed
