"""`survey`, `calibrate` and `assess`."""

from pathlib import Path

import click

from coastwise.cli import options
from coastwise.cli.output import show
from coastwise.parameters import TRIPS_A_DAY, TRIPS_A_DAY_RANGE
from coastwise.parsing.output import check_outputs, write_outputs

SURVEY_FILES = {"line": "line.csv", "delays": "waits.csv", "report": "survey.html"}

recordings = options.together(
    click.argument("recordings", metavar="RECORDING...", type=options.FILE, nargs=-1, required=True),
    click.option(
        "--header", metavar="NAMES", default="", help="For CSV with no header row, as in time,lat,lon."
    ),
)
line_and_vehicle = options.together(
    click.argument("line", type=options.FILE), click.argument("vehicle", type=options.FILE)
)


@click.command()
@recordings
@options.path("--line", "LINE", "A line to refine, in place of a new one.")
@options.path("-o --output", "DIR", "The folder to write into.", required=True)
@click.option("--force", is_flag=True, help="Replace files in DIR that differ.")
@options.encoding
@options.as_json
def survey(
    recordings: tuple[Path, ...],
    header: str,
    line: Path | None,
    output: Path,
    force: bool,
    encoding: str | None,
) -> None:
    """Make or refine a line from repeated passes: its track, stops, waits and gradients.

    A RECORDING is a GPX, NMEA or CSV file, a unit's log, or a folder of them.
    """
    from coastwise.formats.delays.writer import waits_csv
    from coastwise.formats.importing.result import save_in
    from coastwise.formats.line.writer import line_csv
    from coastwise.formats.readers import read_line
    from coastwise.pilot import survey as surveying
    from coastwise.pilot import survey_report
    from coastwise.pilot.passes import read_sample, recording_files

    inputs = [line, *recording_files(recordings)]
    given = read_line(line, encoding) if line else None
    found = surveying.survey(read_sample(recordings, encoding, header), given)
    paths = {kind: output / name for kind, name in SURVEY_FILES.items()}
    files = {paths["line"]: line_csv(found.line), paths["report"]: survey_report.page(found)}
    if found.waits:
        files[paths["delays"]] = waits_csv(found.waits, found.line)
    save_in(output, files, inputs, force=force)
    written = {kind: str(path) if path in files else None for kind, path in paths.items()}
    said = f"Wrote {', '.join(map(str, files))}."
    show(written | survey_report.data(found), *survey_report.parts(found), said)


@click.command()
@line_and_vehicle
@recordings
@options.path("-o --output", "FILE", "The vehicle to write.", required=True)
@options.encoding
@options.report
@options.as_json
def calibrate(
    line: Path,
    vehicle: Path,
    recordings: tuple[Path, ...],
    header: str,
    output: Path,
    encoding: str | None,
    report: Path | None,
) -> None:
    """Fit a vehicle's acceleration, power, braking and resistance to recordings, as far as they allow.

    With meter readings it fits efficiency too. Whatever cannot be fitted stays as it was.
    """
    from coastwise.formats.readers import read_line, vehicle_in
    from coastwise.formats.vehicle.writer import changed_vehicle_toml
    from coastwise.parsing.text import read_text
    from coastwise.pilot import calibration, calibration_report
    from coastwise.pilot.matching import on_line
    from coastwise.pilot.passes import read_sample, recording_files

    check_outputs([output, report], [line, vehicle, *recording_files(recordings)])
    track, file = read_line(line, encoding), read_text(vehicle, encoding)
    train, sample = vehicle_in(file), read_sample(recordings, encoding, header)
    found = calibration.calibrate(track, train, on_line(track, sample))
    files = {output: changed_vehicle_toml(file, train, found.after, "fitted to recordings")}
    write_outputs(files | ({report: calibration_report.page(found)} if report else {}))
    figures = {"vehicle": str(output)} | calibration_report.data(found)
    show(figures, *calibration_report.parts(found), f"Wrote {output}.")


@click.command()
@line_and_vehicle
@recordings
@options.number(
    "trips_a_day",
    "N",
    "From end to end, for a year's figures.",
    TRIPS_A_DAY_RANGE,
    default=TRIPS_A_DAY,
    show_default=True,
)
@options.encoding
@options.report
@options.as_json
def assess(
    line: Path,
    vehicle: Path,
    recordings: tuple[Path, ...],
    header: str,
    trips_a_day: float,
    encoding: str | None,
    report: Path | None,
) -> None:
    """Set recorded runs beside the best driving in the same times, and say what advice could save.

    Where the recordings cannot show that, it quotes no figure, and says what to record.
    """
    from coastwise.formats.readers import read_line, read_vehicle
    from coastwise.pilot import assessment, assessment_report
    from coastwise.pilot.passes import read_sample, recording_files

    check_outputs([report], [line, vehicle, *recording_files(recordings)])
    track, train = read_line(line, encoding), read_vehicle(vehicle, encoding)
    found = assessment.assess(track, train, read_sample(recordings, encoding, header))
    write_outputs({report: assessment_report.page(found, trips_a_day)} if report else {})
    show(assessment_report.data(found, trips_a_day), *assessment_report.parts(found, trips_a_day))
