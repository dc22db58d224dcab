"""Arguments and options that several commands share."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import click

from coastwise.errors import InputError
from coastwise.units import DAY, PERCENT

if TYPE_CHECKING:
    from coastwise.model.line import Line
    from coastwise.model.vehicle import Vehicle
    from coastwise.planning.plan import Allowance, Plan, TripPlan

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]
FILE = click.Path(path_type=Path)
DEFAULT_DEPARTURE = "08:00:00"


class Number(click.FloatRange):
    """A range that refuses "nan" too."""

    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = super().convert(value, param, ctx)
        if math.isnan(number):
            self.fail(f"{value!r} is not a number.", param, ctx)
        return number

    def _describe_range(self) -> str:
        return f"{self.min:g} to {self.max:g}"


def option_name(parameter: str) -> str:
    """Return the option that stands for a parameter of the library. An option leaves the unit out."""
    return "--" + re.sub(r"_(s|m|hz|percent)?$", "", parameter).replace("_", "-")


def together(*decorators: Decorator) -> Decorator:
    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON object instead of tables.")
report = click.option("--report", type=FILE, metavar="FILE.html", help="Also write a report.")
encoding = click.option("--encoding", metavar="NAME", help="The code page of inputs that are not Unicode.")
scheduler = click.option(
    "--scheduler", metavar="ADDRESS", help="Work on a Dask cluster, as in tcp://HOST:8786."
)
running_time = click.option("--running-time", type=Number(0, DAY), metavar="S", help="Seconds, less dwells.")
supplement = click.option(
    "--supplement", type=Number(0, 1000), metavar="PERCENT", help="Over the minimum running time."
)
timetable = together(
    click.option("--timetable", type=FILE, metavar="FILE", help="A timetable, as CSV or xlsx."),
    click.option(
        "--dwell",
        type=Number(0, 3600),
        metavar="S",
        help="Shortest dwell: 30, or 15 where a timetable has none.",
    ),
    click.option(
        "--tolerance",
        type=Number(0, 3600),
        metavar="S",
        help="How late a train may be at a stop that is no timing point.",
    ),
)
route = together(
    click.argument("line", type=FILE),
    click.argument("vehicle", type=FILE),
    click.option("--from", "origin", metavar="STOP", help="The first stop, by name or by index from 0."),
    click.option("--to", "destination", metavar="STOP", help="The last stop."),
    click.option("--supply", type=FILE, metavar="FILE", help="The line's DC supply, as TOML."),
    click.option(
        "--rail",
        type=click.Choice(["dry", "average", "wet"], case_sensitive=False),
        help="Sets adhesion.  [default: average]",
    ),
    click.option("--winter", is_flag=True, help="Take a battery's winter capacity."),
    encoding,
)
plan = together(
    route,
    running_time,
    supplement,
    timetable,
    click.option("--geometry", type=FILE, metavar="FILE", help="The track as GeoJSON or GPX, for GNSS."),
    click.option("--restrictions", type=FILE, metavar="FILE", help="Temporary speed restrictions."),
    click.option("--valid-from", metavar="DATE", help="The table's first service day."),
    click.option("--valid-until", metavar="DATE", help="Its last."),
    click.option(
        "--recovery",
        type=click.Choice(["least-energy", "soonest"]),
        help="After a delay: by the next timing point at least energy (the default), or as soon as possible.",
    ),
    click.option(
        "--loads",
        metavar="PERCENT,…",
        help="Loads to hold besides the vehicle's own.  [default: three in all, with a timetable]",
    ),
    click.option(
        "--depart", metavar="HH:MM:SS", help=f"UTC, without a timetable.  [default: {DEFAULT_DEPARTURE}]"
    ),
    click.option(
        "--trip", metavar="NAME", help="The timetable's trip to show or drive.  [default: the first]"
    ),
    click.option(
        "--date", metavar="DATE", help="The service day to show or drive it on.  [default: its first]"
    ),
)


def only_one(**given: object) -> None:
    if sum(value is not None for value in given.values()) != 1:
        names = [f"--{name.replace('_', '-')}" for name in given]
        raise InputError(f"Give exactly one of {', '.join(names[:-1])} and {names[-1]}.")


def not_with(reason: str, **given: object) -> None:
    for name, value in given.items():
        if value is not None:
            raise InputError(f"--{name.replace('_', '-')} has no effect {reason}. Leave it out.")


def allowance(running_time: float | None, supplement: float | None) -> Allowance:
    from coastwise.planning.plan import Allowance

    return Allowance(running_time, (supplement or 0) * PERCENT)


@dataclass(frozen=True)
class RouteOptions:
    line: Path
    vehicle: Path
    origin: str | None = None
    destination: str | None = None
    encoding: str | None = None
    supply: Path | None = None
    rail: str | None = None
    winter: bool = False

    @classmethod
    def take(cls, given: dict[str, Any]) -> Self:
        return cls(**{field.name: given[field.name] for field in fields(cls)})

    @property
    def files(self) -> list[Path | None]:
        return [self.line, self.vehicle, self.supply]

    def read(self, geometry: Path | None = None) -> tuple[Line, Vehicle]:
        from coastwise.formats.readers import read_line, read_vehicle
        from coastwise.formats.supply import read_supply

        line = read_line(self.line, self.encoding, geometry)
        vehicle = read_vehicle(self.vehicle, self.encoding)
        supply = read_supply(self.supply, self.encoding) if self.supply else None
        return line, vehicle.under(supply, self.rail, self.winter)

    def route_of(self, line: Line) -> Line:
        """The main line, unless --from or --to names a stop of a branch."""
        names = [name for name in (self.origin, self.destination) if name]
        return max(line.routes, key=lambda route: sum(bool(route.stops_named(name)) for name in names))

    def stops(self, line: Line) -> range:
        first = 0 if self.origin is None else line.stop_index(self.origin, "--from")
        last = len(line.stops) - 1 if self.destination is None else line.stop_index(self.destination, "--to")
        if first == last:
            raise InputError(
                f"The run would start and end at {line.stops[first].name}. Change --from or --to."
            )
        return range(first, last + 1) if first < last else range(first, last - 1, -1)


@dataclass(frozen=True)
class PlanOptions(RouteOptions):
    running_time: float | None = None
    supplement: float | None = None
    timetable: Path | None = None
    dwell: float | None = None
    tolerance: float | None = None
    depart: str | None = None
    trip: str | None = None
    date: str | None = None
    loads: str | None = None
    geometry: Path | None = None
    restrictions: Path | None = None
    valid_from: str | None = None
    valid_until: str | None = None
    recovery: str | None = None

    @property
    def files(self) -> list[Path | None]:
        return [*super().files, self.timetable, self.geometry, self.restrictions]

    def make_plan(self) -> tuple[Plan, TripPlan]:
        """The plan, and the trip of it that the user asked for."""
        from coastwise.cli.making import make_plan

        return make_plan(self)

    def make_table(self, plan: Plan) -> bytes:
        from coastwise.cli.making import make_table

        return make_table(self, plan)
