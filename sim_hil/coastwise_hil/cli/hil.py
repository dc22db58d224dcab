"""`hil` and `demo`, which the bench adds to the `coastwise` command."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

import coastwise
import coastwise_hil
from coastwise.cli import options
from coastwise.cli.output import present, show
from coastwise.errors import InputError, OperationError
from coastwise.examples import example
from coastwise.parameters import is_given, not_with
from coastwise.parsing.output import check_outputs, make_folder, write_outputs
from coastwise_hil.cli import options as bench_options
from coastwise_hil.cli.options import live_options, take_live
from coastwise_hil.parameters import RANGES, RUNTIMES

if TYPE_CHECKING:
    from coastwise.report.tables import Grid
    from coastwise_hil.bench.day import Day
    from coastwise_hil.launch import Setup

DEMO_FILES = ["urban_line.csv", "metro.toml", "urban_timetable.csv", "tram.toml", "railcar.toml"]
DEMO_TITLE = "A constructed urban line"
DEMO_SUPPLEMENT_PERCENT = 10
DEMO_DELAYS = {6: 45.0}

runtime_option = options.choice(
    "runtime", "What runs the firmware.  [default: micropython where it is installed]", RUNTIMES
)
language_option = click.option("--language", metavar="CODE", help="Of the cab screen.  [default: en]")


@click.command()
@options.plan
@options.trial
@options.path(
    "--scenario scenarios",
    "FILE.toml|DIR",
    "Drive and check a scenario, or a folder of them, in place of LINE and VEHICLE.",
    multiple=True,
)
@options.path("--junit", "FILE.xml", "Write the scenarios' results for a CI server.")
@click.option("--delay", "delay_s", multiple=True, metavar="STOP:S", help="Hold the train longer at a stop.")
@options.choice("driver", "[default: ideal]", ["ideal", "typical", "unadvised", "boards", "literal"])
@options.whole("--seed", RANGES["seed"], "Of the driver and all noise.  [default: 0]")
@bench_options.number("mass_percent", "PERCENT", "The train's true mass, against the plan's.")
@bench_options.day_options
@bench_options.train_options
@click.option("--no-trip-sentence", is_flag=True, help="Leave the unit to find the trip from time and place.")
@runtime_option
@click.option("--port", metavar="DEVICE", help="Drive a board, on the line where it takes its fixes.")
@options.baud("--baud", "Of --port.")
@click.option(
    "--service-port", metavar="DEVICE", help="Load the table onto the board here, replacing its own."
)
@options.path("--key", "KEY", "The fleet key, for --service-port.")
@options.path(
    "--broker", "SETTINGS", "Play a control centre, whose orders go through this MQTT broker and a gateway."
)
@live_options
@options.path("--frames", "DIR", "Save the cab screen as PNG at each change of advice.")
@options.path("--logs", "DIR", "Save the unit's trip logs, for `review`.")
@options.path("--record", "FILE.csv", "Save what a GNSS logger would record.")
@language_option
@options.report
@options.as_json
def hil(scenarios: Sequence[Path], junit: Path | None, report: Path | None, **given: Any) -> None:
    """Drive a simulated train by the firmware's advice."""
    setup_files = given["key"], given["broker"]
    if scenarios:
        setup = _take_setup(given)
        driver, seed, encoding = (given.pop(name) for name in ("driver", "seed", "encoding"))
        _refuse_what_a_scenario_says(given)
        from coastwise_hil.cli.scenarios import run_suite
        from coastwise_hil.scenarios.reader import read_suite

        suite = [scenario.overridden(driver, seed) for scenario in read_suite(scenarios, encoding)]
        check_outputs([report, junit], [*setup_files, *(path for each in suite for path in each.inputs)])
        run_suite(suite, setup, report, junit)
        return
    if not given["vehicle"]:
        raise InputError("Give LINE and VEHICLE, or else --scenario with a file or a folder.")
    not_with("without --scenario", junit=junit)
    setup, given["delay_s"] = _take_setup(given), _seconds_by_stop(given["delay_s"])
    record = given.pop("record")
    check_outputs([report, record], [*setup_files, *options.paths_in(given)])
    arguments = {
        name: value for name, value in bench_options.with_plan_made(given).items() if value is not None
    }
    result = coastwise_hil.simulate(**arguments, _setup=setup)

    from coastwise_hil.trip.recorder import recording_csv

    files = {record: recording_csv(result._day.records, arguments.get("seed", 0))} if record else {}
    present(result, report, files, *_terminal_parts(result._day, setup))
    if result.targets_over_limit:
        raise OperationError(f"The unit showed a target above the limit {result.targets_over_limit} times.")


for parameter in hil.params:
    parameter.required = False  # LINE and VEHICLE, for which --scenario can stand


