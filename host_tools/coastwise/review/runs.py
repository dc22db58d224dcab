"""One train's run over one segment, measured from its samples."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import numpy.typing as npt

from coastwise.model.train_model import Step, TrainModel
from coastwise.model.trip_log import Names, Passage, Sample, Segment, Stop, TimetabledTrip
from coastwise.review.following import judge
from coastwise.review.stands import (
    NOT_LOGGED,
    continuous_samples,
    departure_index,
    stand_spread,
    until_arrival,
)
from coastwise.units import nearest_time
from coastwise_unit.advice import NONE

MOST_GAP_SHARE = 0.1  # of a segment's length with no position, for its energy still to be measured
# A month of a fleet has millions of samples, so a run keeps only this much of each.
TRACK = np.dtype([("time", "f4"), ("position", "f4"), ("speed", "f4"), ("ends_gap", "?"), ("mode", "S5")])


@dataclass(slots=True)
class Driving:
    """Seconds on the move: in all, judged and followed by mode, and unadvised by reason."""

    moving: float = 0.0
    judged: dict[str, float] = field(default_factory=lambda: defaultdict(float))  # by mode
    followed: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    unadvised: dict[str, float] = field(default_factory=lambda: defaultdict(float))  # by reason

    def add(self, other: "Driving") -> None:
        self.moving += other.moving
        for mode, seconds in other.judged.items():
            self.judged[mode] += seconds
            self.followed[mode] += other.followed[mode]
        for reason, seconds in other.unadvised.items():
            self.unadvised[reason] += seconds

    def share_followed(self, *modes: str) -> float | None:
        judged = sum(self.judged.get(mode, 0) for mode in modes)
        return sum(self.followed.get(mode, 0) for mode in modes) / judged if judged else None


@dataclass(slots=True)
class Run:
    """A logged run. Times count from the trip's timetabled departure, and what is unknown is None."""

    segment: Segment
    origin: Stop
    destination: Stop
    track: npt.NDArray[np.void]  # its samples, as TRACK packs them
    driving: Driving
    reallocations: int
    departure: float | None = None
    arrival: float | None = None
    energy: float | None = None  # only if it was seen from a stand at one stop to a stand at the next
    weight: float | None = None  # what the unit weighed, over what was planned
    load: float | None = None  # as the unit was told it

    @property
    def name(self) -> str:
        return f"{self.origin.name} to {self.destination.name}"

    @property
    def late(self) -> float | None:
        return None if self.arrival is None else self.arrival - self.segment.arrival

    @property
    def running_time(self) -> float | None:
        return None if self.departure is None or self.arrival is None else self.arrival - self.departure

    @property
    def departure_delay(self) -> float | None:
        if self.departure is None or self.segment.earliest_departure is None:
            return None
        return self.departure - self.segment.earliest_departure


def trip_time(time: float, trip: TimetabledTrip, segment: Segment) -> float:
    """Convert a log's time to seconds since the trip's departure, on the day nearest the segment."""
    return nearest_time(time - trip.departure, segment.arrival)


def measure_runs(
    segments: Sequence[tuple[Segment, list[Passage]]], trip: TimetabledTrip, names: Names
) -> list[Run]:
    """Measure each segment of one trip, from passages whose stands at platforms are marked."""
    runs, spread = [], stand_spread(segments, names)
    for (segment, passages), (onward, later) in pairwise([*segments, (segments[0][0], [])]):
        following = later if onward.index == segment.index + 1 else []
        runs.append(_measure_run(passages, following, segment, trip, names, spread))
    return runs


def _measure_run(
    passages: Sequence[Passage],
    following: Sequence[Passage],
    segment: Segment,
    trip: TimetabledTrip,
    names: Names,
    spread: float,
) -> Run:
    origin, destination = names.ends_of(segment)
    length = abs(destination.position - origin.position)
    is_last = segment.index + 2 == trip.calls
    samples, has_arrived = until_arrival(passages, following, segment, names, spread if is_last else 0)
    departure = departure_index(samples, segment, names, 0 if segment.index else spread)
    samples = [sample._replace(time=trip_time(sample.time, trip, segment)) for sample in samples[departure:]]
    reallocations = sum(max(len(passage.reallocations) - 1, 0) for passage in passages)
    track = [(each.time, each.position, each.speed, bool(each.gap_reason), each.mode) for each in samples]
    run = Run(
        segment, origin, destination, np.array(track, TRACK), _driving(samples, names.train), reallocations
    )
    run.load = passages[-1].load
    samples = _measured(samples)
    steps = [_step(*pair) for pair in pairwise(samples)]
    if departure is not None and steps and not samples[1].gap_reason:
        run.departure = samples[0].time
    if has_arrived and samples and not samples[-1].gap_reason:
        run.arrival = samples[-1].time
    gap_m = sum(step.metres for step, sample in zip(steps, samples[1:], strict=True) if sample.gap_reason)
    is_whole = all(sample.gap_reason != NOT_LOGGED for sample in samples) and gap_m <= MOST_GAP_SHARE * length
    if names.train:
        if is_whole and run.departure is not None and run.arrival is not None:
            run.energy = names.train.energy(steps)
        weighed = [passage.weighed_inertia for passage in passages if passage.weighed_inertia]
        run.weight = weighed[-1] / names.train.inertia if weighed else None
    return run


def driving_off_trip(passage: Passage) -> Driving:
    return _driving(continuous_samples([passage], may_change_ends=True), None)


def _measured(samples: Sequence[Sample]) -> list[Sample]:
    """Leave out the samples that only mark a change of advice, so that no figure of motion depends on it."""
    kept, rise = [], 0.0
    for sample in samples:
        rise += sample.rise
        if sample.is_measured:
            kept.append(sample if rise == sample.rise else sample._replace(rise=rise))
            rise = 0.0
    return kept


def _step(first: Sample, last: Sample) -> Step:
    mode = NONE if last.gap_reason else first.mode
    metres = abs(last.position - first.position)
    return Step(last.time - first.time, metres, last.rise, first.speed, last.speed, mode, first.target)


def _driving(samples: Sequence[Sample], train: TrainModel | None) -> Driving:
    steps = [_step(*pair) for pair in pairwise(samples)]
    driving = Driving(sum(step.seconds for step in steps if step.speed))
    for step, (first, last) in zip(steps, pairwise(samples), strict=True):
        if step.mode == NONE and step.speed:
            driving.unadvised[last.gap_reason or first.reason or NOT_LOGGED] += step.seconds
    for step, is_followed in judge(steps, train) if train else ():
        driving.judged[step.mode] += step.seconds
        driving.followed[step.mode] += step.seconds * is_followed
    return driving
