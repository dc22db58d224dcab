"""`allocate` and `plan`."""

from pathlib import Path
from typing import Any

import click

import coastwise
from coastwise.cli import options
from coastwise.cli.output import present
from coastwise.parsing.output import check_outputs
from coastwise.units import KWH


@click.command()
@click.argument("curves", metavar="CURVES.csv", type=options.FILE)
@options.running_time
@options.timetable
@options.encoding
@options.report
@options.as_json
def allocate(report: Path | None, **given: Any) -> None:
    """Split running time between segments, from their curves.

    With neither --running-time nor --timetable, the total is that of the rows marked as given.
    """
    check_outputs([report], options.paths_in(given))

    from coastwise.report.tables import savings_grid, split_grid

    result = coastwise.allocate(**given)
    saved = [savings_grid(result._savings)] if result._savings else []
    present(result, report, {}, split_grid(result._split), *saved)


@click.command()
@options.plan
@options.trial
@options.path("-o --output", "TABLE", "The table to write.", required=True)
@options.path(
    "--improved-timetable improved",
    "FILE.csv",
    "Also write the timetable with its time best shared between timing points.",
)
@options.path(
    "--boards",
    "FILE.csv",
    "Also write each segment's coasting point and speed, and beside it a route card for drivers.",
)
@options.scheduler
@options.report
@options.as_json
def plan(
    output: Path,
    improved: Path | None,
    boards: Path | None,
    loads_percent: list[int] | None,
    scheduler: str | None,
    report: Path | None,
    **given: Any,
) -> None:
    """Plan a service, and write the table that the unit drives by."""
    card = boards and boards.parent / f"{boards.stem}-card.html"
    check_outputs([output, improved, boards, card, report], options.paths_in(given))

    from coastwise.api.planning import with_files_read
    from coastwise.cluster import on_cluster
    from coastwise.model.display_units import units_of
    from coastwise.planning.comparison import Split, savings
    from coastwise.planning.improvement import improved_timetable
    from coastwise.planning.plan import total_energy
    from coastwise.planning.trade_off import trade_off
    from coastwise.report import punctuality, route_card, service, tables
    from coastwise.report.run_remarks import FUEL_IS_HEAT
    from coastwise.report.timekeeping import timekeeping
    from coastwise.table.geometry import warn_if_no_length
    from coastwise.table.writer import warn_if_too_large

    with on_cluster(scheduler):
        result = coastwise.plan(**with_files_read(**given))
        files = {output: coastwise.build_table(result, loads_percent=loads_percent)}
    made, shown = result._service, result._shown
    warn_if_too_large(files[output])
    if any(route.geometry for route in made.line.routes):
        warn_if_no_length(made.vehicle, made.vehicle.source)
    split, saved = Split.of(shown), savings(total_energy(shown.runs), shown.baselines)
    written = {"table": str(output), "table_bytes": len(files[output])}
    parts: list[str | tables.Grid] = [
        f"{made.line.name} with {made.vehicle.name}, simulated. "
        f"Trip {shown.trip.name}, {service.trip_times(shown)}.",
        *timekeeping(made, shown),
        tables.split_grid(split),
        tables.savings_grid(saved),
    ]
    if made.vehicle.diesel:
        parts.append(FUEL_IS_HEAT)
    if made.costs:
        parts += [service.RESTRICTION_COSTS, service.costs_grid(made.costs, units_of(made.line))]
    parts.append(f"Wrote {output}: {len(files[output]):,} bytes, with {service.contents(made)}.")
    if improved:
        improvement = improved_timetable(made)
        files[improved], gain = improvement.csv, improvement.present_energy - improvement.energy
        said = (
            f"Over one run of each trip, it saves {tables.kwh(gain)} kWh more "
            f"than this plan's {tables.kwh(improvement.present_energy)}."
        )
        if not float(tables.kwh(gain)):
            said = "This plan already drives to its times, so it saves no more."
        figures: dict[str, Any] = {"saving_kwh": gain / KWH}
        if trade := trade_off(made):
            (recovery, outlook), said = trade.when_improved, punctuality.improvement(trade)
            figures = {
                "saving_kwh": (trade.advised.energy - outlook.energy) * len(made.trip_names) / KWH,
                "predicted": punctuality.outlook_json(outlook, recovery.lateness_cost),
            }
        written["improved_timetable"] = {"path": str(improved), **figures}
        parts.append(f"Wrote {improved}. {said}")
    if boards and card:
        placed = coastwise.place_boards(result)
        files |= {boards: route_card.boards_csv(placed._boards), card: placed.to_html().encode()}
        written["boards"] = {"path": str(boards), "card": str(card), **placed.to_dict()}
        parts.append(
            f"Wrote {boards}, with where to coast on each segment, and the drivers' route card {card}."
        )
    present(result, report, files, *parts, **written)
