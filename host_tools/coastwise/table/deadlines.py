"""The deadlines of balanced recovery as sections of a table."""

import struct
from collections.abc import Sequence

import numpy as np

from coastwise.model.steps import Floats
from coastwise.planning.plan import TripPlan
from coastwise.planning.recovery import policy_of
from coastwise.table.container import Pool, Section, packed
from coastwise_unit.advice.deadlines import ROW_HEAD, TICK_MS

_MOST_TICKS = 0x7FFF


def deadline_sections(plans: Sequence[TripPlan], prices: Floats) -> list[Section]:
    """Return the sections for trips in the table's order. Those of one pattern share their rows."""
    if not plans[0].recovery:
        return []
    rows = Pool()
    with_flat_out = np.r_[prices, 2 * prices[-1]]
    offsets = [(rows.add(_rows(plan, with_flat_out)),) for plan in plans]
    return [(b"AIMS", packed(b"AIMS", offsets)), (b"DEAD", bytes(rows.data))]


def _rows(plan: TripPlan, prices: Floats) -> bytes:
    assert plan.recovery
    policy, trip, rows = policy_of(plan, plan.recovery), plan.trip, []
    published = [
        planned if point.published_arrival is None else point.published_arrival
        for point, planned in zip(trip.points, plan.point_arrivals, strict=True)
    ]
    for step, row in zip(policy.steps, policy.rows(prices), strict=True):
        ticks = (row.arrivals + trip.departure - published[step.part + 1]) * 1000 / TICK_MS
        head = struct.pack(ROW_HEAD, round(row.until * 100), round(row.waits * 1000))
        rows.append(head + ticks.clip(-_MOST_TICKS, _MOST_TICKS).round().astype("<i2").tobytes())
    return b"".join(rows)
