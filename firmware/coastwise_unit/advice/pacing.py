"""The third stage: the price of time at which the train, from where it is now, meets the timetable.

The work is one long generator that yields what each piece cost, in forecast steps. Each fix pays
for a fixed number of them, so no fix waits long and every runtime gives the same answers.
"""

from array import array

from coastwise_unit.advice import BRAKE, COAST, NONE, POWER, WAIT, always
from coastwise_unit.advice.allocator import STEPS_A_RUNG, at_price, price_of_time
from coastwise_unit.advice.cues import Cue, Pace
from coastwise_unit.advice.deadlines import Deadlines
from coastwise_unit.advice.driver_estimator import DriverEstimator
from coastwise_unit.advice.forecast import Forecast
from coastwise_unit.advice.segment import Segment
from coastwise_unit.advice.train_estimator import SAME_SLOPE, TrainEstimator
from coastwise_unit.advice.trip_state import AT_PLATFORM, HELD, TripState
from coastwise_unit.compat import TYPE_CHECKING, const
from coastwise_unit.position.place import BRAKING, STANDING, Place
from coastwise_unit.table import FAR, MARK_ERROR_CM, Table, Trip
from coastwise_unit.units import energy_of

if TYPE_CHECKING:
    from collections.abc import Callable, Generator, Iterator

    from coastwise_unit.advice.windows import WindowKeeper

_END_OF_TURN_STEPS = const(1 << 20)  # a cost that ends this fix's work
_PRICING_COST_STEPS = const(8)
_POINTS_PER_FORECAST = const(32)
_FORECAST_LASTS_MS = const(450)  # once the price is settled, and while the advice stays the same
_FAR_CUE_MS = const(6000)  # with no change sooner than this, it lasts twice as long
# The stretch after a passing point is taken up this long before it, so that a change is due at the point.
_POINT_PASSED_S = const(7)
_CUE_GIVEN_S = const(3)  # at most, before its place
# A miss under these leaves the price alone. Once traction is off, a second is not worth taking it again,
# and a slow driver would keep it on for longer than that needs.
_NEAR_ENOUGH_MS = const(200)
_NEAR_ENOUGH_ROLLING_MS = const(900)
# The end of a coast gains a second only by a sprint. For a miss under this, the price rises a rung at most.
_WORTH_A_SPRINT_MS = const(2000)
_SETTLED_MS = const(1500)
_FULL_GAIN = const(16)  # the share of a correction to the price that is made, in sixteenths
_GAIN_AT_A_JUMP = const(2)
_HOLD_ROUNDING_PARTS = const(128)  # rounding a held speed moves its time by about one part in this many
_MAX_TRIES = const(4)
_MAX_CUE_LEAD_MS = const(2000)  # a driver who is slow to start is given cues sooner, by up to this
_DRAWING_UP_CM = const(1000)
_MAX_BEYOND_CM = const(4000)
_LAST_CREEP_MS = const(500)
_FARTHEST_BRAKING_CM = const(1_000_000)
_CLEAR_DECELERATION = const(2500)  # 0.1 mm/s², beyond what coasting loses


