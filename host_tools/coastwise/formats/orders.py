"""A control centre's orders to a unit: the bodies of their sentences, and their acknowledgements.

docs/reference/unit.md specifies them. Positions are the line's own metres, and times are UTC.
"""

import re
import zlib
from datetime import UTC, date, datetime, timedelta
from typing import NamedTuple

from coastwise.formats.nmea_fields import time_field
from coastwise.parsing.cells import decimal
from coastwise_unit.live_limits import ENDINGS
from coastwise_unit.nmea import escaped, time_of_day, unescaped

IN_FORCE = ("OK", "MISSED", "UNSAVED")


class Acknowledgement(NamedTuple):
    """A $PCWK. With MISSED, `late` is the seconds by which the time will be missed."""

    crc: int
    result: str
    late: float | None

    @classmethod
    def parse(cls, fields: list[bytes]) -> "Acknowledgement":
        crc, result, late = fields[2:5]
        return cls(int(crc, 16), result.decode(), float(late) if late else None)

    def is_for(self, order: str) -> bool:
        return self.crc == zlib.crc32(order.encode())


class Status(NamedTuple):
    """A $PCWS. Times are seconds from midnight, and `table` is the table's CRC-32."""

    time: float | None
    day: date | None
    trip: str
    position: float | None
    speed: float | None
    stop: float | None
    arrival: float | None
    orders: int
    table: int | None

    @classmethod
    def parse(cls, fields: list[bytes]) -> "Status":
        time, day, trip, position, speed, stop, arrival, _, orders, table = fields[1:11]
        now, due = (None if ms is None else ms / 1000 for ms in map(time_of_day, (time, arrival)))
        at, moving, mark = (float(field) if field else None for field in (position, speed, stop))
        name, service_day = unescaped(trip).decode(), date.fromisoformat(day.decode()) if day else None
        return cls(
            now, service_day, name, at, moving, mark, due, int(orders), int(table, 16) if table else None
        )


def limit_order(
    name: str,
    start: float,
    end: float,
    limit_kmh: float,
    until: datetime | None = None,
    route: int | None = None,
) -> str:
    """`until` is rounded up to the minute, so that the limit never lapses early."""
    lapse = f"{until.astimezone(UTC) + timedelta(minutes=1, microseconds=-1):%Y%m%d%H%M}" if until else ""
    order = f"PCWL,{escaped(name)},{decimal(start, 2)},{decimal(end, 2)},{decimal(limit_kmh, 2)},{lapse}"
    return order if route is None else f"{order},{route}"


def withdrawal_order(name: str) -> str:
    return f"PCWL,{escaped(name)},,,,"


def times_order(trip: str, position: float, arrive_by: float | None, not_before: float | None) -> str:
    """The times are seconds from midnight. With neither, it withdraws the last."""
    times = ("" if time is None else time_field(time) for time in (arrive_by, not_before))
    return f"PCWR,{escaped(trip)},{decimal(position, 2)},{','.join(times)}"


def ending_order(trip: str, position: float | None = None, reason: str = "") -> str:
    """With no position, advice ends at once. With no reason, it resumes."""
    return f"PCWE,{escaped(trip)},{'' if position is None else decimal(position, 2)},{reason}"


def order_in_words(order: str) -> str:
    """Say what a unit took an order to mean. Its log may have cut the end off."""
    kind, subject, *fields = (
        unescaped(field.encode()).decode(errors="replace") for field in f"{order},,,,,".split(",")
    )
    if kind == "PCWL":
        start, end, limit, until = fields[:4]
        if not limit:
            return f"Limit {subject} withdrawn"
        lapse = re.sub(r"(....)(..)(..)(..)(..)", r" until \1-\2-\3 \4:\5 UTC", until)
        speed = "no advice" if limit == "0" else f"{limit} km/h"
        return f"Limit {subject}: {speed} from {start} m to {end} m{lapse}"
    place, trip = f"at {fields[0]} m" if fields[0] else "at once", f" of trip {subject}" if subject else ""
    if kind == "PCWE":
        reason = ENDINGS.get(fields[1], fields[1])
        return f"Advice{trip} ends {place}: {reason}" if reason else f"Advice{trip} resumes"
    bounds = zip(("by", "not before"), fields[1:3], strict=True)
    times = [f"{word} {time[:2]}:{time[2:4]}:{time[4:6]}" for word, time in bounds if time]
    return f"New times{trip} {place}: {', '.join(times) or 'withdrawn'}"
