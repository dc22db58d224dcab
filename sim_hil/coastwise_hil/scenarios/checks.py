"""What is measured of a day, and whether it is as expected. Advice is judged as the driver sees it."""

import math
from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby, pairwise
from typing import NamedTuple

from coastwise.model.display_units import METRIC, DisplayUnits, units_of
from coastwise.planning.plan import total_energy
from coastwise.units import DAY, KMH, KWH, PERCENT
from coastwise_hil.bench import baselines
from coastwise_hil.bench.day import Day
from coastwise_hil.links.unit_logs import wrong_trips
from coastwise_hil.plant.disturbances import Episode, PowerCut, Silence, Tunnel
from coastwise_hil.scenarios.scenario import Scenario, Stretch
from coastwise_hil.trip.record import Record, Sample

BACK_FOR_GOOD_S = 5.0


@dataclass(frozen=True)
class Check:
    """`measured` is None where there was nothing to measure, and the check then fails."""

    key: str
    what: str
    unit: str
    limit: float
    measured: float | None
    is_least: bool = False
    units: DisplayUnits = METRIC  # for its words

    @property
    def holds(self) -> bool:
        if self.measured is None:
            return False
        return self.measured >= self.limit - 1e-6 if self.is_least else self.measured <= self.limit + 1e-6

    @property
    def expected(self) -> str:
        if not self.unit and not self.limit:
            return "none"
        return f"{'at least' if self.is_least else 'at most'} {self._in_words(self.limit, 'g')}"

    @property
    def found(self) -> str:
        if self.measured is None:
            return "nothing to measure"
        return self._in_words(self.measured, "z.0f" if isinstance(self.measured, int) else "z.1f")

    def _in_words(self, value: float, form: str) -> str:
        if self.unit == METRIC.speed_name != self.units.speed_name:
            return self.units.speed_text(value * KMH, "z.1f")
        return f"{value:{form}} {self.unit}".strip()

    def __str__(self) -> str:
        return f"{self.what}: {self.found}, expected {self.expected}."


def _is_advised(sample: Sample) -> bool:
    return sample.answer.is_advice


def _latest(record: Record) -> float:
    calls = zip(record.trip.calls[1:], record.arrivals, strict=True)
    lates = [time - call.latest_arrival for call, time in calls if call.latest_arrival is not None]
    return max(lates + [late for point, late in record.passings if point.latest_arrival is not None])


def _percent_over(energy: float, baseline: float) -> float:
    return (energy - baseline) / max(abs(baseline), 1) / PERCENT


def _advice_back(record: Record) -> float | None:
    """The longest from the end of a fault until advice is there and stays, or the next outage begins."""
    outages = [
        (episode.began, math.inf if episode.ended is None else episode.ended)
        for episode in record.episodes
        if isinstance(episode.cause, Tunnel | Silence | PowerCut) and episode.began is not None
    ]
    waits = []
    for ended in (episode.ended for episode in record.episodes if episode.cause.may_blank_advice):
        if (
            ended is None
            or ended >= record.arrivals[-1]
            or any(one <= ended < other for one, other in outages)
        ):
            continue
        until = min([record.arrivals[-1], *(began for began, _ in outages if began > ended)])
        samples = [sample for sample in record.samples if ended <= sample.time < until]
        waits.append(_first_steady(samples, until) - ended)
    return max(waits, default=None)


def _first_steady(samples: Sequence[Sample], until: float) -> float:
    for is_advised, group in groupby(samples, _is_advised):
        run = list(group)
        if is_advised and (run[-1] is samples[-1] or run[-1].time - run[0].time >= BACK_FOR_GOOD_S):
            return run[0].time
    return until


def _shortest_instruction(record: Record) -> float | None:
    """Of those that give way to another while the train moves."""
    starts = [next(group) for _, group in groupby(record.samples, lambda sample: sample.answer.mode)]
    return min(
        (
            following.time - start.time
            for start, following in pairwise(starts)
            if _is_advised(start) and _is_advised(following) and following.speed
        ),
        default=None,
    )


class Measure(NamedTuple):
    what: str
    of: Callable[[Day, bytes], float | None]  # given the day and its table
    range: tuple[float, float] | None = None  # of a limit that makes sense, if not the usual one in its unit


def _each_trip(
    combine: Callable[[list[float]], float], measure: Callable[[Record], float | None]
) -> Callable[[Day, bytes], float | None]:
    """A day's measure, out of those of its trips that have one."""

    def of_day(day: Day, _: bytes) -> float | None:
        found = [value for value in map(measure, day.records) if value is not None]
        return combine(found) if found else None

    return of_day


def _position_error(record: Record) -> float | None:
    return max((abs(error) for _, error in record.position_errors), default=None)


def _changes_a_segment(day: Day, _: bytes) -> float:
    return day.total(lambda record: record.advice_changes) / day.total(lambda record: len(record.arrivals))


