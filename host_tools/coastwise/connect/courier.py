"""Bringing the orders that a unit holds into line with those that it should, one sentence at a time."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from coastwise.formats.orders import Acknowledgement, limit_order, order_in_words, withdrawal_order
from coastwise_unit.table import NO_ADVICE

REPEAT_AFTER_S = 2
REFRESH_S = 30
EVERYWHERE = -math.inf, math.inf
# The ids are a fixed set, so that a gateway that restarts can withdraw what it gave before.
_LIMIT_IDS, _COVER_ID = [f"SFERA-{number}" for number in range(1, 33)], "SFERA"
_TROUBLES = {
    "UNSAVED": "The unit has not stored it, and would lose it at a restart",
    "FULL": "The unit has no room for it",
    "MALFORMED": "The unit cannot read it",
}


class Order(NamedTuple):
    """An order with no `body` is left as the unit has it. One that restricts has a `span` of the line."""

    body: str
    withdrawal: str
    span: tuple[float, float] | None = None

    def overlaps(self, other: "Order") -> bool:
        return bool(
            self.span and other.span and self.span[0] <= other.span[1] and other.span[0] <= self.span[1]
        )


class Courier:
    """`wanted` is None until a journey has been read, and the unit meanwhile keeps what it has."""

    def __init__(self, send: Callable[[str], object], note: Callable[[str], object]) -> None:
        self._send, self._note = send, note
        self.wanted: Sequence[Order] | None = None
        self._held: dict[str, Order] = {}  # those that have been sent, by their withdrawals
        self._strays: list[str] = []  # the withdrawals of others that the unit may hold
        self._acknowledged: dict[str, str] = {}  # since the last refresh: the body, by its withdrawal
        self._results: dict[str, tuple[str, str]] = {}  # the last body and result, so that each is told once
        self._limit_ids: dict[object, str] = {}
        self._in_flight: Order | None = None
        self._repeat_at = self._refresh_at = -math.inf

    @property
    def is_settled(self) -> bool:
        return self.wanted is not None and not self._in_flight and not self._next()

    def name_limits(self, limits: Sequence[object]) -> list[str]:
        """Give each limit an id, which it keeps. None takes the id of one that the unit still holds."""
        known = self._limit_ids.items()
        ids = {
            limit: name for limit, name in known if limit in limits or withdrawal_order(name) in self._held
        }
        for limit in limits:
            if limit not in ids:
                ids[limit] = next(name for name in _LIMIT_IDS if name not in ids.values())
        self._limit_ids = ids
        return [ids[limit] for limit in limits]

    def add(self, order: Order) -> None:
        """Give one order while no journey has been read, and leave the others that the unit holds."""
        self.wanted = [order, *(Order("", each) for each in self._held if each != order.withdrawal)]

    def suspect(self, withdrawals: Iterable[str]) -> None:
        """Withdraw these before giving any other order, and every limit that a gateway may have given."""
        self._strays = [*map(withdrawal_order, _LIMIT_IDS), *withdrawals]
        self._held[withdrawal_order(_COVER_ID)] = Order("", withdrawal_order(_COVER_ID), EVERYWHERE)

    def change_trip(self, has_same_metres: bool) -> None:
        """The limits stay until the next journey has been read. The other orders end with their trip."""
        self.wanted, self._in_flight = None, None
        self._held = {
            withdrawal: order for withdrawal, order in self._held.items() if withdrawal.startswith("PCWL")
        }
        if self._held and not has_same_metres:
            self.suspect(())
        self._results.clear()
        self.refresh()

    def refresh(self) -> None:
        """Send every order again, which changes nothing in a unit that still holds it."""
        self._acknowledged.clear()

    def step(self, now: float) -> None:
        if now >= self._refresh_at and not self._in_flight:
            self._refresh_at = now + REFRESH_S
            self.refresh()
        if not self._in_flight or now >= self._repeat_at:
            self._in_flight = order = self._next()
            if order:
                self._repeat_at = now + REPEAT_AFTER_S
                self._acknowledged.pop(order.withdrawal, None)
                if order.body != order.withdrawal:
                    self._held[order.withdrawal] = order
                self._send(order.body)

    def hear(self, acknowledgement: Acknowledgement) -> None:
        orders = [self._in_flight, *self._held.values()]
        order = next((each for each in orders if each and acknowledgement.is_for(each.body)), None)
        if not order:
            return
        if order is self._in_flight:
            self._in_flight, self._acknowledged[order.withdrawal] = None, order.body
        result, before = acknowledgement.result, self._results.get(order.withdrawal)
        words = order_in_words(order.body)
        if order.body == order.withdrawal:
            self._held.pop(order.withdrawal, None)
            self._strays = [stray for stray in self._strays if stray != order.withdrawal]
            if self._results.pop(order.withdrawal, None):
                self._note(f"{words}.")
        elif result == "MISSED":
            late = acknowledgement.late or 0
            self._note(f"{words}. The train will be {abs(late):.0f} s {'late' if late > 0 else 'early'}.")
        elif before != (order.body, result) and result not in ("TRIP", "PLACE"):
            self._results[order.withdrawal] = order.body, result
            self._note(f"{words}. {_TROUBLES[result]}." if result in _TROUBLES else f"{words}.")

    def _next(self) -> Order | None:
        """An order is withdrawn only once every other that restricts the same track is in force."""
        if self.wanted is None:
            return None
        if self._strays:
            return next(iter(self._unsent(_cover(self.wanted))), Order(self._strays[0], self._strays[0]))
        unsent = self._unsent(self.wanted)
        kept = {order.withdrawal for order in self.wanted}
        for withdrawal, order in self._held.items():
            if withdrawal not in kept and not any(map(order.overlaps, unsent)):
                return Order(withdrawal, withdrawal)
        return next(iter(unsent), None)

    def _unsent(self, orders: Sequence[Order]) -> list[Order]:
        return [each for each in orders if each.body and self._acknowledged.get(each.withdrawal) != each.body]


def _cover(wanted: Sequence[Order]) -> list[Order]:
    """List orders that stop the advice on all restricted track, for while unknown limits are replaced."""
    cover = [order for order in wanted if order.span == EVERYWHERE]
    if ends := [end for order in wanted if order.span and order not in cover for end in order.span]:
        span = min(ends), max(ends)
        cover.append(Order(limit_order(_COVER_ID, *span, NO_ADVICE), withdrawal_order(_COVER_ID), span))
    return cover
