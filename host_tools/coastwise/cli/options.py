"""Arguments and options that several commands share."""

import math
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

from coastwise.errors import wrong
from coastwise.parameters import CHOICES, DEFAULT_DEPARTURE, DEFAULT_ON_TIME_S, RANGES

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]
_IRREGULAR_OPTIONS = {"mass_percent": "mass-percent", "overrun_percent": "overrun-percent", "roofs": "roof"}
FILE = click.Path(path_type=Path)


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
    """Return the option that stands for a parameter of the library. Most leave its unit out."""
    name = _IRREGULAR_OPTIONS.get(parameter) or re.sub(r"_(s|m|hz|kwh|percent)?$", "", parameter)
    return "--" + name.replace("_", "-")


def number(
    parameter: str, metavar: str, meaning: str, bounds: tuple[float, float] | None = None, **settings: Any
) -> Decorator:
    """Declare the option for one of the library's numbers."""
    kind = Number(*(bounds or RANGES[parameter]))
    return click.option(
        option_name(parameter), parameter, type=kind, metavar=metavar, help=meaning, **settings
    )


def choice(parameter: str, meaning: str | None, choices: Sequence[str] = (), **settings: Any) -> Decorator:
    """Declare an option that takes one of `choices`, or else of the library's for that parameter."""
    kind = click.Choice(choices or CHOICES[parameter], case_sensitive=False)
    return click.option(option_name(parameter), type=kind, help=meaning, show_default=True, **settings)


def path(names: str, metavar: str, meaning: str | None = None, **settings: Any) -> Decorator:
    """Declare an option for a file or a folder. `names` are click's, with spaces between."""
    return click.option(*names.split(), type=FILE, metavar=metavar, help=meaning, **settings)


def whole(name: str, bounds: tuple[float, float | None], meaning: str, **settings: Any) -> Decorator:
    """Declare an option for a whole number."""
    kind = click.IntRange(*bounds)  # type: ignore[arg-type]
    return click.option(name, type=kind, metavar="N", help=meaning, show_default=True, **settings)


def baud(name: str, meaning: str, lowest: int = 1200) -> Decorator:
    return whole(name, (lowest, 4_000_000), meaning, default=115_200)


def wants_json() -> bool:
    """Whether the running command was given --json."""
    return bool(click.get_current_context().meta.get("coastwise.json"))


def _note_json(context: click.Context, _: click.Parameter, is_given: bool) -> None:
    context.meta["coastwise.json"] = is_given


def _percentages(_: click.Context, __: click.Parameter, typed: str | None) -> list[int] | None:
    if typed is not None and not re.fullmatch(r" *[0-9]{1,3} *(, *[0-9]{1,3} *)*", typed):
        raise wrong("loads_percent", "give whole percentages from 0 to 200, as in 0,100.")
    return None if typed is None else list(map(int, typed.split(",")))


def together(*decorators: Decorator) -> Decorator:
    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


_JSON_HELP = "Print one JSON object instead of tables."
as_json = click.option("--json", is_flag=True, expose_value=False, callback=_note_json, help=_JSON_HELP)
report = path("--report", "FILE.html", "Also write a report.")
encoding = click.option("--encoding", metavar="NAME", help="The code page of inputs that are not Unicode.")
scheduler = click.option(
    "--scheduler", metavar="ADDRESS", help="Work on a Dask cluster, as in tcp://HOST:8786."
)
running_time = number("running_time_s", "S", "Seconds, less dwells.")
supplement = number("supplement_percent", "PERCENT", "Over the minimum running time.")
timetable = together(
    path("--timetable", "FILE", "A timetable, as CSV or xlsx."),
    number("dwell_s", "S", "Shortest dwell: 30, or 15 where a timetable has none."),
    number("tolerance_s", "S", "How late a train may be at a stop that is no timing point."),
)
route = together(
    click.argument("line", type=FILE),
    click.argument("vehicle", type=FILE),
    click.option("--from", "from_", metavar="STOP", help="The first stop, by name or by index from 0."),
    click.option("--to", metavar="STOP", help="The last stop."),
    path("--supply", "FILE", "The line's DC supply, as TOML."),
    choice("rail", "Sets adhesion.  [default: average]"),
    click.option("--winter", is_flag=True, help="Take a battery's winter capacity."),
    encoding,
)
plan = together(
    route,
    running_time,
    supplement,
    timetable,
    path("--geometry", "FILE", "The track as GeoJSON or GPX, for GNSS."),
    path("--restrictions", "FILE", "Temporary speed restrictions."),
    click.option("--valid-from", metavar="DATE", help="The table's first service day."),
    click.option("--valid-until", metavar="DATE", help="Its last."),
    choice(
        "recovery",
        "After a delay: by the next timing point at least energy, allowing for the delays still to come, or "
        "as soon as possible.  [default: least-energy, or balanced with --delays]",
    ),
    path("--delays", "FILE", "Stop times, units' logs or a table of delays."),
    number("aim_percent", "PERCENT", "Of trips on time, with balanced recovery."),
    number("lateness_cost_kwh", "KWH", "What a second is worth at the limit of on time, in place of --aim."),
    number("on_time_s", "S", f"How late still counts as on time.  [default: {DEFAULT_ON_TIME_S:g}]"),
    click.option(
        "--loads",
        "loads_percent",
        callback=_percentages,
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
trial = together(
    choice("trial", "Turn advice on and off by day or by trip, or keep the unit silent throughout."),
    number("trial_seed", "N", "Fixes which days or trips are advised.  [default: 1]"),
)


def take(given: dict[str, Any], declared: Decorator) -> dict[str, Any]:
    """Remove from `given` the values of a group of options, and return them."""
    names = [parameter.name for parameter in click.command()(declared(lambda: None)).params]
    return {name: given.pop(name) for name in names if name}


def paths_in(given: dict[str, Any]) -> list[Path | None]:
    return [value for value in given.values() if isinstance(value, Path)]
