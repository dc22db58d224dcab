"""What a reader of the three strategies would otherwise take for a mistake."""

from coastwise.model.display_units import METRIC, DisplayUnits
from coastwise.optimiser.duty_cycle import DutyCycle, DutyCycles
from coastwise.report.tables import kwh, uses

MIN_EARLY_S = 0.1
# Two runs that are the same but for rounding differ by less than this share of what is drawn.
SAME_ENERGY_SHARE = 5e-4
FUEL_IS_HEAT = "A diesel train's kWh are the heat of its fuel."


def remarks(cycles: DutyCycles, units: DisplayUnits = METRIC) -> list[str]:
    found = [
        *(_why_early(name, cycle, units) for name, cycle in cycles.items()),
        _why_more_energy(cycles, "capped", "fastest"),
        _why_more_energy(cycles, "optimal", "capped") or _why_more_energy(cycles, "optimal", "fastest"),
        cycles["fastest"].vehicle.diesel and FUEL_IS_HEAT,
    ]
    return [remark for remark in found if remark]


def impossibilities(cycles: DutyCycles) -> list[str]:
    return [
        f"The {name} run is not possible. {cycle.flat_battery}"
        for name, cycle in cycles.items()
        if cycle.flat_battery
    ]


def _why_early(name: str, cycle: DutyCycle, units: DisplayUnits) -> str | None:
    if cycle.allowed_time is None or (early := cycle.allowed_time - cycle.running_time) < MIN_EARLY_S:
        return None
    return (
        f"The {name} run leaves {early:.1f} s of the {cycle.allowed_time:.1f} s unused: more would mean "
        f"crawling under {units.speed_text(cycle.vehicle.least_speed)}, or losing the run-up to a climb."
    )


def _why_more_energy(cycles: DutyCycles, name: str, other_name: str) -> str | None:
    """Why a run takes more energy than one that it is expected to beat, if it does."""
    cycle, other = cycles[name], cycles[other_name]
    more = cycle.balance.net - other.balance.net
    if more <= SAME_ENERGY_SHARE * other.balance.drawn:
        return None
    opening = f"The {name} run takes {kwh(more)} kWh more than the {other_name} one"
    longer, vehicle = cycle.running_time - other.running_time, cycle.vehicle
    if (idling := longer * vehicle.idle_power) >= more:
        what = "idling and auxiliaries" if vehicle.diesel else "the auxiliaries"
        return f"{opening}, because it lasts {longer:.0f} s longer, in which {what} take {kwh(idling)} kWh."
    before = uses(other.balance)
    added = {use: energy - before[use] for use, energy in uses(cycle.balance).items()}
    resistors = cycle.resistor_losses - other.resistor_losses
    added |= {"losses": added["losses"] - resistors, "the starting resistors": resistors}
    use = max(added, key=added.__getitem__)
    lasts = f", and lasts {longer:.0f} s longer" if longer >= 1 else ""
    return f"{opening}{lasts}. What grows most is the energy for {use}, by {kwh(added[use])} kWh."
