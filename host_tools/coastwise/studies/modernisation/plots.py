"""The plots of a modernisation study."""

import math
from collections.abc import Sequence

import numpy as np
from markupsafe import Markup

from coastwise.model.display_units import units_of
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
from coastwise.studies.findings import Figures
from coastwise.studies.modernisation.journeys import Journey
from coastwise.units import MINUTE

MAX_BARS = 25


@plot
def journeys_plot(scenarios: Sequence[Figures]) -> None:
    trains = [train["name"] for train in scenarios[0]["trains"]]
    both = panels(2, 2, 0.7 + len(trains) * (0.15 + 0.2 * len(scenarios)))
    for axes, (label, key, unit) in zip(
        both, [("minutes", "time_s", MINUTE), ("kWh", "energy_kwh", 1)], strict=True
    ):
        series = {
            each["name"]: [train.get(key, math.nan) / unit for train in each["trains"]] for each in scenarios
        }
        plots.side_by_side(axes, series)
        name_rows(axes, trains)
        axes.set_xlabel(label)
    both[1].tick_params(labelleft=is_narrow())


@plot
def ranking_plot(liftings: Sequence[Figures]) -> None:
    shown = liftings[:MAX_BARS]
    series = {
        label: [lifting[key]["mwh_a_year"] for lifting in shown]
        for label, key in (
            ("trains arrive sooner", "saving"),
            ("trains keep their times", "saving_in_same_time"),
        )
        if all(lifting[key] for lifting in shown)
    }
    axes = canvas(0.7 + len(shown) * (0.1 + 0.15 * len(series))).subplots()
    plots.side_by_side(axes, series, first_colour=1)
    axes.axvline(0, color=FAINT, linewidth=0.8)
    name_rows(axes, [lifting["name"] for lifting in shown])
    axes.set_xlabel("MWh saved a year")
    if len(series) > 1:
        add_legend(axes)


def line_plots(rows: Sequence[Sequence[Journey]]) -> list[Markup]:
    return [_line_plot(row) for row in rows if any(journey.runs for journey in row)]


@plot
def _line_plot(journeys: Sequence[Journey]) -> None:
    line = journeys[0].scenario.clear_line
    units = units_of(line)
    is_supplied = any(journey.runs[0].segment.vehicle.supply for journey in journeys if journey.runs)
    heights = (2.2, 0.9) if is_supplied else (2.4,)
    each_panel = canvas(sum(heights)).subplots(
        len(heights), sharex=True, squeeze=False, height_ratios=heights
    )[:, 0]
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
