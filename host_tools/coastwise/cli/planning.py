"""`allocate` and `plan`."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from coastwise.cli import options
from coastwise.cli.output import print_json, print_parts
from coastwise.parsing.output import check_outputs, write_outputs
from coastwise.units import KWH, PERCENT

if TYPE_CHECKING:
    from coastwise.planning.comparison import Saving, Split
    from coastwise.planning.plan import Plan, TripPlan


@click.command()
@click.argument("curves_file", metavar="CURVES.csv", type=options.FILE)
@options.running_time
@options.timetable
@options.encoding
@options.report
@options.as_json
def allocate(
    curves_file: Path,
    running_time: float | None,
    timetable: Path | None,
    dwell: float | None,
    tolerance: float | None,
    encoding: str | None,
    report: Path | None,
    as_json: bool,
) -> None:
    """Split running time between segments, from their curves.

    With neither --running-time nor --timetable, the total is that of the rows marked as given.
    """
    from coastwise.formats.curves import read_curves
    from coastwise.parsing.text import read_text
    from coastwise.planning import measured
    from coastwise.planning.comparison import Point, Saving, Split
    from coastwise.report import tables

    check_outputs([report], [curves_file, timetable])
    curves, given = read_curves(read_text(curves_file, encoding))
    if given and timetable is None and running_time is None:
        running_time = sum(given)
    options.only_one(running_time=running_time, timetable=timetable)
    if timetable:
        times, given = measured.split_timetable(read_text(timetable, encoding), curves, dwell, tolerance)
    else:
        options.not_with("without --timetable", dwell=dwell, tolerance=tolerance)
        times = measured.split_running_time(str(curves_file), curves, running_time or 0)
    split = Split(
        curves, list(map(Point.on, curves, times)), list(map(Point.on, curves, given)) if given else None
    )
    energy = sum(point.energy for point in split.optimal)
    saved = []
    if split.given and given:
        saved = [Saving("given times", sum(given), sum(point.energy for point in split.given), energy)]
    if report:
        from coastwise.report.pages import allocation_page

        write_outputs({report: allocation_page(curves_file.stem, split, saved)})
    if as_json:
        print_json(split_json(split, saved))
    else:
        print_parts([tables.split_grid(split), *([tables.savings_grid(saved)] if saved else [])])


@click.command()
@options.plan
@click.option("-o", "--output", type=options.FILE, required=True, metavar="TABLE", help="The table to write.")
@click.option(
    "--improved-timetable",
    "improved",
    type=options.FILE,
    metavar="FILE.csv",
    help="Also write the timetable with its time best shared between timing points.",
)
@options.scheduler
@options.report
@options.as_json
def plan(
    output: Path,
    improved: Path | None,
    scheduler: str | None,
    report: Path | None,
    as_json: bool,
    **given: Any,
) -> None:
    """Plan a service, and write the table that the unit drives by."""
    wanted = options.PlanOptions.take(given)
    check_outputs([output, improved, report], wanted.files)

    from coastwise.cluster import on_cluster
    from coastwise.planning.comparison import Split, savings
    from coastwise.planning.improvement import improved_timetable
    from coastwise.planning.plan import total_energy
    from coastwise.report import service, tables
    from coastwise.report.run_remarks import FUEL_IS_HEAT
    from coastwise.table.geometry import warn_if_no_length
    from coastwise.table.writer import warn_if_too_large

    with on_cluster(scheduler):
        made, shown = wanted.make_plan()
        files = {output: wanted.make_table(made)}
    warn_if_too_large(files[output])
    if any(route.geometry for route in made.line.routes):
        warn_if_no_length(made.vehicle, str(wanted.vehicle))
    split, saved = Split.of(shown), savings(total_energy(shown.runs), shown.baselines)
    result = _plan_json(made, shown, split_json(split, saved))
    parts: list[str | tables.Grid] = [
        f"{made.line.name} with {made.vehicle.name}, simulated. "
        f"Trip {shown.trip.name}, {service.trip_times(shown)}.",
        tables.split_grid(split),
        tables.savings_grid(saved),
    ]
    if made.vehicle.diesel:
        parts.append(FUEL_IS_HEAT)
    if made.costs:
        parts += [service.RESTRICTION_COSTS, service.costs_grid(made.costs)]
    parts.append(f"Wrote {output}: {len(files[output]):,} bytes, with {service.contents(made)}.")
    if improved:
        improvement = improved_timetable(made)
        files[improved], gain = improvement.csv, improvement.present_energy - improvement.energy
        result["improved_timetable"] = {"path": str(improved), "saving_kwh": gain / KWH}
        parts.append(
            f"Wrote {improved}. Over one run of each trip, it saves {tables.kwh(gain)} kWh more "
            f"than this plan's {tables.kwh(improvement.present_energy)}."
        )
    if report:
        from coastwise.report.pages import plan_page

        files[report] = plan_page(made, shown)
    write_outputs(files)
    if as_json:
        print_json(result | {"table": str(output), "table_bytes": len(files[output])})
    else:
        print_parts(parts)


def _plan_json(made: Plan, shown: TripPlan, split: dict[str, Any]) -> dict[str, Any]:
    from coastwise.optimiser.indicators import litres

    for segment, arrival, time in zip(split["segments"], shown.arrivals[1:], shown.times, strict=True):
        segment |= {"departure_s": arrival - time, "arrival_s": arrival}
    restrictions = [
        {
            "name": cost.restriction.name,
            "runs": cost.runs,
            "precautionary_runs": cost.precautionary_runs,
            "segments": cost.segments,
            "time_s": cost.time,
            "energy_kwh": cost.energy / KWH,
            "worst_late_s": cost.lateness,
        }
        for cost in made.costs
    ]
    split |= litres(made.vehicle, split["energy_kwh"] * KWH)
    return split | {
        "trips": made.trip_names,
        "valid_from": str(made.validity.first) if made.validity else None,
        "valid_until": str(made.validity.last) if made.validity else None,
        "restrictions": restrictions,
        "notes": list(made.line.notes),
    }


def split_json(split: Split, saved: Sequence[Saving]) -> dict[str, Any]:
    segments = [
        {
            "name": curve.name,
            "time_s": point.time,
            "energy_kwh": point.energy / KWH,
            "worth_kwh_per_s": curve.worth_at(point.time) / KWH,
        }
        for curve, point in zip(split.curves, split.optimal, strict=True)
    ]
    for segment, point in zip(segments, split.given or [], strict=False):
        segment |= {"given_time_s": point.time, "given_energy_kwh": point.energy / KWH}
    return {
        "running_time_s": sum(point.time for point in split.optimal),
        "energy_kwh": sum(point.energy for point in split.optimal) / KWH,
        "segments": segments,
        "baselines": savings_json(saved),
    }


def savings_json(saved: Sequence[Saving]) -> dict[str, Any]:
    return {
        saving.baseline.replace(" ", "_"): {
            "running_time_s": saving.baseline_time,
            "energy_kwh": saving.baseline_energy / KWH,
            "saving_percent": None if saving.share is None else saving.share / PERCENT,
        }
        for saving in saved
    }
