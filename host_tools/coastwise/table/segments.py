"""The segments of a plan, each stored once however many trips, routes and days share it."""

from collections.abc import Mapping, Sequence

import numpy as np

from coastwise.model.line import Way
from coastwise.model.steps import Floats
from coastwise.model.vehicle import Vehicle
from coastwise.optimiser.segment import Segment, segment_between
from coastwise.parallel import in_parallel
from coastwise.planning.ladder import PRICES, driving_digest
from coastwise.planning.plan import TripPlan
from coastwise.table.container import Pool, Section, packed
from coastwise.table.segment_block import segment_blocks

# The ladder reaches to this close to flat out.
FASTEST_TIME_FACTOR = 1.003
# The seconds this near to flat out cost several times the planned price. A train that is only a little late
# goes without them: the grace rises through them from nothing to GRACE_S.
GRACE_SHARE_OF_RUNNING_TIME, GRACE_SHARE_OF_SLACK = 0.025, 0.25
GRACE_S = 20.0

DividedSegment = tuple[Segment, tuple[float, ...]]  # with the way positions of its passing points


class Segments:
    """Numbers the segments. One that passing points divide takes the next numbers too, one a part."""

    def __init__(self, trips: Sequence[TripPlan]) -> None:
        self._trips = trips
        self._distinct: list[DividedSegment] = []
        self.numbers: dict[DividedSegment, int] = {}
        self.count = 0
        alike: dict[tuple[bytes, tuple[float, ...]], int] = {}
        for plan in trips:
            for call, segment in zip(plan.trip.calls, plan.segments, strict=False):
                divided = segment, call.marks(plan.trip.direction)
                if divided in self.numbers:
                    continue
                self.numbers[divided] = alike.setdefault((driving_digest(segment), divided[1]), self.count)
                if self.numbers[divided] == self.count:
                    self._distinct.append(divided)
                    self.count += 2 + len(call.passes) if call.passes else 1

    def prices(self, count: int) -> Floats:
        return _prices(self._trips, count)

    def sections(
        self, advised: Mapping[Way, Way], cases: Sequence[Vehicle], prices: Floats, with_grace: bool
    ) -> list[Section]:
        def blocks_of(divided: DividedSegment) -> list[bytes]:
            segment, marks = divided
            ends = segment.origin, segment.destination, segment.start
            by_case = [
                segment_blocks(segment_between(advised[segment.way], case, *ends), marks, prices)
                for case in cases
            ]
            return [block for blocks in zip(*by_case, strict=True) for block in blocks]

        curves = Pool()
        found = in_parallel(blocks_of, self._distinct, "Writing the table")
        offsets = [(curves.add(block),) for blocks in found for block in blocks]
        rungs = [(round(price * 1000),) for price in prices] + [(0xFFFFFFFF,)]
        return [
            (b"RUNG", packed(b"RUNG", rungs)),
            (b"GRAC", _graces(self._trips[0], prices) if with_grace else b""),
            (b"LEGS", packed(b"LEGS", offsets)),
            (b"CURV", bytes(curves.data)),
        ]


def _graces(trip: TripPlan, prices: Floats) -> bytes:
    total = np.sum([ladder.times for ladder in trip.ladders], axis=0)
    over_flat_out = np.r_[np.interp(np.log(prices), np.log(PRICES), total[:-1]), total[-1]] - total[-1]
    dearest = min(
        GRACE_SHARE_OF_RUNNING_TIME * total[-1], GRACE_SHARE_OF_SLACK * (sum(trip.times) - total[-1])
    )
    shares = np.interp(over_flat_out, [0, dearest], [1, 0]) if dearest > 0 else 0 * over_flat_out
    return bytes(np.rint(shares * GRACE_S * 1000).astype("<u2"))


def _prices(trips: Sequence[TripPlan], count: int) -> Floats:
    """Return the part of the planner's ladder that this line has use for."""
    slowest, fastest = min(trip.lowest_rung for trip in trips), 0
    for trip in trips:
        total = np.sum([ladder.times for ladder in trip.ladders], axis=0)
        fastest = max(fastest, int((total[:-1] > FASTEST_TIME_FACTOR * total[-1]).sum()))
    fastest = min(max(fastest, slowest + 8, 8), len(PRICES) - 1)
    prices = np.geomspace(PRICES[max(min(slowest, fastest - 8), 0)], PRICES[fastest], count)
    # Deadlines bend at the planned price. With a rung there, a train on time keeps to the plan.
    first = trips[0]
    planned = np.median(
        [ladder.price_for(time) for ladder, time in zip(first.ladders, first.times, strict=True)]
    )
    nearest = np.abs(np.log(prices / planned)).argmin()
    prices[nearest] = planned
    return prices
