"""What each row of a line's sheet says."""

import logging
import math
import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

from coastwise.errors import InputError
from coastwise.formats import vocabulary as v
from coastwise.formats.geometry.tying import coordinates
from coastwise.formats.quantities import FALLING, LEVEL, RISING
from coastwise.model import line as bounds
from coastwise.parsing import checks
from coastwise.parsing.cells import DASHES
from coastwise.parsing.columns import Column, Columns, Filled, Unsupported, have_digits
from coastwise.parsing.problems import Problems
from coastwise.parsing.quantities import key
from coastwise.parsing.row import Row
from coastwise.units import PERMILLE
from coastwise.wording import listed

STOP = replace(v.STOP, is_of_one_row=True)
_STOP_MARK, _KIND = (replace(column, yields_to_own=True) for column in (v.STOP_MARK, v.KIND_OF_PLACE))
_WAYS = r"up|down|back|return|reverse|(north|south|east|west|in|out)bound|gegenrichtung"
_METRES_APART = Unsupported(
    r"m|metres|meters",
    "a position has one column. Write kilometres and metres in it as in 12+345.",
    lambda cells: list(cells) != sorted(cells, key=lambda cell: cell.zfill(9)),  # they start again
)
_CALLS = (
    r"stat|stop|halt|platform|termin|\b(b[fh]|bhf|hp|hst|st|po|pos)\b|bahnhof|gare|arr[eê]t|stacja|przystanek"
)
_ADD_UP = 'Add the distances up, in a column such as "Position (km)".'


def _rule_out(filled: Filled, is_own: bool) -> None:
    """Rule out the meanings that depend on which other headings the sheet has."""
    texts = [heading.text for heading in filled]
    has_total = any(re.match(v.RUNNING_TOTAL, key(text)) and v.POSITION.match(text) for text in texts)
    for heading in filled:
        if has_total and _is_bare_distance(heading.text):
            heading.ruled_out.add(v.POSITION)
        if is_own and not any(map(v.GRADIENT.match, texts)):
            heading.ruled_out.add(v.SLOPE_SENSE)
        if key(heading.text).startswith("pente") and any(key(text).startswith("rampe") for text in texts):
            heading.ruled_out.add(v.GRADIENT)  # it has only the falls
        if "positionm" in map(key, texts):
            heading.ruled_out.add(_METRES_APART)


def _is_bare_distance(heading: str) -> bool:
    """Whether a heading is a distance that does not say from where."""
    return bool(re.match(rf"({v.DISTANCE})(?!\w*from)", key(heading)))


COLUMNS = Columns(
    [STOP, v.POSITION, v.LIMIT],
    [
        v.SLOPE_SENSE,
        v.GRADIENT,
        v.HEIGHT,
        _STOP_MARK,
        _KIND,
        v.RADIUS,
        v.LAT,
        v.LON,
        v.ADVICE,
        v.BRANCH,
        v.TRACK_OF,
        v.BACK_POSITION,
        v.BACK_LIMIT,
        v.SHORT_NAME,
        v.LIMIT_GUESSED,
        v.GRADIENT_ERROR,
    ],
    version=2,
    harmless=rf"{v.HARMLESS}|(to|end|bis)(k?m|miles|mileage)|(k?m|miles|mileage)(to|end|bis)",
    rule_out=_rule_out,
    unsupported=[
        Unsupported(
            rf"(({_WAYS})(line)?|back.*)(speed|limit).*"
            rf"|.*(speed|limit|vmax|geschwindigkeit)(kmh|mph)?({_WAYS}).*",
            "its direction is in doubt. Head the limits "
            '"speed_limit" for trains that run down the rows, and "back_speed_limit" for the others, each '
            "followed by its unit.",
            have_digits,
        ),
        Unsupported(
            r"(fall|falling|descent|gefa(e?)lle|spadek|pente)(permille|percent|1in|mmm)?",
            "a line has one column of gradients. Put falls in it with a minus sign.",
            have_digits,
        ),
        Unsupported(
            r"dist(ance)?(fromprev|fromlast|tonext|between).*|abstand.*",
            f"positions count from one origin. {_ADD_UP}",
        ),
        Unsupported(
            r"(tsr|temp(orary)?(speed|limit|restriction)+)(speed)?(kmh|mph)?",
            "temporary restrictions have a sheet of their own.",
            have_digits,
        ),
        _METRES_APART,
        v.UNIT_COLUMN,
    ],
)

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Entry:
    """A row of a line. `changes` has the values that begin here, in SI and by the Line's field names."""

    where: str
    branch: str
    position: float
    stop: str
    point: complex | None
    changes: dict[str, float]
    back_position: float | None = None
    short_name: str = ""
    track_of: str = ""


