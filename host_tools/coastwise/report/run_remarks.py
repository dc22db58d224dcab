"""What a reader of the three strategies would otherwise take for a mistake."""

from __future__ import annotations

from coastwise.optimiser.duty import Duties, Duty
from coastwise.report.tables import kwh, uses
from coastwise.units import KMH

EARLY_S = 0.1
# Two runs that are the same but for rounding differ by less than this share of what is drawn.
SAME_ENERGY = 5e-4
FUEL_IS_HEAT = "A diesel train's kWh are the heat of its fuel."


def remarks(duties: Duties) -> list[str]:
    found = [
        *(_early(name, duty) for name, duty in duties.items()),
        _dearer(duties, "capped", "fastest"),
        _dearer(duties, "optimal", "capped") or _dearer(duties, "optimal", "fastest"),
        duties["fastest"].vehicle.diesel and FUEL_IS_HEAT,
    ]
    return [remark for remark in found if remark]


def impossibilities(duties: Duties) -> list[str]:
    return [
        f"The {name} run is not possible. {duty.flat_battery}"
        for name, duty in duties.items()
        if duty.flat_battery
    ]


def _early(name: str, duty: Duty) -> str | None:
    if duty.allowed_time is None or (early := duty.allowed_time - duty.running_time) < EARLY_S:
        return None
    return (
        f"The {name} run leaves {early:.1f} s of the {duty.allowed_time:.1f} s unused: more would mean "
        f"crawling under {duty.vehicle.least_speed / KMH:.0f} km/h, or losing the run-up to a climb."
    )


def _dearer(duties: Duties, name: str, other_name: str) -> str | None:
    """Why a run takes more energy than one that it is expected to beat, if it does."""
    duty, other = duties[name], duties[other_name]
    more = duty.balance.net - other.balance.net
    if more <= SAME_ENERGY * other.balance.drawn:
        return None
    opening = f"The {name} run takes {kwh(more)} kWh more than the {other_name} one"
    longer, vehicle = duty.running_time - other.running_time, duty.vehicle
    if (idling := longer * vehicle.idle_power) >= more:
        what = "idling and auxiliaries" if vehicle.diesel else "the auxiliaries"
        return f"{opening}, because it lasts {longer:.0f} s longer, in which {what} take {kwh(idling)} kWh."
    before = uses(other.balance)
    added = {use: energy - before[use] for use, energy in uses(duty.balance).items()}
    resistors = duty.resistor_losses - other.resistor_losses
    added |= {"losses": added["losses"] - resistors, "the starting resistors": resistors}
    use = max(added, key=added.__getitem__)
    lasts = f", and lasts {longer:.0f} s longer" if longer >= 1 else ""
    return f"{opening}{lasts}. What grows most is the energy for {use}, by {kwh(added[use])} kWh."
