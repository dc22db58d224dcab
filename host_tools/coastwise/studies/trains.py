"""Trains and test tracks, as the studies vary them."""

from collections.abc import Sequence

from coastwise.errors import InputError
from coastwise.model.line import Line, Stop
from coastwise.model.sources import Battery
from coastwise.model.steps import Steps
from coastwise.model.vehicle import Vehicle
from coastwise.optimiser import strategies
from coastwise.optimiser.run import Run
from coastwise.optimiser.segment import Segment, lay_out
from coastwise.units import KILO, KMH, WH_PER_TKM

ON_TIME = {"capped": strategies.capped, "optimal": strategies.optimal}
ROUNDING_MPS = 0.05 * KMH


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
