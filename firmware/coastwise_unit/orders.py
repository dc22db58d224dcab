"""A control centre's orders: reading, acknowledging and announcing them.

docs/reference/unit.md specifies the sentences. This is always loaded, so that no order holds up a fix.
"""

from binascii import crc32

from coastwise_unit.advice.amendments import MOST_PLACES, Amendments
from coastwise_unit.advice.trip_index import trip_time
from coastwise_unit.advice.trip_state import AT_PLATFORM, TripState
from coastwise_unit.advice.windows import MARGIN_MS, Window
from coastwise_unit.compat import TYPE_CHECKING, const
from coastwise_unit.live_limits import ANY_ROUTE, ENDING, ENDINGS, LONGEST_ID, LiveLimits
from coastwise_unit.nmea import decimal, framed, tenths, time_of_day, unescaped
from coastwise_unit.position.clock import day_number
from coastwise_unit.store import Store
from coastwise_unit.table import ADVISED_WITHIN_MS, FAR, NEVER, NO_STOP

if TYPE_CHECKING:
    from coastwise_unit.unit import Unit

_FASTEST_HUNDREDTHS = const(100_000)
_LAST_LEAP_YEAR = const(2076)  # of the unit's calendar. A centre may write 2099 or 9999 for "never"
_NOTICE_MS = const(8000)
_LINK_LASTS_MS = const(60_000)
_MISSED_MS = const(3000)
_REPORTED_STEP_MS = const(5000)
_STORED = (b"PCWL", b"PCWE")  # and these bind the guard


