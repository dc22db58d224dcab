"""The options that the bench's commands share."""

from __future__ import annotations

import signal
from typing import TYPE_CHECKING, Any

import click

import coastwise
import coastwise_hil
from coastwise.cli import options
from coastwise.parameters import not_with
from coastwise.web.address import Address, listen_option
from coastwise_hil.parameters import FASTEST_PACE, RANGES, SENSORS, USUAL_PACE

if TYPE_CHECKING:
    from coastwise_hil.live.options import LiveOptions


def number(parameter: str, metavar: str, meaning: str, **settings: Any) -> options.Decorator:
    return options.number(parameter, metavar, meaning, RANGES[parameter], **settings)


day_options = options.together(
    click.option(
        "--block", "name", metavar="NAME", help="Drive this block of the timetable, trip after trip."
    ),
    click.option("--then", multiple=True, metavar="TRIP", help="Or go on to this trip. May be repeated."),
    options.whole(
        "--follow-on",
        (1, RANGES["follow_on"][1]),
        "Or to N more at most, each the next to leave. With no timetable, out and back.",
    ),
    number("turnaround_s", "S", "The least time between two trips.  [default: 120]"),
    click.option("--turn-back", metavar="STOP", help="Turn back here once, short of the terminus."),
)
train_options = options.together(
    click.option(
        "--real-train",
        is_flag=True,
        help="A train with an antenna on its roof, which stands at platforms and not on marks.",
    ),
    number("antenna_m", "M", "Behind the end that leads outward.  [default: anywhere, from the seed]"),
    click.option("--antenna-told", is_flag=True, help="The unit is set up with the antenna's place."),
    click.option("--single-ended", is_flag=True, help="It turns at a terminus, and does not change ends."),
    number("mark_error_m", "M", "How far the line's marks may be off the true ones.  [default: 30]"),
    number("stop_scatter_m", "M", "How far a driver may stop off the true mark.  [default: 3]"),
    options.choice(
        "sensors",
        "Where the unit's position comes from.  [default: computer, or gnss on a real train]",
        SENSORS,
    ),
    number("rate_hz", "HZ", "Fixes a second.  [default: 2, or 1 on a real train]"),
    number("lag_s", "S", "Of the odometer or computer, behind GNSS."),
    number("clock_step_s", "S", "The clock steps once a trip."),
    click.option("--roof", "roofs", multiple=True, metavar="STOP", help="There is no GNSS near this stop."),
)
live_options = options.together(
    click.option("--live", is_flag=True, help="Watch the trip in a browser, and disturb it."),
    options.whole(
        "--pace", (1, FASTEST_PACE), f"Simulated seconds to a real one, with --live.  [default: {USUAL_PACE}]"
    ),
    listen_option,
)


def with_plan_made(given: dict[str, Any]) -> dict[str, Any]:
    """Return the arguments of `simulate` or `simulate_campaign`, from a command's options."""
    from coastwise.api.planning import with_files_read
    from coastwise_hil.trip.planning import with_track

    day = {name: value for name, value in options.take(given, day_options).items() if value not in (None, ())}
    if not day.keys() & {"name", "then", "follow_on"}:
        not_with("without --block, --then or --follow-on", **day)
    block, fitting = coastwise_hil.Block(**day), coastwise_hil.Fitting(**options.take(given, train_options))
    trial = options.take(given, options.trial) if "trial" in given else {}
    arguments = with_files_read(**options.take(given, options.plan), **trial)
    loads = arguments.pop("loads_percent")
    plan = coastwise.plan(**with_track(arguments) if fitting._needs_track else arguments)
    return given | {"plan": plan, "block": block, "fitting": fitting, "loads_percent": loads}


def take_live(given: dict[str, Any]) -> LiveOptions | None:
    from coastwise_hil.live.options import LiveOptions

    live, pace, listen = (given.pop(name) for name in ("live", "pace", "listen"))
    if not live:
        not_with("without --live", pace=pace, listen=listen)
    return LiveOptions(Address.parse(listen), pace or USUAL_PACE, _outlast_one_interrupt) if live else None


def _outlast_one_interrupt() -> None:
    """Keep a finished trip's results from a viewer who sees the last banner, and presses Ctrl-C."""

    def warn(*_: object) -> None:
        signal.signal(signal.SIGINT, usual)
        click.echo("The trip has ended, and its results are coming. Ctrl-C again abandons them.", err=True)

    usual = signal.signal(signal.SIGINT, warn)
    click.get_current_context().call_on_close(lambda: signal.signal(signal.SIGINT, usual))
