"""What each trip of a campaign meets. It follows from the seed and the trip's number, and nothing else."""

from __future__ import annotations

import random
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

from coastwise.planning.plan import Plan, TripPlan

# Masses are drawn from this many steps either way, so that hindsight's curves are computed once for each.
MASS_STEPS = 10


@dataclass(frozen=True)
class Chances:
    overrun_share: float  # of dwells
    mean_overrun: float
    mass_spread: float  # either way, as a share of the planned mass


@dataclass(frozen=True)
class Draw:
    plan: TripPlan
    weight: float
    delays: dict[int, float]  # by stop
    driver_seed: int


def service(plan: Plan, name: str | None, day: date | None) -> list[TripPlan]:
    """The trips to draw from: all that have this name and run on this day, where those are given."""
    named = [each for each in plan.trips if name in (None, each.trip.name)]
    if day is None:
        return named
    running = [each for each in named if day in (each.trip.days or [day])]
    return [replace(each, trip=replace(each.trip, days=frozenset([day]))) for each in running]


def draw(trips: Sequence[TripPlan], chances: Chances, seed: int, number: int) -> Draw:
    """Other chances leave the same luck, so two campaigns with one seed compare well."""
    luck = random.Random(f"{seed} {number}")
    (plan,) = luck.choices(trips, [each.trip.days_run for each in trips])
    weight = 1 + chances.mass_spread * luck.randint(-MASS_STEPS, MASS_STEPS) / MASS_STEPS
    driver_seed = luck.getrandbits(32)
    dwells = [(stop, luck.random(), luck.expovariate(1)) for stop in plan.trip.stops[1:-1]]
    delays = {
        stop: size * chances.mean_overrun for stop, odds, size in dwells if odds < chances.overrun_share
    }
    return Draw(plan, weight, delays, driver_seed)
