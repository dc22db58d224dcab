"""`simulate`: a trip, or a vehicle's day, driven by the firmware's advice."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from coastwise.api.arguments import choice, number, refuse_other_type, whole_number
from coastwise.api.planning import Plan, build_table
from coastwise.api.provenance import taking_notes
from coastwise.api.results import Result, SegmentResult, Trace, frozen
from coastwise.errors import wrong
from coastwise.planning.plan import TripPlan
from coastwise.units import KMH, KWH, PERCENT
from coastwise_hil.api.fitting import Fitting, as_fitting
from coastwise_hil.bench.day import Day, Working, workings_of
from coastwise_hil.drivers.human import ASSUMPTIONS
from coastwise_hil.launch import Setup
from coastwise_hil.parameters import RANGES, RUNTIMES
from coastwise_hil.report import day as day_report
from coastwise_hil.trip.blocks import Block, stop_called
from coastwise_hil.trip.planning import for_the_bench, trips_to_drive

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Simulation(Result):
    """A trip or a day as it was driven. `late_s` is at the last stop, and the trace's mode is the advice."""

    late_s: float
    energy_kwh: float
    targets_over_limit: int
    segments: tuple[SegmentResult, ...] = field(repr=False)
    trace: Trace = field(repr=False)
    notes: tuple[str, ...]
    _day: Day = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        return day_report.day_json(self._day)

    def to_html(self) -> str:
        return day_report.day_page(self._day).decode()


def simulate(
    plan: Plan,
    *,
    driver: str = "ideal",
    delay_s: Mapping[Any, float] | None = None,
    mass_percent: float = 100,
    seed: int = 0,
    fitting: Fitting | None = None,
    block: Block | None = None,
    no_trip_sentence: bool = False,
    loads_percent: Iterable[float] | None = None,
    runtime: str | None = None,
    _setup: Setup | None = None,
) -> Simulation:
    """Drive a simulated train through a plan's trip, against the firmware, as `coastwise hil` does.

    `driver` is "ideal", "typical", "unadvised", "boards" or "literal". `delay_s` holds the train so many
    seconds longer at a stop, by name or index. `mass_percent` is its true mass against the plan's.
    `block` goes on to further trips. `runtime` is "cpython", "micropython" or "pico".
    """
    fitting, block = as_fitting(fitting), block or Block()
    setup = _setup or Setup(runtime and choice("runtime", runtime, RUNTIMES))
    refuse_other_type("delay_s", delay_s, Mapping | None, 'Give seconds by stop, such as {"Market": 20}.')
    driver = choice("driver", driver, list(ASSUMPTIONS))
    plan = for_the_bench(plan, block, fitting._needs_track)
    with taking_notes(*plan.notes) as notes:
        trips = trips_to_drive(plan, block)
        conditions = replace(
            fitting._conditions(trips, block, whole_number("seed", seed, RANGES["seed"])),
            weight=number("mass_percent", mass_percent, RANGES["mass_percent"]) * PERCENT,
            names_trip=not no_trip_sentence,
        )
        workings = [
            Working(trip, replace(met, delays=held))
            for (trip, met), held in zip(
                workings_of(trips, conditions), _held(delay_s or {}, trips), strict=True
            )
        ]
        day = setup.drive_day(workings, build_table(plan, loads_percent=loads_percent), driver)
        if plan._arguments["trial"] and not all(each.advised_share for each in day.records):
            log.warning("A trial leaves some trips unadvised. `coastwise inspect` shows its advised days.")
    segments = (
        SegmentResult(segment.name, arrival - left, energy / KWH)
        for each in day.records
        for segment, left, arrival, energy in zip(
            each.plan.segments, each.departures, each.arrivals, each.energies, strict=True
        )
    )
    return Simulation(
        day.late, day.energy / KWH, day.targets_over_limit, tuple(segments), _trace(day), tuple(notes), day
    )


def _held(delays: Mapping[Any, float], trips: Sequence[TripPlan]) -> list[dict[int, float]]:
    """Return each trip's seconds by stop. A delay befalls every trip that leaves its stop."""
    held: list[dict[int, float]] = [{} for _ in trips]
    for name, seconds in delays.items():
        wanted = stop_called(trips, name, "delay_s")
        leaving = [
            (own, stop)
            for own, trip in zip(held, trips, strict=True)
            for stop in trip.trip.stops[:-1]
            if trip.line.stops[stop] == wanted
        ]
        if not leaving:
            raise wrong("delay_s", f"the trip does not leave from {wanted.name}. Choose another stop.")
        for own, stop in leaving:
            own[stop] = own.get(stop, 0) + number("delay_s", seconds, RANGES["delay_s"])
    return held


def _trace(day: Day) -> Trace:
    departure = day.records[0].plan.trip.departure
    used_before = np.cumsum([0, *(record.energy for record in day.records)])
    points = [
        (
            sample.position * record.plan.trip.direction * record.plan.line.sense,
            sample.time - departure,
            sample.speed / KMH,
            sample.limit / KMH,
            (used + sample.energy) / KWH,
            sample.answer.mode,
        )
        for record, used in zip(day.records, used_before, strict=False)
        for sample in record.samples
    ]
    return Trace(*map(frozen, zip(*points, strict=True)))
