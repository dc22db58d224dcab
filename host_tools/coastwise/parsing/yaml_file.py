"""YAML as plain data, measured before it is built: a few aliases can stand for billions of values."""

import re
import warnings
from collections.abc import Iterable
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.error import MarkedYAMLError, YAMLError

from coastwise.errors import InputError
from coastwise.parsing import checks
from coastwise.parsing.checks import DEEPEST_NESTING
from coastwise.parsing.text import TextFile

LARGEST_YAML_BYTES = 2**20
MOST_VALUES = 100_000  # with every alias written out
LONGEST_VALUE = 10_000
MOST_LETTERS = 4 * LARGEST_YAML_BYTES


def read_mapping(file: TextFile) -> dict[Any, Any]:
    checks.size(file.text, LARGEST_YAML_BYTES, str(file.path), "YAML")
    if sum(map(re.sub("#.*", "", file.text).count, (",", "- ", ": "))) > MOST_VALUES:  # parsing is slow
        raise InputError(f"{file.path}: the YAML has more than {MOST_VALUES} values. Save it as JSON.")
    try:
        with warnings.catch_warnings(action="ignore"):
            _measure(YAML(typ="safe", pure=True).parse(file.text), file)
            document = YAML(typ="safe", pure=True).load(file.text)
    except MarkedYAMLError as error:
        place = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        reason = " ".join(str(error.problem).split())[:100]
        raise InputError(
            f"{file.path}{place}: this is not plain YAML ({reason}). Check the indents and brackets there."
        ) from None
    except (YAMLError, AssertionError, AttributeError, LookupError, TypeError, ValueError):
        raise InputError(f"{file.path}: this is not plain YAML. Check its version, keys and tags.") from None
    if not isinstance(document, dict):
        raise InputError(f"{file.path}: the YAML must be keys with values, as in schema: …")
    return document


def _measure(stream: Iterable[Any], file: TextFile) -> None:
    values = letters = 0
    anchored: dict[str | None, tuple[int, int, int]] = {}  # values, letters and depth
    opened: list[tuple[str | None, int, int]] = []  # the anchor, and the counts before it
    deepest = [0]  # reached in each open collection
    for event in stream:
        where = f"{file.path}, line {event.start_mark.line + 1}"
        if isinstance(event, events.CollectionStartEvent):
            anchored.pop(event.anchor, None)
            opened.append((event.anchor, values, letters))
            deepest.append(len(opened))
            values += 1
        elif isinstance(event, events.CollectionEndEvent):
            (anchor, values_before, letters_before), reached = opened.pop(), deepest.pop()
            anchored[anchor] = values - values_before, letters - letters_before, reached - len(opened)
            deepest[-1] = max(deepest[-1], reached)
        elif isinstance(event, events.ScalarEvent):
            if len(event.value) > LONGEST_VALUE:
                raise InputError(f"{where}: a value is over {LONGEST_VALUE} letters long. Shorten it.")
            anchored[event.anchor] = 1, len(event.value), 0
            values, letters = values + 1, letters + len(event.value)
        elif isinstance(event, events.AliasEvent):
            if event.anchor not in anchored:
                raise InputError(
                    f"{where}: this alias names nothing that ends above it. Write the value out."
                )
            more_values, more_letters, depth = anchored[event.anchor]
            values, letters = values + more_values, letters + more_letters
            deepest[-1] = max(deepest[-1], len(opened) + depth)
        if deepest[-1] > DEEPEST_NESTING:
            raise InputError(f"{where}: the YAML nests more than {DEEPEST_NESTING} deep. Check its brackets.")
        if values > MOST_VALUES or letters > MOST_LETTERS:
            raise InputError(
                f"{where}: with its aliases written out, the YAML has more than {MOST_VALUES} values or "
                f"{MOST_LETTERS >> 20} MB. Split it, or save it as JSON."
            )
