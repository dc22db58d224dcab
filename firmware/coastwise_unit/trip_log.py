"""The trip log, kept in RAM and written at a standstill. docs/reference/stored-formats.md specifies it.

The motion alone decides when it is sampled, so the same fixes give the same energy whatever is advised.
"""

import struct
from binascii import crc32

from coastwise_unit.advice import BRAKE, COAST, HOLD, NONE, POWER, WAIT, Advice
from coastwise_unit.advice.profile import Profile
from coastwise_unit.advice.trip_state import ENDED, TripState
from coastwise_unit.compat import TYPE_CHECKING, const
from coastwise_unit.log_files import LogFiles
from coastwise_unit.position.place import STANDING, Place
from coastwise_unit.store import Store

if TYPE_CHECKING:
    from coastwise_unit.table import Table
    from coastwise_unit.unit import Unit

MODES = (WAIT, POWER, HOLD, COAST, BRAKE, NONE)
# A sample opens with an even number, and any other record with an odd one: 1 to 11 for a mode, or these.
_PLACE = const(13)
_SEGMENT = const(15)
_PACE = const(17)
_WEIGHT = const(19)
_REASON = const(21)
_NOTE = const(23)
_UNIT = const(25)
_TRAIN = const(27)
_TRIP = const(29)
_STOP = const(31)
_IN_MPH = const(33)
_SAMPLE_TIME = const(35)
_WAITING = const(37)
_ARM = const(39)
_LOAD = const(41)

_MARK_AND_VERSION = const(0x02C7)
_HEAD = const(4)
_SIZE = const(4096)
_LONGEST_TEXT = const(120)
# With less room than this, the names wait for a later frame. With less than the next, all else does.
_ROOM_FOR_NAMES = const(1400)
_RESERVE = const(600)
_WORTH_WRITING = const(1024)
_ROOM_FOR_SAMPLES = const(2200)  # from one stand to the next. The rest is for names and advice

# Times are in tenths of a second.
_DAY = const(864_000)
_INTERVAL = const(50)
_HORIZON = const(6000)  # the buffer must last this much longer, and longer on a long run
_SAMPLE_BYTES = const(8)  # of a thinned sample
_PACE_STEP = const(5)
_SLIGHT_KMH = const(2)
_JITTER = const(30)  # dm
_TWICE = const(1 << 29)


