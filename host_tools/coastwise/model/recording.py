"""A trip as a receiver, a phone or a unit recorded it."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from coastwise_unit.position.clock import SILENCE_MS


class Fix(NamedTuple):
    time: float  # UTC, from 2000 or with no date from a midnight
    place: complex | float  # longitude and latitude, or the line's own metres
    speed: float | None
    trip: str = ""  # as the unit's log says
    shown: str = ""  # the advice that it logged
    is_tracked: bool = False  # the log says that the train was never lost since the fix before
    height: float | None = None
    meter: float | None = None  # a running count of net energy

    @property
    def is_geographic(self) -> bool:
        return isinstance(self.place, complex)


@dataclass(frozen=True)
class Recording:
    """A recorded trip's fixes. `sentences` holds the original bytes, if it was NMEA."""

    source: str
    fixes: list[Fix]
    sentences: bytes = b""

    @cached_property
    def usual_interval(self) -> float:
        return median([last.time - first.time for first, last in pairwise(self.fixes)] or [0.0])

    @property
    def is_sparse(self) -> bool:
        return self.usual_interval * 1000 >= SILENCE_MS
