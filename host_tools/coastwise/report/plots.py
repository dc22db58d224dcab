"""Plots of runs, and of energy against running time."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes

from coastwise.model.curve import Curve
from coastwise.model.display_units import units_of
from coastwise.model.line import Way
from coastwise.model.steps import Floats
from coastwise.optimiser.run import Run
from coastwise.planning.comparison import Point, composite
from coastwise.planning.outlook import Outlook
from coastwise.report.line_profile import pieces
from coastwise.report.plotting import (
    INK,
    LETTERS_PER_IN,
    PALE,
    PHASE_COLOURS,
    SHADE,
    add_legend,
    canvas,
    is_narrow,
    label_stops,
    phase_slices,
    plot,
    widen,
    width_in,
    wrapped,
)
from coastwise.units import KWH, PERCENT, PERMILLE

SEGMENTS_PER_PLOT = 7
MAX_SPEED_PLOTS = 12
MAX_PANELS = 40


@dataclass(frozen=True)
class Trace:
    """Speed along a way, with a phase for each step between two positions."""

    positions: Floats
    speeds: Floats
    phases: Sequence[str]
    limits: Floats | None = None  # at each position, if they were not the line's

    @classmethod
    def of(cls, run: Run) -> Trace:
        return cls(run.segment.positions, run.speeds, run.phases.tolist())


def speed_plots(runs: Sequence[Run], driven: Trace | None = None) -> list[Markup]:
    """Speed over distance by phase. With a trip as `driven`, that gets the colours and `runs` is its plan."""
    count = min(math.ceil(len(runs) / SEGMENTS_PER_PLOT), MAX_SPEED_PLOTS)
    parts = np.array_split(np.arange(len(runs)), count)
    return [_speed_plot(runs, [runs[index] for index in part], driven) for part in parts]


@plot
def _speed_plot(whole: Sequence[Run], runs: Sequence[Run], driven: Trace | None) -> None:
    """Some runs of a trip, to the scales of the `whole`."""
    way = runs[0].segment.way
    units, to_posts = units_of(way.line), post_scale(way)
    speed, gradient = canvas(3.0).subplots(2, sharex=True, height_ratios=(4, 1))
    start, end = runs[0].segment.positions[0], runs[-1].segment.positions[-1]
    edges, limits = pieces(way.limits, start, end)
    if driven and driven.limits is not None:
        edges, limits = driven.positions, driven.limits[:-1]
    speed.stairs(limits / units.speed, edges * to_posts, baseline=None, color=INK, linewidth=0.8)
    edges, gradients = pieces(way.gradients, start, end)
    gradient.stairs(gradients / PERMILLE, edges * to_posts, fill=True, color=SHADE)
    for run in runs if driven else ():
        speed.fill_between(run.segment.positions * to_posts, run.speeds / units.speed, color=PALE, lw=0)
    for trace in [driven] if driven else map(Trace.of, runs):
        for phase, piece in phase_slices(trace.phases):
            positions, speeds = trace.positions[piece], trace.speeds[piece] / units.speed
            if phase in PHASE_COLOURS and positions[-1] > start and positions[0] < end:
                speed.plot(positions * to_posts, speeds, color=PHASE_COLOURS[phase], linewidth=2)
    name_stops(speed, runs)
    top = max(float(np.sqrt(2 * run.segment.limit_energy.max())) for run in whole)
    if driven:  # a real train's platforms lie off the marks, and a person may drive it too fast
        widen(speed, driven.positions[[end for end in (0, -1) if runs[end] is whole[end]]] * to_posts)
        top = max(top, driven.speeds.max())
    steepest = max(5.0, *(float(abs(run.segment.gradients).max()) / PERMILLE for run in whole))
    speed.set(ylabel=units.speed_name, ylim=(0, 1.08 * top / units.speed))
    gradient.set(ylabel="‰", xlabel=units.distance_name, ylim=(-1.1 * steepest, 1.1 * steepest))
    gradient.set_yticks([-round(steepest), 0, round(steepest)])


def post_scale(way: Way) -> float:
    """The factor from a position along a way to the line's own kilometres or miles."""
    return way.direction * way.line.sense / units_of(way.line).distance


def name_stops(axes: Axes, runs: Sequence[Run]) -> None:
    """Fit the horizontal axis to these runs, and name their stops above it."""
    way = runs[0].segment.way
    stops = [runs[0].segment.origin, *(run.segment.destination for run in runs)]
    ticks = [way.position_of(stop) * post_scale(way) for stop in stops]
    axes.set_xlim(ticks[0], ticks[-1])
    label_stops(axes, ticks, [way.line.stops[stop].name for stop in stops])


