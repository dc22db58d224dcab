"""Looking up a table's trips: by name, by block, or by where and when the train is."""

from coastwise_unit.compat import TYPE_CHECKING, const
from coastwise_unit.nmea import DAY, elapsed
from coastwise_unit.position.place import Place
from coastwise_unit.table import ADVISED_WITHIN_MS, Table, Trip

if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    Pass = tuple[int, bool, tuple[int, int]]  # as `due_at` has it, and the move onto the trip's route

NO_MOVE = 0, 1  # as the shift and the sign between two routes' metres
OFF_ROUTE = 0, 0
_SHORTEST_LAP_MS = const(60_000)
_FORKING_CM = const(30_000)  # this far past a junction, a fix may not yet tell the branches apart


def trip_time(trip: Trip, time_of_day: int) -> int:
    """Time since the trip's departure, taking the day on which the trip is nearest."""
    middle = trip.duration // 2
    return middle + elapsed(trip.departure + middle, time_of_day)


def is_current(trip: Trip, time_of_day: int) -> bool:
    """Whether the trip is near enough to its times to be advised."""
    return -ADVISED_WITHIN_MS < trip_time(trip, time_of_day) < trip.duration + ADVISED_WITHIN_MS


def segment_at(trip: Trip, position: int) -> int:
    """The index of the segment that holds a way position, or of the nearest."""
    low, high = 0, trip.calls - 2
    while low < high:
        middle = (low + high + 1) // 2
        if trip.call(middle).position <= position:
            low = middle
        else:
            high = middle - 1
    return low


def due_at(trip: Trip, position: int, reach: int) -> tuple[int, bool] | None:
    """When a trip should leave or pass a way position, and whether it has a platform within `reach`.

    None if the position is off the trip's route, or at its end.
    """
    index = segment_at(trip, position)
    origin, destination = trip.call(index), trip.call(index + 1)
    beyond, to_go = position - origin.position, destination.position - position
    if to_go <= reach and to_go < beyond:
        if index + 2 == trip.calls:
            return None
        origin, beyond = destination, 0
    if beyond < -reach:
        return None
    leaves = max(origin.earliest, origin.published + origin.dwell * (origin.position > trip.call(0).position))
    if beyond <= reach:
        return leaves, True
    return leaves + (destination.published - leaves) // 100 * (beyond // ((beyond + to_go) // 100 + 1)), False


class TripIndex:
    """Searches of the trips. Each yields None for a trip that it passes over, so it can span fixes."""

    def __init__(self, table: Table, place: Place) -> None:
        self._table, self._place = table, place
        self.count = table.count(b"TRIP")

    def only_name(self) -> bytes:
        """Return the name of the table's only trip, if any. It may have records for several calendars."""
        first = self._by_name(0).name()
        return first if first == self._by_name(self.count - 1).name() else b""

    def service_day(self, trip: Trip) -> int:
        """Return the service day on which the trip is nearest to now."""
        day, time = self._place.day or 0, self._place.time
        return day + (time - trip.departure - trip_time(trip, time)) // DAY

    def runs_now(self, trip: Trip) -> bool:
        return trip.runs_on(self.service_day(trip))

    def named(self, name: bytes, service_day: int | None) -> "Iterator[Trip | None]":
        for rank in range(self._first(lambda rank: self._by_name(rank).name() >= name), self.count):
            trip = self._by_name(rank)
            if trip.name() != name:
                return
            runs = self.runs_now(trip) if service_day is None else trip.runs_on(service_day)
            yield trip if runs else None

    def later_in_block(self, last: Trip) -> "Iterator[Trip | None]":
        """Yield in order the current trips of the same block and service day that leave after `last`."""
        block, day = last.block(), self.service_day(last)
        for step in range(1, self.count if block else 0):
            trip = Trip(self._table, (last.index + step) % self.count)
            if (trip.departure - last.departure) % DAY > last.duration + 2 * ADVISED_WITHIN_MS:
                return
            is_later = trip.block() == block and trip.departure > last.departure and trip.runs_on(day)
            yield trip if is_later and is_current(trip, self._place.time) else None

    def under_way(self, late: int, early: int) -> "Iterator[Trip | None]":
        """Yield the trips that could be running now, up to `late` behind their times or `early` ahead."""
        table, time = self._table, self._place.time
        since = (time - table.longest_trip - late) % DAY
        first = self._first(lambda index: Trip(table, index).departure % DAY >= since)
        for index in range(first, first + self.count):  # they are stored by their time of day
            trip = Trip(table, index % self.count)
            if (trip.departure - since) % DAY > table.longest_trip + late + early:
                return
            is_near = -early <= trip_time(trip, time) <= trip.duration + late
            yield trip if is_near and self.runs_now(trip) else None

    def due_here(self, trip: Trip) -> "Pass | None":
        """Return the trip's pass by the train's place that fits the time best, if it has any."""
        now, passes = trip_time(trip, self._place.time), self._passes(trip)
        return min(passes, key=lambda each: abs(now - each[0])) if passes else None

    def move_onto(self, trip: Trip) -> tuple[int, int]:
        """Return the shift and sign into a trip's route's metres, or OFF_ROUTE if they are in doubt."""
        moves = self._moves(trip)
        passes = self._passes(trip) if len(moves) > 1 else None
        if not passes:
            return (moves or [OFF_ROUTE])[0]
        # Time cannot tell a late train on its first pass from one on its second, but none leaves early.
        first = min(passes, key=lambda each: each[0])
        sooner = min(max(passes)[0], trip_time(trip, self._place.time))
        return OFF_ROUTE if sooner > first[0] + _SHORTEST_LAP_MS else first[2]

    def _passes(self, trip: Trip) -> "list[Pass]":
        """List the trip's passes by the train's place, less those against its heading if another is not."""
        place, passes = self._place, []
        for shift, sign in self._moves(trip):
            due = due_at(trip, (sign * place.position + shift) * trip.direction, self._table.platform_reach)
            if due:
                passes.append(due + ((shift, sign),))
        return [each for each in passes if each[2][1] * trip.direction != -place.heading] or passes

    def _moves(self, trip: Trip) -> list[tuple[int, int]]:
        """List each shift and sign that put the train's position in the metres of a trip's route."""
        table, position = self._table, self._place.position
        if self._place.is_told:
            return [NO_MOVE]
        start, end, branch, _ = table.record(b"ROUT", trip.route)
        moves = table.same_track(position, branch)
        for first, last in (start, end), (table.own_start, table.own_end):
            if branch != table.branch and first + _FORKING_CM < position < last - _FORKING_CM:
                return moves
        return [NO_MOVE] + moves

    def _by_name(self, rank: int) -> Trip:
        return Trip(self._table, self._table.record(b"NAME", rank)[0])

    def _first(self, is_far_enough: "Callable[[int], bool]") -> int:
        low, high = 0, self.count
        while low < high:
            middle = (low + high) // 2
            low, high = (low, middle) if is_far_enough(middle) else (middle + 1, high)
        return low
