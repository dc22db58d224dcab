"""Days of the week, in English, German or Polish, as British codes, or as numbers from Monday."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from coastwise.errors import InputError
from coastwise.parsing import checks

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

Weekdays = frozenset[int]  # Monday is 0


class Language(NamedTuple):
    """`short` has the words that do not begin a day's name, each with its days' numbers from 1."""

    names: Sequence[str]
    short: dict[str, str]
    to: str
    but: str
    fillers: str


_ENGLISH = Language(
    WEEKDAYS,
    {
        "daily": "1234567",
        "everyday": "1234567",
        "all": "1234567",
        "none": "",
        "m": "1",
        "w": "3",
        "weds": "3",
        "f": "5",
    }
    | dict.fromkeys(["weekday", "weekdays", "mtwtf", "mtwthf", "mtuwthf"], "12345")
    | dict.fromkeys(["weekend", "weekends", "sasu"], "67"),
    "to|through|thru",
    "except|ex|not",
    "and|only|on|days",
)
_GERMAN = Language(
    ("montag", "dienstag", "mittwoch", "donnerstag", "freitag", "samstag", "sonntag"),
    {"taglich": "1234567", "taeglich": "1234567", "tgl": "1234567", "sonnabend": "6", "wochenende": "67"},
    "bis",
    "ausser|nicht",
    "und|u|nur|am",
)
_POLISH = Language(
    ("poniedzialek", "wtorek", "sroda", "czwartek", "piatek", "sobota", "niedziela"),
    {"codziennie": "1234567", "robocze": "12345", "weekendy": "67", "pn": "1", "wtorki": "2", "srody": "3"}
    | {"pt": "5", "piatku": "5", "piatki": "5", "sb": "6", "nd": "7", "ndz": "7"},
    "do",
    "oprocz",
    "i|w|od|dni|tylko",
)
LANGUAGES = (_ENGLISH, _GERMAN, _POLISH)

_BRITISH_DAYS = {"M": 0, "T": 1, "W": 2, "Th": 3, "F": 4, "S": 5, "Su": 6}
_NOT_OF_DAYS = r"(?i)\b(up|down|trains?|services?|timetable|\w+bound|züge|fahrplan|rozkład( jazdy)?)\b"
_A_DAY = (
    r"(?i)\b((mon|tues|wednes|thurs|fri|satur|sun|week)days?|weekends?|mon?\W+fri?|sat"
    r"|(mon|sams|sonn|werk)tags?|sobot[ay]|niedziel[ae]|robocze)\b(?!,? \d)"
)


def languages_of(cells: Iterable[str]) -> Sequence[Language]:
    """The languages that fit all of a file's days. "So" is Sunday in German, and Saturday in Polish."""
    texts = set(filter(None, cells))
    return [each for each in LANGUAGES if all(_days(text, each) is not None for text in texts)] or LANGUAGES


def read_weekdays(text: str, where: str, languages: Sequence[Language] = LANGUAGES) -> Weekdays:
    readings = _readings(text, languages)
    if len(readings) != 1:
        cause = "could be Saturday or Sunday" if readings else "is no day of the week, or not only that"
        raise InputError(
            f"{where}: {checks.shown(text)} in days {cause}. Write them as in Mon-Fri, Sat Sun, 1-5, daily "
            "or none. Put holidays under also_on and not_on, as dates."
        )
    return readings.pop()


def are_days(cells: Sequence[str]) -> bool:
    """Whether all the cells name days in words."""
    return all(re.search(r"[^\W\d]{2}|M-F", cell) and any(_readings(cell)) for cell in set(cells))


def days_in_titles(titles: Iterable[str], where: str) -> Weekdays | None:
    """The days that titles such as "Down trains, Saturdays" give. One that only mentions days is refused."""
    found: set[Weekdays] = set()
    for title in titles:
        for part in re.split(r"[:;()|]|,(?! ?\w+day)", title[:200]):
            days = re.sub(_NOT_OF_DAYS, "", part).strip(" -–—_")
            if are_days([days]):
                found |= _readings(days)
            elif re.search(_A_DAY, part):
                found |= {frozenset(), frozenset(range(7))}
        if len(found) > 1:
            raise InputError(
                f"{where}: {checks.shown(title)} speaks of days, but does not settle them. Give each train "
                'its days, in a row or a column headed "Days".'
            )
    return next(iter(found), None)


def _readings(text: str, languages: Sequence[Language] = LANGUAGES) -> set[Weekdays]:
    return {days for language in languages if (days := _days(text, language)) is not None}


def _days(text: str, language: Language) -> Weekdays | None:
    """The days that a cell means in a language, or None if it is not in that language."""
    text = unicodedata.normalize("NFKD", text[:200].replace("ł", "l")).replace("–", "-").replace("—", "-")
    if re.fullmatch(r"[01]{7}|[YN]{7}", text):
        return frozenset(day for day, mark in enumerate(text) if mark in "1Y")
    if re.fullmatch(r"[1M._-][2T._-][3W._-][4T._-][5F._-][6S._-][7S._-]", text) and not re.fullmatch(
        r"\d-\d", text.strip("._-")
    ):
        return frozenset(day for day, mark in enumerate(text) if mark not in "._-")
    if language is _ENGLISH and text == "SX":  # Saturdays excepted, in a table that has no Sundays
        return frozenset(range(5))
    if language is _ENGLISH and re.fullmatch(r"(Th|Su|[MTWFS])+O", text):
        return frozenset(_BRITISH_DAYS[code] for code in re.findall(r"Th|Su|[MTWFS]", text))
    text = "".join(sign for sign in text.casefold() if not unicodedata.combining(sign)).replace(
        "every day", "daily"
    )
    text = re.sub(rf"\.?\s*(-|\b({language.to})\b)\s*", "-", text)
    runs, *exceptions = (
        _listed(part, language) for part in re.split(rf"\b(?:{language.but})\b", text, maxsplit=1)
    )
    if runs is None or None in exceptions or not re.search(r"\w", text):
        return None
    return (runs or frozenset(range(7))) - exceptions[0] if exceptions and exceptions[0] else runs


def _listed(text: str, language: Language) -> Weekdays | None:
    days: set[int] = set()
    words = [
        word for word in re.split(r"[\s,;/&+.]+", text) if word and not re.fullmatch(language.fillers, word)
    ]
    for word in words:
        named = [_named(end, language) for end in word.split("-")]
        match named:
            case [list(some)]:
                days.update(some)
            case [[first], [last]]:
                days.update((first + step) % 7 for step in range((last - first) % 7 + 1))
            case _:
                return None
    return frozenset(days) if words or not text.strip() else None


def _named(word: str, language: Language) -> list[int] | None:
    if word in language.short or (word and re.fullmatch("1?2?3?4?5?6?7?", word)):
        return [int(digit) - 1 for digit in language.short.get(word, word)]
    stems = enumerate(language.names)
    return [
        day for day, name in stems if (len(word) > 1 and name.startswith(word)) or word[:5] == name[:5]
    ] or None
