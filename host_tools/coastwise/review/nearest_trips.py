"""For a replay in which the unit found no trip: which of the table's trips were due there, and when."""

import io
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from coastwise.report.tables import Row
from coastwise.review.replay import Moment
from coastwise.units import DAY
from coastwise_unit.table import Table, Trip

NO_TRIP = "no trip"
MOST_NAMED = 5
BEYOND_END_M = 45  # and the train's length: a train at a terminus may stand this far past its mark


def nearest_trips(content: bytes, moments: Sequence[Moment]) -> list[Row]:
    """List the day's trips nearest in time to where the train was, midway through its time on none."""
    placed = [(each.time, each.advice.position, each) for each in moments if each.advice.position is not None]
    lost = [index for index, (_, _, each) in enumerate(placed) if each.advice.reason == NO_TRIP]
    if not lost:
        return []
    moving = [index for index in lost if placed[index][2].speed]
    middle = (moving or lost)[len(moving or lost) // 2]
    table = Table(io.BytesIO(content))
    time, position = placed[middle][0], placed[middle][1] * table.sense
    around = [place for _, place, _ in placed[max(middle - 10, 0) : middle + 10]]
    heading = np.sign(around[-1] - around[0]) * table.sense if moving else 0
    found = []
    for trip in (Trip(table, index) for index in range(table.count(b"TRIP"))):
        due = _due(trip, position * trip.direction, table.train_length + BEYOND_END_M * 100)
        if due is not None and heading != -trip.direction:
            day = round((time - due) / DAY)
            if trip.runs_on(day):
                found.append((time - day * DAY - due, trip.name().decode()))
    nearest = sorted(found, key=lambda pair: abs(pair[0]))[:MOST_NAMED]
    return [{"trip": name, "late_s": round(late, 1)} for late, name in nearest]


def _due(trip: Trip, way_position: int, margin: int) -> float | None:
    """Return when a trip is due at a position, in seconds of its service day. None if it does not pass."""
    calls = [trip.call(index) for index in range(trip.calls)]
    if not calls[0].position - margin <= way_position <= calls[-1].position + margin:
        return None
    origin, destination = next(
        (pair for pair in pairwise(calls) if way_position < pair[1].position), calls[-2:]
    )
    times = max(origin.earliest, origin.published), destination.published
    due_ms = trip.departure + np.interp(way_position, (origin.position, destination.position), times)
    return float(due_ms) / 1000
