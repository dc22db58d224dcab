"""Kinds of value in a TOML section, beyond a plain number."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

from coastwise.errors import InputError, suggest
from coastwise.parsing import checks
from coastwise.parsing.toml_file import Section
from coastwise.units import PERCENT

MOST_PAIRS = 1000


class Column(NamedTuple):
    what: str
    unit: str
    low: float
    high: float


def percent(section: Section, key: str, highest: float, default: float | None, lowest: float = 1) -> float:
    """A percentage as a share. A small one is a fraction or a factor written in its place."""
    value = section.number(key, 0, highest, default)
    if 0 < value <= lowest:
        section.problems.add(f"{section.where(key)}: {key} = {value:g} is too small. Write 8 % as 8.")
    return value * PERCENT


def optional(section: Section, key: str, low: float, high: float, unit: float = 1) -> float | None:
    return section.number(key, low, high) * unit if key in section.values else None


def count(section: Section, key: str, low: int, high: int, default: int | None = None) -> float:
    value = section.number(key, low, high, default)
    if value % 1:
        section.problems.add(f"{section.where(key)}: {section.label(key)} is {value:g}. Give a whole number.")
    return value


def choice(section: Section, key: str, choices: Collection[str], default: str) -> str:
    given = section.values.get(key, default)
    word = "_".join(str(given).lower().replace("ö", "oe").replace("-", " ").split())
    if word not in choices:
        problem = f"{section.label(key)} {checks.shown(given)} is not known"
        raise InputError(f"{section.where(key)}: {problem}. {suggest(word[:40], choices)}")
    return word


def refuse_idle(section: Section, keys: Iterable[str], reason: str) -> None:
    """Refuse any of `keys`, which could have no effect."""
    for key in keys:
        if key in section.values:
            section.problems.add(
                f"{section.where(key)}: {section.label(key)} has no effect {reason}. Leave it out."
            )


def pairs(section: Section, key: str, first: Column, second: Column, like: str) -> list[tuple[float, float]]:
    """A table whose first column rises. Empty if the key is left out."""
    if key not in section.values:
        return []
    rows, where, label = section.values[key], section.where(key), section.label(key)
    is_table = isinstance(rows, list) and all(isinstance(row, list) and len(row) == 2 for row in rows)
    if not is_table or not 2 <= len(rows) <= MOST_PAIRS:
        raise InputError(f"{where}: {label} must be from 2 to {MOST_PAIRS} pairs, like {like}.")
    table: list[tuple[float, float]] = []
    for number, row in enumerate(rows, start=1):
        place = f"{where}, {label}, pair {number}"
        known, found = (
            checks.within(value, column.low, column.high, place, f"the {column.what}", column.unit)
            for value, column in zip(row, (first, second), strict=True)
        )
        if table and known <= table[-1][0]:
            raise InputError(
                f"{place}: {known:g} {first.unit} is not above the {first.what} before it. Sort the pairs."
            )
        table.append((known, found))
    return table
