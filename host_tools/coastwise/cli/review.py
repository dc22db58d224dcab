"""`review` and `replay`."""

from collections.abc import Sequence
from pathlib import Path

import click

from coastwise.cli import options
from coastwise.cli.output import show
from coastwise.parameters import not_with
from coastwise.parsing.output import check_outputs, make_folder, write_outputs

MOST_PRINTED = 20
PAGE, SHEETS = "review.html", ("trips.csv", "segments.csv", "runs.csv")
TRIAL_PAGE = "trial.html"


@click.command()
@click.argument("logs", type=options.FILE, nargs=-1, required=True)
@options.path("-o --output", "DIR", default="coastwise-review", show_default=True)
@click.option(
    "--on-time",
    "late_after",
    type=options.Number(0, 3600),
    default=60,
    metavar="S",
    show_default=True,
    help="A trip that reaches its last stop later than this is not on time.",
)
@click.option("--compare", is_flag=True, help="Judge a trial: trips with advice against those without.")
@options.path(
    "--meter meters",
    "FILE.csv",
    "Energy meters' readings, for --compare. Repeat it for more files.",
    multiple=True,
)
@options.encoding
@options.as_json
def review(
    logs: tuple[Path, ...],
    output: Path,
    late_after: float,
    compare: bool,
    meters: tuple[Path, ...],
    encoding: str | None,
) -> None:
    """Show how trips went: punctuality, advice followed, and energy.

    LOGS are files or folders from `coastwise depot logs`. A file may have up to 1 MB, where a unit closes
    each at about 16 KB. DIR gets a page, and CSV files by trip, by segment and by run. With
    --compare it gets one page, which identifies no trip, unit or driver.
    """
    if compare:
        _compare(logs, output, late_after, meters, encoding)
        return
    not_with("without --compare", meter=meters, encoding=encoding)

    from coastwise.formats.trip_log.reader import stream_logs
    from coastwise.review import grids, rows
    from coastwise.review.summary import review_logs

    reviewed = review_logs(stream_logs(logs), late_after)
    result = rows.review_json(reviewed)

    from coastwise.review.page import review_page

    sheets = map(rows.as_csv, (result["trips"], result["segments"], rows.run_rows(reviewed)))
    files = {output / PAGE: review_page(reviewed, result)}
    files |= {output / name: sheet for name, sheet in zip(SHEETS, sheets, strict=True)}
    make_folder(output, "-o")
    check_outputs(files, logs)
    write_outputs(files)
    tables = grids.brief_grids(result, MOST_PRINTED)
    show(
        result | {"report": str(output / PAGE)},
        grids.answer(result, late_after),
        f"{grids.scope(result)}\n",
        *(part for title, grid in tables.items() if grid.rows for part in (title, grid)),
        f"Wrote {output / PAGE}, and beside it {', '.join(SHEETS)}.",
    )


def _compare(
    logs: Sequence[Path],
    output: Path,
    late_after: float,
    meters: Sequence[Path],
    encoding: str | None,
) -> None:
    from coastwise.formats.meters import read_meters
    from coastwise.formats.trip_log.reader import stream_logs
    from coastwise.review import trial_page, trial_words
    from coastwise.review.trial import compare_arms
    from coastwise.review.trips import each_trip

    page, readings = output / TRIAL_PAGE, read_meters(meters, encoding) if meters else None
    check_outputs([page] if output.is_dir() else [], [*logs, *meters])
    trial = compare_arms(each_trip(stream_logs(logs)), late_after, readings)
    make_folder(output, "-o")
    write_outputs({page: trial_page.trial_page(trial)})
    grids = [grid for grid in (trial_words.effects_grid(trial), trial_words.arms_grid(trial)) if grid.rows]
    figures = trial_words.trial_json(trial) | {"report": str(page)}
    show(figures, f"{trial_words.answer(trial)}\n", trial_words.scope(trial), *grids, f"Wrote {page}.")


@click.command()
@click.argument("table", type=options.FILE)
@click.argument("recording", type=options.FILE)
@click.option("--trip", metavar="NAME", help="The table's trip, where the unit cannot tell.")
@click.option("--date", "day", metavar="YYYY-MM-DD", help="The UTC date to give the first fix.")
@click.option("--start", metavar="HH:MM:SS", help="The UTC time to give the first fix.")
@options.path("--csv sheet", "FILE.csv", "Also write every answer.")
@options.encoding
@options.report
@options.as_json
def replay(
    table: Path,
    recording: Path,
    trip: str | None,
    day: str | None,
    start: str | None,
    sheet: Path | None,
    encoding: str | None,
    report: Path | None,
) -> None:
    """Show what the firmware would have advised on a recorded trip.

    RECORDING is a unit's log or a folder of them, or an NMEA, GPX or CSV file.
    """
    from coastwise.model.display_units import units_named
    from coastwise.parsing.times import parse_date, parse_time
    from coastwise.review import replay as replaying
    from coastwise.review import replay_rows, rows
    from coastwise.review.nearest_trips import nearest_trips
    from coastwise.table.reader import read_contents, read_table

    check_outputs([sheet, report], [table, recording])
    overrides = replaying.Overrides(
        trip, parse_date(day, "--date") if day else None, parse_time(start, "--start") if start else None
    )
    content = read_table(table)
    units = units_named(read_contents(content, str(table)).speed_unit)
    moments = replaying.replay(content, replaying.open_recording(recording, trip, encoding), overrides)
    result = replay_rows.replay_json(moments, nearest_trips(content, moments))
    files = {sheet: rows.as_csv(map(replay_rows.moment_row, moments))} if sheet else {}
    if report:
        from coastwise.review.replay_page import replay_page

        files[report] = replay_page(recording.resolve().name, table.name, moments, result, units)
    write_outputs(files)
    show(result, replay_rows.changes_grid(result["changes"], units), *replay_rows.summary(result))
