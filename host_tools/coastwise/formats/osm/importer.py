"""Import a route relation as a line."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from coastwise.formats.geometry.curvature import REVERSAL, curvatures_along
from coastwise.formats.importing.merging import UNKNOWN, combined, with_assumptions
from coastwise.formats.importing.result import Imported
from coastwise.formats.osm.elements import Tags
from coastwise.formats.osm.limits import by_way, is_in_mph, limits_along, practice_of
from coastwise.formats.osm.routes import Route, name_of
from coastwise.formats.osm.stops import find_stops, oriented
from coastwise.formats.osm.track import SLIGHT_GAP_M, Track, lay_track
from coastwise.formats.terrain.gradients import terrain_gradients
from coastwise.model.geometry import Geometry, distances_along, offsets
from coastwise.model.line import Line
from coastwise.model.steps import Floats, Steps
from coastwise.units import KILO, PERMILLE
from coastwise.wording import counted, listed

CREDIT = (
    "Map data © OpenStreetMap contributors, under the Open Database License: openstreetmap.org/copyright. "
    "Keep this credit."
)
LONGEST_TRAIN_M = (
    200  # a limit so far beyond an end stop may still hold the rear of a train that starts there
)


def import_osm(route: Route, heights: Sequence[Path], guess: float | None) -> Imported:
    """Make a line of a route. `guess` is the limit on straight track where the map has none."""
    remarks, notes = list[str](), [CREDIT]
    track = oriented(lay_track(route), route)
    stops = find_stops(track, route, remarks)
    origin = round(stops[0].position, 2)
    stops = [replace(stop, position=round(stop.position - origin, 2)) for stop in stops]
    drawn, length = Geometry((track.along - origin).round(2), track.points), stops[-1].position

    def cut(steps: Steps, margin: float = 0.0, shift: float = origin) -> Steps:
        """Count from the first stop, and end a margin beyond the end stops."""
        moved = Steps((steps.changes - shift).round(2), steps.values)
        starts = np.r_[-margin, moved.changes_within(-margin, length + margin)]
        return Steps.of(zip(starts, moved.at(starts), strict=True))

    inner = drawn.positions[(drawn.positions > 0) & (drawn.positions < length)]
    positions = np.union1d(inner, [stop.position for stop in stops])
    curvatures = curvatures_along(track.points, practice_of(route).corner_cut_m)
    (out, out_guessed), (back, back_guessed) = (
        limits_along(track, route, curvatures, guess, way) for way in (1, -1)
    )
    guessed = combined(out_guessed, back_guessed, np.maximum)
    line = Line(
        name_of(route.tags) or f"{stops[0].name} to {stops[-1].name}",
        route.where,
        tuple(stops),
        UNKNOWN,
        UNKNOWN,
        cut(curvatures),
        Geometry(positions, drawn.at(positions)),
        speed_unit="mph" if is_in_mph(route) else "kmh",
        guessed=cut(guessed, LONGEST_TRAIN_M),
    ).with_limits(lambda way: cut(out if way > 0 else back, LONGEST_TRAIN_M))
    tunnels, bridges = (by_way(track, route, partial(_has, key)) for key in ("tunnel", "bridge"))
    if heights:
        off_the_ground = Steps((tunnels + bridges).changes - origin, (tunnels + bridges).values)
        gradients, errors = terrain_gradients(heights, drawn, off_the_ground, remarks)
        line = replace(line, gradients=cut(gradients, shift=0), gradient_errors=cut(errors, shift=0))
        notes += _gradient_notes(line)
    remarks += _coverage(
        route, track, *(_length_of(cut(each), length) for each in (guessed, tunnels, bridges))
    )
    notes += _track_notes(track, drawn.positions, length)
    return Imported(with_assumptions(replace(line, notes=tuple(notes)), np.nan), [], remarks)


def _has(key: str, tags: Tags, _is_backwards: bool) -> float:
    return float(tags.get(key, "no") != "no")


def _length_of(flags: Steps, length: float) -> float:
    return float(np.diff(np.r_[0, flags.changes, length]) @ flags.values)


def _coverage(route: Route, track: Track, guessed_m: float, tunnels_m: float, bridges_m: float) -> list[str]:
    remarks = []
    if route.missing:
        remarks.append(f"The file lacks all or part of {counted(route.missing, 'member')} of the route.")
    used = {points.tobytes() for _, points in (route.pieces[edge // 2] for edge in track.edges if edge >= 0)}
    unused = {points.tobytes(): distances_along(points)[-1] for _, points in route.pieces}
    if left := sum(length for key, length in unused.items() if key not in used):
        remarks.append(f"{left:.0f} m of its ways are left out, as a second track, a branch or beyond a gap.")
    for length, where in ((tunnels_m, "in tunnels, where GNSS has no fix"), (bridges_m, "on bridges")):
        remarks += [f"{length:.0f} m of the line lie {where}."] * bool(length)
    if guessed_m:
        remarks.append(
            f"On {guessed_m / KILO:.2f} km the limits are GUESSED, since the map has none, or none for a "
            "tight curve. `coastwise check` lists them, to be confirmed before advising a real train."
        )
    return remarks


def _track_notes(track: Track, positions: Floats, length: float) -> list[str]:
    edges = offsets(track.points[:-1], track.points[1:])
    is_used = (positions[1:] > 0) & (positions[:-1] < length)
    gaps = np.flatnonzero(is_used & (track.edges < 0) & (abs(edges) > SLIGHT_GAP_M))
    turns = np.flatnonzero(is_used[1:] & is_used[:-1] & (abs(np.angle(edges[1:] / edges[:-1])) > REVERSAL))
    notes = []
    if len(gaps):
        stretches = listed(f"{positions[at]:z.0f} to {positions[at + 1]:.0f} m" for at in gaps)
        notes.append(f"The map has no track for {stretches}, so it is taken as straight.")
    if len(turns):
        notes.append(f"Trains turn back at {listed(f'{positions[at + 1]:.0f} m' for at in turns)}.")
    return notes


def _gradient_notes(line: Line) -> list[str]:
    errors = line.gradient_errors.values[np.isfinite(line.gradient_errors.values)] / PERMILLE
    span = " to ".join(dict.fromkeys(f"{pick(errors):.0f}" for pick in (min, max) if len(errors)))
    return [f"Gradients are those of the smoothed terrain, with a standard error of {span} ‰."] * bool(span)