class Orders:
    """The screen shows the first of `notices`. None gives a speed, since the table's may be lower."""

    def __init__(self, unit: "Unit", store: Store | None) -> None:
        self._unit, self.limits = unit, LiveLimits(store)
        self.notices: list[str] = []
        self.is_alone = self._is_stale = False  # the second, of the limits on the trip's way
        self._shown_for = self._minute = self._lapsed = 0  # the last, of the limits at that minute
        self._link_left: int | None = None  # until the link counts as down, once there has been one
        self._unanswered: list[bytes] | None = None
        self._result = ""  # of that sentence, if it has been carried out

    def hear(self, fields: list[bytes]) -> None:
        """Take a sentence from the position line. Only what binds the guard is done before `answer`."""
        self._unanswered = fields
        self._result = self._carry_out(fields) if fields[0] in _STORED else ""

    def answer(self) -> None:
        """Finish with the sentence last heard, unless that has been done."""
        fields, self._unanswered = self._unanswered, None
        if fields and fields[0] == b"PCWC":
            from coastwise_unit.status_sentence import status_sentence

            self._link_left = _LINK_LASTS_MS * (fields[1] == b"1")
            self._unit.send(status_sentence(self._unit, len(self.limits.by_id) + len(self._windows())))
        elif fields:
            self._acknowledge(fields, self.take(fields, self._result), None)

    def take(self, fields: list[bytes], result: str = "") -> str:
        """Carry an order out, unless it has a `result` already, and store it. Return the result."""
        result = result or self._carry_out(fields)
        is_unsaved = fields[0] in _STORED and not self.limits.save()
        return "UNSAVED" if is_unsaved and result == "OK" else result

    def lay_out(self) -> None:
        """Put the live limits on the trip's way, if they or the trip have changed, or one has lapsed."""
        unit, minute = self._unit, self._now()
        if minute != self._minute:
            lapsed = sum([minute >= each[3] for each in self.limits.by_id.values()])
            self._is_stale |= lapsed != self._lapsed
            self._minute, self._lapsed = minute, lapsed
        state, trip, table = unit.trip_state, unit.trip, unit.table
        if state and trip and table and (self._is_stale or not state.amendments):
            amendments = state.amendments = state.amendments or Amendments(table, trip)
            self._is_stale = False
            found = self.limits.on_way(table, trip, minute)
            if found != amendments.limits:
                amendments.limits = found
                amendments.revision += 1

    def pass_time(self, elapsed_ms: int) -> None:
        """Follow an answer to a fix, or a reminder that there is none."""
        self.answer()
        state, ending = self._unit.trip_state, self.limits.by_id.get(ENDING)
        if ending and state and state.trip:
            # A diverted train may never arrive, and a trip that is only given up may be found again.
            is_own = ending[1] == state.trip.name().decode()
            if state.late is not None if is_own else state.is_under_way():
                self.limits.set(ENDING, None, self._now())
        self.limits.pass_time(elapsed_ms)
        self._shown_for = self._shown_for + elapsed_ms if self.notices else 0
        if self._shown_for > _NOTICE_MS:
            self._shown_for = 0
            self.notices.pop(0)
        if self._link_left is not None:
            self._link_left = max(self._link_left - elapsed_ms, 0)
            self.is_alone = not self._link_left
        for window in self._windows().values():
            if abs(window.late - window.reported) > (_REPORTED_STEP_MS if window.reported else _MISSED_MS):
                late = window.reported = window.late * (abs(window.late) > _MISSED_MS)
                self._acknowledge(window.fields, "MISSED" if late else "OK", late or None)

    def _carry_out(self, fields: list[bytes]) -> str:
        try:
            b",".join(fields).decode()  # the log and the store take only text
            return self._take_limit(fields) if fields[0] == b"PCWL" else self._take_for_trip(fields)
        except (ValueError, LookupError):
            return "MALFORMED"

    def _windows(self) -> dict[int, Window]:
        state = self._unit.trip_state
        return state.amendments.windows if state and state.amendments else {}

    def _acknowledge(self, fields: list[bytes], result: str, late: int | None) -> None:
        about = fields[0][-1:], crc32(b",".join(fields)), result.encode(), tenths(late, 100)
        self._unit.send(framed(b"PCWK,%s,%08X,%s,%s" % about))

    def _now(self) -> int:
        """Return the minute since 2000, or 0 while the date is unknown."""
        place = self._unit.place
        return 0 if place.day is None else place.day * 1440 + place.time // 60_000

    def _take_limit(self, fields: list[bytes]) -> str:
        limits, minute = self.limits, self._now()
        name, limit = _read_limit(fields)
        is_new, kept = limits.set(name, limit, minute), limits.by_id.get(name)
        is_left_out = limit and minute < limit[3] and not kept
        if is_new:
            self._announce(fields, "new limit" if kept or is_left_out else "limit withdrawn")
        return "FULL" if is_left_out else "OK"

    def _take_for_trip(self, fields: list[bytes]) -> str:
        """Take $PCWR or $PCWE."""
        unit, name, is_ending = self._unit, unescaped(fields[1].strip()), fields[0] == b"PCWE"
        position = None if is_ending and not fields[2] else _number(fields[2])
        words = ENDINGS[fields[3].decode()] if is_ending and fields[3] else "advice resumes"
        times = [] if is_ending else [_time(fields[3]), _time(fields[4])]
        self.lay_out()
        state, trip, table = unit.trip_state, unit.trip, unit.table
        if not (state and trip and table) or (name and name != trip.name()):
            return "TRIP"
        if position is not None and times:
            return self._take_times(fields, state, position * table.sense * trip.direction, *times)
        ending, minute = [position, trip.name().decode(), fields[3].decode()], self._now()
        held = self.limits.by_id.get(ENDING)
        if not (held and held[:3] == ending and minute < held[3]):
            until = minute + (trip.duration + 2 * ADVISED_WITHIN_MS) // 60_000 if minute else FAR
            if self.limits.set(ENDING, ending + [until] if fields[3] else None, minute):
                self._announce(fields, words)
        return "OK"

    def _take_times(
        self, fields: list[bytes], state: TripState, position: int, by: int | None, not_before: int | None
    ) -> str:
        amendments = state.amendments
        assert amendments
        trip, windows = amendments.trip, amendments.windows
        latest = NEVER if by is None else trip_time(trip, by)
        earliest = -NEVER if not_before is None else trip_time(trip, not_before)
        point, last = amendments.nearest_point(position), trip.call(trip.calls - 1)
        position = point.position if point else position
        if position == last.position and by is None and not_before is not None:
            latest = max(earliest + 2 * MARGIN_MS, last.latest)  # at the last stop, it bounds the arrival
        is_stop = bool(point and point.stop != NO_STOP)
        if latest < earliest and not is_stop:
            raise ValueError
        old = windows.get(position)
        if (latest, earliest) == ((old.latest, old.earliest) if old else (NEVER, -NEVER)):
            if old:
                old.fields, old.reported = fields, 0
            return "OK"
        passed = trip.call(0).position
        if state.segment >= 0:
            is_at_origin = state.state == AT_PLATFORM
            passed = state.origin.position if is_at_origin else min(state.front, state.destination.position)
        if not (old or passed <= position <= last.position):
            return "PLACE"
        windows = {at: each for at, each in windows.items() if passed <= at != position}
        if by is not None or not_before is not None:
            if len(windows) >= MOST_PLACES:
                return "FULL"
            windows[position] = Window(fields, latest, earliest, is_stop)
        amendments.windows = windows
        amendments.revision += 1
        state.read_calls()
        self._announce(fields, "new times")
        return "OK"

    def _announce(self, fields: list[bytes], words: str) -> None:
        """Log an order that has changed something, and show it."""
        self._minute, self._is_stale = -1, True
        self._unit.note("$" + b",".join(fields).decode())
        if words not in self.notices:
            self.notices.append(words)


def _time(field: bytes) -> int | None:
    time = time_of_day(field)
    if field and time is None:
        raise ValueError
    return time


def _number(field: bytes) -> int:
    """Return a field's number in hundredths."""
    number = decimal(field, 2)
    if number is None or abs(number) >= FAR:
        raise ValueError
    return number


def _read_limit(fields: list[bytes]) -> tuple[str, list[int] | None]:
    name, start, end, speed, until = fields[1:6]
    if not 0 < len(name) <= LONGEST_ID:
        raise ValueError
    if not speed:
        return name.decode(), None
    hundredths, minute = _number(speed), FAR
    if until:
        day = day_number(min(int(until[:4]), _LAST_LEAP_YEAR), int(until[4:6]), int(until[6:8]))
        time = time_of_day(until[8:] + b"00")
        if day is None or time is None or len(until) != 12 or not until.isdigit():
            raise ValueError
        minute = day * 1440 + time // 60_000
    route = int(fields[6]) if len(fields) > 6 and fields[6] else ANY_ROUTE
    if not 0 <= hundredths <= _FASTEST_HUNDREDTHS:
        raise ValueError
    return name.decode(), sorted([_number(start), _number(end)]) + [hundredths, minute, route]
