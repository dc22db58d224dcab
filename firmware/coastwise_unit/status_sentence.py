"""$PCWS, which tells a gateway what a control centre wants to know of the train."""

from coastwise_unit.advice import NONE
from coastwise_unit.advice.trip_index import TripIndex
from coastwise_unit.compat import TYPE_CHECKING
from coastwise_unit.nmea import DAY, escaped, framed, tenths
from coastwise_unit.position.clock import day_number

if TYPE_CHECKING:
    from coastwise_unit.unit import Unit


def status_sentence(unit: "Unit", orders_held: int) -> bytes:
    place, advice, state, trip, table = unit.place, unit.advice, unit.trip_state, unit.trip, unit.table
    day = name = stop = arrival = route = b""
    if state and trip and table:
        name, route = escaped(trip.name().decode()).encode(), b"%d" % table.branch
        if place.day is not None:
            day = _date_field(TripIndex(table, place).service_day(trip))
        time = unit.pacer.arrival() if advice.mode != NONE else None
        if time is not None:
            stop = tenths(state.destination.position * trip.direction * table.sense, 10)
            arrival = _time_field(trip.departure + time)
    now = b"" if unit.is_silent else _time_field(place.time)
    position, speed = tenths(advice.position, 10), b"" if advice.position is None else tenths(place.speed, 10)
    held, crc = b"%d" % orders_held, b"%08X" % table.crc if table else b""
    return framed(b",".join((b"PCWS", now, day, name, position, speed, stop, arrival, route, held, crc)))


def _time_field(time: int) -> bytes:
    minutes, ms = divmod(time % DAY, 60_000)
    return b"%02d%02d%02d.%02d" % (minutes // 60, minutes % 60, ms // 1000, ms // 10 % 100)


def _date_field(day: int) -> bytes:
    year = 2000 + day * 4 // 1461
    for month in range(min(day * 4 % 1461 // 112 + 1, 12), 0, -1):  # as if no month had over 28 days
        first = day_number(year, month, 1) or 0
        if first <= day:
            break
    return b"%d%02d%02d" % (year, month, day - first + 1)
