"""The energy and punctuality to expect of a service, from many trips that are drawn segment by segment."""

import logging
import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from coastwise.errors import spelt
from coastwise.model.delays import Delays, Recovery
from coastwise.model.steps import Floats
from coastwise.planning.boards import FLAT_OUT_FROM_S, capping_curve, ends_of, place_boards
from coastwise.planning.plan import Pattern, Plan, TripPlan, runs_by_pattern
from coastwise.planning.recovery import Step, balanced, exact, policy_of
from coastwise.planning.stands import stands_on
from coastwise.units import PERCENT

DRAWS = 8000  # shared between the patterns
MOST_PATTERNS = 8
# The default aim: this near to catching up at once, in the share on time and in the mean lateness.
NEAR_SHARE, NEAR_S = 0.009, 5.0
# The cost of lateness is sought between these multiples of the planned price.
CHEAPEST, DEAREST = 0.05, 200.0
_BISECTIONS = 7

# From a step's index and when each train leaves: how long they take, and the energy that they use.
Driving = Callable[[int, Floats], tuple[Floats, Floats]]

log = logging.getLogger(__name__)


class Outlook(NamedTuple):
    """Means over trips."""

    energy: float
    on_time_share: float
    late: float  # at the last stop


def sample(trips: Sequence[TripPlan]) -> Counter[Pattern]:
    """Return a few patterns, each with its weight, that stand for all the trips."""
    runs = runs_by_pattern(trips)
    if len(runs) <= MOST_PATTERNS:
        return runs
    patterns, ends = list(runs), np.cumsum(list(runs.values()))
    middles = (np.arange(MOST_PATTERNS) + 0.5) * ends[-1] / MOST_PATTERNS
    return Counter(patterns[index] for index in ends.searchsorted(middles))


