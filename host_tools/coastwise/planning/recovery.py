"""Balanced recovery: a trip's deadlines for the least expected energy plus cost of lateness."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from coastwise.model.delays import Delay, Recovery
from coastwise.model.steps import Floats
from coastwise.model.timetable import PASSING, Call
from coastwise.planning import allocation, recursion
from coastwise.planning.ladder import PRICES, price_for, times_between
from coastwise.planning.plan import Pattern, TripPlan
from coastwise.planning.recursion import PriceCurve, Stage
from coastwise.planning.stands import stands_on

# The driver that is planned for starts 1.5 to 3.5 s late, or 5 s later still one time in ten, and loses a
# little more on the run by braking early and by keeping under the limit.
SLOW_START = Delay.of([*np.linspace(1.5, 3.5, 18).tolist(), 7.0, 8.0])
RUNNING_LOSS_SHARE = 0.015  # of the least running time
# Slow reactions and an unsteady speed bring that driver in up to this much sooner or later than advised.
SCATTER_S = 2.0
# Up to this share of the lateness that counts as on time, a train is not hurried any more than usual.
UNHURRIED_SHARE = 0.5
# The usual driver may need a short last segment flat out. That must not make every late train run flat out.
MOST_TIMES_PLANNED_PRICE = 3.0
# A train this near a place where it may wait is either standing there or passing.
AT_A_WAIT_M = 20.0


@dataclass(frozen=True, eq=False)
class Step:
    """A stage of a trip. It is a part of a segment, or a piece of one that waits divide."""

    stage: Stage  # with times that count from the trip's departure
    part: int
    segment: int
    share: float  # of the segment's least running time
    end: float  # along the way
    arrives_at: Call | None  # or None at a wait
    wait: float  # expected at its start, with the braking and starting

    @property
    def start_loss(self) -> float:
        return SLOW_START.expected * (SLOW_START in self.stage.holds)


class DeadlineRow(NamedTuple):
    """What a unit aims for until it reaches `until`: the arrival at the part's end, for each price."""

    until: float
    waits: float  # expected on the rest of the part
    arrivals: Floats


class Policy:
    """The price of time at each step of a trip, for any time at which the train gets there."""

    def __init__(self, plan: TripPlan, recovery: Recovery) -> None:
        self.steps = _steps_of(plan, recovery)
        self._allowed = UNHURRIED_SHARE * recovery.on_time
        self._rise = recovery.lateness_cost / plan.vehicle.inertia / max(recovery.on_time - self._allowed, 1)
        self._least = _least_prices(plan, self.steps)

    @cached_property
    def on_arrival(self) -> list[PriceCurve]:
        return recursion.work_back([step.stage for step in self.steps], PRICES, self._when_late)

    def _when_late(self, index: int, late: Floats, onward: Floats) -> Floats:
        """It is never under the price that the timetable asks anyway, so that no train aims to be late."""
        own = self._rise * np.maximum(late - self._allowed, 0)
        return np.maximum(onward, float(self._least[self.steps[index].part])) + own

    def running_time(self, index: int, leaves: Floats, stage: Stage | None = None) -> Floats:
        """Return how long a step takes a train that leaves then. `stage` gives it other running times."""
        stage = stage or self.steps[index].stage
        price = recursion.on_leaving(stage, self.on_arrival[index], PRICES).at(leaves)
        return stage.time_at(price, PRICES)

    def undelayed(self, is_exact: bool = True) -> list[float]:
        """Return each part's time, for a train that meets only the expected waits.

        Unless the driver `is_exact`, the times include what the usual driver loses.
        """
        times, now = [0.0] * (self.steps[-1].part + 1), -math.inf
        for index, step in enumerate(self.steps):
            stage = exact(step.stage) if is_exact else step.stage
            lost = 0 if is_exact else step.start_loss
            now = max(now + stage.dwell, stage.earliest) + step.wait + lost
            time = float(self.running_time(index, np.array(now), stage))
            times[step.part] += time + lost
            now += time
        return times

    def rows(self, prices: Floats) -> list[DeadlineRow]:
        """Return a row for each step, with an arrival for each of `prices`."""
        rows: list[DeadlineRow] = []
        onward, waits = np.zeros(len(prices)), 0.0
        for step, curve in zip(self.steps[::-1], self.on_arrival[::-1], strict=True):
            if step.arrives_at:
                onward, waits = np.zeros(len(prices)), 0.0
            until = step.end if step.arrives_at else step.end - AT_A_WAIT_M
            rows.append(DeadlineRow(until, waits, curve.deadlines(prices) + onward))
            onward, waits = onward + exact(step.stage).time_at(prices, PRICES), waits + step.wait
        return rows[::-1]


