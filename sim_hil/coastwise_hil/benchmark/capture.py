"""The sentences that a unit receives on a trip, captured so that a board can be fed them in real time.

The bench waits for each answer, and a receiver does not. So the trip is first driven by the firmware
in this process. Its arithmetic is in integers, so the same train would follow a board's advice.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from coastwise.planning.plan import TripPlan
from coastwise_hil.bench.day import Working, drive_day
from coastwise_hil.bench.trip import Bench
from coastwise_hil.links.direct import DirectLink
from coastwise_hil.trip.answer import Answer
from coastwise_hil.trip.conditions import Conditions

_MOVING_MPS = 1  # below this, a unit may take the train to be standing


@dataclass(frozen=True)
class Epoch:
    time_field: str
    fix: bytes  # the sentences up to the one that lets the unit answer
    rest: bytes
    is_moving: bool = False


def capture_input(
    trips: Sequence[TripPlan], table: bytes, conditions: Conditions, seconds: float
) -> list[Epoch]:
    """Drive the trips in turn, and return the epochs of the first `seconds`."""
    recorder = _Recorder(table, round(seconds * conditions.rate_hz))
    with suppress(_CaptureFullError):
        drive_day([Working(trip, conditions) for trip in trips], recorder, watchers=[recorder.note_motion])
    return recorder.capture


class _CaptureFullError(Exception):
    pass


class _Recorder(DirectLink):
    def __init__(self, table: bytes, epochs: int) -> None:
        super().__init__(table)
        self.capture: list[Epoch] = []
        self._epochs = epochs
        self._heard = bytearray()  # since the last epoch in the capture
        self._fix_length = 0

    def wait_until_up(self, time_field: str) -> None:
        pass

    def note_motion(self, bench: Bench) -> None:
        self.capture[-1] = replace(self.capture[-1], is_moving=bench.train.speed >= _MOVING_MPS)

    def exchange(self, sentences: bytes, time_field: str) -> Answer:
        if len(self.capture) == self._epochs:
            raise _CaptureFullError
        answer = super().exchange(sentences, time_field)
        heard, self._heard = bytes(self._heard), bytearray()
        self.capture.append(Epoch(time_field, heard[: self._fix_length], heard[self._fix_length :]))
        return answer

    def write(self, data: bytes) -> None:
        for sentence in data.splitlines(keepends=True):
            self._heard += sentence
            if self.unit.receive(sentence):
                self._fix_length = len(self._heard)
