"""Plots, as SVG that a page can hold inline."""

from __future__ import annotations

import io
import math
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import Any

import matplotlib
import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from coastwise.model.curve import Curve
from coastwise.model.steps import Floats
from coastwise.optimiser.run import Run
from coastwise.planning.comparison import Point, composite
from coastwise.units import KILO, KMH, KWH, PERCENT, PERMILLE

# From Okabe and Ito's palette, which colour-blind readers can tell apart.
PHASE_COLOURS = {
    "POWER": "#d55e00",
    "HOLD": "#e69f00",
    "COAST": "#009e73",
    "BRAKE": "#0072b2",
    "NONE": "#999999",
}
INK, FAINT, PALE = "#1f2933", "#7b8794", "#d9dee4"
STRATEGY_COLOURS = {"fastest": "#cc79a7", "capped": "#56b4e9", "optimal": INK}
WIDTH_IN = 11
SEGMENTS_PER_PLOT = 7
MAX_SPEED_PLOTS = 12
MAX_PANELS = 40
MAX_LABEL_LETTERS = 32
LETTERS_ACROSS = 125
SLANTED_NAMES_ACROSS = 45
SLANTED_LETTER_IN = 0.04
STYLE: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "coastwise",
    "text.parse_math": False,  # a stop may have "$" in its name
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": FAINT,
    "xtick.color": FAINT,
    "ytick.color": FAINT,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "text.color": INK,
    "axes.labelcolor": INK,
    "legend.frameon": False,
}


@dataclass(frozen=True)
class Trace:
    """Speed along a way, with a phase for each step between two positions."""

    positions: Floats
    speeds: Floats
    phases: Sequence[str]

    @classmethod
    def of(cls, run: Run) -> Trace:
        return cls(run.segment.positions, run.speeds, run.phases.tolist())


@matplotlib.rc_context(STYLE)
def speed_plots(runs: Sequence[Run], driven: Trace | None = None) -> list[Markup]:
    """Speed over distance by phase. With a trip as `driven`, that gets the colours and `runs` is its plan."""
    count = min(math.ceil(len(runs) / SEGMENTS_PER_PLOT), MAX_SPEED_PLOTS)
    top_kmh = max(float(np.sqrt(2 * run.segment.limit_energy.max())) for run in runs) / KMH
    steepest = max(5.0, *(float(abs(run.segment.gradients).max()) / PERMILLE for run in runs))
    way, plots = runs[0].segment.way, []
    for part in np.array_split(np.arange(len(runs)), count):
        figure = canvas(3.3)
        speed, gradient = figure.subplots(2, sharex=True, height_ratios=(4, 1))
        _draw_stretch(speed, gradient, [runs[index] for index in part], driven)
        if driven:  # a real train's platforms lie off the marks
            ends = [end for end in (0, -1) if part[end] == range(len(runs))[end]]
            widen(speed, driven.positions[ends] * way.direction * way.line.sense / KILO)
        speed.set(ylabel="km/h", ylim=(0, 1.08 * top_kmh))
        gradient.set(ylabel="‰", xlabel="km", ylim=(-1.1 * steepest, 1.1 * steepest))
        gradient.set_yticks([-round(steepest), 0, round(steepest)])
        plots.append(svg(figure))
    return plots


def _draw_stretch(speed: Axes, gradient: Axes, runs: Sequence[Run], driven: Trace | None) -> None:
    way = runs[0].segment.way
    to_km = way.direction * way.line.sense / KILO
    start, end = runs[0].segment.positions[0], runs[-1].segment.positions[-1]
    edges = np.r_[start, way.limits.changes_within(start, end), end]
    speed.stairs(way.limits.at(edges[:-1]) / KMH, edges * to_km, baseline=None, color=INK, linewidth=0.8)
    edges = np.r_[start, way.gradients.changes_within(start, end), end]
    gradient.stairs(way.gradients.at(edges[:-1]) / PERMILLE, edges * to_km, fill=True, color="#b8c2cc")
    if driven:
        for run in runs:
            speed.fill_between(run.segment.positions * to_km, run.speeds / KMH, color=PALE, linewidth=0)
    for trace in [driven] if driven else map(Trace.of, runs):
        for phase, piece in _pieces(trace.phases):
            positions = trace.positions[piece]
            if phase in PHASE_COLOURS and positions[-1] > start and positions[0] < end:
                speed.plot(
                    positions * to_km, trace.speeds[piece] / KMH, color=PHASE_COLOURS[phase], linewidth=2
                )
    name_stops(speed, runs)


def draw_by_advice(axes: Axes, xs: ArrayLike, speeds: ArrayLike, modes: Iterable[str], **style: Any) -> None:
    """Each step in the colour of the mode at its start. WAIT is in ink."""
    xs, speeds = np.asarray(xs), np.asarray(speeds)
    for mode, piece in _pieces(modes):
        axes.plot(xs[piece], speeds[piece], color=PHASE_COLOURS.get(mode, INK), linewidth=2, **style)


def _pieces(phases: Iterable[str]) -> Iterator[tuple[str, slice]]:
    """The points of each phase in turn, with the first of the next, so that the lines join."""
    first = 0
    for phase, steps in groupby(phases):
        yield phase, slice(first, (first := first + len(list(steps))) + 1)