def read_entries(rows: list[Row], problems: Problems) -> list[Entry]:
    """Read the rows. Faults go to `problems`, and a row with no position is left out."""
    entries = []
    for row in rows:
        stop, short_name, point, changes = "", "", None, {}
        with problems.caught():
            stop, short_name = _stop(row), checks.name(row.text(v.SHORT_NAME), row.where)
        for field, (columns, read) in _CHANGES.items():
            if any(column in row for column in columns):
                changes[field] = 0.0
                with problems.caught():
                    changes[field] = read(row)
        if v.LAT in row or v.LON in row:
            with problems.caught():
                point = coordinates(row.required(v.LAT), row.required(v.LON), row.where)
        with problems.caught():
            position = row.number(v.POSITION)
            if position is None:
                raise InputError(f"{row.where}: the position is missing. Fill it in, or delete the row.")
            branch, track_of = (checks.name(row.text(column), row.where) for column in (v.BRANCH, v.TRACK_OF))
            back_position = None
            with problems.caught():
                back_position = _back_position(row, position)
            entries.append(
                Entry(row.where, branch, position, stop, point, changes, back_position, short_name, track_of)
            )
    if not any(entry.changes.get("curvatures") == 0 for entry in entries):
        _refuse_dash_in_a_curve(rows, problems)
    _warn_of_unlikely_stops(rows, entries)
    with problems.caught():
        _doubt_distances(rows, entries)
    _warn_of_likely_chains(rows)
    if len(entries) == len(rows) and not any("gradients" in entry.changes for entry in entries):
        with problems.caught():
            _add_gradients_from_heights(entries, rows)
    return entries


def _stop(row: Row) -> str:
    """The row's name, unless another column says that no train calls there."""
    name, kind = checks.name(row.text(STOP), row.where), row.text(_KIND).lower()
    if _STOP_MARK in row.headings:
        return "" if re.fullmatch(f"{v.NO}|", row.text(_STOP_MARK).lower()) else name
    return "" if re.search(rf"\b({v.NO_STOP})\b", kind) and not re.search(_CALLS, kind) else name


def _warn_of_unlikely_stops(rows: list[Row], entries: list[Entry]) -> None:
    """Not every name under a heading such as "Location" need be a stop's, nor one of an unknown kind."""
    headings = rows[0].headings
    if STOP not in headings or _STOP_MARK in headings:
        return
    heading, stops = headings[STOP][0], {entry.where: entry.stop for entry in entries if entry.stop}
    if _KIND in headings:
        kinds = {row.where: row.raw(_KIND).lower() for row in rows}
        names = [
            name for where, name in stops.items() if kinds[where] and not re.search(_CALLS, kinds[where])
        ]
    else:
        names = [name for name in stops.values() if re.search(rf"\b({v.NO_STOP})\b", name.lower())]
    if names and (heading.match.is_loose or _KIND in headings):
        log.warning(
            '%s: a name under %s is read as a stop, even %s. If some are not, add a column "Stop" of '
            "yes and no.",
            *(heading.where, checks.shown(heading.text), listed(names)),
        )


def _doubt_distances(rows: list[Row], entries: list[Entry]) -> None:
    """Distances from the start begin at 0 and rise. Those between stations need do neither."""
    heading = rows[0].headings[v.POSITION][0]
    positions = [entry.position for entry in entries if not entry.branch]
    if not _is_bare_distance(heading.text) or len(positions) < 2:
        return
    heading.what = "the distance from the start"
    doubt = f"{heading.where}: {checks.shown(heading.text)} is read as the distance from the start"
    remedy = f"Does it give the distances between stations? {_ADD_UP}"
    if v.POSITION not in rows[0] or v.POSITION not in rows[-1]:
        raise InputError(f"{doubt}, but its first or last cell is empty. {remedy}")
    if sorted(positions) not in (positions, positions[::-1]):
        raise InputError(f"{doubt}, but it both rises and falls. {remedy}")
    # Like distances that happen to rise would make the first stretch longer than all the others together.
    if positions[0] or (len(positions) > 2 and 2 * positions[1] >= positions[-1]):
        log.warning("%s. %s", doubt, remedy)


def _warn_of_likely_chains(rows: list[Row]) -> None:
    """British lists write 12 miles 34 chains as 12.34, so their decimals never reach .80."""
    heading = rows[0].headings[v.POSITION][0]
    decimals = [row.raw(v.POSITION).replace(",", ".").partition(".")[2] for row in rows]
    telling = [each for each in decimals if len(each) == 2 and each not in ("00", "25", "50", "75")]
    is_in_range = all(len(each) < 3 and each < "8" for each in decimals)
    if is_in_range and len(telling) > 2 and key(heading.text) in ("miles", "mile", "mi"):
        log.warning(
            '%s: %s is read as decimal miles. If 12.34 means 12 miles 34 chains, head it "Miles.chains".',
            *(heading.where, checks.shown(heading.text)),
        )


