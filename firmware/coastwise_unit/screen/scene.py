"""What the screen says, as a value for each of its cells. An empty tuple is an empty cell."""

from coastwise_unit.advice import NONE, POWER, WAIT
from coastwise_unit.compat import TYPE_CHECKING
from coastwise_unit.position.reception import GARBLED, NO_SKY

if TYPE_CHECKING:
    from typing import Any

    from coastwise_unit.unit import Unit

    Content = tuple[Any, ...]

DUE, TRIP, CHOICE = "DUE", "TRIP", "chosen in"


def shown_mode(unit: "Unit") -> str:
    """A train that stands is never told to move: only a signal or a person may do that."""
    mode = NONE if unit.is_off else unit.advice.mode
    return DUE if mode not in (NONE, WAIT) and unit.is_standing else mode


def shown_mph(speed_kmh: int) -> int:
    """Return the highest whole mph that, rounded down to whole km/h, is no more than `speed_kmh`.

    A table in mph holds each limit as whole mph rounded down in that way: 50 mph as 80 km/h. So a target at
    the limit shows as the limit, and no target within it shows as more.
    """
    return ((speed_kmh + 1) * 15_625 - 1) // 25_146  # a mile is 25146/15625 km


def describe(unit: "Unit", late_s: int | None) -> "list[Content]":
    """Return the field, the row under it, the next stop, its distance, and the lateness or a notice."""
    cells, orders = _describe_advice(unit, late_s), unit.orders
    if orders and orders.notices:
        cells[-1] = None, None, orders.notices[0]
    elif orders and orders.is_alone:
        cells[-1] = (cells[-1] + (None, None))[:2] + ("on its own",)
    return cells


def _describe_advice(unit: "Unit", late_s: int | None) -> "list[Content]":
    advice, state, mode = unit.advice, unit.trip_state, shown_mode(unit)
    trip = (TRIP, unit.trip.index) if unit.trip else ()
    if mode == NONE or not state or state.segment < 0:  # the last: the advice was for another trip
        reason = "switched off" if unit.is_off else advice.reason or "planning"
        if reason in ("no input", "no fix", "no table") and unit.reception.state in (GARBLED, NO_SKY):
            reason = unit.reception.state
        return [(NONE, reason), trip if unit.is_standing else (), (), (), ()]
    # Rounded up, so that a countdown reaches nothing when the time comes, and not before.
    seconds = None if advice.next_in is None else (advice.next_in + 999) // 1000
    is_mph, stop = unit.table and unit.table.is_mph, state.destination.stop
    following: Content = ()
    if mode in (WAIT, DUE):
        field, following = (mode, seconds if mode == WAIT and advice.next_mode == POWER else None), trip
    else:
        field = mode, advice.target_kmh and shown_mph(advice.target_kmh) if is_mph else advice.target_kmh
        if advice.next_mode:
            following = advice.next_mode, seconds
    lateness: Content = ()
    if late_s is not None and (state.segment or mode != WAIT):  # a trip that is not yet due cannot be late
        lateness = (late_s,) if unit.pacer.late_stop == stop else (late_s, unit.pacer.late_stop)
    # In metres or yards: to the nearest ten, and from 1000 to the nearest tenth of a km or a mile.
    ten_cm, tenth = (914, 176) if is_mph else (1000, 100)
    distance = max(0, state.stop_at - state.front + ten_cm // 2) // ten_cm * 10
    if distance >= 1000:
        distance = (distance + tenth // 2) // tenth * tenth
    return [field, following, (stop,), (distance,), lateness]
