"""One trip of a campaign, driven twice: by the firmware's advice, and with none."""

from __future__ import annotations

import hashlib
import sys
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.metadata import version
from typing import NamedTuple

from coastwise.cluster import code_digest
from coastwise.errors import InputError, OperationError
from coastwise.planning.plan import TripPlan
from coastwise.progress import quietly
from coastwise_hil.bench import Bench
from coastwise_hil.campaign.draws import Chances, Draw, draw
from coastwise_hil.campaign.hindsight import least_energy
from coastwise_hil.conditions import Conditions
from coastwise_hil.direct_link import DirectLink
from coastwise_hil.link import Link
from coastwise_hil.no_unit import NoUnit
from coastwise_hil.people import driver_named
from coastwise_hil.record import Record

# The firmware is written for a processor of its own, and a Dask worker may have several threads.
_one_unit_at_a_time = threading.Lock()


class TripError(OperationError):
    """A trip cannot be driven, and would fail again if the campaign were resumed."""


class Outcome(NamedTuple):
    energy: float
    least_energy: float  # in hindsight, for these arrivals
    late: float  # at the last stop
    worst_late: float  # at any binding stop
    incidents: int  # overruns, and signals passed at danger

    @classmethod
    def of(cls, record: Record) -> Outcome:
        binding = [
            arrival - call.latest_arrival
            for call, arrival in zip(record.plan.trip.calls[1:], record.arrivals, strict=True)
            if call.is_timing and call.latest_arrival is not None
        ]
        worst = max([record.late, *binding])
        return cls(record.energy, least_energy(record), record.late, worst, len(record.incidents))


class Pair(NamedTuple):
    number: int  # from 1
    trip: str
    weight: float
    delay: float  # all of its dwells' overruns
    answers: int  # that had advice in them
    targets_over_limit: int
    advised: Outcome
    unadvised: Outcome


@dataclass(frozen=True, eq=False)
class Campaign:
    """All that a worker needs to drive any of the trips."""

    service: Sequence[TripPlan]
    table: bytes
    chances: Chances
    driver: str
    seed: int
    trips: int

    def key(self) -> str:
        """A digest of everything that the results depend on. The table holds those of the input files."""
        drawn_from = [(plan.trip.name, sorted(plan.trip.days or ())) for plan in self.service]
        tools = code_digest(), sys.version, version("numpy"), version("numba")
        vehicle = self.service[0].vehicle
        settings = tools, vehicle, drawn_from, self.chances, self.driver, self.seed, self.trips
        return hashlib.sha256(repr(settings).encode() + self.table).hexdigest()

    def pair(self, number: int) -> Pair:
        drawn = draw(self.service, self.chances, self.seed, number)
        try:
            advised, unadvised = self._drive(drawn)
            outcomes = Outcome.of(advised), Outcome.of(unadvised)
        except OperationError as error:
            raise (InputError if isinstance(error, InputError) else TripError)(
                f"Trip {number} of the campaign, at {drawn.weight * 100:.0f} % of the planned mass: {error}"
            ) from None
        answers = sum(sample.answer.is_advice for sample in advised.samples)
        met = drawn.plan.trip.name, drawn.weight, sum(drawn.delays.values(), 0.0)
        return Pair(number, *met, answers, advised.targets_over_limit, *outcomes)

    def records(self, number: int) -> tuple[Record, Record]:
        """The advised trip and the unadvised one, in full."""
        return self._drive(draw(self.service, self.chances, self.seed, number))

    def _drive(self, drawn: Draw) -> tuple[Record, Record]:
        conditions = Conditions(weight=drawn.weight, delays=drawn.delays)

        def drive(link: Link, driver: str) -> Record:
            return Bench(drawn.plan, link, conditions, driver=driver_named(driver, drawn.driver_seed)).drive()

        with _one_unit_at_a_time, quietly():
            return drive(DirectLink(self.table), self.driver), drive(NoUnit(), "unadvised")
