"""Which column each heading of a sheet is read as, and whether the others can safely be left unread."""

import logging
import re
from collections.abc import Collection, Iterable, Sequence
from difflib import get_close_matches
from itertools import product

from coastwise.parsing import checks
from coastwise.parsing.cells import DASHES, Cells
from coastwise.parsing.columns import Column, Columns, Heading
from coastwise.parsing.problems import Problems
from coastwise.parsing.quantities import key, words

IGNORE = "ignore"
REMARKS = r"(note|remark|comment|bemerkung|anmerkung|hinweis|kommentar|uwagi|remarque|observation).*"

_OR_IGNORE = f'To leave it unread, put "{IGNORE}" before its heading.'

_Filled = dict[Heading, dict[int, str]]  # the cells under each heading, by row

log = logging.getLogger(__name__)


def name_columns(headings: Sequence[Heading], body: Sequence[Cells], columns: Columns) -> None:
    """Give each heading its column. One that stays unread is noted, or refused if it may matter."""
    filled: _Filled = {heading: {} for heading in headings}
    by_index = {heading.index: filled[heading] for heading in headings}
    for row, record in enumerate(body):
        for index, cell in record.items():
            if index in by_index and cell not in DASHES:
                by_index[index][row] = cell
    for heading in headings:
        heading.is_filled = bool(filled[heading])
    for column in columns.all:
        _assign_by_cells(column, filled, columns)
    with Problems() as problems:
        for column in columns.all:
            _assign(column, filled, columns, problems)
        present = {heading.column for heading in headings if heading.column}
        missing = columns.missing_from(present)
        if columns.is_foreign and not missing:
            return
        in_use = {heading.column for heading in headings if filled[heading]}
        absent = [column for column in columns.all if column not in in_use and column.own]
        unnamed = [column for column in absent if column not in present]
        notes = []
        for heading in headings:
            cells = list(filled[heading].values())
            if words(heading.text)[:1] == (IGNORE,) or (heading.column and not heading.match.is_loose):
                continue
            quoted = f"{heading.where}: the column {checks.shown(heading.text)}"
            meant = _meant(heading, cells, columns, absent if cells else missing, unnamed)
            if (cells or missing) and not heading.column and (why := columns.why_unsupported(heading.text)):
                problems.add(f"{quoted} cannot be read: {why} {_OR_IGNORE}")
            elif not all(column.is_minor for column in meant):
                missing = [column for column in missing if column not in meant]
                what = " or ".join(column.what for column in meant)
                problems.add(
                    f"{quoted} is not known, and may hold {what}. {_how_to_head(meant)} {_OR_IGNORE}"
                )
            elif not heading.column:
                notes.append(f"{quoted} is not read.{f' {_how_to_head(meant)}' if meant else ''}")
        if missing:
            names = ", ".join(column.name for column in missing)
            problems.add(f"{headings[0].where}: the header lacks {names}. It needs {columns.needed}.")
    for note in notes:
        log.warning("%s", note)


def _assign_by_cells(column: Column, filled: _Filled, columns: Columns) -> None:
    """Give a column that no heading names to one that only its cells explain, as "From" over dates."""
    if not (column.by_cells and column.resembles):
        return
    matches = (columns.matches(heading.text).get(column) for heading in filled if filled[heading])
    if any(match and not match.is_loose for match in matches):
        return
    for heading, cells in filled.items():
        is_candidate = cells and not heading.column and re.fullmatch(column.by_cells, key(heading.text))
        if is_candidate and column.resembles(list(cells.values())):
            heading.column = column
            return


def _assign(column: Column, filled: _Filled, columns: Columns, problems: Problems) -> None:
    """Give a column to the heading that names it best. An empty column gives way to all but a loose name."""
    rivals = [heading for heading in filled if not heading.column and column in columns.matches(heading.text)]
    for heading in rivals:
        heading.match = columns.matches(heading.text)[column]
    for small, large in column.quantity.adds_to if column.quantity else ():
        for whole, part in product(rivals, rivals):
            is_beside_own = whole.match.own and words(whole.text)[0] != words(part.text)[0]
            if (
                (whole.match.unit, part.match.unit) == (large, small)
                and not is_beside_own
                and not part.column
            ):
                whole.addend, part.column = part, column

    def may_be_other(heading: Heading) -> bool:
        return heading.match.is_loose or not (
            heading.match.unit or columns.missing_from(set(columns.all) - {column})
        )

    rivals = [
        heading
        for heading in rivals
        if not heading.column
        and not (may_be_other(heading) and _is_no_quantity(column, filled[heading].values()))
    ]
    if not rivals:
        return

    def rank(heading: Heading) -> tuple[bool, ...]:
        return bool(heading.addend), bool(filled[heading]) and not heading.match.is_loose, *heading.match.rank

    best, *others = sorted(rivals, key=rank, reverse=True)
    best.column = column
    for pattern, unit in (
        column.quantity.implied_by_cells.items() if column.quantity and not best.match.unit else ()
    ):
        if any(re.fullmatch(pattern, cell[:80].lower()) for cell in filled[best].values()):
            best.match = best.match._replace(unit=unit)
    for other in others:
        is_alternative = best.match.own and other.match.own and other.match.unit != best.match.unit
        gives_way = other.match.is_loose or (best.is_own and other.match.unit == best.match.unit)
        fills_gaps = other.match.unit and not gives_way and filled[other].keys() - filled[best].keys()
        if is_alternative or (other.text == best.text and filled[other] in ({}, filled[best])):
            other.column = column
        elif (rank(other) == rank(best) or fills_gaps) and filled[other] and not columns.is_foreign:
            if column.is_minor:  # and neither can be trusted
                best.column = None
                continue
            other.column = column
            problems.add(
                f"{other.where}: there are two columns for {column.what}, {checks.shown(best.text)} and "
                f'{checks.shown(other.text)}. Put "{IGNORE}" before the heading of the one that is not meant.'
            )


def _is_no_quantity(column: Column, cells: Collection[str]) -> bool:
    """Whether a column that should hold numbers holds only words."""
    return bool(column.quantity and cells) and not any(re.search(r"\d", cell) for cell in cells)


def _meant(
    heading: Heading,
    cells: Sequence[str],
    columns: Columns,
    absent: Sequence[Column],
    unnamed: Iterable[Column],
) -> list[Column]:
    """The absent columns that an unread or loosely named one may be, by its cells or by its heading."""
    text = key(heading.text)
    if text and re.fullmatch(columns.harmless, text):
        return []
    alike = [column for column in absent if cells and column.resembles and column.resembles(cells)]
    if heading.column and heading.column.resembles and heading.column.resembles(cells):
        return [column for column in alike if column.resembles is not heading.column.resembles]
    if columns.matches(heading.text) or re.fullmatch(REMARKS, text):
        return alike
    hinted = [
        column
        for column in absent
        if column.hints and re.search(column.hints, text) and not _is_no_quantity(column, cells)
    ]
    names = {name: column for column in unnamed for name in column.own_by_key}
    misspelt = [names[name] for name in get_close_matches(text, names, n=1)]
    return [column for column in alike if column in hinted] or alike or hinted or misspelt


def _how_to_head(meant: Sequence[Column]) -> str:
    """The remedy. It never offers a heading with one unit in it, since the cells may be in another."""
    names = " or ".join(f'"{column.stem}"' for column in meant)
    quantities = [column.quantity for column in meant if column.quantity]
    if not quantities:
        return f"Did you mean {names}?"
    return f"If so, head it {names}, followed by the unit that its cells are in: {quantities[0]}."
