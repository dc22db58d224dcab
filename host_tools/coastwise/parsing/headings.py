"""Which column each heading of a sheet is read as, and whether the others can safely be left unread.

A sheet that is complete by Coastwise's own headings was written for it, and its other columns are mostly its
author's notes. One of those is read or refused only if its heading and its cells both show that it matters.
In any other sheet, either is enough to refuse it.
"""

import logging
import re
from collections.abc import Sequence
from difflib import get_close_matches
from itertools import product

from coastwise.parsing import checks
from coastwise.parsing.cells import DASHES, Cells
from coastwise.parsing.columns import Column, Columns, Filled, Heading, any_is
from coastwise.parsing.problems import Problems
from coastwise.parsing.quantities import key, words

IGNORE = "ignore"
MISSPELT_SIMILARITY = 0.7
REMARKS = r"(note|remark|comment|bemerkung|anmerkung|hinweis|kommentar|uwagi|remarque|observation).*"

_OR_IGNORE = f'To leave it unread, put "{IGNORE}" before its heading.'

log = logging.getLogger(__name__)


def name_columns(headings: Sequence[Heading], body: Sequence[Cells], columns: Columns, is_own: bool) -> None:
    """Give each heading its column. One that stays unread is noted, or refused if it may matter."""
    filled: Filled = {heading: {} for heading in headings}
    by_index = {heading.index: filled[heading] for heading in headings}
    for row, record in enumerate(body):
        for index, cell in record.items():
            if index in by_index and cell not in DASHES:
                by_index[index][row] = cell
    for heading in headings:
        heading.is_filled = bool(filled[heading])
    columns.rule_out(filled, is_own)
    for column in columns.all:
        _assign_by_cells(column, filled, columns, is_own)
    with Problems() as problems:
        for column in columns.all:
            _assign(column, filled, columns, is_own, problems)
        notes = _judge_unread(filled, columns, is_own, problems)
    for note in notes:
        log.warning("%s", note)


def _judge_unread(filled: Filled, columns: Columns, is_own: bool, problems: Problems) -> list[str]:
    """Refuse the unread columns that may matter, and any that is missing. Return notes on the others."""
    missing = columns.missing_from({heading.column for heading in filled if heading.column})
    if columns.is_foreign and not missing:
        return []
    in_use = {heading.column for heading in filled if filled[heading]}
    absent = [column for column in columns.all if column not in in_use and column.own]
    headed = {heading.column for heading in filled}
    spellings = {name: column for column in absent if column not in headed for name in column.own_by_key}
    notes = []
    for heading, by_row in filled.items():
        if words(heading.text)[:1] == (IGNORE,) or (heading.column and not heading.match.is_loose):
            continue
        cells, quoted = list(by_row.values()), f"{heading.where}: the column {checks.shown(heading.text)}"
        possible = [column for column in (absent if cells else missing) if column not in heading.ruled_out]
        meant = _meant(heading, cells, columns, possible, spellings, is_own)
        what = " or ".join(column.what for column in meant)
        unsupported = [
            each.why
            for each in columns.unsupported
            if re.fullmatch(each.names, key(heading.text))
            and (not is_own or (each not in heading.ruled_out and each.matters(cells)))
        ]
        if unsupported and (cells or missing) and not heading.column:
            problems.add(f"{quoted} cannot be read: {unsupported[0]} {_OR_IGNORE}")
        elif not all(column.is_minor for column in meant):
            missing = [column for column in missing if column not in meant]
            problems.add(f"{quoted} is not known, and may hold {what}. {_how_to_head(meant)} {_OR_IGNORE}")
        elif not heading.column:
            notes.append(
                f"{quoted} is not read.{f' It may hold {what}. {_how_to_head(meant)}' if meant else ''}"
            )
    if missing:
        names = ", ".join(column.name for column in missing)
        problems.add(f"{next(iter(filled)).where}: the header lacks {names}. It needs {columns.needed}.")
    return notes