def _least_prices(plan: TripPlan, steps: Sequence[Step]) -> Floats:
    """Return each part's price for a train that is late at all: what the usual driver pays anyway."""
    usual = _undelayed_prices(plan, steps, [step.stage.times + step.start_loss for step in steps])
    planned = _undelayed_prices(plan, steps, [exact(step.stage).times for step in steps])
    return np.minimum(usual, MOST_TIMES_PLANNED_PRICE * planned)


def _undelayed_prices(plan: TripPlan, steps: Sequence[Step], step_times: Sequence[Floats]) -> Floats:
    """Return each part's price of time, with no delay but the expected waits."""
    parts = [np.zeros(len(PRICES) + 1) for _ in plan.rung_times]
    for step, times in zip(steps, step_times, strict=True):
        parts[step.part] += times + step.wait
    split = allocation.split(plan.trip, parts)
    return np.array([price_for(time, each) for time, each in zip(split, parts, strict=True)])


def policy_of(plan: TripPlan, recovery: Recovery) -> Policy:
    """Return the trip's policy, which is worked out once for all trips of its pattern."""
    return _policy(Pattern(plan), recovery)


@lru_cache(maxsize=256)
def _policy(pattern: Pattern, recovery: Recovery) -> Policy:
    return Policy(pattern.plan, recovery)


def balanced(plan: TripPlan, recovery: Recovery) -> TripPlan:
    """Return a plan for the least energy with balanced recovery instead."""
    plan = replace(plan, recovery=recovery)
    shortest = [times[-1] for times in plan.rung_times]
    given = np.maximum(np.subtract(plan.given_part_times, plan.part_waits), shortest)
    return as_advised(replace(plan, given_part_times=given.tolist()))


def as_advised(plan: TripPlan) -> TripPlan:
    """Return the plan with the times that its advice takes, if nothing but the expected waits delays it."""
    assert plan.recovery
    return replace(plan, part_times=policy_of(plan, plan.recovery).undelayed()).as_driven()


def exact(stage: Stage) -> Stage:
    """Return the stage for a driver who loses no time on the run."""
    return replace(stage, times=stage.times - stage.times[-1] * RUNNING_LOSS_SHARE / (1 + RUNNING_LOSS_SHARE))


def _steps_of(plan: TripPlan, recovery: Recovery) -> list[Step]:
    trip, delays, part, steps = plan.trip, recovery.delays, 0, []
    calls = [call.later_by(-trip.departure) for call in trip.calls]
    for index, ((call, following), ladder) in enumerate(zip(pairwise(calls), plan.ladders, strict=True)):
        segment, points = ladder.segment, [call, *call.passes, following]
        bounds = [segment.positions[0], *call.marks(trip.direction), segment.positions[-1]]
        for times, (origin, end), (start, stop) in zip(
            ladder.part_times, pairwise(points), pairwise(bounds), strict=True
        ):
            stands = [stand for stand in stands_on(segment, delays) if start < stand.position <= stop]
            ends = [*(stand.position for stand in stands), stop]
            pieces = times_between(segment.flat_out(), [start, *ends])[1:-1] + 1e-6
            for number, share in enumerate(pieces / pieces.sum()):
                arrives_at = end if number == len(stands) else None
                stage = Stage(share * (times + RUNNING_LOSS_SHARE * times[-1]), _latest(arrives_at))
                wait = stands[number - 1].loss if number else Delay()
                stage = replace(stage, holds=(wait,)) if number else _leaving(stage, origin, plan, recovery)
                of_segment = share * times[-1] / ladder.shortest_time
                steps.append(Step(stage, part, index, of_segment, ends[number], arrives_at, wait.expected))
            part += 1
    return steps


def _latest(point: Call | None) -> float:
    return math.inf if point is None or point.latest_arrival is None else point.latest_arrival


def _leaving(stage: Stage, point: Call, plan: TripPlan, recovery: Recovery) -> Stage:
    """Return the stage with the stand at the stop or passing point where it begins."""
    if point.earliest_departure is not None:
        stage = replace(stage, earliest=point.earliest_departure)
    if point.stop == PASSING:
        return stage
    delays, holds = recovery.delays, [SLOW_START]
    if point.stop != plan.trip.stops[0]:
        overrun = delays.at_stop(plan.line.stops[point.stop].name, plan.trip.direction)
        holds += [overrun] * delays.are_holds
        stage = stage if delays.are_holds else replace(stage, overrun=overrun)
    return replace(stage, dwell=point.shortest_dwell, holds=tuple(holds), scatter=SCATTER_S)
