"""SFERA's numbers, instants and durations."""

import re
from contextlib import suppress
from datetime import UTC, datetime

from coastwise.errors import InputError
from coastwise.parsing import checks
from coastwise.parsing.times import FIRST_YEAR, LAST_YEAR
from coastwise.parsing.xml_file import Element
from coastwise.units import DAY

_DURATION = re.compile(
    r"P(?:0+Y)?(?:0+M)?(?:(\d{1,4})D)?(?:T(?:(\d{1,6})H)?(?:(\d{1,6})M)?(?:(\d{1,6}(?:\.\d+)?)S)?)?"
)


def word(element: Element, name: str) -> str:
    return element.get(name, "").strip()


def is_set(element: Element, name: str) -> bool:
    return word(element, name).casefold() in ("true", "1")


def text_below(element: Element, *tags: str) -> str:
    """The first such element's text. From 3.00 on, the names that come from TAF/TAP have a prefix."""
    found = element.below(*tags, *(f"teltsi_{tag}" for tag in tags))
    return checks.name(found[0].text or "", found[0].where) if found else ""


def number(element: Element, name: str, low: float, high: float, unit: str = "") -> float | None:
    value: float | str = word(element, name)
    if not value:
        return None
    with suppress(ValueError):
        value = float(value)
    return checks.within(value, low, high, element.where, name, unit)


def required(element: Element, name: str, low: float, high: float, unit: str = "") -> float:
    value = number(element, name, low, high, unit)
    if value is None:
        raise InputError(f"{element.where}: {element.tag} has no {name}. Add it.")
    return value


def instant(element: Element, *names: str) -> datetime | None:
    """Read the first of these attributes that is there, as a time in UTC."""
    for name in names:
        if written := word(element, name):
            with suppress(ValueError):
                found = datetime.fromisoformat(written)
                if ":" in written and FIRST_YEAR <= found.year <= LAST_YEAR:
                    return found.astimezone(UTC) if found.tzinfo else found.replace(tzinfo=UTC)
            raise InputError(
                f"{element.where}: {name} {checks.shown(written)} is not a time. "
                "Write it as 2027-05-17T10:52:00Z."
            )
    return None


def duration(element: Element, name: str) -> float | None:
    if not (written := word(element, name)):
        return None
    match = _DURATION.fullmatch(written)
    if not match or not any(match.groups()):
        raise InputError(
            f"{element.where}: {name} {checks.shown(written)} is not a duration. Write it as PT1M30S."
        )
    seconds = sum(
        float(part or 0) * size for part, size in zip(match.groups(), (DAY, 3600, 60, 1), strict=True)
    )
    return checks.within(seconds, 0, DAY, element.where, name, "s")


def one_of(element: Element, name: str, *choices: str) -> str | None:
    """The choice that the attribute spells, in any letter case."""
    if not (written := word(element, name)):
        return None
    for choice in choices:
        if choice.casefold() == written.casefold():
            return choice
    raise InputError(f"{element.where}: {name} is {checks.shown(written)}. Write {' or '.join(choices)}.")
