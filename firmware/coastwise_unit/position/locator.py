"""Where the train is, from whichever of a train computer, GNSS and a wheel odometer are speaking.

A train computer is believed. A fix is believed only if the train can have got there: one that is not
leaves the reckoning as it was, and fixes that go on disagreeing make the unit start afresh.
"""

from coastwise_unit.compat import const
from coastwise_unit.position.antenna import Antenna, to_front
from coastwise_unit.position.clock import SILENCE_MS, Clock
from coastwise_unit.position.dead_reckoning import Reckoning
from coastwise_unit.position.epochs import COMPUTER, COUNT, FIX, Epoch
from coastwise_unit.position.map_match import POINTS, Geometry, Match
from coastwise_unit.position.motion import GNSS_REST_SPEED, REST_SPEED, MotionDetector
from coastwise_unit.position.odometer import Odometer
from coastwise_unit.position.place import MOST_DOUBT_CM, STANDING, Place
from coastwise_unit.position.search import Search, course_vector
from coastwise_unit.table import Table

_PROBATION_MS = const(2000)  # fixes must agree for this long before a position found afresh is used
_ADVISED_IN_DISPUTE_MS = const(3000)  # and may disagree for this long before advice stops
_LONGEST_DISPUTE_MS = const(15_000)
_FIX_DOUBT_CM = const(400)  # at a dilution of 1 or better
_FIRST_SCATTER_CM = const(250)  # until the receiver has shown how good it is
_WORST_DILUTION = const(60)  # tenths: with so few satellites, a fix is no better than a gap
_WORST_FIX_CM = const(2500)
_GATE_CM = const(500)  # beyond the doubts of the fix and the reckoning together
_LOOK_AROUND_CM = const(4000)
_STOP_DOUBT_CM = const(2000)  # a driver may stop this far short or long
_LOST_ON_WHEELS_CM = const(15_000)
_CLEAR_SPEED = const(100)  # cm/s, from which a course, or the sign of a velocity, means something
_SURE_SPEED = const(250)  # cm/s: no roll-back, and no noise, is this fast
_ROLL_BACK_CM = const(500)
_MOVE_DOUBT_CM = const(1000)  # of the table's shifts between routes


