"""A vehicle, at one load and voltage, as records of a table."""

import numpy as np

from coastwise.model.vehicle import Vehicle
from coastwise.units import GRAVITY
from coastwise_unit import table as layout


def case_record(vehicle: Vehicle) -> tuple[int, ...]:
    step_cms = int(np.ceil(vehicle.top_speed * 100 / (layout.FORCE_POINTS - 1)))
    speeds = np.arange(layout.FORCE_POINTS) * step_cms / 100
    electric = vehicle.electric_force(speeds)
    service = vehicle.service_force(speeds)
    forces = [vehicle.tractive_force(speeds), electric if vehicle.has_electric_brake else service, service]
    per_kg = np.concatenate([*forces, vehicle.resistance(speeds)]) / vehicle.inertia
    limits = np.array([vehicle.acceleration_limit, vehicle.deceleration_limit])
    briskest, hardest, *values = np.round(np.r_[limits, per_kg] * 1e4).clip(0, 0xFFFF).astype(int).tolist()
    gravity = round(GRAVITY * 1000 * vehicle.mass / vehicle.inertia)
    return (
        round(vehicle.load_share * 100),
        int(vehicle.at_low_voltage),
        gravity,
        briskest,
        hardest,
        step_cms,
        *values,
    )


def energy_record(vehicle: Vehicle) -> tuple[int, ...]:
    """Return the figures that turn work at the wheel, per kg, into energy from the supply."""
    figures = [
        vehicle.inertia,
        1000 / vehicle.traction_cost,
        1000 * vehicle.regeneration_gain * vehicle.has_electric_brake,
        vehicle.idle_power,
    ]
    return tuple(map(round, figures))
