"""The three strategies side by side, as plots."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm

from coastwise.model.display_units import DisplayUnits, units_of
from coastwise.model.steps import Floats
from coastwise.model.vehicle import Vehicle
from coastwise.optimiser.duty_cycle import DutyCycle, DutyCycles
from coastwise.optimiser.histograms import CONTROLLER_CLASSES, Histogram, Histograms
from coastwise.optimiser.indicators import phases
from coastwise.optimiser.run import Run
from coastwise.report.plots import name_stops
from coastwise.report.plotting import (
    FAINT,
    INK,
    PALE,
    PHASE_COLOURS,
    SHADE,
    STRATEGY_COLOURS,
    canvas,
    is_narrow,
    panels,
    plot,
)
from coastwise.units import KILO, KWH, PERCENT


class Panel(NamedTuple):
    label: str
    by_node: Callable[[DutyCycle], Floats]
    level: float | None = None  # a rating or a limit


@plot
def along_the_line(cycles: DutyCycles) -> None:
    """Speed over the profile, and under it all that the vehicle has the data for."""
    first = cycles["fastest"]
    units = units_of(first.runs[0].segment.way.line)
    others, posts = _panels(first.vehicle), first.joined(lambda run: run.segment.posts) / units.distance
    heights = [2.0, 0.7, *[1.0] * len(others)]
    figure = canvas(sum(heights) + 0.8)
    speed, profile, *below = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    limits = np.sqrt(2 * first.joined(lambda run: run.segment.limit_energy)) / units.speed
    speed.fill_between(posts, limits, color="#eef1f4", linewidth=0)
    climbed = np.cumsum(first.joined(lambda run: np.r_[0, run.segment.gradients * run.segment.steps]))
    profile.fill_between(
        posts, climbed, climbed.min() - max(0.1 * np.ptp(climbed), 1), color=SHADE, linewidth=0
    )
    profile.set_ylabel("height, m")
    speeds = Panel(units.speed_name, lambda cycle: cycle.joined(lambda run: run.speeds) / units.speed)
    for axes, panel in zip([speed, *below], [speeds, *others], strict=True):
        for name, cycle in cycles.items():
            axes.plot(posts, panel.by_node(cycle), color=STRATEGY_COLOURS[name], linewidth=1.2)
        if panel.level is not None:
            axes.axhline(panel.level, color=FAINT, linewidth=0.8, linestyle="--")
        axes.set_ylabel(panel.label)
    speed.set_ylim(bottom=0)
    below[-1].set_xlabel(units.distance_name)
    name_stops(speed, first.runs)
    figure.align_ylabels()


def _panels(vehicle: Vehicle) -> list[Panel]:
    def by_step(values: Callable[[Run], Floats], unit: float = 1) -> Callable[[DutyCycle], Floats]:
        return lambda cycle: cycle.joined(lambda run: np.r_[values(run)[0], values(run)]) / unit

    def used(cycle: DutyCycle) -> Floats:
        return np.cumsum(cycle.joined(lambda run: np.r_[0, run.drawn - run.regenerated])) / KWH

    panels = [Panel("fuel, kWh" if vehicle.diesel else "net kWh", used)]
    if vehicle.motors:
        panels.append(Panel("motor\ncurrent, %", by_step(lambda run: run.motor_loads, PERCENT), 100))
    if heating := vehicle.heating:
        limit = heating.limit if heating.limit < np.inf else None
        panels.append(Panel("motors, °C", lambda cycle: cycle.joined(lambda run: run.temperatures), limit))
    if supply := vehicle.supply:
        panels.append(Panel("line, V", by_step(lambda run: run.voltages), supply.nominal_voltage))
    if vehicle.battery:
        panels.append(Panel("charge, %", lambda cycle: cycle.joined(lambda run: run.charges) / PERCENT))
    return panels


@plot
def phase_bars(cycles: DutyCycles) -> None:
    both = panels(2, 2, 1.6)
    found, names = [phases(cycle) for cycle in cycles.values()], list(cycles)
    measures = {"distance_m": "% of distance", "time_s": "% of time"}
    for axes, (key, label) in zip(both, measures.items(), strict=True):
        values = np.array([[one[phase.lower()][key] for one in found] for phase in list(PHASE_COLOURS)[:4]])
        shares = values / values.sum(axis=0) / PERCENT
        for share, end, colour in zip(shares, shares.cumsum(axis=0), PHASE_COLOURS.values(), strict=False):
            bars = axes.barh(names, share, left=end - share, color=colour, height=0.75)
            labels = [f"{value:.0f}" * bool(value >= 5) for value in share]
            axes.bar_label(bars, labels, label_type="center", color="white")
        axes.set(xlim=(0, 100), ylim=(len(names) - 0.5, -0.5), xlabel=label)


@plot
def histogram_bars(found: Mapping[str, Histograms], units: DisplayUnits) -> None:
    speed, controller = panels(2, 2, 2.9)
    edges = next(iter(found.values())).speed_edges
    _grouped_bars(speed, edges, {name: one.speed for name, one in found.items()})
    speed.set(
        xlabel=units.speed_name,
        ylabel="% of time",
        xticks=edges[:: 1 + len(edges) // 12],
        xlim=(0, edges[-1]),
    )
    edges = np.arange(len(CONTROLLER_CLASSES) + 1.0)
    _grouped_bars(controller, edges, {name: one.controller for name, one in found.items()})
    controller.set_xticks(
        edges[1:] - 0.5, CONTROLLER_CLASSES, rotation=35, ha="right", rotation_mode="anchor"
    )
    controller.set(ylabel="% of time", xlim=(0, edges[-1]))


def _grouped_bars(axes: Axes, edges: Floats, histograms: Mapping[str, Histogram]) -> None:
    width = 0.81 * edges[1] / len(histograms)
    for index, (name, histogram) in enumerate(histograms.items()):
        shares = histogram.seconds / histogram.seconds.sum() / PERCENT
        left = edges[:-1] + 0.095 * edges[1] + index * width
        axes.bar(left, shares, width, align="edge", color=STRATEGY_COLOURS[name])
    axes.grid(axis="y", color=PALE, linewidth=0.6)
    axes.set_axisbelow(True)


@plot
def force_maps(found: Mapping[str, Histograms], vehicle: Vehicle, units: DisplayUnits) -> None:
    """Seconds in each class of wheel force and speed, under the vehicle's tractive effort."""
    maps = panels(len(found), len(found), 2.6)
    scale = PowerNorm(0.5, 0, max(1.0, *(one.force_by_speed.seconds.max() for one in found.values())))
    for axes, (name, one) in zip(maps, found.items(), strict=True):
        seconds = np.ma.masked_equal(one.force_by_speed.seconds, 0)
        mesh = axes.pcolormesh(one.speed_edges, one.force_edges_kn, seconds, cmap="YlOrBr", norm=scale)
        speeds = np.linspace(0.1, min(one.speed_edges[-1] * units.speed, vehicle.top_speed), 200)
        axes.plot(speeds / units.speed, vehicle.tractive_force(speeds) / KILO, color=INK, linewidth=1)
        axes.set(title=name, xlabel=units.speed_name, ylabel="kN", ylim=(0, 1.05 * one.force_edges_kn[-1]))
    bar = maps[0].figure.colorbar(mesh, ax=maps, label="seconds", pad=0.02, aspect=40 if is_narrow() else 20)
    assert bar.solids
    bar.solids.set_rasterized(False)  # the page embeds no image
    bar.solids.set_edgecolor("face")
