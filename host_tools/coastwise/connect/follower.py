"""The orders that a unit should hold, for the newest journey and the train's progress along it."""

import math
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from coastwise.connect.courier import EVERYWHERE, Courier, Order
from coastwise.connect.duty import Duty, Timed
from coastwise.connect.journeys import Journey, Journeys, references_of, version_of
from coastwise.connect.placing import SAME_STOP_M, Change, Placing, diversion, end_of_advice, place
from coastwise.formats.orders import ending_order, limit_order, times_order, withdrawal_order
from coastwise.formats.sfera.timing import STOPPING, Point
from coastwise.formats.sfera.values import instant, word
from coastwise.parsing.xml_tree import Element
from coastwise.units import KMH
from coastwise_unit.table import ADVISED_WITHIN_MS, MARK_ERROR_CM, NO_ADVICE

# Of a unit's 16 limits and 32 places. The rest are for the depot, and for one order replacing another.
MOST_LIMITS, MOST_TIMES = 12, 24
LIMIT_NOTICE = timedelta(minutes=10)  # a unit's limit has no start time, so it is sent this long before
USUAL_WINDOW = timedelta(seconds=10)  # of a passing time that has been put back, and has none of its own
_SAME_TIME = timedelta(seconds=1)
_FARTHEST_TIME = timedelta(milliseconds=ADVISED_WITHIN_MS)
_MOST_FAULTS_TOLD = 5
_CLEAR_M = 100  # a place is passed once it is this far behind the train's rear

Window = tuple[datetime | None, datetime | None]


class Limit(NamedTuple):
    start: float
    end: float
    limit_kmh: float
    since: datetime | None = None
    until: datetime | None = None

    def on_line(self, way: int) -> "Limit":
        """Return it in the line's own metres, which are the same for a trip in either direction."""
        start, end = sorted(round(position * way, 2) + 0.0 for position in (self.start, self.end))
        return self._replace(start=start, end=end)


class Times(NamedTuple):
    position: float
    arrive_by: datetime | None
    not_before: datetime | None


