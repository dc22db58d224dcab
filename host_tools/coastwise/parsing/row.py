"""A row of a sheet, and the numbers in it, with either decimal mark."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, replace

from coastwise.errors import InputError
from coastwise.parsing import checks
from coastwise.parsing.cells import Exact, Unreadable
from coastwise.units import FARTHEST_M, KILO

DASHES = ("-", "–", "—")  # as people write for "none"

_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+([.,]\d*)?") for mark in ".,"}
_DECIMAL = re.compile(r"[+-]?[\d.,]*([.,])\d+([eE][+-]?\d+)?")
_SPACED = re.compile(r"(?<=\d)[ '’](?=\d{3}(\D|$))")
_POST = re.compile(r"(?:km\.? ?)?(-?)(\d{1,5}) ?\+ ?(\d{3}(?:[.,]\d+)?)", re.IGNORECASE)
_DATE = re.compile(r"\d{4}-\d\d-\d\d.*|\d\d?[-. ][^\W\d]{3,4}|[^\W\d]{3,4}[-. ]\d\d")


@dataclass(frozen=True, slots=True)
class Row:
    """A row that cannot be trusted has a `fault`, raised when it is read, so that other rows still can be."""

    where: str
    cells: dict[str, str]
    decimal_mark: str | None
    fault: str = ""

    def text(self, column: str) -> str:
        cell = self.cells.get(column, "")
        if self.fault:
            raise InputError(f"{self.where}: {self.fault}")
        if isinstance(cell, Unreadable):
            raise InputError(f"{self.where}: {column} {cell}")
        return cell

    def number(self, column: str, what: str, low: float, high: float, unit: str = "") -> float | None:
        """The cell's value, or None if the cell is empty."""
        written = self.text(column)
        if not written:
            return None
        quoted = f"{what} {checks.shown(written)}"
        bare = _plain(written.removesuffix(unit).rstrip())
        # No thousands mark fits in a small range.
        row = self if max(-low, high) >= KILO else replace(self, decimal_mark=_mark_in(bare))
        digits = written if isinstance(written, Exact) else row._with_point(bare, quoted)
        if not _NUMBER.fullmatch(digits):
            remedy = f"Write it in digits{f', in {unit}' if unit else ''}."
            if _DATE.fullmatch(written):
                remedy = "A spreadsheet has made a date of it: format the cell as a number, and retype it."
            raise InputError(f"{self.where}: {quoted} is not a number. {remedy}")
        return checks.within(float(digits), low, high, self.where, what, unit)

    def required(self, column: str, what: str, low: float, high: float, unit: str = "") -> float:
        value = self.number(column, what, low, high, unit)
        if value is None:
            raise InputError(f"{self.where}: {what} is missing. Fill in {column}.")
        return value

    def position(self, stem: str, what: str) -> float | None:
        """Metres, from the column `stem`_m or `stem`_km. Either may hold a post such as 12+345."""
        in_m, in_km = self._metres(f"{stem}_m", what), self._metres(f"{stem}_km", what)
        if in_m is not None and in_km is not None and abs(in_m - in_km) > 1:
            raise InputError(f"{self.where}: {stem}_m and {stem}_km differ. Keep one of the two columns.")
        return in_km if in_m is None else in_m

    def _metres(self, column: str, what: str) -> float | None:
        written = self.text(column)
        if post := _POST.fullmatch(_plain(written)):
            metres = int(post[2]) * KILO + float(post[3].replace(",", "."))
            return checks.within(
                -metres if post[1] else metres, -FARTHEST_M, FARTHEST_M, self.where, what, "m"
            )
        if re.fullmatch(r"-?\d+ ?\+ ?\d+", written):
            raise InputError(
                f"{self.where}: {what} {checks.shown(written)} needs three digits of metres, as in 12+050."
            )
        if column.endswith("_m") or not written:
            return self.number(column, what, -FARTHEST_M, FARTHEST_M, "m")
        # Posts are written to the metre, so 12,345 km has three decimals. If the file's other numbers have
        # the other mark, that is in doubt: coordinates are often pasted in with their own.
        mark = _mark_in(written)
        row = replace(self, decimal_mark=mark if self.decimal_mark in (None, mark) else None)
        return round(row.required(column, what, -FARTHEST_M / KILO, FARTHEST_M / KILO, "km") * KILO, 6)

    def _with_point(self, digits: str, quoted: str) -> str:
        for mark in ".,":
            if not _GROUPED[mark].fullmatch(digits):
                continue
            alone = digits.count(".") + digits.count(",") == 1
            if alone and self.decimal_mark is None:
                raise InputError(
                    f'{self.where}: in {quoted}, "{mark}" could mark decimals or thousands. '
                    "Leave out thousands marks, or add a fourth decimal."
                )
            if not alone or self.decimal_mark != mark:
                digits = digits.replace(mark, "")
            break
        return digits.replace(",", ".")


def decimal_mark(cells: Iterable[str], separator: str) -> str | None:
    """The decimal mark that the file's numbers prove, for those like 1.310 that prove nothing."""
    proven: set[str] = set()
    doubtful: set[str] = set()
    for cell in cells:
        if ("." in cell or "," in cell) and not isinstance(cell, Exact):
            match = _DECIMAL.fullmatch(_plain(cell))
            if match and match[0].count(match[1]) == 1:  # 21.12.2026 is a date
                is_grouped = _GROUPED[match[1]].fullmatch(match[0])
                (doubtful if is_grouped else proven).add(match[1])
    if len(proven) == 1:
        return proven.pop()
    return "." if separator == "," and "," not in proven | doubtful else None


def _mark_in(number: str) -> str:
    return "," if "," in number else "."


def _plain(number: str) -> str:
    if number.isascii() and " " not in number and "'" not in number:
        return number
    return _SPACED.sub("", re.sub("[−–]", "-", unicodedata.normalize("NFKC", number)).lstrip("'"))
