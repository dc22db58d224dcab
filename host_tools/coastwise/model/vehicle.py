"""A train's masses, forces and efficiencies, and the conditions that it runs in."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from coastwise.errors import InputError
from coastwise.model.curve_drag import DEFAULT_CURVE_FORMULA
from coastwise.model.motors import Heating, Motors, Resistors
from coastwise.model.sources import Battery, Diesel
from coastwise.model.steps import Floats
from coastwise.model.supply import Supply
from coastwise.model.wagons import Davis, Wagons
from coastwise.units import GRAVITY, KMH

LEAST_SPEED_MPS = 10 * KMH
# No wheel transmits more than this, whatever a file leaves unlimited.
HARDEST_ACCELERATION_MPS2 = 10.0
ADHESION_AT_REST = {"dry": 0.33, "average": 0.30, "wet": 0.25}


def adhesion_limit(mass: float, speeds: Floats, rail: str) -> Floats:
    """Largest wheel force in N before slip, by Parodi's formula."""
    return mass * GRAVITY * ADHESION_AT_REST[rail] / (1 + 0.01 * speeds / KMH)


@dataclass(frozen=True)
class Effort:
    """The largest wheel force at each speed: the lowest of a force, a power and a table."""

    force: float = math.inf
    power: float = math.inf
    table: tuple[tuple[float, float], ...] = ()

    def at(self, speeds: Floats) -> Floats:
        force: Floats = np.minimum(self.force, self.power / np.maximum(speeds, 1e-9))
        if self.table:
            force = np.minimum(force, np.interp(speeds, *np.array(self.table).T))
        return force

    def within(self, power: float) -> Effort:
        return replace(self, power=min(self.power, power))

    def scaled(self, factor: float) -> Effort:
        table = tuple((speed, force * factor) for speed, force in self.table)
        return Effort(self.force * factor, self.power * factor, table)