def _add_gradients_from_heights(entries: list[Entry], rows: list[Row]) -> None:
    """Let the track rise or fall evenly from each height to the next on its branch."""
    if (headings := rows[0].headings.get(v.HEIGHT)) and not headings[0].match.unit:
        log.warning(
            "%s: the heights have no unit, so they give no gradients. Add m or ft to their heading.",
            headings[0].where,
        )
        return
    heights = defaultdict(list)
    for entry, row in zip(entries, rows, strict=True):
        if v.HEIGHT in row:
            heights[entry.branch].append((entry, row.required(v.HEIGHT)))
    for known in heights.values():
        for (entry, height), (following, next_height) in pairwise(known):
            if run := abs(following.position - entry.position):
                rise, steepest = (next_height - height) / run / PERMILLE, bounds.STEEPEST_PERMILLE
                checks.within(
                    rise, -steepest, steepest, following.where, "the gradient up to this height", "‰"
                )
                entry.changes["gradients"] = rise * PERMILLE


def _refuse_dash_in_a_curve(rows: list[Row], problems: Problems) -> None:
    """Where no row ends a curve in so many words, a dash may be meant to."""
    for before, row in pairwise(row for row in rows if row.raw(v.RADIUS)):
        if v.RADIUS in before and row.raw(v.RADIUS) in DASHES:
            problems.add(
                f"{row.where}: the dash could end the curve, or mean that it goes on. "
                "Write 0 for straight track, or empty the cell."
            )


def _back_position(row: Row, position: float) -> float | None:
    back = row.number(v.BACK_POSITION)
    if back is None:
        return None
    if STOP not in row:
        raise InputError(f"{row.where}: this row has a back position but no stop. Move it to the stop's row.")
    if abs(back - position) > bounds.FARTHEST_BACK_MARK_M:
        raise InputError(
            f"{row.where}: the back position, {back:z.10g} m, is over {bounds.FARTHEST_BACK_MARK_M} m from "
            f"the stop's position, {position:z.10g} m. Use the same posts, and check each heading's unit."
        )
    return None if back == position else back


def _gradient(row: Row) -> float:
    """The gradient, with the sign that a column of "rising" and "falling" gives it."""
    sense = row.text(v.SLOPE_SENSE).lower()
    if re.fullmatch(LEVEL, sense) and not row.number(v.GRADIENT):
        return 0.0
    gradient = row.required(v.GRADIENT)
    if re.fullmatch(FALLING, sense):
        return -abs(gradient)
    if gradient == 0 or v.SLOPE_SENSE not in row.headings or (gradient > 0 and re.fullmatch(RISING, sense)):
        return gradient
    raise InputError(
        f"{row.where}: the gradient {checks.shown(row.text(v.GRADIENT))} does not go with "
        f"{checks.shown(sense)} beside it. Write rising or falling there, and the gradient with no sign."
    )


def _curvature(row: Row) -> float:
    radius = abs(row.required(v.RADIUS))
    if radius == 0:
        return 0.0
    return 1 / checks.within(radius, bounds.TIGHTEST_RADIUS_M, 1e9, row.where, "a curve's radius", "m")


def _is_on(row: Row, column: Column, choices: str) -> bool:
    word = row.text(column)
    is_on = re.fullmatch(f"{v.YES}|on|1", word.casefold())
    if not is_on and not re.fullmatch(f"{v.NO}|off|0", word.casefold()):
        raise InputError(f"{row.where}: {column.name} is {checks.shown(word)}. Write {choices}, or nothing.")
    return bool(is_on)


def _gradient_error(row: Row) -> float:
    is_unknown = row.text(v.GRADIENT_ERROR).casefold() == "unknown"
    return math.inf if is_unknown else row.required(v.GRADIENT_ERROR) * PERMILLE


_CHANGES: dict[str, tuple[list[Column], Callable[[Row], float]]] = {
    "limits": ([v.LIMIT], lambda row: row.required(v.LIMIT)),
    "back_limits": ([v.BACK_LIMIT], lambda row: row.required(v.BACK_LIMIT)),
    "gradients": ([v.GRADIENT, v.SLOPE_SENSE], _gradient),
    "curvatures": ([v.RADIUS], _curvature),
    "quiet": ([v.ADVICE], lambda row: float(not _is_on(row, v.ADVICE, "on or off"))),
    "guessed": ([v.LIMIT_GUESSED], lambda row: float(_is_on(row, v.LIMIT_GUESSED, "yes or no"))),
    "gradient_errors": ([v.GRADIENT_ERROR], _gradient_error),
}
