"""Units that a title or a note gives for a whole sheet, as in "All speeds are in mph"."""

import logging
import re
from collections.abc import Iterator, Sequence

from coastwise.parsing import checks
from coastwise.parsing.columns import Columns, Heading
from coastwise.parsing.quantities import Quantity, Unit, words

_FILLERS = {"are", "is", "given", "shown", "expressed", "sind", "sont", "podano", "in", "en", "w"}

log = logging.getLogger(__name__)


def speaks_of_units(note: str, columns: Columns) -> bool:
    return any(any(_units_in(note, column.quantity)) for column in columns.all if column.quantity)


def take_units_from(notes: Sequence[str], headings: Sequence[Heading]) -> None:
    """Give each heading the one unit that the notes name. One that spells out another keeps that."""
    parts = {each for heading in headings if heading.addend for each in (heading, heading.addend)}
    for heading in headings:
        if not (quantity := heading.column and heading.column.quantity) or heading in parts:
            continue
        noted, unit = {each for note in notes for each in _units_in(note, quantity)}, heading.match.unit
        if len(noted) != 1 or unit in noted:
            continue
        other, text = noted.pop(), words(heading.text)
        ends_in_it = any(quantity.unit_named("".join(text[at:])) for at in range(len(text)))
        is_presumed = unit and not (ends_in_it or unit.has_three_decimals)  # "Vmax" is, but "PK" is in km
        if not unit or (not heading.is_own and (is_presumed or unit.size == other.size)):
            heading.match = heading.match._replace(unit=other)
        elif heading.is_filled:
            log.warning(
                "%s: %s is read in %s, but a title or a note says %s. Correct the one that is wrong.",
                *(heading.where, checks.shown(heading.text), unit.symbol, other.symbol),
            )


def _units_in(note: str, quantity: Quantity) -> Iterator[Unit]:
    text = " ".join(words(note.replace("&", " and ")))
    kept = [word for word in text.replace("1 in", "1in").split() if word not in _FILLERS]
    for at, word in enumerate(kept, start=1):
        if re.fullmatch(quantity.subject, word):
            longest_first = (quantity.unit_named("".join(kept[at : at + count])) for count in (3, 2, 1))
            if unit := next(filter(None, longest_first), None):
                yield unit
