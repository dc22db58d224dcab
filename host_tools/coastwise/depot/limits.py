"""Sending a live limit through the service port."""

from datetime import datetime
from typing import Any

from coastwise.depot.session import Session, printable
from coastwise.errors import InputError, OperationError
from coastwise.formats.orders import limit_order, order_in_words, withdrawal_order
from coastwise_unit.live_limits import LONGEST_ID, MOST_LIMITS, OVERFLOW
from coastwise_unit.nmea import escaped

_REFUSALS = {
    "UNSAVED": "The unit obeys, but could not store this, so a restart would undo it. "
    "Download its logs to make room, and send it again.",
    "FULL": f"The unit has {MOST_LIMITS} limits already, so it gives no advice over this one. "
    f"Withdraw another, send this again, and then withdraw {OVERFLOW}.",
}


def typed_order(
    name: str,
    start: float | None,
    end: float | None,
    limit_kmh: float | None,
    until: str | None,
    now: datetime,
) -> str:
    """Return the order for a limit as it was typed, or with no `limit_kmh` for its withdrawal."""
    if not 0 < len(escaped(name)) <= LONGEST_ID:
        raise InputError(f"ID: give 1 to {LONGEST_ID} plain characters, such as works-17.")
    if limit_kmh is None:
        return withdrawal_order(name)
    if start is None or end is None:
        raise InputError("A limit needs --from and --to, in the line's metres.")
    return limit_order(name, start, end, limit_kmh, _lapse(until, now) if until is not None else None)


def _lapse(typed: str, now: datetime) -> datetime:
    try:
        until = datetime.fromisoformat(typed)
    except ValueError:
        until = None
    if not (until and until.tzinfo and until.year < 2079):
        raise InputError(
            "--until: give a date, a time and its zone, as 2027-03-01T18:00Z or 2027-03-01T19:00+01:00."
        )
    if until <= now:
        raise InputError(f"--until: {typed} has passed. Give a later time, or use --withdraw.")
    return until


def send_limit(session: Session, order: str) -> dict[str, Any]:
    result = session.ask("limit", order)
    if result != "OK":
        raise OperationError(_REFUSALS.get(result) or f"The unit refused the limit: {printable(result)}.")
    return {"result": "taken", "message": order_in_words(order) + "."}
