"""A journey's timing points, and the trip that the unit can drive through them."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, time, timedelta
from itertools import takewhile

from coastwise.errors import InputError
from coastwise.formats.sfera.segments import Segment
from coastwise.formats.sfera.values import duration, instant, is_set, number, one_of, text_below, word
from coastwise.formats.timetable.reader import DEFAULT_DWELL_S, LONGEST_OVERLAP_S
from coastwise.formats.timetable.writer import CallRow, TripRows
from coastwise.model.calendar import Calendar, Period
from coastwise.model.line import SHORTEST_SEGMENT_M
from coastwise.model.timetable import LONGEST_TRIP_S
from coastwise.parsing import checks
from coastwise.parsing.xml_file import Element
from coastwise.wording import listed, unique

HEAD_START = timedelta(minutes=2)  # about what a start from rest loses to a train at speed
STOPPING, PASSING, SKIPPED = "Stopping_Point", "Passing_Point", "Skipped_Stopping_Point"

LONGEST_OFFSET_M = 1000
_BEHIND_FRONT = {"Front": 0.0, "Middle": 0.5, "Rear": 1.0}  # as shares of the train's length

_MOVED = "By stoppingPointOffset and TP_alignment, the marks for the train's front are moved: {}."
_NO_LENGTH = (
    "TP_alignment puts the train's middle or rear at {}, but the files give no trainLength. Move those marks "
    "on by half or all of it."
)
_MERGED = f"Timing points under {SHORTEST_SEGMENT_M} m apart are merged: {{}}."
_EARLY = "By earliestDepartureTime or leaveASAP, the train need not wait for departureTime at: {}."
_OVERLAPPING = (
    "TP_latestArrivalTime is after departureTime at: {}. The train is to arrive by the one, and not to leave "
    "before the other."
)
_HELD = "trainHold is not read, so departure is advised at its time from: {}."
_ON_REQUEST = "Request stops are planned and advised as if the train always called: {}."

Places = dict[tuple[str, str], tuple[str, float]]
Noted = defaultdict[str, list[str]]  # the points of which each remark holds


@dataclass(frozen=True)
class Point:
    """A timing point. At a passing point, `arrival` is the latest time and `departure` the earliest."""

    name: str
    position: float
    kind: str
    arrival: datetime | None
    departure: datetime | None
    dwell: float | None
    constraints: Element
    shift: float = 0.0  # from the point's location to the train's front
    leaves_at_once: bool = False  # after its dwell, unless the trip starts here


def read_points(
    segments: Sequence[Segment], train_length: float | None, must_be_in_order: bool = True
) -> tuple[list[Point], list[str]]:
    """Read the timing points in the order of travel, with remarks on those that are not taken as written.

    One on a border between segments counts once.
    """
    found, noted = [], Noted(list)
    for segment in segments:
        places = _places(segment)
        for constraints in segment.reference.named("TimingPointConstraints"):
            found.append(_point(segment, places, constraints, train_length, noted))
    points = _distinct(found, noted)
    noted[_MOVED] = [f"{point.name} ({point.shift:+g} m)" for point in points if point.shift]
    points = _distinct([replace(point, position=point.position + point.shift) for point in points], noted)
    latest = None
    for point in points:
        moments = [
            each for each in (point.arrival, point.departure if point.kind == STOPPING else None) if each
        ]
        if must_be_in_order and moments and latest and moments[0] < latest:
            raise InputError(
                f"{point.constraints.where}: {point.name} has the time {moments[0]:%H:%M:%S}, earlier than "
                f"{latest:%H:%M:%S} before it. Check the times, and each segment's SP_Direction."
            )
        latest = max(moments, default=latest)
        noted[_OVERLAPPING] += [point.name] * (moments != sorted(moments))
    names = unique(point.name for point in points)
    remarks = [words.format(listed(where, None)) for words, where in noted.items() if where]
    return [replace(point, name=name) for point, name in zip(points, names, strict=True)], remarks


def _distinct(found: Sequence[Point], noted: Noted) -> list[Point]:
    points: list[Point] = []
    for point in sorted(found, key=lambda point: point.position):
        if points and point.position - points[-1].position < SHORTEST_SEGMENT_M:
            names = {points[-1].name, point.name}
            points[-1] = _as_one(points[-1], point)
            noted[_MERGED] += [f"{name} with {points[-1].name}" for name in names - {points[-1].name}]
        else:
            points.append(point)
    return points


def _as_one(first: Point, second: Point) -> Point:
    if first.kind != STOPPING and second.kind == STOPPING:
        return second
    if first.kind != second.kind:
        return first
    return replace(
        first,
        arrival=first.arrival or second.arrival,
        departure=second.departure or first.departure,
        dwell=first.dwell if second.dwell is None else second.dwell,
        shift=first.shift or second.shift,
        leaves_at_once=first.leaves_at_once or second.leaves_at_once,
    )


def _point(
    segment: Segment, places: Places, constraints: Element, train_length: float | None, noted: Noted
) -> Point:
    references = constraints.below("TP_ID_Reference", "TimingPointZoneReference")
    wanted = next(map(_identity, references), ("", ""))
    if wanted not in places:
        raise InputError(
            f"{constraints.where}: the segment at {segment.profile.where} has no timing point "
            f"{checks.shown(''.join(wanted))}. Check that the files belong together."
        )
    name, position = places[wanted]
    arrival = instant(constraints, "TP_latestArrivalTime", "TP_PlannedLatestArrivalTime")
    share = _BEHIND_FRONT[one_of(constraints, "TP_alignment", *_BEHIND_FRONT) or "Front"]
    noted[_NO_LENGTH] += [name] * bool(share and not train_length)
    point = Point(name, position, PASSING, arrival, None, None, constraints, share * (train_length or 0))
    stop = _as_stop(point, constraints, noted)
    kind = one_of(constraints, "TP_StopSkipPass", STOPPING, PASSING, SKIPPED)
    if kind == STOPPING or (not kind and stop.departure):
        return stop
    window = duration(constraints, "arrivalWindow")
    opens = arrival - timedelta(seconds=window) if arrival and window else None
    return replace(point, kind=kind or PASSING, departure=opens)


def _as_stop(point: Point, constraints: Element, noted: Noted) -> Point:
    """Add a stop's details, which older versions give on either element."""
    stop = replace(point, kind=STOPPING)
    for details in constraints.named("StoppingPointInformation", "StoppingPointDepartureDetails"):
        earliest = instant(details, "earliestDepartureTime")
        offset = number(details, "stoppingPointOffset", -LONGEST_OFFSET_M, LONGEST_OFFSET_M, "m")
        stop = replace(
            stop,
            departure=earliest or instant(details, "departureTime", "plannedDepartureTime") or stop.departure,
            dwell=duration(details, "minimumDwellTime") if word(details, "minimumDwellTime") else stop.dwell,
            shift=stop.shift + (offset or 0),
            leaves_at_once=not earliest and (stop.leaves_at_once or is_set(details, "leaveASAP")),
        )
        noted[_EARLY] += [stop.name] * bool(earliest or stop.leaves_at_once)
        noted[_HELD] += [stop.name] * is_set(details, "trainHold")
    reasons = [each for each in constraints.below("StopType") if word(each, "mandatoryStop")]
    noted[_ON_REQUEST] += [stop.name] * any(not is_set(each, "mandatoryStop") for each in reasons)
    return stop


