"""`run` and `curves`."""

from pathlib import Path
from typing import Any

import click

import coastwise
from coastwise.cli import options
from coastwise.cli.output import present
from coastwise.parameters import DEFAULT_DWELL_S
from coastwise.parsing.output import check_outputs


@click.command()
@options.route
@options.choice("strategy", "[default: optimal where a time is given, else fastest]")
@options.running_time
@options.supplement
@options.number("dwell_s", "S", "At each stop.  [default: 30]", default=DEFAULT_DWELL_S)
@options.path("--csv steps", "FILE.csv", "Also write every step.")
@options.report
@options.as_json
def run(steps: Path | None, report: Path | None, **given: Any) -> None:
    """Simulate a run, and give its time, energy and indicators.

    The other two strategies stand beside it. With no time given, the run is the fastest, and they have a
    10 % supplement.
    """
    check_outputs([steps, report], options.paths_in(given))

    from coastwise.api.planning import with_files_read
    from coastwise.report import run_data, run_tables

    result = coastwise.run(**with_files_read(**given))
    files = {steps: run_data.steps_csv(result._by_strategy)} if steps else {}
    present(result, report, files, *run_tables.terminal_parts(result._by_strategy, result.strategy))


@click.command()
@options.route
@options.path("-o --output", "FILE.csv", "Write every point, for `allocate`.")
@options.report
@options.as_json
def curves(output: Path | None, report: Path | None, **given: Any) -> None:
    """Compute each segment's energy against running time."""
    check_outputs([output, report], options.paths_in(given))

    from coastwise.api.planning import with_files_read
    from coastwise.formats.curves import format_curves
    from coastwise.report.tables import curves_grid

    result = coastwise.curves(**with_files_read(**given))
    # The byte-order mark makes a spreadsheet read the names as UTF-8.
    files = {output: format_curves(result._curves).encode("utf-8-sig")} if output else {}
    what = "fuel" if result._vehicle._model.diesel else "energy"
    heading = (
        f"{result._line.name} with {result._vehicle.name}: least {what} in kWh at each supplement, simulated."
    )
    hint = "For every point and its slope, add -o FILE.csv."
    present(result, report, files, heading, curves_grid(result._curves), hint)
