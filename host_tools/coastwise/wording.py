"""Counts and lists within a sentence."""

from collections.abc import Iterable

MAX_LISTED = 5


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or f'{noun}s'}"


def listed(names: Iterable[str], most: int | None = MAX_LISTED) -> str:
    distinct = list(dict.fromkeys(names))
    more = len(distinct) - len(distinct[:most])
    shown = "".join(letter if letter.isprintable() else " " for letter in ", ".join(distinct[:most]))
    return shown + (f" and {more:,} more" if more else "")
