"""Wagons, and the three Polish formulas for running resistance. Those take tonnes and km/h, and give N."""

from __future__ import annotations

from dataclasses import dataclass, replace

from coastwise.units import KILO, KMH

Davis = tuple[float, float, float]  # a + b v + c v², in SI

BEARING_FACTORS = {"roller": 6.5, "plain": 9.0}
AIR_FACTORS = {"passenger": 10.0, "freight": 8.0}


def _polish(axles: float, bearing_factor: float, mass: float, air_factor: float) -> Davis:
    """150 n0 + (K + 0.15 v) m + air (v/10)²."""
    tonnes = mass / KILO
    return 150 * axles + bearing_factor * tonnes, 0.15 * tonnes / KMH, air_factor / (10 * KMH) ** 2


def locomotive_davis(mass: float, axles: float) -> Davis:
    return _polish(axles, 9, mass, 35)


def multiple_unit_davis(mass: float, axles: float, cars: float, bearings: str) -> Davis:
    return _polish(axles, BEARING_FACTORS[bearings], mass, 10 * (2.7 + cars))


def load_davis(bearings: str) -> Davis:
    """Return the Davis coefficients that each kg of load adds."""
    return _polish(0, BEARING_FACTORS[bearings], 1, 0)


@dataclass(frozen=True)
class Wagons:
    """All of a train's wagons together. `count` may be a fraction, where a study varies the mass."""

    count: float
    mass: float
    axles: float
    length: float = 0.0
    kind: str = "passenger"
    bearings: str = "roller"
    rotating_share: float = 0.0
    friction_brake: float = 0.0

    @property
    def davis(self) -> Davis:
        air_factor = AIR_FACTORS[self.kind] * (2.5 + self.count)
        return _polish(self.axles, BEARING_FACTORS[self.bearings], self.mass, air_factor)

    def scaled(self, factor: float) -> Wagons:
        """Return `factor` times as many of the same wagons."""
        extensive = ("count", "mass", "axles", "length", "friction_brake")
        return replace(self, **{name: getattr(self, name) * factor for name in extensive})