def _identity(element: Element) -> tuple[str, str]:
    return word(element, "TP_ID"), word(element, "identifier")


def _places(segment: Segment) -> Places:
    """Each timing point's name and position. A zone of alternative points stands for its first."""
    locations = {
        text_below(location, "LocationPrimaryCode"): text_below(location, "PrimaryLocationName")
        for location in segment.profile.below("TAF_TAP_LocationIdent")
    }
    places: Places = {}
    for place in segment.profile.below("TimingPoint"):
        names = [word(name, "name") for name in place.named("TP_Name")]
        names += [
            locations.get(text_below(place, "LocationPrimaryCode"), ""),
            word(place, "TP_ID"),
            "Unnamed",
        ]
        name = checks.name(next(filter(None, names)), place.where)
        for known_as in (place, *place.named("TimingPointZone")):
            places.setdefault(_identity(known_as), (name, segment.position(segment.location(place))))
    return places


def driven_part(points: Sequence[Point]) -> tuple[list[Point], list[str]]:
    """The points from a departure to an arrival at a stop, and notes on how that differs from the journey."""
    timed = [index for index, point in enumerate(points) if point.arrival or point.departure]
    ends = [index for index in timed[1:] if points[index].kind == STOPPING and points[index].arrival]
    if not ends:
        return [], []
    first, *later = points[timed[0] : ends[-1] + 1]
    departure, notes = first.departure or first.arrival, []
    if first.kind != STOPPING and first.arrival:
        # The unit advises from any place and speed, so only the plan and the bench start from rest.
        departure = first.arrival - HEAD_START
        notes.append(
            f"The train passes {first.name} on the move at {first.arrival:%H:%M:%S} UTC. It is planned as "
            f"starting from rest there, {HEAD_START.seconds // 60} minutes earlier."
        )
        before_a_stop = len(list(takewhile(lambda point: point.kind != STOPPING, later)))
        later[:before_a_stop] = [replace(point, departure=None) for point in later[:before_a_stop]]
    if ends[-1] < len(points) - 1:
        notes.append(
            f"The trip ends at {later[-1].name}, its last stop with a time. There is no advice from there to "
            f"{points[-1].name}."
        )
    later = [replace(point, departure=None) if point.leaves_at_once else point for point in later]
    later[-1] = replace(later[-1], departure=None, dwell=None)
    return [replace(first, kind=STOPPING, arrival=None, departure=departure, dwell=None), *later], notes


def trip_through(name: str, points: Sequence[Point], post: Callable[[float], float]) -> TripRows:
    """Make the trip, on the UTC day of its departure. `post` turns the journey's metres into the line's."""
    assert points[0].departure
    day = points[0].departure.date()

    def seconds(moment: datetime | None) -> float | None:
        return (moment - datetime.combine(day, time(), UTC)).total_seconds() if moment else None

    for point in points:
        if point.arrival and (point.arrival - points[0].departure).total_seconds() > LONGEST_TRIP_S:
            raise InputError(
                f"{point.constraints.where}: {point.name} is reached over {LONGEST_TRIP_S // 3600} hours "
                f"after leaving {points[0].name}. Check the dates of both."
            )
    calls, not_before = [], points[0].departure
    for point in points:
        # A window that opens before the train can have left the last point holds nothing back.
        departure, dwell = point.departure, point.dwell
        arrival = point.arrival if point.kind == STOPPING else None
        if arrival and departure and departure < arrival:
            departure = max(departure, arrival - timedelta(seconds=LONGEST_OVERLAP_S), not_before)
            dwell = DEFAULT_DWELL_S if dwell is None else dwell
        departure = departure if departure and departure >= not_before else None
        not_before = max(filter(None, (departure, arrival, not_before)))
        call = CallRow(point.name, seconds(point.arrival), seconds(departure), dwell)
        if point.kind == STOPPING:
            calls.append(replace(call, timing="yes" if point.arrival else ""))
        elif point.arrival:
            position = None if point.kind == SKIPPED else post(point.position)
            calls.append(replace(call, timing="pass", position=position))
    return TripRows(name, calls, Calendar(period=Period(day, day)))
