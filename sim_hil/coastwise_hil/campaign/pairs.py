"""One trip of a campaign, driven by the firmware's advice and paired with each unadvised driver's run."""

from __future__ import annotations

import hashlib
import sys
import threading
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from importlib.metadata import version
from statistics import fmean
from typing import NamedTuple

from coastwise.cluster import code_digest
from coastwise.errors import InputError, OperationError
from coastwise.parallel import progress_bars
from coastwise.planning.boards import Boards
from coastwise.planning.plan import TripPlan
from coastwise_hil.bench import baselines
from coastwise_hil.bench.day import Day, Working, drive_day, workings_of
from coastwise_hil.campaign.draws import Chances, Draw, draw
from coastwise_hil.campaign.hindsight import against_best_runs, least_energy
from coastwise_hil.drivers.human import driver_named
from coastwise_hil.links.direct import DirectLink, InstalledLink
from coastwise_hil.trip.conditions import Conditions
from coastwise_hil.trip.record import Record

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
    clear_energy: float  # on the segments with no stand between stops
    best_runs_energy: float  # on those, in the same moving times

    @classmethod
    def of(cls, record: Record) -> Outcome:
        binding = [
            arrival - call.latest_arrival
            for call, arrival in zip(record.plan.trip.calls[1:], record.arrivals, strict=True)
            if call.is_timing and call.latest_arrival is not None
        ]
        worst = max([record.late, *binding])
        incidents = len(record.incidents)
        return cls(
            record.energy, least_energy(record), record.late, worst, incidents, *against_best_runs(record)
        )

    @classmethod
    def of_day(cls, day: Day) -> Outcome:
        """Energies and lateness are means over its trips."""
        energy, least, late, worst, incidents, clear, best = zip(*map(cls.of, day.records), strict=True)
        return cls(
            fmean(energy), fmean(least), fmean(late), max(worst), sum(incidents), fmean(clear), fmean(best)
        )


class Pair(NamedTuple):
    number: int  # from 1
    trip: str
    weight: float
    delay: float  # all of a trip's overruns and waits
    answers: int  # that had advice in them
    targets_over_limit: int
    price_of_time: float  # joules that a second saves in the plan
    advised: Outcome
    unadvised: Outcome  # by capping speed
    boards: Outcome


@dataclass(frozen=True, eq=False)
class Campaign:
    """All that a worker needs to drive any of the trips."""

    days: Sequence[Sequence[TripPlan]]  # to draw from. Each is one trip, unless a vehicle's day is asked for
    table: bytes
    chances: Chances
    driver: str
    seed: int
    trips: int
    conditions: Conditions = field(default_factory=Conditions)  # but for the mass, the delays and the seed
    boards: Boards | None = None  # or else each trip has its own

    @property
    def service(self) -> list[TripPlan]:
        return [plan for day in self.days for plan in day]

    def key(self) -> str:
        """A digest of everything that the results depend on. The table holds those of the input files."""
        drawn_from = [
            [(plan.trip.name, plan.trip.stops, sorted(plan.trip.days or ())) for plan in day]
            for day in self.days
        ]
        tools = code_digest(), sys.version, version("numpy"), version("numba")
        vehicle = self.service[0].vehicle
        settings = (
            tools,
            vehicle,
            drawn_from,
            self.conditions,
            self.chances,
            self.driver,
            self.seed,
            self.trips,
        )
        return hashlib.sha256(repr(settings).encode() + self.table).hexdigest()

    def pair(self, number: int) -> Pair:
        drawn = draw(self.days, self.chances, self.seed, number)
        try:
            advised, *unadvised = self._drive(drawn)
            outcomes = [Outcome.of_day(day) for day in (advised, *unadvised)]
        except OperationError as error:
            raise (InputError if isinstance(error, InputError) else TripError)(
                f"Trip {number} of the campaign, at {drawn.weight * 100:.0f} % of the planned mass: {error}"
            ) from None
        answers = sum(sample.answer.is_advice for record in advised.records for sample in record.samples)
        delay = fmean(
            sum([*at.values(), *between.values()])
            for at, between in zip(drawn.delays, drawn.waits, strict=True)
        )
        met = drawn.trips[0].trip.name, drawn.weight, delay
        price = fmean(map(_price_of_time, drawn.trips))
        return Pair(number, *met, answers, advised.targets_over_limit, price, *outcomes)

    def records(self, number: int) -> list[Record]:
        """The advised trip, the capped one and the one by boards, in full. Of a day, the first."""
        return [day.records[0] for day in self._drive(draw(self.days, self.chances, self.seed, number))]

    def _drive(self, drawn: Draw) -> tuple[Day, Day, Day]:
        sensing = replace(self.conditions.sensing, seed=drawn.seed)
        conditions = replace(self.conditions, sensing=sensing, weight=drawn.weight)
        workings = []
        for (plan, met), lost, waits in zip(
            workings_of(drawn.trips, conditions), drawn.delays, drawn.waits, strict=True
        ):
            met = (
                replace(met, delays=lost)
                if self.chances.delays.are_holds
                else replace(met, longer_dwells=lost)
            )
            workings.append(Working(plan, replace(met, signal_stops=waits)))
        with _one_unit_at_a_time, progress_bars(shown=False):
            settings = conditions.unit_settings(drawn.trips[0].vehicle)
            with closing(InstalledLink(self.table, settings) if settings else DirectLink(self.table)) as link:
                advised = drive_day(workings, link, driver_named(self.driver, drawn.seed))
            return advised, baselines.unadvised(advised), baselines.at_boards(advised, self.boards)


def _price_of_time(plan: TripPlan) -> float:
    """Return the joules that one more second would save, as a mean over the trip's segments."""
    return fmean(ladder.curve().worth_at(time) for ladder, time in zip(plan.ladders, plan.times, strict=True))
