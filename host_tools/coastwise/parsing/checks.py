"""Checks that every reader makes, worded the same way."""

import math
import unicodedata

from coastwise.errors import InputError

LONGEST_NAME = 120
DEEPEST_NESTING = 32
MOST_ROWS = 200_000


def within(value: object, low: float, high: float, where: str, what: str, unit: str = "") -> float:
    """`value` as a float, if it is a number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, int | float) or value != value:
        raise InputError(f"{where}: {what} {shown(value)} is not a number. Write it in digits, unquoted.")
    if not low <= value <= high or math.isinf(value):
        given = f"{value:.10g}" if abs(value) < 1e300 else "a value so large"
        raise InputError(
            f"{where}: {what} must be from {low:.10g} to {f'{high:.10g} {unit}'.strip()}, not {given}. "
            "Check the value and its unit."
        )
    return float(value)


def efficiency(percent: object, where: str, what: str, *, may_be_zero: bool) -> float:
    """An efficiency in percent, as a share. A fraction written in its place is refused, not believed."""
    value = within(percent, 0, 100, where, what, "%")
    if 0 < value <= 1:
        raise InputError(
            f"{where}: {what} is {value:g} %. If {value * 100:g} % is meant, write {value * 100:g}."
        )
    return within(value, 0 if may_be_zero else 5, 100, where, what, "%") / 100


def name(text: object, where: str, longest: int = LONGEST_NAME) -> str:
    """A name on one line, with no control characters."""
    if not isinstance(text, str):
        raise InputError(f"{where}: the name {shown(text)} is not text. Put it in quotes.")
    printable = "".join(" " if unicodedata.category(letter) in ("Cc", "Cs") else letter for letter in text)
    cleaned = " ".join(unicodedata.normalize("NFC", printable).split())
    if len(cleaned) > longest:
        raise InputError(f"{where}: the name {shown(cleaned)} is over {longest} letters. Shorten it.")
    return cleaned


def rows(count: int, where: object) -> None:
    if count > MOST_ROWS:
        raise InputError(f"{where}: there are more than {MOST_ROWS} rows. Split the file.")


def size(text: str, largest: int, where: str, kind: str) -> None:
    if len(text) > largest:
        raise InputError(
            f"{where}: the file is larger than the limit of {largest >> 20} MB for {kind}. Split it."
        )


def shown(value: object) -> str:
    """A user's value, short enough to quote."""
    text = "".join(letter if letter.isprintable() else " " for letter in str(value)[:41])
    return f'"{text[:40]}…"' if len(text) > 40 else f'"{text}"'
