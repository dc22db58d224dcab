"""`campaign`, which the bench adds to the `coastwise` command."""

from pathlib import Path
from typing import Any

import click

import coastwise_hil
from coastwise.cli import options
from coastwise.cli.output import present
from coastwise.errors import OperationError
from coastwise.parameters import not_with
from coastwise.parsing.output import check_outputs
from coastwise_hil.cli import options as bench_options
from coastwise_hil.cli.options import number
from coastwise_hil.parameters import PRICE_A_KWH, PRICE_A_LITRE, RANGES, TRIPS_A_DAY


@click.command()
@options.plan
@options.whole("--trips", RANGES["trips"], "To draw.", default=100)
@click.option("--seed", type=int, default=1, show_default=True, metavar="N", help="Fixes every draw.")
@options.choice("driver", "Who is advised.", ["typical", "ideal"], default="typical")
@number("overrun_percent", "PERCENT", "Of dwells, that overrun, without --delays.  [default: 20]")
@number("overrun_mean_s", "S", "Of such an overrun, which is exponential.  [default: 15]")
@number(
    "mass_spread_percent",
    "PERCENT",
    "How far the true mass varies, either way.",
    default=10,
    show_default=True,
)
@number("trips_a_day", "N", f"For a year's figures.  [default: the timetable's, or {TRIPS_A_DAY}]")
@number("price", "MONEY", f"Of a kWh, or of a litre of diesel.  [default: {PRICE_A_KWH}, or {PRICE_A_LITRE}]")
@bench_options.day_options
@bench_options.train_options
@options.whole("--jobs", (1, None), "Processes.  [default: one for each core]")
@options.scheduler
@options.path("--csv", "FILE.csv", "Also write a row for each trip.")
@options.report
@options.as_json
def campaign(scheduler: str | None, csv: Path | None, report: Path | None, **given: Any) -> None:
    """Measure the saving over many trips with human drivers.

    Each trip has random delays and mass. It is driven by the firmware's advice, by a driver who never coasts,
    and by one who coasts at boards. With a timetable, trips are drawn from the whole service, or from what
    --trip and --date leave of it. If interrupted, the same command resumes.
    """
    if scheduler is not None:
        not_with("with --scheduler", jobs=given["jobs"])
    check_outputs([csv, report], options.paths_in(given))

    from coastwise.cluster import on_cluster
    from coastwise_hil.campaign import data, wording
    from coastwise_hil.campaign.journal import Journal

    with on_cluster(scheduler):
        result = coastwise_hil.simulate_campaign(**bench_options.with_plan_made(given), _resume=True)
    found = result._findings
    present(result, report, {csv: data.pairs_csv(found)} if csv else {}, *wording.terminal_parts(found))
    Journal(found.campaign.key()).discard()
    if found.targets_over_limit:
        first = next(pair.number for pair in found.pairs if pair.targets_over_limit)
        raise OperationError(
            f"The unit showed a target above the limit {found.targets_over_limit} times, "
            f"first on trip {first}."
        )
