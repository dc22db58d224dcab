"""The plots of a modernisation study."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from markupsafe import Markup
from matplotlib.figure import Figure

from coastwise.report.display_units import units_of
from coastwise.report.plotting import (
    FAINT,
    PALE,
    add_legend,
    canvas,
    is_narrow,
    name_rows,
    panels,
    plot,
    set_title,
)
from coastwise.studies import plots
from coastwise.studies.modernisation.journeys import Journey
from coastwise.studies.modernisation.ranking import Lifting
from coastwise.units import KWH, MINUTE, MWH

MAX_BARS = 25


@plot
def journeys_plot(rows: Sequence[Sequence[Journey]]) -> Figure:
    drawing, (time, energy) = panels(2, 2, 0.7 + len(rows) * (0.15 + 0.2 * len(rows[0])))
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
        name_rows(axes, [row[0].train.name for row in rows])
        axes.set_xlabel(label)
    energy.tick_params(labelleft=is_narrow())
    return drawing


@plot
def ranking_plot(liftings: Sequence[Lifting]) -> Figure:
    shown = liftings[:MAX_BARS]
    series = {"trains arrive sooner": [lifting.saved.a_year / MWH for lifting in shown]}
    if all(kept := [lifting.saved_in_same_time for lifting in shown]):
        series["trains keep their times"] = [total.a_year / MWH for total in kept if total]
    drawing = canvas(0.7 + len(shown) * (0.1 + 0.15 * len(series)))
    axes = drawing.subplots()
    plots.side_by_side(axes, series, first_colour=1)
    axes.axvline(0, color=FAINT, linewidth=0.8)
    name_rows(axes, [lifting.restriction.name for lifting in shown])
    axes.set_xlabel("MWh saved a year")
    if len(series) > 1:
        add_legend(drawing, axes)
    return drawing


def line_plots(rows: Sequence[Sequence[Journey]]) -> list[Markup]:
    return [_line_plot(row) for row in rows if any(journey.runs for journey in row)]


@plot
def _line_plot(journeys: Sequence[Journey]) -> Figure:
    line = journeys[0].scenario.clear_line
    units = units_of(line)
    is_supplied = any(journey.runs[0].segment.vehicle.supply for journey in journeys if journey.runs)
    heights = (2.2, 0.9) if is_supplied else (2.4,)
    drawing = canvas(sum(heights))
    each_panel = drawing.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    for index, journey in enumerate(journeys):
        if not journey.runs:
            continue
        posts, colour = plots.posts(journey.runs, units), plots.series_colour(index)
        width = 1.1 if index else 2.6
        speeds = np.concatenate([run.speeds for run in journey.runs])
        each_panel[0].plot(posts, speeds / units.speed, color=colour, linewidth=width)
        each_panel[0].set_xlim(posts[0], posts[-1])
        if journey.runs[0].segment.vehicle.supply:
            voltages = np.concatenate([np.r_[run.voltages, run.voltages[-1]] for run in journey.runs])
            each_panel[1].plot(posts, voltages, color=colour, linewidth=0.7 * width)
            each_panel[1].set_ylabel("V")
    to_posts = line.sense / units.distance
    for restriction in journeys[0].scenario.restrictions:
        each_panel[0].axvspan(
            restriction.start * to_posts, restriction.end * to_posts, color=PALE, linewidth=0, zorder=0
        )
    set_title(each_panel[0], journeys[0].train.name)
    each_panel[0].set(ylabel=units.speed_name, ylim=(0, None))
    each_panel[-1].set_xlabel(units.distance_name)
    return drawing
