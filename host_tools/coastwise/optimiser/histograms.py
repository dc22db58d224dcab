"""How long, and how far, a train runs in each class of speed, controller position and wheel force."""

import math
from dataclasses import dataclass

import numpy as np

from coastwise.model.steps import Floats
from coastwise.optimiser.duty_cycle import DutyCycle
from coastwise.optimiser.run import NO_FORCE_N_PER_KG, Run
from coastwise.units import KILO, KMH

MOST_CLASSES = 16
# A position is the share of the brake, or of the traction, that the train has at that moment.
CONTROLLER_CLASSES = [
    "brake over 50 %",
    "brake to 50 %",
    "off",
    "power to 25 %",
    "power to 50 %",
    "power to 75 %",
    "power to 95 %",
    "full power",
]
_CONTROLLER_EDGES = np.array([-np.inf, -0.5, -1e-9, 0, 0.25, 0.5, 0.75, 0.95, np.inf])


@dataclass(frozen=True, eq=False)
class Histogram:
    """Time and distance by class. A class includes its upper edge, so holding a limit falls in one."""

    seconds: Floats
    metres: Floats


class Histograms:
    """A duty cycle, classified. The classes depend on vehicle and line alone, not on the strategy."""

    def __init__(self, cycle: DutyCycle, speed_unit: float = KMH) -> None:
        top_speed = math.sqrt(2 * max(run.segment.limit_energy.max() for run in cycle.runs))
        forces = cycle.joined(lambda run: run.traction)
        strongest = max(run.segment.flat_out().traction.max() for run in cycle.runs)
        self.speed_edges, self.force_edges_kn = _edges(top_speed / speed_unit), _edges(strongest / KILO)
        speed = _classes(cycle.joined(lambda run: run.mean_speeds) / speed_unit - 1e-6, self.speed_edges)
        force = _classes(forces / KILO - 1e-6, self.force_edges_kn)
        controller = _classes(cycle.joined(controller_positions), _CONTROLLER_EDGES)
        measures = cycle.durations, cycle.joined(lambda run: run.segment.steps)
        powered = cycle.joined(lambda run: run.is_powered)
        self.speed = Histogram(*(values @ speed for values in measures))
        self.controller = Histogram(*(values @ controller for values in measures))
        # A row for each class of force. Traction only.
        self.force_by_speed = Histogram(*((force.T * (values * powered)) @ speed for values in measures))


def controller_positions(run: Run) -> Floats:
    """The controller at each step, from -1, the hardest braking allowed, to 1, the most traction."""
    vehicle = run.segment.vehicle
    held_back = run.wheel_force - vehicle.inertia * run.accelerations
    power = np.minimum(run.available_traction, vehicle.inertia * vehicle.acceleration_limit + held_back)
    brake = np.minimum(
        vehicle.service_force(run.mean_speeds), vehicle.inertia * vehicle.deceleration_limit - held_back
    )
    share = run.wheel_force / np.maximum(np.where(run.wheel_force > 0, power, brake), 1.0)
    return np.where(np.abs(run.wheel_force) < NO_FORCE_N_PER_KG * vehicle.inertia, 0, share.clip(-1, 1))


def _edges(highest: float) -> Floats:
    """Class edges from 0, in the smallest round steps that make no more than MOST_CLASSES."""
    least = max(highest - 1e-6, 1) / MOST_CLASSES
    decade = 10.0 ** math.floor(math.log10(least))
    step = next(decade * factor for factor in (1, 2, 5, 10) if decade * factor >= least)
    return step * np.arange(math.ceil(least * MOST_CLASSES / step - 1e-9) + 1, dtype=float)


def _classes(values: Floats, edges: Floats) -> np.ndarray:
    """A row for each value, true in the column of its class."""
    return np.asarray(np.searchsorted(edges[1:-1], values)[:, None] == np.arange(len(edges) - 1))
