"""A track as it was drawn or surveyed, and how it is tied to a line's own metres."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from coastwise.errors import InputError, spelt
from coastwise.model.geometry import HIGHEST_LATITUDE, Geometry, Points, distances_along, offsets
from coastwise.model.line import LONGEST_LINE_M, Line
from coastwise.model.shared_track import within_drawn_limits
from coastwise.model.steps import Floats
from coastwise.parsing import checks

FARTHEST_TIE_M = 100  # from the track: a stop is often drawn at its building
MISFIT_M = 30  # lengths on the ground and on the line may differ by this, and by a share:
MISFIT_SHARE = 0.03
SAME_PLACE_M = 15

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Tie:
    """A point whose position on the line is known."""

    where: str
    position: float
    point: complex


@dataclass(frozen=True, eq=False)
class Survey:
    source: str
    track: Points
    landmarks: Sequence[tuple[str, complex]]


def coordinates(lat: object, lon: object, where: str) -> complex:
    north = checks.within(lat, -HIGHEST_LATITUDE, HIGHEST_LATITUDE, where, "the latitude", "degrees (WGS 84)")
    return complex(checks.within(lon, -179.9, 179.9, where, "the longitude", "degrees (WGS 84)"), north)


def geometry_through(ties: Sequence[Tie]) -> Geometry | None:
    """Join the ties with straight track. Of two at one position, the later wins."""
    ties = list({round(tie.position, 2): tie for tie in ties}.values())
    if not ties:
        return None
    if len(ties) == 1:
        log.warning(
            "%s: one point is too few to follow by GNSS. Give lat and lon on more rows.", ties[0].where
        )
        return None
    geometry = Geometry(np.array([tie.position for tie in ties]), np.array([tie.point for tie in ties]))
    on_ground, on_line = np.diff(distances_along(geometry.points)), np.diff(geometry.positions)
    for index in np.flatnonzero(on_ground > 1.5 * on_line + MISFIT_M)[:1]:
        raise InputError(
            f"{ties[index + 1].where}: this point is {on_ground[index]:.0f} m from the one before, but only "
            f"{on_line[index]:.0f} m along the line. Check lat and lon on both rows, and their order."
        )
    for index in np.flatnonzero(misfit(on_ground, on_line))[:1]:
        log.warning(
            "%s: this point is %.0f m from the one before, and %.0f m along the line. The track between "
            f"them is taken as straight. If it is not, add points or give {spelt('geometry')}.",
            *(ties[index + 1].where, on_ground[index], on_line[index]),
        )
    return geometry


def with_survey(line: Line, survey: Survey) -> Line:
    return within_drawn_limits(replace(line, geometry=tie_to_line(survey, line)))


def tie_to_line(survey: Survey, line: Line) -> Geometry:
    """Give a survey the line's metres: by the line's own points, else by named stops, else by its ends."""
    track = survey.track[np.r_[True, np.diff(distances_along(survey.track)) > 1e-3]]
    length = distances_along(track)[-1]
    if len(track) < 2 or length > 2 * LONGEST_LINE_M:
        raise InputError(f"{survey.source}: the track is {length:.0f} m long. Check its coordinates.")
    ties = _ties(survey, line)
    ways, errors = [track, track[::-1]], []
    gap = abs(offsets(track[0], track[-1]))
    if len(ties) > 1 and gap <= SAME_PLACE_M:  # a ring may be drawn from anywhere on it
        ways += [np.r_[way, way[int(gap <= 1e-3) :]] for way in ways]
    for way in ways:
        try:
            if len(ties) < 2:
                return _tie_by_ends(survey.source, way, line, ties)
            return _tie_by_points(survey.source, way, ties)
        except InputError as error:
            errors.append(error)
    raise errors[0]


def _ties(survey: Survey, line: Line) -> list[Tie]:
    if line.geometry:
        known = line.geometry.positions
        at_stops = np.isin(known, [stop.position for stop in line.stops])
        at_stops[[0, -1]] = True
        pairs = zip(known[at_stops], line.geometry.points[at_stops], strict=True)
        return [Tie(f"the line's point at {position:.10g} m", position, point) for position, point in pairs]
    points = {index: point for name, point in survey.landmarks for index in line.stops_named(name)}
    return [
        Tie(line.stops[index].name, line.stops[index].position, points[index]) for index in sorted(points)
    ]


def _tie_by_ends(source: str, track: Points, line: Line, ties: list[Tie]) -> Geometry:
    first, last = line.stops[0], line.stops[-1]
    along, length = distances_along(track), last.position - first.position
    if misfit(along[-1], length):
        raise InputError(
            f"{source}: the track is {along[-1]:.0f} m long, but {first.name} to {last.name} is "
            f"{length:.0f} m. Trim it to those stops, or add points named as two or more of the line's stops."
        )
    geometry = Geometry(first.position + along * length / along[-1], track)
    for tie in ties:
        if abs(offsets(geometry.at(tie.position), tie.point)) > FARTHEST_TIE_M:
            raise InputError(f"{source}: {tie.where} is not where the track puts it. Name a second stop too.")
    if not ties:
        log.warning(
            "%s: no point is named as a stop, so the track is taken to start at %s.", source, first.name
        )
    return geometry


def _tie_by_points(source: str, track: Points, ties: list[Tie]) -> Geometry:
    along = distances_along(track)
    found: list[float] = []
    for index, tie in enumerate(ties):
        feet, misses = nearest_on_pieces(track, along, tie.point)
        if misses.min() > FARTHEST_TIE_M:
            raise InputError(
                f"{source}: {tie.where} is {misses.min():.0f} m from the track. Move it to within "
                f"{FARTHEST_TIE_M} m, and check the order of longitude and latitude."
            )
        # Where the track comes by more than once, take its first pass, or the one at the right distance.
        gap = tie.position - ties[index - 1].position
        expected = found[-1] + gap if found else 0
        near = feet[misses <= misses.min() + SAME_PLACE_M]
        chosen = near[np.abs(near - expected).argmin()]
        foot = float(feet[np.where(np.abs(feet - chosen) <= FARTHEST_TIE_M, misses, np.inf).argmin()])
        if found and (foot <= found[-1] or misfit(foot - found[-1], gap)):
            raise InputError(
                f"{source}: {ties[index - 1].where} to {tie.where} is {abs(foot - found[-1]):.0f} m along "
                f"the track, but {gap:.0f} m on the line. Put each point where the train's front stops."
            )
        found.append(foot)
    drawn = Geometry(along, track)
    along = np.union1d(along.round(2), np.round(found, 2))
    shifts = np.array([tie.position for tie in ties]) - found
    return Geometry(along + np.interp(along, found, shifts), drawn.at(along))


def nearest_on_pieces(track: Points, along: Floats, point: complex) -> tuple[Floats, Floats]:
    """For each piece of the track, how far along it comes nearest to `point`, and how near."""
    corners = offsets(point, track)
    pieces = np.diff(corners)
    share = np.clip((-corners[:-1] / pieces).real, 0, 1)
    return along[:-1] + share * np.diff(along), np.abs(corners[:-1] + share * pieces)


def misfit(on_ground: Floats | float, on_line: Floats | float) -> Floats:
    """By how much two lengths differ beyond what is allowed, or 0."""
    return np.asarray(np.maximum(np.abs(on_ground - on_line) - MISFIT_M - MISFIT_SHARE * on_line, 0))
