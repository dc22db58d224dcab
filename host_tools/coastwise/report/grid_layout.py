"""How much room a table needs on a page, so that the page can fit it to paper and to a phone."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from markupsafe import Markup

from coastwise.report.tables import Grid

# Widths are in ems of a wide sans-serif face, so that any other fits too.
LETTER_EMS = (
    dict.fromkeys("fijlrtI.,:;'/()- \N{NO-BREAK SPACE}", 0.4) | dict.fromkeys("mwMW%+", 0.98) | {"‰": 1.35}
)
SMALL_LETTER_EM, CAPITAL_EM, BOLD_FACTOR, PADDING_EM = 0.64, 0.76, 1.12, 0.7
PHONE_EMS, TABLET_EMS = 33, 59  # the most that each can show in type of 11 px
TEXT_EMS = 7.5  # a column of text is given at least this, if it has a use for it
MAX_WORD_EMS, MAX_FIGURE_EMS = 10.5, 14
MAX_UNBROKEN_ROWS = 25  # on paper
_WORD = re.compile(r"[^\W\d_]{4}")


class Column(NamedTuple):
    heading: str
    kind: str  # its CSS classes
    ems: float  # its least width, without padding


class Layout(NamedTuple):
    columns: list[Column]
    kind: str
    ems: int


def lay_out(grid: Grid) -> Layout:
    rows = [*grid.rows, *([grid.total] if grid.total else [])]
    columns = [
        _column(heading, [_shown(row[index]) for row in rows], is_first=not index)
        for index, heading in enumerate(grid.headings)
    ]
    ems = math.ceil(sum(column.ems + PADDING_EM for column in columns))
    kinds = {"wide": ems > PHONE_EMS, "very-wide": ems > TABLET_EMS, "short": len(rows) <= MAX_UNBROKEN_ROWS}
    return Layout(columns, " ".join(kind for kind, holds in kinds.items() if holds), ems)


def _shown(cell: str) -> str:
    return cell.striptags() if isinstance(cell, Markup) else cell


def _ems(text: str) -> float:
    return sum(LETTER_EMS.get(each, CAPITAL_EM if each.isupper() else SMALL_LETTER_EM) for each in text)


def _column(heading: str, cells: Sequence[str], is_first: bool) -> Column:
    """Text may wrap, and a very long word may break. A figure stays whole."""
    ems, kind = max(map(_ems, cells), default=0), "whole"
    if is_first or ems > MAX_FIGURE_EMS or any(map(_WORD.search, cells)):
        ems += any(cell.startswith(" ") for cell in cells)  # such a row is indented
        longest_word = max((_ems(word) for cell in cells for word in cell.split()), default=0)
        least = min(max(longest_word, TEXT_EMS), MAX_WORD_EMS)
        ems, kind = (least, "text long") if ems > least else (ems, "text")
    heading_ems = min(max(map(_ems, heading.split()), default=0), TEXT_EMS)
    return Column(heading, kind, round(max(ems, BOLD_FACTOR * heading_ems), 2))
