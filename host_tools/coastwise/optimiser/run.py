"""One run from stop to stop, and where its energy goes."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import astuple, dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from coastwise.model.state import State
from coastwise.model.steps import Floats
from coastwise.units import GRAVITY

if TYPE_CHECKING:
    from coastwise.optimiser.segment import Segment

# Forces under this, in N per kg, are the integrator's rounding.
NO_FORCE_N_PER_KG = 1e-3
# This share of a limit counts as all of it.
FULL_SHARE = 0.99


@dataclass(frozen=True)
class Balance:
    """Where a run's energy goes, in joules. Drawn less regenerated is the sum of the other five."""

    drawn: float
    regenerated: float
    resistance: float
    gradient: float
    friction_brake: float
    losses: float
    auxiliaries: float

    @property
    def net(self) -> float:
        return self.drawn - self.regenerated

    @classmethod
    def total(cls, parts: Iterable[Balance]) -> Balance:
        return cls(*np.sum([astuple(part) for part in parts], axis=0).tolist())


@dataclass(frozen=True, eq=False)
class Run:
    """A speed profile over a segment, and the time, forces and energy that follow from it.

    `energy`, `speeds`, `temperatures` and `charges` are by node. The other arrays are by step.
    With a row of `energy` for each of many runs, the arrays of time, force and energy have those rows too.
    """

    segment: Segment
    energy: Floats  # v²/2

    @cached_property
    def speeds(self) -> Floats:
        return np.sqrt(2 * self.energy)

    @cached_property
    def durations(self) -> Floats:
        return 2 * self.segment.steps / (self.speeds[..., :-1] + self.speeds[..., 1:])

    @cached_property
    def time(self) -> float:
        return float(self.durations.sum())

    @cached_property
    def mean_speeds(self) -> Floats:
        """The speed halfway along each step."""
        return np.sqrt(self.energy[..., :-1] + self.energy[..., 1:])

    @cached_property
    def accelerations(self) -> Floats:
        return (self.energy[..., 1:] - self.energy[..., :-1]) / self.segment.steps

    @cached_property
    def resistance(self) -> Floats:
        vehicle = self.segment.vehicle
        return vehicle.resistance(self.mean_speeds) + self.segment.curve_drag * (GRAVITY * vehicle.mass)

    @cached_property
    def wheel_force(self) -> Floats:
        vehicle = self.segment.vehicle
        climbing = self.segment.gradients * (GRAVITY * vehicle.mass)
        return vehicle.inertia * self.accelerations + self.resistance + climbing

    @cached_property
    def traction(self) -> Floats:
        return np.maximum(self.wheel_force, 0)

    @cached_property
    def electric_brake(self) -> Floats:
        vehicle, braking = self.segment.vehicle, self.traction - self.wheel_force
        if not vehicle.friction_brake:
            return braking
        return np.minimum(braking, vehicle.electric_force(self.mean_speeds))

    @property
    def friction_brake(self) -> Floats:
        return self.traction - self.wheel_force - self.electric_brake

    @cached_property
    def resistor_losses(self) -> Floats:
        """The joules drawn for the starting resistors."""
        vehicle = self.segment.vehicle
        if not vehicle.resistors:
            return np.zeros(self.durations.shape)
        power = vehicle.resistors.loss(self.traction, self.segment.steps / self.durations)
        return power * self.durations / vehicle.traction_efficiency

    @cached_property
    def _demand(self) -> Floats:
        """The joules that drive and auxiliaries ask of the source."""
        vehicle = self.segment.vehicle
        driving = self.traction * self.segment.steps / vehicle.traction_efficiency + self.resistor_losses
        return driving + vehicle.auxiliary_power * self.durations

    @cached_property
    def drawn(self) -> Floats:
        """Joules from the pantograph, the battery or the fuel tank."""
        diesel = self.segment.vehicle.diesel
        return diesel.fuel_power(self._demand / self.durations) * self.durations if diesel else self._demand

    @cached_property
    def _offered(self) -> Floats:
        return self.electric_brake * self.segment.steps * self.segment.vehicle.regeneration_gain

    @cached_property
    def _unbounded_charges(self) -> Floats:
        battery = self.segment.vehicle.battery
        assert battery
        used = battery.charge_used(self.durations, (self.drawn - self._offered) / self.durations)
        return np.asarray(self.segment.start.charge - np.insert(np.cumsum(used, axis=-1), 0, 0.0, axis=-1))

    @cached_property
    def _overflow(self) -> Floats:
        """What a full battery has refused so far, as a share of its capacity."""
        return np.maximum.accumulate(np.maximum(self._unbounded_charges - 1, 0), axis=-1)

    @property
    def charges(self) -> Floats:
        """The battery's charge. Under 0, it tells how much is lacking."""
        return self._unbounded_charges - self._overflow

    @cached_property
    def regenerated(self) -> Floats:
        """The joules that the line or the battery takes back."""
        if battery := self.segment.vehicle.battery:
            return self._offered - np.diff(self._overflow) * battery.capacity_at(0.0)
        return self._offered

    @property
    def powers(self) -> Floats:
        """The net power from the source, in W."""
        return (self.drawn - self.regenerated) / self.durations

    @cached_property
    def voltages(self) -> Floats:
        supply = self.segment.vehicle.supply
        assert supply
        return supply.voltage(self.segment.middle_posts, self.powers)

    @property
    def line_currents(self) -> Floats:
        return self.powers / self.voltages

    @cached_property
    def motor_loads(self) -> Floats:
        """The motor current, as a share of the continuous current."""
        motors = self.segment.vehicle.motors
        assert motors
        return motors.load(self.traction + self.electric_brake, self.segment.steps / self.durations)

    @cached_property
    def temperatures(self) -> Floats:
        return self.segment.temperatures(self.energy)

    @cached_property
    def available_traction(self) -> Floats:
        """Full traction, at this run's speed, voltage and heat."""
        vehicle = self.segment.vehicle
        force = vehicle.tractive_force(self.mean_speeds)
        caps = self.segment.caps(self.temperatures if vehicle.heating else None)
        if caps is None:
            return force
        by_power = caps[:, 1] / vehicle.drawing_speeds(self.mean_speeds)
        return np.minimum(force, vehicle.inertia * np.minimum(caps[:, 0], by_power))

    @property
    def heat_limited(self) -> NDArray[np.bool_]:
        """Where the train takes all the traction that its motors' heat allows."""
        heating = self.segment.vehicle.heating
        assert heating
        return (self.traction > 0) & (
            self.motor_loads >= FULL_SHARE * heating.allowed_load(self.temperatures[:-1])
        )

    @property
    def voltage_limited(self) -> NDArray[np.bool_]:
        """Where the train takes all the power that the voltage allows, and that is less than its own."""
        supplied = self.segment.supplied_power
        assert supplied is not None
        allowed = supplied / self.segment.vehicle.drawing_speeds(self.mean_speeds)
        own = self.segment.vehicle.tractive_force(self.mean_speeds)
        return (self.traction >= FULL_SHARE * allowed) & (allowed < FULL_SHARE * own)

    @property
    def end(self) -> State:
        vehicle = self.segment.vehicle
        return State(
            float(self.temperatures[-1]) if vehicle.heating else 0.0,
            float(self.charges[-1]) if vehicle.battery else 0.0,
        )

    @cached_property
    def balance(self) -> Balance:
        """The energy balance. Each term is summed by itself, so that their total checks the model."""
        segment, vehicle = self.segment, self.segment.vehicle
        traction_work = float(self.traction @ segment.steps)
        electric_work = float(self.electric_brake @ segment.steps)
        auxiliaries = vehicle.auxiliary_power * self.time
        drawn = traction_work / vehicle.traction_efficiency + auxiliaries
        regenerated = electric_work * vehicle.regeneration_gain
        losses = traction_work * (1 / vehicle.traction_efficiency - 1)
        losses += electric_work * (1 - vehicle.regeneration_gain)
        if vehicle.resistors or vehicle.diesel or vehicle.battery:
            drawn, regenerated = float(self.drawn.sum()), float(self.regenerated.sum())
            in_the_engine, refused = self.drawn - self._demand, self._offered - self.regenerated
            losses += float((self.resistor_losses + in_the_engine + refused).sum())
        return Balance(
            drawn=drawn,
            regenerated=regenerated,
            resistance=float(self.resistance @ segment.steps),
            gradient=float(segment.gradients @ segment.steps) * GRAVITY * vehicle.mass,
            friction_brake=float(self.friction_brake @ segment.steps),
            losses=losses,
            auxiliaries=auxiliaries,
        )

    @property
    def is_powered(self) -> NDArray[np.bool_]:
        """Where traction is on, holding speed included."""
        return self.wheel_force > NO_FORCE_N_PER_KG * self.segment.vehicle.inertia

    @property
    def powered_share(self) -> float:
        """The share of the distance that is run under traction."""
        return float(self.segment.steps @ self.is_powered) / self.segment.length

    @property
    def phases(self) -> NDArray[np.str_]:
        """POWER, HOLD, COAST or BRAKE for each step."""
        force = self.wheel_force / self.segment.vehicle.inertia
        steady = np.abs(self.accelerations) < NO_FORCE_N_PER_KG
        return np.select(
            [np.abs(force) < NO_FORCE_N_PER_KG, steady, force > 0], ["COAST", "HOLD", "POWER"], "BRAKE"
        )
