"""Trains and test tracks, as the studies vary them."""

from collections.abc import Sequence
from dataclasses import replace

from coastwise.errors import InputError
from coastwise.formats.entries import Entry
from coastwise.model.consist import with_trailing_mass
from coastwise.model.line import Line, Stop
from coastwise.model.sources import Battery
from coastwise.model.steps import Steps
from coastwise.model.vehicle import Vehicle
from coastwise.optimiser import strategies
from coastwise.optimiser.run import Run
from coastwise.optimiser.segment import Segment, lay_out
from coastwise.units import KILO, KMH, WH_PER_TKM

TRAIN_KEYS = ["vehicle", "trailing_mass_t"]
ON_TIME = {"capped": strategies.capped, "optimal": strategies.optimal}
HEAVIEST_T = 20_000
ROUNDING_MPS = 0.05 * KMH


def read_train(entry: Entry) -> Vehicle:
    vehicle = entry.vehicle()
    if "trailing_mass_t" not in entry.values:
        return vehicle
    if not vehicle.wagons:
        raise entry.fault("trailing_mass_t", f"{vehicle.source} has no [wagons] to vary. Leave the mass out.")
    mass_t = entry.number("trailing_mass_t", 1, HEAVIEST_T)
    return replace(with_trailing_mass(vehicle, mass_t * KILO), name=f"the train with {mass_t:g} t behind")


def read_battery_train(entry: Entry) -> Vehicle:
    vehicle = entry.vehicle()
    if not vehicle.battery or not vehicle.battery.mass:
        raise entry.fault(
            "vehicle", f"a battery study needs [battery], with its mass_t, in {vehicle.source}."
        )
    return vehicle


def battery_of(vehicle: Vehicle) -> Battery:
    assert vehicle.battery
    return vehicle.battery


def refuse_powerless(vehicle: Vehicle) -> None:
    """Refuse a battery that a study has shrunk, or loaded with heating, until it cannot drive."""
    if (power := battery_of(vehicle).power) <= vehicle.auxiliary_power:
        raise InputError(
            f"the battery gives {power / KILO:.3g} kW, and the auxiliaries take "
            f"{vehicle.auxiliary_power / KILO:.3g} kW. That leaves nothing for traction."
        )


def read_top_speed(entry: Entry, vehicle: Vehicle) -> Vehicle:
    """The vehicle, kept to the entry's `top_speed_kmh` if it has one."""
    if "top_speed_kmh" not in entry.values:
        return vehicle
    top_speed = entry.speed_kmh("top_speed_kmh") * KMH
    if top_speed > vehicle.top_speed + ROUNDING_MPS:
        raise entry.fault(
            "top_speed_kmh",
            f"top_speed_kmh can only lower the {vehicle.top_speed / KMH:.4g} km/h of {vehicle.source}. "
            "Raise it there.",
        )
    return replace(vehicle, top_speed=top_speed, least_speed=min(vehicle.least_speed, top_speed))


def missed_mean_speed(name: str, run: Run, wanted: float) -> str | None:
    """A note, if the run could not be made at the mean speed that was asked for."""
    reached = run.segment.length / run.time
    if abs(reached - wanted) < ROUNDING_MPS:
        return None
    how = "flat out" if reached < wanted else "as slowly as the vehicle's least speed allows"
    return f"{name} cannot average {wanted / KMH:g} km/h. It is simulated {how}, at {reached / KMH:.1f} km/h."


def straight_segment(
    vehicle: Vehicle, where: str, length: float, limit: float, gradient: float = 0
) -> Segment:
    """Lay out a segment on one gradient. Messages about it name `where`."""
    stops = (Stop("the start", 0), Stop("the stop", length))
    track = Line(where, where, stops, Steps.of([], limit), Steps.of([], gradient), Steps.of([]))
    return lay_out(track, vehicle, [0, 1])[0]


def total_length(runs: Sequence[Run]) -> float:
    return sum(run.segment.length for run in runs)


def wh_per_tkm(energy: float, runs: Sequence[Run]) -> float:
    """Return `energy` in Wh for each tonne-kilometre of the whole train."""
    return energy / (runs[0].segment.vehicle.mass * total_length(runs)) / WH_PER_TKM
