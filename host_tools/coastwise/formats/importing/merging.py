"""Fill in what an import does not know of a line: from a line file, and then by stated assumption.

Until then, an unknown limit, gradient or curvature is NaN.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby, pairwise

import numpy as np
from numpy.typing import ArrayLike

from coastwise.errors import InputError
from coastwise.formats.geometry.tying import MISFIT_M, misfit
from coastwise.formats.importing.names import match_names
from coastwise.model.geometry import Geometry
from coastwise.model.line import Branch, Line, Stop
from coastwise.model.steps import Floats, Steps, combined, during
from coastwise.units import KMH
from coastwise.wording import listed

UNKNOWN = Steps.of([], default=np.nan)
OFF_LINE_M = 30  # beyond this, the unit takes a fix to be off the line
MOST_SHRUNK, MOST_STRETCHED = 1.5, 2.5  # between two stops. A feed with no shapes measures short


@dataclass(frozen=True)
class Chainage:
    """Converts an import's metres to a line file's: evenly between matched stops, true to length beyond."""

    direction: int
    ties: Sequence[tuple[float, float]]

    def __call__(self, positions: ArrayLike) -> Floats:
        ours, theirs = np.array(self.ties).T
        along = np.asarray(positions, dtype=float)
        shifts = np.interp(along, ours, theirs - self.direction * ours)
        return np.asarray(self.direction * along + shifts).round(2)


def _first_known(first: Floats, second: Floats) -> Floats:
    return np.where(np.isnan(first), second, first)


def _where_unknown(mark: float, values: Floats, marks: Floats) -> Floats:
    return np.where(np.isnan(values), mark, marks)


def merge(line: Line, known: Line, remarks: list[str]) -> tuple[Line, Chainage]:
    """The line in `known`'s metres and direction, with `known`'s values wherever it has none of its own."""
    source, matches = _best_route(line, known)
    if len(matches) < 2:
        raise InputError(
            f"{known.source}: under two of its stops have a name of the import's "
            f"({listed(stop.name for stop in line.stops)}). Rename them to match."
        )
    direction = 1 if matches[-1][1].position > matches[0][1].position else -1
    differing: list[str] = []
    chainage = _chainage(direction, matches, known, differing)
    placed = _placed(line, chainage, matches)
    main = _merged(line, chainage, source, matches, placed)
    unmatched = [stop.name for stop in line.stops if stop not in dict(matches)]
    branches = []
    for branch in line.branches:
        source, matches = _best_route(branch.line, known)
        own = {stop for stop in branch.line.stops if branch.start < stop.position < branch.end}
        shared = {stop: placed[stop] for stop in branch.line.stops if stop not in own}
        ties = sorted((dict(matches) | shared).items(), key=lambda tie: tie[0].position)
        on_branch = _chainage(direction, ties, known, differing)
        junctions = {ours.position: theirs.position for ours, theirs in shared.items()}
        start, end = sorted(junctions.get(end, end * direction) for end in (branch.start, branch.end))
        route = _merged(
            branch.line, on_branch, source, matches, _placed(branch.line, on_branch, ties) | shared
        )
        branches.append(Branch(branch.name, route, start, end))
        unmatched += [stop.name for stop in branch.line.stops if stop in own and stop not in dict(matches)]
    if unmatched:
        remarks.append(f"Not found in {known.source}, and so placed by distance: {listed(unmatched)}.")
    if differing:
        remarks.append(f"The distances in {known.source} are used where they differ: {listed(differing)}.")
    return replace(main, branches=tuple(branches), notes=(*line.notes, *known.notes)), chainage


def merge_own_route(route: Line, name: str, known: Line, remarks: list[str]) -> Line:
    """Merge a route with `known`'s branch of its name, or else with one whose stops lie as far apart.

    Stops alone would not do: a chord has the same ones as the way round.
    """
    named = [branch.line for branch in known.branches if branch.name == name]
    for source in named or sorted(known.routes, key=lambda each: -len(_matches(route, each))):
        matches = _matches(route, source)
        gaps = np.abs(np.diff([[stop.position for stop in pair] for pair in matches], axis=0))
        if len(matches) > 1 and (named or not any(misfit(*gap) for gap in gaps)):
            return merge(route, replace(source, branches=()), remarks)[0]
    return route


def _matches(line: Line, route: Line) -> list[tuple[Stop, Stop]]:
    indices = match_names([stop.name for stop in line.stops], [stop.name for stop in route.stops])
    return [(line.stops[ours], route.stops[theirs]) for ours, theirs in indices.items()]


def _best_route(line: Line, known: Line) -> tuple[Line, list[tuple[Stop, Stop]]]:
    return max(((route, _matches(line, route)) for route in known.routes), key=lambda found: len(found[1]))


def _chainage(
    direction: int, matches: Sequence[tuple[Stop, Stop]], known: Line, differing: list[str]
) -> Chainage:
    """Tie the matched stops, and add to `differing` the stretches whose two lengths disagree."""
    ties = {ours: _tie(ours, theirs, direction) for ours, theirs in matches}
    for (start, their_start), (end, their_end) in pairwise(matches):
        ours, theirs = ties[end][0] - ties[start][0], (ties[end][1] - ties[start][1]) * direction
        if theirs <= 0:
            raise InputError(
                f"{known.source}: {their_start.name} and {their_end.name} are not in the order in which "
                "trains reach them. Check their names and positions."
            )
        if not (ours - MISFIT_M) / MOST_SHRUNK <= theirs <= ours * MOST_STRETCHED + MISFIT_M:
            raise InputError(
                f"{known.source}: {their_start.name} to {their_end.name} is {theirs:.0f} m, but "
                f"{start.name} to {end.name} is {ours:.0f} m in the import. Check their names, and that "
                "positions are metres."
            )
        if misfit(ours, theirs):
            differing.append(f"{start.name} to {end.name} ({theirs:.0f} m, not {ours:.0f} m)")
    return Chainage(direction, list(ties.values()))


def _tie(ours: Stop, theirs: Stop, direction: int) -> tuple[float, float]:
    """Pair the two stops' marks for one way of running. `direction` is -1 if their orders are opposite."""
    if theirs.back_position is None:
        return ours.mark(direction), theirs.position
    return ours.position, theirs.mark(direction)


