"""Trips that can be read, but whose times suggest that the sheet means something else."""

import logging
import math
import re
from collections.abc import Iterator
from itertools import pairwise

from coastwise.errors import InputError
from coastwise.formats import vocabulary as v
from coastwise.formats.timetable.columns import Table
from coastwise.formats.timetable.entries import Entry
from coastwise.formats.timetable.grouping import WrittenTrip
from coastwise.model.calendar import EVERY_WEEKDAY
from coastwise.model.timetable import Trip
from coastwise.units import DAY, HOUR, KMH, clock

SMALL_HOURS_S = 4 * HOUR
LONG_BREAK_S = 900
WALKING_MPS = 3 * KMH  # a mean of 180 km/h, in minutes that are taken for hours
AS_MINUTES = "Check its times. If 2:10 is minutes and seconds, write 00:02:10."

_AFTERNOON = re.compile(r"(?i)(?<!\d)(?<!\d )\bp\.?m\b")

log = logging.getLogger(__name__)


def doubt_trips(
    trips: list[Trip], written: list[WrittenTrip], entries: list[list[Entry]], tables: list[Table]
) -> None:
    """Refuse the first doubt. Under Coastwise's own headings, the sheet is believed, with a note."""
    doubts = (
        _small_hours(trips, written, [title for table in tables for title in table.titles]),
        _joined_trips(entries),
        _crawling(trips),
    )
    for doubt in filter(None, (next(each, None) for each in doubts)):
        if not all(table.is_own for table in tables):
            raise InputError(doubt)
        log.warning("%s", doubt)


def _small_hours(trips: list[Trip], written: list[WrittenTrip], titles: list[str]) -> Iterator[str]:
    """00:20 to the right of 23:50 if its day matters, and times that may be by the 12-hour clock."""
    has_afternoon = max(trip.arrival for trip in trips) >= 13 * HOUR
    by_24_hours = "Write the times by the 24-hour clock and in order, or each with AM or PM."
    if not has_afternoon and any(map(_AFTERNOON.search, titles)):
        yield f"{trips[0].calls[0].where}: a title speaks of PM, but no time is from 13:00 on. {by_24_hours}"
    for (before, _), (trip, source) in pairwise(zip(trips, written, strict=True)):
        if not source.follows_in_row or trip.departure >= SMALL_HOURS_S or trip.calendar != before.calendar:
            continue
        quoted = f"{trip.calls[0].where}: {clock(trip.departure)}"
        if before.departure - trip.departure > DAY / 2 and trip.calendar.weekdays != EVERY_WEEKDAY:
            yield (
                f"{quoted} could be early on the train's days, or in the night after them. For the night "
                "after, write its times from 24:00 on. Otherwise make it the first train of the table."
            )
        if not has_afternoon and trip.direction == before.direction and before.departure >= 10 * HOUR:
            yield f"{quoted} could be in the night or in the afternoon. {by_24_hours}"


def _joined_trips(entries: list[list[Entry]]) -> Iterator[str]:
    """Where no column names the trips, look for one that ends and another that begins."""
    for own in entries:
        for last, first in pairwise(own) if v.TRIP not in own[0].row.headings else ():
            is_break = (last.departure, first.arrival, last.timing, first.timing) == (None, None, "", "")
            if is_break and (first.departure or 0) - (last.arrival or math.inf) > LONG_BREAK_S:
                yield (
                    f"{first.row.where}: a second train may begin here, but no column names the trains. "
                    'Head one "Train".'
                )


def _crawling(trips: list[Trip]) -> Iterator[str]:
    """A trip that is slower than walking between any two of its times. Without a line, it has no length."""
    for trip in trips:
        timed = [
            (point.position, point.published_arrival or point.earliest_departure) for point in trip.points
        ]
        known = [(position, time) for position, time in timed if time is not None]
        if len(known) > 1 and all(
            0 < abs(to - at) < WALKING_MPS * (then - now) for (at, now), (to, then) in pairwise(known)
        ):
            hours = (trip.arrival - trip.departure) / HOUR
            yield f"{trip.calls[-1].where}: the trip takes {hours:.1f} hours, at a walking pace. {AS_MINUTES}"
