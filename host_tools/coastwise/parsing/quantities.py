"""Numbers with units, as people type them: either decimal mark, thousands marks, and fractions such as ½."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

from coastwise.parsing.cells import Exact

DIGITS = r"[+-]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][+-]?\d+)?"

# Most cells are like this, and need no closer look. Three decimals could be thousands.
_SIMPLE = re.compile(r"-?[0-9]+(\.([0-9][0-9]?|[0-9]{4,}))?")
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+([.,]\d*)?") for mark in ".,"}
_DECIMAL = re.compile(r"[+-]?[\d.,]*([.,])\d+([eE][+-]?\d+)?")
_SPACED = re.compile(r"(?<=\d)[ '’](?=\d{3}(\D|$))")
_FRACTIONS = {"¼": ".25", "½": ".5", "¾": ".75", "1/4": ".25", "1/2": ".5", "3/4": ".75"}
_FRACTION = re.compile(r" ?([¼½¾])|(?<=\d) (1/4|1/2|3/4)(?!\d)")
_SPELT_OUT = str.maketrans({"‰": " permille ", "%": " percent ", "°": " degrees ", "ł": "l"})


class NotANumberError(Exception):
    """Why a cell cannot be read, as the rest of a sentence that quotes it."""


@dataclass(frozen=True, eq=False)
class Unit:
    """A unit that is `size` SI units, or for a reciprocal one such as "1 in", `size` over the number."""

    symbol: str
    size: float
    spellings: str = ""  # the others, as `key` gives them and with spaces between
    is_reciprocal: bool = False
    has_three_decimals: bool = False  # as a rule, so that 12,345 is no thousands

    def in_si(self, number: float) -> float:
        return self.size / number if self.is_reciprocal and number else number * self.size


# Rewrites a cell that is not simply a number and a unit. It takes and gives a text and the unit of its
# number. A text that it has computed is `Exact`.
Notation = Callable[[str, Unit | None], tuple[str, Unit | None]]


@dataclass(frozen=True, eq=False)
class Quantity:
    """The units that a column may be in. Its bounds are in the first."""

    units: tuple[Unit, ...]
    notation: Notation | None = None
    subject: str = ""  # the word before its unit in a note, as in "distances in miles"
    # A small unit whose column adds to that of a larger one, as inches do to feet.
    adds_to: tuple[tuple[Unit, Unit], ...] = ()
    # The unit of a column with none in its heading, by the pattern of any one cell.
    implied_by_cells: Mapping[str, Unit] = field(default_factory=dict)

    def __str__(self) -> str:
        *others, last = (unit.symbol for unit in self.units)
        return f"{', '.join(others)} or {last}" if others else last

    def unit_named(self, name: str) -> Unit | None:
        return self._by_key.get(key(name))

    @cached_property
    def _by_key(self) -> dict[str, Unit]:
        return {name: unit for unit in self.units for name in (key(unit.symbol), *unit.spellings.split())}

    def split(self, text: str, unit: Unit | None) -> tuple[str, Unit | None]:
        """A cell's digits, and the unit that it names, or else `unit`."""
        if _SIMPLE.fullmatch(text) and not self.notation:
            return text, unit
        text = re.sub(r"^([+-]?)[^\W\d]{1,4} ?= ?", r"\1", text)  # a symbol, as in "R = 300"
        if self.notation:
            text, unit = self.notation(text, unit)
        if isinstance(text, Exact) or not (parts := re.fullmatch(rf"(\D*?) ?({DIGITS}) ?(\D*|0/00)", text)):
            return text, unit
        if not (name := parts[1] + parts[3]):
            return text, unit
        named = None if re.search(r"[-+<>~?(]", name) else self.unit_named(name)
        return (parts[2], named) if named else (text, unit)


@lru_cache(maxsize=4096)
def words(text: str) -> tuple[str, ...]:
    """The words of a heading or a unit, in lower case and without accents or punctuation."""
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:200]).casefold().translate(_SPELT_OUT)
    bare = "".join(sign for sign in unicodedata.normalize("NFKD", parted) if not unicodedata.combining(sign))
    # Before another word, "min" is no minutes: "Dwell min (s)" must not become "Dwell (mins)".
    return tuple(re.findall(r"[^\W_]+", re.sub(r"(?<![a-z])min(?=[\W_]+[^\W_])", "minimum", bare)))


def key(text: str) -> str:
    return "".join(words(text))


def plain(cell: str) -> str:
    """A cell with ordinary signs and spaces, and its fraction as decimals."""
    if cell.isascii() and " " not in cell and "'" not in cell:
        return cell
    cell = _FRACTION.sub(lambda found: _FRACTIONS[found[1] or found[2]], cell[:200])
    cell = " ".join(re.sub("[−–]", "-", unicodedata.normalize("NFKC", cell)).lstrip("'").split())
    return _SPACED.sub("", cell)


def parse_number(digits: str, decimal_mark: str | None) -> float | None:
    """None if it is no number. Without a `decimal_mark`, one such as 1,310 is refused."""
    if _SIMPLE.fullmatch(digits):
        return float(digits)
    for mark in ".,":
        if _GROUPED[mark].fullmatch(digits):
            is_alone = digits.count(".") + digits.count(",") == 1
            if is_alone and decimal_mark is None:
                raise NotANumberError(
                    f'is in doubt: "{mark}" could mark decimals or thousands. '
                    "Leave out thousands marks, or add a fourth decimal."
                )
            if not is_alone or decimal_mark != mark:
                digits = digits.replace(mark, "")
            break
    digits = digits.replace(",", ".")
    return float(digits) if _NUMBER.fullmatch(digits) else None


def decimal_mark_of(cells: Iterable[str], separator: str) -> str | None:
    """The decimal mark that a file's numbers prove, for those like 1.310 that prove nothing."""
    proven: set[str] = set()
    doubtful: set[str] = set()
    for cell in cells:
        if ("." in cell or "," in cell) and not isinstance(cell, Exact):
            match = _DECIMAL.fullmatch(plain(cell))
            if match and match[0].count(match[1]) == 1:  # 21.12.2026 is a date
                is_grouped = _GROUPED[match[1]].fullmatch(match[0])
                (doubtful if is_grouped else proven).add(match[1])
    if len(proven) == 1:
        return proven.pop()
    return "." if separator == "," and "," not in proven | doubtful else None
