"""A review's plots."""

import math
from collections.abc import Sequence

import numpy as np

from coastwise.model.display_units import DisplayUnits
from coastwise.report.plotting import (
    FAINT,
    INK,
    PALE,
    PHASE_COLOURS,
    canvas,
    draw_by_advice,
    name_rows,
    panels,
    plot,
    set_title,
    short,
)
from coastwise.review.runs import Run
from coastwise.review.summary import Review, Totals
from coastwise.units import KWH, PERCENT

MAX_BARS = 10
MAX_PANELS = 4
_MAX_DOTS = 600
_GOOD, _BAD = PHASE_COLOURS["COAST"], PHASE_COLOURS["POWER"]


@plot
def losses_plot(segments: Sequence[Totals]) -> None:
    shown = segments[:MAX_BARS]
    lost = [totals.lost / KWH for totals in shown]
    axes = canvas(0.7 + 0.24 * len(shown)).subplots()
    bars = axes.barh(range(len(shown)), lost, 0.7, color=FAINT)
    axes.bar_label(bars, [f"{value:z.1f}" for value in lost], padding=3)
    name_rows(axes, [totals.runs[0].name for totals in shown])
    axes.set_xlabel("kWh over the plan, in all runs")


@plot
def runs_plot(segments: Sequence[Totals], units: DisplayUnits) -> None:
    """For each segment, the run that lost most in the colours of its advice, over the one that lost least."""
    shown = segments[:MAX_PANELS]
    each_panel = panels(len(shown), 2, 2.3)
    for axes, totals in zip(each_panel, shown, strict=True):
        best, *others = sorted(
            totals.measured, key=lambda run: (run.energy or 0) - run.segment.planned_energy
        )
        worst = others[-1] if others else best
        title = f"{short(worst.name, 44)}: {(worst.energy or 0) / KWH:z.1f} kWh"
        if others:
            axes.fill_between(*_speed_curve(best, units)[:2], color=PALE, linewidth=0)
            title += f", best {(best.energy or 0) / KWH:z.1f}"
        draw_by_advice(axes, *_speed_curve(worst, units))
        set_title(axes, title)
        axes.set(xlabel=units.length_name, ylabel=units.speed_name, xlim=(0, None), ylim=(0, None))


def _speed_curve(run: Run, units: DisplayUnits) -> tuple[list[float], list[float], list[str]]:
    """A run's distances, speeds and modes, interpolated in speed squared so that a start is a curve."""
    places = np.abs(run.track["position"] - run.track["position"][0]) / units.length
    squares = (run.track["speed"] / units.speed) ** 2
    fine = np.arange(4 * len(places) - 3) / 4
    whole = np.arange(len(places))
    modes = run.track["mode"][fine.astype(int)].astype(str).tolist()
    return np.interp(fine, whole, places).tolist(), np.sqrt(np.interp(fine, whole, squares)).tolist(), modes


@plot
def trips_plot(review: Review) -> None:
    """How late the trips were, and what following the advice was worth."""
    left, right = panels(2, 2, 2.7)
    lates = np.array([trip.late for trip, _ in review.trips if trip.late is not None])
    reach = max(review.late_after, 30)
    edges = np.linspace(-reach, 3 * reach, 25) + 1e-6  # a trip that is just on time falls on that side
    counts, _ = np.histogram(lates.clip(edges[0], edges[-1]), edges)
    colours = [_GOOD if edge < review.late_after else _BAD for edge in edges[:-1]]
    left.bar(edges[:-1], counts, 0.9 * np.diff(edges), align="edge", color=colours)
    left.axvline(review.late_after, color=FAINT, linewidth=0.8)
    left.set(xlabel="seconds late at the last stop\n(the end bars hold all beyond)", ylabel="trips")
    left.locator_params(axis="y", integer=True)
    dots = [
        (totals.followed / PERCENT, totals.over_plan / PERCENT)
        for _, totals in review.trips
        if totals.followed is not None and totals.over_plan is not None
    ]
    right.axhline(0, color=FAINT, linewidth=0.8)
    if dots:
        spread = np.array(dots[:: math.ceil(len(dots) / _MAX_DOTS)]).T
        right.plot(*spread, "o", color=INK, alpha=0.55, markersize=5, markeredgewidth=0)
    right.set(xlabel="advice followed on a trip, %", ylabel="energy over the plan, %", xlim=(0, 102))
