"""A table's trip as a SFERA journey, which the bench's orders amend. Each segment runs from stop to stop."""

from bisect import bisect_right
from datetime import datetime, timedelta

from coastwise.connect.duty import Duty, Timed
from coastwise.connect.messages import Node, Train, node
from coastwise.formats.sfera.timing import PASSING, STOPPING
from coastwise_unit.nmea import time_of_day
from coastwise_unit.table import MARK_ERROR_CM

Limits = dict[str, tuple[float, float, str]]  # by id: both ends in the line's metres, and km/h
OPEN_WINDOW = timedelta(hours=1)  # SFERA has no earliest passing time without a latest


class PlayedJourney:
    def __init__(self, duty: Duty, train: Train, centre: str, limits: Limits) -> None:
        """`limits` outlast the journey, as they belong to the track."""
        self.duty, self.train, self._centre, self._limits = duty, train, centre, limits
        self.version = 1
        self._points = {each.position: each for each in (*duty.stops, *duty.passes)}
        self._retimed: dict[float, Timed] = {}

    def amend(self, order: str) -> None:
        """Make a new version that says what a $PCWL or a $PCWR does."""
        kind, name, *fields = order.split(",")
        if kind == "PCWR":
            self._retime(float(fields[0]) * self.duty.way, *map(self._moment, fields[1:3]))
        elif fields[2]:
            self._limits[name] = float(fields[0]), float(fields[1]), fields[2]
        else:
            self._limits.pop(name, None)
        self.version += 1

    def profile(self) -> Node:
        references = [
            self._segment("SegmentProfileReference", index, SP_Direction="Nominal")
            for index in range(len(self.duty.stops) - 1)
        ]
        for index, reference in enumerate(references):
            reference.extend([*map(self._constraints, self._points_on(index)), *self._limits_on(index)])
        identification = self.train.identification()
        return node("JourneyProfile", identification, *references, JP_Status="Valid", JP_Version=self.version)

    def segment_profile(self, name: str) -> Node | None:
        for index, (start, end) in enumerate(zip(self.duty.stops, self.duty.stops[1:], strict=False)):
            profile = self._segment(
                "SegmentProfile", index, SP_Length=round(end.position - start.position, 2)
            )
            if profile.get("SP_ID") == name:
                points = (
                    node(
                        "TimingPoint", TP_ID=_name(point), location=round(point.position - start.position, 2)
                    )
                    for point in self._points_on(index)
                )
                profile.append(node("SP_Points", *points))
                return profile
        return None

    def _moment(self, field: str) -> datetime | None:
        time_ms = time_of_day(field.encode())
        return None if time_ms is None else self.duty.moment(time_ms / 1000)

    def _retime(self, position: float, arrive_by: datetime | None, not_before: datetime | None) -> None:
        near = [point for at, point in self._points.items() if abs(at - position) <= MARK_ERROR_CM / 100]
        if near and near[0].name:
            stop = near[0]
            arrive_by = arrive_by or (not_before if stop is self.duty.stops[-1] else None)
            point = stop._replace(arrival=arrive_by or stop.arrival, departure=not_before or stop.departure)
        else:
            arrive_by = arrive_by or (not_before and not_before + OPEN_WINDOW)
            assert arrive_by
            point = Timed(
                "", near[0].position if near else position, arrive_by, not_before or arrive_by - OPEN_WINDOW
            )
        self._retimed[point.position] = point

    def _points_on(self, index: int) -> list[Timed]:
        starts = [stop.position for stop in self.duty.stops[:-1]]
        points = sorted((self._points | self._retimed).items())
        return [point for position, point in points if bisect_right(starts, position) - 1 == index]

    def _segment(self, tag: str, index: int, **attributes: object) -> Node:
        """A segment gets a new minor version with each timing point that is added to it."""
        return node(
            tag,
            node("SP_Zone", node("IM_ID", self._centre)),
            SP_ID=f"{self.train.number}_{index + 1}",
            SP_VersionMajor=1,
            SP_VersionMinor=sum(point.position not in self._points for point in self._points_on(index)),
            **attributes,
        )

    def _constraints(self, point: Timed) -> Node:
        is_stop, earliest = bool(point.name), point.departure
        window = f"PT{(point.arrival - earliest).total_seconds():.2f}S" if earliest and not is_stop else None
        return node(
            "TimingPointConstraints",
            node("TimingPointReference", node("TP_ID_Reference", TP_ID=_name(point))),
            node("StoppingPointDepartureDetails", departureTime=earliest) if earliest and is_stop else None,
            TP_StopSkipPass=STOPPING if is_stop else PASSING,
            TP_latestArrivalTime=point.arrival,
            arrivalWindow=window,
        )

    def _limits_on(self, index: int) -> list[Node]:
        start, end = (stop.position for stop in self.duty.stops[index : index + 2])
        found = []
        for one_end, other_end, limit_kmh in self._limits.values():
            near, far = sorted([one_end * self.duty.way, other_end * self.duty.way])
            if near < end and start < far:
                found.append(
                    node(
                        "TemporaryConstraints",
                        node("AdditionalSpeedRestriction", ASR_Speed=limit_kmh),
                        temporaryConstraintType="ASR",
                        startEndQualifier="StartsEnds",
                        startLocation=round(max(near, start) - start, 2),
                        endLocation=round(min(far, end) - start, 2),
                    )
                )
        return found


def _name(point: Timed) -> str:
    return point.name or f"{abs(point.position):.0f} m"
