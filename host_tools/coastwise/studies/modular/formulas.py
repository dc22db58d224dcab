"""The theory of modular traction, in its paper's units: t, kW, km/h and N/kN."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from coastwise.model.steps import Floats

# A train that needs a whole number of modules, but for rounding, takes no extra one.
ROUNDING = 1e-9
SIZES_TRIED = 2000


@dataclass(frozen=True)
class Climb:
    """The ruling gradient, which sets the power that a train needs. Each field is a key of [climb]."""

    gradient_permille: float  # i
    speed_kmh: float  # vp
    adhesion: float  # ψ
    rating_factor: float  # kN, rated power over the power used on the climb
    locomotive_resistance_permille: float  # w'
    wagon_resistance_permille: float  # w''

    @property
    def adhesive_share(self) -> float:
        """Tonnes of locomotive for each tonne of wagons: k = (w'' + i) / (1000 ψ - (w' + i))."""
        spare = 1000 * self.adhesion - (self.locomotive_resistance_permille + self.gradient_permille)
        return (self.wagon_resistance_permille + self.gradient_permille) / spare

    @property
    def kw_per_adhesive_t(self) -> float:
        """Rated power for each tonne of locomotive: d = 2.725 ψ kN vp."""
        return 2.725 * self.adhesion * self.rating_factor * self.speed_kmh

    def power_kw(self, mass_t: float) -> float:
        """The power that a train of `mass_t` needs: N = 2.725 ψ kN k vp m."""
        return self.kw_per_adhesive_t * self.adhesive_share * mass_t


@dataclass(frozen=True)
class Band:
    """A share of all trains, spread evenly from `low` to `high`. The two may be equal."""

    low: float
    high: float
    share: float


def modules_needed(power_kw: float, module_kw: float) -> int:
    return max(1, math.ceil(power_kw / module_kw - ROUNDING))


def mean_surplus_kw(needs: Sequence[Band], module_kw: float) -> float:
    """Y(x): the mean of ⌈N/x⌉ x - N over the powers N that the trains need."""
    return float(mean_surpluses_kw(needs, np.array([module_kw]))[0])


def mean_surpluses_kw(needs: Sequence[Band], sizes_kw: Floats) -> Floats:
    def summed_up_to(power: float) -> Floats:
        whole, rest = np.divmod(power, sizes_kw)
        return np.asarray(whole * sizes_kw**2 / 2 + rest * (sizes_kw - rest / 2))

    def within(band: Band) -> Floats:
        if band.high > band.low:
            return (summed_up_to(band.high) - summed_up_to(band.low)) / (band.high - band.low)
        return np.maximum(np.ceil(band.low / sizes_kw - ROUNDING) * sizes_kw - band.low, 0)

    return np.asarray(sum(band.share * within(band) for band in needs))


def delta(needs: Sequence[Band], module_kw: float, modules: int) -> float | None:
    """δ = Y(n x) / Y(x) - 1. None if the modules leave no surplus to compare with."""
    surplus = mean_surplus_kw(needs, module_kw)
    return mean_surplus_kw(needs, modules * module_kw) / surplus - 1 if surplus > 1e-6 * module_kw else None


def best_module_kw(needs: Sequence[Band], most_modules: int) -> float:
    """The size with the least surplus, of those of which `most_modules` haul the heaviest train."""
    greatest = max(band.high for band in needs)
    # Y jumps or bends wherever a band's edge takes a whole number of modules.
    edges = [edge for band in needs for edge in (band.low, band.high)]
    bends = np.outer(edges, 1 / np.arange(1, most_modules + 1)).ravel()
    smallest = greatest * (1 / most_modules)
    sizes = np.union1d(np.linspace(smallest, greatest, SIZES_TRIED), bends[bends >= smallest])[::-1]
    # Of equally good sizes the largest comes first, since it takes the fewest modules.
    return float(sizes[np.round(mean_surpluses_kw(needs, sizes) / greatest, 9).argmin()])


def split_at_whole_modules(needs: Sequence[Band], module_kw: float) -> list[Band]:
    """Split the bands so that all the trains of each take the same number of modules."""
    pieces = []
    for band in needs:
        if band.high == band.low:
            pieces.append(band)
            continue
        for count in range(math.floor(band.low / module_kw + ROUNDING), modules_needed(band.high, module_kw)):
            low, high = max(band.low, count * module_kw), min(band.high, (count + 1) * module_kw)
            pieces.append(Band(low, high, band.share * (high - low) / (band.high - band.low)))
    return pieces
