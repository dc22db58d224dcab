"""A workbook's number as text, with whatever its format shows beside it, such as a unit."""

import operator
import re
from datetime import datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

from coastwise.parsing.cells import Exact
from coastwise.units import DAY

LONGEST_TIME_DAYS = 3  # a smaller number is a time, and a larger one a date

# Text in quotes, after a backslash or as a currency; a condition; padding, colours and locales; the place of
# the digits; any other sign.
_TOKEN = re.compile(
    r'"([^"]*)"|\\(.)|\[\$([^]-]*)[^]]*]|\[([<>=]=?|<>) *(-?\d+\.?\d*)]|[_*].|\[[^]]*]'
    r"|(General|[0#?][0#?,./]*(?:E[+-]0+)?|@)|(.)",
    re.IGNORECASE,
)
_COMPARISONS = {"<": operator.lt, "=": operator.eq, ">": operator.gt}
_ORNAMENT = re.compile(r"[\s()+-]*")


class _Section(NamedTuple):
    """One of a format's parts for positive, negative and zero. A text stands before and after each place."""

    texts: list[str]
    places: list[str]
    is_percentage: bool = False
    comparison: str = ""  # with `threshold`, a condition such as [>=1000]
    threshold: float = 0

    def applies_to(self, value: float) -> bool:
        return not self.comparison or any(
            _COMPARISONS[sign](value, self.threshold) for sign in self.comparison
        )


def number_cell(value: float, code: str, epoch: datetime) -> str:
    """A time as HH:MM:SS, a date as YYYY-MM-DD, and any other number to 15 digits."""
    sections = _sections(code)
    if not sections:
        return _moment(value, code, epoch)
    index = 1 if value < 0 else 2 if value == 0 else 0
    section = sections[index if index < len(sections) else 0]
    if any(each.comparison for each in sections):
        section = next((each for each in sections if each.applies_to(value)), sections[0])
    if section.is_percentage:
        return Exact(f"{value * 100:.15g}%")
    number = f"{value:0{len(code)}.15g}" if set(code) == {"0"} else f"{value:.15g}"
    if _ORNAMENT.fullmatch("".join(section.texts)) and len(section.places) < 2:
        return Exact(number)
    if not section.places:
        return Exact(number, "".join(section.texts).strip())
    # Digits fill the places from the right, and a comma at the end of the last divides by a thousand.
    thousands = len(section.places[-1]) - len(section.places[-1].rstrip(","))
    digits, point, decimals = f"{abs(value) / 1000**thousands:.15g}".partition(".")
    sign = ""
    if value < 0:  # which a format may show only by a colour, or by brackets
        sign, section = "-", section._replace(texts=[re.sub("[-−()]", "", text) for text in section.texts])
    if len(section.places) == 2 and "." in section.texts[1]:  # the decimals stand apart, as in 0"m".00"ch"
        width, (before, between, after) = len(section.places[1]), section.texts
        part = f"{decimals[:width]:0<{width}}.{decimals[width:]}".rstrip(".")
        return Exact(number, f"{sign}{before}{digits}{between}{part}{after}".strip())
    shown = point + decimals + section.texts[-1]
    for text, place in reversed(list(zip(section.texts[1:-1], section.places[1:], strict=True))):
        width = len(place.partition(".")[0]) or 1
        digits, shown = digits[:-width], text + digits[-width:].zfill(width) + shown
    return Exact(number, f"{sign}{section.texts[0]}{digits or 0}{shown}".strip())


def _moment(value: float, code: str, epoch: datetime) -> str:
    if 0 <= value < LONGEST_TIME_DAYS:
        minutes, milliseconds = divmod(round(value * DAY * 1000), 60_000)
        clock = f"{minutes // 60:02}:{minutes % 60:02}"
        time = f"{clock}:{milliseconds / 1000:06.3f}".removesuffix(".000")
        # Working timetables show a passing time as 07/05, and half a minute as ½.
        mark = "/" if re.search(r'h[\\"]*/[\\"]*m', code.lower()) else ":"
        if (mark == "/" or "½" in code) and milliseconds in (0, 30_000):
            return clock.replace(":", mark) + "½" * bool(milliseconds or "½" in code)
        return Exact(time, time if milliseconds or "s" in code.lower() else clock)
    if 0 <= value < 1e6:
        moment = str(epoch + timedelta(seconds=round(value * DAY))).removesuffix(" 00:00:00")
        return Exact(moment, moment if "h" in code.lower() else moment[:10])
    return Exact(f"{value:.15g}")


@lru_cache(maxsize=1024)
def _sections(code: str) -> list[_Section]:
    """Empty for the format of a date or a time."""
    from openpyxl.styles.numbers import is_date_format

    if is_date_format(code):
        return []
    sections = [_Section([""], [])]
    for quoted, escaped, currency, comparison, threshold, place, sign in _TOKEN.findall(code or "General"):
        if sign == ";":
            sections.append(_Section([""], []))
        elif comparison:
            sections[-1] = sections[-1]._replace(comparison=comparison, threshold=float(threshold))
        elif sign == "%":
            sections[-1] = sections[-1]._replace(is_percentage=True)
        elif place:
            sections[-1].places.append(place)
            sections[-1].texts.append("")
        else:
            sections[-1].texts[-1] += quoted + escaped + currency + sign
    return sections
