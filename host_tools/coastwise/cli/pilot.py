"""`survey`, `calibrate` and `assess`."""

from pathlib import Path

import click

from coastwise.cli import options
from coastwise.cli.output import print_json, print_parts
from coastwise.parameters import TRIPS_A_DAY, TRIPS_A_DAY_RANGE
from coastwise.parsing.output import check_outputs, write_outputs

SURVEY_PAGE, DELAYS = "survey.html", "delays.csv"

recordings = click.argument("recordings", metavar="RECORDING...", type=options.FILE, nargs=-1, required=True)
line_and_vehicle = options.together(
    click.argument("line", type=options.FILE), click.argument("vehicle", type=options.FILE)
)


@click.command()
@recordings
@click.option("--line", type=options.FILE, metavar="LINE", help="A line to refine, in place of a new one.")
@click.option(
    "-o", "--output", type=options.FILE, metavar="DIR", required=True, help="The folder to write into."
)
@click.option("--force", is_flag=True, help="Replace a line in DIR that differs.")
@options.encoding
@options.as_json
def survey(
    recordings: tuple[Path, ...],
    line: Path | None,
    output: Path,
    force: bool,
    encoding: str | None,
    as_json: bool,
) -> None:
    """Make or refine a line from repeated passes: its track, stops, waits and gradients.

    A RECORDING is a GPX, NMEA or CSV file, a unit's log, or a folder of them.
    """
    from coastwise.formats.importing.result import Imported
    from coastwise.formats.readers import read_line
    from coastwise.pilot import survey as surveying
    from coastwise.pilot import survey_report
    from coastwise.pilot.passes import read_sample, recording_files

    inputs = [line, *recording_files(recordings)]
    given = read_line(line, encoding) if line else None
    found = surveying.survey(read_sample(recordings, encoding), given)
    files = {output / SURVEY_PAGE: survey_report.page(found)}
    paths = Imported(found.line, [], []).save(output, inputs, force=force)
    check_outputs(files, inputs)
    write_outputs(files)
    if as_json:
        print_json(
            {"line": str(paths["line"]), "report": str(output / SURVEY_PAGE)} | survey_report.data(found)
        )
    else:
        written = ", ".join(map(str, [paths["line"], *files]))
        print_parts([*survey_report.parts(found), f"Wrote {written}."])


@click.command()
@line_and_vehicle
@recordings
@click.option(
    "-o", "--output", type=options.FILE, metavar="FILE", required=True, help="The vehicle to write."
)
@options.encoding
@options.report
@options.as_json
def calibrate(
    line: Path,
    vehicle: Path,
    recordings: tuple[Path, ...],
    output: Path,
    encoding: str | None,
    report: Path | None,
    as_json: bool,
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
    train, sample = vehicle_in(file), read_sample(recordings, encoding)
    found = calibration.calibrate(track, train, on_line(track, sample))
    files = {output: changed_vehicle_toml(file, train, found.after, "fitted to recordings")}
    write_outputs(files | ({report: calibration_report.page(found, sample)} if report else {}))
    if as_json:
        print_json({"vehicle": str(output)} | calibration_report.data(found, sample))
    else:
        print_parts([*calibration_report.parts(found, sample), f"Wrote {output}."])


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
    trips_a_day: float,
    encoding: str | None,
    report: Path | None,
    as_json: bool,
) -> None:
    """Set recorded runs beside the best driving in the same times, and say what advice could save.

    Where the recordings cannot show that, it quotes no figure, and says what to record.
    """
    from coastwise.formats.readers import read_line, read_vehicle
    from coastwise.pilot import assessment, assessment_report
    from coastwise.pilot.passes import read_sample, recording_files

    check_outputs([report], [line, vehicle, *recording_files(recordings)])
    track, train = read_line(line, encoding), read_vehicle(vehicle, encoding)
    found = assessment.assess(track, train, read_sample(recordings, encoding))
    write_outputs({report: assessment_report.page(found, trips_a_day)} if report else {})
    if as_json:
        print_json(assessment_report.data(found, trips_a_day))
    else:
        print_parts(assessment_report.parts(found, trips_a_day))
