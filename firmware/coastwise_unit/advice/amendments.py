"""What orders have changed of the present trip: its limits, and the times at its stops and other places."""

from coastwise_unit.compat import TYPE_CHECKING
from coastwise_unit.table import MARK_ERROR_CM, NEVER, NO_STOP, Call, Table, Trip

if TYPE_CHECKING:
    from coastwise_unit.guard import WayLimit

MOST_PLACES = 32


class Window:
    """The times that one order gives a place. Those that it leaves out are ±NEVER."""

    def __init__(self, fields: list[bytes], latest: int, earliest: int, is_free: bool) -> None:
        """`is_free` says that the table has no stop or passing point there."""
        self.fields, self.latest, self.earliest, self.is_free = fields, latest, earliest, is_free
        self.late = self.reported = 0  # by how much it will be missed, and as last acknowledged


class Amendments:
    """`windows` are by way position. `revision` rises with each change, so that pacing starts afresh."""

    def __init__(self, table: Table, trip: Trip) -> None:
        self._table, self.trip = table, trip
        self.limits: list[WayLimit] = []
        self.ending: list[WayLimit] = []  # one of those too, if advice is to end
        self.windows: dict[int, Window] = {}
        self.revision = 0

    def nearest_point(self, position: int, segment: int) -> Call | None:
        """Return the table's stop or passing point at a way position, if a segment has one there."""
        trip, found, least = self.trip, None, MARK_ERROR_CM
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
