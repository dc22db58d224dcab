"""A line from recordings, or a line that they refine."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import minimum_filter1d

from coastwise.errors import InputError
from coastwise.formats.importing.merging import Chainage
from coastwise.model.delays import Wait
from coastwise.model.geometry import Geometry
from coastwise.model.line import SHORTEST_SEGMENT_M, Line, Stop
from coastwise.model.steps import Steps, combined
from coastwise.pilot import alignment, stands
from coastwise.pilot.gradients import Profile, measure_profile
from coastwise.pilot.limits import seen_limits
from coastwise.pilot.matching import Placed, on_line
from coastwise.pilot.passes import Sample
from coastwise.units import PERMILLE

NAME = "Surveyed line"
FEWEST_TO_REFINE = 3  # passes, to move a track that a line file gives
FEWEST_TO_TELL_STOPS = 4  # passes in one direction, to tell a stop from a signal


@dataclass(frozen=True, eq=False)
class Survey:
    line: Line
    sample: Sample
    passes: list[list[Placed]]  # on the main line
    profile: Profile
    places: list[stands.Standing]
    waits: list[Wait]
    remarks: list[str]


def survey(sample: Sample, given: Line | None = None) -> Survey:
    """Survey the main line. A given line keeps its metres, names and confirmed limits."""
    remarks: list[str] = []
    line = _with_track(given, sample) if given else _new_line(_of_one_kind(sample), remarks)
    placed = on_line(line, sample if given else _of_one_kind(sample))
    passes = [main for moves in placed if (main := [each for each in moves if not each.route])]
    places = stands.standing_places(passes)
    if line.branches:
        remarks.append("The line has branches, so only the main line's gradients and guessed limits change.")
    elif given:
        line = replace(line, stops=tuple(stands.moved_stops(line.stops, places)))
    profile = measure_profile(passes, line.extent)
    line = _with_gradients(_with_limits(line, seen_limits(line, passes)), profile)
    if error := profile.disagreement(line):
        remarks.append(
            f"The recorded heights differ from the gradients in {line.source} by {error / PERMILLE:.0f} ‰. "
            "To replace those, write unknown under gradient_error_permille, and survey again."
        )
    waits = stands.waits_between(line.stops, places)
    return Survey(line, sample, passes, profile, places, waits, remarks)


def _of_one_kind(sample: Sample) -> Sample:
    """Keep the passes with coordinates, if any. The others are in metres that a new track does not share."""
    return replace(sample, passes=[each for each in sample.passes if each[0].is_geographic] or sample.passes)


def _bare_line(sample: Sample) -> Line:
    """Make a line from end to end of the recorded track, of which nothing else is known."""
    geometry = None
    if sample.passes[0][0].is_geographic:
        geometry = alignment.mean_track(sample.passes)
        positions = geometry.positions
    else:
        positions = np.concatenate([move.fixes.places.real for moves in sample.passes for move in moves])
    start, end = float(positions.min()), float(positions.max())
    if end - start < 5 * SHORTEST_SEGMENT_M:
        raise InputError(f"{sample.source}: the train runs only {end - start:.0f} m. Record whole trips.")
    unknown, stops = Steps.of([], np.inf), (Stop("Start", start), Stop("End", end))
    line = Line(NAME, sample.source, stops, unknown, Steps.of([]), Steps.of([]), geometry)
    return replace(line, guessed=Steps.of([], 1), gradient_errors=unknown)


def _new_line(sample: Sample, remarks: list[str]) -> Line:
    line = _bare_line(sample)
    places = stands.standing_places(on_line(line, sample))
    stops = stands.find_stops(places)
    if len(stops) < 2:
        remarks.append("Trains stand at under two places, so the ends of the recorded track are made stops.")
        stops = list(line.stops)
    elif max(place.passes for place in places) < FEWEST_TO_TELL_STOPS:
        remarks.append(
            "With so few passes, a signal cannot be told from a stop. Delete the stops that are none, or "
            f"record {FEWEST_TO_TELL_STOPS} or more passes each way."
        )
    if (beyond := np.ptp(line.extent) - stops[-1].position + stops[0].position) > stands.FARTHEST_MARK_M:
        remarks.append(f"{beyond:.0f} m of the recorded track lie beyond the end stops, and are left out.")
    origin = stops[0].position if line.geometry else 0.0  # recorded metres are the railway's own
    named = tuple(
        Stop(
            f"Stop {number}",
            round(stop.position - origin, 1),
            None if stop.back_position is None else round(stop.back_position - origin, 1),
        )
        for number, stop in enumerate(stops)
    )
    line = replace(line, stops=named)
    if not line.geometry:
        return line
    return _with_geometry(line, Geometry(line.geometry.positions - origin, line.geometry.points))


def _with_track(line: Line, sample: Sample) -> Line:
    """Refine a line's geometry, or give it one, by recognising its stops."""
    if line.branches or not any(moves[0].is_geographic for moves in sample.passes):
        return line
    if line.geometry:
        return _with_geometry(line, alignment.refined(line.geometry, sample.passes, FEWEST_TO_REFINE))
    bare = _bare_line(sample := _of_one_kind(sample))
    ties = stands.ties_to(line.stops, stands.standing_places(on_line(bare, sample)))
    if not ties or not bare.geometry:
        raise InputError(
            f"{line.source}: it has no lat and lon, and its stops cannot be recognised by their spacing in "
            "the recordings. Add lat and lon, or leave out --line."
        )
    direction = 1 if ties[0][-1] > ties[0][0] else -1
    positions = Chainage(direction, sorted(zip(*ties, strict=True)))(bare.geometry.positions)
    positions, distinct = np.unique(positions, return_index=True)
    return _with_geometry(line, Geometry(positions, bare.geometry.points[distinct]))


