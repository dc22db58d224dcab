"""What the timetable asks of the stretch being driven, which ends at the next passing point or stop."""

from array import array

from coastwise_unit.advice.allocator import step_back
from coastwise_unit.compat import TYPE_CHECKING, const
from coastwise_unit.table import NEVER, Table

if TYPE_CHECKING:
    from collections.abc import Iterator

    from coastwise_unit.advice.trip_state import TripState

_POINT_COST_STEPS = const(6)


class Deadlines:
    """For each rung: the stretch's running time, in `times`, and when it should end, in `arrivals`."""

    def __init__(self, table: Table, trip: "TripState") -> None:
        self._table, self._trip = table, trip
        self.times = array("i", [0] * table.rungs)
        self.arrivals = array("i", [0] * table.rungs)
        self._onward_times = array("i", [0] * table.rungs)
        self._graces = array("H", [0] * table.rungs)
        offset, size = table.section(b"GRAC")
        if size:
            table.read_into(self._graces, offset)
        self._start = self.end = self._case = self._index = self._part = 0
        self._binding = 0, 0, 0, 0
        self.timing_stop = 0  # the one that `lateness` is for

    def open(self, case: int, position: int) -> None:
        """Take the stretch that holds `position`. Until `work_back`, it aims at its published time."""
        trip, call = self._trip.trip, self._trip.origin
        assert trip
        part = call.parts - 1
        start, end = trip.point(call, part), self._trip.destination
        while part and position < start.position:
            part -= 1
            start, end = trip.point(call, part), start
        self._case, self._index, self._part = case, self._trip.segment, part
        self._start, self.end = start.position, end.position
        self._table.read_into(self.times, self._table.segment_offset(start.segment, case))
        for rung in range(len(self.arrivals)):
            self.arrivals[rung] = end.published

    def work_back(self, overrun: int, reserve: int) -> "Iterator[int]":
        """Find `arrivals` by working back from the last stop, yielding the cost of each point.

        Each segment is expected to last `overrun` longer than the table says, and is allowed `reserve` more.
        """
        table, trip, times = self._table, self._trip.trip, self._onward_times
        assert trip
        binding = trip.call(trip.calls - 1)
        for rung in range(table.rungs):
            self.arrivals[rung] = binding.latest
        onward, soonest = 0, -NEVER  # the least time to the next timing point, and the earliest arrival there
        for index in range(trip.calls - 2, self._index - 1, -1):
            call = trip.call(index)
            for part in range(call.parts - 1, self._part if index == self._index else -1, -1):
                point, extra = trip.point(call, part), 0 if part else overrun
                table.read_into(times, table.segment_offset(point.segment, self._case))
                allowed = 0 if part else overrun + reserve
                step_back(self.arrivals, times, point.dwell + allowed, point.earliest + allowed, point.latest)
                onward += times[-1] + extra
                soonest = max(soonest, point.earliest + onward)
                onward += point.dwell
                if point.is_timing:
                    binding, onward, soonest = point, 0, -NEVER
                yield _POINT_COST_STEPS
        self._binding = onward, soonest, binding.latest, binding.published
        self.timing_stop = binding.stop

    def relax(self, sixteenths: int) -> None:
        """Put off the deadlines of the dearest rungs, by this much of the table's grace."""
        for rung in range(len(self.arrivals)):
            self.arrivals[rung] += self._graces[rung] * sixteenths // 16

    def lateness(self, arrival: int) -> int:
        """Return the lateness at the next timing point of a train that ends the stretch at `arrival`."""
        onward, soonest, latest, published = self._binding
        return (max(arrival + onward, soonest, latest) if onward else arrival) - published

    def share_to_go(self, position: int) -> int:
        """Return how much of the stretch is left, in 256ths."""
        return max(0, min(256, (self.end - position) // ((self.end - self._start) // 256 + 1)))
