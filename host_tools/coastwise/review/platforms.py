"""Which stands were at a platform, by the unit's own word.

A platform is an extent, and the position may be the antenna's, so the distance from a mark says little.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from coastwise.model.trip_log import Passage, Sample
from coastwise_unit.advice import WAIT

SAME_STAND_M = 35.0
ARRIVAL_SEEN_WITHIN_S = 10
END_OF_TRIP = "end of trip"


class _Entry(NamedTuple):
    """A sample, and its passage's number."""

    passage: Passage
    number: int
    sample: Sample


def with_platforms(passages: Sequence[Passage]) -> list[Passage]:
    """One unit's passages in their order, with `platform` set on the samples of each stand at one."""
    marked = [replace(passage, samples=[]) for passage in passages]
    for entries in _stands_and_moves(passages):
        platform = None if entries[0].sample.speed else _platform(entries)
        for _, number, sample in entries:
            marked[number].samples.append(sample if platform is None else sample._replace(platform=platform))
    return marked


def _stands_and_moves(passages: Sequence[Passage]) -> Iterator[list[_Entry]]:
    """The samples of each unbroken stand together, and any other by itself."""
    entries: list[_Entry] = []
    for number, passage in enumerate(passages):
        for sample in passage.samples:
            if entries and not (
                passage.table == entries[-1].passage.table and _stays(entries[-1].sample, sample)
            ):
                yield entries
                entries = []
            entries.append(_Entry(passage, number, sample))
    if entries:
        yield entries


def _stays(before: Sample, sample: Sample) -> bool:
    return not (before.speed or sample.speed) and abs(sample.position - before.position) <= SAME_STAND_M


def _platform(stand: Sequence[_Entry]) -> int | None:
    """The stop at which the unit showed WAIT, began the next segment, or ended the trip."""
    for passage, _, sample in stand:
        if passage.segment and sample.mode == WAIT:
            return passage.segment.origin
    if stand[0].sample.gap_reason:  # a unit that finds itself again changes segment wherever it is
        return None
    for before, after in pairwise(stand):
        segment, onward = before.passage.segment, after.passage.segment
        if segment and onward and (onward.trip, onward.index) == (segment.trip, segment.index + 1):
            return segment.destination
    # A trip that ends later in a stand was given up as overdue.
    segment, began = stand[0].passage.segment, stand[0].sample.time
    ends = (entry.sample.time for entry in stand if entry.sample.reason == END_OF_TRIP)
    return (
        segment.destination
        if segment and any(0 <= end - began <= ARRIVAL_SEEN_WITHIN_S for end in ends)
        else None
    )
