"""The keys of a TOML file, read by kind. Each fault is named with its line."""

import os
import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple, Self

from coastwise.errors import InputError, suggest
from coastwise.parsing import checks
from coastwise.parsing.problems import FIRST_PROBLEM, Problems
from coastwise.parsing.text import TextFile
from coastwise.units import PERCENT

MOST_PAIRS = 1000
_ANY_HEADING = re.compile(r"(?m)^[ \t]*\[+\s*[A-Za-z]|\Z")


class Column(NamedTuple):
    """One side of a table of pairs."""

    what: str
    unit: str
    low: float
    high: float


@dataclass(frozen=True)
class Entry:
    """The top level of a file, a [section], or one of a list of [[sections]].

    Faults after which reading can go on are added to `problems`, which by default raises the first.
    """

    file: TextFile
    problems: Problems = FIRST_PROBLEM
    name: str = ""
    index: int | None = None
    prefix: str = ""  # of its keys in messages, where several sections have the same
    values: dict[str, Any] = field(default_factory=dict)
    paths: list[Path] = field(default_factory=list)  # every file that any entry of this one has named

    def __contains__(self, key: str) -> bool:
        return key in self.values

    @property
    def heading(self) -> str:
        return f"[{self.name}]" if self.index is None else f"[[{self.name}]]"

    def label(self, key: str) -> str:
        return self.prefix + key

    def where(self, key: str) -> str:
        """The file, and the line of the key or else of the heading, if it is written in the usual way."""
        text, path = self.file.text, self.file.path
        headings = list(re.finditer(rf"(?im)^[ \t]*\[+\s*{re.escape(self.name or key)}\s*]", text))
        heading = next(iter(headings[self.index or 0 :]), None)
        if self.name and not heading:
            return str(path) if self.index is None else f"{path}, {self.name} {self.index + 1}"
        start = heading.end() if heading and self.name else 0
        end = next(_ANY_HEADING.finditer(text, start)).start()
        found = re.compile(rf"(?im)^[ \t]*{re.escape(key)}\s*=").search(text, start, end) or heading
        line = found and text.count("\n", 0, found.start()) + 1
        return f"{path}, line {line}" if line else str(path)

    def fault(self, key: str, problem: str) -> InputError:
        return InputError(f"{self.where(key)}: {problem}")

    def report(self, key: str, problem: str) -> None:
        """Add a fault to `problems`."""
        self.problems.add(str(self.fault(key, problem)))

    def required(self, key: str) -> Any:
        if key not in self:
            place = f"under {self.heading}" if self.name else "above the first [section]"
            # Of gathered faults, one with no line comes last: after any misspelling that caused it.
            where = self.where(key) if self.problems is FIRST_PROBLEM else self.file.path
            raise InputError(f"{where}: {key} is missing. Add it {place}.")
        return self.values[key]

    def needs(self, key: str, other: str) -> None:
        if key in self and other not in self:
            raise self.fault(key, f"{key} has no effect without {other}. Add that.")

    def refuse_idle(self, keys: Iterable[str], reason: str) -> None:
        """Refuse any of `keys`, which could have no effect."""
        for key in filter(self.__contains__, keys):
            self.report(key, f"{self.label(key)} has no effect {reason}. Leave it out.")

    def refuse_unknown(self, keys: Sequence[str], top_keys: Collection[str] = ()) -> None:
        """Refuse all keys but `keys`. One of `top_keys` is taken to have been put too low in the file."""
        for key in self.values:
            if key not in keys:
                hint = f"Move it above {self.heading}." if key in top_keys else suggest(key, keys)
                problem = f"no key of {self.heading}" if self.name and not self.prefix else "not known"
                self.report(key, f"{checks.shown(self.label(key))} is {problem}. {hint}")

    def number(self, key: str, low: float, high: float, default: float | None = None) -> float:
        """The key's value. Without a default, the key is required. A gathered fault leaves a stand-in."""
        with self.problems.caught():
            if key in self or default is None:
                return checks.within(self.required(key), low, high, self.where(key), self.label(key))
        return high if default is None else default

    def optional(self, key: str, low: float, high: float, unit: float = 1) -> float | None:
        return self.number(key, low, high) * unit if key in self else None

    def count(self, key: str, low: int, high: int, default: int | None = None) -> int:
        value = self.number(key, low, high, default)
        if value % 1:
            self.report(key, f"{self.label(key)} is {value:g}. Give a whole number.")
        return int(value)

    def share(self, key: str, highest: float, default: float | None = None, above: float = 0) -> float:
        """A percentage, as a share. A fraction in its place is refused, and so is a factor up to `above`."""
        return self._as_share(key, self.number(key, 0, highest, default), above)

    def shares(self, key: str, highest: float, most: int) -> list[float]:
        return [self._as_share(key, percent, 0) for percent in self.numbers(key, 0.01, highest, most)]

    def _as_share(self, key: str, percent: float, above: float) -> float:
        if 0 < percent <= above:
            self.report(key, f"{key} = {percent:g} is too small. Write 8 % as 8.")
        elif 0 < percent < 1:
            self.report(key, f"{key} is {percent:g} %. For {percent * 100:g} %, write {percent * 100:g}.")
        return percent * PERCENT

    def efficiency(self, default: float | None = None, *, may_be_zero: bool = False) -> float:
        """The key efficiency_percent, as a share."""
        key = "efficiency_percent"
        given = self.number(key, 0, 100, default)
        return checks.efficiency(given, self.where(key), self.label(key), may_be_zero=may_be_zero)

    def items(self, key: str, most: int) -> list[Any]:
        """The key's list. One value stands for a list of one."""
        value = self.required(key)
        items = value if isinstance(value, list) else [value]
        if not 1 <= len(items) <= most:
            raise self.fault(key, f"{key} has {len(items)} items. Give from 1 to {most}.")
        return items

    def numbers(
        self, key: str, low: float, high: float, most: int, default: Sequence[float] = ()
    ) -> list[float]:
        if default and key not in self:
            return list(default)
        where = self.where(key)
        return [checks.within(item, low, high, where, key) for item in self.items(key, most)]

    def pairs(self, key: str, first: Column, second: Column, like: str) -> list[tuple[float, float]]:
        """A table whose first column rises. Empty if the key is left out."""
        if key not in self:
            return []
        rows, where, label = self.values[key], self.where(key), self.label(key)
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
                problem = f"{known:g} {first.unit} is not above the {first.what} before it"
                raise InputError(f"{place}: {problem}. Sort the pairs.")
            table.append((known, found))
        return table

    def names(self, key: str, most: int) -> list[str]:
        """Names of stops or trips, which may be whole numbers."""
        where = self.where(key)
        return [
            checks.name(str(item) if type(item) is int else item, where) for item in self.items(key, most)
        ]

    def text(self, key: str, default: str | None = None) -> str:
        if default is not None and key not in self:
            return default
        text = checks.name(self.required(key), self.where(key))
        if not text:
            raise self.fault(key, f"{key} is empty. Fill it in.")
        return text

    def choice(self, key: str, choices: Collection[str], default: str | None = None) -> str:
        given = self.required(key) if default is None else self.values.get(key, default)
        for choice in choices:
            if _plain(choice) == _plain(given):
                return choice
        hint = suggest(_plain(given)[:40], choices)
        raise self.fault(key, f"{self.label(key)} {checks.shown(given)} is not known. {hint}")

    def flag(self, key: str) -> bool:
        value = self.values.get(key, False)
        if not isinstance(value, bool):
            raise self.fault(key, f"{key} must be true or false, without quotes.")
        return value

    def path(self, key: str) -> Path:
        """A file that exists. Its path counts from this file's folder."""
        written = self.required(key)
        if not isinstance(written, str) or not written.isprintable() or not 0 < len(written) < 250:
            raise self.fault(key, f'{key} must be the path of a file, in quotes, as in "lines/main.csv".')
        path = self.file.path.parent / written.replace("\\", "/")
        if (tidy := Path(os.path.normpath(path))).resolve() == path.resolve():
            path = tidy  # as messages name it
        if not path.is_file():
            raise self.fault(key, f"there is no file {path}. Paths count from this file's folder.")
        self.paths.append(path)
        return path

    def section(self, name: str, keys: Sequence[str]) -> Self | None:
        return self._entry(name, self.values[name], keys) if name in self else None

    def tables(self, name: str, keys: Sequence[str], most: int, least: int = 0) -> list[Self]:
        """Each [[name]], of which there must be from `least` to `most`."""
        tables = self.values.get(name, [])
        if not isinstance(tables, list):
            raise self.fault(name, f"write [[{name}]], with two brackets, above each {name}.")
        if not least <= len(tables) <= most:
            raise self.fault(name, f"the file has {len(tables)} of [[{name}]]. Give from {least} to {most}.")
        return [self._entry(name, table, keys, index) for index, table in enumerate(tables)]

    def entries(self, name: str, keys: Sequence[str], most: int, least: int = 0) -> list[Self]:
        """Each [[name]], where each must have a `name` key of its own."""
        entries = self.tables(name, keys, most, least)
        taken = set()
        for entry in entries:
            if (called := entry.text("name")) in taken:
                raise entry.fault("name", f"another {name} is called {checks.shown(called)}. Rename one.")
            taken.add(called)
        return entries

    def holding(self, table: object, name: str = "", index: int | None = None) -> Self:
        """Return another entry of the same file. Its keys are in lower case, and are not yet checked."""
        entry = replace(self, name=name, index=index)
        if not isinstance(table, dict):
            raise self.fault(name, f"{name} must be a section. Write {entry.heading}, with its keys below.")
        lowered = {key.lower(): value for key, value in table.items()}
        if len(lowered) < len(table):
            raise entry.fault("", "two keys differ only in letter case. Remove one.")
        return replace(entry, values=lowered)

    def _entry(self, name: str, table: object, keys: Sequence[str], index: int | None = None) -> Self:
        entry = self.holding(table, name, index)
        entry.refuse_unknown(keys)
        return entry


def _plain(word: object) -> str:
    return "_".join(str(word).lower().replace("ö", "oe").replace("-", " ").split())
