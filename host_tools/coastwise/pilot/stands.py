"""Where trains stand, and which of those places are stops and which are waits, as at signals."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from coastwise.model.delays import Delay, Wait
from coastwise.model.line import SHORTEST_SEGMENT_M, Stop
from coastwise.model.steps import Floats
from coastwise.pilot.matching import Passes, Placed

SAME_PLACE_M = 20.0  # either side of where most trains stand
SAME_MARK_M = 3.0  # two directions' marks that are nearer differ only by noise
AT_PLATFORM_M = 40.0
FARTHEST_MARK_M = 300.0  # between a stop's two marks: a train's length, or platforms either side of a road
STOP_SHARE, WAIT_SHARE = 0.75, 0.1  # of the trains that come by
SHORTEST_DWELL_S = 4.0
FEWEST_STANDS = 3  # to move a mark that a line file gives


@dataclass(frozen=True, eq=False)
class Standing:
    """A place where trains of one direction stand."""

    position: float
    direction: int
    seconds: tuple[float, ...]  # for each pass that stood here. NaN if it began or ended here
    passes: int  # that came by

    @property
    def share(self) -> float:
        return len(self.seconds) / self.passes

    @property
    def is_stop(self) -> bool:
        return (
            self.share >= STOP_SHARE and np.median(np.nan_to_num(self.seconds, nan=1e9)) >= SHORTEST_DWELL_S
        )


def standing_places(passes: Passes) -> list[Standing]:
    """List the places by position. Track that few trains use, such as a depot's, has none."""
    found = [place for direction in (1, -1) for place in _places(passes, direction)]
    busiest = max((place.passes for place in found), default=0)
    return sorted((place for place in found if place.passes > busiest / 5), key=lambda place: place.position)


def _places(passes: Passes, direction: int) -> Iterator[Standing]:
    own = [moves for each in passes if (moves := [move for move in each if move.direction == direction])]
    rows = [(*stand, number) for number, moves in enumerate(own) for stand in _stands(moves)]
    positions, seconds, numbers = np.array(sorted(rows)).reshape(-1, 3).T
    starts, ends = (np.array([moves[end].positions[end] for moves in own]) for end in (0, -1))
    while len(positions):
        crowds = np.searchsorted(positions, positions + SAME_PLACE_M) - np.arange(len(positions))
        first = int(crowds.argmax())
        middle = np.median(positions[first : first + crowds[first]])
        here = abs(positions - middle) <= SAME_PLACE_M
        stood = tuple(float(seconds[here & (numbers == each)].sum()) for each in np.unique(numbers[here]))
        came_by = int(((starts < middle + AT_PLATFORM_M) & (ends > middle - AT_PLATFORM_M)).sum())
        yield Standing(
            float(np.median(positions[here])) * direction, direction, stood, max(came_by, len(stood))
        )
        positions, seconds, numbers = positions[~here], seconds[~here], numbers[~here]


def _stands(moves: Sequence[Placed]) -> Iterator[tuple[float, float]]:
    for before, placed in zip([None, *moves], moves, strict=False):
        if placed.move.starts_at_rest and not (before and before.move.ends_at_rest):
            yield placed.positions[0], math.nan
        if placed.move.ends_at_rest:
            yield placed.positions[-1], math.nan if placed is moves[-1] else placed.move.stand


def find_stops(places: Sequence[Standing]) -> list[Stop]:
    """Make a stop of each place where most trains stand, with its twin of the other direction."""
    out, back = ([place for place in places if place.is_stop and place.direction == way] for way in (1, -1))
    stops = {place: Stop("", place.position) for place in (*out, *back)}
    for place in out if back else ():
        twin = _nearest(back, place.position)
        if _nearest(out, twin.position) is place and abs(twin.position - place.position) < FARTHEST_MARK_M:
            stops[place] = _with_marks(stops[place], place.position, twin.position)
            del stops[twin]
    kept: list[Stop] = []
    for stop in sorted(stops.values(), key=lambda stop: stop.back_position is None):  # twins are surer
        if all(_are_apart(stop, other) or _are_apart(other, stop) for other in kept):
            kept.append(stop)
    return sorted(kept, key=lambda stop: stop.position)


