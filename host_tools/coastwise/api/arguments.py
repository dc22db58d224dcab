"""Checks of the library's arguments. Each names the parameter at fault."""

import datetime
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from numbers import Integral, Real
from pathlib import Path
from types import UnionType
from typing import Any

from coastwise.errors import InputError, spelt, suggest, wrong
from coastwise.formats.timetable.calendar_cells import read_day
from coastwise.model.line import Line
from coastwise.parameters import CHOICES, RANGES
from coastwise.parsing import checks
from coastwise.parsing.times import parse_time

FilePath = str | os.PathLike[str]
StopName = str | int  # or its index from 0
Day = datetime.date | str


@contextmanager
def blaming(parameter: str | None) -> Iterator[None]:
    """Put down to `parameter` any InputError that names none."""
    try:
        yield
    except InputError as error:
        error.parameter = error.parameter or parameter
        raise


def refuse_other_type(parameter: str, value: object, kind: type | UnionType, remedy: str) -> None:
    if not isinstance(value, kind):
        raise wrong(parameter, f"a value of type {type(value).__name__} cannot be used here. {remedy}")


def path_of(parameter: str, value: Any) -> Path:
    refuse_other_type(parameter, value, str | os.PathLike, "Give a file's path.")
    return Path(value)


def several(value: Any) -> tuple[Any, ...]:
    """Return the items of an argument that takes a list. One name, path or number is a list of one."""
    return tuple(value) if isinstance(value, Iterable) and not isinstance(value, str) else (value,)


def number(parameter: str, value: object, bounds: tuple[float, float] | None = None) -> float:
    plain = float(value) if isinstance(value, Real) and not isinstance(value, bool) else value
    low, high = bounds or RANGES[parameter]
    with blaming(parameter):
        return checks.within(plain, low, high, spelt(parameter), "the value")


def whole_number(parameter: str, value: object, bounds: tuple[float, float]) -> int:
    if not (checked := number(parameter, value, bounds)).is_integer():
        raise wrong(parameter, f"give a whole number, not {checked:g}.")
    return int(checked)


def optional(parameter: str, value: object) -> float | None:
    return None if value is None else number(parameter, value)


def choice(parameter: str, value: object, choices: Sequence[str] = ()) -> str:
    choices = choices or CHOICES[parameter]
    if value not in choices:
        raise wrong(parameter, f"{checks.shown(value)} is not known. {suggest(str(value), choices)}")
    return str(value)


def day(parameter: str, value: Day | None) -> datetime.date | None:
    if isinstance(value, datetime.datetime):
        value = value.date()
    with blaming(parameter):
        return None if value is None else read_day(str(value), spelt(parameter))


def seconds_of_day(parameter: str, value: datetime.time | str) -> float:
    if isinstance(value, datetime.time) and value.tzinfo:
        if value.utcoffset() != datetime.timedelta():
            raise wrong(parameter, "give the time in UTC. Only a timetable has a time zone.")
        value = value.replace(tzinfo=None)
    with blaming(parameter):
        return parse_time(str(value), spelt(parameter))


def route_between(line: Line, from_: StopName | None, to: StopName | None) -> tuple[Line, range]:
    """Return the route, and its stops in the train's order. It is the main line unless a branch is named."""
    names = [name for name in (from_, to) if isinstance(name, str)]
    route = max(line.routes, key=lambda route: sum(bool(route.stops_named(name)) for name in names))
    first = 0 if from_ is None else stop_index("from_", from_, route)
    last = len(route.stops) - 1 if to is None else stop_index("to", to, route)
    if first == last:
        raise InputError(
            f"The run would start and end at {route.stops[first].name}. "
            f"Change {spelt('from_')} or {spelt('to')}.",
            "from_" if to is None else "to",
        )
    return route, range(first, last + 1) if first < last else range(first, last - 1, -1)


def stop_index(parameter: str, stop: StopName, line: Line) -> int:
    """An integer is an index, even on a line whose stops have numbers for names."""
    if isinstance(stop, Integral):
        return whole_number(parameter, stop, (0, len(line.stops) - 1))
    with blaming(parameter):
        return line.stop_index(str(stop), spelt(parameter))
