"""What a viewer can do to a trip."""

import math
from typing import Any

from coastwise.formats.orders import Acknowledgement
from coastwise.model.display_units import units_of
from coastwise.units import PERCENT
from coastwise.web.commands import PRESS, is_between, is_switch
from coastwise_hil.bench.trip import PLATFORM_M, Bench, Signal
from coastwise_hil.links.link import Link
from coastwise_hil.live.manual import NOTCHES, DualControls
from coastwise_hil.parameters import FASTEST_PACE
from coastwise_hil.plant.disturbances import LiveLimit, Retiming, Span
from coastwise_hil.trip.record import position_of

MAX_HOLD_S = 600
MAX_TOTAL_HOLD_S = 3600  # by all of a trip's holds and signals
MAX_SIGNALS = 20
MAX_ORDERS = 12
LIMIT_LENGTH_M, LIMIT_STEP = 200, 5  # the step is in the line's unit of speed
MAX_MANUAL_STAND_S = 600  # of a person at the controls
# A signal is seen this long before braking must begin, and the braking is this share of the hardest.
SIGHTING_S, GENTLE_BRAKING_SHARE = 5.0, 0.7
SIGNAL_CLEARANCE_M = 2.5 * PLATFORM_M  # from platforms and other signals, so that each stand has one meaning
CUT_NOTICE = "The fixes are cut. Unless an odometer counts on, the advice goes within seconds."
CHECKS = {
    **PRESS,
    "hold": is_between(1, MAX_HOLD_S),
    "signal": is_between(1, MAX_HOLD_S),
    "retime": is_between(1, MAX_HOLD_S),
    "limit": is_between(10, 90),
    "cut": is_switch,
    "pace": is_between(1, FASTEST_PACE),
    "pause": is_switch,
    "manual": is_switch,
    "handle": is_between(-NOTCHES, NOTCHES),
}


