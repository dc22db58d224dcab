"""One trip on the bench. The bench owns the clock, so it runs as fast as the unit answers."""

from __future__ import annotations

import math
from bisect import insort
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from coastwise.errors import OperationError
from coastwise.formats.nmea_fields import time_field
from coastwise.model.display_units import units_of
from coastwise.model.timetable import Call
from coastwise.parallel import tracked
from coastwise.planning.plan import TripPlan
from coastwise_hil.bench.centre import ControlCentre
from coastwise_hil.drivers.ideal import AT_THE_MARK_M, Driver
from coastwise_hil.links.link import Link
from coastwise_hil.links.wire import Wire
from coastwise_hil.plant.disturbances import (
    Disturbance,
    Episode,
    LightBrake,
    LowVoltage,
    Order,
    PowerCut,
    Roof,
    Silence,
    Span,
    of_kind,
)
from coastwise_hil.plant.sensors import Sensors
from coastwise_hil.plant.track import Track
from coastwise_hil.plant.train import Train
from coastwise_hil.trip.blocks import stops_of
from coastwise_hil.trip.conditions import Conditions
from coastwise_hil.trip.record import Record, Sample
from coastwise_unit.nmea import escaped, frame

LONGEST_STEP_S = 0.1
BOARDING_S = 10
# A train that stands this near a stop's mark, or within a third of the segment, is at the platform.
PLATFORM_M = 35.0
PAST_A_SIGNAL_M = 2.0
# With no advice, a driver holds this multiple of the planned mean speed, and leaves by the clock.
UNADVISED_SPEED_FACTOR = 1.3
STUCK_AFTER_S = 3600
ROOF_M = 150.0  # either side of a roofed stop's mark
SHUNTING_S = 20  # a move between two trips is not driven, and the position is unknown meanwhile
SEEN_BRAKING_S, SEEN_BRAKING_MPS = 1.0, 1.0  # a unit can detect braking after so long, above this speed
EARLY_S = 0.5  # a unit's departure time is rounded, and its sources may be out of step


class Signal(NamedTuple):
    """A signal along the track, at danger until it `clears` or a train has stood at it `held` seconds."""

    position: float
    held: float
    clears: float = math.inf


