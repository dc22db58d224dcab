"""Where a journey lies on a table's trip, and where the table can follow it no further.

The two share no positions. So they are tied at the stops whose names agree, and the distances between
those must agree too.
"""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from coastwise.connect.duty import Duty, Timed
from coastwise.connect.journeys import Journey, track_of
from coastwise.formats.importing.names import match_names
from coastwise.formats.sfera.timing import STOPPING, Point
from coastwise.formats.sfera.values import word
from coastwise.parsing.xml_tree import Element

MISMATCH_M, MISMATCH_SHARE = 50, 0.01  # by which two measures of one stretch may differ, added together
SAME_STOP_M = 100
# Advice ends soon enough for a train that starts so briskly to stop at a change so gently.
STARTING_MPS2, BRAKING_MPS2 = 1.5, 0.5


class Change(NamedTuple):
    """The place along the way at which the journey leaves the table, for "ROUTE" or "STOPS"."""

    position: float
    reason: str
    words: str


class Tie(NamedTuple):
    point: Point
    stop: Timed

    @property
    def shift(self) -> float:
        return self.stop.position - self.point.position


@dataclass(frozen=True)
class Placing:
    """`ties` are in order. No place beyond a change of `route` is the table's."""

    journey: Journey
    ties: Sequence[Tie]
    route: Change | None
    stops: Change | None = None

    def on_way(self, position: float) -> float:
        """Turn the journey's metres into the way's: evenly between ties, and true to length beyond."""
        known = [tie.point.position for tie in self.ties]
        return position + float(np.interp(position, known, [tie.shift for tie in self.ties]))

    def on_journey(self, position: float) -> float:
        known = [tie.stop.position for tie in self.ties]
        return position - float(np.interp(position, known, [tie.shift for tie in self.ties]))

    def readings(self, position: float) -> list[float]:
        """List a place as measured from the tie before it and from the next. A limit must cover both."""
        after = bisect_right(self.ties, position, key=lambda tie: tie.point.position)
        return [position + tie.shift for tie in self.ties[max(after - 1, 0) : after + 1]]


def place(journey: Journey, duty: Duty) -> Placing:
    points, stops = journey.points, duty.stops
    matches = match_names([stop.name for stop in stops], [point.name for point in points])
    ties = [Tie(points[theirs], stops[ours]) for ours, theirs in matches.items()]
    if not ties:
        return Placing(
            journey, [], Change(-math.inf, "ROUTE", "none of its timing points is a stop of the trip")
        )
    route = None
    for count, (one, other) in enumerate(pairwise(ties), start=1):
        ours, theirs = other.stop.position - one.stop.position, other.point.position - one.point.position
        if theirs <= 0 or abs(ours - theirs) > MISMATCH_M + MISMATCH_SHARE * ours:
            words = f"{one.stop.name} to {other.stop.name} is {theirs:.0f} m, but {ours:.0f} m in the table"
            ties, route = ties[:count], Change(one.stop.position, "ROUTE", words)
            break
    placing, last = Placing(journey, ties, route), ties[-1].stop
    following = next((stop for stop in stops if stop.position > last.position), None)
    if (
        not route
        and following
        and points[-1].position >= placing.on_journey(following.position) - SAME_STOP_M
    ):
        route = Change(last.position, "ROUTE", f"it has no {following.name} after {last.name}")
    return Placing(journey, ties, route, _changed_stop(placing, duty))


def _changed_stop(placing: Placing, duty: Duty) -> Change | None:
    points, stops = placing.journey.points, duty.stops
    placed = [(placing.on_way(point.position), point) for point in points]
    halts = [(position, point) for position, point in placed if point.kind == STOPPING]
    changes = [
        Change(position, "STOPS", f"it stops at {point.name}")
        for position, point in halts
        if stops[0].position < position < stops[-1].position
        and all(abs(position - stop.position) > SAME_STOP_M for stop in stops)
    ]
    changes += [
        Change(stop.position - 1, "STOPS", f"it does not stop at {stop.name}")
        for stop in stops[1:]
        if placed[0][0] <= stop.position <= placed[-1][0]
        and all(abs(position - stop.position) > SAME_STOP_M for position, _ in halts)
    ]
    end, last = placed[-1]
    if (
        word(last.constraints, "TP_Information") == "End_of_Journey"
        and end < stops[-1].position - SAME_STOP_M
    ):
        changes.append(Change(end, "STOPS", f"it ends at {last.name}"))
    return min(changes, default=None)


def diversion(known: Placing, references: Sequence[Element]) -> Change | None:
    """Find where a journey's segments leave those of an earlier one, which the table could follow."""
    segments = known.journey.segments
    old, new = [track_of(segment.reference) for segment in segments], list(map(track_of, references))
    shared = set(old)
    first = next((track for track in new if track in shared), None)
    if first is None:
        return None
    for segment, track in zip(segments[old.index(first) :], new[new.index(first) :], strict=False):
        if track != (before := track_of(segment.reference)):
            words = f"it takes the segment {track[1]} in place of {before[1]}"
            return Change(known.on_way(segment.start), "ROUTE", words)
    return None


def end_of_advice(change: Change, duty: Duty) -> float:
    """Go back a braking distance from a change, as the train may have to stop there."""

    def braking_starts(start: float, limit: float, end: float) -> float:
        from_this_limit = change.position - limit**2 / (2 * BRAKING_MPS2)
        return max(from_this_limit, start) if from_this_limit < end else math.inf

    ends = [*(start for start, _ in duty.limits[1:]), math.inf]
    starts = (braking_starts(*limit, end) for limit, end in zip(duty.limits, ends, strict=True))
    origin = max((stop.position for stop in duty.stops if stop.position <= change.position), default=None)
    if origin is None:
        return -math.inf
    from_rest = origin + (change.position - origin) * BRAKING_MPS2 / (STARTING_MPS2 + BRAKING_MPS2)
    return max(from_rest, min(change.position, *starts))
