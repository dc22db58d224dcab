"""`simulate_campaign`: the saving over many trips with human drivers."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Integral
from typing import Any

from coastwise.api.arguments import choice, day, number, refuse_other_type, whole_number
from coastwise.api.planning import Plan, build_table, on_time_of
from coastwise.api.provenance import taking_notes
from coastwise.api.results import Result
from coastwise.errors import spelt
from coastwise.model.delays import USUAL_DELAYS, Delay, Delays
from coastwise.parameters import not_with
from coastwise.planning.boards import place_boards
from coastwise.planning.plan import TripPlan
from coastwise.units import PERCENT
from coastwise_hil.api.fitting import Fitting, as_fitting
from coastwise_hil.campaign import draws, pairs
from coastwise_hil.campaign.data import findings_json
from coastwise_hil.campaign.findings import Comparison, Findings
from coastwise_hil.campaign.journal import Journal
from coastwise_hil.campaign.workers import drive_pairs
from coastwise_hil.parameters import PRICE_A_KWH, PRICE_A_LITRE, RANGES, TRIPS_A_DAY
from coastwise_hil.trip.blocks import Block
from coastwise_hil.trip.planning import for_the_bench, trips_to_drive


@dataclass(frozen=True, eq=False)
class Campaign(Result):
    """What advice saved against a driver who never coasts, and against one who coasts at boards."""

    trips: int
    saving_percent: float | None  # None where the trips give back more than they draw
    saving_interval_percent: tuple[float, float] | None
    boards_saving_percent: float | None
    boards_saving_interval_percent: tuple[float, float] | None
    on_time_percent: float
    targets_over_limit: int
    notes: tuple[str, ...]
    _findings: Findings = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        return findings_json(self._findings)

    def to_html(self) -> str:
        from coastwise_hil.campaign.page import campaign_page

        return campaign_page(self._findings).decode()


def simulate_campaign(
    plan: Plan,
    *,
    trips: int = 100,
    seed: int = 1,
    driver: str = "typical",
    overrun_percent: float | None = None,
    overrun_mean_s: float | None = None,
    mass_spread_percent: float = 10,
    trips_a_day: float | None = None,
    price: float | None = None,
    fitting: Fitting | None = None,
    block: Block | None = None,
    loads_percent: Iterable[float] | None = None,
    jobs: int | None = 1,
    _resume: bool = False,
) -> Campaign:
    """Drive many trips with random delays and mass, with advice and without, as `coastwise campaign` does.

    The delays are the plan's. If it has none, 20 % of dwells overrun by 15 s on average, or as given here.

    `jobs` is the number of processes, or None for one on each core. With more than one, a script needs an
    `if __name__ == "__main__":` guard.
    """
    given = {
        name: number(name, value, RANGES[name])
        for name, value in locals().items()
        if name in _NUMBERS and value is not None
    }
    refuse_other_type("seed", seed, Integral, "Give a whole number.")
    jobs = None if jobs is None else whole_number("jobs", jobs, (1, math.inf))
    fitting, block = as_fitting(fitting), block or Block()
    plan = for_the_bench(plan, block, fitting._needs_track)
    not_with("in a campaign, which drives each trip both ways", trial=plan._arguments["trial"])
    delays = _delays(plan, given)
    chances = draws.Chances(
        delays, number("mass_spread_percent", mass_spread_percent, RANGES["mass_spread_percent"]) * PERCENT
    )
    with taking_notes(*plan.notes) as notes:
        service = draws.service(plan._service, plan._arguments["trip"], day("date", plan._arguments["date"]))
        days = _days(plan, service, block)
        driven_trips = [trip for each in days for trip in each]
        work = pairs.Campaign(
            days,
            build_table(plan, loads_percent=loads_percent),
            chances,
            choice("driver", driver, ("typical", "ideal")),
            int(seed),
            whole_number("trips", trips, RANGES["trips"]),
            fitting._conditions(driven_trips, block),
            place_boards(driven_trips, delays),
        )
        driven = drive_pairs(work, Journal(work.key()) if _resume else None, jobs)
    usual_price = PRICE_A_LITRE if plan._service.vehicle.diesel else PRICE_A_KWH
    daily = given.get("trips_a_day", _trips_a_day(plan, service))
    found = Findings(work, driven, on_time_of(plan), daily, given.get("price", usual_price))
    on_time = found.advised.on_time.value / PERCENT
    return Campaign(
        len(driven),
        *_saving(found.against_capping),
        *_saving(found.against_boards),
        on_time,
        found.targets_over_limit,
        tuple(notes),
        found,
    )


_NUMBERS = ("overrun_percent", "overrun_mean_s", "trips_a_day", "price")


def _delays(plan: Plan, given: Mapping[str, float]) -> Delays:
    percent, mean, usual = given.get("overrun_percent"), given.get("overrun_mean_s"), USUAL_DELAYS.usual
    if plan._service.delays:
        not_with(f"with {spelt('delays')}", overrun_percent=percent, overrun_mean_s=mean)
        return plan._service.delays
    overrun = Delay(
        usual.share if percent is None else percent * PERCENT, usual.mean if mean is None else mean
    )
    return replace(USUAL_DELAYS, usual=overrun)


def _saving(against: Comparison) -> tuple[float | None, tuple[float, float] | None]:
    return against.saving.scaled(1 / PERCENT) if against.saving else (None, None)


def _days(plan: Plan, service: Sequence[TripPlan], block: Block) -> list[list[TripPlan]]:
    """Return the days to draw from. Only a day that follows on in a timetable may begin with any trip."""
    has_timetable = plan._arguments["timetable"] is not None
    if block.name is not None or block.then or block.turn_back or (block.follow_on and not has_timetable):
        return [trips_to_drive(plan, block)]
    return [block._trips(plan._service, first) for first in service]


def _trips_a_day(plan: Plan, service: Sequence[TripPlan]) -> float:
    if plan._arguments["timetable"] is None:
        return TRIPS_A_DAY
    validity = plan._service.validity
    days = len(validity.days()) if validity and not plan._arguments["date"] else 1
    return sum(each.trip.days_run for each in service) / days
