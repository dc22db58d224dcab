"""Sentences gathered into epochs: all that is said about one instant.

Nothing marks an epoch's end, and the answer cannot wait for the next one. So an epoch is due at its
first sentence, unless the last epoch that opened like it went on to say something better.
"""

from coastwise_unit.compat import TYPE_CHECKING, const
from coastwise_unit.nmea import DAY, UNTIMED, Framer, decimal, time_of_day
from coastwise_unit.position.clock import GNSS, TRAIN_COMPUTER, VOID, WHEELS, Clock
from coastwise_unit.position.map_match import PER_DEGREE
from coastwise_unit.position.reception import NO_SKY, OK, Reception
from coastwise_unit.table import FAR

if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

# What an epoch has heard, from the least worth waiting for to the most.
COUNT = const(1)
FIX = const(2)
MOTION = const(4)
COMPUTER = const(8)
_FASTEST = const(20_000)
_MOST_SENTENCES = const(16)
# Each kind that carries a time: where that is, and the fewest fields that make it whole.
_TIMED = {b"RMC": (1, 10), b"GGA": (1, 9), b"GLL": (5, 7), b"ZDA": (1, 5), b"CWO": (1, 4), b"CWD": (1, 4)}
_NOT_MEASURED = (b"N", b"E", b"M", b"S")  # modes: no fix, estimated, manual, simulated
_MEASURED = (b"1", b"2", b"3", b"4", b"5", b"9")  # GGA's qualities


class Epoch:
    """What was not said, or not believed, is None. Defaults on the class save a Pico 0.3 ms."""

    day: int | None = None
    date = b""  # ddmmyyyy
    is_due = is_repeat = is_void = False
    heard = news = 0  # news is what has been heard since the epoch was last handed on
    fix: tuple[int, int] | None = None  # latitude and longitude
    speed: int | None = None
    course: int | None = None  # degrees
    dilution = 10  # tenths
    computer: tuple[int, int] | None = None  # position and speed
    count: int | None = None
    wheel_speed: int | None = None

    def __init__(self, time_field: bytes, time: int) -> None:
        self.time_field = time_field
        self.time = min(time, DAY - 1)  # a leap second stays in the day that it lengthens


