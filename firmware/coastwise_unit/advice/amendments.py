"""What orders have changed of the present trip: its limits, and the times at its stops and other places."""

from coastwise_unit.advice.allocator import STEPS_A_RUNG, at_price
from coastwise_unit.advice.profile import Profile
from coastwise_unit.advice.trip_index import segment_at
from coastwise_unit.advice.windows import MARGIN_MS, WindowKeeper
from coastwise_unit.compat import TYPE_CHECKING, const
from coastwise_unit.table import MARK_ERROR_CM, NEVER, NO_STOP, Call, Table, Trip
from coastwise_unit.units import energy_of, from_kmh, speed_of

if TYPE_CHECKING:
    from array import array

    from coastwise_unit.advice.deadlines import Deadlines
    from coastwise_unit.advice.segment import Segment
    from coastwise_unit.advice.train import Train
    from coastwise_unit.advice.windows import Window
    from coastwise_unit.guard import WayLimit

MOST_PLACES = 32
# A limit's cost in a later segment is only estimated: the forecast finds it when the train gets there.
_CRUISE_PERMILLE = const(1350)  # of the mean speed
_CRUISE_FALL_PERMILLE = const(250)  # for a limit that takes in the start and the stop
_EARLY_MS = const(1000)  # before a new time: a slow run has long coasts, which cannot be timed as closely
_DEAREST_MW_KG = const(100_000)  # as the price of flat out
_USUAL_RATE_CM_S2 = const(30)  # of slowing and regaining speed, with the coast before


class Amendments:
    """`windows` are by way position. `revision` rises with each change, so that pacing starts afresh."""

    def __init__(self, table: Table, trip: Trip) -> None:
        self._table, self.trip = table, trip
        self.limits: list[WayLimit] = []
        self.windows: dict[int, Window] = {}
        self.revision = 0

    def nearest_point(self, position: int) -> Call | None:
        """Return the table's stop or passing point at a way position, if it has one there."""
        trip, found, least = self.trip, None, MARK_ERROR_CM
        segment = segment_at(trip, position)
        call = trip.call(segment)
        for point in [trip.point(call, part) for part in range(call.parts)] + [trip.call(segment + 1)]:
            distance = abs(point.position - position)
            if point.stop != NO_STOP:  # it may be named by its mark for the other direction
                distance = min(
                    distance, abs(self._table.record(b"STOP", point.stop)[0] * trip.direction - position)
                )
            if distance <= least:
                found, least = point, distance
        return found

    def amend(self, call: Call) -> Call:
        """Give one of the table's calls any new times."""
        window = self.windows.get(call.position)
        if window:
            latest, is_stop = window.latest, call.stop != NO_STOP
            if window.earliest > -NEVER or not is_stop:
                call.earliest = window.earliest
            if latest < NEVER:
                call.published, call.is_timing = latest, 1
            if latest < NEVER or not is_stop:
                call.latest, call.is_timing = latest, latest < NEVER
        return call

    def new_keeper(self, deadlines: "Deadlines", lowest_price: int) -> WindowKeeper:
        """Begin a stretch, before its deadlines are worked back."""
        for window in self.windows.values():
            window.start_working_back()
        return WindowKeeper(self.windows, deadlines, lowest_price)

    def add_coasts(self, segment: "Segment", train: "Train", price: int, position: int) -> None:
        """Have the train coast up to each limit ahead, for about as long as is best at `price`.

        A coast is worth its time until a joule of speed is worth no more than braking regains of it.
        """
        ahead = [
            each
            for each in self.limits
            if each[2] and max(segment.start, position - 1) < each[0] < segment.end
        ]
        if not ahead:
            return
        table, rung = self._table, min(price // STEPS_A_RUNG, self._table.rungs - 2)
        traction, regeneration = table.record(b"ENER", train.case)[1:3]
        prices = [min(table.record(b"RUNG", rung + step)[0], _DEAREST_MW_KG) for step in (0, 1)]
        mw_kg = at_price(prices, price - rung * STEPS_A_RUNG)
        segment.take_price(price)
        for near, _, limit_kmh, _ in ahead:
            speed, limit = speed_of(segment.planned_energy(near)), from_kmh(limit_kmh)
            wasted = (1_000_000 // traction - regeneration) * speed // 1000
            drag = max(-train.coasting(speed, segment.slopes.lowest(near, near)), 0)
            braking_from = speed * mw_kg // (mw_kg + wasted * drag // 1000)
            length = wasted * braking_from // mw_kg * (speed + braking_from) // 20
            if braking_from > limit:
                length += (energy_of(braking_from) - energy_of(limit)) * 1000 // train.stopping(speed)
            elif speed > limit:
                length = length * (speed - limit) // (speed - braking_from)
            if speed > limit and length:
                fall = (energy_of(speed) - energy_of(limit)) * 1000 // length
                segment.coasts.append((near - length, near, energy_of(limit), fall))

    def settle(self, start: int, end: int, arrivals: "array[int]") -> bool:
        """Finish the deadlines of a stretch. True if they allow for orders that stored ones would not."""
        for rung in range(len(arrivals) if end in self.windows else 0):
            window = self.windows[end]
            earliest = window.opens + MARGIN_MS if window.opens < window.latest else -NEVER
            arrivals[rung] = max(min(arrivals[rung], window.latest - _EARLY_MS), earliest)
        last = self.trip.call(self.trip.calls - 1).position
        is_limited = any(near < last and far > end and limit_kmh for near, far, limit_kmh, _ in self.limits)
        return is_limited or any(at > start for at in self.windows)

    def work_back(
        self, point: Call, end: int, times: "array[int]", arrivals: "array[int]", limits: Profile
    ) -> None:
        """Amend a later part of the trip, from `point` to `end`: its `times`, and its `arrivals`."""
        start = covered_to = self.amend(point).position
        length = end - start
        for near, far, limit_kmh, _ in sorted(self.limits):
            near, far = max(near, covered_to), min(far, end)
            if limit_kmh and near < far:
                covered_to, allowed = far, from_kmh(limits.bounds(near, far)[1])
                for rung in range(len(times)):
                    cruising = (_CRUISE_PERMILLE * length - _CRUISE_FALL_PERMILLE * (far - near)) // times[
                        rung
                    ]
                    times[rung] += _time_lost(far - near, min(cruising, allowed), from_kmh(limit_kmh))
        for at in sorted(self.windows, reverse=True):
            window, share = self.windows[at], (min(at, end) - start) * 256 // length
            if at == start and point.stop != NO_STOP:
                point.earliest = max(point.earliest, window.opens + point.dwell)
            for rung in range(len(times) if start < at < end else 0):
                beyond = times[rung] // 256 * (256 - share)
                arrivals[rung] = max(min(arrivals[rung], window.latest + beyond), window.opens + beyond)
            if at > start:
                window.slowest += times[0] * share // 256
                window.onward += times[-1] * share // 256
                window.soonest = max(window.soonest, point.earliest + window.onward)
                window.onward += point.dwell


def _time_lost(length: int, speed: int, limit: int) -> int:
    """Return what a limit costs a train that would cruise at `speed`, with the braking and powering."""
    if speed <= limit:
        return 0
    return (speed - limit) * (length * 1000 // limit + (speed - limit) * 1000 // _USUAL_RATE_CM_S2) // speed
