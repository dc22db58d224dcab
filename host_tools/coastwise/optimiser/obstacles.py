"""Errors for runs that cannot be made, which say where and why."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from coastwise.errors import InputError
from coastwise.model.display_units import units_of
from coastwise.model.vehicle import adhesion_limit
from coastwise.optimiser import kernels
from coastwise.units import KILO, PERCENT, PERMILLE

if TYPE_CHECKING:
    from coastwise.optimiser.run import Run
    from coastwise.optimiser.segment import Segment

# The voltage has collapsed where it leaves a train less than this share of its power.
LEAST_POWER_SHARE = 0.1


def refuse_collapse(segment: Segment) -> None:
    """Refuse a segment on which the line voltage falls too low to drive."""
    vehicle, supply, supplied = segment.vehicle, segment.vehicle.supply, segment.supplied_power
    if supply is None or supplied is None or supplied.min() >= LEAST_POWER_SHARE * vehicle.wheel_power:
        return
    node = int((supplied < LEAST_POWER_SHARE * vehicle.wheel_power).argmax())
    place = segment.middle_posts[node : node + 1]
    drawn = supplied[node : node + 1] / vehicle.traction_efficiency + vehicle.auxiliary_power
    distance = units_of(segment.way.line).distance_text(np.min(supply.distances(place)))
    raise InputError(
        f"{segment.place(node)}: the voltage collapses to {supply.voltage(place, drawn)[0]:.0f} V, "
        f"{distance} from the nearest substation. That leaves "
        f"{vehicle.name} under {LEAST_POWER_SHARE / PERCENT:.0f} % of its power. "
        f"Add a substation, or check the resistances and other trains' drop in {supply.source}."
    )


def refuse_impassable(flat_out: Run) -> None:
    """Refuse a segment on which the train would run away or stall."""
    segment = flat_out.segment
    vehicle, at_rest = segment.vehicle, segment.train.forces[0]
    runaway = at_rest[kernels.SERVICE] - at_rest[kernels.RESISTANCE] - segment.slopes >= 0
    runaway[1:] |= segment.ceiling()[1:-1] <= 0
    if runaway.any():
        force = -at_rest[kernels.SERVICE] * vehicle.inertia
        slides = _slips(segment, vehicle.mass, force) or _slips(segment, vehicle.adhesive_mass, force)
        cause = f"the adhesion of {vehicle.rail} rail" if slides else "the brakes"
        raise _refusal(segment, int(runaway.argmax()), f"descent is too steep for {cause}", force)
    stalled = flat_out.energy[1:-1] <= 0
    if stalled.any():
        node = foot = int(stalled.argmax())
        while foot and segment.slopes[foot - 1] == segment.slopes[node]:
            foot -= 1
        cause, force = _what_limits(flat_out, node)
        units, climbed = units_of(segment.way.line), segment.positions[node] - segment.positions[foot]
        stall = f", and the train stalls {climbed / units.near:.0f} {units.near_name} up it"
        raise _refusal(segment, foot, f"climb is too steep to start on{cause}{stall if node else ''}", force)


def _what_limits(run: Run, node: int) -> tuple[str, float]:
    """What keeps traction down where a run stalls, as words to add, and the force that is left."""
    segment, vehicle = run.segment, run.segment.vehicle
    force = float(segment.train.forces[0, kernels.POWER]) * vehicle.inertia
    slips = _slips(segment, vehicle.adhesive_mass, force)
    limits = [(f" with the adhesion of {vehicle.rail} rail" if slips else "", force)]
    if vehicle.motors and vehicle.heating:
        temperature = run.temperatures[node]
        hot = float(vehicle.heating.allowed_load(temperature)) * vehicle.motors.force
        limits.append((f" with the motors at {temperature:.0f} °C", hot))
    if segment.supplied_power is not None:
        crawling = vehicle.drawing_speeds(np.array([0.0 if vehicle.resistors else vehicle.least_speed]))
        limits.append((" with the voltage so low", float(segment.supplied_power[node] / crawling[0])))
    return min(limits, key=lambda limit: limit[1])


def _slips(segment: Segment, mass: float | None, force: float) -> bool:
    """Whether `force` is all that adhesion gives `mass` at rest."""
    if segment.vehicle.driven_mass is None or mass is None:
        return False
    return bool(np.isclose(force, adhesion_limit(mass, np.zeros(1), segment.vehicle.rail)[0]))


def _refusal(segment: Segment, node: int, problem: str, force: float) -> InputError:
    vehicle = segment.vehicle
    needed = abs(segment.slopes[node] + segment.train.forces[0, kernels.RESISTANCE]) * vehicle.inertia
    return InputError(
        f"{segment.place(node)}: the {abs(segment.gradients[node]) / PERMILLE:.4g} ‰ {problem}. It takes "
        f"{needed / KILO:.0f} kN, and {vehicle.name} has {abs(force) / KILO:.0f} kN at rest. "
        f"Check the gradient, and the mass and forces in {vehicle.source}."
    )
