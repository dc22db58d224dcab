"""What each trip of a campaign meets. It follows from the seed and the trip's number, and nothing else."""

import random
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from coastwise.planning.plan import Plan, TripPlan
from coastwise_hil.trip.blocks import running_on

# Masses are drawn from this many steps either way, so that hindsight's curves are computed once for each.
MASS_STEPS = 10


@dataclass(frozen=True)
class Chances:
    overrun_share: float  # of dwells
    mean_overrun: float
    mass_spread: float  # either way, as a share of the planned mass


@dataclass(frozen=True)
class Draw:
    trips: Sequence[TripPlan]  # one, or a vehicle's day
    weight: float
    delays: list[dict[int, float]]  # for each trip, by stop
    seed: int  # of the driver, the train and its receiver


def service(plan: Plan, name: str | None, day: date | None) -> list[TripPlan]:
    """The trips to draw from: all that have this name and run on this day, where those are given."""
    return [each for each in running_on(plan, day) if name in (None, each.trip.name)]


def draw(days: Sequence[Sequence[TripPlan]], chances: Chances, seed: int, number: int) -> Draw:
    """Other chances leave the same luck, so two campaigns with one seed compare well."""
    luck = random.Random(f"{seed} {number}")
    (trips,) = luck.choices(days, [each[0].trip.days_run for each in days])
    weight = 1 + chances.mass_spread * luck.randint(-MASS_STEPS, MASS_STEPS) / MASS_STEPS
    own_seed = luck.getrandbits(32)

    def delays(plan: TripPlan) -> dict[int, float]:
        dwells = [(stop, luck.random(), luck.expovariate(1)) for stop in plan.trip.stops[1:-1]]
        mean = chances.mean_overrun
        return {stop: size * mean for stop, odds, size in dwells if odds < chances.overrun_share}

    return Draw(trips, weight, [delays(plan) for plan in trips], own_seed)
