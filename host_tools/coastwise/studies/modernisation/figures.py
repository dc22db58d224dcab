"""A scenario's results, in the units and under the names of its JSON."""

from collections.abc import Sequence

from coastwise.optimiser.duty_cycle import DutyCycle
from coastwise.optimiser.indicators import indicators, litres
from coastwise.studies.findings import Figures, percent_of
from coastwise.studies.modernisation.journeys import Journey, roll_up
from coastwise.studies.modernisation.project import Project
from coastwise.studies.trains import total_length, wh_per_tkm
from coastwise.units import KILO, KMH, KWH

SUPPLY_INDICATORS = ("mean_voltage_v", "lowest_voltage_v", "mean_current_a", "peak_line_current_a")


def scenario_figures(project: Project, journeys: Sequence[Journey], baseline: Sequence[Journey]) -> Figures:
    """Sum up a scenario over the trains that run both in it and in the baseline."""
    pairs = [
        (first, journey)
        for first, journey in zip(baseline, journeys, strict=True)
        if first.runs and journey.runs
    ]
    used = roll_up(project, [(journey.train, journey.energy_kwh) for _, journey in pairs])
    saved = roll_up(project, [(each.train, first.energy_kwh - each.energy_kwh) for first, each in pairs])
    counted = [journey for _, journey in pairs]
    return {
        "name": journeys[0].scenario.name,
        "trains": [_journey(journey, first) for first, journey in zip(baseline, journeys, strict=True)],
        "left_out": [journey.train.name for journey in journeys if journey not in counted],
        "energy": used,
        "saving": saved | {"percent": percent_of(saved["kwh_a_day"], saved["kwh_a_day"] + used["kwh_a_day"])},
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
    energy, supplied = journey.energy_kwh * KWH, indicators(DutyCycle.of(runs, journey.dwell))
    figures |= {
        "gross_mass_t": journey.train.vehicle.mass / KILO,
        "time_s": journey.time,
        "mean_speed_kmh": total_length(runs) / journey.time / KMH,
        "energy_kwh": journey.energy_kwh,
        **litres(journey.train.vehicle, energy),
        "wh_per_tkm": wh_per_tkm(energy, runs),
        **{name: supplied[name] for name in SUPPLY_INDICATORS if name in supplied},
    }
    if first.runs:
        saved = first.energy_kwh - journey.energy_kwh
        figures |= {
            "time_saved_s": first.time - journey.time,
            "saving_kwh": saved,
            "saving_percent": percent_of(saved, first.energy_kwh),
        }
    return figures