@plot
def curve_plots(curves: Sequence[Curve], optimal: Sequence[Point] = (), given: Sequence[Point] = ()) -> None:
    """A small panel for each segment: energy, and the share of distance under power, against time."""
    shown = curves[:MAX_PANELS]
    columns = min(len(shown), 2 if is_narrow() else 4)
    rows = math.ceil(len(shown) / columns)
    width, height = width_in(), 1.7 * rows + 0.2
    figure = canvas(height, layout=None)  # with fixed margins, as fitting so many panels is slow
    figure.subplots_adjust(0.6 / width, 0.45 / height, 1 - 0.45 / width, 1 - 0.4 / height, 0.7, 0.7)
    for index, curve in enumerate(shown):
        axes = figure.add_subplot(rows, columns, index + 1)
        marks = [(points[index], fill) for points, fill in ((given, "white"), (optimal, INK)) if points]
        longest = max(1.4 * curve.times[0], *(1.1 * point.time for point, _ in marks), 0)
        near = slice(0, int(np.searchsorted(curve.times, longest)) + 1)
        axes.plot(curve.times[near], curve.energies[near] / KWH, color=INK, linewidth=1.4)
        for point, fill in marks:
            axes.plot(point.time, point.energy / KWH, "o", color=INK, markerfacecolor=fill, markersize=6)
        if curve.powered_shares is not None:
            shares = axes.twinx()
            colour = PHASE_COLOURS["POWER"]
            shares.plot(curve.times[near], curve.powered_shares[near] / PERCENT, color=colour, linewidth=1)
            shares.set(ylim=(0, 100), yticks=(0, 50, 100), yticklabels=("0", "50", "100 %"))
            shares.tick_params(labelcolor=colour, length=0)
        axes.locator_params(nbins=3)
        axes.ticklabel_format(useOffset=False)
        axes.set_title(wrapped(curve.name, int((width - 0.6) / columns * LETTERS_PER_IN)), y=1)
        axes.set(xlabel="s" * (index + columns >= len(shown)), ylabel="kWh" * (index % columns == 0))


def composite_plot(curves: Sequence[Curve], given: Sequence[Point]) -> Markup | None:
    """The two composite curves, and the widest gap between them. None if no time can move."""
    times = [point.time for point in given]
    saved, spent = composite(curves, times, longer=True), composite(curves, times, longer=False)
    reach = min(saved[0][-1], spent[0][-1])
    return _composite_plot(saved, spent, reach) if reach >= 0.01 else None


@plot
def _composite_plot(saved: tuple[Floats, Floats], spent: tuple[Floats, Floats], reach: float) -> None:
    seconds = np.union1d(saved[0], spent[0])
    seconds = seconds[seconds <= reach]
    gaps = np.interp(seconds, *saved) - np.interp(seconds, *spent)
    best = float(seconds[gaps.argmax()])
    seconds = np.linspace(0, min(reach, max(2.5 * best, 5)), 300)
    gain, cost = np.interp(seconds, *saved) / KWH, np.interp(seconds, *spent) / KWH
    axes = canvas(2.6).subplots()
    axes.plot(seconds, gain, color=PHASE_COLOURS["COAST"], label="saved by lengthening the steepest segments")
    axes.plot(seconds, cost, color=PHASE_COLOURS["POWER"], label="spent by shortening the flattest")
    ends = [np.interp(best, *spent) / KWH, np.interp(best, *saved) / KWH]
    label = f"the widest gap: {gaps.max() / KWH:.2f} kWh, for {best:.1f} s moved"
    axes.plot([best, best], ends, color=INK, marker="_", label=label)
    axes.set(xlabel="seconds moved", ylabel="kWh", xlim=(0, 1.01 * seconds[-1]))
    add_legend(axes)


@plot
def trade_off_plot(
    curves: Mapping[str, Sequence[Outlook]], points: Mapping[str, Outlook], on_time: float
) -> None:
    axes = canvas(3.2).subplots()
    for (name, curve), colour in zip(curves.items(), (INK, PHASE_COLOURS["COAST"]), strict=False):
        energies, shares, _ = np.transpose(curve)
        axes.plot(shares / PERCENT, energies / KWH, color=colour, label=f"Advised, {name}")
    colours = INK, PHASE_COLOURS["BRAKE"], PHASE_COLOURS["POWER"], PHASE_COLOURS["HOLD"]
    for (name, point), marker, colour in zip(points.items(), "os^D", colours, strict=True):
        axes.plot(
            point.on_time_share / PERCENT, point.energy / KWH, marker, color=colour, label=name.capitalize()
        )
    axes.set(xlabel=f"Trips within {on_time:g} s of their time, %", ylabel="kWh a trip")
    add_legend(axes)
