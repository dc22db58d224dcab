"""The keys of a study or a scenario. A fault is named with its line, and paths count from its folder."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from coastwise.errors import InputError, suggest
from coastwise.formats.readers import read_line, read_vehicle
from coastwise.model.line import HIGHEST_LIMIT_KMH, LOWEST_LIMIT_KMH, Line
from coastwise.model.vehicle import Vehicle
from coastwise.parsing import checks
from coastwise.parsing.text import TextFile
from coastwise.parsing.toml_file import Section
from coastwise.units import KILO, PERCENT

# All the runs of a study together. It is a few minutes' work.
MOST_KM = 200_000


@dataclass
class Inputs:
    """The files that a study or a scenario has read."""

    encoding: str | None
    paths: list[Path] = field(default_factory=list)


@dataclass(frozen=True)
class Entry:
    """The top level of the file, a [section], or one of a list of [[sections]]."""

    file: TextFile
    name: str
    values: dict[str, Any]
    inputs: Inputs
    index: int | None = None

    @property
    def heading(self) -> str:
        return f"[{self.name}]" if self.index is None else f"[[{self.name}]]"

    def where(self, key: str) -> str:
        """The key's line, or else that of the entry's heading."""
        text = self.file.text
        if self.index is None:
            return Section(self.file, self.name, self.values).where(key)
        headings = list(re.finditer(rf"(?im)^[ \t]*\[\[\s*{self.name}\s*]]", text))
        if self.index >= len(headings):
            return f"{self.file.path}, {self.name} {self.index + 1}"
        heading = headings[self.index]
        body = re.split(r"(?m)^[ \t]*\[+\s*[A-Za-z]", text[heading.end() :], maxsplit=1)[0]
        found = re.search(rf"(?im)^[ \t]*{re.escape(key)}\s*=", body)
        line = text.count("\n", 0, heading.end() + (found.start() if found else 0)) + 1
        return f"{self.file.path}, line {line}"

    def fault(self, key: str, problem: str) -> InputError:
        return InputError(f"{self.where(key)}: {problem}")

    def required(self, key: str) -> Any:
        if key not in self.values:
            place = f"to this {self.heading}" if self.name else "above the first [section]"
            raise self.fault(key, f"{key} is missing. Add it {place}.")
        return self.values[key]

    def needs(self, key: str, other: str) -> None:
        if key in self.values and other not in self.values:
            raise self.fault(key, f"{key} has no effect without {other}. Add that.")

    def number(self, key: str, low: float, high: float, default: float | None = None) -> float:
        if default is not None and key not in self.values:
            return default
        return checks.within(self.required(key), low, high, self.where(key), key)

    def optional(self, key: str, low: float, high: float) -> float | None:
        return self.number(key, low, high) if key in self.values else None

    def count(self, key: str, low: int, high: int, default: int) -> int:
        value = self.number(key, low, high, default)
        if value != int(value):
            raise self.fault(key, f"{key} must be a whole number, not {value:g}.")
        return int(value)

    def speed_kmh(self, key: str, default: float | None = None) -> float:
        return self.number(key, LOWEST_LIMIT_KMH, HIGHEST_LIMIT_KMH, default)

    def share(self, key: str, highest: float, default: float | None = None) -> float:
        """A percentage, as a share. A fraction written in its place is refused."""
        return self._as_share(key, self.number(key, 0, highest, default))

    def shares(self, key: str, highest: float, most: int) -> list[float]:
        return [self._as_share(key, percent) for percent in self.numbers(key, 0.01, highest, most)]

    def _as_share(self, key: str, percent: float) -> float:
        if 0 < percent < 1:
            raise self.fault(
                key, f"{key} is {percent:g} %. For {percent * 100:g} %, write {percent * 100:g}."
            )
        return percent * PERCENT

    def items(self, key: str, most: int) -> list[Any]:
        """The key's list. One value stands for a list of one."""
        value = self.required(key)
        items = value if isinstance(value, list) else [value]
        if not 1 <= len(items) <= most:
            raise self.fault(key, f"{key} has {len(items)} items. Give from 1 to {most}.")
        return items

    def numbers(self, key: str, low: float, high: float, most: int) -> list[float]:
        where = self.where(key)
        return [checks.within(item, low, high, where, key) for item in self.items(key, most)]

    def names(self, key: str, most: int) -> list[str]:
        """Names of stops or trips, which may be whole numbers."""
        where = self.where(key)
        return [
            checks.name(str(item) if type(item) is int else item, where) for item in self.items(key, most)
        ]

    def text(self, key: str, default: str | None = None) -> str:
        if default is not None and key not in self.values:
            return default
        text = checks.name(self.required(key), self.where(key))
        if not text:
            raise self.fault(key, f"{key} is empty. Fill it in.")
        return text

    def choice(self, key: str, choices: Sequence[str], default: str | None = None) -> str:
        chosen = self.text(key, default).lower()
        if chosen not in choices:
            raise self.fault(key, f"{key} cannot be {checks.shown(chosen)}. {suggest(chosen, choices)}")
        return chosen

    def flag(self, key: str) -> bool:
        value = self.values.get(key, False)
        if not isinstance(value, bool):
            raise self.fault(key, f"{key} must be true or false, without quotes.")
        return value

    def path(self, key: str) -> Path:
        written = self.required(key)
        if not isinstance(written, str) or not written.isprintable() or not 0 < len(written) < 250:
            raise self.fault(key, f'{key} must be the path of a file, in quotes, as in "lines/main.csv".')
        path = self.file.path.parent / written.replace("\\", "/")
        if (tidy := Path(os.path.normpath(path))).resolve() == path.resolve():
            path = tidy  # as messages name it
        if not path.is_file():
            raise self.fault(key, f"there is no file {path}. Paths count from this file's folder.")
        self.inputs.paths.append(path)
        return path

    def line(self) -> Line:
        return read_line(self.path("line"), self.inputs.encoding)

    def vehicle(self) -> Vehicle:
        return read_vehicle(self.path("vehicle"), self.inputs.encoding)

    def stops(self, line: Line) -> list[int]:
        """The calls of a train, in the order in which it makes them: every stop, if none are named."""
        if "stops" not in self.values:
            return list(range(len(line.stops)))
        stops = [line.stop_index(name, self.where("stops")) for name in self.names("stops", len(line.stops))]
        if len(stops) < 2 or sorted(set(stops)) not in (stops, stops[::-1]):
            raise self.fault("stops", "list two or more stops, in the order in which the train meets them.")
        return stops

    def section(self, name: str, keys: Sequence[str]) -> Entry | None:
        return self._entry(name, self.values[name], keys) if name in self.values else None

    def tables(self, name: str, keys: Sequence[str], most: int, least: int = 0) -> list[Entry]:
        """Each [[name]], of which there must be from `least` to `most`."""
        tables = self.values.get(name, [])
        if not isinstance(tables, list):
            raise self.fault(name, f"write [[{name}]], with two brackets, above each {name}.")
        if not least <= len(tables) <= most:
            raise self.fault(name, f"the file has {len(tables)} of [[{name}]]. Give from {least} to {most}.")
        return [self._entry(name, table, keys, index) for index, table in enumerate(tables)]

    def entries(self, name: str, keys: Sequence[str], most: int, least: int = 0) -> list[Entry]:
        """Each [[name]], where each must have a `name` key of its own."""
        entries = self.tables(name, keys, most, least)
        taken = set()
        for entry in entries:
            if (called := entry.text("name")) in taken:
                raise entry.fault("name", f"another {name} is called {checks.shown(called)}. Rename one.")
            taken.add(called)
        return entries

    def _entry(self, name: str, table: object, keys: Sequence[str], index: int | None = None) -> Entry:
        if not isinstance(table, dict):
            heading = f"[{name}]" if index is None else f"[[{name}]]"
            raise self.fault(name, f"{name} must be a section. Write {heading}, with its keys below.")
        entry = Entry(
            self.file, name, {key.lower(): value for key, value in table.items()}, self.inputs, index
        )
        if len(entry.values) < len(table):
            raise entry.fault("", "two keys differ only in letter case. Remove one.")
        for key in entry.values:
            if key not in keys:
                raise entry.fault(
                    key, f"{checks.shown(key)} is no key of {entry.heading}. {suggest(key, keys)}"
                )
        return entry

    def refuse_too_large(self, metres: float, remedy: str) -> None:
        if metres > MOST_KM * KILO:
            raise InputError(
                f"{self.file.path}: the study would simulate {metres / KILO:.0f} km, "
                f"and the limit is {MOST_KM} km. {remedy}"
            )
