"""A line as a list of sections, each from one post or stop to the next, made into a row for each change."""

import logging
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, pairwise

from coastwise.errors import InputError
from coastwise.formats import vocabulary as v
from coastwise.formats.line.rows import COLUMNS, STOP
from coastwise.formats.quantities import KILOMETRES, METRES, MILES, POSITION
from coastwise.parsing import checks
from coastwise.parsing.cells import Exact
from coastwise.parsing.columns import Column, Columns, Heading, Match, any_is
from coastwise.parsing.quantities import key
from coastwise.parsing.row import Row
from coastwise.parsing.sheet import Header, Sheet, header_of, headers_in, read_sheet
from coastwise.parsing.text import TextFile

SAME_POSITION_M = 0.5


def _are_names(cells: Sequence[str]) -> bool:
    """Whether the cells are names, and no posts such as "12m 34ch" or "PK 1+200"."""
    return all(re.search(r"^\D+$|[^\W\d]{4}", cell) for cell in cells) and not any_is(r"\d+ ?mile.*")(cells)


_FROM_STOP, _TO_STOP = (
    Column(
        "",
        f"the stop at which it {verb}",
        rf"({ends})({v.STOP.names})|({v.STOP.names})({ends})(atkowa|owa)?",
        resembles=_are_names,
        by_cells=ends,
    )
    for verb, ends in (("begins", v.FROM_WORDS), ("ends", v.TO_WORDS))
)
_LENGTH = Column(
    "",
    "the section's length",
    r"(section)?length|la(e?)nge|abstand|longueur|dlugosc",
    loose=v.DISTANCE,
    implied_units={"km": KILOMETRES, "miles": MILES},
    quantity=POSITION,
    bounds=(0, v.POSITION.bounds[1]),
)
_SECTIONS = Columns(
    [(v.FROM, _FROM_STOP), (v.TO, _TO_STOP), v.LIMIT],
    [_LENGTH, *(column for column in COLUMNS.all if column not in (v.POSITION, v.LIMIT, v.HEIGHT))],
    harmless=v.HARMLESS,
    unsupported=COLUMNS.unsupported,
    rule_out=COLUMNS.rule_out,
    version=COLUMNS.version,
)
_POSITION = -1  # the index of the cell that is added

log = logging.getLogger(__name__)


def read_line_sheet(file: TextFile) -> Sheet:
    """A line's rows, from its sections if no other sheet has a row for each change."""
    headers = headers_in(file, COLUMNS)
    complete = [header for header in headers if header.fit.is_complete]
    found = next(filter(None, map(header_of_sections, complete or headers)), None)
    if found and len(complete) < 2:
        sheet = read_sheet(file, _SECTIONS, [found])
        return replace(sheet, rows=_changes(sheet.rows))
    return read_sheet(file, COLUMNS, headers)


def header_of_sections(as_line: Header, *, only_with_stops: bool = False) -> Header | None:
    """A better header than `as_line`, if rows run from and to, and mostly from where the last one ended."""
    header = as_line if as_line.fit.is_own else header_of(as_line.grid, _SECTIONS)
    if not header.fit.is_complete or header.fit.named <= as_line.fit.named:
        return None
    starts, ends = (
        [at for at, text in header.cells.items() if not pair.isdisjoint(_SECTIONS.matches(text))]
        for pair in ({v.FROM, _FROM_STOP}, {v.TO, _TO_STOP})
    )
    body = [record.cells for record in header.grid.head if record.number > header.records[-1].number]
    has_stops = _are_names([row.get(starts[0], "") for row in body[:2]]) or any(
        re.search(v.STOP.names, key(text)) for text in header.cells.values()
    )
    joins = sum(
        _gist(before.get(ends[0], "?")) == _gist(row.get(starts[0], "")) for before, row in pairwise(body)
    )
    return header if 2 * joins >= max(len(body) - 1, 1) and (has_stops or not only_with_stops) else None


def _gist(cell: str) -> str:
    """A stop's name, or a post's digits without its unit, marks or zeros."""
    return cell if _are_names([cell]) else re.sub(r"[^1-9]", "", cell)


def _changes(rows: list[Row]) -> list[Row]:
    """A row for each section's start, and one for the last one's end."""
    headings, last = dict(rows[0].headings), rows[-1]
    if {STOP, _FROM_STOP}.isdisjoint(headings) or v.BRANCH in headings:
        raise InputError(
            f"{rows[0].where}: sections make one line, with no branch, and must name its stops. Add a column "
            '"Station" for a stop at a section\'s start, or the columns "From station" and "To station".'
        )
    if _FROM_STOP in headings:
        headings[STOP] = headings[_FROM_STOP]
    else:
        log.warning("%s: each stop is put at the start of the section that names it.", rows[0].where)
    for before, row in pairwise(rows):
        _refuse_a_gap(before, row)
    if any(v.GRADIENT in row for row in rows):
        for row in rows:
            if v.GRADIENT not in row and v.SLOPE_SENSE not in row and (v.TO in row or _TO_STOP in row):
                raise InputError(
                    f"{row.where}: this section has no gradient. Fill it in, as 0 if it is level."
                )
    headings[v.POSITION] = [Heading(last.where, _POSITION, "position", v.POSITION, Match("", False, METRES))]
    end = replace(last, headings={v.POSITION: headings[v.POSITION], STOP: headings.get(_TO_STOP, [])})
    starts = [replace(row, cells=row.cells | _straight(row), headings=headings) for row in rows]
    return [
        replace(row, cells=row.cells | {_POSITION: Exact(f"{position:.4f}")})
        for row, position in zip([*starts, end], _positions(rows), strict=True)
        if position is not None
    ]


def _positions(rows: list[Row]) -> Sequence[float | None]:
    """Where each section begins, and where the last ends."""
    if v.FROM in rows[0].headings:
        end = rows[-1].required(v.TO) if _TO_STOP in rows[-1] else rows[-1].number(v.TO)
        return [*(row.required(v.FROM) for row in rows), end]
    lengths = [row.required(_LENGTH) for row in rows]
    heading = rows[0].headings[_LENGTH][0]
    if lengths == sorted(set(lengths)) and not re.match(_LENGTH.names, key(heading.text)):
        raise InputError(
            f"{heading.where}: {checks.shown(heading.text)} rises throughout, so it may count from the "
            'start. If so, give the posts at both ends. If not, head it "Length", followed by its unit.'
        )
    return list(accumulate(lengths, initial=0.0))


def _straight(row: Row) -> dict[int, str]:
    """A curve ends with its section."""
    return {each.index: "0" for each in row.headings.get(v.RADIUS, ()) if v.RADIUS not in row}


def _refuse_a_gap(before: Row, row: Row) -> None:
    end, start = before.number(v.TO), row.number(v.FROM)
    is_apart = end is not None and start is not None and abs(end - start) > SAME_POSITION_M
    if is_apart or (_FROM_STOP in row and row.text(_FROM_STOP) != before.text(_TO_STOP)):
        ended = before.text(v.TO if is_apart else _TO_STOP)
        raise InputError(
            f"{row.where}: the section before this one ends at {checks.shown(ended)}. "
            "Begin this one there, or add a section between them."
        )
