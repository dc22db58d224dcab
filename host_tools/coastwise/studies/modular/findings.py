"""Modular traction: tables, plots and JSON."""

from dataclasses import replace

from coastwise.report.tables import Grid
from coastwise.studies.findings import (
    Chapter,
    Figures,
    Findings,
    figure,
    figures_grid,
    reasons,
    span,
)
from coastwise.studies.modular import plots
from coastwise.studies.modular.fleet import Fleet, Route
from coastwise.studies.modular.formulas import best_module_kw, delta, mean_surplus_kw
from coastwise.studies.modular.trials import mean_savings, middle_t, run_trials
from coastwise.studies.trains import ON_TIME
from coastwise.units import MINUTE, PERCENT


def describe(fleet: Fleet) -> Findings:
    climb, bands, route = fleet.climb, fleet.bands, fleet.route
    counts = range(1, fleet.most_modules + 1)
    best = [_size(fleet, count, best_module_kw(fleet.needs_kw, count)) for count in counts]
    modules = max(band["modules"] for band in bands)
    chosen = _size(fleet, modules, fleet.module_kw)
    which = "given" if fleet.given_module_kw else "best"
    surplus, single = (figure(size["mean_surplus_kw"]) for size in (chosen, best[0]))
    headlines = [
        (f"{figure(fleet.module_kw)} kW", f"the {which} module, up to {modules} a train"),
        (f"{surplus} kW", f"mean surplus, against {single} kW with one locomotive"),
    ]
    if chosen["delta"]:
        meaning = f"a locomotive of {modules} modules has {1 + chosen['delta']:.2f} times the surplus"
        headlines.append((f"δ = {figure(chosen['delta'], 2)}", meaning))
    chapters = [
        Chapter(
            "Power that the trains need",
            f"On {climb.gradient_permille:g} ‰ at {climb.speed_kmh:g} km/h, with an adhesion of "
            f"{climb.adhesion:g}, each tonne of wagons needs {climb.adhesive_share:.4f} t of locomotive and "
            f"{climb.power_kw(1):.2f} kW. A train takes the fewest modules that cover its need.",
            [_needs_grid(fleet, bands)],
            lambda: [plots.needs_plot(fleet)],
        ),
        Chapter(
            "The size of a module",
            "Y(x) is the mean surplus power with modules of power x. "
            "With up to n of them, δ = Y(nx) / Y(x) − 1.",
            [_sizes_grid(best, chosen if fleet.given_module_kw else None)],
            lambda: [plots.surplus_plot(fleet, {size["modules"]: size["module_kw"] for size in best})],
        ),
    ]
    result: Figures = {
        "adhesive_share": climb.adhesive_share,
        "needed_kw_per_t": climb.power_kw(1),
        "greatest_need_kw": fleet.greatest_kw,
        **chosen,
        "best_sizes": best,
        "bands": bands,
        "simulated": None,
    }
    by_formula = Findings("Modular traction, by closed form.", headlines, chapters, result)
    if route is None:
        note = (
            "Nothing is simulated. To check the saving by runs, add [simulation] with a line and a vehicle."
        )
        return replace(by_formula, notes=[note])
    trials, running_time = run_trials(fleet, route)
    impossible = reasons((f"{_masses(trial)} t", trial["impossible"]) for trial in trials)
    if not (made := [trial for trial in trials if not trial["impossible"]]):
        return replace(by_formula, impossible=impossible)
    mean = mean_savings(made)
    simulated = {"baseline": "one locomotive", "running_time_s": running_time, **mean, "bands": trials}
    saved = mean["capped"]["saving_percent"]
    against = "more than" if saved and saved < 0 else "saved against"
    meaning = f"{against} one locomotive (simulated, capped driving)"
    headlines.append((f"{figure(saved and abs(saved), 1)} %", meaning))
    return Findings(
        f"Modular traction by closed form, checked by simulated runs on {route.line.name}.",
        headlines,
        [*chapters, _trials_chapter(fleet, route, made, simulated)],
        result | {"simulated": simulated},
        impossible,
        route.line.notes,
    )


def _size(fleet: Fleet, modules: int, module_kw: float) -> Figures:
    """Modules of one power, of which a train takes up to `modules`."""
    return {
        "modules": modules,
        "module_kw": module_kw,
        "module_t": module_kw / fleet.climb.kw_per_adhesive_t,
        "mean_surplus_kw": mean_surplus_kw(fleet.needs_kw, module_kw),
        "delta": delta(fleet.needs_kw, module_kw, modules),
    }


def _masses(band: Figures) -> str:
    return span([band["from_t"], band["to_t"]])


def _needs_grid(fleet: Fleet, bands: list[Figures]) -> Grid:
    rows = []
    for band in bands:
        needed, modules = fleet.climb.power_kw(middle_t(band)), band["modules"]
        amounts = (needed, modules, modules * fleet.module_kw - needed, fleet.greatest_kw - needed)
        rows.append([_masses(band), figure(band["trains_percent"], 1), *map(figure, amounts)])
    headings = ["Wagons t", "Trains %", "Mean need kW", "Modules", "Surplus kW", "With one locomotive"]
    means = (mean_surplus_kw(fleet.needs_kw, power) for power in (fleet.module_kw, fleet.greatest_kw))
    return Grid(headings, rows, ["Mean", "", "", "", *map(figure, means)])


def _sizes_grid(best: list[Figures], given: Figures | None) -> Grid:
    sizes = {"One locomotive": best[0]} | {f"Best of up to {size['modules']}": size for size in best[1:]}
    sizes |= {f"Given, up to {given['modules']}": given} if given else {}
    return figures_grid(
        (size | {"label": label} for label, size in sizes.items()),
        ("Modules", "label", 0),
        ("x kW", "module_kw", 0),
        ("Adhesive t", "module_t", 1),
        ("Y(x) kW", "mean_surplus_kw", 0),
        ("δ", "delta", 2),
    )


def _trials_chapter(fleet: Fleet, route: Route, made: list[Figures], whole: Figures) -> Chapter:
    def cells(trial: Figures) -> list[str]:
        columns = {"baseline_kwh": 0, "saving_kwh": 1, "saving_percent": 1}
        runs = (figure(trial[name][key], decimals) for name in ON_TIME for key, decimals in columns.items())
        return [figure(trial["estimated_saving_kwh"], 1), *runs]

    headings = ["Wagons t", "Modules", "Estimated saving kWh"]
    for name in ON_TIME:
        headings += [f"{name.capitalize()}: baseline kWh", "Saved kWh", "%"]
    rows = [[_masses(trial), str(trial["modules"]), *cells(trial)] for trial in made]
    text = (
        f"Simulated. The baseline is one locomotive of {figure(fleet.greatest_kw)} kW, which just hauls the "
        f"heaviest train. It and the modules are the locomotive of “{route.vehicle.name}”, scaled by power. "
        f"Every train takes the same {whole['running_time_s'] / MINUTE:.1f} min: "
        f"{route.supplement / PERCENT:g} % over the slowest one's minimum. "
        "The estimate counts the surplus mass's running resistance and its auxiliaries. "
        "The runs also count starting and lifting it, and the time that spare power wins."
    )
    grid = Grid(headings, rows, ["Mean", "", *cells(whole)])
    differing = {f"{_masses(trial)} t": trial for trial in made if trial["estimated_saving_kwh"]}
    return Chapter(
        "What modules save on a run",
        text,
        [grid],
        lambda: [plots.savings_plot(differing)] if differing else [],
    )
