"""How each column of a sheet was read, in words."""

from collections.abc import Sequence
from typing import NamedTuple

from coastwise.parsing.columns import Heading
from coastwise.wording import listed


class Reading(NamedTuple):
    heading: str
    read_as: str


def readings_of(headings: Sequence[Heading], is_sound: bool) -> list[Reading]:
    """A reading for each column that holds anything. Tables that repeat a heading share one."""
    addends = {heading.addend: heading for heading in headings if heading.addend}
    found: dict[tuple[str, object], Reading] = {}
    for heading in headings:
        if heading.is_filled:
            whole = addends.get(heading)
            read_as = f"added to {listed([whole.text])}" if whole else _read_as(heading, is_sound)
            found.setdefault((heading.text, heading.column), Reading(listed([heading.text]), read_as))
    return list(found.values())


def _read_as(heading: Heading, is_sound: bool) -> str:
    column, units = heading.column, [unit.symbol for unit in heading.units_read if unit.symbol]
    if column is None:
        return "not read"
    if is_sound and column.quantity and heading.match.unit and not units:
        return f"{column.what}, but not needed"
    what = (heading.what or column.what) + (f" ({', '.join(units)})" if units else "")
    return f"{what}: {heading.example}" if heading.example else what
