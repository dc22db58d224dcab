"""The train's position and forecast arrival, in the terms of its journey."""

from coastwise.connect.follower import Follower
from coastwise.connect.messages import Node, node, zone_node
from coastwise.connect.placing import SAME_STOP_M
from coastwise.formats.orders import Status
from coastwise.formats.sfera.segments import Segment
from coastwise.units import KMH


def progress(follower: Follower, status: Status) -> list[Node]:
    """Return what is known, for a status report. Off the table's route, nothing is."""
    placing, duty = follower.placing, follower.duty
    if not placing or status.position is None or status.position * duty.way > follower.on_route_to:
        return []
    segments = placing.journey.segments
    found = _position(segments, placing.on_journey(status.position * duty.way), status.speed)
    if status.stop is None or status.arrival is None:
        return found
    arrival = duty.moment(round(status.arrival))
    for point, stop in placing.ties:
        if abs(stop.position - status.stop * duty.way) < 1:
            reference = next(each.reference for each in segments if point.constraints in each.reference)
            found += [
                node(
                    "TimingPointEstimation",
                    zone_node(reference),
                    TP_ID=name.get("TP_ID"),
                    forecastedArrival=arrival,
                )
                for name in point.constraints.below("TP_ID_Reference")
            ]
    return found


def _position(segments: list[Segment], position: float, speed: float | None) -> list[Node]:
    if not -SAME_STOP_M <= position <= segments[-1].end + SAME_STOP_M:
        return []
    segment = next((each for each in segments if position < each.end), segments[-1])
    location = segment.end - position if segment.is_reversed else position - segment.start
    attributes = {
        "SP_ID": segment.reference.get("SP_ID"),
        "location": round(min(max(location, 0), segment.length)),
        "speed": None if speed is None else round(abs(speed) / KMH),
    }
    return [node("PositionSpeed", zone_node(segment.reference), **attributes)]
