"""A plan's trips, calls and calendars as sections of a table."""

import struct
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from coastwise.model.calendar import ALWAYS, DAY_ZERO, Days
from coastwise.model.line import Stop
from coastwise.model.timetable import PASSING, Call, Trip
from coastwise.optimiser.segment import Segment
from coastwise.planning import passing
from coastwise.planning.passing import Windows
from coastwise.planning.plan import Plan, TripPlan
from coastwise.table.container import Pool, Section, packed
from coastwise.table.screen_names import screen_name, stop_screen_name
from coastwise.table.segments import Segments
from coastwise.table.trial import Trial
from coastwise.units import DAY
from coastwise_unit import table as layout

# A train that is to recover at once counts as back on its plan within this.
ON_PLAN_S = 1.0

_CALL_BYTES = struct.calcsize(layout.RECORDS[b"CALL"])


def in_table_order(plan: Plan) -> list[TripPlan]:
    """Sort the trips by their time of day, on which a unit bisects."""
    return sorted(plan.trips, key=lambda each: _ms(each.trip.departure) % _ms(DAY))


class TripWriter:
    def __init__(self, plan: Plan, segments: Segments, recovers_at_once: bool) -> None:
        self._plan, self._segments, self._recovers_at_once = plan, segments, recovers_at_once
        stops = dict.fromkeys(stop for route in plan.line.routes for stop in route.stops)
        self._stop_numbers: dict[Stop, int] = {stop: number for number, stop in enumerate(stops)}
        self._texts, self._calls, self._days = Pool(), Pool(), Pool()
        self._day_offsets: dict[Days, int] = {}
        self._capped: dict[tuple[int, float, Windows], float] = {}

    def sections(self, routes: Mapping[TripPlan, int], trial: Trial | None) -> list[Section]:
        plans = in_table_order(self._plan)
        by_name = sorted(range(len(plans)), key=lambda index: plans[index].trip.name.encode())
        records: dict[bytes, Sequence[Sequence[int]]] = {
            b"SPAN": [self._span()],
            b"STOP": [
                (round(stop.position * 100), self._texts.add_text(stop.name)) for stop in self._stop_numbers
            ],
            b"TRIP": [self._trip(plan, routes[plan]) for plan in plans],
            b"NAME": [(index,) for index in by_name],
        }
        if self._plan.block_names:
            numbers = {name: number for number, name in enumerate(["", *self._plan.block_names])}
            records[b"BLCK"] = [(numbers[plan.trip.block],) for plan in plans]
        if trial:
            advised = trial.advised_days([plan.trip for plan in plans], self._plan.validity)
            records[b"ARMS"] = [(days,) for days in advised]
        for tag, names in (
            (b"STNM", [(stop.name, stop_screen_name(stop)) for stop in self._stop_numbers]),
            (b"TRNM", [(plan.trip.name, screen_name(plan.trip.name)) for plan in plans]),
        ):
            if any(shown != name for name, shown in names):
                records[tag] = [(self._texts.add_text(shown),) for _, shown in names]
        pools = {b"CALL": self._calls, b"DAYS": self._days, b"TEXT": self._texts}
        return [
            *((tag, packed(tag, rows)) for tag, rows in records.items()),
            *((tag, bytes(pool.data)) for tag, pool in pools.items()),
        ]

    def _span(self) -> tuple[int, ...]:
        validity, trips = self._plan.validity or ALWAYS, [plan.trip for plan in self._plan.trips]
        first, last = ((day - DAY_ZERO).days if day else 0 for day in (validity.first, validity.last))
        # A service day begins at local midnight, or when the last trip of the day before has arrived.
        midnight = -min(trip.utc_offset for trip in trips)
        day_start = max(midnight, max(trip.arrival for trip in trips) - DAY)
        day_start = min(day_start, *(trip.departure for trip in trips))
        longest = max(trip.arrival - trip.departure for trip in trips)
        return first, last, _ms(day_start), _ms(longest) + 1, self._plan.line.sense

    def _trip(self, plan: TripPlan, route: int) -> tuple[int, ...]:
        trip = plan.trip
        return (
            self._texts.add_text(trip.name),
            _ms(trip.departure),
            _ms(trip.arrival - trip.departure),
            self._add_calls(self._call_records(plan)),
            len(trip.calls),
            trip.direction,
            route,
            self._add_days(trip.days) if trip.days else 0,
            round(trip.utc_offset / 60),
        )

    def _call_records(self, plan: TripPlan) -> list[tuple[int, ...]]:
        trip, arrivals, records = plan.trip, iter(plan.point_arrivals), []
        segments = zip(
            trip.calls, plan.segments, plan.energies, plan.given_times, plan.given_windows, strict=False
        )
        for call, segment, energy, given_time, windows in segments:
            first_number = self._segments.numbers[segment, call.marks(trip.direction)]
            points = [(point, next(arrivals)) for point in (call, *call.passes)]
            parts = [
                self._record(trip, *point, first_number + number, (0, 0, 0, 1))
                for number, point in enumerate(points, start=1)
            ]
            watt_hours = (
                round(energy / 3600),
                round(self._capped_energy(first_number, segment, given_time, windows) / 3600),
            )
            first_part = self._add_calls(parts) if call.passes else 0
            records.append(
                self._record(trip, *points[0], first_number, (*watt_hours, first_part, len(parts)))
            )
        return [*records, self._record(trip, trip.calls[-1], next(arrivals), 0, (0, 0, 0, 1))]

    def _record(
        self, trip: Trip, call: Call, planned_arrival: float, segment: int, onward: tuple[int, ...]
    ) -> tuple[int, ...]:
        def since_departure(time: float | None, otherwise: int) -> int:
            return otherwise if time is None else _ms(time - trip.departure)

        latest = since_departure(call.latest_arrival, layout.NEVER)
        if self._recovers_at_once:
            latest = min(latest, since_departure(planned_arrival + ON_PLAN_S, 0))
        number = layout.NO_STOP
        if call.stop != PASSING:
            stop = self._plan.line.routes[trip.route].stops[call.stop]
            number, call = self._stop_numbers[stop], replace(call, position=stop.mark(trip.direction))
        return (
            round(call.position * 100) * trip.direction,
            number,
            segment,
            since_departure(call.published_arrival, since_departure(planned_arrival, 0)),
            latest,
            since_departure(call.earliest_departure, -layout.NEVER),
            _ms(call.shortest_dwell),
            *onward,
            call.is_timing,
        )

    def _capped_energy(self, number: int, segment: Segment, time: float, windows: Windows) -> float:
        key = number, round(time, 1), windows
        if key not in self._capped:
            self._capped[key] = passing.capped(segment, *key[1:]).balance.net
        return self._capped[key]

    def _add_calls(self, records: Sequence[Sequence[int]]) -> int:
        return self._calls.add(packed(b"CALL", records)) // _CALL_BYTES

    def _add_days(self, days: Days) -> int:
        assert self._plan.validity
        if days not in self._day_offsets:
            bits = [day in days for day in self._plan.validity.days()]
            self._day_offsets[days] = self._days.add(np.packbits(bits, bitorder="little").tobytes())
        return self._day_offsets[days]


def _ms(seconds: float) -> int:
    return round(seconds * 1000)