class Pacer:
    """Searches for the price of time, and hands on the forecast at that price as `pace`.

    A train whose acceleration is under `braking_below` has its brake on.
    Its positions are the plan's, in which the train stops at the mark: the front's, less `pace.shift`.
    """

    def __init__(self, table: Table, place: Place, trip: TripState) -> None:
        self._place, self._trip = place, trip
        self.load_percent: int | None = None  # as told
        self.train_estimator, self.driver = TrainEstimator(table, place), DriverEstimator(place)
        self._segment = Segment(table, self.train_estimator.train)
        self._deadlines = Deadlines(table, trip)
        self._times = array("i", [0] * table.rungs)
        self._shown, self._announced = Cue(NONE, 0, 0, 0), NONE
        self._paced_trip: Trip | None = None
        self._paced_load: int | None = None
        self.late_stop = 0  # the one that `pace.late` is for, or NO_STOP for a passing point
        self._keeper: WindowKeeper | None = None  # while orders have given times
        self.price = self._index = self._revision = self._shift = self._position = self._late = 0
        self.restart()

    def restart(self) -> None:
        """Forget the forecast and the price."""
        self._is_priced, self.braking_below = False, -2 * _CLEAR_DECELERATION
        self._forget_segment()

    def update(self, shown: Cue, announced: str, first_steps: int) -> Pace:
        """Take a fix, and return the pace. With no forecast to go by, spend up to `first_steps` on one."""
        place, trip = self._place, self._trip
        if trip.trip is not self._paced_trip:
            self._paced_trip = trip.trip
            self.driver.response.begin_trip()
        if trip.segment != self._index or (
            self.load_percent != self._paced_load and place.motion == STANDING
        ):
            self._begin_segment()
        revision = trip.amendments.revision if trip.amendments else 0
        is_amended, self._revision = revision != self._revision, revision
        if is_amended:  # the cues stand until there are new ones
            self._work, self._gain, self.pace.is_settled = self._keep_pace(), _FULL_GAIN, False
        self._aim()
        slope, steepest = self._segment.slopes.bounds(trip.front, trip.front + place.overhang(trip.direction))
        self._learn(shown, slope, steepest)
        self._judge_braking(steepest)
        if is_amended or not self.pace.cues:
            self.think(shown, announced, first_steps)
        return self.pace

    def think(self, shown: Cue, announced: str, steps: int, has_time: "Callable[[], bool]" = always) -> None:
        self._shown, self._announced = shown, announced
        while steps > 0 and has_time():
            steps -= next(self._work)

    def arrival(self) -> int | None:
        """Return when the train is expected at the next stop, once there is a forecast."""
        pace = self.pace
        return pace.start + pace.cues[-1].time if pace.cues and pace.cues[-1].mode == WAIT else None

    def _aim(self) -> None:
        """Choose where BRAKE leads. Falling short of a platform costs far more time than aiming past it."""
        trip, place, stop_at, beyond = self._trip, self._place, self._trip.mark, 0
        if self.driver.goes_by_platform:
            # The last term is half a period at 10 m/s: BRAKE can be given only at a fix.
            beyond = min(3 * trip.spread // 2 + place.doubt + place.period // 2, _MAX_BEYOND_CM)
            stop_at = trip.stop_at
        elif self.driver.response.is_prompt():
            beyond = min(place.doubt, _MAX_BEYOND_CM // 8)
        self.pace.beyond, self._shift = beyond, stop_at + beyond - trip.destination.position
        self._position = trip.front - self._shift

    def _time_to_cover(self, distance: int) -> int:
        """Return the time that `distance` adds to the segment. It is run at about the top speed."""
        segment = self._segment
        return (
            distance * 100 // ((segment.end - segment.start) * 130 // at_price(segment.times, self.price) + 1)
        )

    def _learn(self, shown: Cue, slope: int, steepest: int) -> None:
        """Let the estimators see this fix. The train is on a slope from `slope` to `steepest`."""
        place, train = self._place, self.train_estimator.train
        coasting = train.coasting(place.speed, steepest)
        self.braking_below = coasting - min(_CLEAR_DECELERATION, train.stopping(place.speed) // 2)
        known_slope = slope if steepest - slope <= SAME_SLOPE else None
        self.train_estimator.watch(self._trip.now, known_slope, shown, self.driver.reaction)
        self.driver.watch(shown, train, coasting)

    def _judge_braking(self, steepest: int) -> None:
        """Set in `pace` whether the train can stop, whether the driver brakes, and the driver's leads."""
        place, trip, pace, driver = self._place, self._trip, self.pace, self.driver
        room = min(trip.platform_end - trip.front, _FARTHEST_BRAKING_CM)
        if place.motion != BRAKING:  # or else the driver may be making for the far end of the platform
            room = min(room, max(max(trip.stop_at, trip.mark) + MARK_ERROR_CM - trip.front, _DRAWING_UP_CM))
        braking = self.train_estimator.train.stopping(place.speed // 2) + max(steepest, 0)
        pace.cannot_stop = energy_of(place.speed) > braking * 3 // 200 * (room // 10)
        is_braking = place.motion == BRAKING or driver.response.reaction is not None
        pace.has_answered = is_braking and driver.response.awaited_for is None
        pace.cue_lead = min(driver.reaction, _MAX_CUE_LEAD_MS)
        pace.stop_lead = driver.repeat_lead(True)
        pace.limit_lead = driver.repeat_lead(False)

    def _forget_segment(self) -> None:
        self.pace = Pace()
        self._gain, self._was_late = _FULL_GAIN, 0
        self._promised: int | None = None  # the arrival, as last forecast before braking
        self._driven_price = 0  # the last under traction
        self._tabled = 0  # the arrival as the table has it, at that price
        self._index = -1

    def _begin_segment(self) -> None:
        trip, late, segment = self._trip, self.pace.late, self._segment
        if self._promised is not None and trip.segment == self._index + 1 and trip.state == AT_PLATFORM:
            # The train came to a stand at some time since the last fix, or is just about to.
            lost = trip.now - self._promised
            lost = max(lost - self._place.period, 0) + min(lost + _LAST_CREEP_MS, 0)
            self.driver.note_stop(lost, trip.now - self._tabled, trip.front - self._shift - segment.end)
        self._forget_segment()
        self._index, self._paced_load = trip.segment, self.load_percent
        # Until there is a forecast, the last one's lateness stands if it was for the same stop.
        self.pace.late = None if trip.origin.is_timing else late
        self.train_estimator.begin_segment(trip.origin.segment, self.load_percent)
        segment.open(trip.origin, trip.destination, trip.direction, self.train_estimator.train.case)
        self._work = self._keep_pace()

    def _keep_pace(self) -> "Iterator[int]":
        deadlines, pace = self._deadlines, self.pace
        while True:
            deadlines.open(self.train_estimator.train.case, self._looking_at())
            amendments, self._keeper = self._trip.amendments, None
            if amendments and amendments.windows:
                lowest_price = self._segment.lowest_price(self.train_estimator.train)
                self._keeper = amendments.new_keeper(deadlines, lowest_price)
            yield from self._find_first_price()
            tries = 0
            while self._position < deadlines.next_wait and (
                deadlines.end == self._segment.end or self._looking_at() < deadlines.end
            ):
                began, mode, price = self._trip.now, self._shown.mode, self.price
                forecast = yield from self._forecast()
                if forecast:
                    tries += 1
                    near = self._reprice(forecast.time_to_mark, forecast.holding // _HOLD_ROUNDING_PARTS)
                    # The origin is behind even a train that stands short of its mark.
                    keeper, looking_at = (
                        self._keeper,
                        max(self._looking_at() + self._shift, self._segment.start),
                    )
                    if keeper and (yield from keeper.keep(forecast, price, looking_at, self._try)):
                        continue
                    pace.is_settled = pace.is_settled or near or tries >= _MAX_TRIES
                    if pace.is_settled:  # before that, the lateness swings with the search
                        pace.late, self.late_stop = self._late, deadlines.timing_stop
                yield _END_OF_TURN_STEPS if pace.is_settled else _PRICING_COST_STEPS
                is_steady = forecast and pace.is_settled and abs(self.price - price) < STEPS_A_RUNG // 16
                lasts = _FORECAST_LASTS_MS * (2 if is_steady and pace.cues[:2][-1].time > _FAR_CUE_MS else 1)
                while is_steady and mode == self._shown.mode and 0 <= self._trip.now - began < lasts:
                    yield _END_OF_TURN_STEPS

    def _looking_at(self) -> int:
        return self._position + self._place.speed * _POINT_PASSED_S

    def _find_first_price(self) -> "Iterator[int]":
        # Deadlines take long to find on a long trip, and meanwhile a rough price gives fair advice.
        if not self._is_priced:
            self._guess_price()
        for points, cost in enumerate(self._deadlines.work_back(self.driver.allowance())):
            if points % _POINTS_PER_FORECAST == 0:
                yield from self._forecast()
            yield cost
        self._deadlines.adjust(self._position, self.driver.reaction + self.driver.stopping)
        self._guess_price()
        self._is_priced = True

    def _forecast(self) -> "Generator[int, None, Forecast | None]":
        """Forecast the run to the stop at the present price, and hand its cues on."""
        trip, pace, keeper, mode, shift = self._trip, self.pace, self._keeper, self._shown.mode, self._shift
        forecast = yield from (self._try(keeper.until, keeper.price, 1) if keeper else self._try(-FAR, 0, 1))
        if not forecast:
            return None
        pace.cues, pace.start, pace.shift = forecast.cues, forecast.start, shift
        forecast.shorten(self._time_to_cover(pace.beyond))
        if mode != BRAKE and trip.state != HELD:
            self._promised = forecast.start + forecast.time
            if mode != COAST:  # the price hardly matters once traction is off
                self._driven_price = self.price
                self._tabled = trip.due + at_price(self._segment.times, self.price)
        return forecast

    def _try(self, until: int, first_price: int, cost: int = 0) -> "Generator[int, None, Forecast | None]":
        """Forecast a run at `first_price` up to `until`, and then at the present price.

        Yield `cost` at each step. A search's are free, so only a slow machine spreads them over fixes.
        Return None if the mode on show changed before it finished.
        """
        place, trip, pace, driver, mode = self._place, self._trip, self.pace, self.driver, self._shown.mode
        train, shift, position = self.train_estimator.train, self._shift, self._position
        ahead, behind = shift + place.overhang(trip.direction) + place.doubt, place.doubt_behind() - shift
        until -= shift * (until < self._deadlines.end)
        if mode == POWER and until < position + place.speed * _CUE_GIVEN_S:
            until = -FAR  # the cue that ends the first price has been given
        price = first_price if position < until else self.price
        self._segment.prepare(ahead, behind, train, trip.live_limits())
        if trip.amendments:
            trip.amendments.add_coasts(self._segment, train, self.price, position)
        self._segment.take_price(price, 0 if mode == BRAKE else place.speed)
        start, speed = (trip.due, 0) if trip.is_waiting() else (trip.now, place.speed)
        leads = driver.brake_lead(True), driver.brake_lead(False)
        forecast = Forecast(self._segment, train, start, position, speed, self._shown, self._announced, leads)
        places = self._keeper.places if self._keeper else ()
        for _ in forecast.steps(self._deadlines.end, until, self.price, places, shift):
            if not pace.cues and len(forecast.cues) > 2:
                # On a long segment, do not wait for the rest.
                pace.cues, pace.start, pace.shift = forecast.cues[:2], start, shift
            yield cost
            if self._shown.mode != mode and mode != NONE:
                return None
        return forecast

    def _guess_price(self) -> None:
        """Set the price from the table's times alone."""
        trip, deadlines = self._trip, self._deadlines
        share = deadlines.share_to_go(self._position)
        for rung in range(len(deadlines.times)):
            self._times[rung] = deadlines.times[rung] // 16 * share // 16
        self.price = price_of_time(deadlines.arrivals, self._times, max(trip.now, trip.due))

    def _reprice(self, time_to_go: int, rounding: int) -> bool:
        """Move the price to where the last forecast says it belongs. True if that is close by.

        No price can mend a miss of less than `rounding`. That shrinks to nothing as the holds go by.
        """
        deadlines, price, pace = self._deadlines, self.price, self.pace
        time_to_go += self.driver.stopping
        if self._place.motion == STANDING:
            time_to_go += max(self._trip.due + self.driver.reaction - pace.start, 0)
        arrival = pace.start + time_to_go
        miss = arrival - at_price(deadlines.arrivals, price)
        # Before departure, a miss that another price could mend is only the search at work.
        is_mendable = self._trip.is_waiting() and 0 < price < STEPS_A_RUNG * (len(deadlines.times) - 1)
        self._late = deadlines.lateness(arrival - miss if is_mendable else arrival)
        if self._gain <= _GAIN_AT_A_JUMP and self._calls_for_change():
            return True  # no price fits, so let this one's change be made, and search on from there
        # Time to go is not smooth in the price, so the step is halved whenever the last one overshot.
        self._gain = max(self._gain // 2, 1) if miss * self._was_late < 0 else min(self._gain + 1, _FULL_GAIN)
        self._was_late, miss = (1 if miss > 0 else -1), abs(miss) - rounding
        rolling = _NEAR_ENOUGH_ROLLING_MS + self.driver.reaction
        if miss > (rolling if self._shown.mode in (COAST, BRAKE) else _NEAR_ENOUGH_MS):
            # Overrating what the price can still change makes the search slow rather than unsteady.
            share, planned = (
                (256 + deadlines.share_to_go(self._position)) // 2,
                at_price(deadlines.times, price),
            )
            for rung in range(len(deadlines.times)):
                self._times[rung] = time_to_go + (deadlines.times[rung] - planned) // 16 * share // 16
            wanted = price_of_time(deadlines.arrivals, self._times, pace.start)
            if self._shown.mode == COAST and miss < _WORTH_A_SPRINT_MS:
                wanted = min(wanted, max(price, self._driven_price + STEPS_A_RUNG))
            self.price += ((wanted - price) * self._gain + _FULL_GAIN // 2) // _FULL_GAIN
        return miss < _SETTLED_MS or abs(self.price - price) < STEPS_A_RUNG // 16

    def _calls_for_change(self) -> bool:
        cues = self.pace.cues
        return len(cues) > 2 and cues[1].time < _SETTLED_MS and cues[1].mode != self._shown.mode
