"""What a campaign's pairs show."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from statistics import fmean

from coastwise.model.sources import JOULES_A_LITRE
from coastwise.model.vehicle import Vehicle
from coastwise.units import KWH
from coastwise_hil.campaign import estimates
from coastwise_hil.campaign.estimates import Estimate
from coastwise_hil.campaign.pairs import Campaign, Outcome, Pair

DAYS_A_YEAR = 365
DELAY_BANDS_S = (0, 30, 60, 120, math.inf)


@dataclass(frozen=True)
class Side:
    """One driver's trips."""

    driver: str
    outcomes: Sequence[Outcome]
    on_time_within: float

    @property
    def energy(self) -> float:
        return fmean(outcome.energy for outcome in self.outcomes)

    @property
    def least_energy(self) -> float:
        return fmean(outcome.least_energy for outcome in self.outcomes)

    @property
    def over_the_least(self) -> float | None:
        return self.energy / self.least_energy - 1 if self.least_energy > 0 else None

    @property
    def over_the_best_runs(self) -> float | None:
        """Of the same moving times, so this is what is lost within segments."""
        best = sum(outcome.best_runs_energy for outcome in self.outcomes)
        return sum(outcome.clear_energy for outcome in self.outcomes) / best - 1 if best > 0 else None

    @property
    def were_on_time(self) -> list[bool]:
        return [outcome.worst_late <= self.on_time_within for outcome in self.outcomes]

    @property
    def on_time(self) -> Estimate:
        return estimates.share(self.were_on_time)

    @property
    def late(self) -> float:
        return fmean(outcome.late for outcome in self.outcomes)

    @property
    def worst_late(self) -> float:
        return max(outcome.worst_late for outcome in self.outcomes)

    @property
    def incidents(self) -> int:
        return sum(outcome.incidents for outcome in self.outcomes)


@dataclass(frozen=True)
class Comparison:
    """Advice against one unadvised driver. A share is None where trips give back more than they draw."""

    advised: Side
    baseline: Side
    prices_of_time: Sequence[float]

    @cached_property
    def saved(self) -> list[float]:
        """Joules on each trip."""
        return [baseline.energy - advised.energy for advised, baseline in self._outcomes]

    @cached_property
    def saving(self) -> Estimate | None:
        return self._share(self.saved)

    @cached_property
    def equal_time_saving(self) -> Estimate | None:
        """What is left once each second by which advice arrives later is paid for at the plan's price."""
        trips = zip(self.saved, self.prices_of_time, self._later, strict=True)
        return self._share([saved - price * later for saved, price, later in trips])

    @cached_property
    def later_by(self) -> Estimate:
        """With advice than without, at the last stop."""
        return estimates.mean(self._later)

    @property
    def on_time_only(self) -> tuple[int, int]:
        """How many trips were on time only with advice, and how many only without."""
        both = list(zip(self.advised.were_on_time, self.baseline.were_on_time, strict=True))
        return both.count((True, False)), both.count((False, True))

    @property
    def _outcomes(self) -> list[tuple[Outcome, Outcome]]:
        return list(zip(self.advised.outcomes, self.baseline.outcomes, strict=True))

    @property
    def _later(self) -> list[float]:
        return [advised.late - baseline.late for advised, baseline in self._outcomes]

    def _share(self, saved: Sequence[float]) -> Estimate | None:
        return estimates.ratio(saved, [outcome.energy for outcome in self.baseline.outcomes])


@dataclass(frozen=True)
class Findings:
    campaign: Campaign
    pairs: Sequence[Pair]
    on_time_within: float
    trips_a_day: float
    price: float  # of one `unit`

    @property
    def vehicle(self) -> Vehicle:
        return self.campaign.service[0].vehicle

    @property
    def unit(self) -> tuple[str, float]:
        """What energy is bought in, and its joules."""
        return ("litres", JOULES_A_LITRE) if self.vehicle.diesel else ("kWh", KWH)

    @cached_property
    def advised(self) -> Side:
        return Side(self.campaign.driver, [pair.advised for pair in self.pairs], self.on_time_within)

    @cached_property
    def against_capping(self) -> Comparison:
        return self._against("unadvised", [pair.unadvised for pair in self.pairs])

    @cached_property
    def against_boards(self) -> Comparison:
        return self._against("boards", [pair.boards for pair in self.pairs])

    @property
    def comparisons(self) -> tuple[Comparison, Comparison]:
        return self.against_capping, self.against_boards

    @property
    def sides(self) -> tuple[Side, Side, Side]:
        return self.advised, self.against_capping.baseline, self.against_boards.baseline

    @property
    def price_of_time(self) -> float:
        return fmean(pair.price_of_time for pair in self.pairs)

    @property
    def targets_over_limit(self) -> int:
        return sum(pair.targets_over_limit for pair in self.pairs)

    @property
    def answers(self) -> int:
        return sum(pair.answers for pair in self.pairs)

    @property
    def trips_a_year(self) -> float:
        return self.trips_a_day * DAYS_A_YEAR

    @property
    def money_a_joule(self) -> float:
        return self.price / self.unit[1]

    def saved_a_year(self, against: Comparison) -> Estimate:
        """In joules."""
        return estimates.mean(against.saved).scaled(self.trips_a_year)

    @property
    def middling(self) -> Pair:
        """The pair whose saving against capping is the median."""
        ordered = sorted(self.pairs, key=lambda pair: pair.unadvised.energy - pair.advised.energy)
        return ordered[(len(ordered) - 1) // 2]

    def by_delay(self) -> dict[str, Findings]:
        bands = {"None": [pair for pair in self.pairs if not pair.delay]}
        for least, most in pairwise(DELAY_BANDS_S):
            name = f"{least:g} to {most:g} s" if most < math.inf else f"Over {least:g} s"
            bands[name] = [pair for pair in self.pairs if least < pair.delay <= most]
        return {name: replace(self, pairs=pairs) for name, pairs in bands.items() if pairs}

    def by_mass(self) -> dict[str, Findings]:
        third = self.campaign.chances.mass_spread / 3
        bands = {
            "Lighter": [pair for pair in self.pairs if pair.weight < 1 - third],
            "Near the plan's": [pair for pair in self.pairs if 1 - third <= pair.weight <= 1 + third],
            "Heavier": [pair for pair in self.pairs if pair.weight > 1 + third],
        }
        return {name: replace(self, pairs=pairs) for name, pairs in bands.items() if pairs}

    def _against(self, driver: str, outcomes: Sequence[Outcome]) -> Comparison:
        baseline = Side(driver, outcomes, self.on_time_within)
        return Comparison(self.advised, baseline, [pair.price_of_time for pair in self.pairs])
