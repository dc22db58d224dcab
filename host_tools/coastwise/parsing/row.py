"""A row of a sheet: the text and the numbers in its cells."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from coastwise.errors import InputError
from coastwise.parsing import checks
from coastwise.parsing.cells import DASHES, Cells, Exact, Unreadable, from_text, has_become_a_date
from coastwise.parsing.columns import Column, Heading
from coastwise.parsing.quantities import NotANumberError, Quantity, Unit, parse_number, plain

_NO_UNITS = Quantity((Unit("", 1),))


@dataclass(frozen=True, slots=True)
class Row:
    """A row that cannot be trusted has a `fault`, raised when it is read, so that other rows still can be."""

    where: str
    cells: Cells
    headings: Mapping[Column, Sequence[Heading]]
    decimal_mark: str | None
    fault: str = ""

    def __contains__(self, column: Column) -> bool:
        return self.raw(column) not in ("", *DASHES)

    def raw(self, column: Column) -> str:
        """The cell as it is, even if it is a dash or at fault."""
        for heading in self.headings.get(column, ()):
            if heading.index in self.cells:
                return self.cells[heading.index]
        return ""

    def text(self, column: Column) -> str:
        """The cell's text. A dash is as good as nothing."""
        for heading in self._headings_of(column):
            if text := self._text(heading):
                return text
        return ""

    def number(self, column: Column) -> float | None:
        """The cell's value in SI, or None if it is empty. Columns in different units must agree."""
        headings = self._headings_of(column)
        numbers = [self._number(cell, each, column) for each in headings if (cell := self._text(each))]
        if len(numbers) > 1 and any(abs(number - numbers[0]) > 1 for number in numbers):
            names = " and ".join(heading.text for heading in headings if self._text(heading))
            raise InputError(f"{self.where}: {names} differ. Keep one of the two columns.")
        return numbers[0] if numbers else None

    def required(self, column: Column) -> float:
        value = self.number(column)
        if value is None:
            raise InputError(f"{self.where}: {column.what} is missing. Fill it in.")
        return value

    def _headings_of(self, column: Column) -> Sequence[Heading]:
        if self.fault:
            raise InputError(f"{self.where}: {self.fault}")
        return self.headings.get(column, ())

    def _text(self, heading: Heading) -> str:
        cell = self.cells.get(heading.index, "")
        if isinstance(cell, Unreadable):
            raise InputError(f"{self.where}: {heading.match.own or heading.text} {cell}")
        if heading.addend and ((part := self._text(heading.addend)) or cell not in ("", *DASHES)):
            assert heading.match.unit and heading.addend.match.unit
            if cell in ("", *DASHES):
                raise InputError(
                    f"{self.where}: {checks.shown(heading.text)} is empty. Fill it in on every row."
                )
            return f"{cell} {heading.match.unit.symbol} {part or 0} {heading.addend.match.unit.symbol}"
        return "" if cell in DASHES else from_text(cell)

    def _number(self, cell: str, heading: Heading, column: Column) -> float:
        quantity = column.quantity or _NO_UNITS
        base, shown = quantity.units[0], cell.shown if isinstance(cell, Exact) else cell
        unit = heading.match.unit if column.quantity else base
        try:
            digits, unit = quantity.split(plain(shown), unit)
            is_exact = isinstance(cell, Exact) or isinstance(digits, Exact)
            number = parse_number(digits, "." if is_exact else self._mark(digits, unit or base, column))
            if number is None:
                raise NotANumberError(f"is not a number. {_remedy(shown, quantity)}")
        except NotANumberError as error:
            raise InputError(f"{self.where}: {column.what} {checks.shown(shown)} {error}") from None
        if unit is None and number:
            raise InputError(
                f"{heading.where}: the column {checks.shown(heading.text)} has no unit. Write the one that "
                f"its cells are in after the heading or in a row under it: {quantity}."
            )
        if unit:
            heading.units_read[unit] += 1
        value = (unit or base).in_si(number)
        in_base = number if unit is base else round(value / base.size, 9)
        checks.within(in_base, *column.bounds, self.where, column.what, base.symbol)
        if number and unit is not base and not heading.example:
            heading.example = f"{checks.shown(shown)} is {in_base:.7g} {base.symbol}"
        return round(value, 6) if unit and unit.has_three_decimals else value

    def _mark(self, digits: str, unit: Unit, column: Column) -> str | None:
        """The decimal mark to read a number with."""
        own = "," if "," in digits else "."
        if own == self.decimal_mark:
            return own
        base = column.quantity.units[0].size if column.quantity else 1
        if not unit.is_reciprocal and max(map(abs, column.bounds)) * base < 1000 * unit.size:
            return own  # no thousands mark fits in so small a range
        if unit.has_three_decimals:
            # If the file's other numbers have the other mark, this is in doubt: they are often pasted in.
            return own if self.decimal_mark in (None, own) else None
        return self.decimal_mark


def _remedy(cell: str, quantity: Quantity) -> str:
    if has_become_a_date(cell):
        return "A spreadsheet has made a date of it: format the cell as a number, and retype it."
    if len(re.findall(r"\d[\d.,]*", cell)) > 1:
        return "Keep the one number that applies."
    return (
        "Write it in digits."
        if quantity is _NO_UNITS
        else f"Write it in digits. Its units may be {quantity}."
    )
