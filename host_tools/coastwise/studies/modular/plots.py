"""The plots of a modular study."""

from collections.abc import Mapping

import numpy as np

from coastwise.report.plotting import INK, PALE, add_legend, canvas, name_rows, plot
from coastwise.studies import plots
from coastwise.studies.findings import Figures
from coastwise.studies.modular.fleet import Fleet
from coastwise.studies.modular.formulas import mean_surplus_kw, mean_surpluses_kw, modules_needed
from coastwise.studies.trains import ON_TIME
from coastwise.units import PERCENT


@plot
def needs_plot(fleet: Fleet) -> None:
    """Power against train mass, over the distribution of masses."""
    power, trains = canvas(3.6).subplots(2, sharex=True, height_ratios=(3, 1))
    lightest, heaviest = min(band.low for band in fleet.masses_t), max(band.high for band in fleet.masses_t)
    masses = np.linspace(0.9 * lightest if lightest < heaviest else 0, heaviest, 1500)
    needs = masses * fleet.climb.power_kw(1)
    coupled = np.array([modules_needed(need, fleet.module_kw) for need in needs]) * fleet.module_kw
    power.fill_between(
        masses, needs, fleet.greatest_kw, color=PALE, linewidth=0, label="surplus of one locomotive"
    )
    power.fill_between(masses, needs, coupled, color=plots.colour(5), linewidth=0, label="surplus of modules")
    power.plot(masses, coupled, color=plots.colour(0), label="power of the modules")
    power.plot(masses, needs, color=INK, label="power needed")
    power.set(ylabel="kW", ylim=(0, None))
    add_legend(power, reverse=True)
    for band in fleet.masses_t:
        width = max(band.high - band.low, heaviest / 150)
        middle = (band.low + band.high) / 2
        trains.bar(middle, band.share / PERCENT, width, color=plots.BASELINE, edgecolor="white")
    trains.set(xlabel="mass of the wagons, t", ylabel="% of trains")


@plot
def surplus_plot(fleet: Fleet, best_kw: Mapping[int, float]) -> None:
    """Y(x), with the best size for each greatest number of modules."""
    axes = canvas(2.8).subplots()
    smallest, largest = fleet.greatest_kw / fleet.most_modules, max(fleet.greatest_kw, fleet.module_kw)
    sizes = np.union1d(np.linspace(0.6 * smallest, 1.05 * largest, 1500), list(best_kw.values()))
    axes.axvspan(
        sizes[0], smallest, color=PALE, linewidth=0, label=f"would take more than {fleet.most_modules}"
    )
    axes.plot(sizes, mean_surpluses_kw(fleet.needs_kw, sizes), color=INK, linewidth=1.4)
    marks = {size: f"up to {count}" if count > 1 else "one" for count, size in reversed([*best_kw.items()])}
    for size, label in (marks | ({fleet.module_kw: "given"} if fleet.given_module_kw else {})).items():
        point = (size, mean_surplus_kw(fleet.needs_kw, size))
        axes.plot(*point, "o", color=plots.colour(1 if size == fleet.module_kw else 0), clip_on=False)
        axes.annotate(label, point, (5, -12), textcoords="offset points")
    axes.set(xlabel="power of a module x, kW", ylabel="mean surplus Y(x), kW", xlim=(sizes[0], sizes[-1]))
    axes.set_ylim(bottom=0)
    add_legend(axes)


@plot
def savings_plot(by_label: Mapping[str, Figures]) -> None:
    labels, trials = list(by_label), by_label.values()
    axes = canvas(0.9 + 0.42 * len(trials)).subplots()
    series = {"estimated": [trial["estimated_saving_kwh"] for trial in trials]}
    series |= {f"simulated, {name}": [trial[name]["saving_kwh"] for trial in trials] for name in ON_TIME}
    plots.side_by_side(axes, series)
    name_rows(axes, labels)
    axes.set_xlabel("kWh saved on a run,\nagainst one locomotive")
    add_legend(axes)