class Bench:
    """Drives one trip in closed loop. Each of `watchers` is called after every fix, with the clock stopped.

    A watcher may read the public attributes, set `is_position_cut`, and call the public methods.
    Given the bench of the trip `before`, this one goes on from there with the same clock, sensors and unit.
    """

    def __init__(
        self,
        plan: TripPlan,
        link: Link,
        conditions: Conditions,
        watchers: Sequence[Callable[[Bench], object]] = (),
        driver: Callable[[Train], Driver] = Driver,
        before: Bench | None = None,
    ) -> None:
        self._plan, self._link, self._watchers = plan, link, watchers
        number = before.record.number + 1 if before else 0
        self.record: Record = Record(plan, conditions, link.runtime, number=number)
        self.record.episodes = [
            Episode(each, each.span, plan.trip) for each in _disturbances(plan, conditions)
        ]
        direction, seed = plan.trip.direction, conditions.sensing.seed
        vehicle, real = conditions.vehicle or plan.vehicle, conditions.real_train
        offsets = real.stand_offsets(plan.line, direction, vehicle.length, seed, number) if real else {}
        self._track = Track(plan.line, direction, offsets)
        start = self._track.stop_position(plan.trip.stops[0])
        self.train = Train(
            vehicle, self._track, start, conditions.weight, conditions.headwind, conditions.adhesion
        )
        self.signals = sorted(
            [Signal(at * direction, held) for at, held in conditions.signal_stops.items()]
            + [Signal(each.position * direction, math.inf, each.clears) for each in conditions.red_signals]
        )
        self._centre = ControlCentre(self.record, link, self.train)
        self.is_position_cut = False
        self.due: float | None = None  # at a platform: when the train could leave, but for delays
        self.kept_until = -math.inf  # by a platform's doors or a signal
        self._sensors = Sensors(plan.line, conditions.sensing, plan.trip.day)
        self._first_fix = self._next_fix = self._now = float(math.floor(plan.trip.departure) - BOARDING_S)
        self._fixes = 0
        self._wire = Wire(link, seed)
        self._is_off = False
        self._ready = self._shunted = -math.inf  # after the trip before
        if before:
            self._take_over(before)
        self._sensors.antenna_behind_front = (
            real.antenna_behind_front(direction, vehicle.length, seed) if real else 0.0
        )
        self._wire.expect(conditions.disturbances)
        self.driver = driver(self.train)

    def drive(self) -> Record:
        plan, record, train, conditions = self._plan, self.record, self.train, self.record.conditions
        if not record.number:
            self._link.wait_until_up(time_field(self._now - 1))
        self._announce_trip()
        segments = zip(plan.trip.calls, plan.segments, plan.times, strict=False)
        for call, segment, time in tracked(segments, "Driving the trip", len(plan.times)):
            if not train.speed and call.stop not in conditions.skipped_stops:
                self._dwell(record.trip.calls[len(record.arrivals)])
            elif call.stop in record.conditions.delays:  # a train that runs through is not held
                delays = {stop: held for stop, held in record.conditions.delays.items() if stop != call.stop}
                record.conditions = replace(record.conditions, delays=delays)
            record.departures.append(self._now)
            energy = train.energy
            platform = min(PLATFORM_M, segment.length / 3)
            self._run_segment(segment.destination, platform, UNADVISED_SPEED_FACTOR * segment.length / time)
            self._note_arrival(segment.destination, platform)
            record.energies.append(train.energy - energy)
        train.speed = 0.0  # the track ends, even for a train that overruns
        self._stand_until(self._now + 2)
        if not self._is_off:
            self._centre.lift_limits()
        return record

    def hold(self, stop: int, seconds: float) -> None:
        """Hold the train longer at the stop where it stands, or at one to come."""
        record = self.record
        if self.due is not None and stop == self._plan.trip.stops[len(record.arrivals)]:
            self.kept_until = max(self.kept_until, self._now) + seconds
        delays = {**record.conditions.delays, stop: record.conditions.delays.get(stop, 0) + seconds}
        record.conditions = replace(record.conditions, delays=delays)

    def add_signal(self, signal: Signal) -> None:
        insort(self.signals, signal)
        conditions, position = self.record.conditions, signal.position * self._track.direction
        stops = {**conditions.signal_stops, position: signal.held}
        self.record.conditions = replace(conditions, signal_stops=stops)

    def add_order(self, order: Order) -> None:
        record = self.record
        record.episodes.append(Episode(order, order.span, self._plan.trip))
        record.conditions = replace(record.conditions, disturbances=(*record.conditions.disturbances, order))

    def repeat_fix(self) -> None:
        """Send the last fix again, so that the unit does not time out while the clock is stopped."""
        self._wire.repeat()

    def _take_over(self, before: Bench) -> None:
        """Carry on from the trip before. The train changes ends, or is shunted if it must turn or move."""
        self._sensors, self._wire, self._is_off = before._sensors, before._wire, before._is_off
        self._first_fix, self._next_fix, self._now = before._first_fix, before._next_fix, before._now
        self._fixes, self._sensors.geometry = before._fixes, self._plan.line.geometry
        train, conditions = self.train, self.record.conditions
        train.distance, train.drive.temperature = before.train.distance, before.train.drive.temperature
        layover = self._plan.trip.departure - before._plan.trip.arrival
        self._ready = max(before.record.arrivals[-1] + min(conditions.turnaround, layover), self._next_fix)
        reverses = self._track.direction != before._track.direction
        overshoot = before.record.conditions.overshoots.get(before._plan.trip.stops[-1], 0)
        train.position += -overshoot if reverses else overshoot
        if real := conditions.real_train:
            front = train.vehicle.length - before.train.position if reverses else before.train.position
            if (reverses and real.is_single_ended) or abs(front - train.position) > PLATFORM_M:
                self._shunted = self._now + SHUNTING_S
            else:
                train.position = front

    def _announce_trip(self, is_repeat: bool = False) -> None:
        """Send $PCWT. After a restart it gives the day again, but the unit must recall its trip."""
        trip, conditions = self._plan.trip, self.record.conditions
        tells_day = conditions.names_trip or conditions.sensing.kind == "computer"  # a receiver has the date
        fields = [
            f"{trip.day:%Y%m%d}" if trip.day and tells_day else "",
            escaped(trip.name) if conditions.names_trip and not is_repeat else "",
            "" if conditions.load_percent is None else str(conditions.load_percent),
        ]
        if any(fields):
            self._link.write(frame(",".join(["PCWT", *fields])))

    def _dwell(self, call: Call) -> None:
        overrun = self.record.conditions.longer_dwells.get(call.stop, 0)
        self.due = max(call.leaves(self._now + overrun), self._ready, self._shunted)
        self.kept_until = self.due + self.record.conditions.delays.get(call.stop, 0)
        self._stand_while_kept()
        while self.driver.stays(self._wire.shown):
            self._stand_until(self._next_fix)
            self._stand_while_kept()
            self._give_up_after(self.kept_until)
        self.due = None

    def _run_segment(self, stop: int, platform: float, unadvised_speed: float) -> None:
        conditions, stops, train = self.record.conditions, self._plan.trip.stops, self.train
        halt = next(later for later in stops[stops.index(stop) :] if later not in conditions.skipped_stops)
        mark = self._track.stop_position(halt) + conditions.overshoots.get(halt, 0)
        end = mark + platform if halt == stop else self._track.stop_position(stop) - AT_THE_MARK_M
        while train.position < end:
            signal = self.signals[0] if self.signals and self.signals[0].position < mark else None
            aim = signal.position if signal else mark
            self.driver.aim_to_stop_at(aim, unadvised_speed)
            has_stood = self._run(aim, platform, min(end, aim + PAST_A_SIGNAL_M) if signal else end)
            if signal and has_stood:
                self.record.signal_stands += 1
                self.kept_until = min(self._now + signal.held, signal.clears)
                self._stand_while_kept()
                self.signals = [each for each in self.signals if each is not signal]
            elif signal and signal in self.signals and train.position >= aim + PAST_A_SIGNAL_M:
                self.record.note_mishap("It passed a signal at danger.")
                self.signals.remove(signal)
            elif has_stood:
                return

    def _note_arrival(self, stop: int, platform: float) -> None:
        record, train, name = self.record, self.train, self._track.line.stops[stop].name
        error = train.position - self._track.stop_position(stop)
        record.arrivals.append(self._now)
        record.stand_errors.append(None if train.speed else error)
        miss = error - record.conditions.overshoots.get(stop, 0)
        if stop not in record.conditions.skipped_stops and (train.speed or abs(miss) > platform):
            record.missed_platforms += 1
            short = units_of(record.plan.line).near_text(-miss)
            record.note_mishap(f"It overran {name}." if miss > 0 else f"It stopped {short} short of {name}.")

    def _run(self, mark: float, platform: float, end: float) -> bool:
        """Drive until the train stands at `mark`. Return False if it reaches `end`, or the road changes."""
        train, driver, road = self.train, self.driver, (len(self.signals), self._centre.changes)
        progress, progressed = train.position, self._now

        def is_short() -> bool:
            return not driver.has_stopped(mark - train.position, platform)

        while train.speed > 0 or is_short():
            if train.position >= end or (len(self.signals), self._centre.changes) != road:
                return False
            seconds = min(LONGEST_STEP_S, self._next_fix - self._now)
            self._move(driver.acceleration(self._wire.shown, seconds), seconds)
            if self._now >= self._next_fix - 1e-6 or (train.speed == 0 and is_short()):
                self._stand_until(self._next_fix)
                if train.position > progress + 1:
                    progress, progressed = train.position, self._now
                self._give_up_after(progressed)
        return True

    def _move(self, acceleration: float, seconds: float) -> None:
        train, record = self.train, self.record
        start, speed = train.position, train.speed
        self._now += train.move(acceleration, seconds)
        record.overspeed = max(record.overspeed, train.speed - train.limit(train.position))
        for position, limit in self._track.limits_starting(start, train.position):
            over = math.sqrt(max(speed**2 + 2 * acceleration * (position - start), 0)) - limit
            record.overspeed_at_limit = max(record.overspeed_at_limit, over)
            record.overspeed = max(record.overspeed, over)

    def _stand_while_kept(self) -> None:
        """Stand until `kept_until`, which a watcher may put back meanwhile."""
        while self._next_fix <= self.kept_until:
            self._stand_until(self._next_fix)
        self._stand_until(self.kept_until)

    def _stand_until(self, time: float) -> None:
        while self._next_fix <= time:
            self._wait(self._next_fix)
            self._fix()
        if time > self._now:
            self._wait(time)

    def _wait(self, until: float) -> None:
        if not self.train.speed:
            self.train.stand(max(until - self._now, 0))
        self._now = until

    def _fix(self) -> None:
        train, now, record = self.train, self._now, self.record
        is_disturbed = record.episodes or self._is_off or record.conditions.red_signals
        acting, wire = self._disturb() if is_disturbed else (), self._wire
        sentences = self._sensors.sentences(train, now, self.is_position_cut or now < self._shunted, acting)
        if not self._is_off:
            has_stopped = not train.speed and (not record.samples or record.samples[-1].speed > 0)
            wire.carry(sentences, self._sensors.time_field, now, acting, has_stopped)
        record.samples.append(self._sample())
        self._fixes += 1
        self._next_fix = self._first_fix + self._fixes / record.conditions.rate_hz
        self.driver.notice(record)
        for watcher in self._watchers:
            watcher(self)

    def _sample(self) -> Sample:
        train, record, shown = self.train, self.record, self._wire.shown
        departure = record.trip.calls[len(record.arrivals)].earliest_departure
        clock = self._now + self._sensors.clock_error
        may_show_power = record.conditions.reads_screen and not train.speed and shown.is_advice
        return Sample(
            self._now,
            train.position,
            train.speed,
            train.limit(train.position),
            train.energy,
            shown,
            self._wire.is_fresh,
            is_braking=train.braking_for >= SEEN_BRAKING_S - 1e-6 and train.speed > SEEN_BRAKING_MPS,
            is_early=self.due is not None and departure is not None and clock < departure - EARLY_S,
            shows_power=may_show_power and shown.mode != "WAIT" and self._link.shows_power(),
        )

    def _disturb(self) -> list[Disturbance]:
        """Apply the disturbances that act on this fix, and return them."""
        moment = self._now, self.train.position, len(self.record.arrivals)
        acting = [episode.cause for episode in self.record.episodes if episode.is_active(*moment)]
        share = min((each.power_share for each in of_kind(LowVoltage, acting)), default=math.inf)
        self.train.power_cap = share * self.train.vehicle.wheel_power
        self.driver.light_brake = sum(each.deceleration for each in of_kind(LightBrake, acting))
        was_off, self._is_off = self._is_off, bool(of_kind(PowerCut, acting))
        clock = self._now + self._sensors.clock_error
        if self._is_off and not was_off:
            self._link.wait_until_up(time_field(clock))  # so that the cut races no write to storage
            self._link.power_cycle()
            self._wire.go_dark()
        elif was_off and not self._is_off:
            self._link.wait_until_up(time_field(clock - 1))
            self._announce_trip(is_repeat=True)
            self._centre.repeat_orders()
        self.signals = [signal for signal in self.signals if self._now < signal.clears]
        if not (self._is_off or of_kind(Silence, acting)):
            self._centre.attend(self._now, of_kind(Order, acting))
        return acting

    def _give_up_after(self, time: float) -> None:
        if self._now > time + STUCK_AFTER_S:
            position = self._track.post(self.train.position)
            stuck = f"The train is stuck at {position:.0f} m."
            if self.due is not None and not self._wire.shown.is_advice:
                raise OperationError(f"{stuck} Its driver waits for advice, and the unit shows none.")
            raise OperationError(f"{stuck} Check its mass, and the unit's table.")


def _disturbances(plan: TripPlan, conditions: Conditions) -> list[Disturbance]:
    roofed = [stop.position for stop in stops_of(plan) if stop in conditions.roofs]
    return [*conditions.disturbances, *(Roof(Span(mark - ROOF_M, end=mark + ROOF_M)) for mark in roofed)]
