"""`hil` and `demo`, which the bench adds to the `coastwise` command."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from coastwise.cli import options
from coastwise.cli.onboard import baud as baud_option
from coastwise.cli.output import print_json, print_parts
from coastwise.errors import InputError, OperationError
from coastwise.examples import example
from coastwise.parsing.output import check_outputs, make_folder, write_outputs
from coastwise.units import PERCENT
from coastwise_hil.cli import options as bench_options
from coastwise_hil.live.options import LiveOptions, live_options

if TYPE_CHECKING:
    from coastwise.planning.plan import TripPlan
    from coastwise_hil.launch import Setup

DEMO_FILES = ["urban_line.csv", "metro.toml", "urban_timetable.csv", "tram.toml", "railcar.toml"]
DEMO_TITLE = "A constructed urban line"
DEMO_SUPPLEMENT_PERCENT = 10
DEMO_DELAYS = {6: 45.0}

runtime_option = click.option(
    "--runtime",
    type=click.Choice(["cpython", "micropython", "pico"]),
    help="What runs the firmware.  [default: micropython where it is installed]",
)
language_option = click.option("--language", metavar="CODE", help="Of the cab screen.  [default: en]")


@click.command()
@options.plan
@click.option(
    "--scenario",
    "scenarios",
    type=options.FILE,
    multiple=True,
    metavar="FILE.toml|DIR",
    help="Drive and check a scenario, or a folder of them, in place of LINE and VEHICLE.",
)
@click.option(
    "--junit", type=options.FILE, metavar="FILE.xml", help="Write the scenarios' results for a CI server."
)
@click.option("--delay", "delays", multiple=True, metavar="STOP:S", help="Hold the train longer at a stop.")
@click.option(
    "--driver", type=click.Choice(["ideal", "typical", "unadvised", "literal"]), help="[default: ideal]"
)
@click.option(
    "--seed",
    type=click.IntRange(0, 2**32 - 1),
    metavar="N",
    help="Of the driver and all noise.  [default: 0]",
)
@click.option(
    "--mass-percent",
    type=options.Number(50, 150),
    metavar="PERCENT",
    help="The train's true mass, against the plan's.",
)
@bench_options.day_options
@bench_options.train_options
@click.option("--no-trip-sentence", is_flag=True, help="Leave the unit to find the trip from time and place.")
@runtime_option
@click.option("--port", metavar="DEVICE", help="Drive a board, on the line where it takes its fixes.")
@baud_option
@click.option(
    "--service-port", metavar="DEVICE", help="Load the table onto the board here, replacing its own."
)
@click.option("--key", type=options.FILE, metavar="KEY", help="The fleet key, for --service-port.")
@live_options
@click.option(
    "--frames", type=options.FILE, metavar="DIR", help="Save the cab screen as PNG at each change of advice."
)
@click.option("--logs", type=options.FILE, metavar="DIR", help="Save the unit's trip logs, for `review`.")
@language_option
@options.report
@options.as_json
def hil(
    scenarios: Sequence[Path],
    junit: Path | None,
    driver: str | None,
    seed: int | None,
    report: Path | None,
    as_json: bool,
    **given: Any,
) -> None:
    """Drive a simulated train by the firmware's advice."""
    if scenarios:
        _refuse_what_a_scenario_says(given)
        setup = _setup(given)
        from coastwise_hil.cli.scenarios import run_suite
        from coastwise_hil.scenarios.reader import read_suite

        suite = [scenario.overridden(driver, seed) for scenario in read_suite(scenarios, given["encoding"])]
        check_outputs([report, junit], [given["key"], *(path for each in suite for path in each.inputs)])
        run_suite(suite, setup, report, junit, as_json)
        return
    if not given["vehicle"]:
        raise InputError("Give LINE and VEHICLE, or else --scenario with a file or a folder.")
    options.not_with("without --scenario", junit=junit)
    block = bench_options.take_block(given)
    wanted, setup = bench_options.take_plan_options(given), _setup(given)
    check_outputs([report], [*wanted.files, given["key"]])

    from coastwise.report.tables import savings_grid
    from coastwise_hil.bench.day import Working, workings_of
    from coastwise_hil.report import day as day_report
    from coastwise_hil.report.trip import trip_savings
    from coastwise_hil.trip.planning import plan_service, trips_to_drive

    plan = plan_service(wanted, block)
    trips = trips_to_drive(plan, wanted, block)
    conditions = replace(
        bench_options.take_conditions(given, trips, seed or 0),
        weight=(given["mass_percent"] or 100) * PERCENT,
        names_trip=not given["no_trip_sentence"],
    )
    held = _read_delays(given["delays"], trips)
    workings = [
        Working(trip, replace(met, delays=delays))
        for (trip, met), delays in zip(workings_of(trips, conditions), held, strict=True)
    ]
    day = setup.drive_day(workings, wanted.make_table(plan), driver or "ideal")
    if report:
        write_outputs({report: day_report.day_page(day)})
    if as_json:
        print_json(day_report.day_json(day))
    else:
        saved = trip_savings(day.records[0]) if len(trips) == 1 else []
        parts = [day_report.driven_grid(day), *([savings_grid(saved)] if saved else [])]
        print_parts([*parts, day_report.summary(day)])
        if setup.frames:
            print_parts([f"Saved {day.screens_saved} screens in {setup.frames}."])
        if setup.logs:
            print_parts([f"Saved the unit's logs in {setup.logs}, for `coastwise review`."])
    if day.targets_over_limit:
        raise OperationError(f"The unit showed a target above the limit {day.targets_over_limit} times.")


