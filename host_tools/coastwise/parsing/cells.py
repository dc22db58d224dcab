"""Kinds of cell, and writing CSV whose names and numbers a spreadsheet leaves as they are."""

import csv
import io
import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

_MONTHS = (
    "january february march april may june july august september october november december "
    "styczeń stycznia luty lutego marzec marca kwiecień kwietnia maja czerwiec czerwca lipiec lipca "
    "sierpień sierpnia wrzesień września października listopada grudzień grudnia "
    "januar februar märz mrz mai juni juli oktober dezember "
    "janvier février mars avril juin juillet août septembre octobre novembre décembre"
)
_AFTER_DIGITS = {"e", "t", "z", "a", "p", "am", "pm"}  # as in 1e5 and 8 pm
_PARTS_OF_VALUES = {"zł", "kč", *_AFTER_DIGITS} | {
    month[:length] for month in _MONTHS.split() for length in range(3, len(month) + 1)
}
_TRUTH_VALUES = {"true", "false", "prawda", "fałsz", "pravda", "nepravda", "wahr", "falsch", "vrai", "faux"}

DASHES = ("-", "–", "—")  # as people write for "none"
_DITTO_MARKS = """ " ″ 〃 ” „ '' -"- -||- do. ditto Ditto dito dto. idem jw. j.w. """
DITTO_MARKS = frozenset(_DITTO_MARKS.split())

Cells = dict[int, str]  # the filled ones, by column from 0


class Record(NamedTuple):
    """A row that holds anything. `copied` are the columns that a merged cell fills from above or the left."""

    number: int
    cells: Cells
    copied: frozenset[int] = frozenset()
    hidden: frozenset[int] = frozenset()

    @property
    def own(self) -> Cells:
        return self.without(self.copied).cells

    @property
    def text(self) -> str:
        return " ".join(self.own.values())

    def without(self, columns: Collection[int]) -> "Record":
        if not columns:
            return self
        return self._replace(
            cells={column: cell for column, cell in self.cells.items() if column not in columns}
        )


class Exact(str):
    """A number in which a point can only be the decimal mark. `shown` adds its cell format's text."""

    shown: str

    def __new__(cls, number: str, shown: str = "") -> "Exact":
        cell = super().__new__(cls, number)
        cell.shown = shown or number
        return cell


class Unreadable(str):
    """A cell with no value to read. Its text is the reason and the remedy."""


def as_text(name: str) -> str:
    """A name for a CSV cell: behind an apostrophe, if a spreadsheet would take it for anything but text."""
    return f"'{name}" if _looks_like_a_value(name) else name


def from_text(cell: str) -> str:
    """The inverse of `as_text`. The apostrophe of 's-Hertogenbosch stays."""
    return cell[1:] if cell.startswith("'") and _looks_like_a_value(cell) else cell


def is_total(cell: str) -> bool:
    return cell.casefold().rstrip(":") in ("total", "sum", "razem", "suma", "summe", "celkem", "összesen")


def has_become_a_date(cell: str) -> bool:
    """Whether a spreadsheet has taken a number such as 12.5 for a date, and saved it as one."""
    found = re.fullmatch(r"\d\d?[-. ]([^\W\d]{3,4})|([^\W\d]{3,4})[-. ]\d\d", cell.casefold())
    return (found[1] or found[2]) in _PARTS_OF_VALUES if found else bool(re.match(r"\d{4}-\d\d-\d\d", cell))


def csv_bytes(rows: Iterable[Sequence[str]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue().encode("utf-8-sig")  # the mark makes a spreadsheet read it as UTF-8


def decimal(value: float, places: int) -> str:
    """A number with no exponent or trailing zeros, and never three decimals, which could be thousands."""
    digits = f"{round(value, places) + 0.0:.{places}f}".rstrip("0").rstrip(".")
    return f"{digits}0" if re.search(r"\.\d{3}$", digits) else digits


def _looks_like_a_value(name: str) -> bool:
    folded = unicodedata.normalize("NFKC", name).lstrip("'").strip().casefold()
    if folded.startswith(("=", "+", "-", "@", "#")) or folded in _TRUTH_VALUES:
        return True
    if (word := re.match(r"[^\W\d]+", folded)) and word[0] in _AFTER_DIGITS:
        return False
    return bool(re.search(r"\d", folded)) and _PARTS_OF_VALUES.issuperset(re.findall(r"[^\W\d]+", folded))
