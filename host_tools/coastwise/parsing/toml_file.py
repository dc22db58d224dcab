"""TOML in which every key is known, and every fault is named with its line."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from coastwise.errors import InputError, suggest
from coastwise.parsing import checks
from coastwise.parsing.problems import FIRST_PROBLEM, Problems
from coastwise.parsing.text import TextFile

LARGEST_TOML_BYTES = 2**20

_DEEP_KEY = re.compile(r"""(\.[ \t]*+([\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+){32}""")


@dataclass(frozen=True)
class Section:
    file: TextFile
    name: str
    values: dict[str, Any]
    problems: Problems = FIRST_PROBLEM

    def where(self, key: str) -> str:
        """The file, and the key's line if it is written in the usual way."""
        text = self.file.text
        heading = re.search(rf"(?im)^[ \t]*\[\s*{re.escape(self.name)}\s*]", text) if self.name else None
        pattern = re.compile(rf"(?im)^[ \t]*(\[+\s*)?{re.escape(key)}\s*[]=]")
        found = pattern.search(text, heading.end() if heading else 0) or heading
        line = text.count("\n", 0, found.start()) + 1 if found else None
        return f"{self.file.path}, line {line}" if line else str(self.file.path)

    def label(self, key: str) -> str:
        return f"{self.name}.{key}" if self.name else key

    def number(self, key: str, low: float, high: float, default: float | None = None) -> float:
        """The key's value. Without a default, the key is required. A gathered fault leaves a stand-in."""
        if key in self.values:
            with self.problems.caught():
                return checks.within(self.values[key], low, high, self.where(key), self.label(key))
        elif default is None:
            under = f" under [{self.name}]" if self.name else ", above the first [section]"
            self.problems.add(f"{self.file.path}: {key} is missing. Add it{under}.")
        return high if default is None else default


def read_sections(
    file: TextFile,
    keys: Mapping[str, Sequence[str]],
    version: int,
    problems: Problems = FIRST_PROBLEM,
    values: Mapping[str, Any] | None = None,
) -> dict[str, Section]:
    """Each section that `keys` names, present or not. The top level is the section named "".

    Faults go to `problems`, here and from `Section.number`. By default, the first is raised at once.
    """
    top = _section(file, "", parse_toml(file) if values is None else values, problems)
    if top.number("version", 1, 1e6, default=1) > version:
        raise InputError(
            f"{file.path}: version {top.values['version']} is newer than this Coastwise. Upgrade it."
        )
    sections = {name: _section(file, name, top.values.get(name, {}), problems) for name in keys if name}
    sections[""] = top
    for name, section in sections.items():
        known = [*keys[name], "version", *filter(None, keys)] if section is top else keys[name]
        for key in section.values:
            if key not in known:
                hint = f"Move it above [{name}]." if key in keys[""] else suggest(key, known)
                problems.add(f"{section.where(key)}: {checks.shown(section.label(key))} is not known. {hint}")
    return sections


def parse_toml(file: TextFile) -> dict[str, Any]:
    if file.workbook:
        raise InputError(
            f"{file.path}: this is a workbook, where TOML is needed. Check the arguments' order."
        )
    checks.size(file.text, LARGEST_TOML_BYTES, str(file.path), "TOML")
    try:
        # tomllib's memory grows with the square of a dotted key's depth.
        if not _DEEP_KEY.search(file.text):
            return tomllib.loads(file.text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{file.path}: this is not TOML: {error}. "
            "Write key = value, with a decimal point, and text in quotes."
        ) from None
    except (RecursionError, ValueError):
        pass
    raise InputError(f"{file.path}: the TOML nests too deeply, or has an endless number. Check it.")


def _section(file: TextFile, name: str, values: object, problems: Problems) -> Section:
    if not isinstance(values, dict):
        raise InputError(f"{file.path}: {name} must be a section. Write [{name}], with its keys below.")
    lowered = {key.lower(): value for key, value in values.items()}
    if len(lowered) < len(values):
        raise InputError(f"{file.path}: two keys differ only in letter case. Remove one.")
    return Section(file, name, lowered, problems)