for parameter in hil.params:
    parameter.required = False  # LINE and VEHICLE, for which --scenario can stand


@click.command()
@click.option("-o", "--output", type=options.FILE, metavar="DIR", help="[default: coastwise-demo]")
@runtime_option
@live_options
@language_option
@options.as_json
def demo(output: Path | None, runtime: str | None, language: str | None, as_json: bool, **given: Any) -> None:
    """Plan a constructed line, drive it with a delay, and report."""
    live = LiveOptions.take(given)
    language = _screen_language(language, bool(live))
    folder = _demo_folder(output)
    line, vehicle = map(example, DEMO_FILES[:2])
    made, trip = options.PlanOptions(line, vehicle, supplement=DEMO_SUPPLEMENT_PERCENT).make_plan()

    from coastwise.planning.comparison import savings
    from coastwise.planning.plan import total_energy, total_time
    from coastwise.report.tables import kwh, percent
    from coastwise.table.writer import build_table
    from coastwise_hil.bench.day import Day
    from coastwise_hil.launch import Setup
    from coastwise_hil.plant.real_train import RealTrain
    from coastwise_hil.report import trip as results
    from coastwise_hil.report.day import day_json
    from coastwise_hil.trip.conditions import usual_conditions

    table, conditions = build_table(made), replace(usual_conditions(RealTrain()), delays=DEMO_DELAYS)
    record = Setup(runtime, language, live).drive(trip, table, conditions, title=DEMO_TITLE)
    page = folder.resolve() / "report.html"
    # An example that is already there may have been edited.
    files = {folder / name: example(name).read_bytes() for name in DEMO_FILES if not (folder / name).exists()}
    write_outputs(files | {page: results.trip_page(record, DEMO_TITLE)})
    if as_json:
        print_json({"report": str(page)} | day_json(Day([record])))
        return
    planned = savings(total_energy(trip.runs), {"capped": trip.baselines["capped"]})[0]
    recovered = "".join(
        f", {percent(abs(share), 1)} % {'less' if share >= 0 else 'more'} than catching up at once"
        for saving in results.trip_savings(record)
        if (share := saving.share) is not None
    )
    length_km = sum(segment.length for segment in trip.segments) / 1000
    print_parts(
        [
            f"Line     constructed, not a real one: {len(trip.times)} segments, {length_km:.1f} km",
            f"Plan     {total_time(trip.runs):.0f} s on {kwh(planned.energy)} kWh, "
            f"{percent(planned.share, 1)} % less than capped driving; a table of {len(table):,} bytes",
            f"Bench    a simulated train, wired to the firmware {results.RUNTIMES[record.runtime]}",
            "Train    GNSS at 1 Hz from an antenna on its roof, and platforms that are off the line's marks",
            *(
                f"Delay    held {held:g} s at {made.line.stops[stop].name}"
                for stop, held in sorted(record.conditions.delays.items())
            ),
            *(f"Event    {event}" for event in results.events(record)),
            f"Arrival  {results.lateness(record.late)} on {kwh(record.energy)} kWh{recovered}",
            f"Report   {page} (example inputs are beside it)",
        ]
    )


