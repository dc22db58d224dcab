"""Import a route relation as a line."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from coastwise.formats.geometry.curvature import curvatures_along
from coastwise.formats.importing.merging import UNKNOWN, with_assumptions
from coastwise.formats.importing.result import Imported
from coastwise.formats.osm.elements import Tags
from coastwise.formats.osm.limits import by_way, is_in_mph, limits_along, practice_of
from coastwise.formats.osm.routes import Route, name_of
from coastwise.formats.osm.stops import find_stops, oriented
from coastwise.formats.osm.track import SLIGHT_GAP_M, Track, lay_track
from coastwise.formats.terrain.gradients import terrain_gradients
from coastwise.model.geometry import Geometry, distances_along
from coastwise.model.line import Line
from coastwise.model.steps import Steps
from coastwise.units import KILO, PERMILLE
from coastwise.wording import counted, listed

CREDIT = (
    "Map data © OpenStreetMap contributors, under the Open Database License: openstreetmap.org/copyright. "
    "Keep this credit."
)
LONGEST_TRAIN_M = 200  # a limit so far beyond an end stop may still hold the rear of a train


def import_osm(route: Route, heights: Sequence[Path], guess: float | None) -> Imported:
    """Make a line of a route. `guess` is the limit on straight track where the map has none."""
    remarks: list[str] = []
    track = oriented(lay_track(route), route, remarks)
    stops = find_stops(track, route, remarks)
    origin = round(stops[0].position, 2)
    stops = [replace(stop, position=round(stop.position - origin, 2)) for stop in stops]
    drawn, length = Geometry((track.along - origin).round(2), track.points), stops[-1].position

    def cut(steps: Steps, margin: float = 0.0) -> Steps:
        """Keep what lies between the end stops, or within a margin of them."""
        starts = np.r_[-margin, steps.changes_within(-margin, length + margin)]
        return Steps.of(zip(starts, steps.at(starts), strict=True))

    def from_origin(steps: Steps) -> Steps:
        return Steps((steps.changes - origin).round(2), steps.values)

    curvatures = curvatures_along(track.points, practice_of(route).corner_cut_m)
    out, back, guessed = (
        cut(from_origin(steps), LONGEST_TRAIN_M) for steps in limits_along(track, route, curvatures, guess)
    )
    tunnels, bridges = (from_origin(by_way(track, route, partial(_has, key))) for key in ("tunnel", "bridge"))
    gradients, errors = UNKNOWN, Steps.of([], np.inf)
    if heights:
        gradients, errors = map(cut, terrain_gradients(heights, drawn, tunnels + bridges, remarks))
    remarks += _coverage(
        route, track, *(_length_of(cut(each), length) for each in (guessed, tunnels, bridges))
    )
    inner = drawn.positions[(drawn.positions > 0) & (drawn.positions < length)]
    positions = np.union1d(inner, [stop.position for stop in stops])
    line = Line(
        name_of(route.tags) or f"{stops[0].name} to {stops[-1].name}",
        route.where,
        tuple(stops),
        out,
        gradients,
        cut(from_origin(curvatures)),
        Geometry(positions, drawn.at(positions)),
        notes=(CREDIT, *_gradient_notes(errors), *_track_notes(track, origin, length)),
        speed_unit="mph" if is_in_mph(route) else "kmh",
        guessed=guessed,
        gradient_errors=errors,
        back_limits=None if back.is_same_as(out) else back,
    )
    return Imported(with_assumptions(line, np.nan), [], remarks)


def _has(key: str, tags: Tags, _is_backwards: bool) -> float:
    return float(tags.get(key, "no") != "no")


def _length_of(flags: Steps, length: float) -> float:
    return float(np.diff(np.r_[0, flags.changes, length]) @ flags.values)


def _coverage(route: Route, track: Track, guessed_m: float, tunnels_m: float, bridges_m: float) -> list[str]:
    remarks = []
    if route.missing:
        remarks.append(f"The file lacks all or part of {counted(route.missing, 'member')} of the route.")
    used = {points.tobytes() for _, points in (route.pieces[edge // 2] for edge in track.edges if edge >= 0)}
    lengths = {points.tobytes(): distances_along(points)[-1] for _, points in route.pieces}
    if left := sum(length for key, length in lengths.items() if key not in used):
        remarks.append(f"{left:.0f} m of its ways are left out, as a second track, a branch or beyond a gap.")
    for length, where in ((tunnels_m, "in tunnels, where GNSS has no fix"), (bridges_m, "on bridges")):
        remarks += [f"{length:.0f} m of the line lie {where}."] * bool(length)
    if guessed_m:
        remarks.append(
            f"On {guessed_m / KILO:.2f} km the limits are GUESSED, since the map has none, or none for a "
            "tight curve. `coastwise check` lists them, to be confirmed before advising a real train."
        )
    return remarks


def _track_notes(track: Track, origin: float, length: float) -> list[str]:
    positions = track.along - origin
    is_used = (positions[1:] > 0) & (positions[:-1] < length)
    gaps = np.flatnonzero(is_used & (track.edges < 0) & (np.diff(positions) > SLIGHT_GAP_M))
    notes = []
    if len(gaps):
        stretches = listed(f"{positions[at]:z.0f} to {positions[at + 1]:.0f} m" for at in gaps)
        notes.append(f"The map has no track for {stretches}, so it is taken as straight.")
    if turns := [f"{at:.0f} m" for at in track.turns - origin if 1 < at < length - 1]:
        notes.append(f"Trains turn back at {listed(turns)}.")
    return notes


def _gradient_notes(errors: Steps) -> list[str]:
    known = errors.values[np.isfinite(errors.values)] / PERMILLE
    span = " to ".join(dict.fromkeys(f"{pick(known):.0f}" for pick in (min, max) if len(known)))
    return [f"Gradients are those of the smoothed terrain, with a standard error of {span} ‰."] * bool(span)