def outlook(
    patterns: Counter[Pattern], recovery: Recovery, driver: Callable[[TripPlan, Recovery], Driving]
) -> Outlook:
    """Drive each pattern many times, with the same luck whoever the driver is."""
    each = [
        _drawn(pattern.plan, recovery, driver(pattern.plan, recovery), max(DRAWS // len(patterns), 2000))
        for pattern in patterns
    ]
    return Outlook(*np.average(each, axis=0, weights=list(patterns.values())).tolist())


def _drawn(plan: TripPlan, recovery: Recovery, drive: Driving, count: int) -> Outlook:
    luck = np.random.default_rng(0)
    now, worst = np.full(count, -math.inf), np.full(count, -math.inf)
    energy = sum(stand.energy for each in plan.segments for stand in stands_on(each, recovery.delays))
    for index, step in enumerate(policy_of(plan, recovery).steps):
        stage, point = step.stage, step.arrives_at
        now += luck.uniform(-stage.scatter, stage.scatter, count)
        now = np.maximum(now + stage.dwell + stage.overrun.draws(luck, count), stage.earliest)
        now += sum(hold.draws(luck, count) for hold in stage.holds)
        time, used = drive(index, now)
        now, energy = now + time, energy + used.mean()
        if point and point.is_timing:
            worst = np.maximum(worst, now - stage.latest)
    late = now - stage.latest
    return Outlook(energy, float(np.mean(np.maximum(worst, late) <= recovery.on_time)), float(late.mean()))


def advised(plan: TripPlan, recovery: Recovery) -> Driving:
    policy = policy_of(plan, recovery)

    def drive(index: int, leaves: Floats) -> tuple[Floats, Floats]:
        time, step = policy.running_time(index, leaves), policy.steps[index]
        return time, _best_energy(plan, step, time)

    return drive


def catching_up(plan: TripPlan, recovery: Recovery) -> Driving:
    """Make for the timetable's time at each point, on the least energy."""
    steps = policy_of(plan, recovery).steps
    dues = _dues(plan, steps)

    def drive(index: int, leaves: Floats) -> tuple[Floats, Floats]:
        times = steps[index].stage.times
        time = np.clip(dues[index] - leaves, times[-1], times[0])
        return time, _best_energy(plan, steps[index], time)

    return drive


def capping(plan: TripPlan, recovery: Recovery) -> Driving:
    """Make for the timetable's time at each point, by lowering the top speed."""
    steps, in_time = policy_of(plan, recovery).steps, catching_up(plan, recovery)

    def drive(index: int, leaves: Floats) -> tuple[Floats, Floats]:
        step, (time, _) = steps[index], in_time(index, leaves)
        curve = capping_curve(plan.segments[step.segment])
        return time, step.share * np.interp(time / step.share, curve.times, curve.energies)

    return drive


def at_boards(plan: TripPlan, recovery: Recovery) -> Driving:
    """Coast at boards that are placed for this trip, but run flat out when late for them."""
    steps, placed = policy_of(plan, recovery).steps, place_boards([plan], recovery.delays)
    boards = [placed[ends_of(plan.segments[step.segment])] for step in steps]
    last_starts, due = [], math.inf
    for step, board in zip(steps[::-1], boards[::-1], strict=True):
        last_starts.append(min(due, step.stage.latest) - step.share * board.time)
        due = last_starts[-1] - step.stage.dwell - step.start_loss - step.wait

    def drive(index: int, leaves: Floats) -> tuple[Floats, Floats]:
        step, board = steps[index], boards[index]
        is_late = leaves > last_starts[-1 - index] + FLAT_OUT_FROM_S
        energy = np.where(is_late, capping_curve(board.segment).energies[0], board.energy)
        return np.where(is_late, step.stage.times[-1], step.share * board.time), step.share * energy

    return drive


def _dues(plan: TripPlan, steps: Sequence[Step]) -> Floats:
    """Return when each step ends, for a train that keeps the timetable."""
    published = plan.published_arrivals
    dues = np.array([published[step.part + 1] for step in steps]) - plan.trip.departure
    for index in reversed(range(len(steps) - 1)):
        if not steps[index].arrives_at:
            onward = steps[index + 1]
            dues[index] = dues[index + 1] - onward.wait - onward.share * plan.given_times[onward.segment]
    return np.asarray(dues)


def _best_energy(plan: TripPlan, step: Step, time: Floats) -> Floats:
    """Return the energy of the advised run that takes the usual driver `time`."""
    ladder, lost = plan.ladders[step.segment], step.stage.times[-1] - exact(step.stage).times[-1]
    return np.asarray(step.share * np.interp((lost - time) / step.share, -ladder.times, ladder.energies))


def planned_price(patterns: Counter[Pattern]) -> float:
    """Return the energy that a second of running time saves in the plans, which sets the scale of costs."""
    prices = [
        ladder.price_for(time) * pattern.plan.vehicle.inertia
        for pattern in patterns
        for ladder, time in zip(pattern.plan.ladders, pattern.plan.times, strict=True)
    ]
    return float(np.median(prices))


def least_cost_for(
    patterns: Counter[Pattern], recovery: Recovery, is_enough: Callable[[Outlook], bool]
) -> Recovery:
    """Return the recovery with the least cost of lateness that is punctual enough, or else the dearest."""
    scale, cheap, dear = planned_price(patterns), CHEAPEST, DEAREST
    for _ in range(_BISECTIONS):
        middle = math.sqrt(cheap * dear)
        is_met = is_enough(outlook(patterns, replace(recovery, lateness_cost=middle * scale), advised))
        cheap, dear = (cheap, middle) if is_met else (middle, dear)
    return replace(recovery, lateness_cost=dear * scale)


def with_balanced_recovery(
    plan: Plan, delays: Delays, on_time: float, aim: float | None, lateness_cost: float | None
) -> Plan:
    """Plan for `delays`, at a cost of lateness, or for a share of trips that are within `on_time`.

    With neither, the aim is to be about as punctual as a train that catches up at once.
    """
    recovery = Recovery(delays, lateness_cost or 0.0, on_time)
    patterns = sample([balanced(each, recovery) for each in plan.trips] if delays.waits else plan.trips)
    if aim is not None:
        recovery = least_cost_for(patterns, recovery, lambda met: met.on_time_share >= aim)
        if (best := outlook(patterns, recovery, advised).on_time_share) < aim:
            log.warning(
                f"With these delays, no advice keeps {aim / PERCENT:g} % of trips on time. This table does "
                f"its utmost, for {best / PERCENT:.1f} %. Lower {spelt('aim_percent')}, add running time, "
                f"or try {spelt('improved_timetable')}."
            )
    elif lateness_cost is None:
        at_once = outlook(patterns, recovery, catching_up)
        recovery = least_cost_for(
            patterns,
            recovery,
            lambda met: (
                met.on_time_share >= at_once.on_time_share - NEAR_SHARE and met.late <= at_once.late + NEAR_S
            ),
        )
    return replace(plan, trips=[balanced(each, recovery) for each in plan.trips])
