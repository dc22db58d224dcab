"""The plots of a battery study."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from coastwise.optimiser.run import Run
from coastwise.report.plotting import (
    FAINT,
    INK,
    PALE,
    add_legend,
    canvas,
    is_narrow,
    panels,
    plot,
    short,
    width_in,
)
from coastwise.studies import plots
from coastwise.studies.battery.charge import Day
from coastwise.studies.battery.diagram import Diagram
from coastwise.studies.battery.shares import Limits
from coastwise.studies.battery.sizing import Case, Sizes, Smallest
from coastwise.studies.trains import battery_of
from coastwise.units import HOUR, KMH, KWH, PERCENT, clock

MARGIN_STEPS = 15
TRIP_NAMES_PER_IN = 1.5
CASE_COLOURS = {
    "summer": {"optimal": "#d55e00", "capped": "#f2b682"},
    "winter": {"optimal": "#0072b2", "capped": "#8cc7ec"},
}


def case_colour(case: Case) -> str:
    return CASE_COLOURS[case.season][case.driving]


@plot
def charge_plot(days: Mapping[Case, Day]) -> None:
    """Charge against the time of day. A line ends where its battery is flat."""
    axes = canvas(3.0).subplots()
    for case, day in days.items():
        hours = np.concatenate([stage.times for stage in day.stages]) / HOUR
        percents = np.concatenate([stage.run.charges for stage in day.stages]) / PERCENT
        end = int((percents < 0).argmax()) + 1 if day.lowest < 0 else len(hours)
        axes.plot(hours[:end], percents[:end], color=case_colour(case), linewidth=1.6)
        if day.lowest < 0:
            axes.plot(hours[end - 1], 0, "X", color=case_colour(case), markersize=9, clip_on=False, zorder=5)
    diagram = next(iter(days.values())).diagram
    for trip in diagram.trips:
        axes.axvspan(
            trip.departure / HOUR, trip.arrival / HOUR, color=PALE, alpha=0.45, linewidth=0, zorder=0
        )
    named = diagram.trips[:: math.ceil(len(diagram.trips) / (TRIP_NAMES_PER_IN * width_in()))]
    names = axes.secondary_xaxis("top")
    names.set_xticks(
        [(trip.departure + trip.arrival) / 2 / HOUR for trip in named],
        [short(trip.name, 8) for trip in named],
    )
    names.tick_params(length=0)
    names.spines["top"].set_visible(False)
    _draw_reserve(axes, diagram)
    axes.xaxis.set_major_locator(MaxNLocator(6 if is_narrow() else 12, steps=[1, 2, 2.5, 5, 10]))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda hour, _: clock(hour * HOUR)[:5]))
    axes.set(
        ylabel="charge, %",
        ylim=(0, 102),
        xlim=(diagram.trips[0].departure / HOUR, diagram.trips[-1].arrival / HOUR),
    )


@plot
def sizes_plot(diagram: Diagram, sizes: Sizes, smallest: Mapping[Case, Smallest]) -> None:
    """The lowest charge of the duty, at each size that keeps the timetable."""
    axes = canvas(2.8).subplots()
    marked = [0, *(found.size for found in smallest.values() if found.size is not None)]
    steps = np.linspace(min(marked) - MARGIN_STEPS, max(marked) + 2 * MARGIN_STEPS, 9).round().astype(int)
    for case, found in smallest.items():
        points = {
            size: (battery_of(sizes.vehicle(size)).capacity / KWH, lowest / PERCENT)
            for size in sorted({*steps.tolist(), *found.lowest})
            if not isinstance(lowest := sizes.estimate_lowest(case, size), str)
        }
        axes.plot(*zip(*points.values(), strict=True), color=case_colour(case), linewidth=1.6)
        if found.size is not None:
            axes.plot(*points[found.size], "o", color=case_colour(case), markeredgecolor=INK, zorder=5)
    present = battery_of(diagram.vehicle).capacity / KWH
    axes.axvline(present, color=FAINT, linestyle=":", linewidth=1)
    axes.annotate("present", (present, 100), (0, 3), textcoords="offset points", ha="center")
    _draw_reserve(axes, diagram)
    axes.set(xlabel="capacity of the battery, kWh", ylabel="lowest charge, %", ylim=(0, 100))


def _draw_reserve(axes: Axes, diagram: Diagram) -> None:
    percent = diagram.reserve / PERCENT
    axes.axhline(percent, color=INK, linestyle="--", linewidth=0.8)
    place = ((0.5, percent), (0, -3), axes.get_yaxis_transform(), "offset points")
    axes.annotate("reserve", *place, ha="center", va="top")


@plot
def limits_plot(limits: Limits) -> None:
    cruising, starting = panels(2, 2, 2.8)
    accelerations = np.linspace(0, 1.1 * max(limits.accelerations), 120)
    for index, share in enumerate(limits.shares):
        style: dict[str, Any] = {"color": plots.colour(index), "label": f"{share / PERCENT:.3g} % battery"}
        speeds = np.linspace(0.05, 1, 80) * limits.speed_kmh(share)
        cruising.plot(speeds, [limits.range_km(share, speed) or math.nan for speed in speeds], **style)
        starting.plot(accelerations, [limits.speed_kmh(share, each) for each in accelerations], **style)
    cruising.set(xlabel="steady speed, km/h", ylabel="range, km", xlim=(0, None), ylim=(0, None))
    starting.set(xlabel="acceleration, m/s²", ylabel="kept up to, km/h", xlim=(0, None), ylim=(0, None))
    add_legend(starting)


@plot
def runs_plot(runs: Mapping[str, Run]) -> None:
    axes = canvas(2.8).subplots()
    for index, (name, run) in enumerate(runs.items()):
        axes.plot(plots.posts([run]), run.speeds / KMH, color=plots.colour(index), label=short(name, 44))
    axes.set(xlabel="km", ylabel="km/h", xlim=(0, None), ylim=(0, None))
    add_legend(axes)