class Controls:
    """Obeys viewers' commands. `notice` says what came of the latest, and `notices` counts them."""

    def __init__(self, link: Link, pace: int) -> None:
        self._link, self.pace = link, pace
        self.is_paused = False
        self.notice, self.notices = "", 0
        self.alerts: list[str] = []  # one for each of the record's mishaps
        self._held = self._orders = 0
        self._acknowledged: Acknowledgement | None = None
        self._active_at = -math.inf  # when a person's train last moved

    def obey(self, bench: Bench, command: str, value: Any) -> None:
        driver = dual_controls(bench)
        match command:
            case "press" if self._link.has_screen:
                self._link.press(value)
            case "hold" | "signal" if self._held + value > MAX_TOTAL_HOLD_S:
                self._say(f"A trip takes at most {MAX_TOTAL_HOLD_S // 60} minutes of holds and signal stops.")
            case "hold":
                self._hold(bench, value)
            case "signal":
                self._add_signal(bench, value)
            case "retime" | "limit" if self._orders >= MAX_ORDERS:
                self._say(f"A trip takes at most {MAX_ORDERS} new times and limits.")
            case "retime":
                self._retime(bench, value)
            case "limit":
                self._impose_limit(bench, value)
            case "cut":
                bench.is_position_cut = value
                self._say(CUT_NOTICE if value else "The unit has its fixes again.")
            case "pace":
                self.pace = value
            case "pause":
                self.is_paused = value
            case "manual" if value:
                driver.take()
                self.pace, self._active_at = 1, bench.record.samples[-1].time
            case "manual":
                driver.hand_back()
            case "handle" if driver.notch is not None:
                driver.notch = value

    def follow(self, bench: Bench) -> None:
        """After each fix: keep the record true, tell of mishaps, and let no person stand for ever."""
        latest, driver = bench.record.samples[-1], dual_controls(bench)
        for mishap in bench.record.mishaps[len(self.alerts) :]:
            self.alerts.append(f"The train{mishap.removeprefix('It')}")
            self._say(self.alerts[-1])
        if (heard := self._link.acknowledged) is not self._acknowledged:
            self._acknowledged = heard
            if heard and heard.late:
                side = "late" if heard.late > 0 else "early"
                self._say(
                    f"The unit cannot keep the new time, and expects to be {abs(heard.late):.0f} s {side}."
                )
        if bench.is_position_cut:
            bench.record.note("Its position source was cut.")
        if driver.notch is None:
            return
        bench.record.note("A person took the controls.")
        if latest.speed > latest.limit + 0.5:
            bench.record.note("It was driven over the limit.")
        if latest.speed or latest.time < bench.kept_until:
            self._active_at = latest.time
        elif latest.time > self._active_at + MAX_MANUAL_STAND_S:
            driver.hand_back()
            self._say(
                f"The train stood for {MAX_MANUAL_STAND_S // 60} minutes, so its driver has taken over."
            )

    def abandon(self, bench: Bench) -> None:
        """Resume, and hand the train back to its driver, once the viewers have gone."""
        if self.is_paused or dual_controls(bench).notch is not None:
            self.is_paused = False
            dual_controls(bench).hand_back()
            self._say("Nobody was watching, so the trip went on by itself.")

    def _hold(self, bench: Bench, seconds: int) -> None:
        record = bench.record
        ahead = record.plan.trip.stops[len(record.arrivals) + (bench.due is None) : -1]
        stop = next((stop for stop in ahead if stop not in record.conditions.skipped_stops), None)
        if stop is None:
            self._say("There is no stop left to hold the train at.")
            return
        bench.hold(stop, seconds)
        self._held += seconds
        name = record.plan.line.stops[stop].name
        self._say(f"Held {record.conditions.delays[stop]:g} s longer at {name}.")

    def _add_signal(self, bench: Bench, seconds: int) -> None:
        position = _signal_site(bench)
        if len(bench.record.conditions.signal_stops) >= MAX_SIGNALS:
            self._say(f"A trip takes at most {MAX_SIGNALS} signal stops.")
        elif position is None:
            self._say("There is no room for a signal before the last stop.")
        else:
            bench.add_signal(Signal(position, seconds))
            self._held += seconds
            ahead = units_of(bench.record.plan.line).near_text(position - bench.train.position)
            self._say(f"A signal {ahead} ahead will keep the train for {seconds} s.")

    def _retime(self, bench: Bench, seconds: int) -> None:
        """Put off the next stop whose arrival binds."""
        record = bench.record
        for call in record.trip.calls[len(record.arrivals) + 1 :]:
            if call.latest_arrival is not None:
                arrival = call.latest_arrival + seconds
                departure = None if call is record.trip.calls[-1] else call.leaves(arrival)
                bench.add_order(
                    Retiming(_from_here(bench), position_of(record.plan, call), arrival, departure)
                )
                self._orders += 1
                self._say(
                    f"The unit is told to reach {record.plan.line.stops[call.stop].name} {seconds} s later."
                )
                return

    def _impose_limit(self, bench: Bench, percent: int) -> None:
        """Lower the limit to about `percent` of itself, on a short stretch that the train can slow for."""
        start, plan = _signal_site(bench), bench.record.plan
        if start is None:
            self._say("There is no room for a limit before the last stop.")
            return
        units = units_of(plan.line)
        step = LIMIT_STEP * units.speed
        limit = max(round(bench.train.limit(start) * percent * PERCENT / step), 2) * step
        ends = sorted(position * plan.trip.direction for position in (start, start + LIMIT_LENGTH_M))
        bench.add_order(LiveLimit(_from_here(bench), ends[0], ends[1], limit))
        self._orders += 1
        ahead = units.near_text(start - bench.train.position)
        self._say(f"The unit is told of a limit of {units.speed_text(limit)}, which begins {ahead} ahead.")

    def _say(self, notice: str) -> None:
        self.notice, self.notices = notice, self.notices + 1


def dual_controls(bench: Bench) -> DualControls:
    assert isinstance(bench.driver, DualControls)
    return bench.driver


def _from_here(bench: Bench) -> Span:
    return Span(bench.train.position * bench.record.plan.trip.direction)


def _signal_site(bench: Bench) -> float | None:
    """The nearest place ahead at which the train can stop in comfort, and start again."""
    train, step = bench.train, 10.0
    stands = [train.track.stop_position(stop) for stop in bench.record.plan.trip.stops]
    last, stands = stands[-1], stands + [signal.position for signal in bench.signals]
    position, square = train.position + max(train.speed * SIGHTING_S, SIGNAL_CLEARANCE_M), train.speed**2
    while position < last:
        if square > 0:
            square -= (
                2 * GENTLE_BRAKING_SHARE * train.hardest_deceleration(position, math.sqrt(square)) * step
            )
        elif train.traction(0) > train.total_resistance(position, 0) and all(
            abs(position - stand) >= SIGNAL_CLEARANCE_M for stand in stands
        ):
            return position
        position += step
    return None
