"""Days of the week, in English, German, French or Polish, as British codes, or as numbers from Monday."""

import logging
import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from coastwise.errors import InputError
from coastwise.parsing import checks

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

ENGLISH_DAYS = r"(mon|tues|wednes|thurs|fri|satur|sun|week)days?|weekends?"

Weekdays = frozenset[int]  # Monday is 0


class Language(NamedTuple):
    """`short` has the words that do not begin a day's name, each with its days' numbers from 1."""

    names: Sequence[str]
    short: dict[str, str]
    to: str
    but: str
    fillers: str
    headings: str = ""  # that show a sheet to be in it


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
        "mwf": "135",
    }
    | dict.fromkeys(["weekday", "weekdays", "wd", "mtwtf", "mtwthf", "mtuwthf"], "12345")
    | dict.fromkeys(["weekend", "weekends", "sasu"], "67"),
    "to|through|thru",
    "except|ex|not",
    "and|only|on|days|runs",
)
_GERMAN = Language(
    ("montag", "dienstag", "mittwoch", "donnerstag", "freitag", "samstag", "sonntag"),
    {"taglich": "1234567", "taeglich": "1234567", "tgl": "1234567", "sonnabend": "6", "wochenende": "67"},
    "bis",
    "ausser|nicht",
    "und|u|nur|am|verkehrt",
    r"zug\w*|\w*tage|verkehrt",
)
_POLISH = Language(
    ("poniedzialek", "wtorek", "sroda", "czwartek", "piatek", "sobota", "niedziela"),
    {"codziennie": "1234567", "robocze": "12345", "weekendy": "67", "pn": "1", "wtorki": "2", "srody": "3"}
    | {"pt": "5", "piatku": "5", "piatki": "5", "sb": "6", "nd": "7", "ndz": "7"},
    "do",
    "oprocz",
    "i|w|od|dni|tylko|kursuje",
    r"\w*pociag\w*|dni|\w*kurs(uje|owani[ae])",
)
_FRENCH = Language(
    ("lundi", "mardi", "mercredi", "jeudi", "vendredi", "samedi", "dimanche"),
    {"tous": "1234567", "tlj": "1234567", "quotidien": "1234567"},
    "au?",
    "sauf",
    "et|du|le|les|jours|circule|uniquement",
)
LANGUAGES = (_ENGLISH, _GERMAN, _FRENCH, _POLISH)
# In Germany, "W" is no Wednesday. Beside "WD", "WE" is the weekend.
_ENGLISH_ABROAD = _ENGLISH._replace(
    short={word: days for word, days in _ENGLISH.short.items() if word != "w"}
)
_DAY_TYPES = _ENGLISH._replace(short=_ENGLISH.short | {"we": "67"})

_BRITISH_DAYS = {"M": 0, "T": 1, "W": 2, "Th": 3, "F": 4, "S": 5, "Su": 6}
_BRITISH_CODE = re.compile(r"((?:Th|Su|[MTWFS])+)([OX])")  # only, or excepted
_NOT_OF_DAYS = (
    r"(?i)\b((table|route|line|linie|ligne|linia|tabela) \S*\d\w*|up|down|trains?|services?|timetable"
    r"|\w+bound|züge|fahrplan|horaires?|rozkład( jazdy)?)\b"
)
_A_DAY = (
    rf"(?i)\b({ENGLISH_DAYS}|mon?\W+fri?|sat|sun"
    r"|(?-i:S[aoOX]|SuO)"
    r"|(mon|sams|sonn|werk)tags?|sobot[ay]|niedziel[ae]|robocze|(lun|same)dis?|dimanches?)\b(?!,? \d)"
)
_RUNNING = (
    r"(?i)\b(runs?|operates?|until|verkehrt|circule|kursuje|\w*(holi|school) ?days?"
    r"|\w*feiertag\w*|fêtes?|świę\w+"
    r"|\d\d?[./]\d\d?|\d{4}-\d\d|\d\d?\w* (jan|feb|mar|apr|may|ju[nl]|aug|sep|oct|nov|dec)\w*|BHX)\b"
)

log = logging.getLogger(__name__)


