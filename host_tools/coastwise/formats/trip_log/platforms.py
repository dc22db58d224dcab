"""Which stands were at a platform, by the unit's own word.

A platform is an extent, and the position may be the antenna's, so the distance from a mark says little.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple, TypeVar

from coastwise.model.trip_log import Passage, Sample
from coastwise_unit.advice import WAIT

SAME_STAND_M = 35.0
ARRIVAL_SEEN_WITHIN_S = 10
END_OF_TRIP = "end of trip"
Item = TypeVar("Item")


class _Entry(NamedTuple):
    """A sample, with its passage and that passage's index."""

    passage: Passage
    number: int
    sample: Sample


def with_platforms(passages: Iterable[Passage]) -> Iterator[Passage]:
    """Copy one unit's passages, setting `platform` on the samples of each stand at one."""
    every = (_Entry(each, number, sample) for number, each in enumerate(passages) for sample in each.samples)
    marked = (entry for stand in unbroken(every, _is_same_stand) for entry in _marked(stand))
    for entries in unbroken(marked, lambda entry, before: entry.number == before.number):
        yield replace(entries[0].passage, samples=[entry.sample for entry in entries])


def unbroken(items: Iterable[Item], continues: Callable[[Item, Item], bool]) -> Iterator[list[Item]]:
    """Group consecutive items for as long as `continues(item, the one before)`."""
    group: list[Item] = []
    for item in items:
        if group and not continues(item, group[-1]):
            yield group
            group = []
        group.append(item)
    if group:
        yield group


def _marked(stand: list[_Entry]) -> list[_Entry]:
    if stand[0].sample.speed or (platform := _platform(stand)) is None:
        return stand
    return [entry._replace(sample=entry.sample._replace(platform=platform)) for entry in stand]


def _is_same_stand(entry: _Entry, before: _Entry) -> bool:
    has_moved = entry.sample.speed or before.sample.speed
    is_near = abs(entry.sample.position - before.sample.position) <= SAME_STAND_M
    return entry.passage.table == before.passage.table and is_near and not has_moved


def _platform(stand: Sequence[_Entry]) -> int | None:
    """The stop at which the unit waited to leave, began the next segment, or ended the trip."""
    for passage, _, sample in stand:
        if passage.segment and (sample.is_waiting or sample.mode == WAIT):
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
    has_ended = any(0 <= end - began <= ARRIVAL_SEEN_WITHIN_S for end in ends)
    return segment.destination if segment and has_ended else None
