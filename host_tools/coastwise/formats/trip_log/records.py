"""The records within a frame of a trip log."""

import re
from itertools import accumulate
from typing import ClassVar

from coastwise.model.train_model import TrainModel
from coastwise.model.trip_log import (
    Log,
    Names,
    Note,
    Passage,
    Reallocation,
    Sample,
    Segment,
    Stop,
    TimetabledTrip,
)
from coastwise.units import DAY, KILO, KMH, KWH, PERCENT
from coastwise_unit.advice import NONE
from coastwise_unit.table import FORCE_POINTS
from coastwise_unit.trip_log import MODES

VERSION = 2
_INTERVAL_DS = 50  # between samples, in tenths of a second, unless a record gives another
_POSITION_STEP_M = 0.1
_SPEED_STEP_MPS = 0.04
_HEIGHT_STEP_M = 0.02
_WH = KWH / KILO
_LONGEST_NUMBER_BYTES = 5
_LAST_DAY = 36_525  # counted from 2000
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f]")


class RecordReader:
    """Reads a file's frames in turn into `log`. A frame depends on earlier ones only for names."""

    def __init__(self, log: Log) -> None:
        self.log = log
        self._table: int | None = None
        self._data, self._at = b"", 0
        self._passages: list[Passage] = []
        self._notes: list[Note] = []
        self._marks: dict[int, float] = {}  # of the stops named since the last segment
        self._time = self._position = self._velocity = 0
        self._interval, self._mode, self._target = _INTERVAL_DS, NONE, 0
        self._gap_reason = ""
        self._changes = 0  # of advice since the last sample. They end the passage's samples

    def read_frame(self, data: bytes, version: int = VERSION) -> bool:
        """Add a frame's records to the log. Return False, and add none, if they are malformed."""
        self._data, self._at, self._passages, self._notes, self._gap_reason = data, 0, [], [], ""
        self._marks, self._changes = {}, 0
        read_advice = self._read_advice if version > 1 else self._read_advice_of_sample
        try:
            while self._at < len(data):
                head = self._number()
                if not head % 2:
                    self._add_sample(head // 2, self._number(), self._number())
                elif 0 < head < 2 * len(MODES):
                    read_advice(MODES[head // 2])
                else:
                    self._READERS[head](self)
        except (LookupError, ValueError):
            return False
        self.log.passages += [passage for passage in self._passages if passage.samples]
        self.log.notes += self._notes
        return True

    def _add_sample(self, surprise: int, change: int, rise: int) -> None:
        self._position += surprise + (2 * self._velocity + change) * self._interval // 50
        self._velocity += change
        self._time += self._interval
        samples = self._passages[-1].samples
        reason = samples[-1].reason if samples and self._mode == NONE else ""
        motion = (
            self._position * _POSITION_STEP_M,
            abs(self._velocity) * _SPEED_STEP_MPS,
            rise * _HEIGHT_STEP_M,
        )
        advice = self._mode, self._target * KMH, reason
        samples.append(Sample(self._time / 10, *motion, *advice, self._gap_reason))
        if self._changes:
            samples[-self._changes - 2 :] = _interpolated(*samples[-self._changes - 2 :])
        self._interval, self._gap_reason, self._changes = _INTERVAL_DS, "", 0

    def _read_sample_time(self) -> None:
        self._take_interval(self._number())

    def _take_interval(self, interval: int) -> None:
        self._interval = max(interval, ~interval) % (DAY * 10)
        if interval < 0:
            self._add_sample(0, 0, 0)

    def _read_advice(self, mode: str) -> None:
        elapsed, self._mode, self._target = self._below(DAY * 10), mode, self._number()
        samples = self._passages[-1].samples
        advised = samples[-1]._replace(mode=mode, target=self._target * KMH)
        advised = advised if mode == NONE else advised._replace(reason="")
        if elapsed:
            time = (self._time + elapsed) / 10
            samples.append(advised._replace(time=time, rise=0.0, gap_reason="", is_measured=False))
            self._changes += 1
        else:
            samples[-1] = advised

    def _read_advice_of_sample(self, mode: str) -> None:
        """In format 1, each change of advice came with a sample."""
        interval, self._mode, self._target = self._number(), mode, self._number()
        self._take_interval(interval)

    def _read_waiting(self) -> None:
        passage = self._passages[-1]
        passage.samples[-1] = passage.samples[-1]._replace(is_waiting=True)

    def _read_place(self) -> None:
        self._time, self._position, self._velocity = self._moment(), self._number(), 0

    def _read_segment(self) -> None:
        trip, segment = self._number(), None
        if trip >= 0:
            place, origin, destination, arrival, allowed, planned, saved = self._numbers(7)
            times = (arrival - allowed) / 10 if allowed else None, arrival / 10
            energies = planned * _WH, (planned + saved) * _WH
            segment = Segment(trip, place // 2, origin, destination, *times, bool(place % 2), *energies)
            for stop, mark in self._marks.items():
                self._names().marks.setdefault(stop, {})[origin, destination] = mark
            self._marks = {}
        self._passages.append(Passage(self._table, segment))
        self._changes = 0

    def _read_reallocation(self) -> None:
        price, late = self._numbers(2)
        self._passages[-1].reallocations.append(Reallocation(self._time / 10, price * PERCENT, late))

    def _read_weight(self) -> None:
        self._passages[-1].weighed_inertia = self._number() * 100.0

    def _read_arm(self) -> None:
        self._passages[-1].arm = self._number()

    def _read_load(self) -> None:
        self._passages[-1].load = self._number() * PERCENT

    def _read_reason(self) -> None:
        _, reason, is_gap = self._moment(), self._text(), self._number()
        if is_gap:
            self._gap_reason, self._mode, self._target = self._gap_reason or reason, NONE, 0
        else:
            samples = self._passages[-1].samples
            samples[-1] = samples[-1]._replace(reason=reason)

    def _read_note(self) -> None:
        self._notes.append(Note(self._moment() / 10 or None, self._text()))

    def _read_unit(self) -> None:
        is_first = self._table is None
        self._table, self.log.unit = self._number() << 16 | self._number(), self._text()
        if is_first:
            # Whatever came before lost its own copy of this record.
            self._names().add(self.log.names.pop(None, Names()))
            for passage in (*self.log.passages, *self._passages):
                passage.table = self._table

    def _read_mph(self) -> None:
        self._names().speed_unit = "mph"

    def _read_train(self) -> None:
        values = list(accumulate(self._numbers(4 + 6 + 4 * FORCE_POINTS)))
        self._names().train = TrainModel.of(values[:4], values[4:])

    def _read_trip(self) -> None:
        index, departure, local_departure, calls = self._numbers(4)
        self._names().trips[index] = TimetabledTrip(self._text(), departure / 10, local_departure / 10, calls)

    def _read_stop(self) -> None:
        index, position = self._numbers(2)
        self._names().stops[index] = Stop(self._text(), position * _POSITION_STEP_M)
        self._marks[index] = position * _POSITION_STEP_M

    _READERS: ClassVar = {
        13: _read_place,
        15: _read_segment,
        17: _read_reallocation,
        19: _read_weight,
        21: _read_reason,
        23: _read_note,
        25: _read_unit,
        27: _read_train,
        29: _read_trip,
        31: _read_stop,
        33: _read_mph,
        35: _read_sample_time,
        37: _read_waiting,
        39: _read_arm,
        41: _read_load,
    }

    def _names(self) -> Names:
        return self.log.names.setdefault(self._table, Names())

    def _moment(self) -> int:
        return self._below(_LAST_DAY) * DAY * 10 + self._below(DAY * 10)

    def _text(self) -> str:
        length = self._below(len(self._data) - self._at)
        self._at += length
        # The unit may have cut a long name in the middle of a letter.
        return _CONTROLS.sub(" ", self._data[self._at - length : self._at].decode(errors="ignore"))

    def _below(self, limit: int) -> int:
        number = self._number()
        if not 0 <= number < limit:
            raise ValueError(number)
        return number

    def _numbers(self, count: int) -> list[int]:
        return [self._number() for _ in range(count)]

    def _number(self) -> int:
        number = 0
        for shift in range(0, 7 * _LONGEST_NUMBER_BYTES, 7):
            byte = self._data[self._at]
            self._at += 1
            if byte < 128:
                return number + ((byte - 128 if byte >= 64 else byte) << shift)
            number += (byte - 128) << shift
        raise ValueError(number)


def _interpolated(first: Sample, *later: Sample) -> list[Sample]:
    """Give the changes of advice between two samples their motion, at a steady acceleration."""
    *changes, last = later
    samples, way = [first], 0.0
    for change in changes:
        time = min(max(change.time, samples[-1].time), last.time)
        change = change._replace(time=time)
        if first.speed and time > first.time:  # or else it still stood, for a start is always sampled
            share = (time - first.time) / (last.time - first.time)
            speed = first.speed + (last.speed - first.speed) * share
            before, way = way, share * (first.speed + speed) / (first.speed + last.speed)
            position = first.position + (last.position - first.position) * way
            change = change._replace(position=position, speed=speed, rise=last.rise * (way - before))
        samples.append(change)
    return [*samples, last._replace(rise=last.rise * (1 - way))]
