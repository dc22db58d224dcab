"""What the titles over a timetable say of the dates on which it holds, and whether their days count."""

import logging
import re
from contextlib import suppress

from coastwise.errors import InputError
from coastwise.formats import vocabulary as v
from coastwise.formats.days import give_days, speak_of_days
from coastwise.formats.timetable.calendar_cells import read_day
from coastwise.formats.timetable.columns import Table
from coastwise.model.calendar import ALWAYS, Period
from coastwise.parsing import checks
from coastwise.parsing.times import is_day_first

_DATE = r"\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4}|\d\d?\.? \w+ \d{4}|\w+ \d\d?, \d{4}"
_VALID = r"valid|effective|gültig|valables?|ważn\w|obowiązuje"
_UNTIL = r"to|until|through|bis|au|do"
_PERIOD = re.compile(
    rf"(?i)(?:^|\b(?P<valid>{_VALID})|\b(?:timetable|fahrplan|horaires?|jazdy|\w+days))\W*"
    rf"(?:(?:from|vo[mn]|ab|du|od)? ?(?P<first>{_DATE}))?(?: ?(?:{_UNTIL}|[-–]) ?(?P<last>{_DATE}))?"
)
_DENIAL = re.compile(r"(?i)\b((not|nicht|nie|non|pas|sauf)\b|except|supersed|replac|remplac|ersetzt|zastęp)")
_MAY_BE_A_PERIOD = re.compile(rf"(?i)\b({_VALID}|{_UNTIL}|from|ab|20\d\d ?[-–] ?\d\d?)\b.*\b20\d\d\b")

log = logging.getLogger(__name__)


def with_titles_read(tables: list[Table], source: str) -> list[Table]:
    """Give each table its titles' dates, or else those of the table before, and say what is not read.

    A single list under Coastwise's own headings needs no date. Its titles count only if it then has both a
    first and a last day, without which it could not be planned.
    """
    is_own, period, read, notes = len(tables) == 1 and tables[0].is_own, ALWAYS, [], []
    for table in tables:
        headed = table.rows[0].headings.keys()
        titled = ALWAYS
        for title in table.titles if headed.isdisjoint((v.VALID_FROM, v.VALID_UNTIL, v.ALSO_ON)) else ():
            found = _period_in(title[:200])
            if found != ALWAYS and (not is_own or (found.first and found.last)):
                period = titled = Period(found.first or titled.first, found.last or titled.last)
                notes.append(f"the trains run {found}, as the title {checks.shown(title)} says.")
            elif _MAY_BE_A_PERIOD.search(title[:200]):
                notes.append(
                    f"dates in a title such as {checks.shown(title)} are not read. "
                    "Give them as valid_from and valid_until."
                )
        titles, is_dated = table.titles, period != ALWAYS or {v.VALID_FROM, v.VALID_UNTIL} <= headed
        if is_own and v.DAYS in headed:
            titles = []
        elif is_own and is_dated and give_days(titles):
            notes.append("the trains' days are read from the title, or the sheet's name.")
        elif is_own and speak_of_days(titles):
            titles = []
            notes.append('days in a title are not read, so every train runs daily. Add a column "days".')
        read.append(table._replace(titles=titles, period=period))
    for note in dict.fromkeys(notes):
        log.warning("%s: %s", source, note)
    return read


def _period_in(title: str) -> Period:
    """The dates of "Valid from 13.12.2026" or "Timetable 13.12.2026 - 15.05.2027", if they can be read."""
    title = re.sub(r"(?i):|\b\w+day,? (?=\d)", "", title)
    for found in () if _DENIAL.search(title) else _PERIOD.finditer(title):
        ends = found["first"], found["last"]
        if all(ends) or (found["valid"] and any(ends)):
            with suppress(InputError):
                day_first = is_day_first(filter(None, ends))
                first, last = (read_day(end, "", day_first) if end else None for end in ends)
                return Period(first, last)
    return ALWAYS