@dataclass(frozen=True)
class Vehicle:
    """The whole train, `wagons` included. It is electric unless it has `diesel` or `battery`."""

    name: str
    source: str
    empty_mass: float
    top_speed: float
    davis: Davis
    traction: Effort
    electric_brake: Effort = Effort(force=0.0)
    friction_brake: float = 0.0
    traction_efficiency: float = 1.0
    regeneration_efficiency: float = 0.0
    full_load: float = 0.0
    load_share: float = 1.0
    rotating_share: float = 0.0
    length: float = 0.0
    least_speed: float = LEAST_SPEED_MPS
    acceleration_limit: float = HARDEST_ACCELERATION_MPS2
    deceleration_limit: float = HARDEST_ACCELERATION_MPS2
    auxiliary_power: float = 0.0
    low_voltage_power_share: float | None = None
    at_low_voltage: bool = False
    load_davis: Davis = (0.0, 0.0, 0.0)  # for each kg of load
    curve_formula: str = DEFAULT_CURVE_FORMULA
    driven_mass: float | None = None  # when empty; without it, adhesion limits nothing
    wagons: Wagons | None = None
    diesel: Diesel | None = None
    battery: Battery | None = None
    resistors: Resistors | None = None
    motors: Motors | None = None
    rail: str = "average"
    supply: Supply | None = None

    @property
    def load(self) -> float:
        return self.load_share * self.full_load

    @property
    def mass(self) -> float:
        return self.empty_mass + self.load

    @property
    def inertia(self) -> float:
        """The mass that resists acceleration. Passengers add nothing that rotates."""
        return self.mass + self.rotating_share * self.empty_mass

    @property
    def trailing_mass(self) -> float | None:
        return self.wagons.mass + self.load if self.wagons else None

    @property
    def adhesive_mass(self) -> float | None:
        """The mass on the driven axles. The load adds to it only where no wagons carry it."""
        if self.driven_mass is None or self.wagons:
            return self.driven_mass
        return self.driven_mass * self.mass / self.empty_mass

    @property
    def heating(self) -> Heating | None:
        return self.motors.heating if self.motors else None

    @property
    def is_line_fed(self) -> bool:
        """Whether it draws its power from a wire or a third rail."""
        return not (self.diesel or self.battery)

    @property
    def has_electric_brake(self) -> bool:
        return bool(self.electric_brake.at(np.linspace(0, self.top_speed, 32)).any())

    @cached_property
    def drive_effort(self) -> Effort:
        """Traction, within the power that an engine or a battery has left after the auxiliaries."""
        carried = self.diesel or self.battery
        if not carried:
            return self.traction
        return self.traction.within((carried.power - self.auxiliary_power) * self.traction_efficiency)

    @cached_property
    def wheel_power(self) -> float:
        """The greatest tractive power at any speed, in W."""
        speeds = np.linspace(0, self.top_speed, 200)
        return float((self.drive_effort.at(speeds) * speeds).max())

    @cached_property
    def rated_power(self) -> float:
        """The greatest power drawn, in W, with starting resistors and auxiliaries."""
        speeds = np.linspace(0, self.top_speed, 200)
        most = float((self.drive_effort.at(speeds) * self.drawing_speeds(speeds)).max())
        return most / self.traction_efficiency + self.auxiliary_power

    @cached_property
    def traction_cost(self) -> float:
        """Joules drawn, or of fuel, for one more at the wheel."""
        if not self.diesel:
            return 1 / self.traction_efficiency
        most = self.auxiliary_power + self.wheel_power / self.traction_efficiency
        return self.diesel.marginal_cost(self.auxiliary_power, most) / self.traction_efficiency

    @property
    def regeneration_gain(self) -> float:
        """Joules recovered for each joule of electric braking."""
        return self.regeneration_efficiency * (self.supply.accepted_share if self.supply else 1)

    @cached_property
    def idle_power(self) -> float:
        """The power drawn, or burnt, with traction off."""
        return float(self.diesel.fuel_power(self.auxiliary_power)) if self.diesel else self.auxiliary_power

    def tractive_force(self, speeds: Floats) -> Floats:
        """Return full traction in N, before any limit of the supply or of the motors' heat."""
        force = self.drive_effort.at(speeds)
        if self.battery and self.resistors:
            left = (self.battery.power - self.auxiliary_power) * self.traction_efficiency
            force = np.minimum(force, left / self.drawing_speeds(speeds))
        return self._gripping(force, self.adhesive_mass, speeds)

    def drawing_speeds(self, speeds: Floats) -> Floats:
        """Return the W that wheels and starting resistors take for each N of traction."""
        return speeds + self.resistors.loss(np.ones(1), speeds) if self.resistors else speeds

    def electric_force(self, speeds: Floats) -> Floats:
        """Return the full electric brake in N, within adhesion and what a battery accepts."""
        effort = self.electric_brake
        if self.battery and self.regeneration_efficiency:
            taken = self.battery.charging_power + self.auxiliary_power
            effort = effort.within(taken / self.regeneration_efficiency)
        return self._gripping(effort.at(speeds), self.adhesive_mass, speeds)

    def service_force(self, speeds: Floats) -> Floats:
        """Return both brakes' full force in N. The friction brake acts on every axle."""
        braked_mass = self.mass if self.driven_mass else None
        return self._gripping(self.electric_force(speeds) + self.friction_brake, braked_mass, speeds)

    def _gripping(self, force: Floats, mass: float | None, speeds: Floats) -> Floats:
        return force if mass is None else np.minimum(force, adhesion_limit(mass, speeds, self.rail))

    @cached_property
    def _loaded_davis(self) -> list[float]:
        return [empty + self.load * added for empty, added in zip(self.davis, self.load_davis, strict=True)]

    def resistance(self, speeds: Floats) -> Floats:
        """Running resistance in N on straight, level track, by Davis's formula."""
        constant, linear, quadratic = self._loaded_davis
        return constant + linear * speeds + quadratic * speeds**2

    def with_resistance_times(self, factor: float) -> Vehicle:
        (a, b, c), (load_a, load_b, load_c) = np.multiply([self.davis, self.load_davis], factor).tolist()
        return replace(self, davis=(a, b, c), load_davis=(load_a, load_b, load_c))

    def cases(self, load_shares: Sequence[float] = ()) -> list[Vehicle]:
        """List this vehicle, then the same at each other load, then all of those at low voltage."""
        loaded = [replace(self, load_share=share) for share in dict.fromkeys([self.load_share, *load_shares])]
        if self.low_voltage_power_share is None:
            return loaded
        weak = self.traction.within(self.low_voltage_power_share * self.wheel_power)
        return loaded + [replace(case, traction=weak, at_low_voltage=True) for case in loaded]

    def under(self, supply: Supply | None = None, rail: str | None = None, winter: bool = False) -> Vehicle:
        """Return the train in these conditions. Refuse one that could have no effect on it."""
        if supply and not self.is_line_fed:
            raise InputError(
                f"{supply.source}: {self.name} has a {'diesel engine' if self.diesel else 'battery'}, "
                "and draws nothing from a supply. Leave the supply out."
            )
        if rail and self.driven_mass is None:
            raise InputError(
                f"{self.source}: {rail} rail has no effect without the weight on the driven axles. "
                "Add driven_mass_t."
            )
        battery = self.battery
        if winter:
            if not battery or battery.winter_share is None:
                raise InputError(
                    f"{self.source}: winter acts only on a battery's capacity. "
                    "Add winter_percent under [battery], or leave winter out."
                )
            battery = replace(battery, in_winter=True)
        return replace(self, supply=supply or self.supply, rail=rail or self.rail, battery=battery)
