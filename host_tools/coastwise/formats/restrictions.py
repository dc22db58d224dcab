"""Temporary speed restrictions as a sheet: a row for each."""

import logging

from coastwise.errors import InputError
from coastwise.formats import vocabulary as v
from coastwise.formats.restriction_times import DATE_COLUMNS, IN_TIMETABLES_ZONE, TIME_COLUMNS, read_times
from coastwise.formats.timetable.calendar_cells import day_order
from coastwise.model.display_units import METRIC, units_of
from coastwise.model.line import Line
from coastwise.model.restriction import Restriction
from coastwise.model.shared_track import drawn_track, route_words
from coastwise.parsing import checks
from coastwise.parsing.cells import is_total
from coastwise.parsing.columns import Columns, Unsupported, any_is
from coastwise.parsing.problems import Problems
from coastwise.parsing.row import Row
from coastwise.parsing.sheet import read_sheet
from coastwise.parsing.text import TextFile
from coastwise.units import KILO
from coastwise.wording import listed

MOST_RESTRICTIONS = 200
SUSPICIOUSLY_SHORT_M = 20
_ALL_THE_TIME = r"0[0:]*\W+(24[0:]*|23:59)|mo\w*\W+s[ou]\w*|1-7"
COLUMNS = Columns(
    [v.FROM, v.TO, (v.LIMIT, v.REDUCED_SPEED)],
    [*DATE_COLUMNS, *TIME_COLUMNS, v.NAME, v.DIRECTION, v.BRANCH],
    harmless=v.HARMLESS,
    unsupported=[
        Unsupported(
            r"days?|hours|times?",
            "a restriction holds without a break. Give each spell a row, with valid_from and valid_until.",
            any_is(rf"(?!({_ALL_THE_TIME})$).*(\d ?(-|–|to) ?\d|\b(mo|tu|we|th|fr|sa|su|night)).*"),
        ),
        Unsupported(r".*(utc|gmt)", IN_TIMETABLES_ZONE, any_is(r".*\d:\d\d.*")),
        Unsupported(
            r".*(kmh|kph|mph)|v(max|red|temp|lim|dop)\w*",
            'it may hold the speed that applies. If so, head it "Reduced speed", followed by its unit.',
        ),
        v.UNIT_COLUMN,
    ],
    may_be_empty=True,
)

_DIRECTIONS = (
    dict.fromkeys(["", "both", "both directions", "both ways", "all", "beide", "les deux", "oba"], 0)
    | dict.fromkeys(
        ["rising", "increasing", "ascending", "steigend", "aufsteigend", "croissant", "rosnący"], 1
    )
    | dict.fromkeys(
        ["falling", "decreasing", "descending", "fallend", "absteigend", "décroissant", "malejący"], -1
    )
)

log = logging.getLogger(__name__)


def read_restrictions(file: TextFile, line: Line | None) -> list[Restriction]:
    """Read restrictions, and check that they lie on the `line` if one is given."""
    rows = read_sheet(file, COLUMNS).rows
    if len(rows) > MOST_RESTRICTIONS:
        raise InputError(
            f"{file.path}: there are over {MOST_RESTRICTIONS} restrictions. Leave out past ones."
        )
    day_first, restrictions = day_order(rows, DATE_COLUMNS), []
    with Problems() as problems:
        for row in rows:
            with problems.caught():
                restrictions.append(_restriction(row, line, day_first))
    return restrictions


def _restriction(row: Row, line: Line | None, day_first: bool | None) -> Restriction:
    if is_total(row.text(v.NAME)):
        raise InputError(f"{row.where}: this looks like a row of totals. Delete it, or change its name.")
    first, second = row.number(v.FROM), row.number(v.TO)
    if first is None or second is None or first == second:
        raise InputError(f"{row.where}: a restriction needs two different ends. Fill in from and to.")
    limit, (period, starts_at, ends_at) = _limit(row), read_times(row, day_first)
    sense = line.sense if line else 1
    start, end = sorted((first * sense, second * sense))
    post = (units_of(line) if line else METRIC).post_text
    unnamed = f"{post(first).split()[0]} to {post(second)}"
    restriction = Restriction(
        checks.name(row.text(v.NAME), row.where) or unnamed,
        start,
        end,
        limit,
        period,
        direction_in(row) * sense,
        line.route_named(row.text(v.BRANCH), row.where) if line else 0,
        starts_at,
        ends_at,
    )
    if line:
        _refuse_off_the_line(restriction, line, row)
        _note_drawn_track(restriction, line, row)
    return restriction


def _limit(row: Row) -> float:
    """The lower speed, where a sheet gives the line's beside the restriction's."""
    is_own = v.LIMIT in row and row.headings[v.LIMIT][0].is_own
    limit = row.required(v.REDUCED_SPEED if v.REDUCED_SPEED in row.headings and not is_own else v.LIMIT)
    return min(limit, *(row.number(column) or limit for column in (v.LIMIT, v.REDUCED_SPEED)))


def direction_in(row: Row) -> int:
    """Return 1 for trains that run as the positions rise, -1 for the others, and 0 for both."""
    direction = row.text(v.DIRECTION).casefold()
    if direction not in _DIRECTIONS:
        raise InputError(
            f"{row.where}: the direction is {checks.shown(direction)}. "
            "Write rising or falling, as the positions go, or both."
        )
    return _DIRECTIONS[direction]


def _note_drawn_track(restriction: Restriction, line: Line, row: Row) -> None:
    places = [
        f"{route_words(line, route)} from {min(span.start for span in spans) * line.sense:z.0f} m"
        for route in range(len(line.routes))
        if (spans := list(drawn_track(line, restriction.stretch(line), route)))
    ]
    if places:
        log.warning("%s: this also binds what is drawn on the same track: %s.", row.where, listed(places))


def _refuse_off_the_line(restriction: Restriction, line: Line, row: Row) -> None:
    """Refuse a restriction that is likely in the wrong unit: ignoring it would show too high a speed."""
    start, end = line.routes[restriction.route].extent
    if restriction.route:
        branch = line.branches[restriction.route - 1]
        start, end = max(start, branch.start), min(end, branch.end)
    if restriction.end <= start or restriction.start >= end:
        raise InputError(
            f"{row.where}: the restriction is not between {start * line.sense:.10g} and "
            f"{end * line.sense:.10g} m, where its track is. Check its unit and its branch."
        )
    is_short = restriction.end - restriction.start < SUSPICIOUSLY_SHORT_M
    if is_short and start <= restriction.start * KILO < restriction.end * KILO <= end:
        raise InputError(
            f"{row.where}: the restriction is only {restriction.end - restriction.start:.3g} m long. Put "
            f"kilometres under from_km and to_km, and miles under from_miles and to_miles, or else "
            f"make it {SUSPICIOUSLY_SHORT_M} m long."
        )
