"""Counts, lists and names within a sentence."""

import re
from collections.abc import Iterable

MAX_LISTED = 5
MAX_NUMBERED_LETTERS = 112  # so that a name with its number is still short enough for one


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or f'{noun}s'}"


def listed(names: Iterable[str], most: int | None = MAX_LISTED) -> str:
    distinct = list(dict.fromkeys(names))
    more = len(distinct) - len(distinct[:most])
    shown = "".join(letter if letter.isprintable() else " " for letter in ", ".join(distinct[:most]))
    return shown + (f" and {more:,} more" if more else "")


def unnumbered(name: str) -> str:
    """The name without the "(2)" that `unique` may have given it."""
    return re.sub(r" \(\d+\)$", "", name)


def unique(names: Iterable[str]) -> list[str]:
    """The names, with "(2)" after the second of a kind, and so on."""
    taken: dict[str, str] = {}
    for name in names:
        candidate, number = name, 1
        while candidate.casefold() in taken:
            number += 1
            candidate = f"{unnumbered(name)[:MAX_NUMBERED_LETTERS]} ({number})"
        taken[candidate.casefold()] = candidate
    return list(taken.values())
