"""Every train in every scenario, and the sums for a day and a year."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from coastwise.errors import InputError, OperationError
from coastwise.optimiser import strategies
from coastwise.optimiser.duty_cycle import DutyCycle
from coastwise.optimiser.run import Run
from coastwise.optimiser.segment import Segment, lay_out
from coastwise.parallel import in_parallel
from coastwise.planning.plan import total_energy, total_time
from coastwise.studies.findings import Figures
from coastwise.studies.modernisation.project import Project, Scenario, Train
from coastwise.studies.trains import ON_TIME
from coastwise.units import KILO, KWH


@dataclass(frozen=True, eq=False)
class Journey:
    """One train in one scenario. It has no runs if it is impossible."""

    train: Train
    scenario: Scenario
    runs: Sequence[Run] = ()
    dwell: float = 0.0
    impossible: str | None = None

    @property
    def standing(self) -> float:
        return self.dwell * (len(self.runs) - 1)

    @property
    def time(self) -> float:
        return total_time(self.runs) + self.standing

    @property
    def energy_kwh(self) -> float:
        return (total_energy(self.runs) + self.standing * self.train.vehicle.idle_power) / KWH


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
    if all(journey.impossible for journeys in rows for journey in journeys):
        raise InputError(f"No train can run in any scenario. {rows[0][0].impossible}")
    return rows


def _journey(project: Project, train: Train, scenario: Scenario, first: Journey | None) -> Journey:
    stops, vehicle = train.stops[scenario], train.vehicle
    try:
        line = scenario.line(1 if stops[-1] > stops[0] else -1)
        supplied = vehicle.under(scenario.supply) if vehicle.is_line_fed else vehicle
        segments = lay_out(line, supplied, stops, project.dwell)
        if not (first and scenario.keeps_times):
            runs = [drive(project, segment) for segment in segments]
        elif len(first.runs) == len(segments):
            runs = [
                drive_in(project, segment, run.time)
                for segment, run in zip(segments, first.runs, strict=True)
            ]
        else:
            raise OperationError(
                f"it has no times to keep, as it makes no such journey in “{first.scenario.name}”."
            )
        DutyCycle.of(runs, project.dwell).refuse_flat_battery()
    except OperationError as error:
        return Journey(train, scenario, impossible=str(error))
    return Journey(train, scenario, runs, project.dwell)