class Follower:
    """Positions are metres along the way, as `Duty` has them."""

    def __init__(self, duty: Duty, note: Callable[[str], object]) -> None:
        self.duty, self._note = duty, note
        self.placing: Placing | None = None
        self._followed: Placing | None = None  # the newest that kept to the table's route
        self._awaited: Element | None = None
        self._change: Change | None = None
        self._is_in_doubt = False
        self._limits: list[Limit] = []
        self._times: list[Times] = []
        self.on_route_to = -math.inf

    def update(self, journeys: Journeys, is_in_doubt: bool) -> bool:
        """Return True if there is news. A diversion is known even before its segments have come."""
        is_new = journeys.current is not (self.placing.journey if self.placing else None)
        if journeys.current and is_new:
            self._take(journeys.current)
        if journeys.awaited not in (None, self._awaited) and self._followed:
            self._awaited, is_new = journeys.awaited, True
            self._end_at(self._change, diversion(self._followed, references_of(journeys.awaited)))
        if is_in_doubt != self._is_in_doubt:
            self._is_in_doubt, is_new = is_in_doubt, True
            if is_in_doubt:
                self._note("The newest journey cannot be read, so advice ends until one can.")
        return is_new

    def ending(self) -> Order | None:
        """Return the order that ends advice, if there is one."""
        duty, change = self.duty, self._change
        if not change and not self._is_in_doubt:
            return None
        end = end_of_advice(change, duty) if change and not self._is_in_doubt else -math.inf
        position, reason = end * duty.way if end > -math.inf else None, change.reason if change else "DOUBT"
        return Order(ending_order(duty.trip, position, reason), ending_order(duty.trip), EVERYWHERE)

    def orders(self, courier: Courier, position: float, now: datetime, is_linked: bool) -> list[Order]:
        """List them with the most urgent first."""
        duty, passed = self.duty, position - self.duty.train_length - _CLEAR_M
        wanted = [ending] if (ending := self.ending()) else []
        limits = [each.on_line(duty.way) for each in self._limits_now(passed, now)]
        for name, limit in zip(courier.name_limits(limits), limits, strict=True):
            body = limit_order(name, limit.start, limit.end, limit.limit_kmh, limit.until, duty.route)
            wanted.append(Order(body, withdrawal_order(name), (limit.start, limit.end)))
        ahead = [
            each
            for each in self._times
            if each.position >= passed and (is_linked or max(filter(None, each[1:])) >= now)
        ]
        wanted += [
            Order(self._times_order(*each), self._times_order(each.position)) for each in ahead[:MOST_TIMES]
        ]
        return wanted + [
            Order("", self._times_order(each.position)) for each in self._times if each.position < passed
        ]

    def possible_times(self) -> list[str]:
        """List the withdrawals of all times that a gateway may have given before it restarted."""
        places = {each.position for each in (*self.duty.stops, *self.duty.passes)}
        if self.placing and self.placing.ties:
            places |= {self._in_table(point)[0] for point in self.placing.journey.points}
        return [self._times_order(position) for position in sorted(places)]

    def _take(self, journey: Journey) -> None:
        version = version_of(journey.profile)
        self._note("Read the journey." if version is None else f"Read the journey, version {version}.")
        for fault in journey.faults[:_MOST_FAULTS_TOLD]:
            self._note(fault)
        placing = self.placing = place(journey, self.duty)
        route = placing.route
        diverted = diversion(self._followed, references_of(journey.profile)) if self._followed else None
        # Distances show only between which two stops the route changes. The segments may show where.
        later = (stop.position for stop in self.duty.stops if route and stop.position > route.position)
        if diverted and placing.ties and diverted.position < next(later, math.inf):
            route = diverted
        self.on_route_to = route.position if route else math.inf
        self._followed = self._followed if route else placing
        self._end_at(route, placing.stops)
        self._limits = self._placed_limits(placing) if placing.ties else []
        by_place = {times.position: times for times in self._new_times(journey)} if placing.ties else {}
        self._times = list(by_place.values())

    def _end_at(self, *changes: Change | None) -> None:
        change = min(filter(None, changes), default=None)
        if change and change != self._change:
            self._note(f"The table cannot follow the journey: {change.words}.")
        self._change = change

    def _placed_limits(self, placing: Placing) -> list[Limit]:
        """A limit that runs on from one segment into the next becomes one."""
        first, last = (self.duty.stops[end].position for end in (0, -1))
        first, last = first - self.duty.train_length - _CLEAR_M, min(last + _CLEAR_M, self.on_route_to)
        limits: list[Limit] = []
        for each in sorted(placing.journey.constraints, key=lambda each: each.start):
            start, end = min(placing.readings(each.start)), min(max(placing.readings(each.end)), last)
            limit = Limit(
                start, end, round(each.limit / KMH, 2) if each.limit else NO_ADVICE, each.since, each.until
            )
            if limits and limits[-1][2:] == limit[2:] and start <= limits[-1].end:
                limits[-1] = limit._replace(start=min(start, limits[-1].start), end=max(end, limits[-1].end))
            elif start <= end and first <= end:
                limits.append(limit)
        return limits

    def _limits_now(self, passed: float, now: datetime) -> list[Limit]:
        """With too many, the nearest are sent, and there is no advice over the rest until they are."""
        limits = [
            each for each in self._limits if (each.since or now) - LIMIT_NOTICE <= now <= (each.until or now)
        ]
        if len(limits) > MOST_LIMITS:
            limits = [each for each in limits if each.end >= passed]
        if len(limits) > MOST_LIMITS:
            rest = limits[MOST_LIMITS - 1 :]
            limits[MOST_LIMITS - 1 :] = [
                Limit(min(each.start for each in rest), max(each.end for each in rest), NO_ADVICE)
            ]
        return limits

    def _new_times(self, journey: Journey) -> Iterator[Times]:
        """Yield those that differ from the table's, as far as advice goes."""
        stops = self.duty.stops
        end = min(stops[-1].position + 1, self._change.position if self._change else math.inf)
        for point in journey.points:
            position, known = self._in_table(point)
            is_stop = bool(known and known.name)
            if not stops[0].position <= position <= end or is_stop != (point.kind == STOPPING):
                continue
            by, not_before = _at_stop(point, known, stops) if known and is_stop else _at_pass(point, known)
            times = [time for time in (by, not_before) if time]
            if any(
                not stops[0].arrival - _FARTHEST_TIME < time < stops[-1].arrival + _FARTHEST_TIME
                for time in times
            ):
                self._note(f"Ignored the times at {point.name}, as they are over 3 hours from the trip's.")
            elif times:
                yield Times(position, by, not_before)

    def _in_table(self, point: Point) -> tuple[float, Timed | None]:
        """Return a point's position, and any stop or passing point of the table's that is there."""
        assert self.placing
        position = self.placing.on_way(point.position)
        reach = SAME_STOP_M if point.kind == STOPPING else MARK_ERROR_CM / 100 + 1
        for known in (self.duty.stops, self.duty.passes):
            nearest = min(known, key=lambda each: abs(each.position - position), default=None)
            if nearest and abs(nearest.position - position) <= reach:
                return nearest.position, nearest
        return position, None

    def _times_order(
        self, position: float, arrive_by: datetime | None = None, not_before: datetime | None = None
    ) -> str:
        by, after = (time.timestamp() if time else None for time in (arrive_by, not_before))
        return times_order(self.duty.trip, position * self.duty.way, by, after)


def _at_stop(point: Point, stop: Timed, stops: Sequence[Timed]) -> Window:
    """Return the arrival and the departure, each only if the table has another."""
    keeps_arrival = stop is stops[0] or _is_same(point.arrival, stop.arrival)
    keeps_departure = stop is stops[-1] or _is_same(point.departure, stop.departure)
    return None if keeps_arrival else point.arrival, None if keeps_departure else point.departure


def _at_pass(point: Point, known: Timed | None) -> Window:
    """Return the latest and the earliest passing time, or neither if the table has the same."""
    by, not_before = point.arrival, point.departure
    if known and _is_same(by, known.arrival) and (not not_before or _is_same(not_before, known.departure)):
        return None, None
    planned = known.arrival if known else instant(point.constraints, "TP_PlannedLatestArrivalTime")
    if by and planned and by > planned and not not_before:
        not_before = by if word(point.constraints, "arrivalWindow") else by - USUAL_WINDOW
    return by, not_before


def _is_same(one: datetime | None, other: datetime | None) -> bool:
    return bool(one and other and abs(one - other) < _SAME_TIME)
