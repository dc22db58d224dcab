"""A line as a sheet: a row wherever something changes, and then the rows of each branch."""

import math
import re
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Literal

from coastwise.errors import InputError
from coastwise.formats.geometry.tying import Tie, geometry_through
from coastwise.formats.line.own_routes import MAIN, OWN, has_own_metres, read_own_route, repeats_a_stop
from coastwise.formats.line.rows import Entry, read_entries
from coastwise.formats.line.sections import SAME_POSITION_M, read_line_sheet
from coastwise.formats.quantities import MPH
from coastwise.formats.vocabulary import LIMIT
from coastwise.model import line as bounds
from coastwise.model.line import MOST_BRANCHES, Branch, Line, Stop
from coastwise.model.shared_track import within_drawn_limits
from coastwise.model.steps import Steps
from coastwise.parsing import checks
from coastwise.parsing.problems import Problems
from coastwise.parsing.text import TextFile

LONGEST_NOTE = 1000


def read_line_csv(file: TextFile) -> Line:
    sheet = read_line_sheet(file)
    with Problems() as problems:
        name = next(iter(_comments(sheet.preamble, "name", sheet.source)), file.path.stem)
        notes = tuple(_comments(sheet.preamble, "note", sheet.source))
        entries = read_entries(sheet.rows, problems)
        if len(entries) == len(sheet.rows):
            _check_start([entry for entry in entries if not entry.branch], sheet.source, problems)
        units = sheet.rows[0].headings[LIMIT][0].units_read
        is_in_mph = 2 * units[MPH] > units.total()
        return line_of(name, str(file.path), entries, problems, notes, "mph" if is_in_mph else "kmh")


def read_stops(file: TextFile) -> Line:
    """A line that has only its stops and branches, for looking up names while other cells are at fault."""
    rows = read_line_sheet(file).rows
    entries = read_entries(rows, Problems())
    if len(entries) < len(rows):
        raise InputError(f"{file.path}: a row has no position.")
    bare = [replace(entry, point=None, changes={"limits": 0.0}) for entry in entries]
    with Problems() as problems:
        _check_start([entry for entry in bare if not entry.branch], str(file.path), problems)
        return line_of(file.path.stem, str(file.path), bare, problems)


def line_of(
    name: str,
    source: str,
    entries: list[Entry],
    problems: Problems,
    notes: tuple[str, ...] = (),
    speed_unit: Literal["kmh", "mph"] = "kmh",
) -> Line:
    """Make a line of entries. If there are `problems` already, only the entries' order is checked."""
    sense = _sense([entry for entry in entries if not entry.branch])
    parts: dict[str, list[Entry]] = {"": []}
    for entry in entries:
        parts.setdefault(entry.branch, []).append(entry if sense > 0 else _mirrored(entry))
    if len(parts) > MOST_BRANCHES + 1:
        raise InputError(f"{source}: the line has more than {MOST_BRANCHES} branches. Split it.")
    for part in parts.values():
        _check_order(part, sense, problems)
    problems.raise_any()
    main = parts.pop("")
    if marked := next((entry for entry in main if entry.track_of.casefold() not in ("", OWN, MAIN)), None):
        raise InputError(
            f"{marked.where}: the main line's track is its own. Fill in branch, or empty track_of."
        )
    line = replace(_line(name, source, main, sense, notes, has_geometry=True), speed_unit=speed_unit)
    own_line = partial(_line, name, source, sense=sense, notes=notes, has_geometry=True)
    for part in parts.values():
        with problems.caught():
            is_route = has_own_metres(part)
            branch = read_own_route(line, part, own_line) if is_route else _branch(line, main, part, problems)
            line = replace(line, branches=(*line.branches, branch))
    return within_drawn_limits(line)


def _comments(preamble: list[str], key: str, where: str) -> list[str]:
    found = (re.match(rf"#\s*{key}:\s*(\S.*)", text, re.IGNORECASE | re.DOTALL) for text in preamble)
    longest = LONGEST_NOTE if key == "note" else checks.LONGEST_NAME
    return [checks.name(match[1], where, longest) for match in found if match]


def _sense(main: list[Entry]) -> int:
    """-1 if the posts count down. Most rows decide, so that one typing error is named as that."""
    votes = sum((b.position > a.position) - (b.position < a.position) for a, b in pairwise(main))
    return -1 if votes < 0 else 1


def _mirrored(entry: Entry) -> Entry:
    back = None if entry.back_position is None else 0.0 - entry.back_position
    return replace(entry, position=0.0 - entry.position, back_position=back)


def _stop(entry: Entry) -> Stop:
    return Stop(entry.stop, entry.position, entry.back_position, entry.short_name)


