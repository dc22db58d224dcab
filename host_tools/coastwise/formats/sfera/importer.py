"""Import a journey as a line in its direction of travel, a timetable and perhaps a vehicle."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from coastwise.errors import InputError
from coastwise.formats.importing.merging import Chainage, merge, with_assumptions
from coastwise.formats.importing.result import Imported
from coastwise.formats.sfera import segments as track
from coastwise.formats.sfera.messages import Messages, train_number
from coastwise.formats.sfera.segments import Segment
from coastwise.formats.sfera.timing import PASSING, driven_part, read_points, trip_through
from coastwise.formats.sfera.train import read_train, vehicle_toml
from coastwise.formats.sfera.values import is_set, word
from coastwise.model.line import Line, Stop
from coastwise.model.steps import Steps, during, lowest
from coastwise.parsing.xml_file import Element
from coastwise.units import KMH
from coastwise.wording import counted, listed

USUAL_LIMIT_KMH = 160
# Elements and attributes that bear on the driving, but are not read.
_UNREAD_LIMITS = {"SpecificSSP", "AxleLoadSpeedProfile", "MaxSpeed", "PermittedBrakingDistanceArea"}
_UNREAD = {
    *("TemporarySignalConstraints", "AbsoluteStop", "AvoidSpeedRange", "DAS_ModesUnavailabilityArea"),
    *("CurrentLimitation", "PowerConstraint", "TractionTypeTransition", "SwitchOffRegenerativeBrakeArea"),
    *("DynamicBrakeForceInhibitionArea", "LimitedDynamicBrakeForceArea", "BatteryChargingArea"),
    *("tunnelFactor", "aimEarlyArrival", "StoppingPointApplicability", "dateEndApplication"),
}


def import_sfera(
    messages: Messages, train_wanted: str | None, known: Line | None, limit: float | None
) -> Imported:
    """Import one train's journey.

    `known` gives what the segments leave out, and `limit` holds wherever neither gives one.
    """
    journey = messages.journey(train_wanted)
    name, train = train_number(journey), read_train(journey, messages)
    segments = track.read_segments(journey, messages)
    points, remarks = read_points(segments, train.values.get("trainLength"))
    if len(points) < 2:
        raise InputError(
            f"{journey.where}: the journey has under two timing points, so it goes nowhere. Add them."
        )
    driven, notes = driven_part(points)
    ends = {point.name for point in (points[0], *driven[:1], points[-1])}
    stops = tuple(
        Stop(point.name, point.position) for point in points if point.kind != PASSING or point.name in ends
    )
    systems = set() if train.features is None else track.protection_systems(train.features)
    times = [moment for point in points for moment in (point.arrival, point.departure) if moment]
    constraints = track.temporary_constraints(segments, times)
    curvatures, ties = track.joined(segments, track.curvatures), track.coordinate_ties(segments)
    line = Line(
        f"{stops[0].name} – {stops[-1].name}",
        messages.source,
        stops,
        track.joined(segments, lambda segment: track.limits(segment, systems)),
        track.joined(segments, track.gradients),
        curvatures,
        track.geometry_if_dense(ties, curvatures, stops[0].position, stops[-1].position),
        track.quiet_zones(segments, constraints),
        notes=tuple(notes),
    )
    remarks += _what_is_not_taken(segments)
    chainage = Chainage(1, [(0, 0)])
    if known:
        line, chainage = merge(line, known, remarks)
    line = with_assumptions(line, limit or train.values.get("trainMaxSpeed", USUAL_LIMIT_KMH) * KMH)
    line = _restricted(line, constraints, chainage)
    if line.geometry is None:
        places = counted(len({tie.position for tie in ties}), "place")
        fault = (
            f"Coordinates at {places} are too few for GNSS, and are left out" if ties else "No coordinates"
        )
        remarks.append(f"{fault}. Feed the unit $PCWO, or plan with --geometry.")
    trips = (
        [trip_through(name, driven, lambda position: float(chainage(position)) * line.sense)]
        if driven
        else []
    )
    if not trips:
        remarks.append(
            "No timetable is written: no stop has an arrival after an earlier time. Plan with --supplement."
        )
    return Imported(line, trips, remarks, vehicle_toml(train, name, remarks))


def _restricted(line: Line, constraints: Sequence[track.Constraint], chainage: Chainage) -> Line:
    """Lower the limits by the temporary ones, since the line is for this one day."""
    lowered, known, unknown, quiet = list[Steps](), list[str](), list[str](), list[str]()
    for each in constraints:
        start, end = sorted(chainage([each.start, each.end]).tolist())
        place = f"from {start * line.sense:z.0f} m to {end * line.sense:z.0f} m"
        if each.limit:
            lowered.append(during(start, end, Steps.of([], each.limit)))
            known.append(f"{each.limit / KMH:g} km/h {place}")
        else:
            (unknown if each.kind == track.ASR else quiet).append(f"{each.name} {place}".strip())
    notes = {
        "The limits include this journey's temporary ones: {}.": known,
        "A restriction has no ASR_Speed, so advice is off until you put in its limit: {}.": unknown,
        "For this journey, advice is off {}.": quiet,
    }
    added = (words.format(listed(places)) for words, places in notes.items() if places)
    slowed = line.with_limits(lambda direction: lowest([line.limits_for(direction), *lowered]))
    return replace(slowed, notes=(*line.notes, *added))


def _what_is_not_taken(segments: Sequence[Segment]) -> Iterator[str]:
    parts = [part for segment in segments for part in (segment.reference, segment.profile)]

    def all_below(*tags: str) -> list[Element]:
        return [found for part in parts for found in part.below(*tags)]

    limits = all_below("StaticSpeedProfileStart", "StaticSpeedProfileChange", "AdditionalSpeedRestriction")
    if any(is_set(limit, name) for limit in limits for name in ("SSP_Front", "ASR_Front")):
        yield "Some limits end at the train's front. All are kept until its rear has cleared."
    names = {name for part in parts for element in part.iter() for name in (element.tag, *element.attrib)}
    if unread := listed(sorted(names & _UNREAD_LIMITS)):
        yield f"Limits by signal, train category or axle load are not read: {unread}. Add any that are lower."
    if unread := listed(sorted(names & _UNREAD), None):
        yield f"These are not read, and so not planned for: {unread}."
    if any("speed" in word(found, "name").casefold() for found in all_below("NetworkSpecificParameter")):
        yield "Speeds in network-specific parameters are not standard SFERA, and are not read."
    if all_below("UnprotectedLevelCrossingStop") or any(
        (found.text or "").strip() in ("true", "1") for found in all_below("StopBeforePassingSignal")
    ):
        yield "Stops before signals and unprotected level crossings are not read, and so not planned for."
    kinds = {word(found, "temporaryConstraintType") for found in all_below("TemporaryConstraints")}
    if kinds := kinds - {track.ASR, track.NO_ADVICE, ""}:
        yield f"These temporary constraints are not read: {listed(sorted(kinds))}."
