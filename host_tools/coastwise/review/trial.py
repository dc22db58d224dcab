"""A trial's result: the trips with advice, against those without. It keeps nothing of any one trip."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import count
from typing import NamedTuple

import numpy as np

from coastwise.errors import InputError
from coastwise.model.calendar import DAY_ZERO
from coastwise.model.meters import Meters
from coastwise.model.steps import Floats
from coastwise.review.effects import FEWEST_DAYS, Effect, effect_of_advice
from coastwise.review.summary import mean
from coastwise.review.trips import Trip
from coastwise.units import DAY, PERCENT
from coastwise_unit.advice import COAST
from coastwise_unit.table import ADVISED, NO_TRIAL, SILENT, UNADVISED

LEAST_USEFUL_SAVING = 2 * PERCENT
CHANCE_OF_SHOWING = 0.8
FINE_INTERVAL = 1 * PERCENT  # either way


class Arm(NamedTuple):
    days: int
    trips: int


@dataclass(frozen=True)
class Trial:
    """An effect is None where the days are too few for one. Savings are shares of the unadvised energy."""

    is_alternated: bool  # or else a silent table is compared with an ordinary one
    first_day: date
    last_day: date
    advised: Arm
    unadvised: Arm
    metered_trips: int
    left_out: int  # trips with no date, or in neither arm
    coasted: float | None  # the share of COAST that was followed
    late_after: float
    metered: Effect | None  # this and the next at equal running times
    estimated: Effect | None
    as_driven: Effect | None  # the saving, whatever the running times were
    on_time: Effect | None  # the change in the share of trips on time
    late: Effect | None  # and in the seconds late

    @property
    def saving(self) -> Effect | None:
        return self.metered or self.estimated

    @property
    def sought(self) -> float:
        """The saving that the trial should be long enough to show."""
        return max(abs(self.saving.value) if self.saving else 0, LEAST_USEFUL_SAVING)

    @property
    def more_days(self) -> int:
        """The further days until there is an answer. With no figure yet, the fewest that could give one."""
        if not self.saving:
            lacking = sum(max(FEWEST_DAYS - arm.days, 0) for arm in (self.advised, self.unadvised))
            is_by_trip = self.advised.days + self.unadvised.days > (self.last_day - self.first_day).days + 1
            return max(math.ceil(lacking / (1 + is_by_trip)), 1)
        return 0 if self.saving.sign else self.saving.more_days(self.sought, CHANCE_OF_SHOWING)


class _Logged(NamedTuple):
    """The little that is kept of a trip. Each row is a group, a measure, and what to allow for."""

    fullness: tuple[bool, int]
    day: int
    arm: int
    coasting: tuple[float, float]  # seconds followed, and judged
    runs: Floats  # segment, energy, load, baseline energy, running time
    metered: Floats  # the same for the whole trip
    late: Floats  # route, seconds late, load, timetabled time


def compare_arms(trips: Iterable[Trip], late_after: float, meters: Meters | None = None) -> Trial:
    kept, undated = _gathered(trips, meters)
    arms = {trip.arm for trip in kept}
    if arms <= {NO_TRIAL}:
        raise InputError(
            "No dated trip in these logs is part of a trial. Plan the table with --trial, and give the units "
            "the date."
        )
    is_alternated = bool(arms & {ADVISED, UNADVISED})
    on, off = (ADVISED, UNADVISED) if is_alternated else (NO_TRIAL, SILENT)
    used = [trip for trip in kept if trip.arm in (on, off)]
    runs, metered, late = (_rows(used, part, on) for part in ("runs", "metered", "late"))
    if meters and not len(metered):
        raise meters.mismatch()
    by_meter, on_time = effect_of_advice(metered, is_relative=True), late.copy()
    on_time[:, 3] = late[:, 3] <= late_after
    followed, judged = np.sum([(0, 0), *(trip.coasting for trip in used if trip.arm == on)], axis=0)
    advised, unadvised = ([trip.day for trip in used if trip.arm == arm] for arm in (on, off))
    return Trial(
        is_alternated,
        first_day=date.fromordinal(min(advised + unadvised)),
        last_day=date.fromordinal(max(advised + unadvised)),
        advised=Arm(len(set(advised)), len(advised)),
        unadvised=Arm(len(set(unadvised)), len(unadvised)),
        metered_trips=len(metered),
        left_out=undated + len(kept) - len(used),
        coasted=followed / judged if judged and len(set(advised)) >= FEWEST_DAYS else None,
        late_after=late_after,
        metered=by_meter,
        estimated=effect_of_advice(runs, is_relative=True),
        as_driven=effect_of_advice((metered if by_meter else runs)[:, :-1], is_relative=True),
        on_time=_change_of_share(on_time),
        late=effect_of_advice(late),
    )


def _gathered(trips: Iterable[Trip], meters: Meters | None) -> tuple[list[_Logged], int]:
    """Keep the fullest record of each trip of each day, since both cabs may log it. Count the undated."""
    groups: dict[object, int] = defaultdict(count().__next__)
    kept: dict[object, _Logged] = {}
    undated = 0
    for trip in trips:
        if not trip.date:
            undated += 1
            continue
        logged = _logged(trip, trip.date, groups, meters)
        key = trip.name, trip.date, trip.timetabled.departure
        kept[key] = max(kept.get(key, logged), logged, key=lambda each: each.fullness)
    return list(kept.values()), undated


def _logged(trip: Trip, day: date, groups: dict[object, int], meters: Meters | None) -> _Logged:
    first, last, load = trip.runs[0], trip.runs[-1], mean(run.load for run in trip.runs)
    route = groups[last.destination.name, trip.timetabled.calls, first.segment.index, first.origin.name]
    runs = [
        (groups[run.name], run.energy, run.load, run.segment.baseline_energy, math.log(run.running_time))
        for run in trip.runs
        if run.energy is not None and run.running_time
    ]
    metered = []
    if meters and trip.is_complete:
        due = (day - DAY_ZERO).days * DAY + trip.timetabled.departure
        span = (due + (first.departure or 0), due + (last.arrival or 0))
        if (energy := meters.energy(trip.unit, trip.name, day, span)) is not None:
            is_whole = len(runs) + 1 == trip.timetabled.calls
            baseline = sum(run.segment.baseline_energy for run in trip.runs) if is_whole else None
            time = math.log(sum(run.running_time or 0 for run in trip.runs)) if is_whole else None
            metered.append((route, energy, load, baseline, time))
    late = [] if trip.late is None else [(route, max(trip.late, 0), load, last.segment.arrival)]
    coasting = (
        sum(run.driving.followed.get(COAST, 0) for run in trip.runs),
        sum(run.driving.judged.get(COAST, 0) for run in trip.runs),
    )
    parts = (np.array(rows, float).reshape(-1, width) for rows, width in ((runs, 5), (metered, 5), (late, 4)))
    return _Logged((bool(metered), len(runs)), day.toordinal(), trip.arm, coasting, *parts)


def _rows(trips: Sequence[_Logged], part: str, advised_arm: int) -> Floats:
    """Stack one part of every trip, as `effect_of_advice` takes it."""
    parts = [getattr(trip, part) for trip in trips]
    days_and_arms = np.repeat(
        [(trip.day, trip.arm == advised_arm) for trip in trips], list(map(len, parts)), 0
    )
    return np.insert(np.concatenate(parts), [0, 1], days_and_arms, axis=1)


def _change_of_share(rows: Floats) -> Effect | None:
    """A share is uncertain by at least one trip, even where every trip so far was on time."""
    if not (effect := effect_of_advice(rows)):
        return None
    fewest = min(rows[:, 2].sum(), (1 - rows[:, 2]).sum())
    return replace(effect, error=max(effect.error, 1 / float(fewest)))