class Receiver:
    """Hands each epoch on once when it is due, and once more at its end if there has been news since."""

    def __init__(self, instruct: "Callable[[list[bytes]], object]") -> None:
        """`instruct` takes each sentence that belongs to no epoch."""
        self.clock, self.reception = Clock(), Reception()
        self._instruct = instruct
        self._framer = Framer(tuple(_TIMED) + (b"VTG",) + UNTIMED)
        self._epoch: Epoch | None = None
        self._time = 0  # of that epoch
        self._names: list[bytes] = []
        self._opening = b""
        self._is_waiting = False
        self._usual: dict[bytes, int] = {}  # what was heard in the last epoch, by the kind that opened it
        self._dilution = 10

    def feed(self, data: bytes) -> "Iterator[Epoch]":
        for fields in self._framer.feed(data):
            name = fields[0]
            kind = name[-3:]
            if kind in UNTIMED:
                self._instruct(fields)
                continue
            if kind != b"VTG":
                at, fewest = _TIMED[kind]
                if len(fields) < fewest:
                    continue
                is_same = self._epoch and fields[at] == self._epoch.time_field
                time = self._time if is_same else time_of_day(fields[at])
                if time is None:
                    if not (fields[at] or name.startswith(b"PCW")):
                        self.reception.has_heard_untimed = True
                    continue
                if not self._epoch or time != self._time or name in self._names:
                    if kind == b"ZDA":
                        continue  # it may name the second to come, or the one gone by
                    yield from self._close()
                    self._open(kind, fields[at], time)
                if len(self._names) < _MOST_SENTENCES:
                    self._names.append(name)
            if self._epoch:
                self._read(self._epoch, kind, fields)
                if self._is_waiting and self._has_enough(self._epoch):
                    yield from self.flush()

    def flush(self) -> "Iterator[Epoch]":
        """Wait no longer for the rest of this epoch."""
        epoch = self._epoch
        if epoch and self._is_waiting:
            self._is_waiting, epoch.is_due = False, True
            self._advance_clock(epoch)
            yield epoch
            epoch.is_due, epoch.news = False, 0

    def skip_fixes(self, backlog: bytes, keeps_newest: bool) -> bytes:
        if self._is_waiting:
            self._epoch = None
        return self._framer.skip_fixes(backlog, keeps_newest)

    def abandon(self) -> None:
        """An epoch left waiting through a silence is too old to answer."""
        self._epoch = None
        self.clock.drop_source()

    def _advance_clock(self, epoch: Epoch) -> None:
        clock, heard = self.clock, epoch.heard
        source = (
            TRAIN_COMPUTER if epoch.computer else GNSS if heard & FIX else WHEELS if heard & COUNT else VOID
        )
        if heard & COMPUTER and source < clock.source == TRAIN_COMPUTER:
            clock.drop_source()
        clock.advance(source, self._time)
        if source == clock.source:
            self.reception.take_epoch(NO_SKY if source == GNSS and not epoch.fix else OK)
        self._take_date(epoch)

    def _take_date(self, epoch: Epoch) -> None:
        if epoch.date and epoch.fix:  # before its first fix, a receiver's date is a guess
            self.clock.set_date(epoch.date, epoch.time)
        epoch.day = self.clock.day

    def _has_enough(self, epoch: Epoch) -> bool:
        lacking = self._usual.get(self._opening, 0) & ~epoch.heard
        if epoch.heard & COMPUTER or lacking & COMPUTER:
            return not lacking & COMPUTER
        return not (epoch.fix and lacking & MOTION)

    def _close(self) -> "Iterator[Epoch]":
        yield from self.flush()
        if self._epoch:
            self._usual[self._opening] = self._epoch.heard
            if self._epoch.news:
                yield self._epoch

    def _open(self, kind: bytes, time_field: bytes, time: int) -> None:
        epoch = Epoch(time_field, time)
        epoch.is_repeat = bool(self._epoch) and time == self._time
        epoch.dilution, self._time = self._dilution, time
        self._epoch, self._opening, self._names, self._is_waiting = epoch, kind, [], True

    def _read(self, epoch: Epoch, kind: bytes, fields: list[bytes]) -> None:
        heard, date = FIX, b""
        if kind == b"CWO":
            heard, position, speed = COMPUTER, decimal(fields[2], 2), _speed(fields[3], 1, 1)
            if position is not None and speed is not None and abs(position) < FAR:
                epoch.computer = position, speed
        elif kind == b"CWD":
            heard, epoch.count, epoch.wheel_speed = COUNT, decimal(fields[2], 2), _speed(fields[3], 1, 1)
        elif kind == b"RMC":
            heard, date = FIX | MOTION, fields[9][:4] + b"20" + fields[9][4:]
            _read_fix(epoch, fields, 3, fields[2] == b"A" and _is_measured(fields, 12))
            _read_motion(epoch, fields[7], fields[8])
        elif kind == b"GGA":
            _read_fix(epoch, fields, 2, fields[6] in _MEASURED)
            if epoch.fix:
                epoch.dilution = self._dilution = decimal(fields[8], 1) or 10
        elif kind == b"GLL":
            _read_fix(epoch, fields, 1, fields[6] == b"A" and _is_measured(fields, 7))
        elif kind == b"VTG":
            heard = MOTION
            if len(fields) > 8 and _is_measured(fields, 9):
                _read_motion(epoch, fields[5], fields[1])
        else:
            heard, date = 0, fields[2] + fields[3] + fields[4]
        if date:
            epoch.date = date
            if not self._is_waiting:
                self._take_date(epoch)
        epoch.news |= heard & ~epoch.heard
        epoch.heard |= heard


def _is_measured(fields: list[bytes], mode_at: int) -> bool:
    return len(fields) <= mode_at or fields[mode_at] not in _NOT_MEASURED


def _read_fix(epoch: Epoch, fields: list[bytes], at: int, is_valid: bool) -> None:
    """One sentence that calls the epoch void outweighs any that do not."""
    if not is_valid:
        epoch.is_void, epoch.fix = True, None
    elif not epoch.fix and not epoch.is_void:
        lat = _angle(fields[at], fields[at + 1], b"N", b"S", 90)
        lon = _angle(fields[at + 2], fields[at + 3], b"E", b"W", 180)
        if lat is not None and lon is not None and (lat or lon):
            epoch.fix = lat, lon


def _read_motion(epoch: Epoch, knots: bytes, course: bytes) -> None:
    if epoch.fix and epoch.speed is None:
        epoch.speed, epoch.course = _speed(knots, 463, 900), decimal(course, 0)


def _speed(field: bytes, times: int, over: int) -> int | None:
    hundredths = decimal(field, 2)
    if hundredths is None:
        return None
    speed = (abs(hundredths) * times + over // 2) // over
    return speed if speed <= _FASTEST else None


def _angle(field: bytes, side: bytes, positive: bytes, negative: bytes, most: int) -> int | None:
    """From dddmm.mmmmm. The degrees are split off first, as the whole would pass 2³⁰."""
    point = field.find(b".")
    split = (len(field) if point < 0 else point) - 2
    if not 0 < split < 4 or not field[: split + 2].isdigit() or (side != positive and side != negative):
        return None
    minutes = decimal(field[split:], 6)
    if minutes is None or minutes >= 60_000_000:
        return None
    angle = int(field[:split], 10) * PER_DEGREE + (minutes + 10) // 20
    if angle > most * PER_DEGREE:
        return None
    return angle if side == positive else -angle