def name_stops(axes: Axes, runs: Sequence[Run]) -> None:
    """Fit axes in km to these runs, and name the stops above them."""
    way = runs[0].segment.way
    to_km = way.direction * way.line.sense / KILO
    start, end = runs[0].segment.positions[0], runs[-1].segment.positions[-1]
    stops = [runs[0].segment.origin, *(run.segment.destination for run in runs)]
    axes.set_xlim(start * to_km, end * to_km)
    ticks = [way.position_of(stop) * to_km for stop in stops]
    label_stops(axes, ticks, [way.line.stops[stop].name for stop in stops])


def widen(axes: Axes, xs: ArrayLike) -> None:
    """Take `xs` in as well, whichever way the axis runs."""
    start, end = axes.get_xlim()
    every = np.r_[start, end, xs]
    axes.set_xlim(*sorted((every.min(), every.max()), reverse=bool(start > end)))


def label_stops(axes: Axes, ticks: Sequence[float], names: Sequence[str]) -> None:
    """Names above the axes: level where all fit, and else slanted, less any that would still collide."""
    width = float(np.ptp(axes.get_xlim()))
    labels = {ticks[0]: short(names[0], MAX_LABEL_LETTERS)}
    for tick, name in zip(ticks, names, strict=True):
        if abs(tick - next(reversed(labels))) > width / SLANTED_NAMES_ACROSS:
            labels[tick] = short(name, MAX_LABEL_LETTERS)
    top = axes.secondary_xaxis("top")
    top.spines["top"].set_visible(False)
    if all(
        abs(second - first) > width * (len(labels[first] + labels[second]) / 2 + 2) / LETTERS_ACROSS
        for first, second in pairwise(labels)
    ):
        top.set_xticks(list(labels), labels.values())
    else:
        top.set_xticks(list(labels), labels.values(), rotation=45, ha="left", rotation_mode="anchor")
        figure = axes.figure
        assert isinstance(figure, Figure)
        figure.set_figheight(figure.get_figheight() + SLANTED_LETTER_IN * max(map(len, labels.values())))


@matplotlib.rc_context(STYLE)
def curve_plots(
    curves: Sequence[Curve], optimal: Sequence[Point] = (), given: Sequence[Point] = ()
) -> Markup:
    """A small panel for each segment: energy, and the share of distance under power, against time."""
    shown = curves[:MAX_PANELS]
    columns = min(len(shown), 4)
    rows = math.ceil(len(shown) / columns)
    height = 1.9 * rows + 0.3
    figure = Figure((WIDTH_IN, height))
    figure.subplots_adjust(0.06, 0.5 / height, 0.95, 1 - 0.3 / height, wspace=0.55, hspace=0.55)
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
        axes.locator_params(nbins=4)
        axes.ticklabel_format(useOffset=False)
        axes.set_title(short(curve.name, 36), fontsize=9, loc="left")
        axes.set(xlabel="s" * (index + columns >= len(shown)), ylabel="kWh" * (index % columns == 0))
    return svg(figure)


@matplotlib.rc_context(STYLE)
def composite_plot(curves: Sequence[Curve], given: Sequence[Point]) -> Markup | None:
    """The two composite curves, and the widest gap between them. None if no time can move."""
    times = [point.time for point in given]
    saved, spent = composite(curves, times, longer=True), composite(curves, times, longer=False)
    reach = min(saved[0][-1], spent[0][-1])
    if reach < 0.01:
        return None
    seconds = np.union1d(saved[0], spent[0])
    seconds = seconds[seconds <= reach]
    gaps = np.interp(seconds, *saved) - np.interp(seconds, *spent)
    best = float(seconds[gaps.argmax()])
    seconds = np.linspace(0, min(reach, max(2.5 * best, 5)), 300)
    gain, cost = np.interp(seconds, *saved) / KWH, np.interp(seconds, *spent) / KWH
    figure = canvas(3.4)
    axes = figure.subplots()
    axes.plot(seconds, gain, color=PHASE_COLOURS["COAST"], label="saved by lengthening the steepest segments")
    axes.plot(seconds, cost, color=PHASE_COLOURS["POWER"], label="spent by shortening the flattest")
    ends = [np.interp(best, *spent) / KWH, np.interp(best, *saved) / KWH]
    label = f"the widest gap: {gaps.max() / KWH:.2f} kWh, for {best:.1f} s moved"
    axes.plot([best, best], ends, color=INK, marker="_", label=label)
    axes.set(xlabel="seconds moved", ylabel="kWh", xlim=(0, 1.01 * seconds[-1]))
    axes.legend(loc="upper left")
    return svg(figure)


def canvas(height_in: float) -> Figure:
    return Figure((WIDTH_IN, height_in), layout="constrained")


def short(name: str, longest: int) -> str:
    return name if len(name) <= longest else name[: longest - 1] + "…"


def svg(figure: Figure) -> Markup:
    text = io.StringIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the browser draws the text, with its own fonts
        figure.savefig(text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    drawn = text.getvalue()
    return Markup(re.sub(r"<style.*?</style>", "", drawn[drawn.index("<svg") :], flags=re.DOTALL))
