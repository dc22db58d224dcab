"""A journey's timing points, and the trip that the unit can drive through them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, time, timedelta
from itertools import takewhile

from coastwise.errors import InputError
from coastwise.formats.sfera.segments import Segment
from coastwise.formats.sfera.values import duration, instant, one_of, text_below, word
from coastwise.formats.timetable.writer import CallRow, TripRows
from coastwise.model.calendar import Calendar, Period
from coastwise.model.line import SHORTEST_SEGMENT_M
from coastwise.model.timetable import LONGEST_TRIP_S
from coastwise.parsing import checks
from coastwise.parsing.xml_file import Element
from coastwise.wording import unique

HEAD_START = timedelta(minutes=2)  # about what a start from rest loses to a train at speed
STOPPING, PASSING, SKIPPED = "Stopping_Point", "Passing_Point", "Skipped_Stopping_Point"

Places = dict[tuple[str, str], tuple[str, float]]


@dataclass(frozen=True)
class Point:
    """A timing point. At a passing point, `arrival` is the latest time and `departure` the earliest."""

    name: str
    position: float
    kind: str
    arrival: datetime | None
    departure: datetime | None
    dwell: float | None
    where: str


def read_points(segments: Sequence[Segment]) -> list[Point]:
    """Read the timing points in the order of travel. One on a border between segments counts once."""
    found = []
    for segment in segments:
        places = _places(segment)
        found += [_point(segment, places, each) for each in segment.reference.named("TimingPointConstraints")]
    points: list[Point] = []
    for point in sorted(found, key=lambda point: point.position):
        if points and point.position - points[-1].position < SHORTEST_SEGMENT_M:
            points[-1] = _as_one(points[-1], point)
        else:
            points.append(point)
    latest = None
    for point in points:
        for moment in filter(None, (point.arrival, point.departure if point.kind == STOPPING else None)):
            if latest and moment < latest:
                raise InputError(
                    f"{point.where}: {point.name} has the time {moment:%H:%M:%S}, earlier than "
                    f"{latest:%H:%M:%S} before it. Check the times, and each segment's SP_Direction."
                )
            latest = moment
    return [
        replace(point, name=name) for point, name in zip(points, unique(p.name for p in points), strict=True)
    ]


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
    )


def _point(segment: Segment, places: Places, constraints: Element) -> Point:
    references = constraints.below("TP_ID_Reference", "TimingPointZoneReference")
    wanted = next(map(_identity, references), ("", ""))
    if wanted not in places:
        raise InputError(
            f"{constraints.where}: the segment at {segment.profile.where} has no timing point "
            f"{checks.shown(''.join(wanted))}. Check that the files belong together."
        )
    name, position = places[wanted]
    arrival = instant(constraints, "TP_latestArrivalTime", "TP_PlannedLatestArrivalTime")
    departure = dwell = None
    for details in constraints.named("StoppingPointInformation", "StoppingPointDepartureDetails"):
        departure = instant(details, "departureTime", "plannedDepartureTime") or departure
        dwell = duration(details, "minimumDwellTime") if word(details, "minimumDwellTime") else dwell
    kind = one_of(constraints, "TP_StopSkipPass", STOPPING, PASSING, SKIPPED) or (
        STOPPING if departure else PASSING
    )
    if kind != STOPPING:
        window = duration(constraints, "arrivalWindow")
        departure, dwell = (arrival - timedelta(seconds=window) if arrival and window else None), None
    return Point(name, position, kind, arrival, departure, dwell, constraints.where)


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
                f"{point.where}: {point.name} is reached over {LONGEST_TRIP_S // 3600} hours after leaving "
                f"{points[0].name}. Check the dates of both."
            )
    calls, not_before = [], points[0].departure
    for point in points:
        # A window that opens before the train can have left the last point holds nothing back.
        departure = point.departure if point.departure and point.departure >= not_before else None
        not_before = departure or (point.kind == STOPPING and point.arrival) or not_before
        call = CallRow(point.name, seconds(point.arrival), seconds(departure), point.dwell)
        if point.kind == STOPPING:
            calls.append(replace(call, timing="yes" if point.arrival else ""))
        elif point.arrival:
            position = None if point.kind == SKIPPED else post(point.position)
            calls.append(replace(call, timing="pass", position=position))
    return TripRows(name, calls, Calendar(period=Period(day, day)))
