"""Modular traction: tables, plots and JSON."""

from __future__ import annotations

from dataclasses import dataclass, replace

from coastwise.report.tables import Grid
from coastwise.studies.findings import (
    Chapter,
    Figures,
    Findings,
    figure,
    figures_grid,
    percent_of,
    reasons,
    span,
)
from coastwise.studies.modular import plots
from coastwise.studies.modular.fleet import Fleet
from coastwise.studies.modular.formulas import Band, best_module_kw, delta, mean_surplus_kw
from coastwise.studies.modular.trials import Trial, Trials, mass_bands
from coastwise.studies.trains import ON_TIME
from coastwise.units import KWH, MINUTE, PERCENT


@dataclass(frozen=True)
class Size:
    """Modules of one power, of which a train takes up to `modules`."""

    modules: int
    module_kw: float
    module_t: float
    mean_surplus_kw: float
    delta: float | None

    @classmethod
    def of(cls, fleet: Fleet, modules: int, module_kw: float) -> Size:
        needs, mass_t = fleet.needs_kw, module_kw / fleet.climb.kw_per_adhesive_t
        return cls(
            modules, module_kw, mass_t, mean_surplus_kw(needs, module_kw), delta(needs, module_kw, modules)
        )


def describe(fleet: Fleet, trials: Trials | None) -> Findings:
    climb, bands = fleet.climb, mass_bands(fleet)
    best = [
        Size.of(fleet, count, best_module_kw(fleet.needs_kw, count))
        for count in range(1, fleet.most_modules + 1)
    ]
    chosen = Size.of(fleet, max(modules for _, modules in bands), fleet.module_kw)
    headlines = [
        (
            f"{figure(chosen.module_kw)} kW",
            f"the {'given' if fleet.given_module_kw else 'best'} module, up to {chosen.modules} a train",
        ),
        (
            f"{figure(chosen.mean_surplus_kw)} kW",
            f"mean surplus, against {figure(best[0].mean_surplus_kw)} kW with one locomotive",
        ),
    ]
    if chosen.delta:
        meaning = f"a locomotive of {chosen.modules} modules has {1 + chosen.delta:.2f} times the surplus"
        headlines.append((f"δ = {figure(chosen.delta, 2)}", meaning))
    chapters = [
        Chapter(
            "Power that the trains need",
            f"On {climb.gradient:g} ‰ at {climb.speed_kmh:g} km/h, with an adhesion of {climb.adhesion:g}, "
            f"each tonne of wagons needs {climb.adhesive_share:.4f} t of locomotive and "
            f"{climb.power_kw(1):.2f} kW. A train takes the fewest modules that cover its need.",
            [_needs_grid(fleet, bands)],
            lambda: [plots.needs_plot(fleet)],
        ),
        Chapter(
            "The size of a module",
            "Y(x) is the mean surplus power with modules of power x. "
            "With up to n of them, δ = Y(nx) / Y(x) − 1.",
            [_sizes_grid(best, chosen if fleet.given_module_kw else None)],
            lambda: [plots.surplus_plot(fleet, {size.modules: size.module_kw for size in best})],
        ),
    ]
    result: Figures = {
        "adhesive_share": climb.adhesive_share,
        "needed_kw_per_t": climb.power_kw(1),
        "greatest_need_kw": fleet.greatest_kw,
        **vars(chosen),
        "best_sizes": [vars(size) for size in best],
        "bands": [_band_json(band, modules) for band, modules in bands],
        "simulated": None,
    }
    by_formula = Findings("Modular traction, by closed form.", headlines, chapters, result)
    if trials is None:
        note = (
            "Nothing is simulated. To check the saving by runs, add [simulation] with a line and a vehicle."
        )
        return replace(by_formula, notes=[note])
    impossible = reasons((f"{_masses(trial.masses_t)} t", trial.impossible) for trial in trials.each)
    if not trials.made:
        return replace(by_formula, impossible=impossible)
    saved = percent_of(trials.mean.savings["capped"], trials.mean.single["capped"])
    against = "more than" if saved and saved < 0 else "saved against"
    meaning = f"{against} one locomotive (simulated, capped driving)"
    headlines.append((f"{figure(saved and abs(saved), 1)} %", meaning))
    return Findings(
        f"Modular traction by closed form, checked by simulated runs on {trials.route.line.name}.",
        headlines,
        [*chapters, _trials_chapter(fleet, trials)],
        result | {"simulated": _trials_json(trials)},
        impossible,
        trials.route.line.notes,
    )