class TripLog:
    def __init__(self, store: Store, name: bytes = b"", is_cramped: bool = False) -> None:
        self._files, self._name = LogFiles(store, self._note_loss, is_cramped), name
        self._chores = store.chores
        self._buffer = bytearray(_SIZE)
        self._used = _HEAD
        self._has_news = False
        self._frames = 0
        self._said: dict[int, int] = {}  # the frame that first held each name
        self._place = Place()
        self._key: int | None = None  # of the segment in this frame
        self._mode = self._reason = ""
        self._target = 0
        self._time = self._position = self._velocity = self._climb = self._pace = self._interval = 0
        self._front = 0  # dm, as last answered
        self._running = self._sampled = 0  # since the train stood: the time, and the bytes of samples
        self._slopes: Profile | None = None
        self._direction = self._sense = 1

    def attach(self, unit: "Unit") -> None:
        self._place, self._key, self._slopes = unit.place, None, None
        self._sense = unit.table.sense if unit.table else 1
        self._said.clear()
        unit.note = self.note
        unit.listeners.append(self._observe)

    def note(self, text: str) -> None:
        """A fault, or some other event."""
        if self._used < _SIZE - _RESERVE:
            self._put_event(_NOTE, text)
            self._has_news = True

    def flush(self) -> None:
        """Write now, if the train has moved or something was noted. This stalls a Pico."""
        self._end_frame()
        self._chores.finish()

    def close(self) -> None:
        """Nothing more will be added to any file that there now is."""
        self._end_frame()
        self._files.close()
        self._begin_frame()
        self._said.clear()

    def _end_frame(self) -> None:
        if not self._has_news:
            return
        buffer, used = self._buffer, self._used
        struct.pack_into("<HH", buffer, 0, _MARK_AND_VERSION, used - _HEAD)
        struct.pack_into("<I", buffer, used, crc32(memoryview(buffer)[:used]))
        frame = bytes(memoryview(buffer)[: used + 4])
        self._frames += 1
        self._begin_frame()
        if self._files.is_filled_by(frame):
            self._said.clear()
        self._files.append(frame)

    def _note_loss(self) -> None:
        self._said.clear()
        if self._used < _SIZE - _RESERVE:
            self._put_event(_NOTE, "a part of the log could not be written")

    def _begin_frame(self) -> None:
        self._used, self._has_news, self._key, self._reason = _HEAD, False, None, ""

    def _observe(self, unit: "Unit") -> None:
        advice, place, state = unit.advice, self._place, unit.trip_state
        is_standing = place.motion == STANDING
        if advice.position is None or (self._used > _SIZE - _RESERVE and not is_standing):
            reason = advice.reason if advice.position is None else "log full"
            # A receiver that comes and goes all night in a shed must not push the trips out.
            if (self._velocity or not unit.is_standing) and self._used < _SIZE - _RESERVE // 2:
                self._put_reason(reason, True)
                self._mode, self._interval = "", 0  # the gap ends with a sample
            return
        key, self._front = -1, advice.position // 10
        if state and state.trip and state.segment >= 0:
            key = (state.trip.index << 12) + 2 * state.segment + (state.state == ENDED)
        has_stopped = is_standing and self._velocity != 0
        if key != self._key or has_stopped:
            self._turn_page(unit, key, is_standing)
        elif not self._interval or not (is_standing or (self._velocity and self._elapsed() < self._interval)):
            self._put_sample(unit)
            self._put_advice(unit)
        elif advice.mode != self._mode or self._has_new_target(advice):
            self._put_advice(unit)
            if is_standing and self._used > _WORTH_WRITING:
                self._has_news = True
                self._end_frame()

    def _elapsed(self) -> int:
        """The time since the last sample."""
        return (self._place.time // 100 - self._time) % _DAY

    def _has_new_target(self, advice: Advice) -> bool:
        """A new target waits for a sample if it is slight or follows a braking curve, or room is short."""
        is_new = abs((advice.target_kmh or 0) - self._target) > _SLIGHT_KMH
        return is_new and advice.mode != BRAKE and self._velocity != 0 and self._interval == _INTERVAL

    def _turn_page(self, unit: "Unit", key: int, is_standing: bool) -> None:
        """End what was under way, write it if the train stands, and say afresh where things are."""
        if self._key is not None:
            self._put_sample(unit)
            if self._key >= 0 and self._has_news and unit.table:
                train = unit.pacer.train_estimator.train
                inertia = unit.table.record(b"ENER", train.case)[0]
                if self._reason != "trial":  # a unit weighs the train only under POWER
                    self._put(_WEIGHT, inertia // 100 * train.weight // 1000)
                if unit.pacer.load_percent is not None:
                    self._put(_LOAD, unit.pacer.load_percent)
        if is_standing:
            self._has_news = self._has_news or self._used > _WORTH_WRITING
            self._end_frame()
        self._key, self._mode, self._reason, self._pace = key, "", "", -_PACE_STEP
        if unit.table:
            self._put_segment(unit.table, unit.trip_state if key >= 0 else None)
        self._put_place()
        self._put_sample(unit)
        if unit.trip_state and unit.trip_state.is_waiting():
            self._put(_WAITING)
        self._put_advice(unit)

    def _put_segment(self, table: "Table", state: TripState | None) -> None:
        if self._is_unsaid(-1):
            self._put(_UNIT, table.crc >> 16, table.crc & 0xFFFF)
            self._put_text(self._name)
            if table.is_mph:
                self._put(_IN_MPH)
        if not (state and state.trip):
            self._put(_SEGMENT, -1)
            self._slopes = None
            return
        trip, origin, destination = state.trip, state.origin, state.destination
        self._direction = trip.direction * self._sense  # along the line's posts
        if self._is_unsaid(-2):
            fields = table.record(b"ENER", 0) + table.record(b"CASE", 0)
            self._put(_TRAIN, *[value - before for value, before in zip(fields, (0,) + fields)])
        if self._is_unsaid(-3 - trip.index):
            self._put(_TRIP, trip.index, trip.departure // 100, trip.local_departure // 100, trip.calls)
            self._put_text(trip.name())
        for role, call in enumerate((origin, destination)):
            if self._is_unsaid(2 * call.stop + role):
                self._put(_STOP, call.stop, call.position * self._direction // 10)
                self._put_text(table.stop_name(call.stop))
        self._put(
            _SEGMENT, trip.index, 2 * state.segment + destination.is_timing, origin.stop, destination.stop
        )
        arrival = destination.published // 100
        self._put(arrival, arrival - origin.earliest // 100 if origin.earliest >= 0 else 0)
        self._put(origin.planned_wh, origin.baseline_wh - origin.planned_wh)
        if state.arm:
            self._put(_ARM, state.arm)
        self._slopes = self._slopes or Profile(table)
        self._slopes.open_way(b"SLO", trip.direction)

    def _is_unsaid(self, name: int) -> bool:
        """Each name goes into two frames of a file, so that the loss of one costs the others nothing."""
        first = self._said.get(name, -1)
        if first >= self._frames or self._used > _SIZE - _ROOM_FOR_NAMES:
            return False
        self._said[name] = self._frames if first < 0 else _TWICE
        return True

    def _put_advice(self, unit: "Unit") -> None:
        advice, target = unit.advice, unit.advice.target_kmh or 0
        if advice.mode != self._mode or target != self._target:
            self._mode, self._target = advice.mode, target
            self._put(2 * MODES.index(advice.mode) + 1, self._elapsed(), target)
        self._put_reason(advice.reason, False)
        if unit.table and self._key != -1:
            pace = unit.pacer.price * 100 // (unit.table.rungs - 1) >> 8
            if unit.pacer.pace.is_settled and abs(pace - self._pace) >= _PACE_STEP:
                self._pace = pace
                self._put(_PACE, pace, (advice.late or 0) // 1000)

    def _put_place(self) -> None:
        place = self._place
        self._time, self._position, self._velocity = place.time // 100, self._front, 0
        self._put(_PLACE, place.day or 0, self._time, self._position)

    def _put_sample(self, unit: "Unit") -> None:
        """Log the motion, and set the interval to the next sample so that the room lasts to the stop."""
        place, state, position = self._place, unit.trip_state, self._front
        if self._elapsed() > _HORIZON and not self._velocity:
            self._put_place()  # after a long stand, the date may have changed
        interval, used = self._elapsed(), self._used
        way = place.heading * self._sense or self._direction
        velocity = 0 if place.motion == STANDING else (place.speed + 2) // 4 * way
        is_still = not (velocity or self._velocity) and abs(position - self._position) < _JITTER
        if is_still or interval != _INTERVAL:
            self._put(_SAMPLE_TIME, ~interval if is_still else interval)
        self._time = place.time // 100
        if self._velocity:
            self._running += interval
        else:
            self._running = self._sampled = 0
        if not is_still:
            surprise = position - self._position - (velocity + self._velocity) * interval // 50
            self._put(2 * surprise, velocity - self._velocity, self._rise(self._position, position))
            self._position, self._velocity = position, velocity
            self._has_news = self._has_news or velocity != 0
        self._sampled += self._used - used
        to_go = max(self._running * 3 // 2, _HORIZON)
        if state and state.segment >= 0:
            to_go = max((state.destination.published - state.now) // 100, to_go)
        room = min(_ROOM_FOR_SAMPLES - self._sampled, _SIZE - _RESERVE - self._used)
        self._interval = max(to_go * _SAMPLE_BYTES // max(room, 1), _INTERVAL)

    def _rise(self, start: int, end: int) -> int:
        """The height gained from one position to another, in steps of 2 cm."""
        slopes = self._slopes
        if slopes:
            start, end = start * 10 * self._direction, end * 10 * self._direction
            while start < end:
                slopes.seek(start)
                reach = min(slopes.end, end)
                self._climb += (reach - start) // 10 * slopes.value
                start = reach
        rise, self._climb = divmod(self._climb, 20_000)
        return rise

    def _put_reason(self, reason: str, is_blind: bool) -> None:
        if reason != self._reason:
            self._reason = reason
            if reason:
                self._put_event(_REASON, reason)
                self._put(is_blind)

    def _put_event(self, kind: int, text: str) -> None:
        self._put(kind, self._place.day or 0, self._place.time // 100)
        self._put_text(text.encode())

    def _put_text(self, text: bytes) -> None:
        text = text[:_LONGEST_TEXT]
        self._put(len(text))
        self._buffer[self._used : self._used + len(text)] = text
        self._used += len(text)

    def _put(self, *numbers: int) -> None:
        """Each as a signed number of seven bits a byte, the lowest first."""
        buffer, used = self._buffer, self._used
        for number in numbers:
            while not -64 <= number < 64:
                buffer[used] = number & 127 | 128
                number >>= 7
                used += 1
            buffer[used] = number & 127
            used += 1
        self._used = used
