"""The second stage: which trip the train is on, which segment of it, and when it may leave.

    State        Next
    SEEKING      LOST, once a trip is named, chosen, recalled or found
    LOST         AT_PLATFORM, RUNNING or HELD, at the first known position on the route
    AT_PLATFORM  RUNNING, as the train moves off
    RUNNING      AT_PLATFORM or ENDED, at a stand at a platform. HELD, at any other or under unasked braking
    HELD         RUNNING, on the move with the brake off. Otherwise as RUNNING
    ENDED        SEEKING, at the next fix

Any state on a trip goes to LOST when the position is lost or jumps, and to ENDED when the train turns back
or is hours overdue.
"""

from coastwise_unit.advice.platforms import Platforms
from coastwise_unit.advice.profile import Profile
from coastwise_unit.advice.trip_evidence import NO_TRIP
from coastwise_unit.advice.trip_finder import TripFinder
from coastwise_unit.advice.trip_index import (
    NO_MOVE,
    OFF_ROUTE,
    TripIndex,
    due_at,
    is_current,
    segment_at,
    trip_time,
)
from coastwise_unit.compat import TYPE_CHECKING, const
from coastwise_unit.position.place import BRAKING, STANDING, Place
from coastwise_unit.store import Store
from coastwise_unit.table import ADVISED, NEVER, NO_TRIAL, SILENT, TRIAL_DAYS, UNADVISED, Call, Table, Trip

if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from coastwise_unit.advice.amendments import Amendments
    from coastwise_unit.guard import WayLimit

SEEKING, LOST, AT_PLATFORM, RUNNING, HELD, ENDED = 0, 1, 2, 3, 4, 5

_TURNED_BACK_CM = const(20_000)  # from the farthest point: more than a train sets back after an overrun
_NEAR_TERMINUS_CM = const(30_000)
_DRAWING_UP_CM_S = const(150)
_PAST_THE_MARK_CM = const(500)
_MOVED_CM = const(300)  # while standing: the driver has changed ends, or the fixes have settled
_NO_CALL = Call((0,) * 12)


