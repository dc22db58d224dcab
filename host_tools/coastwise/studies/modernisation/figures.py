"""A modernisation study's results, in the units and under the names of its JSON."""

from collections.abc import Sequence

from coastwise.optimiser.duty_cycle import DutyCycle
from coastwise.optimiser.indicators import indicators, litres
from coastwise.studies.findings import Figures, percent_of
from coastwise.studies.modernisation.journeys import Journey, Total, roll_up
from coastwise.studies.modernisation.project import Project
from coastwise.studies.modernisation.ranking import Lifting
from coastwise.studies.trains import total_length, wh_per_tkm
from coastwise.units import KILO, KMH, KWH, MWH, in_units

SUPPLY_INDICATORS = ("mean_voltage_v", "lowest_voltage_v", "mean_current_a", "peak_line_current_a")


def results(project: Project, rows: Sequence[Sequence[Journey]], liftings: Sequence[Lifting]) -> Figures:
    columns = list(zip(*rows, strict=True))
    return {
        "baseline": project.baseline.name,
        "driving": project.driving,
        "currency": project.currency,
        "scenarios": [_scenario(project, column, columns[0]) for column in columns],
        "restrictions": [_lifting(lifting, project.baseline.clear_line.sense) for lifting in liftings],
    }


def _scenario(project: Project, journeys: Sequence[Journey], baseline: Sequence[Journey]) -> Figures:
    """Sum up a scenario over the trains that run both in it and in the baseline."""
    pairs = [
        (first, journey)
        for first, journey in zip(baseline, journeys, strict=True)
        if first.runs and journey.runs
    ]
    used = roll_up([(journey.train, journey.energy) for _, journey in pairs], project.days_a_year)
    saved = roll_up(
        [(first.train, first.energy - journey.energy) for first, journey in pairs], project.days_a_year
    )
    counted = [journey for _, journey in pairs]
    return {
        "name": journeys[0].scenario.name,
        "trains": [_journey(journey, first) for first, journey in zip(baseline, journeys, strict=True)],
        "left_out": [journey.train.name for journey in journeys if journey not in counted],
        "energy": _total(used),
        "saving": _total(saved) | {"percent": percent_of(saved.a_day, saved.a_day + used.a_day)},
        "time_saved_s_a_day": sum(
            first.train.a_day * (first.time - journey.time) for first, journey in pairs
        ),
    }


def _journey(journey: Journey, first: Journey) -> Figures:
    runs = journey.runs
    figures: Figures = {
        "name": journey.train.name,
        "trains_a_day": journey.train.a_day,
        "impossible": journey.impossible,
    }
    if not runs:
        return figures
    figures |= {
        "gross_mass_t": journey.train.vehicle.mass / KILO,
        "time_s": journey.time,
        "mean_speed_kmh": total_length(runs) / journey.time / KMH,
        "energy_kwh": journey.energy / KWH,
        **litres(journey.train.vehicle, journey.energy),
        "wh_per_tkm": wh_per_tkm(journey.energy, runs),
        **_supply(journey),
    }
    if first.runs:
        saved = first.energy - journey.energy
        figures |= {
            "time_saved_s": first.time - journey.time,
            "saving_kwh": saved / KWH,
            "saving_percent": percent_of(saved, first.energy),
        }
    return figures


def _supply(journey: Journey) -> Figures:
    found = indicators(DutyCycle.of(journey.runs, journey.dwell))
    return {name: found[name] for name in SUPPLY_INDICATORS if name in found}


def _lifting(lifting: Lifting, sense: int) -> Figures:
    restriction = lifting.restriction
    return {
        "name": restriction.name,
        "from_m": restriction.start * sense,
        "to_m": restriction.end * sense,
        "limit_kmh": restriction.limit / KMH,
        "time_saved_s_a_day": lifting.time_a_day,
        "saving": _total(lifting.saved),
        "saving_in_same_time": lifting.saved_in_same_time and _total(lifting.saved_in_same_time),
        "trains": [
            {
                "name": gain.train.name,
                "time_saved_s": gain.time,
                "saving_kwh": gain.energy / KWH,
                "saving_in_same_time_kwh": in_units(gain.energy_in_same_time, KWH),
            }
            for gain in lifting.gains
        ],
    }


def _total(total: Total) -> Figures:
    return {
        "kwh_a_day": total.a_day / KWH,
        "mwh_a_year": total.a_year / MWH,
        "money_a_year": total.money_a_year,
    }
