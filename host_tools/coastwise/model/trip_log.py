"""What a unit's log holds, in SI units. Times are UTC, in seconds from 2000 if the unit knew the date."""

from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import NamedTuple

from coastwise.model.calendar import DAY_ZERO
from coastwise.model.train_model import TrainModel
from coastwise.units import DAY
from coastwise_unit.table import NO_TRIAL

# An undated time counts from the midnight before its frame, so it never comes near this.
_DATED_FROM_S = 100 * DAY


def date_of(time: float) -> date | None:
    return DAY_ZERO + timedelta(time // DAY) if time >= _DATED_FROM_S else None


class Sample(NamedTuple):
    """The train's logged state, and the advice that holds from here to the next sample."""

    time: float
    position: float  # in the line's own metres
    speed: float
    rise: float  # since the sample before
    mode: str
    target: float
    reason: str  # why there is no advice
    gap_reason: str  # why the position was unknown for a while since the sample before, if it was
    is_measured: bool = True  # or else it marks a change of advice, and its motion is interpolated
    is_waiting: bool = False  # at a platform, for the time to leave
    platform: int | None = None  # the stop at which the unit took the train to be standing


class Reallocation(NamedTuple):
    """A new price of time, from 0 for the table's slowest to 1 for flat out, and the lateness."""

    time: float
    price: float
    late: float


class Note(NamedTuple):
    time: float | None
    text: str

    @property
    def is_order(self) -> bool:
        """Whether the text is the sentence of an order that the unit took."""
        return self.text.startswith("$PCW")


@dataclass(frozen=True, slots=True)
class Segment:
    """A segment of a trip, as planned. Times count from the trip's departure."""

    trip: int
    index: int
    origin: int
    destination: int
    earliest_departure: float | None
    arrival: float
    is_timing_point: bool
    planned_energy: float
    baseline_energy: float


@dataclass
class Passage:
    """Samples in an unbroken row, on one segment or on no trip."""

    table: int | None  # its checksum
    segment: Segment | None
    samples: list[Sample] = field(default_factory=list)
    reallocations: list[Reallocation] = field(default_factory=list)
    weighed_inertia: float | None = None
    load: float | None = None  # as the unit was told it, over the full load
    arm: int = NO_TRIAL

    @property
    def has_moved(self) -> bool:
        return any(sample.speed for sample in self.samples)


class TimetabledTrip(NamedTuple):
    name: str
    departure: float  # from the UTC midnight of its service day
    local_departure: float
    calls: int


class Stop(NamedTuple):
    name: str
    position: float


@dataclass
class Names:
    """What the logs record of one table: its train, its trips and its stops."""

    train: TrainModel | None = None
    speed_unit: str = "kmh"  # or "mph", if the cab screen showed that
    trips: dict[int, TimetabledTrip] = field(default_factory=dict)
    stops: dict[int, Stop] = field(default_factory=dict)
    # Each stop's marks, by the first and last stop of the segment that they were logged with.
    marks: dict[int, dict[tuple[int, int], float]] = field(default_factory=dict)

    def add(self, other: "Names") -> None:
        self.train = self.train or other.train
        if other.speed_unit == "mph":
            self.speed_unit = "mph"
        self.trips |= other.trips
        self.stops |= other.stops
        for stop, marks in other.marks.items():
            self.marks.setdefault(stop, {}).update(marks)

    def ends_of(self, segment: Segment) -> tuple[Stop, Stop]:
        """Return a segment's two stops, at their marks for its direction if those were logged."""

        def is_rising(origin: int, destination: int) -> bool | None:
            if origin not in self.stops or destination not in self.stops:
                return None
            return self.stops[destination].position > self.stops[origin].position

        def at_mark(stop: int) -> Stop:
            for ends, mark in self.marks.get(stop, {}).items():
                if is_rising(*ends) == is_rising(segment.origin, segment.destination):
                    return self.stops[stop]._replace(position=mark)
            return self.stops[stop]

        return at_mark(segment.origin), at_mark(segment.destination)


@dataclass
class Log:
    source: str
    unit: str = ""
    passages: list[Passage] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    names: dict[int | None, Names] = field(default_factory=dict)
    damaged_bytes: int = 0
