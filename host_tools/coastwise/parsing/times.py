"""Times of day and dates, as people and spreadsheets write them."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import date, timedelta

from coastwise.errors import InputError
from coastwise.parsing import checks
from coastwise.units import DAY

LATEST_HOUR = 47
FIRST_YEAR, LAST_YEAR = 2000, 2099

_CLOCK = re.compile(r"(\d\d?)[:h]([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))? ?(?:([ap])\.? ?m\.?)?")
_DOTTED = re.compile(r"(\d\d?)\.([0-5]\d)\.([0-5]\d)")
_DAYS = re.compile(r"[01](?:[.,](\d+))?")
# A spreadsheet's time is a moment of its day 0, or of its day 1 once it passes 24:00.
_DAY_0 = re.compile(r"(1899-12-3[01]|3[01].12.1899|12/3[01]/1899|0 days,?)[ t]")
_DAY_1 = re.compile(r"(1900-01-01|0?1.0?1.1900|1 days?,?)[ t]")

_MIDNIGHT = re.compile(r"[ t](0?0:00(:00(\.0+)?)?z?|12:00(:00)? am)$")
_YEAR_FIRST = re.compile(r"(\d{4})(?:[-/.] ?(\d\d?)[-/.] ?(\d\d?)\.?|(\d\d)(\d\d))")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|(?<!-)\d\d)")
_DAY_THEN_NAME = re.compile(r"(?P<day>\d\d?)\.?[- ](?P<month>[a-z]{3,9})\.?[- ](?P<year>\d{4}|\d\d)")
_NAME_THEN_DAY = re.compile(r"(?P<month>[a-z]{3,9})\.? (?P<day>\d\d?),? (?P<year>\d{4})")
_MONTHS = "january february march april may june july august september october november december"
_SPREADSHEET_EPOCH = date(1899, 12, 30)


def parse_time(text: str, where: str, in_days: bool = False) -> float:
    """Seconds from midnight. Hours may run to 47, as timetables write the night after.

    `in_days` is what `counts_in_days` found in the file. Without it, 0.25 could be 00:25 or 06:00.
    """
    plain = _plain(text)
    if (days := _DAYS.fullmatch(plain)) and (in_days or counts_in_days([plain])):
        is_to_the_second = len(days[1] or "") < 9
        return float(round(float(plain.replace(",", ".")) * DAY, 0 if is_to_the_second else 3))
    day = _DAY_0.match(plain) or _DAY_1.match(plain)
    clock = plain[day.end() if day else 0 :]
    match = _CLOCK.fullmatch(":".join(dotted.groups()) if (dotted := _DOTTED.fullmatch(clock)) else clock)
    is_next_day = bool(day and day.re is _DAY_1)
    if not match or int(match[1]) > (12 if match[4] else 23 if day else LATEST_HOUR):
        raise InputError(
            f"{where}: {checks.shown(text)} is not a time{_why_not_a_time(plain)}. "
            "Write it as HH:MM or HH:MM:SS."
        )
    hours = int(match[1]) % 12 + 12 * (match[4] == "p") if match[4] else int(match[1])
    seconds = float((match[3] or "0").replace(",", "."))
    return is_next_day * DAY + hours * 3600 + int(match[2]) * 60 + seconds


def counts_in_days(texts: Iterable[str]) -> bool:
    """Whether any of a file's times is a fraction of a day, with decimals enough to give the second."""
    return any((days := _DAYS.fullmatch(text.strip())) and len(days[1] or "") >= 5 for text in texts)


def parse_date(text: str, where: str, day_first: bool | None = None) -> date:
    """Read a date. Without `day_first`, which `is_day_first` finds in the file, 01/02/2027 is refused."""
    try:
        found = _date(_MIDNIGHT.sub("", _plain(text)), f"{where}: {checks.shown(text)}", day_first)
    except ValueError:
        raise InputError(f"{where}: {checks.shown(text)} is not a date. Write it as YYYY-MM-DD.") from None
    if not FIRST_YEAR <= found.year <= LAST_YEAR:
        raise InputError(f"{where}: {found} is not from {FIRST_YEAR} to {LAST_YEAR}. Check the year.")
    return found


def is_day_first(texts: Iterable[str]) -> bool | None:
    """The order that a file's dates prove, as 13/02/2027 does. None if they prove neither, or both."""
    orders = set()
    for text in texts:
        if match := _YEAR_LAST.match(_plain(text)):
            first, second = int(match[1]), int(match[3])
            if match[2] != "." and max(first, second) > 12:
                orders.add(first > second)
    return orders.pop() if len(orders) == 1 else None


def _date(plain: str, quoted: str, day_first: bool | None) -> date:
    if match := _YEAR_FIRST.fullmatch(plain):
        return date(*(int(part) for part in match.groups() if part))
    if re.fullmatch(r"\d{5}", plain):
        return _SPREADSHEET_EPOCH + timedelta(days=int(plain))
    if match := _DAY_THEN_NAME.fullmatch(plain) or _NAME_THEN_DAY.fullmatch(plain):
        month = [name.startswith(match["month"]) for name in _MONTHS.split()].index(True) + 1
        return date(_year(match["year"]), month, int(match["day"]))
    if not (match := _YEAR_LAST.fullmatch(plain)):
        raise ValueError(plain)
    first, second, year = int(match[1]), int(match[3]), _year(match[4])
    if match[2] == ".":  # no country writes the month first with full stops
        day_first = True
    elif max(first, second) > 12 or first == second:
        day_first = first > second
    elif day_first is None:
        raise InputError(
            f"{quoted} could be {date(year, second, first)} or {date(year, first, second)}, and the file's "
            "other dates do not settle it. Write it as YYYY-MM-DD."
        )
    return date(year, second, first) if day_first else date(year, first, second)


def _year(digits: str) -> int:
    return int(digits) + (FIRST_YEAR if len(digits) == 2 else 0)


def _why_not_a_time(plain: str) -> str:
    if re.fullmatch(r"\d+[.,]\d+", plain):
        return ": it could be hours and minutes, decimal hours or a rounded fraction of a day"
    if (late := _CLOCK.fullmatch(plain)) and int(late[1]) > LATEST_HOUR:
        return f" before {LATEST_HOUR + 1}:00, where a service day must end"
    if re.fullmatch(r"[(\[]?\d\d?[: ]?\d\d ?[^\d\s:.,]+", plain):
        return " alone: its mark could mean anything, from a request stop to other days"
    return " alone: it has a date in it" if re.search(r"\d{4}.*\d:\d\d", plain) else ""


def _plain(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text[:80]).lower().lstrip("'").split())
