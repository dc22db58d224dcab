"""What a train carries from one segment into the next."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from coastwise.model.vehicle import Vehicle


@dataclass(frozen=True)
class State:
    """The motors' temperature in °C, and the battery's charge. Each is 0 where it is not modelled."""

    temperature: float = 0.0
    charge: float = 0.0

    @classmethod
    def at_start(cls, vehicle: Vehicle) -> State:
        heating, battery = vehicle.heating, vehicle.battery
        return cls(heating.start if heating else 0.0, battery.start_charge if battery else 0.0)

    def after_standing(self, vehicle: Vehicle, seconds: float, charger_power: float = 0.0) -> State:
        """Return the state after a stand. A charger feeds the auxiliaries first, then the battery."""
        temperature, charge = self.temperature, self.charge
        if vehicle.heating:
            temperature = vehicle.heating.cooled(temperature, seconds)
        if battery := vehicle.battery:
            power = max(vehicle.auxiliary_power - charger_power, -battery.charging_power)
            charge = min(charge - float(battery.charge_used(np.array(seconds), np.array(power))), 1.0)
        return State(temperature, charge)
