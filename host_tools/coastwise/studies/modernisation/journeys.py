"""Every train in every scenario, and the sums for a day and a year, under the names of the JSON."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from coastwise.errors import InputError, OperationError
from coastwise.optimiser import strategies
from coastwise.optimiser.duty_cycle import DutyCycle
from coastwise.optimiser.indicators import indicators, litres
from coastwise.optimiser.run import Run
from coastwise.optimiser.segment import Segment, lay_out
from coastwise.parallel import in_parallel
from coastwise.planning.plan import total_energy
from coastwise.studies.findings import Figures, percent_of
from coastwise.studies.modernisation.project import Project, Scenario, Train
from coastwise.studies.trains import ON_TIME, wh_per_tkm
from coastwise.units import KILO, KWH

SUPPLY_INDICATORS = ("mean_voltage_v", "lowest_voltage_v", "mean_current_a", "peak_line_current_a")


class Journey(NamedTuple):
    """One train in one scenario. It has no runs if it is impossible."""

    train: Train
    scenario: Scenario
    runs: Sequence[Run]
    figures: Figures  # with savings, if it runs both here and in the baseline


def roll_up(project: Project, energies_kwh: Sequence[tuple[Train, float]]) -> Figures:
    """Sum each train's energy on one journey over a day and a year. A cost needs every price."""
    a_day, days = math.fsum(train.a_day * kwh for train, kwh in energies_kwh), project.days_a_year
    costs = [train.a_day * kwh * train.price for train, kwh in energies_kwh if train.price is not None]
    money = sum(costs) * days if costs and len(costs) == len(energies_kwh) else None
    return {"kwh_a_day": a_day, "mwh_a_year": a_day * days / KILO, "money_a_year": money}


def drive(project: Project, segment: Segment) -> Run:
    """Drive a segment by the study's strategy, with the study's supplement."""
    flat_out = strategies.fastest(segment)
    if project.driving == "fastest":
        return flat_out
    return ON_TIME[project.driving](segment, flat_out.time * (1 + project.supplement))


def drive_in(project: Project, segment: Segment, time: float) -> Run:
    """Drive a segment in another scenario's time: optimally, if the study runs flat out."""
    return ON_TIME.get(project.driving, strategies.optimal)(segment, time)


def run_grid(project: Project) -> list[list[Journey]]:
    """Run every train in every scenario: a row for each train, and a column for each scenario."""

    def row(train: Train) -> list[Journey]:
        first = _journey(project, train, project.baseline, None)
        return [first, *(_journey(project, train, scenario, first) for scenario in project.scenarios[1:])]

    rows = in_parallel(row, project.trains, "Running trains")
    if not any(journey.runs for journeys in rows for journey in journeys):
        raise InputError(f"No train can run in any scenario. {rows[0][0].figures['impossible']}")
    return rows


def scenario_figures(project: Project, journeys: Sequence[Journey]) -> Figures:
    """Sum up a scenario over the trains that run both in it and in the baseline."""
    counted = [(train, figures) for train, _, _, figures in journeys if "saving_kwh" in figures]
    used, saved = (
        roll_up(project, [(train, figures[key]) for train, figures in counted])
        for key in ("energy_kwh", "saving_kwh")
    )
    return {
        "name": journeys[0].scenario.name,
        "trains": [journey.figures for journey in journeys],
        "left_out": [journey.train.name for journey in journeys if "saving_kwh" not in journey.figures],
        "energy": used,
        "saving": saved | {"percent": percent_of(saved["kwh_a_day"], saved["kwh_a_day"] + used["kwh_a_day"])},
        "time_saved_s_a_day": sum(train.a_day * figures["time_saved_s"] for train, figures in counted),
    }


def _journey(project: Project, train: Train, scenario: Scenario, first: Journey | None) -> Journey:
    figures: Figures = {"name": train.name, "trains_a_day": train.a_day, "impossible": None}
    try:
        runs = _runs(project, train, scenario, first)
        cycle = DutyCycle.of(runs, project.dwell)
        cycle.refuse_flat_battery()
    except OperationError as error:
        return Journey(train, scenario, (), figures | {"impossible": str(error)})
    energy, shown = total_energy(runs) + sum(cycle.dwells) * train.vehicle.idle_power, indicators(cycle)
    figures |= {
        "gross_mass_t": train.vehicle.mass / KILO,
        "time_s": cycle.whole_time,
        "mean_speed_kmh": shown["commercial_speed_kmh"],
        "energy_kwh": energy / KWH,
        **litres(train.vehicle, energy),
        "wh_per_tkm": wh_per_tkm(energy, runs),
        **{name: shown[name] for name in SUPPLY_INDICATORS if name in shown},
    }
    if not (before := first.figures if first else figures)["impossible"]:
        saved = before["energy_kwh"] - figures["energy_kwh"]
        figures["time_saved_s"] = before["time_s"] - figures["time_s"]
        figures |= {"saving_kwh": saved, "saving_percent": percent_of(saved, before["energy_kwh"])}
    return Journey(train, scenario, runs, figures)


def _runs(project: Project, train: Train, scenario: Scenario, first: Journey | None) -> list[Run]:
    stops, vehicle = train.stops[scenario], train.vehicle
    supplied = vehicle.under(scenario.supply) if vehicle.is_line_fed else vehicle
    segments = lay_out(scenario.line(1 if stops[-1] > stops[0] else -1), supplied, stops, project.dwell)
    if not (first and scenario.keeps_times):
        return [drive(project, segment) for segment in segments]
    if len(first.runs) != len(segments):
        raise OperationError(
            f"it has no times to keep, as it makes no such journey in “{first.scenario.name}”."
        )
    return [drive_in(project, segment, run.time) for segment, run in zip(segments, first.runs, strict=True)]
