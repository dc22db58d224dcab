"""The saving, checked by runs: each train with its modules, and with the one large locomotive."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from coastwise.errors import OperationError
from coastwise.model.consist import with_locomotives, with_trailing_mass
from coastwise.optimiser import strategies
from coastwise.optimiser.run import Run
from coastwise.optimiser.segment import Segment, lay_out
from coastwise.planning.plan import drive_each, total_energy
from coastwise.studies.findings import Figures, percent_of
from coastwise.studies.modular.fleet import Fleet, Route, resistances_permille
from coastwise.studies.trains import ON_TIME, total_length
from coastwise.units import GRAVITY, KILO, KWH, PERMILLE


def middle_t(band: Figures) -> float:
    return float(band["from_t"] + band["to_t"]) / 2


def run_trials(fleet: Fleet, route: Route) -> tuple[list[Figures], float]:
    """Run each band as its middle train. Return the bands with their savings, and the running time.

    All keep one timetable: the slowest train's times, plus the supplement.
    """
    bands, runnable = [dict(band) for band in fleet.bands], []
    for band in bands:
        powers_kw = (band["modules"] * fleet.module_kw, fleet.greatest_kw)
        try:
            runnable.append((band, [_segments(route, middle_t(band), power_kw) for power_kw in powers_kw]))
        except OperationError as error:
            band |= {"estimated_saving_kwh": None, "impossible": str(error)}
    least = [[strategies.fastest(each).time for each in train] for _, pair in runnable for train in pair]
    times = [max(each) * (1 + route.supplement) for each in zip(*least, strict=True)]
    for band, (modular, single) in runnable:
        baselines = {name: drive_each(strategy, single, times) for name, strategy in ON_TIME.items()}
        for name, strategy in ON_TIME.items():
            baseline, used = total_energy(baselines[name]), total_energy(drive_each(strategy, modular, times))
            band[name] = _saving(baseline / KWH, (baseline - used) / KWH)
        spared_kw = round(fleet.greatest_kw - band["modules"] * fleet.module_kw, 6)
        estimate = spared_kw * _joules_per_surplus_kw(fleet, baselines["capped"])
        band |= {"estimated_saving_kwh": estimate / KWH, "impossible": None}
    return bands, sum(times)


def mean_savings(bands: Sequence[Figures]) -> Figures:
    """The mean over bands that were run, weighted by their shares of the trains."""

    def mean(energies_kwh: Iterable[float]) -> float:
        return float(np.average(list(energies_kwh), weights=[band["trains_percent"] for band in bands]))

    return {"estimated_saving_kwh": mean(band["estimated_saving_kwh"] for band in bands)} | {
        name: _saving(*(mean(band[name][key] for band in bands) for key in ("baseline_kwh", "saving_kwh")))
        for name in ON_TIME
    }


def _saving(baseline_kwh: float, saving_kwh: float) -> Figures:
    percent = percent_of(saving_kwh, baseline_kwh)
    return {"baseline_kwh": baseline_kwh, "saving_kwh": saving_kwh, "saving_percent": percent}


def _segments(route: Route, mass_t: float, power_kw: float) -> list[Segment]:
    count = power_kw * KILO / route.vehicle.wheel_power
    train = with_locomotives(with_trailing_mass(route.vehicle, mass_t * KILO), count)
    named = replace(train, name=f"the train of {power_kw:.0f} kW with {mass_t:.0f} t behind")
    return lay_out(route.line, named, route.stops)


def _joules_per_surplus_kw(fleet: Fleet, runs: Sequence[Run]) -> float:
    """Joules for each kW of surplus: w' / (η d) over the distance, and its auxiliaries over the time."""
    train = runs[0].segment.vehicle
    length, time = total_length(runs), sum(run.time for run in runs)
    resistance = resistances_permille(train, length / time)[0] * PERMILLE
    weight = GRAVITY * KILO / fleet.climb.kw_per_adhesive_t
    auxiliaries = train.idle_power / (train.wheel_power / KILO)
    return resistance * weight * length * train.traction_cost + auxiliaries * time
