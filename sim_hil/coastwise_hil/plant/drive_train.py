"""The bench train's drive, from its source of energy to its wheels, a time step at a time.

This shares data with the planner, and no physics.
"""

import math
from bisect import bisect_right
from collections.abc import Sequence

from coastwise.model.motors import EASING_K
from coastwise.model.supply import CUTBACK_SHARE, Supply
from coastwise.model.vehicle import Effort, Vehicle


def _looked_up(table: Sequence[tuple[float, float]], value: float) -> float:
    above = bisect_right(table, value, key=lambda row: row[0])
    (low, start), (high, end) = table[max(above - 1, 0)], table[min(above, len(table) - 1)]
    return start + (end - start) * (value - low) / (high - low) if high > low else end


def _largest_force(effort: Effort, speed: float, power: float) -> float:
    force = min(effort.force, min(effort.power, power) / max(speed, 1e-6))
    return min(force, _looked_up(effort.table, speed)) if effort.table else force


def _supplied(supply: Supply, post: float, rated_power: float) -> float:
    """The power at which the line's falling voltage meets the current that the train allows itself."""
    if supply.substations:
        ahead = bisect_right(supply.substations, post)
        feeding = supply.substations[max(ahead - 1, 0) : ahead + 1]
    else:
        behind = math.floor(post / supply.spacing) * supply.spacing
        feeding = (behind, behind + supply.spacing)
    siemens = sum(
        1 / (supply.substation_resistance + supply.line_resistance * abs(post - at)) for at in feeding
    )
    source, current = supply.no_load_voltage - supply.other_trains_drop, rated_power / supply.nominal_voltage
    voltage, cutback = source - current / siemens, CUTBACK_SHARE * supply.nominal_voltage
    if voltage < cutback:
        # The train's current falls with the voltage, as through a second resistor to the lowest voltage.
        own = current / max(cutback - supply.lowest_voltage, 1e-6)
        voltage = (source * siemens + supply.lowest_voltage * own) / (siemens + own)
    return voltage * (source - voltage) * siemens


class DriveTrain:
    def __init__(self, vehicle: Vehicle) -> None:
        self._vehicle = vehicle
        self._heating = vehicle.heating
        self.temperature = self._heating.start if self._heating else 0.0
        self.charge = vehicle.battery.start_charge if vehicle.battery else 1.0
        speeds = [vehicle.top_speed * step / 500 for step in range(501)]
        most = max(
            _largest_force(vehicle.traction, speed, math.inf) * self._drawing(speed) for speed in speeds
        )
        self._rated_power = most / vehicle.traction_efficiency + vehicle.auxiliary_power

    def traction(self, speed: float, post: float) -> float:
        vehicle, power = self._vehicle, math.inf
        if vehicle.supply:
            power = _supplied(vehicle.supply, post, self._rated_power)
        elif vehicle.battery:
            power = vehicle.battery.power
        elif vehicle.diesel:
            power = vehicle.diesel.table[-1][0]
        at_wheel = max(power - vehicle.auxiliary_power, 0) * vehicle.traction_efficiency
        force = min(_largest_force(vehicle.traction, speed, math.inf), at_wheel / self._drawing(speed))
        if vehicle.motors and (heating := self._heating):
            holding = math.sqrt((heating.limit - heating.ambient) / heating.rise)
            load = holding + max(heating.limit - self.temperature, 0) / EASING_K
            force = min(force, load * vehicle.motors.power / max(speed, vehicle.motors.speed))
        return force

    def electric_brake(self, speed: float) -> float:
        vehicle, power = self._vehicle, math.inf
        if vehicle.battery and vehicle.regeneration_efficiency:
            accepted = vehicle.battery.charging_power + vehicle.auxiliary_power
            power = accepted / vehicle.regeneration_efficiency
        return _largest_force(vehicle.electric_brake, speed, power)

    def work(self, force: float, speed: float, seconds: float) -> float:
        """Give `force` from the motors, which is negative to brake, and return the net joules it takes."""
        vehicle, power = self._vehicle, self._vehicle.auxiliary_power
        if force > 0:
            power += force * self._drawing(speed) / vehicle.traction_efficiency
        else:
            accepted = vehicle.supply.accepted_share if vehicle.supply else 1
            power += force * speed * vehicle.regeneration_efficiency * accepted
        if vehicle.motors and (heating := self._heating):
            load = force * max(speed, vehicle.motors.speed) / vehicle.motors.power
            gap = heating.ambient + heating.rise * load**2 - self.temperature
            self.temperature -= gap * math.expm1(-seconds / heating.time_constant)
        if vehicle.diesel:
            return _looked_up(vehicle.diesel.table, power) * seconds
        return self._from_battery(power, seconds) if vehicle.battery else power * seconds

    def _drawing(self, speed: float) -> float:
        """W for each N of traction: the speed, and what starting resistors add."""
        resistors = self._vehicle.resistors
        if resistors and speed < resistors.end_speed:
            return speed + (resistors.end_speed - speed) * resistors.loss_share
        return max(speed, 1e-9)

    def _from_battery(self, power: float, seconds: float) -> float:
        battery = self._vehicle.battery
        assert battery
        capacity = battery.capacity * ((battery.winter_share or 1) if battery.in_winter else 1)
        if battery.rates:
            by_power = [(battery.capacity * share / lasts, share) for lasts, share in reversed(battery.rates)]
            capacity *= _looked_up(by_power, power)
        taken = max(power * seconds, (self.charge - 1) * capacity)
        self.charge -= taken / capacity
        return taken