def _demo_folder(wanted: Path | None) -> Path:
    if wanted is None and not os.access(".", os.W_OK):
        return Path(tempfile.mkdtemp(prefix="coastwise-demo-"))
    folder = wanted or Path("coastwise-demo")
    make_folder(folder, "-o")
    return folder


def _refuse_what_a_scenario_says(given: dict[str, Any]) -> None:
    of_a_trip = {"delays", "mass_percent", "no_trip_sentence", *bench_options.NAMES}
    of_a_trip |= {field.name for field in fields(options.PlanOptions)} - {"encoding"}
    for parameter in hil.params:
        value = given[parameter.name] if parameter.name in of_a_trip else None
        if bench_options.is_given(value):
            written = parameter.opts[0] if isinstance(parameter, click.Option) else f"{value}"
            raise InputError(
                f"{written} has no effect with --scenario, whose file describes the trip. Leave it out"
                + (", or write --scenario before each file." if parameter.name == "line" else ".")
            )


def _setup(given: dict[str, Any]) -> Setup:
    live, frames, port = LiveOptions.take(given), given["frames"], given["port"]
    service_port, key = given["service_port"], given["key"]
    if port:
        options.not_with("with --port", runtime=given["runtime"], frames=frames, language=given["language"])
        options.not_with("with --port", logs=given["logs"], antenna_told=given["antenna_told"] or None)
    else:
        is_usual = click.get_current_context().get_parameter_source("baud") is ParameterSource.DEFAULT
        baud = None if is_usual else given["baud"]
        options.not_with("without --port", baud=baud, service_port=service_port, key=key)
    if bool(service_port) != bool(key):
        raise InputError("Give --service-port and --key together, to load the table onto the board.")
    language = _screen_language(given["language"], bool(live or frames))

    from coastwise.depot.keys import read_key
    from coastwise_hil.launch import Setup

    secret = read_key(key) if key else b""
    if logs := given["logs"]:
        make_folder(logs, "--logs")
    return Setup(given["runtime"], language, live, frames, port, given["baud"], service_port, secret, logs)


def _screen_language(language: str | None, is_seen: bool) -> str | None:
    """None where nobody sees the screen."""
    if not is_seen:
        options.not_with("where the screen is not shown", language=language)
        return None
    from coastwise.screen.languages import check_language

    check_language(language or "en")
    return language or "en"


def _read_delays(delays: Sequence[str], trips: Sequence[TripPlan]) -> list[dict[int, float]]:
    """For each trip, the seconds by stop. A delay befalls every trip that leaves its stop."""
    from coastwise_hil.trip.blocks import stop_called
    from coastwise_hil.trip.conditions import LONGEST_DELAY_S

    held: list[dict[int, float]] = [{} for _ in trips]
    for delay in delays:
        name, _, written = delay.rpartition(":")
        try:
            seconds = float(written)
        except ValueError:
            seconds = -1
        if not name or not 0 <= seconds <= LONGEST_DELAY_S:
            raise InputError(f"--delay {delay}: write a stop and 0 to {LONGEST_DELAY_S} seconds, as in 3:40.")
        wanted = stop_called(trips, name, f"--delay {delay}")
        leaving = [
            (own, stop)
            for own, trip in zip(held, trips, strict=True)
            for stop in trip.trip.stops[:-1]
            if trip.line.stops[stop] == wanted
        ]
        if not leaving:
            raise InputError(f"--delay {delay}: the trip does not leave from {wanted.name}. Choose another.")
        for own, stop in leaving:
            own[stop] = own.get(stop, 0) + seconds
    return held