def moved_stops(stops: Sequence[Stop], places: Sequence[Standing]) -> list[Stop]:
    """Move a line's marks to where its trains were seen to stand."""
    moved = list(stops)
    for index, stop in enumerate(stops):
        neighbours = stops[max(index - 1, 0) : index + 2]
        room = min(last.position - first.position for first, last in pairwise(neighbours)) / 3
        out, back = (
            _mark(stop.mark(way), [at for at in places if at.direction == way], room) for way in (1, -1)
        )
        if out is None and back is None:
            continue
        # A mark that served both ways goes on doing so, until the other way has been recorded.
        moved[index] = _with_marks(
            stop, stop.position if out is None else out, stop.back_position if back is None else back
        )
        if not all(
            _are_apart(*pair, SHORTEST_SEGMENT_M) for pair in pairwise(moved[max(index - 1, 0) : index + 2])
        ):
            moved[index] = stop
    return moved


def _with_marks(stop: Stop, out: float, back: float | None) -> Stop:
    if back is not None and abs(out - back) < SAME_MARK_M:
        out = back = round((out + back) / 2, 1)
    return replace(stop, position=out, back_position=back)


def _mark(given: float, places: Sequence[Standing], room: float) -> float | None:
    near = [
        place
        for place in places
        if len(place.seconds) >= FEWEST_STANDS
        and abs(place.position - given) < min(room, FARTHEST_MARK_M if place.is_stop else AT_PLATFORM_M)
    ]
    likely = [place for place in near if place.is_stop] or near
    return round(_nearest(likely, given).position, 1) if likely else None


def waits_between(stops: Sequence[Stop], places: Sequence[Standing]) -> list[Wait]:
    """List the places away from the platforms where trains often stand."""
    waits = []
    for place in places:
        marks = np.array([stop.mark(place.direction) for stop in stops])
        seconds = [max(round(each), 1) for each in place.seconds if math.isfinite(each)]
        is_between = (
            stops[0].position < place.position < stops[-1].position
            and abs(marks - place.position).min() > SAME_PLACE_M
        )
        if is_between and len(seconds) >= max(2, WAIT_SHARE * place.passes):
            delay = Delay.of([*seconds, *[0] * (place.passes - len(seconds))])
            waits.append(Wait(round(place.position), place.direction, delay))
    return waits


def ties_to(stops: Sequence[Stop], places: Sequence[Standing]) -> tuple[Floats, Floats] | None:
    """Recognise a line's stops among the places by their spacing. Return their positions in both.

    It needs most of the stops, and gives None if the line would fit as well in some other way.
    """
    fits = []
    for sense in (1, -1):
        for way in (1, -1):
            seen = np.array([at.position for at in places if at.direction == way and at.share >= 0.5]) * sense
            marks = np.array([stop.mark(way * sense) for stop in stops])
            shifts = np.unique((marks[:, None] - seen)[:3].round()) if len(seen) else ()
            fits += [(sense, way, _paired_marks(marks, seen, shift)) for shift in shifts]
    if not fits:
        return None

    def merit(fit: tuple[int, int, list[tuple[float, float]]]) -> float:
        ours, theirs = np.array(fit[2]).T
        return len(ours) - float(abs(np.diff(ours - theirs)).sum()) / (2 * AT_PLATFORM_M)

    sense, _, ties = best = max(fits, key=merit)
    rival = max((merit(fit) for fit in fits if fit[0] != sense), default=0)
    if len(ties) < max(2, 0.6 * len(stops)) or merit(best) - rival < 0.5:
        return None
    ours, theirs = np.array(ties).T
    return ours * sense, theirs


def _paired_marks(marks: Floats, seen: Floats, shift: float) -> list[tuple[float, float]]:
    """Pair marks with places, from a first shift between the two, which may drift as lengths differ."""
    ties: list[tuple[float, float]] = []
    for mark in marks.tolist():
        nearest = float(seen[abs(seen + shift - mark).argmin()])
        slack = AT_PLATFORM_M + (0.01 * (mark - ties[-1][1]) if ties else 0)
        if abs(nearest + shift - mark) < slack and not (ties and nearest <= ties[-1][0]):
            ties.append((nearest, mark))
            shift = mark - nearest
    return ties


def _nearest(places: Sequence[Standing], position: float) -> Standing:
    return min(places, key=lambda place: abs(place.position - position))


def _are_apart(first: Stop, last: Stop, metres: float = AT_PLATFORM_M) -> bool:
    return all(last.mark(way) - first.mark(way) >= metres for way in (1, -1))
