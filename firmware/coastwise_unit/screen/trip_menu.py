"""The choice of trip with one button: each press offers the next, and the one left on show is taken."""

from coastwise_unit.advice import NONE
from coastwise_unit.advice.trip_evidence import NO_TRIP
from coastwise_unit.compat import TYPE_CHECKING, const
from coastwise_unit.screen.scene import CHOICE, TRIP

if TYPE_CHECKING:
    from collections.abc import Iterator

    from coastwise_unit.screen.scene import Content
    from coastwise_unit.unit import Unit

_TAKEN_AFTER_MS = const(5000)
_STILL_DUE_MS = const(60_000)  # for this long after its time, a trip still counts as the next


class TripMenu:
    """Offers the present trip, so that a stray press changes nothing, and then the next one due.

    The others follow by how near they are to their times, and the last entry is no trip.
    """

    def __init__(self, unit: "Unit") -> None:
        self._unit = unit
        self._search = self._find_trips()
        self.is_searching = True
        self._offered = 0
        self._left = _TAKEN_AFTER_MS
        self._present = unit.trip.index if unit.trip else NO_TRIP
        self._trips = [self._present] if unit.trip else []

    def search(self) -> None:
        """Do a small piece of the search."""
        for _ in self._search:
            return
        self.is_searching = False

    def press(self) -> None:
        if self._trips and not self.is_searching:
            self._offered, self._left = (self._offered + 1) % len(self._trips), _TAKEN_AFTER_MS

    def pass_time(self, elapsed_ms: int) -> bool:
        """Return False once it has closed. If the train moves, it closes with nothing chosen."""
        if not self._unit.is_standing:
            return False
        if not self.is_searching:
            self._left -= elapsed_ms
        if self._left <= 0 and self._trips and self._trips[self._offered] != self._present:
            self._unit.choose_trip(self._trips[self._offered])
        return self._left > 0

    def describe(self) -> "list[Content]":
        if self.is_searching or not self._trips:
            return [(NONE, "searching" if self.is_searching else "none due"), (), (), (), ()]
        place = "%d/%d" % (self._offered + 1, len(self._trips))
        return [(TRIP, self._trips[self._offered], place), (CHOICE, (self._left + 999) // 1000), (), (), ()]

    def _find_trips(self) -> "Iterator[None]":
        """Add the trips that could be driven from here about now, yielding after each piece of work."""
        state, found = self._unit.trip_state, []
        if not state:
            return
        for trip in self._unit.trip_choices():
            if trip and trip.index != self._present:
                late = state.finder.late_here(trip)
                found.append((abs(late), late > _STILL_DUE_MS, trip.index))
            yield
        found.sort()
        first = [each for each in found if not each[1]][:1]
        self._trips += [each[2] for each in first + [each for each in found if each not in first]]
        if self._trips and not state.finder.only_name:  # a table's only trip is always taken
            self._trips.append(NO_TRIP)
