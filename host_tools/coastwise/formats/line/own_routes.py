"""The rows of a branch that is a whole route in metres of its own. `track_of` divides them into stretches."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise, product

from coastwise.errors import InputError, suggest
from coastwise.formats.line.rows import Entry
from coastwise.model.line import Branch, Line
from coastwise.model.routes import Stretch, route_over
from coastwise.model.shared_track import route_words
from coastwise.parsing import checks

OWN, MAIN = "own", "main"  # as track_of
SAME_LENGTH_M = 0.5
_NO_VALUES = {"limits": 0.0}  # the changes of a row that is read only for its stop


def has_own_metres(rows: Sequence[Entry]) -> bool:
    return any(row.track_of for row in rows)


def repeats_a_stop(before: Entry, row: Entry) -> bool:
    """Whether a shared stretch starts where another ends, at a stop that their tracks name differently."""
    return bool(before.stop and row.stop and not _is_own(row)) and before.position == row.position


def read_own_route(line: Line, rows: Sequence[Entry], line_of: Callable[[list[Entry]], Line]) -> Branch:
    """`line` has the branches above this one, and `line_of` makes a line of a stretch of its own track."""
    name = rows[0].branch
    if len(rows) < 2 or name.casefold() in (OWN, MAIN, *(each.name.casefold() for each in line.branches)):
        raise InputError(
            f"{rows[0].where}: the branch {checks.shown(name)} needs two or more rows, and a name that no "
            "other track has. Spell it alike on all its rows."
        )
    parts = list(_parts(rows))
    shared = [None if _is_own(part[0]) else _shared(line, part, part is parts[-1]) for part in parts]
    stretches = []
    for part, before, stretch, after in zip(
        parts, [None, *shared], shared, [*shared[1:], None], strict=False
    ):
        stretches.append(stretch or _own(part, before, after, line_of))
    start = next(row.position for row in rows if row.stop)
    return route_over(line, name, stretches, start)


def _is_own(row: Entry) -> bool:
    return row.track_of.casefold() in ("", OWN)


def _parts(rows: Sequence[Entry]) -> Iterator[list[Entry]]:
    """Yield the rows of each stretch. The row where two meet is in both, unless each has one there."""
    part = [rows[0]]
    for before, row in pairwise(rows):
        if not repeats_a_stop(before, row):
            part.append(row)
        if row.track_of and row is not rows[-1] and not (_is_own(row) and _is_own(part[0])):
            yield part
            part = [row]
    yield part


def _shared(line: Line, rows: list[Entry], is_last: bool) -> Stretch:
    first, last = rows[0], rows[-1]
    names = [MAIN, *(branch.name for branch in line.branches)]
    folded = [name.casefold() for name in names]
    if first.track_of.casefold() not in folded:
        raise InputError(
            f"{first.where}: track_of is {checks.shown(first.track_of)}, which is neither {OWN}, {MAIN} nor "
            f"a branch above this one. {suggest(first.track_of, [OWN, *names])}"
        )
    number = folded.index(first.track_of.casefold())
    owner, words = line.routes[number], route_words(line, number)
    for row in rows:
        is_within = row is not last or is_last
        has_values = row.changes not in ({}, _NO_VALUES) or row.point is not None
        if row.back_position is not None or (is_within and has_values):
            raise InputError(
                f"{row.where}: this is the track of {words}, whose values hold here. Give them on its rows, "
                f"or write {OWN} under track_of."
            )
        if not owner.stops_named(row.stop):
            raise InputError(
                f"{row.where}: this is the track of {words}, so the row must name one of its stops. "
                f"{suggest(row.stop, (stop.name for stop in owner.stops))}"
            )
    length = last.position - first.position
    ends = product(owner.stops_named(first.stop), owner.stops_named(last.stop))
    stretches = [Stretch(owner, owner.stops[one], owner.stops[other], number) for one, other in ends]
    for stretch in stretches:
        if stretch.length and abs(stretch.length - length) <= SAME_LENGTH_M:
            return stretch
    right = (first.position + stretches[0].length) * line.sense
    raise InputError(
        f"{last.where}: {first.stop} to {last.stop} is {length:.10g} m here, and "
        f"{stretches[0].length:.10g} m on {words}, whose track it is. Put {last.stop} at {right:z.10g} m, "
        "and move the rows after it alike."
    )


def _own(
    rows: list[Entry], before: Stretch | None, after: Stretch | None, line_of: Callable[[list[Entry]], Line]
) -> Stretch:
    """Read a stretch of the route's own track, which starts with the values of the track before it."""
    if sum(bool(row.stop) for row in rows) < 2:
        raise InputError(
            f"{rows[0].where}: the branch's own track needs a stop at each end. Fill in track_of only on "
            "the rows of stops."
        )
    has_points = any(row.point is not None for row in rows)
    if not before and "limits" not in rows[0].changes:
        raise InputError(f"{rows[0].where}: the branch starts without a speed limit. Fill it in.")
    for index, shared in (0, before), (-1, after):
        if shared and shared.line.geometry and has_points:
            mark = (shared.first if index else shared.last).mark(shared.sign)
            rows[index] = replace(rows[index], point=complex(shared.line.geometry.at(mark)))
    if before:
        at = before.last.mark(before.sign) - before.sign * SAME_LENGTH_M
        rows = [replace(rows[0], stop="", point=None, changes=before.line.values_at(at, before.sign)), *rows]
    own = line_of(rows)
    return Stretch(own, own.stops[0], own.stops[-1])
