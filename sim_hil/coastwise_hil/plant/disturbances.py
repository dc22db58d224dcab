"""Faults that last for a while. Positions are the line model's, which rise from its first stop."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Generic, NamedTuple, TypeVar

from coastwise.model.display_units import units_of
from coastwise.model.line import Line
from coastwise.model.timetable import Trip

_INSTANT_S = 1e-6


@dataclass(frozen=True)
class Span:
    """When a disturbance acts. However short, it covers one fix.

    It begins `after` seconds after the train reaches `start`, or stands at `stop`, or else after the first
    fix. It ends at `end`, or after `seconds`, or else never.
    """

    start: float | None = None
    stop: int | None = None
    after: float = 0.0
    end: float | None = None
    seconds: float = math.inf

    @property
    def ends(self) -> bool:
        return self.end is not None or self.seconds < math.inf

    def along(self, direction: int) -> tuple[float, float]:
        """Return its ends along the track, infinite where it has none. Both directions share a stretch."""
        start = -math.inf if self.start is None else self.start * direction
        end = math.inf if self.end is None else self.end * direction
        return min(start, end), max(start, end)

    def in_words(self, line: Line) -> str:
        post = units_of(line).post_text
        start = "the start" if self.start is None else post(self.start * line.sense)
        start = start if self.stop is None else line.stops[self.stop].name
        end = f"for {self.seconds:g} s" if self.ends else "on"
        end = end if self.end is None else f"to {post(self.end * line.sense)}"
        return f"from {f'{self.after:g} s after ' * bool(self.after)}{start} {end}"


@dataclass(frozen=True)
class Disturbance:
    span: Span
    name: ClassVar[str]
    may_blank_advice: ClassVar[bool] = True


@dataclass(frozen=True)
class LowVoltage(Disturbance):
    power_share: float  # of the most that the train has at its wheels
    name = "low voltage"
    may_blank_advice = False


@dataclass(frozen=True)
class LightBrake(Disturbance):
    """The driver keeps a little brake on under COAST."""

    deceleration: float
    name = "light brake"
    may_blank_advice = False


@dataclass(frozen=True)
class GnssNoise(Disturbance):
    noise: float  # standard deviation, east and north each
    name = "GNSS noise"


class Tunnel(Disturbance):
    """Fixes are void, but an odometer goes on counting."""

    name = "tunnel"


class Roof(Tunnel):
    name = "roof"


@dataclass(frozen=True)
class ClockStep(Disturbance):
    """The times in the sentences step by so many seconds, for good. Its span is a single fix."""

    seconds: float
    name = "clock step"


@dataclass(frozen=True)
class GnssJump(Disturbance):
    """Fixes are displaced, and still marked good."""

    ahead: float
    right: float = 0.0
    name = "GNSS jump"


@dataclass(frozen=True)
class WheelSlip(Disturbance):
    share: float  # by which the odometer's wheel outruns the train: negative where it slides
    name = "wheel slip"


@dataclass(frozen=True)
class CorruptBytes(Disturbance):
    share: float
    name = "corrupt bytes"


class Silence(Disturbance):
    name = "silence"


class PowerCut(Disturbance):
    name = "power cut"


@dataclass(frozen=True)
class FlashBlackout(Disturbance):
    """The unit is deaf for `lasts` seconds each time that the train has come to a stand."""

    lasts: float
    name = "flash blackout"


class Order(Disturbance):
    """A control centre's. It is given as its span begins."""

    may_blank_advice = False


@dataclass(frozen=True)
class LiveLimit(Order):
    """A lower limit from `start` to `end`, which is withdrawn as its span ends."""

    start: float
    end: float
    limit: float
    name = "live limit"


@dataclass(frozen=True)
class Retiming(Order):
    position: float
    arrive_by: float | None
    not_before: float | None
    name = "new times"


class RedSignal(NamedTuple):
    """A signal that is at danger until the time `clears`. The train is told of it at the time `warned`."""

    position: float
    clears: float
    warned: float


Kind = TypeVar("Kind", bound=Disturbance)
Cause = TypeVar("Cause")


def of_kind(kind: type[Kind], disturbances: Sequence[Disturbance]) -> list[Kind]:
    return [disturbance for disturbance in disturbances if isinstance(disturbance, kind)]


class Episode(Generic[Cause]):
    """A span as one trip meets it. `began` is its first fix's time, and `ended` that of the first after."""

    def __init__(self, cause: Cause, span: Span, trip: Trip) -> None:
        self.cause, self._span = cause, span
        self.began: float | None = None
        self.ended: float | None = None
        self._start, self._end = span.along(trip.direction)
        self._segments = 0 if span.stop is None else trip.stops.index(span.stop)
        self._due: float | None = None

    def is_active(self, time: float, position: float, segments_run: int) -> bool:
        """Whether it acts on this fix. Call it for each fix in turn, with `position` along the track."""
        if self.ended is not None:
            return False
        if self.began is not None:
            if position >= self._end or time >= self.began + self._span.seconds - _INSTANT_S:
                self.ended = time
            return self.ended is None
        if self._due is None and position >= self._start and segments_run >= self._segments:
            self._due = time + self._span.after
        if self._due is not None and time >= self._due - _INSTANT_S:
            self.began = time
        return self.began is not None
