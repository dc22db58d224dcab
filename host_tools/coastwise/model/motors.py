"""Traction motors: their current, their heat, and the resistors that start them."""

import math
from dataclasses import dataclass

import numpy as np

from coastwise.model.steps import Floats

# The allowed load rises by one continuous rating for each EASING_K kelvin below the temperature limit.
EASING_K = 10.0


@dataclass(frozen=True)
class Heating:
    """The motors' temperature in °C: a first-order lag towards `ambient + rise × load²`."""

    rise: float
    time_constant: float
    ambient: float
    start: float
    limit: float = math.inf

    @property
    def holding_load(self) -> float:
        """The load that settles at the limit."""
        return math.sqrt((self.limit - self.ambient) / self.rise)

    def allowed_load(self, temperature: Floats) -> Floats:
        return self.holding_load + np.maximum(self.limit - temperature, 0) / EASING_K

    def cooled(self, temperature: float, seconds: float) -> float:
        return self.ambient + (temperature - self.ambient) * math.exp(-seconds / self.time_constant)


@dataclass(frozen=True)
class Motors:
    """The continuous rating: all motors' power at the wheel, its speed, and one motor's current."""

    power: float
    speed: float
    current: float | None = None
    heating: Heating | None = None

    @property
    def force(self) -> float:
        return self.power / self.speed

    def load(self, force: Floats, speeds: Floats) -> Floats:
        """Return current over continuous current: it follows force at full field, and power above that."""
        return np.asarray(np.abs(force) * np.maximum(speeds, self.speed) / self.power)


@dataclass(frozen=True)
class Resistors:
    """Starting resistors. `loss_share` is their loss over the motors' input, in a start to `end_speed`."""

    end_speed: float
    loss_share: float

    def loss(self, force: Floats, speeds: Floats) -> Floats:
        """Return their loss in W, as if at the wheel. It falls as the motors' back EMF rises."""
        return self.loss_share * force * np.maximum(self.end_speed - speeds, 0)
