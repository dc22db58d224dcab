"""Counts and lists within a sentence."""

from collections.abc import Iterable

MAX_LISTED = 5


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or f'{noun}s'}"


def listed(names: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(names))
    more = len(distinct) - MAX_LISTED
    shown = "".join(letter if letter.isprintable() else " " for letter in ", ".join(distinct[:MAX_LISTED]))
    return shown + (f" and {more:,} more" if more > 0 else "")