def _check_order(entries: list[Entry], sense: int, problems: Problems) -> None:
    def own(entry: Entry) -> str:
        return f"{entry.position * sense:z.10g} m"

    is_in_order = True
    for before, entry in pairwise(entries):
        if entry.position < before.position:
            is_in_order = False
            remedy = (
                f"Positions count from one origin, and must {'rise' if sense > 0 else 'fall'} throughout."
            )
            if entry.branch:
                remedy = "List a branch's rows in the same direction as the main line's."
            problems.add(f"{entry.where}: the position {own(entry)} comes after {own(before)}. {remedy}")
    for before, entry in pairwise(entry for entry in entries if entry.stop and is_in_order):
        gap = entry.position - before.position
        if repeats_a_stop(before, entry):
            continue
        if not bounds.SHORTEST_SEGMENT_M <= gap <= bounds.LONGEST_SEGMENT_M:
            problems.add(
                f"{entry.where}: {entry.stop} is {gap:g} m after {before.stop}. Stops must be "
                f"{bounds.SHORTEST_SEGMENT_M} m to {bounds.LONGEST_SEGMENT_M // 1000} km apart. "
                "Check the unit in the heading of the positions."
            )
        elif _stop(entry).mark(-1) - _stop(before).mark(-1) < bounds.SHORTEST_SEGMENT_M:
            marks = (f"{each.stop} at {_stop(each).mark(-1) * sense:z.10g} m" for each in (entry, before))
            problems.add(
                f"{(before if entry.back_position is None else entry).where}: on the way back, a train would "
                f"stop at {' and then at '.join(marks)}. Correct the back position, so that the stops keep "
                f"their order and are {bounds.SHORTEST_SEGMENT_M} m or more apart."
            )


def _check_start(entries: list[Entry], source: str, problems: Problems) -> None:
    if not entries:
        problems.add(f"{source}: every row is on a branch. Leave branch empty on the main line's rows.")
    elif not any("limits" in entry.changes for entry in entries if entry.position == entries[0].position):
        problems.add(f"{entries[0].where}: the line starts without a speed limit. Fill it in.")


def _line(
    name: str, source: str, entries: list[Entry], sense: int, notes: tuple[str, ...], *, has_geometry: bool
) -> Line:
    def steps(*fields: str) -> Steps:
        """Of several fields in one row, the last counts."""
        changes = [
            (row.position, row.changes[name]) for row in entries for name in fields if name in row.changes
        ]
        return Steps.of([(entries[0].position, 0.0), *changes])

    has_gradients = any("gradients" in entry.changes for entry in entries)
    ties = [Tie(entry.where, entry.position, entry.point) for entry in entries if entry.point is not None]
    return Line(
        name,
        source,
        tuple(_stop(entry) for entry in entries if entry.stop),
        steps("limits"),
        steps("gradients"),
        steps("curvatures"),
        geometry_through(ties) if has_geometry else None,
        steps("quiet"),
        notes=notes,
        sense=sense,
        guessed=steps("guessed"),
        gradient_errors=steps("gradient_errors") if has_gradients else Steps.of([], math.inf),
    ).with_limits(lambda direction: steps("limits") if direction > 0 else steps("limits", "back_limits"))


def _branch(line: Line, main: list[Entry], own: list[Entry], problems: Problems) -> Branch:
    """The through route: the main line up to where the branch leaves, and on from where it joins."""
    name = own[0].branch
    start, end = _junction(line, own[0]), _junction(line, own[-1])
    if len(own) < 2 or (start is None and end is None):
        raise InputError(
            f"{own[0].where}: the branch {checks.shown(name)} does not meet the main line. It needs two or "
            "more rows, of which the first or the last repeats a stop of the main line."
        )
    has_geometry = any(
        entry.point is not None for entry in own[start is not None : len(own) - (end is not None)]
    )
    route = list(own)
    if start is None:
        _check_start(own, line.source, problems)
    else:
        route[0] = replace(own[0], position=start.position, stop="")
        route = [entry for entry in main if entry.position <= start.position] + route
    if end is not None:
        route[-1] = replace(own[-1], position=end.position, stop="", changes=line.values_at(end.position))
        route += [entry for entry in main if entry.position >= end.position]
    through = _line(
        f"{line.name}, {name}", line.source, route, line.sense, line.notes, has_geometry=has_geometry
    )
    through = replace(through, speed_unit=line.speed_unit)
    return Branch(name, through, start.position if start else -math.inf, end.position if end else math.inf)


def _junction(line: Line, entry: Entry) -> Stop | None:
    named = [line.stops[index] for index in line.stops_named(entry.stop)]
    for stop in named:
        if abs(stop.position - entry.position) <= SAME_POSITION_M:
            if entry.back_position is not None and abs(stop.mark(-1) - entry.back_position) > SAME_POSITION_M:
                raise InputError(
                    f"{entry.where}: {entry.stop} has another back position on the main line. A junction "
                    "has one for all routes: give it on the main line's row, and leave it empty here."
                )
            return stop
    if named:
        raise InputError(
            f"{entry.where}: {entry.stop} is at {named[0].position * line.sense:z.10g} m on the main line. "
            "A branch counts in the main line's metres, so give it that position here. If its way "
            "is longer or shorter, give it metres of its own with track_of."
        )
    return None