def _with_geometry(line: Line, geometry: Geometry) -> Line:
    """Give a line this track from its first stop to its last, and the track's curves if it has none."""
    (start, end), positions = line.extent, geometry.positions
    positions = np.r_[start, positions[(positions > start + 1) & (positions < end - 1)].round(), end]
    geometry = Geometry(np.unique(positions), geometry.at(np.unique(positions)))
    curvatures = line.curvatures if line.curvatures.values.any() else alignment.curvatures(geometry)
    return replace(line, geometry=alignment.thinned(geometry), curvatures=curvatures)


def _with_limits(line: Line, seen: Steps) -> Line:
    """Put the limits that were seen in place of earlier guesses.

    They are those of the faster direction, so limits that differ by direction stay.
    """
    is_alike = combined(line.limits, line.limits_for(-1), lambda out, back: 1.0 * (out == back))
    is_guess = combined(line.guessed, is_alike, np.minimum)
    is_replaced = combined(is_guess, seen, lambda guess, limit: guess * np.isfinite(limit))

    def limits(direction: int) -> Steps:
        chosen = _chosen(is_replaced, seen, line.limits_for(direction))
        # Where a new line was not recorded, as in a tunnel, the lower of the limits either side holds.
        values = np.where(np.isinf(chosen.values), minimum_filter1d(chosen.values, 3), chosen.values)
        return Steps.of(zip([-np.inf, *chosen.changes], values, strict=True))

    return line.with_limits(limits)


def _with_gradients(line: Line, profile: Profile) -> Line:
    """Put the measured gradients wherever they are surer than the line's."""
    errors = profile.steps(profile.errors)
    is_surer = combined(errors, line.gradient_errors, lambda ours, theirs: (ours < theirs).astype(float))
    errors = _chosen(is_surer, errors, line.gradient_errors)
    notes = list(line.notes)
    if is_surer.values.any():  # the column now says where they are unknown
        notes = [note for note in notes if not note.startswith("No gradients are known")]
    gradients = _chosen(is_surer, profile.steps(profile.gradients), line.gradients)
    return replace(line, gradients=gradients, gradient_errors=errors, notes=tuple(notes))


def _chosen(condition: Steps, where_set: Steps, elsewhere: Steps) -> Steps:
    starts = np.unique(np.r_[-np.inf, condition.changes, where_set.changes, elsewhere.changes])
    values = np.where(condition.at(starts), where_set.at(starts), elsewhere.at(starts))
    return Steps.of(zip(starts, values, strict=True))
