"""Blocks. A block is the trips of one name that run on one service day: one vehicle's work, in order."""

import logging
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Protocol

from coastwise.model.calendar import ALWAYS, DAY_ZERO, Calendar, Period, share_a_day
from coastwise.model.timetable import Trip

MOST_OVERLAPS_NAMED = 5

log = logging.getLogger(__name__)


class Working(Protocol):
    """What the overlap check needs of a trip. Times are on its calendar's clock."""

    @property
    def block(self) -> str: ...
    @property
    def calendar(self) -> Calendar: ...
    @property
    def departure(self) -> float: ...
    @property
    def arrival(self) -> float: ...


def overlaps(trips: Sequence[Working], within: Period = ALWAYS) -> dict[str, tuple[int, int]]:
    """For each block that has two trips under way at once on some day, the indices of the first such pair."""
    spans: dict[str, list[tuple[float, float, int]]] = defaultdict(list)
    for index, trip in enumerate(trips):
        if trip.block:
            offset = trip.calendar.utc_offset(within.first or DAY_ZERO, 0)
            spans[trip.block].append((trip.departure - offset, trip.arrival - offset, index))

    def pairs(block: str) -> Iterable[tuple[int, int]]:
        under_way: list[tuple[float, int]] = []
        for departure, arrival, later in sorted(spans[block]):
            under_way = [(end, earlier) for end, earlier in under_way if end > departure]
            for _, earlier in under_way:
                if share_a_day(trips[earlier].calendar, trips[later].calendar, within):
                    yield earlier, later
            under_way.append((arrival, later))

    return {block: pair for block in spans if (pair := next(iter(pairs(block)), None))}


def with_workable_blocks(trips: Sequence[Trip], within: Period = ALWAYS) -> list[Trip]:
    """Return the trips without the blocks whose trips overlap, and warn of those."""
    found = overlaps(trips, within)
    for block, (earlier, later) in list(found.items())[:MOST_OVERLAPS_NAMED]:
        log.warning(
            '%s: trip "%s" leaves before trip "%s" arrives, and both are in block "%s". One vehicle cannot '
            "work both, so the block is not used. Correct the block or the days of one of them.",
            *(trips[later].calls[0].where, trips[later].name, trips[earlier].name, block),
        )
    if unnamed := list(found)[MOST_OVERLAPS_NAMED:]:
        log.warning("Trips overlap in these blocks too, which are not used: %s.", ", ".join(unnamed))
    return [replace(trip, block="") if trip.block in found else trip for trip in trips]
