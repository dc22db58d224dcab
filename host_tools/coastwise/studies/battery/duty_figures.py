"""A duty's results, in the units and under the names of its JSON."""

from dataclasses import replace

from coastwise.optimiser.run import Balance
from coastwise.studies.battery.charge import Day, Stage
from coastwise.studies.battery.diagram import Diagram
from coastwise.studies.battery.sizing import Case, Sizes, Smallest
from coastwise.studies.findings import Figures, percent_of
from coastwise.studies.trains import battery_of, total_length, wh_per_tkm
from coastwise.units import KILO, KWH, PERCENT, clock, in_units


def case_figures(sizes: Sizes, case: Case, smallest: Smallest) -> Figures:
    day = sizes.day(case)
    figures: Figures = {
        "season": case.season,
        "driving": case.driving,
        "smallest_battery": _smallest(sizes, smallest),
    }
    if isinstance(day, str):
        return figures | {"keeps_reserve": False, "impossible": day}
    runs = [stage.run for stage in day.stages]
    balance = Balance.total(run.balance for run in runs)
    lowest = min(day.stages, key=lambda stage: stage.lowest)
    diagram, vehicle, driven = day.diagram, day.vehicle, day.driven
    without = {
        "regeneration": vehicle.regeneration_efficiency
        and Day(diagram, replace(vehicle, regeneration_efficiency=0), driven),
        "charging": diagram.chargers and Day(diagram, vehicle, driven, may_charge=False),
    }
    return figures | {
        "keeps_reserve": day.lowest >= diagram.reserve,
        "impossible": day.flat,
        "lowest_percent": day.lowest / PERCENT,
        "lowest_at": clock(lowest.times[lowest.run.charges.argmin()]),
        "lowest_on_trip": lowest.trip.name,
        **{
            f"lowest_without_{name}_percent": other.lowest / PERCENT if isinstance(other, Day) else None
            for name, other in without.items()
        },
        "distance_km": total_length(runs) / KILO,
        "energy_kwh": balance.net / KWH,
        "regenerated_kwh": balance.regenerated / KWH,
        "charged_kwh": sum(stage.charged for stage in day.stages)
        * float(battery_of(vehicle).capacity_at(0.0))
        / KWH,
        "wh_per_tkm": wh_per_tkm(balance.net, runs),
        "range_km": in_units(day.range, KILO),
        "trips": [_trip(stages) for stages in day.by_trip],
    }


def advice_figures(diagram: Diagram, sizes: Sizes) -> list[Figures]:
    """The range that optimal driving adds, in each season in which there is one to compare."""
    added = []
    for season in diagram.seasons:
        days = (sizes.day(Case(season, driving)) for driving in ("optimal", "capped"))
        advised, capped = (day.range if isinstance(day, Day) else None for day in days)
        if advised and capped:
            gain = advised - capped
            figures = {"added_km": gain / KILO, "added_percent": percent_of(gain, capped)}
            added.append({"season": season, "baseline": "capped", **figures})
    return added


def _trip(stages: list[Stage]) -> Figures:
    first, last = stages[0].run, stages[-1].run
    stops = first.segment.way.line.stops
    return {
        "name": stages[0].trip.name,
        "from": stops[first.segment.origin].name,
        "to": stops[last.segment.destination].name,
        "departure": clock(stages[0].departure),
        "charging_s": sum(stage.charging for stage in stages),
        "energy_kwh": sum(stage.run.balance.net for stage in stages) / KWH,
        "start_percent": float(first.charges[0]) / PERCENT,
        "lowest_percent": min(stage.lowest for stage in stages) / PERCENT,
        "end_percent": float(last.charges[-1]) / PERCENT,
    }


def _smallest(sizes: Sizes, smallest: Smallest) -> Figures:
    if smallest.size is None:
        return {"impossible": smallest.limit}
    vehicle = sizes.vehicle(smallest.size)
    battery = battery_of(vehicle)
    return {
        "impossible": None,
        "capacity_kwh": battery.capacity / KWH,
        "mass_t": battery.mass / KILO,
        "train_mass_t": vehicle.mass / KILO,
        "battery_percent": battery.mass / vehicle.mass / PERCENT,
        "set_by": smallest.limit,
    }
