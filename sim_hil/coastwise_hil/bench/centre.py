"""The control centre of a trip on the bench. It gives its orders to the unit, and to the driver as well."""

import math
from collections.abc import Sequence
from dataclasses import replace

from coastwise.formats.orders import IN_FORCE, limit_order, order_in_words, times_order, withdrawal_order
from coastwise.model.timetable import PASSING, Call, Trip
from coastwise.units import KMH
from coastwise_hil.links.link import Link
from coastwise_hil.plant.disturbances import LiveLimit, Order, RedSignal, Retiming, Span
from coastwise_hil.plant.train import Train
from coastwise_hil.trip.record import Record, position_of

SAME_PLACE_M = 45  # as a unit takes it
# A driver must see a signal clear this long before braking for it, with this share of the hardest braking.
SIGHTING_S, BRAKING_SHARE = 2.0, 0.8


class ControlCentre:
    """`changes` counts the orders that have changed the track or the timetable."""

    def __init__(self, record: Record, link: Link, train: Train) -> None:
        self._record, self._link, self._train = record, link, train
        self._given: dict[Order, str] = {}  # those in force, each with its sentence
        self._unsent: list[str] = []
        self._warnings: dict[RedSignal, Retiming] = {}
        self._limit_names: dict[Order, str] = {}
        self.changes = 0

    def attend(self, now: float, orders: Sequence[Order]) -> None:
        """Put `orders` in force, with any warnings that are due, and withdraw every other limit."""
        for signal in self._record.conditions.red_signals:
            if signal.warned <= now < signal.clears and signal not in self._warnings:
                self._warnings[signal] = self._warning(signal, now)
        for order in [*orders, *self._warnings.values()]:
            if order not in self._given:
                self._give(order)
        self.lift_limits(but=orders)

    def lift_limits(self, but: Sequence[Order] = ()) -> None:
        for limit in [each for each in self._given if isinstance(each, LiveLimit) and each not in but]:
            del self._given[limit]
            self._unsent.append(withdrawal_order(self._limit_names[limit]))
            self._restrict_track()
        self._send()

    def repeat_orders(self) -> None:
        """A unit that has restarted has lost its new times. It must recall its limits by itself."""
        self._unsent += [sentence for order, sentence in self._given.items() if isinstance(order, Retiming)]

    def _give(self, order: Order) -> None:
        record, sense = self._record, self._record.plan.line.sense
        if isinstance(order, LiveLimit):
            name = self._limit_names[order] = str(len(self._limit_names) + 1)
            self._given[order] = limit_order(name, order.start * sense, order.end * sense, order.limit / KMH)
            self._restrict_track()
        elif isinstance(order, Retiming):
            self._given[order] = times_order("", order.position * sense, order.arrive_by, order.not_before)
            record.retimed = _retimed(record, order)
            self.changes += 1
        self._unsent.append(self._given[order])
        record.orders.append(order)

    def _restrict_track(self) -> None:
        limits = [each for each in self._given if isinstance(each, LiveLimit)]
        self._train.track.restrict([(each.start, each.end, each.limit) for each in limits])
        self.changes += 1

    def _send(self) -> None:
        """An order that comes before the unit has found its trip is sent again at the next fix."""
        sentences, self._unsent = self._unsent, []
        for sentence in sentences:
            result = self._link.order(sentence)
            if result == "TRIP":
                self._unsent.append(sentence)
            elif result not in IN_FORCE:
                self._record.note(f'The unit answered {result} to "{order_in_words(sentence)}".')

    def _warning(self, signal: RedSignal, now: float) -> Retiming:
        """Tell the train not to come within its braking distance of a signal before that clears."""
        train, direction = self._train, self._record.plan.trip.direction
        position = signal.position * direction
        braking = BRAKING_SHARE * train.hardest_deceleration(position, train.speed)
        # At a steady speed v, it runs for `seconds` and then needs v² / (2 braking) to stop.
        seconds, distance = signal.clears - now + SIGHTING_S, max(position - train.position, 0)
        speed = math.sqrt((braking * seconds) ** 2 + 2 * braking * distance) - braking * seconds
        speed = min(speed, train.limit(position))
        sighted_at = position - speed * SIGHTING_S - speed**2 / (2 * braking)
        return Retiming(Span(), sighted_at * direction, None, signal.clears)


def _retimed(record: Record, order: Retiming) -> Trip:
    def retime(point: Call) -> Call:
        if abs(position_of(record.plan, point) - order.position) > SAME_PLACE_M:
            return point
        if order.not_before is not None or point.stop == PASSING:
            point = replace(point, earliest_departure=order.not_before)
        if order.arrive_by is not None or point.stop == PASSING:
            point = replace(point, latest_arrival=order.arrive_by, published_arrival=order.arrive_by)
        return point

    return record.trip.with_points([retime(point) for point in record.trip.points])
