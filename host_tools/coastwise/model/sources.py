"""On-board energy sources: a diesel engine and a battery."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from coastwise.model.steps import Floats

# The lower heating value of diesel fuel.
JOULES_A_LITRE = 35.8e6


@dataclass(frozen=True)
class Diesel:
    """An engine. `table` pairs its output with its fuel's power, in W, from idling to full power."""

    table: tuple[tuple[float, float], ...]

    @property
    def power(self) -> float:
        return self.table[-1][0]

    def fuel_power(self, output: ArrayLike) -> Floats:
        return np.asarray(np.interp(np.asarray(output), *np.array(self.table).T))

    def marginal_cost(self, least: float, most: float) -> float:
        """Return the joules of fuel for one more of output, fitted from `least` to `most` W."""
        added = np.linspace(0, most - least, 65)
        return float(added @ (self.fuel_power(least + added) - self.fuel_power(least)) / (added @ added))

    def scaled(self, factor: float) -> Diesel:
        return Diesel(tuple((output * factor, fuel * factor) for output, fuel in self.table))


@dataclass(frozen=True)
class Battery:
    """A traction battery. Energy and power are at its terminals, and charge is a share of full."""

    capacity: float
    power: float = math.inf
    charging_power: float = math.inf
    rates: tuple[tuple[float, float], ...] = ()  # seconds to empty, rising, and the share of capacity given
    winter_share: float | None = None  # of the capacity
    start_charge: float = 1.0
    mass: float = 0.0  # part of the vehicle's
    in_winter: bool = False

    @property
    def full_capacity(self) -> float:
        """The capacity in the present season, before any loss to the rate of discharge."""
        return self.capacity * (self.winter_share if self.in_winter and self.winter_share else 1)

    def capacity_at(self, power: ArrayLike) -> Floats:
        """Return the joules that it gives at a steady power, held constant beyond `rates`."""
        seconds, shares = np.array(self.rates[::-1] or [(1.0, 1.0)]).T
        share = np.interp(np.asarray(power), self.capacity * shares / seconds, shares)
        return np.asarray(self.full_capacity * share)

    def charge_used(self, durations: Floats, powers: Floats) -> Floats:
        """Return the share of charge that each step takes. Charging counts at the slowest rate."""
        return durations * powers / self.capacity_at(powers)

    def scaled(self, factor: float) -> Battery:
        """Return a battery with `factor` times as many of the same cells."""
        return replace(
            self,
            capacity=self.capacity * factor,
            power=self.power * factor,
            charging_power=self.charging_power * factor,
            mass=self.mass * factor,
        )
