"""The columns that a kind of sheet may have, and which of them a heading names."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import NamedTuple

from coastwise.parsing.cells import Cells
from coastwise.parsing.quantities import Quantity, Unit, key, words

CellTest = Callable[[Sequence[str]], bool]  # of a column's filled cells


def any_is(pattern: str) -> CellTest:
    return lambda cells: any(re.fullmatch(pattern, cell[:80].lower()) for cell in set(cells))


def vary(cells: Sequence[str]) -> bool:
    return len(set(cells)) > 1


have_digits = any_is(r".*[\d¼½¾].*")


class Match(NamedTuple):
    """How a heading names a column. `own` is the column's own name, if the heading is one."""

    own: str
    is_loose: bool
    unit: Unit | None

    @property
    def rank(self) -> tuple[bool, bool, bool]:
        return bool(self.own), not self.is_loose, self.unit is not None


@dataclass(frozen=True, eq=False)
class Column:
    """What a column holds, and what people call it.

    Patterns are regular expressions for a heading's `key`, less its unit. Of several headings for one column,
    one of its `own` is read before one of its `names`, and that before a `loose` one.
    """

    own: str  # with spaces between. Messages offer the first, so a column with none is never offered
    what: str
    names: str = ""
    loose: str = ""  # names that may well mean something else
    quantity: Quantity | None = None
    bounds: tuple[float, float] = (-1e9, 1e9)
    implied_units: Mapping[str, Unit] = field(default_factory=dict)  # by the pattern of names that imply them
    hints: str = ""  # parts of a heading that is not understood, and may be this one
    admits: CellTest | None = None  # cells that could be this column's. A quantity's need a digit
    resembles: CellTest | None = None  # cells that are likely this column's
    confirms: CellTest | None = None  # cells that a loose name needs, in a sheet with own headings
    telltale: str = ""  # a cell that can only be this column's
    by_cells: str = ""  # names that mean this column if its cells resemble, whatever else they could mean
    yields_to_own: bool = False  # in a sheet with own headings, only its own name is read
    is_minor: bool = False  # the sheet means the same without it, so one that looks misspelt is only noted
    is_of_one_row: bool = False  # so a merged cell counts once

    @property
    def name(self) -> str:
        return self.own.split()[0]

    @property
    def stem(self) -> str:
        """The name, less its unit."""
        return self.name.removesuffix(f"_{key(self.quantity.units[0].symbol)}" if self.quantity else "")

    @cached_property
    def own_by_key(self) -> dict[str, str]:
        return {key(name): name for name in self.own.split()}

    def could_hold(self, cells: Sequence[str]) -> bool:
        admits = self.admits or (self.quantity and have_digits)
        return not (cells and admits) or admits(cells)

    def match(self, heading: str) -> Match | None:
        own = self.own_by_key.get(key(heading), "")
        loose = Match(own, False, None) if own else None
        for stem, unit in self._splits(words(own or heading)) if key(heading) else ():
            implied = [each for names, each in self.implied_units.items() if re.fullmatch(names, stem)]
            if implied or re.fullmatch(self.names, stem):
                return Match(own, False, unit or next(iter(implied), None))
            if re.fullmatch(self.loose, stem):
                loose = Match(own, not own, unit)
        return loose

    def _splits(self, parts: Sequence[str]) -> Iterator[tuple[str, Unit | None]]:
        """Each way to take the words as a name and a unit. A second header row may repeat the unit."""
        yield "".join(parts), None
        for count in range(1, len(parts)) if self.quantity else ():
            rest = " ".join(parts[count + (parts[count] in ("in", "w", "en")) :])
            if self.quantity and (unit := self.quantity.unit_named(re.sub(r"^(.+) \1$", r"\1", rest))):
                yield "".join(parts[:count]), unit


@dataclass(eq=False)
class Heading:
    """A column of one sheet, as it is read. `column` is None if it is not."""

    where: str
    index: int
    text: str
    column: Column | None = None
    match: Match = Match("", False, None)  # noqa: RUF009
    addend: "Heading | None" = None  # the column of a smaller unit
    is_filled: bool = False
    ruled_out: set["Column | Unsupported"] = field(default_factory=set)  # by the rest of the sheet
    units_read: Counter[Unit] = field(default_factory=Counter)
    what: str = ""  # it is read as, where that says more than its column does
    example: str = ""  # of a cell that was converted

    @property
    def is_own(self) -> bool:
        """Whether it is a heading that Coastwise itself writes."""
        return bool(self.match.own)


Filled = dict[Heading, dict[int, str]]  # the cells under each heading, by row


class Fit(NamedTuple):
    """How well a row would do as the header. More is better."""

    is_complete: bool
    is_own: bool  # complete by the columns' own names
    named: int
    with_units: int


class Unsupported(NamedTuple):
    """Headings of what cannot be read. In a sheet with own headings, the cells must show that it matters."""

    names: str
    why: str  # and the remedy
    matters: CellTest = lambda _: False


class Columns:
    """The columns of one kind of sheet. Of a tuple in `required`, any one will do.

    A heading that is `harmless` is never taken for a misspelt or a missing column. Before the headings are
    read, `rule_out` may mark what each cannot be. It is told whether the sheet has own headings.
    """

    def __init__(
        self,
        required: Sequence[Column | tuple[Column, ...]],
        optional: Sequence[Column] = (),
        *,
        harmless: str = "",
        unsupported: Sequence[Unsupported] = (),
        rule_out: Callable[[Filled, bool], None] = lambda *_: None,
        is_foreign: bool = False,
        may_be_empty: bool = False,
        version: int = 1,
    ) -> None:
        self._required = [(group,) if isinstance(group, Column) else group for group in required]
        self.all = [*(column for group in self._required for column in group), *optional]
        self.harmless, self.unsupported, self.rule_out = harmless, unsupported, rule_out
        self.is_foreign = is_foreign  # another program's file, whose other columns are its own affair
        self.may_be_empty = may_be_empty
        self.version = version  # the newest that is read
        self.matches = lru_cache(maxsize=4096)(self._matches)

    def _matches(self, heading: str) -> dict[Column, Match]:
        """The columns that a heading could name. Another program's quantity needs its unit."""
        found = ((column, column.match(heading)) for column in self.all if not heading[:2].isdigit())
        return {
            column: match
            for column, match in found
            if match and not (self.is_foreign and column.quantity and not (match.unit or match.own))
        }

    def is_unit(self, text: str) -> bool:
        return any(column.quantity.unit_named(text) for column in self.all if column.quantity)

    def fit(self, header: Cells) -> Fit:
        found = [pair for text in header.values() for pair in self.matches(text).items()]
        named = {column for column, _ in found}
        count = min(len(named), sum(bool(self.matches(text)) for text in header.values()))
        return Fit(
            count >= len(self._required) and not self.missing_from(named),
            not self.missing_from({column for column, match in found if match.own}),
            count,
            len({column for column, match in found if match.unit}),
        )

    def missing_from(self, present: set[Column]) -> list[Column]:
        return [group[0] for group in self._required if present.isdisjoint(group)]

    @property
    def needed(self) -> str:
        return ", ".join(group[0].name for group in self._required)