def _masses(band: Band) -> str:
    return span([band.low, band.high])


def _needs_grid(fleet: Fleet, bands: list[tuple[Band, int]]) -> Grid:
    rows = []
    for band, modules in bands:
        needed = fleet.climb.power_kw((band.low + band.high) / 2)
        surpluses = (modules * fleet.module_kw - needed, fleet.greatest_kw - needed)
        rows.append(
            [_masses(band), figure(band.share / PERCENT, 1), *map(figure, (needed, modules, *surpluses))]
        )
    headings = ["Wagons t", "Trains %", "Mean need kW", "Modules", "Surplus kW", "With one locomotive"]
    means = (mean_surplus_kw(fleet.needs_kw, power) for power in (fleet.module_kw, fleet.greatest_kw))
    return Grid(headings, rows, ["Mean", "", "", "", *map(figure, means)])


def _sizes_grid(best: list[Size], given: Size | None) -> Grid:
    sizes = {f"Best of up to {size.modules}": size for size in best[1:]}
    sizes = {"One locomotive": best[0]} | sizes | ({f"Given, up to {given.modules}": given} if given else {})
    return figures_grid(
        (vars(size) | {"label": label} for label, size in sizes.items()),
        ("Modules", "label", 0),
        ("x kW", "module_kw", 0),
        ("Adhesive t", "module_t", 1),
        ("Y(x) kW", "mean_surplus_kw", 0),
        ("δ", "delta", 2),
    )


def _trials_chapter(fleet: Fleet, trials: Trials) -> Chapter:
    def cells(trial: Trial) -> list[str]:
        texts = [figure(trial.estimated_saving / KWH, 1)]
        for name, saved in trial.savings.items():
            single = trial.single[name]
            texts += [figure(single / KWH), figure(saved / KWH, 1), figure(percent_of(saved, single), 1)]
        return texts

    headings = ["Wagons t", "Modules", "Estimated saving kWh"]
    headings += [
        text for name in ON_TIME for text in (f"{name.capitalize()}: baseline kWh", "Saved kWh", "%")
    ]
    rows = [[_masses(trial.masses_t), str(trial.modules), *cells(trial)] for trial in trials.made]
    route = trials.route
    text = (
        f"Simulated. The baseline is one locomotive of {figure(fleet.greatest_kw)} kW, which just hauls the "
        f"heaviest train. It and the modules are the locomotive of “{route.vehicle.name}”, scaled by power. "
        f"Every train takes the same {trials.running_time / MINUTE:.1f} min: "
        f"{route.supplement / PERCENT:g} % over the slowest one's minimum. "
        "The estimate counts the surplus mass's running resistance and its auxiliaries. "
        "The runs also count starting and lifting it, and the time that spare power wins."
    )
    grid = Grid(headings, rows, ["Mean", "", *cells(trials.mean)])
    differing = {f"{_masses(trial.masses_t)} t": trial for trial in trials.made if trial.estimated_saving}
    return Chapter(
        "What modules save on a run",
        text,
        [grid],
        lambda: [plots.savings_plot(differing)] if differing else [],
    )


def _band_json(band: Band, modules: int) -> Figures:
    return {"from_t": band.low, "to_t": band.high, "trains_percent": band.share / PERCENT, "modules": modules}


def _trials_json(trials: Trials) -> Figures:
    def savings(trial: Trial) -> Figures:
        return {
            name: {
                "baseline_kwh": trial.single[name] / KWH,
                "saving_kwh": saved / KWH,
                "saving_percent": percent_of(saved, trial.single[name]),
            }
            for name, saved in trial.savings.items()
        }

    def band(trial: Trial) -> Figures:
        estimate = None if trial.impossible else trial.estimated_saving / KWH
        rest = {"estimated_saving_kwh": estimate, "impossible": trial.impossible}
        return _band_json(trial.masses_t, trial.modules) | savings(trial) | rest

    return {
        "baseline": "one locomotive",
        "running_time_s": trials.running_time,
        "estimated_saving_kwh": trials.mean.estimated_saving / KWH,
        **savings(trials.mean),
        "bands": [band(trial) for trial in trials.each],
    }