class TripState:
    """Follows the train through its trip. Positions are along its way, and times from its departure.

    `reason` says why there can be no advice, and is empty if there can.
    """

    def __init__(self, table: Table, place: Place, store: Store | None) -> None:
        self._table, self._place = table, place
        self.finder, self._platforms = TripFinder(table, place, store), Platforms(table, place)
        self.limits = Profile(table)
        self.state, self.reason = SEEKING, ""
        self.arm = NO_TRIAL  # the trip's, today
        self._advised_days: int | None = None  # the trip's, in a trial
        self.trip: Trip | None = None
        self.amendments: Amendments | None = None  # to that trip, on a unit that has had orders
        self.direction = self.front = self.now = 0
        self.segment = -1  # its index, once the train has been placed
        self.origin = self.destination = _NO_CALL
        self.stop_at = self.platform_end = 0  # at the destination: where the train should stand, and is past
        self.mark = self.spread = 0  # there too: see `Platforms`
        self.due = -NEVER  # at a platform, when the train may leave
        self.late: int | None = None  # at the last stop, for as long as the train stands there
        self.is_placed_anew = False  # at this fix, so nothing that was forecast holds
        self.move = NO_MOVE  # that the estimate must make, into the metres of the trip's route
        self._dwelt = -NEVER  # when the shortest dwell is over
        self._platform_start = 0  # at the destination
        self._usual = self._left_from = 0  # at the origin: where trains stand, and past where one has left
        self._farthest = self._farthest_at = 0  # that the train has got, and when
        self._stood_at: int | None = None  # at the origin
        self._has_moved = False  # since it stood there
        self._is_certain = self._has_left = False
        if self.finder.is_fixed:
            self.choose(0)

    def choose(self, index: int) -> None:
        """Take the driver's choice. With NO_TRIP, give the present trip up."""
        if index != NO_TRIP:
            self._begin(index)
            self._make_certain()
        elif self.trip:
            self.finder.refused = self.trip.index
            self.finder.restart()
            self.reason = "no trip"
            self._drop()

    def take_name(self, name: bytes, service_day: int | None) -> None:
        if self.finder.take_name(name, service_day, self._is_certain):
            self._drop()

    def update(self, is_braking_asked: bool, steps: int) -> None:
        """Take a fix. With no trip yet, spend up to `steps` of work on finding one."""
        place, self.is_placed_anew = self._place, False
        if self.state == ENDED:
            self._drop()
        if place.motion != STANDING or place.has_jumped:
            self.late = None
        if self.trip and (place.trouble or place.has_jumped):
            self.state = LOST
        if place.trouble:
            self.reason = place.trouble
            if place.trouble == "off the line" and not self._is_certain:
                self._try_another_branch()
            return
        if not self._is_certain:
            self._seek(steps)
        if self.trip:
            is_moving_over, withheld = self.move != NO_MOVE, self._find_arm(self.trip)
            self.reason = "finding position" if is_moving_over else self._follow(self.trip, is_braking_asked)
            self.reason = self.reason or withheld

    def think(self, steps: int, has_time: "Callable[[], bool]") -> None:
        """Do the work that can wait until a fix has been answered."""
        place = self._place
        self.finder.think(steps, has_time)
        if place.motion == STANDING and not place.trouble:
            is_kept = self._is_certain and self.state != ENDED
            self.finder.store(self.trip.index if self.trip and is_kept else NO_TRIP)

    def is_under_way(self) -> bool:
        """Whether the train has left the first stop, and has yet to reach the last."""
        trip = self.trip
        if not trip or self.state in (LOST, ENDED):
            return False
        has_left = self.segment > 0 or self.front > self._left_from
        return has_left and is_current(trip, self._place.time)

    def is_last_segment(self) -> bool:
        return bool(self.trip and self.segment + 2 == self.trip.calls)

    def is_waiting(self) -> bool:
        return self.state == AT_PLATFORM and self.now < self.due

    def live_limits(self) -> "Sequence[WayLimit]":
        return self.amendments.limits if self.amendments else ()

    def amended(self, call: Call) -> Call:
        return self.amendments.amend(call) if self.amendments else call

    def read_calls(self) -> None:
        """Take the segment's two calls, with any new times."""
        trip, segment = self.trip, self.segment
        if trip and segment >= 0:
            self.origin, self.destination = (
                self.amended(trip.call(segment)),
                self.amended(trip.call(segment + 1)),
            )
            if self._stood_at is not None:
                self.due = max(self.origin.earliest, self._dwelt)

    def landmark(self) -> int | None:
        """Where `Place.position` usually is at the platform at which the train stands, if it does."""
        place = self._place
        if place.motion != STANDING or self.state not in (AT_PLATFORM, ENDED):
            return None
        usual = self._platforms.extent(self.destination if self.state == ENDED else self.origin)[1]
        return place.position + (usual - self.front) * self.direction

    def _seek(self, steps: int) -> None:
        table, place, finder = self._table, self._place, self.finder
        if place.day is None and table.first_day is not None:
            self._drop()
            self.reason = "no date"
            return
        present = self.trip.index if self.trip else NO_TRIP
        found = finder.find(present, 0 if self.trip else steps)
        if found == NO_TRIP:
            self._drop()
            today = table.service_day(place.day or 0, place.time)
            if table.is_valid_on(today):
                self.reason = "no trip" if self.late is None else "end of trip"
            else:
                self.reason = "table not yet valid" if today < (table.first_day or 0) else "table expired"
            return
        if found != present:
            self._begin(found)
        if finder.is_certain:
            self._has_left = finder.is_recalled
            self._make_certain()

    def _find_arm(self, trip: Trip) -> str:
        """Set the trip's arm of a trial, and return the reason if that allows no advice."""
        days, self.arm = self._advised_days, NO_TRIAL
        if days is None:
            return ""
        if days and self._place.day is None:
            return "no date"
        today = TripIndex(self._table, self._place).service_day(trip) % TRIAL_DAYS
        self.arm = ADVISED if days >> today & 1 else UNADVISED if days else SILENT
        return "" if self.arm == ADVISED else "trial"

    def _try_another_branch(self) -> None:
        """Open the next branch. With no trip to say which is the train's, fixes are tried on each."""
        self._drop()
        table = self._table
        route = (table.branch + 1) % table.count(b"ROUT")
        table.use_route(route if table.record(b"ROUT", route)[2] == route else 0)

    def _begin(self, index: int) -> None:
        self._drop()
        self.trip = trip = Trip(self._table, index)
        self.state, self.direction, self.late = LOST, trip.direction, None
        if not self._place.trouble:
            # Until the last move has been made, the position is in the metres of neither route.
            self.move = self.finder.move_onto(trip) if self.move == NO_MOVE else OFF_ROUTE
        self._advised_days = self._table.optional(b"ARMS", index)
        self._table.use_route(trip.route)
        self.limits.open_way(b"LIM", trip.direction)
        self._platforms.begin_trip(trip.direction)

    def _make_certain(self) -> None:
        assert self.trip
        self._is_certain = True
        self.finder.note_taken(self.trip)

    def _drop(self) -> None:
        self.state, self.trip, self.direction, self.segment = SEEKING, None, 0, -1
        self._is_certain = self._has_left = False
        self.amendments = None

    def _follow(self, trip: Trip, is_braking_asked: bool) -> str:
        """Make this fix's transition, and return the reason for no advice."""
        place = self._place
        self.front, self.now = front, now = place.front(trip.direction), trip_time(trip, place.time)
        is_reversing, was_seen = place.heading == -trip.direction, self.state != LOST
        if not self.finder.is_wanted(trip):
            return self._end(trip, None)
        if self._has_left and is_reversing and (not was_seen or front < self._farthest - _TURNED_BACK_CM):
            return self._turn_back(trip, was_seen)
        reach = self._table.platform_reach
        if not was_seen or not self.origin.position - reach <= front <= self.platform_end:
            if was_seen and self.is_last_segment() and front > self.platform_end + reach:
                return self._end(trip, now - self.destination.published)
            if not self._place_train(trip, was_seen):
                return "off the route"
        if front > self._farthest + place.doubt:
            self._farthest, self._farthest_at = front, now
        if place.motion == STANDING:
            return self._stand(trip, was_seen)
        if self.state != AT_PLATFORM or not self._is_drawing_up():
            self.state = HELD if place.motion == BRAKING and not is_braking_asked else RUNNING
        if not self._has_left and place.heading == trip.direction and front > self._left_from:
            self._has_left = True
            if not self._is_certain:
                self._make_certain()
        return "reversing" if is_reversing else ""

    def _place_train(self, trip: Trip, was_seen: bool) -> bool:
        """Find the segment from the position alone. False if there is none."""
        reach, front = self._table.platform_reach, self.front
        if not trip.call(0).position - reach <= front <= trip.call(trip.calls - 1).position + 2 * reach:
            self.state = LOST
            return False
        segment = segment_at(trip, front)
        if not was_seen:
            self.is_placed_anew, self._farthest, self._farthest_at = True, front, self.now
        elif front > self.platform_end:
            segment = min(max(segment, self.segment + 1), trip.calls - 2)
        if segment != self.segment or not was_seen:
            self._enter(segment)
        return True

    def _enter(self, segment: int) -> None:
        self.state, self.segment, self._stood_at = RUNNING, segment, None
        self.due = self._dwelt = -NEVER
        self.read_calls()
        self._usual = self._platforms.extent(self.origin)[1]  # before a stand there has taught anything
        self._measure_platforms()

    def _measure_platforms(self) -> None:
        self._platform_start, self.stop_at, self.platform_end = self._platforms.extent(self.destination)
        self.mark = self._platforms.mark(self.destination)
        self.spread = self._platforms.spread(self.destination)
        self._left_from = self._platforms.extent(self.origin)[2]

    def _stand(self, trip: Trip, was_seen: bool) -> str:
        front, stood_at, platforms = self.front, self._stood_at, self._platforms
        if self.state == AT_PLATFORM and stood_at is not None and abs(front - stood_at) < _MOVED_CM:
            return ""
        if front >= self._platform_start and 2 * front > self._usual + self.stop_at:
            if self.is_last_segment():
                platforms.note_stand(self.destination, front)
                return self._end(trip, self.now - self.destination.published)
            self._enter(self.segment + 1)
            self._start_dwell(was_seen)
        elif front > platforms.widest_extent(self.origin)[1]:
            self.state = HELD
            return "position in doubt" if self._may_be_early_at_a_platform() else ""
        elif stood_at is None or self._has_drawn_up(stood_at):
            self._start_dwell(was_seen and self.segment > 0)
        elif not self._has_moved:
            self._start_dwell(False)
        else:
            self.state = AT_PLATFORM if self.now < self.due else HELD
        return ""

    def _may_be_early_at_a_platform(self) -> bool:
        """Whether a train that seems to be held must not be told that it is due out."""
        front, platforms = self.front, self._platforms
        if front >= platforms.widest_extent(self.destination)[0] and self.now < self.destination.earliest:
            return True
        # One that has yet to be turned at its terminus may seem to be a whole length farther on.
        farthest = platforms.widest_extent(self.origin)[1] + self._table.train_length
        return front <= farthest and self.now < self.origin.earliest

    def _has_drawn_up(self, stood_at: int) -> bool:
        """Whether the last stand was only near the platform, and this one is clearly nearer."""
        nearer = abs(stood_at - self._usual) - abs(self.front - self._usual)
        return self._has_moved and nearer > _MOVED_CM + self._place.doubt

    def _start_dwell(self, was_seen: bool) -> None:
        """Set when the train may leave. One not seen to arrive may have stood for long, so has no dwell."""
        origin = self.origin
        self.state, self._stood_at, self._has_moved = AT_PLATFORM, self.front, False
        if was_seen:
            self._dwelt = max(self._dwelt, self.now - self._place.stopped_ago + origin.dwell)
        self.due = max(origin.earliest, self._dwelt)
        self._platforms.note_stand(origin, self.front)
        self._measure_platforms()

    def _is_drawing_up(self) -> bool:
        """Whether a train that moves at a platform has yet to leave it."""
        place, beyond = self._place, self.front - self._usual
        self._has_moved = True
        is_slow = place.speed < _DRAWING_UP_CM_S and self.front <= self._left_from
        return self.now < self.due and (beyond <= _PAST_THE_MARK_CM or is_slow)

    def _turn_back(self, trip: Trip, was_seen: bool) -> str:
        """End a trip whose train is on its way back. It may have reached the terminus unseen."""
        is_last = self.is_last_segment()
        if not is_last or (was_seen and self._farthest < self.stop_at - _NEAR_TERMINUS_CM):
            return self._end(trip, None)
        due = due_at(trip, self._farthest, 0)
        self._end(trip, self._farthest_at - (due[0] if due else self.destination.published))
        self.late = None
        return "end of trip"

    def _end(self, trip: Trip, late: int | None) -> str:
        if self._is_certain:
            self.finder.note_ended(trip, late)
        self.state, self.late = ENDED, late
        return "end of trip"
