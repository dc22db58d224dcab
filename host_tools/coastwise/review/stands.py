"""The stands at which a run begins and ends, and its samples between them."""

from collections.abc import Sequence
from itertools import takewhile

from coastwise.model.trip_log import Names, Passage, Sample, Segment, Stop
from coastwise.units import DAY

PLATFORM_M = 35.0  # a stand this near a stop's mark is a stop there, unless the unit took another for it
FARTHEST_STAND_M = 1000.0  # from a mark, for a stand to count as at its platform or as a change of ends
JUST_STARTED_MPS = 2.5  # a train is first logged on the move at less than this
STARTING_MPS2 = 1.0  # assumed, to work back to when a train that is first seen rolling moved off
NOT_LOGGED = "not logged"


def stand_spread(segments: Sequence[tuple[Segment, list[Passage]]], names: Names) -> float:
    """Return how far from its marks this train may stand, or 0 if it keeps within PLATFORM_M."""
    farthest = 0.0
    for segment, passages in segments:
        samples = [sample for passage in passages for sample in passage.samples]
        ends = names.ends_of(segment)
        for number, stop, other_end in (segment.origin, *ends), (segment.destination, *ends[::-1]):
            stands = _far_platform_stands(samples, number, stop, other_end)
            farthest = max([farthest, *(abs(samples[index].position - stop.position) for index in stands)])
    return farthest + PLATFORM_M if farthest > PLATFORM_M else 0


def _stands_near(samples: Sequence[Sample], stop: Stop, other_end: Stop) -> list[int]:
    reach = min(PLATFORM_M, abs(other_end.position - stop.position) / 3) + 0.2  # both positions are rounded
    return [
        index
        for index, sample in enumerate(samples)
        if not sample.speed and abs(sample.position - stop.position) <= reach
    ]


def _far_platform_stands(samples: Sequence[Sample], number: int, stop: Stop, other_end: Stop) -> list[int]:
    """List the samples that the unit put at the stop's platform, unless all are near its mark."""
    farthest = min(FARTHEST_STAND_M, abs(other_end.position - stop.position))
    stands = [
        index
        for index, sample in enumerate(samples)
        if sample.platform == number and abs(sample.position - stop.position) < farthest
    ]
    return [] if set(stands) <= set(_stands_near(samples, stop, other_end)) else stands


def until_arrival(
    passages: Sequence[Passage], following: Sequence[Passage], segment: Segment, names: Names, spread: float
) -> tuple[list[Sample], bool]:
    """Return the samples up to the first at the platform, and whether the train got there.

    A train that is held just short draws up in the `following` passages, those of the next segment.
    A unit that is switched off at its terminus has not logged the trip's end, so `spread` decides there.
    """
    origin, destination = names.ends_of(segment)
    samples = continuous_samples([*passages, *following], may_change_ends=not segment.index)
    if stands := _far_platform_stands(samples, segment.destination, destination, origin):
        first = stands[-1]
        while first - 1 in stands:
            first -= 1
        return samples[: first + 1], True
    samples = continuous_samples(passages, may_change_ends=not segment.index)
    stands = _stands_near(samples, destination, origin)
    if not stands and abs(samples[-1].position - destination.position) < spread:
        stands = list(takewhile(lambda index: not samples[index].speed, reversed(range(len(samples)))))
    return samples[: min(stands, default=len(samples)) + 1], bool(stands)


def departure_index(samples: Sequence[Sample], segment: Segment, names: Names, spread: float) -> int | None:
    """Find the last sample at the platform. `spread` decides where the unit gave no sign of one."""
    origin, destination = names.ends_of(segment)
    opening = list(takewhile(lambda sample: not sample.speed, samples))
    stands = _far_platform_stands(samples, segment.origin, origin, destination)
    stands = stands or _stands_near(samples, origin, destination)
    if not stands and opening and abs(opening[-1].position - origin.position) < spread:
        return len(opening) - 1
    return max(stands, default=None)


def continuous_samples(passages: Sequence[Passage], may_change_ends: bool = False) -> list[Sample]:
    """Join the passages' samples, adding one at each start from rest, and marking gaps.

    As a driver changes ends, the position jumps by the train's length. That may show only as it moves off.
    """
    samples: list[Sample] = []
    for passage in passages:
        for index, sample in enumerate(passage.samples):
            before = samples[-1] if samples else sample
            distance = abs(sample.position - before.position)
            seconds = (sample.time - before.time) % DAY
            if not index and seconds and (before.speed or sample.speed or distance > PLATFORM_M):
                sample = sample._replace(gap_reason=NOT_LOGGED)
            elif may_change_ends and _has_changed_ends(before, sample):
                _add_start(samples, sample, sample.position)
                sample = sample._replace(rise=0.0)
            elif not before.speed and distance > PLATFORM_M:
                sample = sample._replace(gap_reason=sample.gap_reason or "no fix")
            elif not before.speed and sample.speed:
                _add_start(samples, sample, before.position)
            samples.append(sample)
            may_change_ends = may_change_ends and not (passage.segment and sample.speed)
    return samples


def _add_start(samples: list[Sample], rolling: Sample, position: float) -> None:
    """Add the moment of moving off from `position`, worked back from the first sample on the move."""
    standing, rolled = samples[-1], rolling.speed / STARTING_MPS2
    while not samples[-1].is_measured and (rolling.time - samples[-1].time) % DAY <= rolled:
        samples.pop()
    time = rolling.time - min(rolled, (rolling.time - samples[-1].time) % DAY)
    samples.append(standing._replace(time=time, position=position, rise=0.0, gap_reason="", is_measured=True))


def _has_changed_ends(before: Sample, sample: Sample) -> bool:
    has_jumped = PLATFORM_M < abs(sample.position - before.position) < FARTHEST_STAND_M
    return has_jumped and not before.speed and 0 < sample.speed < JUST_STARTED_MPS and not sample.gap_reason
