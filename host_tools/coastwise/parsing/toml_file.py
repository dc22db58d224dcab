"""Opening a TOML file, within limits of size and nesting."""

import re
import tomllib
from collections.abc import Mapping, Sequence
from typing import Any

from coastwise.errors import InputError
from coastwise.parsing import checks
from coastwise.parsing.problems import FIRST_PROBLEM, Problems
from coastwise.parsing.text import TextFile
from coastwise.parsing.toml_entry import Entry

LARGEST_TOML_BYTES = 2**20

_DEEP_KEY = re.compile(r"""(\.[ \t]*+([\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+){32}""")


def read_toml(
    file: TextFile,
    version: int,
    keys: Sequence[str] | None = None,
    problems: Problems = FIRST_PROBLEM,
    values: Mapping[str, Any] | None = None,
) -> Entry:
    """Return the top level of a file, or of `values` in its place. With `keys`, any other is refused."""
    top = Entry(file, problems, paths=[file.path]).holding(parse_toml(file) if values is None else values)
    if top.number("version", 1, 1e6, default=1) > version:
        raise InputError(
            f"{file.path}: version {top.values['version']} is newer than this Coastwise. Upgrade it."
        )
    if keys:
        top.refuse_unknown([*keys, "version"])
    return top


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
