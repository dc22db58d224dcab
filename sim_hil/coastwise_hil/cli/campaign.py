"""`campaign`, which the bench adds to the `coastwise` command."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from coastwise.cli import options
from coastwise.cli.output import print_json, print_parts
from coastwise.errors import InputError, OperationError
from coastwise.parsing.output import check_outputs, write_outputs
from coastwise.units import PERCENT
from coastwise_hil.cli import options as bench_options

if TYPE_CHECKING:
    from coastwise.planning.plan import Plan, TripPlan
    from coastwise_hil.campaign.findings import Findings
    from coastwise_hil.campaign.journal import Journal
    from coastwise_hil.campaign.pairs import Campaign, Pair
    from coastwise_hil.trip.blocks import Block

MOST_TRIPS = 100_000
TRIPS_A_DAY = 100
PRICE_A_KWH, PRICE_A_LITRE = 0.15, 1.5


def _number(name: str, default: float, most: float, metavar: str, meaning: str) -> options.Decorator:
    kind = options.Number(0, most)
    return click.option(name, type=kind, default=default, show_default=True, metavar=metavar, help=meaning)


@click.command()
@options.plan
@click.option(
    "--trips",
    type=click.IntRange(1, MOST_TRIPS),
    default=100,
    show_default=True,
    metavar="N",
    help="To draw.",
)
@click.option("--seed", type=int, default=1, show_default=True, metavar="N", help="Fixes every draw.")
@click.option(
    "--driver",
    type=click.Choice(["typical", "ideal"]),
    default="typical",
    show_default=True,
    help="Who is advised.",
)
@_number("--overrun-percent", 20, 100, "PERCENT", "Of dwells, that overrun.")
@_number("--overrun-mean", 15, 600, "S", "Of an overrun, which is exponential.")
@_number("--mass-spread", 10, 50, "PERCENT", "How far the true mass varies, either way.")
@_number("--on-time", 30, 3600, "S", "How late still counts as on time.")
@click.option(
    "--trips-a-day",
    type=options.Number(0, 1e6),
    metavar="N",
    help=f"For a year's figures.  [default: the timetable's, or {TRIPS_A_DAY}]",
)
@click.option(
    "--price",
    type=options.Number(0, 1e6),
    metavar="MONEY",
    help=f"Of a kWh, or of a litre of diesel.  [default: {PRICE_A_KWH}, or {PRICE_A_LITRE}]",
)
@bench_options.day_options
@bench_options.train_options
@click.option("--jobs", type=click.IntRange(1), metavar="N", help="Processes.  [default: one for each core]")
@options.scheduler
@click.option("--csv", type=options.FILE, metavar="FILE.csv", help="Also write a row for each trip.")
@options.report
@options.as_json
def campaign(
    trips: int,
    seed: int,
    driver: str,
    overrun_percent: float,
    overrun_mean: float,
    mass_spread: float,
    on_time: float,
    trips_a_day: float | None,
    price: float | None,
    jobs: int | None,
    scheduler: str | None,
    csv: Path | None,
    report: Path | None,
    as_json: bool,
    **given: Any,
) -> None:
    """Measure the saving over many trips with human drivers.

    Each trip has random delays and mass, and is driven by the firmware's advice and again with none. With a
    timetable, trips are drawn from the whole service, or from what --trip and --date leave of it. If
    interrupted, the same command resumes.
    """
    block, wanted = bench_options.take_block(given), bench_options.take_plan_options(given)
    if scheduler is not None:
        options.not_with("with --scheduler", jobs=jobs)
    check_outputs([csv, report], wanted.files)

    from coastwise.cluster import on_cluster
    from coastwise.formats.timetable.calendar_cells import read_day
    from coastwise_hil.campaign import draws
    from coastwise_hil.campaign.findings import Findings
    from coastwise_hil.campaign.journal import Journal
    from coastwise_hil.campaign.pairs import Campaign
    from coastwise_hil.trip.planning import plan_service

    chances = draws.Chances(overrun_percent * PERCENT, overrun_mean, mass_spread * PERCENT)
    with on_cluster(scheduler):
        plan = plan_service(wanted, block)
        service = draws.service(plan, wanted.trip, read_day(wanted.date, "--date") if wanted.date else None)
        days = _days(plan, service, wanted, block)
        conditions = bench_options.take_conditions(given, [trip for day in days for trip in day])
        work = Campaign(days, wanted.make_table(plan), chances, driver, seed, trips, conditions)
        journal = Journal(work.key())
        pairs = _drive(work, journal, jobs)
    if trips_a_day is None:
        trips_a_day = _trips_a_day(wanted, plan, service)
    if price is None:
        price = PRICE_A_LITRE if plan.vehicle.diesel else PRICE_A_KWH
    found = Findings(work, pairs, on_time, trips_a_day, price)
    _present(found, csv, report, as_json)
    journal.discard()
    if found.targets_over_limit:
        first = next(pair.number for pair in pairs if pair.targets_over_limit)
        raise OperationError(
            f"The unit showed a target above the limit {found.targets_over_limit} times, "
            f"first on trip {first}."
        )


def _days(
    plan: Plan, service: Sequence[TripPlan], wanted: options.PlanOptions, block: Block
) -> list[list[TripPlan]]:
    """What there is to draw from. Only a day that follows on in a timetable may begin with any trip."""
    from coastwise_hil.trip.planning import trips_to_drive

    if block.name is not None or block.then or block.turn_back or (block.follow_on and not wanted.timetable):
        return [trips_to_drive(plan, wanted, block)]
    return [block.trips(plan, first) for first in service]


def _drive(work: Campaign, journal: Journal, jobs: int | None) -> list[Pair]:
    from coastwise_hil.campaign.pairs import TripError
    from coastwise_hil.campaign.workers import drive_pairs

    def what_is_kept() -> str:
        if not (done := len(journal.read())):
            return ""
        return f" {done} of {work.trips} trips are kept. Run the same command again to resume."

    try:
        return drive_pairs(work, journal, jobs)
    except KeyboardInterrupt:
        raise OperationError(f"Interrupted.{what_is_kept()}") from None
    except (InputError, TripError):
        raise
    except OperationError as error:
        raise OperationError(f"{error}{what_is_kept()}") from None


def _trips_a_day(wanted: options.PlanOptions, plan: Plan, service: Sequence[TripPlan]) -> float:
    if not wanted.timetable:
        return TRIPS_A_DAY
    days = len(plan.validity.days()) if plan.validity and not wanted.date else 1
    return sum(each.trip.days_run for each in service) / days


def _present(found: Findings, csv: Path | None, report: Path | None, as_json: bool) -> None:
    from coastwise_hil.campaign import data, wording

    files = {csv: data.pairs_csv(found)} if csv else {}
    if report:
        from coastwise_hil.campaign.page import campaign_page

        files[report] = campaign_page(found)
    write_outputs(files)
    if as_json:
        print_json(data.findings_json(found))
        return
    print_parts(
        [
            f"{found.campaign.service[0].line.name} with {wording.subject(found)}",
            wording.sides_grid(found),
            wording.energy_verdict(found),
            wording.time_verdict(found),
            wording.limit_verdict(found),
            wording.year_grid(found),
            wording.year_basis(found),
            *wording.assumptions(found),
        ]
    )
