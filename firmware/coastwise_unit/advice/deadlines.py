"""What the timetable asks of the stretch being driven, which ends at the next passing point or stop."""

from array import array

from coastwise_unit.advice.allocator import step_back
from coastwise_unit.compat import TYPE_CHECKING, const
from coastwise_unit.table import FAR, NEVER, Table

if TYPE_CHECKING:
    from collections.abc import Iterator

    from coastwise_unit.advice.trip_state import TripState

ROW_HEAD = "<ii"  # of stored deadlines: up to where they hold, and the waits expected from there on
TICK_MS = 100  # their unit
_POINT_COST_STEPS = const(6)
_LOSS_PER_SIXTEENTH_MS = const(100)  # of the grace: what the driver loses in starting and stopping


class Deadlines:
    """For each rung: the stretch's running time, in `times`, and when it should end, in `arrivals`."""

    def __init__(self, table: Table, trip: "TripState") -> None:
        self._table, self._trip = table, trip
        self.times = array("i", [0] * table.rungs)
        self.arrivals = array("i", [0] * table.rungs)
        self._onward_times = array("i", [0] * table.rungs)
        self._start = self.end = self._case = self._index = self._part = 0
        self._binding = 0, 0, 0, 0
        self.next_wait = FAR  # where the train may have to stand. Past it, the stretch has other deadlines
        self._published = self._waits = 0
        self.timing_stop = 0  # the one that `lateness` is for

    def open(self, case: int, position: int) -> None:
        """Take the stretch that holds `position`. Until `work_back`, it aims at its published time."""
        trip, call = self._trip.trip, self._trip.origin
        assert trip
        part = call.parts - 1
        start, end = trip.point(call, part), self._trip.destination
        while part and position < start.position:
            part -= 1
            start, end = trip.point(call, part), self._trip.amended(start)
        self._case, self._index, self._part = case, self._trip.segment, part
        self._start, self.end, self._published = start.position, end.position, end.published
        self.next_wait, self._waits = FAR, 0
        self._table.read_into(self.times, self._table.segment_offset(start.segment, case))
        for rung in range(len(self.arrivals)):
            self.arrivals[rung] = end.published

    def work_back(self, lost: int) -> "Iterator[int]":
        """Find `arrivals` by working back from the last stop, yielding the cost of each point.

        Each segment is expected to last `lost` longer than the table says.
        """
        table, trip, times = self._table, self._trip.trip, self._onward_times
        assert trip
        binding, amendments = self._trip.amended(trip.call(trip.calls - 1)), self._trip.amendments
        end = binding.position
        for rung in range(table.rungs):
            self.arrivals[rung] = binding.latest
        onward, soonest = 0, -NEVER  # the least time to the next timing point, and the earliest arrival there
        for index in range(trip.calls - 2, self._index - 1, -1):
            call = trip.call(index)
            for part in range(call.parts - 1, self._part if index == self._index else -1, -1):
                point, extra = trip.point(call, part), 0 if part else lost
                table.read_into(times, table.segment_offset(point.segment, self._case))
                if amendments:
                    amendments.work_back(point, end, times, self.arrivals, self._trip.limits)
                end = point.position
                step_back(self.arrivals, times, point.dwell + extra, point.earliest + extra, point.latest)
                onward += times[-1] + extra
                soonest = max(soonest, point.earliest + onward)
                onward += point.dwell
                if point.is_timing:
                    binding, onward, soonest = point, 0, -NEVER
                yield _POINT_COST_STEPS
        self._binding = onward, soonest, binding.latest, binding.published
        self.timing_stop = binding.stop

    def adjust(self, position: int, lost: int) -> None:
        """Take the deadlines that the planner found for the delays that it expects, if the table has any.

        Or else put off those of the dearest rungs, which pay only with a driver who keeps to the second.
        Neither is done for a trip that orders have changed.
        """
        table, trip = self._table, self._trip.trip
        assert trip
        amendments = self._trip.amendments
        if amendments and amendments.settle(self._start, self.end, self.arrivals):
            return
        first = table.optional(b"AIMS", trip.index)
        if first is None:
            offset, size = table.section(b"GRAC")
            for rung, grace in enumerate(table.unpack("<%dH" % (size // 2), offset)):
                self.arrivals[rung] += grace * max(0, min(lost // _LOSS_PER_SIXTEENTH_MS, 16)) // 16
            return
        size = 8 + 2 * table.rungs
        offset = table.section(b"DEAD")[0] + first + size * self._index
        until, position = -FAR, max(min(position, self.end - 100), self._start + 100)
        while until <= position:
            until, self._waits = table.unpack(ROW_HEAD, offset)
            offset += size
        ticks = table.unpack("<%dh" % table.rungs, offset - size + 8)
        for rung in range(table.rungs):
            self.arrivals[rung] = self._published + TICK_MS * ticks[rung]
        if until < self.end - 100:
            self.next_wait = until

    def lateness(self, arrival: int) -> int:
        """Return the lateness at the next timing point of a train that ends the stretch at `arrival`."""
        onward, soonest, latest, published = self._binding
        arrival += self._waits
        return (max(arrival + onward, soonest, latest) if onward else arrival) - published

    def share_to_go(self, position: int) -> int:
        """Return how much of the stretch is left, in 256ths."""
        return max(0, min(256, (self.end - position) // ((self.end - self._start) // 256 + 1)))