def languages_of(cells: Iterable[str], headings: Collection[str], where: str) -> Sequence[Language]:
    """The languages that fit a file's headings and all its days. "So" is a Sunday or a Saturday by that."""
    texts = set(filter(None, cells))
    spoken = [each for each in LANGUAGES if any(re.fullmatch(each.headings, text) for text in headings)]
    if {"WD", "WE"} <= set(map(str.upper, texts)):
        return [_DAY_TYPES]
    possible = [*spoken, _ENGLISH_ABROAD] if spoken else LANGUAGES
    fitting = [each for each in possible if all(_days(text, each) is not None for text in texts)]
    if texts == {"SO"} and not spoken:
        log.warning('%s: "SO" is read as Saturdays only. If it is Sunday, write Sun.', where)
        return [_ENGLISH]
    return [each for each in fitting if each in spoken] or fitting or possible


def is_by_exception(text: str) -> bool:
    """Whether a cell only names days that are left out, as "MX" and "not Fridays" do."""
    buts = "|".join(language.but for language in LANGUAGES)
    return bool(re.match(rf"(Th|Su|[MTWFS])+X$|(?i:({buts}|außer|oprócz)\b)|.*(?i: excepted$)", text))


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
    """Whether all the cells name days, and some do so in a way that could be nothing else."""
    texts = set(cells)
    is_plain = any(re.search(r"[^\W\d]{2}|M-F|^\(?(1-[567]|6-7|12345|[01]{7})", text) for text in texts)
    return is_plain and all(any(_readings(text)) for text in texts)


def speaks_of_running(text: str) -> bool:
    """Whether a note mentions days, dates or holidays."""
    return bool(re.search(_A_DAY, text) or re.search(_RUNNING, text))


def speak_of_days(titles: Iterable[str]) -> bool:
    try:
        return days_in_titles(titles, "") is not None
    except InputError:
        return True


def give_days(titles: Collection[str]) -> bool:
    """Whether titles settle the days, in words."""
    try:
        return days_in_titles(titles, "") is not None and any(re.search(_A_DAY, text) for text in titles)
    except InputError:
        return False


def titles_for(own: list[str], before: list[str]) -> list[str]:
    """The titles that give a table's days. One whose own say nothing of them continues the table before."""
    return before if speak_of_days(before) and not speak_of_days(own) else own


def parts_of_title(title: str) -> list[str]:
    """A title's phrases, less the words that may stand beside its days."""
    parts = re.split(r"[:;()|]|,(?! ?\w+day)", title[:200])
    return [re.sub(_NOT_OF_DAYS, "", part).strip(" -–—_") for part in parts]


def days_in_titles(
    titles: Iterable[str], where: str, languages: Sequence[Language] = LANGUAGES
) -> Weekdays | None:
    """The days that titles such as "Down trains, Saturdays" give. One that only mentions days is refused."""
    found: set[Weekdays] = set()
    for title in titles:
        for part in parts_of_title(title):
            if are_days([part]):
                found |= _readings(part, languages) or _readings(part)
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
    if language.names is WEEKDAYS and (code := _BRITISH_CODE.fullmatch(text)):
        named = frozenset(_BRITISH_DAYS[day] for day in re.findall(r"Th|Su|[MTWFS]", code[1]))
        return named if code[2] == "O" else frozenset(range(6)) - named  # Sundays have a table of their own
    text = "".join(sign for sign in text.casefold() if not unicodedata.combining(sign)).replace(
        "every day", "daily"
    )
    if language.names is WEEKDAYS and text.endswith(" excepted"):
        return _days(f"mon-sat except {text.removesuffix(' excepted')}", language)
    text = re.sub(rf"[.)]?\s*(-|\b({language.to})\b)\s*\(?", "-", text)
    runs, *exceptions = (
        _listed(part, language) for part in re.split(rf"\b(?:{language.but})\b", text, maxsplit=1)
    )
    if runs is None or None in exceptions or not re.search(r"\w", text):
        return None
    return (runs or frozenset(range(7))) - exceptions[0] if exceptions and exceptions[0] else runs


def _listed(text: str, language: Language) -> Weekdays | None:
    days: set[int] = set()
    words = [
        word for word in re.split(r"[\s,;/&+.()]+", text) if word and not re.fullmatch(language.fillers, word)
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
