"""What is measured of a trip, and whether it is as expected. Advice is judged as the driver sees it."""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from typing import NamedTuple

from coastwise.planning.plan import total_energy
from coastwise.units import DAY, KWH, PERCENT
from coastwise_hil.bench import Bench
from coastwise_hil.disturbances import LowVoltage, PowerCut, Silence, Span, Spell, Tunnel, of_kind
from coastwise_hil.no_unit import NoUnit
from coastwise_hil.people import driver_named
from coastwise_hil.record import Record, Sample
from coastwise_hil.scenarios.scenario import Scenario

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

    @property
    def holds(self) -> bool:
        if self.measured is None:
            return False
        return self.measured >= self.limit - 1e-6 if self.is_least else self.measured <= self.limit + 1e-6

    @property
    def expected(self) -> str:
        if not self.unit and not self.limit:
            return "none"
        return f"{'at least' if self.is_least else 'at most'} {self.limit:g} {self.unit}".strip()

    @property
    def found(self) -> str:
        if self.measured is None:
            return "nothing to measure"
        return f"{self.measured:z.{0 if isinstance(self.measured, int) else 1}f} {self.unit}".strip()

    def __str__(self) -> str:
        return f"{self.what}: {self.found}, expected {self.expected}."


def position_errors(record: Record) -> Iterator[tuple[Sample, float]]:
    """How far ahead of the train the unit takes it to be, wherever it gives advice."""
    sense = record.plan.trip.direction * record.plan.line.sense
    for sample in record.samples:
        if sample.is_fresh and _is_advised(sample) and sample.answer.position is not None:
            yield sample, sample.answer.position * sense - sample.position


def _is_advised(sample: Sample) -> bool:
    return sample.answer.is_advice


def _latest(record: Record) -> float:
    calls = zip(record.plan.trip.calls[1:], record.arrivals, strict=True)
    lates = [time - call.latest_arrival for call, time in calls if call.latest_arrival is not None]
    return max(lates + [late for point, late in record.passings if point.latest_arrival is not None])


def _saving_percent(record: Record) -> float:
    """The unadvised driver meets all that the train met. What befell the unit is nothing to that driver."""
    conditions = replace(record.conditions, disturbances=of_kind(LowVoltage, record.conditions.disturbances))
    driver = driver_named("unadvised", conditions.sensing.seed)
    unadvised = Bench(record.plan, NoUnit(), conditions, driver=driver).drive().energy
    return (unadvised - record.energy) / max(abs(unadvised), 1) / PERCENT


def _advice_back(record: Record) -> float | None:
    """The longest from the end of a fault until advice is there and stays, or the next outage begins."""
    outages = [
        (spell.began, math.inf if spell.ended is None else spell.ended)
        for spell in record.spells
        if isinstance(spell.cause, Tunnel | Silence | PowerCut) and spell.began is not None
    ]
    waits = []
    for ended in (spell.ended for spell in record.spells if spell.cause.may_blank_advice):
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
    unit: str
    range: tuple[float, float]  # of a limit that makes sense
    of: Callable[[Record], float | None]


MEASURES = {
    "max_late_s": Measure("Late at the last stop", "s", (0, DAY), lambda record: record.late),
    "max_early_s": Measure("Early at the last stop", "s", (0, DAY), lambda record: -record.late),
    "max_late_anywhere_s": Measure("Late at any binding time", "s", (0, DAY), _latest),
    "max_energy_kwh": Measure("Energy", "kWh", (-1e6, 1e6), lambda record: record.energy / KWH),
    "max_extra_energy_percent": Measure(
        "Energy over the plan's",
        "%",
        (-100, 1000),
        lambda record: (
            (record.energy - (planned := total_energy(record.plan.runs))) / max(abs(planned), 1) / PERCENT
        ),
    ),
    "min_saving_percent": Measure("Saved against the unadvised driver", "%", (-100, 100), _saving_percent),
    "min_advised_percent": Measure(
        "Time with advice", "%", (0, 100), lambda record: record.advised_share / PERCENT
    ),
    "max_advice_back_s": Measure("Advice back after a fault", "s", (0, DAY), _advice_back),
    "max_position_error_m": Measure(
        "Position error while advising",
        "m",
        (0, 10_000),
        lambda record: max((abs(error) for _, error in position_errors(record)), default=None),
    ),
    "max_changes_a_segment": Measure(
        "Changes of advice a segment",
        "",
        (1, 1000),
        lambda record: record.advice_changes / len(record.arrivals),
    ),
    "min_instruction_s": Measure("Shortest instruction", "s", (0, 3600), _shortest_instruction),
}


def judge(scenario: Scenario, record: Record) -> list[Check]:
    checks = [Check("targets_over_limit", "Targets above the limit", "", 0, record.targets_over_limit)]
    if idle := sum(spell.began is None for spell in record.spells):
        checks.append(Check("idle_disturbances", "Disturbances that the trip ended before", "", 0, idle))
    for key, limit in scenario.limits.items():
        what, unit, _, measure = MEASURES[key]
        checks.append(Check(key, what, unit, limit, measure(record), key.startswith("min_")))
    for span in scenario.blank_spans:
        what = f"Advice {span.in_words(record.plan.line)}"
        checks.append(Check("expect_no_advice", what, "s", 0, _advised_seconds(span, record)))
    return checks


def _advised_seconds(span: Span, record: Record) -> float | None:
    spell = Spell(None, span, record.plan.trip)
    within = [
        sample
        for sample in record.samples
        if spell.takes_in(sample.time, sample.position, bisect_right(record.arrivals, sample.time))
    ]
    return sum(map(_is_advised, within)) / record.conditions.rate_hz if within else None
