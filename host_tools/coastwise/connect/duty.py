"""The trip that the unit is on, read from the gateway's copy of its table."""

import io
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path
from typing import NamedTuple

from coastwise.model.calendar import DAY_ZERO
from coastwise.table.reader import read_table
from coastwise.units import KMH, nearest_time
from coastwise_unit.table import NEVER, Call, Table, Trip


class Timed(NamedTuple):
    """A stop of the trip, or with no name a passing point."""

    name: str
    position: float
    arrival: datetime
    departure: datetime | None  # the earliest


@dataclass(frozen=True)
class Duty:
    """Positions are metres along the way, so they rise as the train runs. Times `way` they are the line's."""

    trip: str
    day: date
    table_crc: int
    route: int
    way: int
    train_length: float
    stops: list[Timed]
    passes: list[Timed]
    limits: list[tuple[float, float]]  # from each position on

    def moment(self, time_of_day: float) -> datetime:
        """Return the moment with a UTC time of day that is nearest to the trip."""
        midnight = datetime.combine(self.day, time(), UTC)
        first, last = ((self.stops[end].arrival - midnight).total_seconds() for end in (0, -1))
        return midnight + timedelta(seconds=nearest_time(time_of_day, (first + last) / 2))


class Tables:
    """The tables that the unit may hold. A file that has been replaced is read again."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self.paths = paths
        self._by_crc: dict[int, Table] = {}
        self.read()

    def read(self) -> None:
        tables = [Table(io.BytesIO(read_table(path)), is_summed=True) for path in self.paths]
        self._by_crc = {table.crc: table for table in tables}

    def duty(self, crc: int | None, name: str, day: date | None) -> Duty | None:
        """Return None if the table or the trip is not here. With no `day`, this computer's date serves."""
        if not (table := self._by_crc.get(crc or 0)):
            return None
        for trip in (Trip(table, index) for index in range(table.count(b"TRIP"))):
            if trip.name() == name.encode():
                middle = timedelta(milliseconds=trip.departure + trip.duration // 2)
                service_day = day or (datetime.now(UTC) - middle + timedelta(hours=12)).date()
                if trip.runs_on((service_day - DAY_ZERO).days):
                    return _duty(table, trip, service_day)
        return None


def _duty(table: Table, trip: Trip, day: date) -> Duty:
    start = datetime.combine(day, time(), UTC) + timedelta(milliseconds=trip.departure)

    def timed(call: Call, name: str) -> Timed:
        earliest = None if call.earliest == -NEVER else start + timedelta(milliseconds=call.earliest)
        return Timed(name, call.position / 100, start + timedelta(milliseconds=call.published), earliest)

    table.use_route(trip.route)
    calls, tag = [trip.call(index) for index in range(trip.calls)], b"LIM+" if trip.direction > 0 else b"LIM-"
    limits = (table.record(tag, index) for index in range(table.count(tag)))
    return Duty(
        trip.name().decode(),
        day,
        table.crc,
        table.branch,
        trip.direction * table.sense,
        table.train_length / 100,
        [timed(call, table.stop_name(call.stop).decode()) for call in calls],
        [timed(trip.point(call, part), "") for call in calls for part in range(1, call.parts)],
        [(position / 100, limit_kmh * KMH) for position, limit_kmh in limits],
    )
