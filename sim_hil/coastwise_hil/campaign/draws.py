"""What each trip of a campaign meets. It follows from the seed and the trip's number, and nothing else."""

import random
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from coastwise.model.delays import Delay, Delays
from coastwise.planning.plan import Plan, TripPlan
from coastwise_hil.trip.blocks import running_on

# Masses are drawn from this many steps either way, so that hindsight's curves are computed once for each.
MASS_STEPS = 10


@dataclass(frozen=True)
class Chances:
    delays: Delays
    mass_spread: float  # either way, as a share of the planned mass


@dataclass(frozen=True)
class Draw:
    trips: Sequence[TripPlan]  # one, or a vehicle's day
    weight: float
    delays: list[dict[int, float]]  # for each trip, by stop
    waits: list[dict[float, float]]  # for each trip, by position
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

    def lost(delay: Delay) -> float:
        return delay.drawn(luck.random(), luck.random())

    def overruns(plan: TripPlan) -> dict[int, float]:
        stops, direction = plan.line.stops, plan.trip.direction
        at = {stop: chances.delays.at_stop(stops[stop].name, direction) for stop in plan.trip.stops[1:-1]}
        return {stop: seconds for stop, delay in at.items() if (seconds := lost(delay))}

    def waits(plan: TripPlan) -> dict[float, float]:
        first, last = (plan.line.stops[plan.trip.stops[end]].mark(plan.trip.direction) for end in (0, -1))
        met = chances.delays.waits_between(first, last)
        return {wait.position: seconds for wait in met if (seconds := lost(wait.delay))}

    return Draw(trips, weight, [*map(overruns, trips)], [*map(waits, trips)], own_seed)