class Locator:
    """The first stage. It alone writes `place`."""

    def __init__(self, table: Table | None, clock: Clock, antenna: Antenna | None) -> None:
        self.place = Place()
        self.motion = MotionDetector(self.place)
        self._table, self._clock = table, clock
        self._from_computer, self._from_antenna = self.place.to_front, to_front(antenna, table)
        self._branch = -1  # whose geometry is open
        self._geometry: Geometry | None = None
        self._search: Search | None = None
        self._sense = table.sense if table else 1  # -1 on a line whose posts count down
        self._odometer = Odometer()
        self._reckoning: Reckoning | None = None
        self._direction = 0
        self._told_for = 0  # how much longer the train computer's word outweighs GNSS
        self._probation = self._speed_age = 0
        self._was_lost = self._has_jumped = self._is_anchored = False
        self._last_fix = 0, 0
        self._scatter = _FIRST_SCATTER_CM  # the mean distance of fixes from where they were expected
        self._begin(None)

    def update(self, epoch: Epoch, direction: int) -> None:
        """Take the epoch's news. `direction` is the trip's, or 0."""
        place, clock = self.place, self._clock
        if epoch.is_due:
            self._pass_time(clock)
        if direction != self._direction:
            self._direction, self._polarity = direction, 0
        if epoch.news & COUNT and epoch.count is not None:
            self._take_count(epoch.count, epoch.wheel_speed)
        if epoch.news & COMPUTER:
            self._take_computer(epoch.computer)
        if epoch.news & FIX and epoch.fix and not self._told_for:
            self._take_fix(epoch, epoch.fix)
        if epoch.is_due and not clock.is_aside:
            place.has_jumped, self._has_jumped = self._has_jumped, False
        if self._reckoning:
            self._conclude(self._reckoning)
        if place.trouble:
            self._take_speed_alone(epoch)
        if epoch.is_due and not clock.is_aside:
            self.motion.take_interval()

    def fall_silent(self) -> None:
        self._lose("no fix")
        self.motion.take_speed(0, False)

    def stand_at(self, position: int) -> None:
        """With only the wheels to go by, the place where trains stand at a platform is the best mark."""
        reckoning = self._reckoning
        if reckoning and reckoning.age > SILENCE_MS and self._odometer.is_live() and not self._is_anchored:
            reckoning.take_landmark(position, _STOP_DOUBT_CM)
            self._odometer.learn(position, _STOP_DOUBT_CM)
            self._is_anchored, self._turned_at = True, reckoning.position

    def move(self, shift: int, sign: int) -> None:
        """Carry the position into another route's metres. With a sign of 0, the train is off that route."""
        old = self._reckoning
        if old and sign:
            self._begin(
                Reckoning(sign * old.position + shift, sign * old.velocity, old.doubt + _MOVE_DOUBT_CM)
            )
            self._has_jumped = sign < 0
        else:
            self._lose("no fix")

    def _open_geometry(self) -> None:
        """That of the table's present route. Any change of metres comes by `move`."""
        table = self._table
        if table and table.branch != self._branch:
            self._branch = table.branch
            self._geometry = Geometry(table) if table.section(POINTS)[1] else None
            self._search = Search(self._geometry, table) if self._geometry else None

    def _begin(self, reckoning: Reckoning | None) -> None:
        """Start a new history, and forget what was learnt of the last."""
        self._reckoning = reckoning
        self._turned_at = reckoning.position if reckoning else 0
        self._has_jumped = True
        self._way = _clear_way(reckoning.velocity) if reckoning else 0  # in which the train last moved
        self._polarity = 0  # 1 if the odometer's count rises with the line's positions
        self._speed: int | None = None  # as last measured, whichever way
        self._disputed_from: int | None = None  # the reckoning's age at the first fix not believed
        self._jump = 0
        self._miss = 0  # the mean distance of fixes from the track
        self._is_anchored = False
        self._odometer.drop_mark()

    def _lose(self, trouble: str) -> None:
        self._was_lost = self._was_lost or bool(self._reckoning)
        self._reckoning, self._told_for, self.place.trouble = None, 0, trouble

    def _pass_time(self, clock: Clock) -> None:
        place, interval = self.place, clock.interval
        place.time, place.day, place.interval, place.period = (
            clock.time,
            clock.day,
            clock.passed,
            clock.period,
        )
        if clock.is_broken:
            self._lose("no fix")
            interval = SILENCE_MS + 1
        self._odometer.pass_time(interval)
        self._told_for = max(self._told_for - max(interval, 0), 0)
        self._speed_age = min(self._speed_age + interval, SILENCE_MS)
        if self._reckoning:
            self._reckoning.pass_time(interval)

    def _take_computer(self, told: tuple[int, int] | None) -> None:
        if not told:
            if self._told_for and not self._odometer.is_live():
                self._lose("no fix")
            self._told_for = 0
            return
        position, speed = told[0] * self._sense, told[1]
        reckoning = self._reckoning
        if (
            not reckoning
            or abs(position - reckoning.position) > MOST_DOUBT_CM + speed * (reckoning.age // 100) // 10
        ):
            reckoning = Reckoning(position, 0, 0)
            self._begin(reckoning)
        self._note_way(position, 0)
        reckoning.take_velocity(speed * (self._way or self._direction))
        reckoning.take_truth(position)
        self.place.to_front, self._speed_age = self._from_computer, 0
        self._odometer.learn(position, 0)
        self._speed, self._told_for, self._probation, self._disputed_from = speed, SILENCE_MS, 0, None

    def _take_count(self, count: int, speed: int | None) -> None:
        odometer, reckoning = self._odometer, self._reckoning
        step = odometer.roll(count, speed)
        if not reckoning:
            return
        self._speed, self._speed_age = odometer.speed, 0
        if step is None:
            reckoning.take_travel(None, 0)
            return
        # Some counts fall on the way back and some never do, so the sign is learnt on each run.
        way = _clear_way(reckoning.velocity) or self._direction
        if not self._polarity and odometer.speed >= _CLEAR_SPEED:
            self._polarity = way * _sign(step)
        travel = step * self._polarity if self._polarity else abs(step) * way
        if travel or not step:
            reckoning.take_velocity(odometer.speed * (_sign(travel) or way))
            reckoning.take_travel(travel, (abs(travel) * odometer.error + 2048) >> 12)
        else:
            reckoning.take_travel(None, 0)

    def _take_fix(self, epoch: Epoch, fix: tuple[int, int]) -> None:
        reckoning, excess = self._reckoning, self._odometer.excess_of(epoch.speed)
        if epoch.dilution > _WORST_DILUTION:
            return
        is_frozen, self._last_fix = fix == self._last_fix or (epoch.speed or 0) < _CLEAR_SPEED, fix
        if excess < 0 and (is_frozen or not reckoning):
            return
        self._open_geometry()
        # After a train computer, the reckoning is of the front, and not of the antenna.
        if not reckoning or self.place.to_front != self._from_antenna:
            self._acquire(epoch, fix)
            return
        if not self._geometry:
            return
        # Either the receiver is guessing or the wheels spin or slide, and the doubt must cover both.
        reckoning.doubt += abs(excess) * max(self._clock.interval, 0) // 1000
        slip = self._clock.slip
        within = reckoning.doubt + _LOOK_AROUND_CM + abs(reckoning.velocity * slip) // 1000
        # A train that is moving off has no history to take it round a corner, so its course must.
        course = _course(epoch) if self._direction and abs(reckoning.velocity) < _SURE_SPEED else None
        rising = None if course is None else course_vector(course + 90 - 90 * self._direction)
        match = self._geometry.near(fix[0], fix[1], reckoning.position, within, rising)
        doubt = self._fix_doubt(epoch)
        if match and slip:
            reckoning.take_slip(match.position, slip)
        if match and not excess and self._is_plausible(match, reckoning, doubt):
            self._believe(match, reckoning, max(doubt, match.miss), epoch)
        elif self._probation:
            self._lose("no fix")
        elif self._disputed_from is None:
            self._disputed_from = reckoning.age

    def _acquire(self, epoch: Epoch, fix: tuple[int, int]) -> None:
        if not self._search:
            self.place.trouble = "no geometry"
            return
        match = self._search.find(fix, _course(epoch), self._direction)
        if not match:
            self.place.trouble = "which track?" if self._search.is_on_line else "off the line"
            return
        velocity = _velocity(epoch, match, 0)
        self._begin(Reckoning(match.position, velocity, max(self._fix_doubt(epoch), match.miss)))
        self._speed, self._speed_age, self._miss = epoch.speed, 0, match.miss
        self.place.to_front = self._from_antenna
        self._probation = _PROBATION_MS if self._was_lost else _PROBATION_MS // 2 if velocity is None else 0

    def _believe(self, match: Match, reckoning: Reckoning, doubt: int, epoch: Epoch) -> None:
        odometer = self._odometer
        self._disputed_from, self._speed_age = None, 0
        self._probation = max(self._probation - max(reckoning.age, 0), 0)
        self._miss += (match.miss - self._miss) >> 2
        if reckoning.doubt < _WORST_FIX_CM:
            self._scatter += (abs(match.position - reckoning.position) - self._scatter) >> 4
        velocity = _velocity(epoch, match, reckoning.velocity)
        if velocity is not None:
            if velocity * reckoning.velocity < 0 and abs(velocity) >= _CLEAR_SPEED:
                self._polarity = -self._polarity
            reckoning.take_velocity(velocity)
        if odometer.is_live() and self._polarity:
            reckoning.take_position_on_wheels(match.position, doubt)
            odometer.learn(match.position, doubt)
        elif velocity is None:
            reckoning.take_position_alone(match.position, doubt)
        else:
            reckoning.take_position(match.position, doubt)
        if not odometer.is_live() or (odometer.age and epoch.speed is not None):
            self._speed = epoch.speed

    def _is_plausible(self, match: Match, reckoning: Reckoning, doubt: int) -> bool:
        """Doubt grows while fixes are refused, but not so as to let in the very jump that was refused."""
        surprise, jump = match.position - reckoning.position, self._jump
        if match.miss > self._miss + doubt + _GATE_CM:
            return False  # a fix that has jumped sideways has jumped along the track too
        is_same_jump = abs(surprise - jump) < abs(surprise) // 2
        is_plausible = abs(surprise) <= reckoning.doubt + doubt + _GATE_CM and not is_same_jump
        self._jump = 0 if is_plausible else surprise
        return is_plausible

    def _fix_doubt(self, epoch: Epoch) -> int:
        return min(max(_FIX_DOUBT_CM, _FIX_DOUBT_CM * epoch.dilution // 10, 3 * self._scatter), _WORST_FIX_CM)

    def _note_way(self, position: int, doubt: int) -> None:
        """The way changes only once the train is well back from the farthest that it got."""
        moved = position - self._turned_at
        if moved * self._way > 0 or abs(moved) > _ROLL_BACK_CM + doubt:
            self._way, self._turned_at = _sign(moved), position

    def _conclude(self, reckoning: Reckoning) -> None:
        disputed = 0 if self._disputed_from is None else reckoning.age - self._disputed_from
        most_doubt = _LOST_ON_WHEELS_CM if self._odometer.is_live() else MOST_DOUBT_CM
        if disputed > _LONGEST_DISPUTE_MS or (reckoning.doubt > most_doubt and not reckoning.is_starting()):
            self._lose("position in doubt")
            return
        place = self.place
        place.position, place.doubt = reckoning.position, reckoning.doubt
        place.is_told = self._told_for > 0
        place.is_measured = self._speed_age < place.period
        place.trouble = "off the line" if disputed >= _ADVISED_IN_DISPUTE_MS else ""
        if self._probation:
            place.trouble = "finding position"
        self._take_speed(abs(reckoning.velocity) if self._speed is None else self._speed)
        if not self._told_for:
            self._note_way(place.position, place.doubt)
            if abs(reckoning.velocity) >= _SURE_SPEED:
                self._way = _sign(reckoning.velocity)
        if place.motion == STANDING:
            self._way, self._turned_at = 0, place.position
        elif place.speed >= _CLEAR_SPEED:
            self._is_anchored = False
        place.heading = self._way

    def _take_speed_alone(self, epoch: Epoch) -> None:
        """A train that is off the line, or has no table, may be moving all the same."""
        speed = epoch.speed if epoch.wheel_speed is None else epoch.wheel_speed
        if speed is not None:
            self._speed_age = 0
            self._take_speed(speed)
        elif self._speed_age == SILENCE_MS:
            self.motion.take_speed(0, False)

    def _take_speed(self, speed: int) -> None:
        """The wheels alone say whether the train stands: two sources out of step would say it by turns."""
        is_from_gnss = not self._told_for
        if is_from_gnss and self._odometer.is_live():
            speed, is_from_gnss = max(speed, REST_SPEED) if self._odometer.speed >= REST_SPEED else 0, False
        self.motion.take_speed(speed, is_from_gnss)


def _sign(value: int) -> int:
    return (value > 0) - (value < 0)


def _clear_way(velocity: int) -> int:
    return _sign(velocity) if abs(velocity) >= _CLEAR_SPEED else 0


def _course(epoch: Epoch) -> int | None:
    return epoch.course if (epoch.speed or 0) >= _CLEAR_SPEED else None


def _velocity(epoch: Epoch, match: Match, expected: int) -> int | None:
    """The receiver's speed with its sign, if that can be told."""
    if epoch.speed is None:
        return None
    if epoch.speed < GNSS_REST_SPEED:
        return 0
    if abs(expected) >= _SURE_SPEED:
        return epoch.speed * _sign(expected)
    course = _course(epoch)
    return epoch.speed * (0 if course is None else match.heading(*course_vector(course))) or None
