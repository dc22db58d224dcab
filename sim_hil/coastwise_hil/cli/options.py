"""The options that `hil` and `campaign` share: the vehicle's day, the train, and what its unit hears."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import click

from coastwise.cli import options
from coastwise.errors import InputError

if TYPE_CHECKING:
    from coastwise.planning.plan import TripPlan
    from coastwise_hil.trip.blocks import Block
    from coastwise_hil.trip.conditions import Conditions

CLOCK_STEP_AFTER_S = 40  # from a trip's first fix


def _metres(name: str, most: float, meaning: str) -> options.Decorator:
    return click.option(name, type=options.Number(0, most), metavar="M", help=meaning)


day_options = options.together(
    click.option("--block", metavar="NAME", help="Drive this block of the timetable, trip after trip."),
    click.option("--then", multiple=True, metavar="TRIP", help="Or go on to this trip. May be repeated."),
    click.option(
        "--follow-on",
        type=click.IntRange(1, 500),
        metavar="N",
        help="Or to N more at most, each the next to leave. With no timetable, out and back.",
    ),
    click.option(
        "--turnaround",
        type=options.Number(0, 3600),
        metavar="S",
        help="The least time between two trips.  [default: 120]",
    ),
    click.option("--turn-back", metavar="STOP", help="Turn back here once, short of the terminus."),
)
train_options = options.together(
    click.option(
        "--real-train",
        is_flag=True,
        help="A train with an antenna on its roof, which stands at platforms and not on marks.",
    ),
    _metres("--antenna", 5000, "Behind the end that leads outward.  [default: anywhere, from the seed]"),
    click.option("--antenna-told", is_flag=True, help="The unit is set up with the antenna's place."),
    click.option("--single-ended", is_flag=True, help="It turns at a terminus, and does not change ends."),
    _metres("--mark-error", 100, "How far the line's marks may be off the true ones.  [default: 30]"),
    _metres("--stop-scatter", 30, "How far a driver may stop off the true mark.  [default: 3]"),
    click.option(
        "--sensors",
        type=click.Choice(["computer", "gnss", "gnss+odometer", "gnss+computer"]),
        help="Where the unit's position comes from.  [default: computer, or gnss on a real train]",
    ),
    click.option(
        "--rate",
        type=options.Number(1, 10),
        metavar="HZ",
        help="Fixes a second.  [default: 2, or 1 on a real train]",
    ),
    click.option(
        "--lag", type=options.Number(0, 1), metavar="S", help="Of the odometer or computer, behind GNSS."
    ),
    click.option(
        "--clock-step", type=options.Number(-600, 600), metavar="S", help="The clock steps once a trip."
    ),
    click.option("--roof", multiple=True, metavar="STOP", help="There is no GNSS near this stop."),
)
_OF_A_REAL_TRAIN = ("antenna", "antenna_told", "single_ended", "mark_error", "stop_scatter")
NAMES = {"block", "then", "follow_on", "turnaround", "turn_back", "real_train", *_OF_A_REAL_TRAIN}
NAMES |= {"sensors", "rate", "lag", "clock_step", "roof"}


def is_given(value: object) -> bool:
    return value is not None and value is not False and value != ()


def take_block(given: dict[str, Any]) -> Block:
    from coastwise_hil.trip.blocks import Block

    if not any(is_given(given[name]) for name in ("block", "then", "follow_on")):
        _refuse(given, "without --block, --then or --follow-on", "turnaround", "turn_back")
    turnaround = Block.turnaround if given["turnaround"] is None else given["turnaround"]
    return Block(given["block"], given["then"], given["follow_on"] or 0, turnaround, given["turn_back"])


def take_plan_options(given: dict[str, Any]) -> options.PlanOptions:
    wanted = options.PlanOptions.take(given)
    if not given["real_train"]:
        _refuse(given, "without --real-train", *_OF_A_REAL_TRAIN)
        return wanted
    from coastwise_hil.trip.planning import with_track

    return wanted if given["sensors"] == "computer" else with_track(wanted)


def take_conditions(given: dict[str, Any], trips: Sequence[TripPlan], seed: int = 0) -> Conditions:
    """What is the same on each of `trips`."""
    from coastwise_hil.plant.disturbances import ClockStep, Span
    from coastwise_hil.plant.real_train import RealTrain
    from coastwise_hil.plant.sensors import Sensing
    from coastwise_hil.trip.blocks import stop_called
    from coastwise_hil.trip.conditions import Conditions, usual_conditions

    real = None
    if given["real_train"]:
        errors = {name: given[name] for name in ("mark_error", "stop_scatter") if given[name] is not None}
        real = RealTrain(given["antenna"], given["antenna_told"], given["single_ended"], **errors)
        if (real.antenna or 0) > (vehicle := trips[0].vehicle).length:
            raise InputError(f"--antenna: the train of {vehicle.source} is only {vehicle.length:g} m long.")
    usual = usual_conditions(real)
    kind = given["sensors"] or usual.sensing.kind
    if "+" not in kind:
        _refuse(given, f"with --sensors {kind}", "lag", *["roof"] * (kind == "computer"))
    step = ClockStep(Span(after=CLOCK_STEP_AFTER_S, seconds=0), given["clock_step"])
    return Conditions(
        given["rate"] or usual.rate_hz,
        Sensing(kind, seed=seed, rest_noise=usual.sensing.rest_noise, lag=given["lag"] or 0),
        disturbances=(step,) if given["clock_step"] else (),
        real_train=real,
        roofs=tuple(stop_called(trips, stop, "--roof") for stop in given["roof"]),
        turnaround=take_block(given).turnaround,
    )


def _refuse(given: dict[str, Any], reason: str, *names: str) -> None:
    options.not_with(reason, **{name: True for name in names if is_given(given[name])})
