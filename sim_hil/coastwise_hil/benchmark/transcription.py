"""The yardstick for the planner: one run as a nonlinear programme, solved by IPOPT through CasADi."""

import math
import time
from dataclasses import dataclass
from typing import Any

import casadi
import numpy as np
from numpy.typing import NDArray

from coastwise.errors import InputError, OperationError
from coastwise.model.steps import Floats
from coastwise.model.vehicle import Effort, Vehicle, adhesion_limit
from coastwise.optimiser.segment import Segment

INTERVALS = 300
# Of v²/2, in J/kg. With forces per kg, this puts every unknown near 1.
ENERGY_SCALE = 100.0
# The adaptive barrier is the faster by a third. A looser tolerance leaves the energy 0.1 to 2 % high.
_OPTIONS: dict[str, Any] = {
    "print_time": False,
    "ipopt": {"print_level": 0, "sb": "yes", "tol": 1e-6, "mu_strategy": "adaptive"},
}


@dataclass(frozen=True)
class Optimum:
    net: float  # joules
    drawn: float
    solve_time: float
    solve_cpu_time: float


def refuse_untranscribed(vehicle: Vehicle) -> None:
    if vehicle.diesel or vehicle.battery or vehicle.resistors or vehicle.heating:
        raise InputError(
            f"{vehicle.source}: the programme for IPOPT has no engine, battery, starting resistors or motor "
            "heat. Give a plain electric train, or leave LINE and VEHICLE out."
        )


class Transcription:
    """The programme: v²/2 at each node, and traction and the two brakes per kg in each interval.

    It is built once for a segment, with exact sparse derivatives. The running time is only a bound.
    """

    def __init__(self, segment: Segment) -> None:
        self._segment, self._nodes = segment, _nodes(segment)
        vehicle, nodes = segment.vehicle, self._nodes
        self._steps = steps = np.diff(segment.positions[nodes])
        self._slopes = np.add.reduceat(segment.slopes * segment.steps, nodes[:-1]) / steps

        inner = casadi.SX.sym("energy", INTERVALS - 1)
        traction, electric, friction = (casadi.SX.sym(name, INTERVALS) for name in ("F", "B", "P"))
        energy = casadi.vertcat(0, ENERGY_SCALE * inner, 0)
        speeds = casadi.sqrt(2 * energy)
        mean_speeds: Any = casadi.sqrt(energy[:-1] + energy[1:])  # the vehicle's formulas take symbols too
        net = casadi.diff(energy) / steps
        drag = vehicle.resistance(mean_speeds) / vehicle.inertia + self._slopes
        constraints = [
            (net - (traction - electric - friction - drag), 0.0, 0.0),
            *((spare, 0.0, math.inf) for spare in _spare(vehicle, vehicle.traction, traction, mean_speeds)),
            *(
                (spare, 0.0, math.inf)
                for spare in _spare(vehicle, vehicle.electric_brake, electric, mean_speeds)
            ),
        ]
        if min(vehicle.acceleration_limit, vehicle.deceleration_limit) < Vehicle.acceleration_limit:
            constraints.append((net, -vehicle.deceleration_limit, vehicle.acceleration_limit))
        running_time = casadi.sum1(2 * steps / (speeds[:-1] + speeds[1:]))
        work = vehicle.traction_cost * traction - vehicle.regeneration_gain * electric
        programme = {
            "x": casadi.vertcat(inner, traction, electric, friction),
            "f": casadi.dot(steps, work) / ENERGY_SCALE,
            "g": casadi.vertcat(*(rows for rows, _, _ in constraints), running_time),
        }
        self._solver = casadi.nlpsol("run", "ipopt", programme, _OPTIONS)
        self._least, self._most = np.repeat([bounds for _, *bounds in constraints], INTERVALS, axis=0).T
        self._flat_out = segment.flat_out()

    def solve(self, running_time: float) -> Optimum:
        vehicle, (lowest, highest) = self._segment.vehicle, self._bounds()
        bounds = {"lbg": np.r_[self._least, running_time], "ubg": np.r_[self._most, running_time]}
        start = self._start(running_time)
        began, cpu_began = time.perf_counter(), time.process_time()
        solution = self._solver(x0=start, lbx=lowest, ubx=highest, **bounds)
        took = time.perf_counter() - began, time.process_time() - cpu_began
        if not self._solver.stats()["success"]:
            status = self._solver.stats()["return_status"]
            raise OperationError(f"IPOPT failed on {self._segment.name} in {running_time:.1f} s: {status}.")
        traction = solution["x"].full().ravel()[INTERVALS - 1 :][:INTERVALS]
        auxiliaries = vehicle.auxiliary_power * running_time
        return Optimum(
            float(solution["f"]) * ENERGY_SCALE * vehicle.inertia + auxiliaries,
            float(traction @ self._steps) * vehicle.traction_cost * vehicle.inertia + auxiliaries,
            *took,
        )

    def _bounds(self) -> tuple[Floats, Floats]:
        segment, vehicle, inner = self._segment, self._segment.vehicle, self._nodes[1:-1]
        floor = np.minimum(segment.floor(segment.ceiling()), self._flat_out.energy / 2)
        forces = vehicle.traction.force, vehicle.electric_brake.force, vehicle.friction_brake
        return (
            np.r_[floor[inner] / ENERGY_SCALE, np.zeros(3 * INTERVALS)],
            np.r_[segment.limit_energy[inner] / ENERGY_SCALE, np.repeat(forces, INTERVALS) / vehicle.inertia],
        )

    def _start(self, running_time: float) -> Floats:
        """Return the first guess: the fastest run slowed evenly to be on time, and its forces."""
        vehicle = self._segment.vehicle
        energy = self._flat_out.energy[self._nodes] * (self._flat_out.time / running_time) ** 2
        drag = vehicle.resistance(np.sqrt(energy[:-1] + energy[1:])) / vehicle.inertia + self._slopes
        force = np.diff(energy) / self._steps + drag
        electric = np.clip(-force, 0, vehicle.electric_brake.force / vehicle.inertia)
        return np.asarray(
            np.r_[energy[1:-1] / ENERGY_SCALE, force.clip(0), electric, (-force).clip(0) - electric]
        )


def _nodes(segment: Segment) -> NDArray[np.intp]:
    """An even choice of the segment's own nodes, with the nearest moved to each end of a lower limit."""
    nodes = np.linspace(0, len(segment.steps), INTERVALS + 1).round().astype(np.intp)
    limits = segment.limit_energy
    for corner in 1 + np.flatnonzero(limits[1:-1] < np.maximum(limits[:-2], limits[2:])):
        nodes[1 + np.abs(nodes[1:-1] - corner).argmin()] = corner
    return nodes


def _spare(vehicle: Vehicle, effort: Effort, force: Any, speeds: Any) -> list[Any]:
    """Return `force`'s margin under each limit that varies with speed. Apart, each is smooth for IPOPT."""
    spare = []
    if effort.power < math.inf:
        spare.append(effort.power / vehicle.inertia - force * speeds)
    if effort.table:
        knots, forces = np.array([*effort.table, (2 * effort.table[-1][0], effort.table[-1][1])]).T
        limits = [casadi.pw_lin(speeds[interval], knots, forces) for interval in range(INTERVALS)]
        spare.append(casadi.vertcat(*limits) / vehicle.inertia - force)
    if vehicle.adhesive_mass is not None:
        spare.append(adhesion_limit(vehicle.adhesive_mass, speeds, vehicle.rail) / vehicle.inertia - force)
    return spare
