"""A trip's speed and advice against time, with its disturbances and the unit's error of position."""

from collections.abc import Sequence

import matplotlib
import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes

from coastwise.report import pages, plots
from coastwise.units import KMH
from coastwise_hil.trip.record import Record

_DISTURBED = "#cc79a7"
KEY = pages.PHASE_KEY | {"wait": plots.INK, "no advice": plots.PHASE_COLOURS["NONE"], "disturbed": _DISTURBED}
LAYOVER_SHOWN_S = 60


@matplotlib.rc_context(plots.STYLE)
def time_plot(record: Record) -> Markup:
    """Plot speed against time, so that a dwell or a power cut at a platform has a width."""
    start = record.plan.trip.departure
    samples = [sample for sample in record.samples if sample.time >= start - LAYOVER_SHOWN_S]
    has_errors = record.conditions.sensing.kind != "computer"
    figure = plots.canvas(3.2 if has_errors else 2.4)
    panels = figure.subplots(
        1 + has_errors, sharex=True, squeeze=False, height_ratios=(3, 1.2)[: 1 + has_errors]
    )[:, 0]
    speed = panels[0]
    times = np.array([sample.time for sample in samples]) - start
    speeds = np.array([sample.speed for sample in samples]) / KMH
    limits = np.array([sample.limit for sample in samples]) / KMH
    speed.plot(times, limits, color=plots.INK, linewidth=0.7)
    plots.draw_by_advice(speed, times, speeds, (sample.answer.mode for sample in samples), clip_on=False)
    speed.set(ylabel="km/h", ylim=(0, 1.25 * limits.max()), xlim=(times[0], times[-1]))
    if has_errors:
        errors = {sample.time: error for sample, error in record.position_errors}
        panels[1].axhline(0, color=plots.PALE, linewidth=0.7)
        panels[1].plot(
            times, [errors.get(each.time, np.nan) for each in samples], color=plots.INK, linewidth=0.8
        )
        panels[1].set(ylabel="position\nerror, m")
    panels[-1].set(xlabel="seconds from the planned departure")
    _mark_spells(list(panels), record)
    _name_stops(speed, record)
    return plots.svg(figure)


def _mark_spells(panels: Sequence[Axes], record: Record) -> None:
    start, last = record.plan.trip.departure, record.samples[-1].time
    episodes = [
        (max(episode.began, start - LAYOVER_SHOWN_S), episode.ended or last, episode.cause.name)
        for episode in record.episodes
        if episode.began is not None and (episode.ended or last) > start - LAYOVER_SHOWN_S
    ]
    for row, (began, ended, name) in enumerate(sorted(episodes)):
        is_throughout = ended - began > 0.9 * (last - start)
        for panel in [] if is_throughout else panels:
            panel.axvspan(began - start, ended - start, color=_DISTURBED, alpha=0.22, linewidth=0)
        label = f" {name}{' throughout' * is_throughout}"
        place = panels[0].get_xaxis_transform()
        panels[0].text(
            began - start, 0.93 - 0.08 * (row % 2), label, transform=place, color="#8f3f6d", clip_on=True
        )


def _name_stops(axes: Axes, record: Record) -> None:
    trip, stops = record.plan.trip, record.plan.line.stops
    times = [time - trip.departure for time in (trip.departure, *record.arrivals)]
    plots.label_stops(axes, times, [stops[stop].name for stop in trip.stops])
