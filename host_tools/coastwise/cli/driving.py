"""`run` and `curves`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from coastwise.cli import options
from coastwise.cli.output import print_json, print_parts
from coastwise.parsing.output import check_outputs, write_outputs
from coastwise.units import KWH, PERCENT

COMPARED_AT_PERCENT = 10


@click.command()
@options.route
@click.option(
    "--strategy",
    type=click.Choice(["fastest", "capped", "optimal"], case_sensitive=False),
    help="[default: optimal where a time is given, else fastest]",
)
@options.running_time
@options.supplement
@click.option(
    "--dwell", type=options.Number(0, 3600), default=30, metavar="S", help="At each stop.  [default: 30]"
)
@click.option("--csv", "steps", type=options.FILE, metavar="FILE.csv", help="Also write every step.")
@options.report
@options.as_json
def run(
    strategy: str | None,
    running_time: float | None,
    supplement: float | None,
    dwell: float,
    steps: Path | None,
    report: Path | None,
    as_json: bool,
    **given: Any,
) -> None:
    """Simulate a run, and give its time, energy and indicators.

    The other two strategies stand beside it. With no time given, the run is the fastest, and they have a
    10 % supplement.
    """
    route = options.RouteOptions.take(given)
    strategy = strategy or ("fastest" if running_time is None and supplement is None else "optimal")
    if strategy == "fastest" and running_time is None and supplement is None:
        supplement = COMPARED_AT_PERCENT
    options.only_one(running_time=running_time, supplement=supplement)
    check_outputs([steps, report], route.files)
    line, vehicle = route.read()
    line = route.route_of(line)

    from coastwise.optimiser.segment import lay_out
    from coastwise.planning.side_by_side import drive_by_each_strategy
    from coastwise.report import run_data, run_tables

    segments = lay_out(line, vehicle, route.stops(line), dwell)
    duties = drive_by_each_strategy(segments, options.allowance(running_time, supplement), dwell)
    duties[strategy].refuse_flat_battery()
    files = {steps: run_data.steps_csv(duties)} if steps else {}
    if report:
        from coastwise.report.run_page import run_page

        files[report] = run_page(duties, strategy)
    write_outputs(files)
    if as_json:
        print_json(run_data.run_json(duties, strategy))
    else:
        print_parts(run_tables.terminal_parts(duties, strategy))


@click.command()
@options.route
@click.option(
    "-o", "--output", type=options.FILE, metavar="FILE.csv", help="Write every point, for `allocate`."
)
@options.report
@options.as_json
def curves(output: Path | None, report: Path | None, as_json: bool, **given: Any) -> None:
    """Compute each segment's energy against running time."""
    route = options.RouteOptions.take(given)
    check_outputs([output, report], route.files)
    line, vehicle = route.read()
    line = route.route_of(line)

    from coastwise.formats.curves import format_curves
    from coastwise.optimiser.segment import lay_out
    from coastwise.planning.ladder import compute_ladders
    from coastwise.report import tables

    found = [ladder.curve() for ladder in compute_ladders(lay_out(line, vehicle, route.stops(line)))]
    # The byte-order mark makes a spreadsheet read the names as UTF-8.
    files = {output: format_curves(found).encode("utf-8-sig")} if output else {}
    if report:
        from coastwise.report.pages import curves_page

        files[report] = curves_page(line, vehicle, found)
    write_outputs(files)
    if not as_json:
        what = "fuel" if vehicle.diesel else "energy"
        heading = f"{line.name} with {vehicle.name}: least {what} in kWh at each supplement, simulated."
        print_parts([heading, tables.curves_grid(found), "For every point and its slope, add -o FILE.csv."])
        return
    segments = []
    for curve in found:
        assert curve.slopes is not None and curve.powered_shares is not None
        segments.append(
            {
                "name": curve.name,
                "time_s": curve.times.tolist(),
                "energy_kwh": (curve.energies / KWH).tolist(),
                "slope_kwh_per_s": (curve.slopes / KWH).tolist(),
                "powered_percent": (curve.powered_shares / PERCENT).tolist(),
            }
        )
    print_json({"segments": segments, "notes": list(line.notes)})
