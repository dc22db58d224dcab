"""The plots of a modernisation study."""

from __future__ import annotations

import math
from collections.abc import Sequence

import matplotlib
import numpy as np
from markupsafe import Markup

from coastwise.report.plots import FAINT, PALE, STYLE, canvas, short, svg
from coastwise.studies import plots
from coastwise.studies.modernisation.journeys import Journey
from coastwise.studies.modernisation.ranking import Lifting
from coastwise.units import KILO, KMH, KWH, MINUTE, MWH

MAX_BARS = 25


@matplotlib.rc_context(STYLE)
def journeys_plot(rows: Sequence[Sequence[Journey]]) -> Markup:
    drawing = canvas(0.6 + len(rows) * (0.15 + 0.16 * len(rows[0])))
    time, energy = drawing.subplots(1, 2, sharey=True)
    columns = {column[0].scenario.name: column for column in zip(*rows, strict=True)}
    minutes = {
        name: [each.time / MINUTE if each.runs else math.nan for each in column]
        for name, column in columns.items()
    }
    kwh = {
        name: [each.energy / KWH if each.runs else math.nan for each in column]
        for name, column in columns.items()
    }
    plots.side_by_side(time, minutes)
    plots.side_by_side(energy, kwh)
    for axes, label in ((time, "minutes"), (energy, "kWh")):
        plots.name_rows(axes, [row[0].train.name for row in rows])
        axes.set_xlabel(label)
    return svg(drawing)


@matplotlib.rc_context(STYLE)
def ranking_plot(liftings: Sequence[Lifting]) -> Markup:
    shown = liftings[:MAX_BARS]
    series = {"trains arrive sooner": [lifting.saved.a_year / MWH for lifting in shown]}
    if all(kept := [lifting.saved_in_same_time for lifting in shown]):
        series["trains keep their times"] = [total.a_year / MWH for total in kept if total]
    drawing = canvas(0.7 + len(shown) * (0.1 + 0.15 * len(series)))
    axes = drawing.subplots()
    plots.side_by_side(axes, series, first_colour=1)
    axes.axvline(0, color=FAINT, linewidth=0.8)
    plots.name_rows(axes, [lifting.restriction.name for lifting in shown])
    axes.set_xlabel("MWh saved a year")
    if len(series) > 1:
        axes.legend(loc="lower right")
    return svg(drawing)


def line_plots(rows: Sequence[Sequence[Journey]]) -> list[Markup]:
    return [_line_plot(row) for row in rows if any(journey.runs for journey in row)]


@matplotlib.rc_context(STYLE)
def _line_plot(journeys: Sequence[Journey]) -> Markup:
    is_supplied = any(journey.runs[0].segment.vehicle.supply for journey in journeys if journey.runs)
    heights = (2.2, 0.9) if is_supplied else (2.4,)
    drawing = canvas(sum(heights))
    panels = drawing.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    for index, journey in enumerate(journeys):
        if not journey.runs:
            continue
        kilometres, colour = plots.kilometres(journey.runs), plots.series_colour(index)
        width = 1.1 if index else 2.6
        speeds = np.concatenate([run.speeds for run in journey.runs])
        panels[0].plot(kilometres, speeds / KMH, color=colour, linewidth=width)
        panels[0].set_xlim(kilometres[0], kilometres[-1])
        if journey.runs[0].segment.vehicle.supply:
            voltages = np.concatenate([np.r_[run.voltages, run.voltages[-1]] for run in journey.runs])
            panels[1].plot(kilometres, voltages, color=colour, linewidth=0.7 * width)
            panels[1].set_ylabel("V")
    to_km = journeys[0].scenario.clear_line.sense / KILO
    for restriction in journeys[0].scenario.restrictions:
        panels[0].axvspan(
            restriction.start * to_km, restriction.end * to_km, color=PALE, linewidth=0, zorder=0
        )
    panels[0].set_title(short(journeys[0].train.name, 80), fontsize=10, fontweight="bold", loc="left")
    panels[0].set(ylabel="km/h", ylim=(0, None))
    panels[-1].set_xlabel("km")
    return svg(drawing)
