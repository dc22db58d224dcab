"""JSON, with its faults named."""

import json
from typing import Any

from coastwise.errors import InputError
from coastwise.parsing import checks
from coastwise.parsing.text import TextFile

MOST_VALUES = 2_000_000


def read_object(file: TextFile) -> dict[str, Any]:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        members: dict[str, Any] = {}
        for key, value in pairs:
            if key in members:
                raise InputError(f"{file.path}: the key {checks.shown(key)} is given twice. Remove one.")
            members[key] = value
        return members

    if sum(map(file.text.count, ",[{")) > MOST_VALUES:
        raise InputError(f"{file.path}: the JSON has more than {MOST_VALUES} values. Split it.")
    too_deep = InputError(
        f"{file.path}: the JSON nests too deeply (over {checks.DEEPEST_NESTING} levels), "
        "or has an endless number. Check it."
    )
    try:
        document: dict[str, Any] = json.loads(file.text, object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{file.path}, line {error.lineno}, column {error.colno}: this is not JSON ({error.msg}). "
            "Check the commas, quotes and brackets there."
        ) from None
    except (RecursionError, ValueError):
        raise too_deep from None
    level: list[Any] = [document]
    for _ in range(checks.DEEPEST_NESTING):
        members = (parent.values() if isinstance(parent, dict) else parent for parent in level)
        level = [member for group in members for member in group if isinstance(member, dict | list)]
    if level:
        raise too_deep
    return document
