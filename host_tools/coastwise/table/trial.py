"""A trial: on which days of a fortnight each trip is advised.

The second week mirrors the first. So in any 14 days, each trip is advised once and unadvised once on each
day of the week. The pattern depends on the seed and not on the table's dates, so it survives a new table.
"""

import random
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeVar

from coastwise.model.calendar import Period
from coastwise.model.timetable import Trip
from coastwise_unit.table import TRIAL_DAYS

_WEEK = TRIAL_DAYS // 2
_WEEKEND, _WEEKDAYS = range(2), range(2, _WEEK)  # day 0 was a Saturday
_EVERY_DAY = (1 << TRIAL_DAYS) - 1
Item = TypeVar("Item")


class Trial(NamedTuple):
    design: str  # "day", "trip" or "silent"
    seed: int

    def advised_days(self, trips: Sequence[Trip], validity: Period | None) -> list[int]:
        """Return for each trip a bit for each day of the fortnight, set if it is advised then."""
        if self.design == "silent":
            return [0] * len(trips)
        chance = random.Random(self.seed)
        first_week = {day for days in (_WEEKEND, _WEEKDAYS) for day in _half_of(days, chance)}
        days = sum(1 << (day if day in first_week else day + _WEEK) for day in range(_WEEK))
        runs = _alike(trips, validity) if self.design == "trip" else ()
        swapped = {name for names in runs for name in _half_of(names, chance)}
        return [days ^ _EVERY_DAY if trip.name in swapped else days for trip in trips]


def _half_of(items: Sequence[Item], chance: random.Random) -> list[Item]:
    """Draw one of each pair of neighbours, and a last odd one by the toss of a coin."""
    drawn = (first + (chance.random() < 0.5) for first in range(0, len(items), 2))
    return [items[index] for index in drawn if index < len(items)]


def _alike(trips: Sequence[Trip], validity: Period | None) -> Iterable[list[str]]:
    """Group the trips' names by direction and days of the week, each group in order of local departure."""
    dates = validity.days() if validity else []
    weekdays: dict[tuple[str, int], set[int]] = defaultdict(set)
    for trip in sorted(trips, key=lambda trip: (trip.departure + trip.utc_offset, trip.name)):
        weekdays[trip.name, trip.direction] |= {day.weekday() for day in dates if day in (trip.days or dates)}
    groups = defaultdict(list)
    for (name, direction), days in weekdays.items():
        groups[direction, frozenset(days)].append(name)
    return groups.values()
