"""Finding the trip: the one that is named, else the one from before a restart, else the one that fits."""

import struct

from coastwise_unit.advice import always
from coastwise_unit.advice.trip_evidence import (
    EARLY_AT_MOST_S,
    FITS_WITHIN_S,
    NEXT_FITS_WITHIN_S,
    NO_TRIP,
    Candidate,
    Evidence,
)
from coastwise_unit.advice.trip_index import TripIndex, is_current, trip_time
from coastwise_unit.compat import TYPE_CHECKING, const
from coastwise_unit.nmea import DAY, elapsed
from coastwise_unit.position.place import STANDING, Place
from coastwise_unit.store import Store
from coastwise_unit.table import NEVER, Table, Trip

if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

# The version, the table's checksum, and the trip: its index, or -1 for none, or -2 less its index once ended.
_RECORD = "<BIi"
_RECORD_VERSION = const(1)
_OFFERED_WITHIN_MS = const(3_600_000)  # to the driver, or to a vehicle that is laying over
_SEARCH_AGAIN_MS = const(15_000)
_MAX_BLOCK_TRIPS = const(3)
_PASSING_COST_STEPS = const(2)  # of a trip that is passed over
_FITTING_COST_STEPS = const(6)


class TripFinder:
    """Finds the train's trip. Unless that `is_certain`, it holds only until the train leaves its platform."""

    def __init__(self, table: Table, place: Place, store: Store | None) -> None:
        self._table, self._place, self._store = table, place, store
        self._index, self._evidence = TripIndex(table, place), Evidence()
        self.move_onto = self._index.move_onto
        self.only_name = self._index.only_name()
        self.is_fixed = self._index.count == 1 and table.first_day is None  # so there is nothing to find
        self.is_certain = self.is_recalled = False
        self._named: tuple[bytes, int | None] = b"", None  # the trip and service day that were last told
        self._is_named_due = False  # until that trip has been found
        self._stored = self._recalled = self._recall()
        self._last: Trip | None = None  # the trip before
        self._has_arrived = False  # that trip. If it was only given up, it may be taken up again
        self.refused = NO_TRIP  # by the driver, so that it is not found again
        self._was_standing = False
        self.restart()

    def restart(self) -> None:
        """Search afresh, from the next place."""
        self._search: Iterator[int] | None = None
        self._candidates: list[Candidate] | None = None
        self._of_block: list[Candidate] = []
        self._certain = NO_TRIP
        self._searched_at = self._time = 0  # the second is when the train was last where the search began
        self._has_stood = False

    def take_name(self, name: bytes, service_day: int | None, has_trip: bool) -> bool:
        """Take a trip's name from a train computer. True if it differs from the last."""
        is_new = name != self._named[0] or (not has_trip and service_day not in (None, self._named[1]))
        if not name or not is_new or self.only_name:
            return False
        self._named, self._is_named_due = (name, service_day), True
        self.restart()
        return True

    def is_searching(self) -> bool:
        return self._search is not None

    def is_wanted(self, trip: Trip) -> bool:
        """Whether a trip may still be advised. A table's only trip may be, at any hour of its days."""
        return self._index.runs_now(trip) if self.only_name else is_current(trip, self._place.time)

    def offers(self) -> "Iterator[Trip | None]":
        """Yield the trips that could be driven from here about now, and None after each piece of work."""
        for trip in self._index.under_way(_OFFERED_WITHIN_MS, _OFFERED_WITHIN_MS):
            yield trip if trip and abs(self.late_here(trip)) <= _OFFERED_WITHIN_MS else None

    def late_here(self, trip: Trip) -> int:
        """Return how late the train would be on a trip, or NEVER if that does not pass here."""
        due = self._index.due_here(trip)
        return trip_time(trip, self._place.time) - due[0] if due else NEVER

    def find(self, present: int, steps: int) -> int:
        """Return the trip's index, or NO_TRIP. It is `present` until the search has an answer."""
        place = self._place
        is_standing = place.motion == STANDING
        if self._was_standing and not is_standing:
            # The moment of moving off is evidence, which a new search would lose.
            self._searched_at = place.time
        is_stale = self._search is None and not 0 <= elapsed(self._searched_at, place.time) < _SEARCH_AGAIN_MS
        has_stopped, self._was_standing = is_standing and not self._was_standing, is_standing
        if place.has_jumped or has_stopped or (is_stale and not is_standing and present == NO_TRIP):
            self.restart()
        if self._search is None and (self._candidates is None or (is_stale and is_standing)):
            self._search, self._searched_at, self._time = self._look_up(), place.time, place.time
            self._has_stood = is_standing
        if is_standing:
            self._time = place.time
        if self._candidates is None:
            self.think(steps)
        self.is_certain = self._certain != NO_TRIP
        if self.is_certain or self._candidates is None:
            return self._certain if self.is_certain else present
        return self._weigh(self._candidates, present)

    def think(self, steps: int, has_time: "Callable[[], bool]" = always) -> None:
        while self._search and steps > 0 and has_time():
            cost = next(self._search, 0)
            steps -= cost
            if not cost:
                self._search = None

    def note_taken(self, trip: Trip) -> None:
        """Note that the train is certainly on this trip."""
        layover = self._layover(trip)
        if layover is not None:
            self._evidence.note_layover(trip.direction, layover)
        self._recalled = self.refused = NO_TRIP
        self._is_named_due = False
        self._last = self._evidence.arrived_late = None
        self.restart()

    def note_ended(self, trip: Trip, late: int | None) -> None:
        """Note how `late` a trip reached its terminus, or None if it was given up short of there."""
        self._last, self._has_arrived = trip, late is not None
        self._evidence.arrived_late = None if late is None else max(late // 1000, 0)
        self.restart()

    def store(self, index: int) -> None:
        """Keep the trip, or else the last one, for after a restart."""
        if index == NO_TRIP and self._last and self._has_arrived:
            index = -2 - self._last.index
        if self._store and index != self._stored and self._recalled == NO_TRIP and not self.is_fixed:
            self._store.save_soon("trip", struct.pack(_RECORD, _RECORD_VERSION, self._table.crc, index))
            self._stored = index

    def _recall(self) -> int:
        record = self._store.load("trip") if self._store else None
        if record and len(record) == struct.calcsize(_RECORD):
            version, crc, index = struct.unpack(_RECORD, record)
            is_trip = -2 - self._index.count < index < self._index.count
            if version == _RECORD_VERSION and crc == self._table.crc and is_trip:
                return int(index)
        return NO_TRIP

    def _look_up(self) -> "Iterator[int]":
        """Set either the certain trip or the candidates, yielding the cost of each piece of work."""
        index = self._index
        self._take_recalled()
        last = self._last
        if last and not is_current(last, self._place.time):
            last = self._last = self._evidence.arrived_late = None
        if self._is_named_due or self.only_name:
            name, day = (self.only_name, None) if self.only_name else self._named
            for trip in index.named(name, day):
                if trip and self.is_wanted(trip) and (self._is_named_due or self._may_repeat(trip)):
                    self._certain = trip.index
                yield _FITTING_COST_STEPS
            self._candidates = []
            return
        if self._certain != NO_TRIP:
            return
        of_block: list[Candidate] = []
        for trip in index.later_in_block(last) if last else ():
            yield self._add(of_block, trip)
            if len(of_block) == _MAX_BLOCK_TRIPS:
                break
        candidates: list[Candidate] = []
        late = (NEXT_FITS_WITHIN_S + (self._evidence.arrived_late or 0)) * 1000
        for trip in index.under_way(late, _OFFERED_WITHIN_MS if last else FITS_WITHIN_S * 1000):
            yield self._add(candidates, None if last and trip and trip.index == last.index else trip)
        candidates.sort(key=lambda each: -each.late(self._time // 1000))
        self._of_block, self._candidates = of_block, candidates

    def _take_recalled(self) -> None:
        recalled, self.is_recalled = self._recalled, False
        if recalled == NO_TRIP:
            return
        trip = Trip(self._table, recalled if recalled >= 0 else -2 - recalled)
        if not (is_current(trip, self._place.time) and self._index.runs_now(trip)) or self._is_named_due:
            self._recalled = NO_TRIP
        elif recalled >= 0:
            self._certain, self.is_recalled = recalled, True
        else:
            self._last, self._has_arrived, self._evidence.arrived_late = trip, True, 0
            self._recalled = NO_TRIP

    def _may_repeat(self, trip: Trip) -> bool:
        """Whether a table's only trip is to be taken, perhaps again."""
        place, last = self._place, self._last
        if not last or last.index != trip.index:
            return True
        is_on_route = place.heading != -trip.direction and self._index.due_here(trip)
        return bool(is_on_route) and (self.is_fixed or not self._has_arrived)

    def _add(self, candidates: list[Candidate], trip: Trip | None) -> int:
        """Add a trip if it passes here, and return what that cost."""
        if not trip or trip.index == self.refused:
            return _PASSING_COST_STEPS
        due = self._index.due_here(trip)
        if due:
            second = (trip.departure + due[0]) % DAY // 1000
            candidates.append(
                Candidate(trip.index, trip.direction * due[2][1], trip.duration // 1000, second, due[1])
            )
            candidates[-1].layover = self._layover(trip)
        return _FITTING_COST_STEPS

    def _layover(self, trip: Trip) -> int | None:
        last = self._last
        if not (last and self._has_arrived):
            return None
        # One station may be several stops: one in each route's metres, and "Market (2)" at the end of a ring.
        end, name = last.call(last.calls - 1), self._table.stop_name
        if name(trip.call(0).stop).split(b" (")[0] != name(end.stop).split(b" (")[0]:
            return None
        return elapsed((last.departure + end.published) % DAY, trip.departure % DAY) // 1000

    def _weigh(self, candidates: list[Candidate], present: int) -> int:
        place, last, time = self._place, self._last, self._time // 1000
        if place.motion == STANDING:
            of_block = self._of_block
            return of_block[0].index if of_block else self._evidence.of_standing_train(candidates, time)
        # A train that has only begun to move does not yet show its way, unless trips leave here by only one.
        heading = place.heading or (candidates[0].direction if candidates else 0)
        if not place.heading and any(each.direction != heading for each in candidates):
            return present
        if last and not self._has_arrived and place.heading == last.direction and not self._is_named_due:
            return last.index if self._index.due_here(last) else NO_TRIP
        of_block = [each for each in self._of_block if each.late(time) >= -EARLY_AT_MOST_S]
        for among in of_block, candidates:
            among = [each for each in among if each.direction == heading]
            if among:
                return self._evidence.of_moving_train(among, time, self._has_stood, among[0] in of_block)
        return present if not place.heading else NO_TRIP
