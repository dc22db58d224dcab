"""The saving, checked by runs: each train with its modules, and with the one large locomotive."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from coastwise.errors import OperationError
from coastwise.model.consist import with_locomotives, with_trailing_mass
from coastwise.optimiser import strategies
from coastwise.optimiser.run import Run
from coastwise.optimiser.segment import Segment, lay_out
from coastwise.planning.plan import drive_each, total_energy
from coastwise.studies.modular.fleet import Fleet, Route, resistances_permille
from coastwise.studies.modular.formulas import Band, modules_needed, split_at_whole_modules
from coastwise.studies.trains import ON_TIME, total_length
from coastwise.units import GRAVITY, KILO, PERMILLE


@dataclass(frozen=True)
class Trial:
    """A band of trains, run as its middle one. Energies are in J, by driving strategy."""

    masses_t: Band
    modules: int
    single: dict[str, float] = field(default_factory=dict)  # with the one large locomotive
    savings: dict[str, float] = field(default_factory=dict)  # with modules instead
    estimated_saving: float = 0.0
    impossible: str | None = None


@dataclass(frozen=True)
class Trials:
    route: Route
    running_time: float
    each: list[Trial]

    @property
    def made(self) -> list[Trial]:
        return [trial for trial in self.each if not trial.impossible]

    @property
    def mean(self) -> Trial:
        """The mean energies of the trials made, weighted by their shares of the trains."""

        def mean(energies: Sequence[float]) -> float:
            return float(np.average(energies, weights=[trial.masses_t.share for trial in self.made]))

        return replace(
            self.made[0],
            single={name: mean([trial.single[name] for trial in self.made]) for name in ON_TIME},
            savings={name: mean([trial.savings[name] for trial in self.made]) for name in ON_TIME},
            estimated_saving=mean([trial.estimated_saving for trial in self.made]),
        )


def mass_bands(fleet: Fleet) -> list[tuple[Band, int]]:
    """Bands of mass that each take one number of modules, with that number."""
    kw_per_t = fleet.climb.power_kw(1)
    return [
        (
            Band(band.low / kw_per_t, band.high / kw_per_t, band.share),
            modules_needed(band.high, fleet.module_kw),
        )
        for band in sorted(split_at_whole_modules(fleet.needs_kw, fleet.module_kw), key=lambda band: band.low)
    ]


def run_trials(fleet: Fleet) -> Trials | None:
    """Simulate each band. All keep one timetable: the slowest train's times, plus the supplement."""
    route = fleet.route
    if route is None:
        return None
    bands = mass_bands(fleet)
    pairs: dict[int, list[list[Segment]]] = {}
    failures: dict[int, OperationError] = {}
    for index, (band, modules) in enumerate(bands):
        powers_kw = (modules * fleet.module_kw, fleet.greatest_kw)
        try:
            pairs[index] = [_segments(route, (band.low + band.high) / 2, power_kw) for power_kw in powers_kw]
        except OperationError as error:
            failures[index] = error
    least = [
        [strategies.fastest(segment).time for segment in train] for pair in pairs.values() for train in pair
    ]
    times = [max(each) * (1 + route.supplement) for each in zip(*least, strict=True)]
    trials = []
    for index, (band, modules) in enumerate(bands):
        if index in failures:
            trials.append(Trial(band, modules, impossible=str(failures[index])))
            continue
        modular, single = (
            {name: drive_each(strategy, train, times) for name, strategy in ON_TIME.items()}
            for train in pairs[index]
        )
        spared_kw = round(fleet.greatest_kw - modules * fleet.module_kw, 6)
        estimate = spared_kw * _joules_per_surplus_kw(fleet, single["capped"])
        energies = {name: total_energy(runs) for name, runs in single.items()}
        savings = {name: energies[name] - total_energy(runs) for name, runs in modular.items()}
        trials.append(Trial(band, modules, energies, savings, estimate))
    return Trials(route, sum(times), trials)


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