def _placed(line: Line, chainage: Chainage, matches: Sequence[tuple[Stop, Stop]]) -> dict[Stop, Stop]:
    """Each stop in the file's metres and direction. A file that has both of a stop's marks is believed."""
    placed = {}
    for stop in line.stops:
        out, back = chainage([stop.mark(chainage.direction), stop.mark(-chainage.direction)]).tolist()
        placed[stop] = replace(stop, position=out, back_position=None if back == out else back)
    return placed | {
        ours: replace(theirs, name=ours.name) for ours, theirs in matches if theirs.back_position is not None
    }


def _merged(
    line: Line,
    chainage: Chainage,
    source: Line,
    matches: Sequence[tuple[Stop, Stop]],
    placed: Mapping[Stop, Stop],
) -> Line:
    """Merge one route. `source` counts only between matched stops: beyond, it may be another railway."""
    way = chainage.direction
    stops = tuple(placed[stop] for stop in line.stops[::way])
    span = sorted(theirs.position for _, theirs in matches) or [0.0]
    start = -np.inf if span[0] == stops[0].position else span[0]
    end = np.inf if span[-1] == stops[-1].position else span[-1]

    def both(
        ours: Steps, theirs: Steps, sign: int = 1, choose: Callable[[Floats, Floats], Floats] = _first_known
    ) -> Steps:
        moved = Steps(chainage(ours.changes)[::way], sign * ours.values[::way])
        return combined(moved, during(start, end, theirs), choose)

    def limits(direction: int) -> Steps:
        """The import's limits are for its own direction, so they do not raise a file's for the other."""
        choose = np.fmin if source.back_limits and direction != way else _first_known
        return both(line.limits_for(direction * way), source.limits_for(direction), choose=choose)

    def doubts(ours: Steps, our_doubts: Steps, their_doubts: Steps) -> Steps:
        """Take each doubt from the line whose value is taken."""
        where_known = combined(ours, our_doubts, partial(_where_unknown, np.nan))
        return combined(both(where_known, their_doubts), Steps.of([]), _first_known)

    geometry = line.geometry and Geometry(
        chainage(line.geometry.positions)[::way], line.geometry.points[::way]
    )
    if (
        source.geometry
        and np.isinf([start, end]).all()
        and _detail(source.geometry, stops) > _detail(geometry, stops)
    ):
        geometry = source.geometry
    return replace(
        line,
        stops=stops,
        gradients=both(line.gradients, source.gradients, way),
        curvatures=both(line.curvatures, source.curvatures),
        quiet=both(line.quiet, source.quiet, choose=np.fmax),
        guessed=doubts(line.limits, line.guessed, source.guessed),
        gradient_errors=doubts(line.gradients, line.gradient_errors, source.gradient_errors),
        geometry=geometry,
        branches=(),
        sense=source.sense,
        speed_unit=source.speed_unit,
    ).with_limits(limits)


def _detail(geometry: Geometry | None, stops: Sequence[Stop]) -> int:
    if geometry is None:
        return 0
    return int(((geometry.positions > stops[0].position) & (geometry.positions < stops[-1].position)).sum())


def with_assumptions(line: Line, limit: float) -> Line:
    """Make the line level, straight and limited to `limit` wherever nothing is known, and mark it so."""
    notes = list(line.notes)
    if where := _gaps(line, lambda route: route.limits):
        notes.append(
            f"No speed limits are known {where}, so {limit / KMH:g} km/h is assumed. Put in the real limits "
            "before advising a real train."
        )
    if where := _gaps(line, lambda route: route.gradients):
        notes.append(f"No gradients are known {where}, so a level line is assumed.")

    def complete(route: Line) -> Line:
        return replace(
            route,
            gradients=combined(route.gradients, Steps.of([]), _first_known),
            curvatures=combined(route.curvatures, Steps.of([]), _first_known),
            guessed=combined(route.limits, route.guessed, partial(_where_unknown, 1.0)),
            gradient_errors=combined(route.gradients, route.gradient_errors, partial(_where_unknown, np.inf)),
            notes=tuple(notes),
        ).with_limits(lambda way: combined(route.limits_for(way), Steps.of([], limit), _first_known))

    branches = tuple(replace(branch, line=complete(branch.line)) for branch in line.branches)
    return replace(complete(line), branches=branches)


def _gaps(line: Line, quantity: Callable[[Line], Steps]) -> str:
    """In words, the stretches between stops on which something is unknown."""
    stretches, is_all_unknown = [], True
    for route in line.routes:
        steps = quantity(route)
        is_all_unknown &= bool(np.isnan(steps.values).all())
        for has_gap, group in groupby(pairwise(route.stops), key=partial(_has_gap, steps)):
            if has_gap:
                segments = list(group)
                stretches.append(f"{segments[0][0].name} to {segments[-1][1].name}")
    if is_all_unknown:
        return "for this line"
    return f"for all or part of {listed(stretches)}" if stretches else ""


def _has_gap(steps: Steps, segment: tuple[Stop, Stop]) -> bool:
    start, end = (stop.position for stop in segment)
    return bool(np.isnan(steps.at(np.r_[start, steps.changes_within(start, end)])).any())
