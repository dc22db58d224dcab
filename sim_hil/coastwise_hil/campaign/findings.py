"""What a campaign's pairs show."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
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


def saving(pairs: Sequence[Pair]) -> Estimate | None:
    """As a share of all unadvised energy. None where the trips give back more than they draw."""
    return estimates.ratio([_saved(pair) for pair in pairs], [pair.unadvised.energy for pair in pairs])


def _saved(pair: Pair) -> float:
    return pair.unadvised.energy - pair.advised.energy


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
    def unadvised(self) -> Side:
        return Side("unadvised", [pair.unadvised for pair in self.pairs], self.on_time_within)

    @cached_property
    def saving(self) -> Estimate | None:
        return saving(self.pairs)

    @property
    def trips_that_saved(self) -> int:
        return sum(_saved(pair) > 0 for pair in self.pairs)

    @cached_property
    def later_by(self) -> Estimate:
        """With advice than without, at the last stop."""
        return estimates.mean([pair.advised.late - pair.unadvised.late for pair in self.pairs])

    @property
    def on_time_only(self) -> tuple[int, int]:
        """How many trips were on time only with advice, and how many only without."""
        both = list(zip(self.advised.were_on_time, self.unadvised.were_on_time, strict=True))
        return both.count((True, False)), both.count((False, True))

    @property
    def targets_over_limit(self) -> int:
        return sum(pair.targets_over_limit for pair in self.pairs)

    @property
    def answers(self) -> int:
        return sum(pair.answers for pair in self.pairs)

    @property
    def trips_a_year(self) -> float:
        return self.trips_a_day * DAYS_A_YEAR

    @cached_property
    def saved_a_year(self) -> Estimate:
        """In joules."""
        return estimates.mean([_saved(pair) for pair in self.pairs]).scaled(self.trips_a_year)

    @property
    def money_a_year(self) -> Estimate:
        return self.saved_a_year.scaled(self.price / self.unit[1])

    @property
    def middling(self) -> Pair:
        """The pair whose saving is the median."""
        return sorted(self.pairs, key=_saved)[(len(self.pairs) - 1) // 2]

    def by_delay(self) -> dict[str, list[Pair]]:
        bands = {"None": [pair for pair in self.pairs if not pair.delay]}
        for least, most in pairwise(DELAY_BANDS_S):
            name = f"{least:g} to {most:g} s" if most < math.inf else f"Over {least:g} s"
            bands[name] = [pair for pair in self.pairs if least < pair.delay <= most]
        return {name: pairs for name, pairs in bands.items() if pairs}

    def by_mass(self) -> dict[str, list[Pair]]:
        third = self.campaign.chances.mass_spread / 3
        bands = {
            "Lighter": [pair for pair in self.pairs if pair.weight < 1 - third],
            "Near the plan's": [pair for pair in self.pairs if 1 - third <= pair.weight <= 1 + third],
            "Heavier": [pair for pair in self.pairs if pair.weight > 1 + third],
        }
        return {name: pairs for name, pairs in bands.items() if pairs}