def _assign_by_cells(column: Column, filled: Filled, columns: Columns, is_own: bool) -> None:
    """Give a column that no heading names to one that only its cells explain, as "From" over dates."""
    if not (column.by_cells and column.resembles) or (is_own and column.yields_to_own):
        return
    matches = (columns.matches(heading.text).get(column) for heading in filled if filled[heading])
    if any(match and not match.is_loose for match in matches):
        return
    for heading, cells in filled.items():
        text = key(heading.text)
        if heading.column or column in heading.ruled_out or (is_own and re.fullmatch(REMARKS, text)):
            continue
        if cells and re.fullmatch(column.by_cells, text) and column.resembles(list(cells.values())):
            heading.column = column
            return


def _assign(column: Column, filled: Filled, columns: Columns, is_own: bool, problems: Problems) -> None:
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
    is_required = bool(columns.missing_from(set(columns.all) - {column}))
    rivals = [
        heading
        for heading in rivals
        if not heading.column
        and _is_believed(heading, column, list(filled[heading].values()), is_own, is_required)
    ]
    if not rivals:
        return

    def rank(heading: Heading) -> tuple[bool, ...]:
        return bool(heading.addend), bool(filled[heading]) and not heading.match.is_loose, *heading.match.rank

    best, *others = sorted(rivals, key=rank, reverse=True)
    best.column = column
    if column.quantity and not best.match.unit:
        for pattern, unit in column.quantity.implied_by_cells.items():
            if any_is(pattern)(list(filled[best].values())):
                best.match = best.match._replace(unit=unit)
    for other in others:
        is_alternative = best.match.own and other.match.own and other.match.unit != best.match.unit
        gives_way = other.match.is_loose or (best.is_own and other.match.unit == best.match.unit)
        fills_gaps = other.match.unit and not gives_way and _adds_a_value(filled[other], filled[best])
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


def _is_believed(heading: Heading, column: Column, cells: list[str], is_own: bool, is_required: bool) -> bool:
    """Whether a heading that names a column is taken at its word. A doubtful one needs the right cells."""
    _, is_loose, unit = heading.match
    if column in heading.ruled_out:
        return False
    if is_own and not heading.is_own:
        has_unit = not column.quantity or unit or any_is(r".*[^\d\s.,:+-].*|0?0:\d\d:.*")(cells)
        is_confirmed = not is_loose or (has_unit and (not column.confirms or column.confirms(cells)))
        return bool(is_confirmed) and not column.yields_to_own and column.could_hold(cells)
    is_sure = not is_loose and (unit or is_required or not column.quantity)
    return bool(is_sure) or column.could_hold(cells)


def _adds_a_value(cells: dict[int, str], beside: dict[int, str]) -> bool:
    """Whether a column changes on a row where another is empty, which a mere conversion would not."""
    return not set(cells.values()) <= {cells[row] for row in cells.keys() & beside.keys()}


def _meant(
    heading: Heading,
    cells: Sequence[str],
    columns: Columns,
    absent: Sequence[Column],
    spellings: dict[str, Column],
    is_own: bool,
) -> list[Column]:
    """The absent columns that an unread or loosely named one may be, by its cells or by its heading."""
    text = key(heading.text)
    if text and re.fullmatch(columns.harmless, text):
        return []
    alike = [column for column in absent if cells and column.resembles and column.resembles(cells)]
    by_cells = [column for column in absent if column.telltale and any_is(column.telltale)(cells)]
    by_cells = by_cells or ([] if is_own else alike)
    if heading.column and heading.column.resembles and heading.column.resembles(cells):
        return [column for column in by_cells if column.resembles is not heading.column.resembles]
    if columns.matches(heading.text) or re.fullmatch(REMARKS, text):
        return by_cells
    hinted = [column for column in absent if column.hints and re.search(column.hints, text)]
    if is_own:
        hinted = [column for column in hinted if column in alike or column.quantity or not column.resembles]
    hinted = [column for column in hinted if column.could_hold(cells) or not (is_own or column.quantity)]
    misspelt = [spellings[name] for name in get_close_matches(text, spellings, 1, MISSPELT_SIMILARITY)]
    return [column for column in alike if column in hinted] or by_cells or hinted or misspelt


def _how_to_head(meant: Sequence[Column]) -> str:
    """The remedy. It never offers a heading with one unit in it, since the cells may be in another."""
    names = " or ".join(f'"{column.stem}"' for column in meant)
    quantities = [column.quantity for column in meant if column.quantity]
    if not quantities:
        return f"Did you mean {names}?"
    return f"If so, head it {names}, followed by the unit that its cells are in: {quantities[0]}."