@click.command()
@options.path("-o --output", "DIR", "[default: coastwise-demo]")
@runtime_option
@live_options
@language_option
@options.as_json
def demo(output: Path | None, runtime: str | None, language: str | None, **given: Any) -> None:
    """Plan a constructed line, drive it with a delay, and report."""
    live = take_live(given)
    language = _screen_language(language, bool(live))
    folder = _demo_folder(output)
    line, vehicle = map(example, DEMO_FILES[:2])
    plan = coastwise.plan(line, vehicle, supplement_percent=DEMO_SUPPLEMENT_PERCENT)

    from coastwise.planning.comparison import savings
    from coastwise.planning.plan import total_energy
    from coastwise.report.tables import kwh, percent
    from coastwise_hil.launch import Setup
    from coastwise_hil.report import trip as results

    setup, fitting = Setup(runtime, language, live, title=DEMO_TITLE), coastwise_hil.Fitting(real_train=True)
    result = coastwise_hil.simulate(plan, delay_s=DEMO_DELAYS, fitting=fitting, _setup=setup)
    [record], table = result._day.records, coastwise.build_table(plan)
    page = folder.resolve() / "report.html"
    # An example that is already there may have been edited.
    files = {folder / name: example(name).read_bytes() for name in DEMO_FILES if not (folder / name).exists()}
    write_outputs(files | {page: results.trip_page(record, DEMO_TITLE)})
    trip = record.plan
    planned = savings(total_energy(trip.runs), {"capped": trip.baselines["capped"]})[0]
    recovered = "".join(
        f", {percent(abs(share), 1)} % {'less' if share >= 0 else 'more'} than catching up at once"
        for saving in results.trip_savings(record)
        if (share := saving.share) is not None
    )
    length_km = sum(segment.length for segment in trip.segments) / 1000
    show(
        {"report": str(page)} | result.to_dict(),
        f"Line     constructed, not a real one: {len(trip.times)} segments, {length_km:.1f} km",
        f"Plan     {plan.running_time_s:.0f} s on {kwh(planned.energy)} kWh, "
        f"{percent(planned.share, 1)} % less than capped driving; a table of {len(table):,} bytes",
        f"Bench    a simulated train, wired to the firmware {results.RUNTIMES[record.runtime]}",
        "Train    GNSS at 1 Hz from an antenna on its roof, and platforms that are off the line's marks",
        *(f"Delay    held {time:g} s at {trip.line.stops[at].name}" for at, time in DEMO_DELAYS.items()),
        *(f"Event    {event}" for event in results.events(record)),
        f"Arrival  {results.lateness(record.late)} on {kwh(record.energy)} kWh{recovered}",
        f"Report   {page} (example inputs are beside it)",
    )


def _demo_folder(wanted: Path | None) -> Path:
    if wanted is None and not os.access(".", os.W_OK):
        return Path(tempfile.mkdtemp(prefix="coastwise-demo-"))
    folder = wanted or Path("coastwise-demo")
    make_folder(folder, "-o")
    return folder


def _terminal_parts(day: Day, setup: Setup) -> list[str | Grid]:
    from coastwise.report.tables import savings_grid
    from coastwise_hil.report.day import driven_grid, summary
    from coastwise_hil.report.trip import trip_savings

    saved = trip_savings(day.records[0]) if len(day.records) == 1 else []
    parts: list[str | Grid] = [driven_grid(day), *([savings_grid(saved)] if saved else []), summary(day)]
    if setup.frames:
        parts.append(f"Saved {day.screens_saved} screens in {setup.frames}.")
    if setup.logs:
        parts.append(f"Saved the unit's logs in {setup.logs}, for `coastwise review`.")
    return parts


def _refuse_what_a_scenario_says(given: dict[str, Any]) -> None:
    for parameter in hil.params:
        if is_given(value := given.get(parameter.name or "")):
            written = parameter.opts[0] if isinstance(parameter, click.Option) else f"{value}"
            raise InputError(
                f"{written} has no effect with --scenario, whose file describes the trip. Leave it out"
                + (", or write --scenario before each file." if parameter.name == "line" else ".")
            )


def _take_setup(given: dict[str, Any]) -> Setup:
    """Remove the options that say where the firmware runs and who watches, and return them as one."""
    live = take_live(given)
    runtime, language, frames, logs = (given.pop(name) for name in ("runtime", "language", "frames", "logs"))
    port, baud, service_port, key = (given.pop(name) for name in ("port", "baud", "service_port", "key"))
    if port:
        not_with(
            "with --port",
            runtime=runtime,
            frames=frames,
            language=language,
            logs=logs,
            antenna_told=given["antenna_told"],
        )
    else:
        is_usual = click.get_current_context().get_parameter_source("baud") is ParameterSource.DEFAULT
        not_with("without --port", baud=not is_usual, service_port=service_port, key=key)
    if bool(service_port) != bool(key):
        raise InputError("Give --service-port and --key together, to load the table onto the board.")
    language = _screen_language(language, bool(live or frames))

    from coastwise.depot.keys import read_key
    from coastwise.formats.gateway_settings import read_settings
    from coastwise_hil.launch import Setup

    secret = read_key(key) if key else b""
    if logs:
        make_folder(logs, "--logs")
    broker = read_settings(settings) if (settings := given.pop("broker")) else None
    return Setup(runtime, language, live, frames, port, baud, service_port, secret, logs, broker=broker)


def _screen_language(language: str | None, is_seen: bool) -> str | None:
    """None where nobody sees the screen."""
    if not is_seen:
        not_with("where the screen is not shown", language=language)
        return None
    from coastwise.screen.languages import check_language

    check_language(language or "en")
    return language or "en"


def _seconds_by_stop(delays: Sequence[str]) -> dict[str, float]:
    held: dict[str, float] = {}
    for delay in delays:
        name, _, written = delay.rpartition(":")
        try:
            seconds = float(written)
        except ValueError:
            seconds = -1
        if not name or not 0 <= seconds <= RANGES["delay_s"][1]:
            raise InputError(
                f"--delay {delay}: write a stop and 0 to {RANGES['delay_s'][1]} seconds, as in 3:40."
            )
        held[name] = held.get(name, 0) + seconds
    return held