_worst, _total = partial(_each_trip, max), partial(_each_trip, sum)
MEASURES = {
    "max_late_s": Measure("Late at the last stop", _worst(lambda trip: trip.late)),
    "max_early_s": Measure("Early at the last stop", _worst(lambda trip: -trip.late)),
    "max_late_anywhere_s": Measure("Late at any binding time", _worst(_latest)),
    "max_missed_s": Measure("Missed any new time by", _worst(lambda trip: max(trip.misses, default=None))),
    "max_signal_stops": Measure("Stops at signals", _total(lambda trip: trip.signal_stands)),
    "max_energy_kwh": Measure("Energy", lambda day, _: day.energy / KWH),
    "max_extra_energy_percent": Measure(
        "Energy over the plan's",
        lambda day, _: _percent_over(day.energy, day.total(lambda trip: total_energy(trip.plan.runs))),
        (-100, 1000),
    ),
    "max_over_computer_percent": Measure(
        "Energy over that with a perfect train computer",
        lambda day, table: _percent_over(day.energy, baselines.with_perfect_computer(day, table).energy),
        (-100, 1000),
    ),
    "min_saving_percent": Measure(
        "Saved against the unadvised driver",
        lambda day, _: -_percent_over(day.energy, baselines.unadvised(day).energy),
        (-100, 100),
    ),
    "min_advised_percent": Measure("Time with advice", lambda day, _: day.advised_share / PERCENT),
    "min_advised_running_percent": Measure(
        "Running time with advice", lambda day, _: day.advised_running_share / PERCENT
    ),
    "max_advice_back_s": Measure("Advice back after a fault", _worst(_advice_back)),
    "max_position_error_m": Measure("Position error while advising", _worst(_position_error)),
    "max_changes_a_segment": Measure("Changes of advice a segment", _changes_a_segment, (1, 1000)),
    "min_instruction_s": Measure("Shortest instruction", _each_trip(min, _shortest_instruction), (0, 3600)),
    "max_due_early_s": Measure("DUE before departure time", _total(lambda trip: trip.due_early)),
    "max_power_at_a_stand_s": Measure(
        "POWER shown to a standing train", _total(lambda trip: trip.power_at_a_stand)
    ),
    "max_power_while_braking": Measure(
        "Changes to POWER while braking", _total(lambda trip: trip.power_while_braking)
    ),
    "max_wrong_trips": Measure(
        "Trips taken for another, or for none", lambda day, _: len(wrong_trips(day.records, day.logs))
    ),
    "max_missed_platforms": Measure("Missed platforms", _total(lambda trip: trip.missed_platforms)),
    "max_overspeed_at_limit_kmh": Measure(
        "Overspeed at the start of a limit", _worst(lambda trip: trip.overspeed_at_limit / KMH)
    ),
}
_UNITS = {"s": "s", "m": "m", "kmh": "km/h", "kwh": "kWh", "percent": "%"}  # by the end of a key
_USUAL_RANGES = {"s": (0, DAY), "km/h": (0, 500), "kWh": (-1e6, 1e6), "%": (0, 100)}


def _unit_of(key: str) -> str:
    return _UNITS.get(key.rpartition("_")[2], "")


def range_of(key: str) -> tuple[float, float]:
    return MEASURES[key].range or _USUAL_RANGES.get(_unit_of(key), (0, 10_000))


def judge(scenario: Scenario, day: Day) -> list[Check]:
    checks = [Check("targets_over_limit", "Targets above the limit", "", 0, day.targets_over_limit)]
    if idle := sum(episode.began is None for record in day.records for episode in record.episodes):
        checks.append(Check("idle_disturbances", "Disturbances that the trip ended before", "", 0, idle))
    for key, limit in scenario.limits.items():
        what, measure, _ = MEASURES[key]
        measured = measure(day, scenario.table)
        checks.append(Check(key, what, _unit_of(key), limit, measured, key.startswith("min_")))
    checks += [_judge_stretch(stretch, day) for stretch in scenario.stretches]
    return [replace(check, units=units_of(day.records[0].plan.line)) for check in checks]


def _judge_stretch(stretch: Stretch, day: Day) -> Check:
    record = day.records[stretch.number]
    episode = Episode(None, stretch.span, record.plan.trip)
    shown = [
        sample.answer
        for sample in record.samples
        if episode.is_active(sample.time, sample.position, bisect_right(record.arrivals, sample.time))
    ]
    where = stretch.span.in_words(record.plan.line)
    where += f" of trip {record.plan.trip.name}" * (len(day.records) > 1)
    if stretch.highest_target_kmh is None:
        seconds = sum(answer.is_advice for answer in shown) / record.conditions.rate_hz if shown else None
        return Check("expect_no_advice", f"Advice {where}", "s", 0, seconds)
    highest = max((answer.target_kmh or 0 for answer in shown), default=None)
    return Check("expect_target", f"Highest target {where}", "km/h", stretch.highest_target_kmh, highest)
