"""A DC supply: what voltage a train finds, and how much power it may draw."""

from dataclasses import dataclass

import numpy as np

from coastwise.model.steps import Floats

# Under this share of the nominal voltage, a train cuts its current, down to none at the lowest voltage.
CUTBACK_SHARE = 0.9


@dataclass(frozen=True)
class Supply:
    """A DC supply. Substations are listed in the line's metres, or else stand every `spacing` from 0."""

    name: str
    source: str
    no_load_voltage: float
    nominal_voltage: float
    lowest_voltage: float
    substation_resistance: float
    line_resistance: float  # Ω a metre, out and back
    other_trains_drop: float = 0.0
    accepted_share: float = 1.0  # of what a braking train offers
    substations: tuple[float, ...] = ()
    spacing: float = 0.0

    @property
    def open_voltage(self) -> float:
        """The voltage at the pantograph while the train draws nothing."""
        return self.no_load_voltage - self.other_trains_drop

    def distances(self, positions: Floats) -> tuple[Floats, Floats]:
        """Return the distances to the substation on either side: infinite where there is none."""
        if not self.substations:
            behind = positions % self.spacing
            return behind, self.spacing - behind
        places = np.r_[-np.inf, self.substations, np.inf]
        ahead = np.searchsorted(places, positions)
        return positions - places[ahead - 1], places[ahead] - positions

    def resistance(self, positions: Floats) -> Floats:
        """Return the ohms between the train and the two nearest substations, which feed in parallel."""
        behind, ahead = (
            self.substation_resistance + self.line_resistance * far for far in self.distances(positions)
        )
        return 1 / (1 / behind + 1 / ahead)

    def voltage(self, positions: Floats, power: Floats) -> Floats:
        """Solve U = E - R I and P = U I for the pantograph's voltage. Power fed back raises it."""
        square = self.open_voltage**2 - 4 * self.resistance(positions) * power
        return (self.open_voltage + np.sqrt(np.maximum(square, 0))) / 2

    def available_power(self, positions: Floats, rated_power: float) -> Floats:
        """Return the most W drawn by a train whose current limit gives `rated_power` nominally."""
        resistance, rated_current = self.resistance(positions), rated_power / self.nominal_voltage
        cutback_ohms = (CUTBACK_SHARE * self.nominal_voltage - self.lowest_voltage) / rated_current
        cut_current = max(self.open_voltage - self.lowest_voltage, 0) / (resistance + cutback_ohms)
        current = np.minimum(rated_current, cut_current)
        return np.minimum((self.open_voltage - resistance * current) * current, rated_power)
