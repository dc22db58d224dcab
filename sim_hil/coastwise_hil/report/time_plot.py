"""A trip's speed and advice against time, with its disturbances and the unit's error of position."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from coastwise.model.display_units import units_of
from coastwise.report import pages
from coastwise.report.plotting import INK, PALE, canvas, draw_by_advice, label_stops, plot
from coastwise_hil.plant.disturbances import Order
from coastwise_hil.trip.record import Record

_DISTURBED = "#cc79a7"
KEY = pages.ADVICE_KEY | {"wait": INK, "disturbed": _DISTURBED}
LAYOVER_SHOWN_S = 60


@plot
def time_plot(record: Record) -> None:
    """Plot speed against time, so that a dwell or a power cut at a platform has a width."""
    start = record.plan.trip.departure
    samples = [sample for sample in record.samples if sample.time >= start - LAYOVER_SHOWN_S]
    units = units_of(record.plan.line)
    has_errors = record.conditions.sensing.kind != "computer"
    panels = canvas(2.9 if has_errors else 2.2).subplots(
        1 + has_errors, sharex=True, squeeze=False, height_ratios=(3, 1.2)[: 1 + has_errors]
    )[:, 0]
    speed = panels[0]
    times = np.array([sample.time for sample in samples]) - start
    speeds = np.array([sample.speed for sample in samples]) / units.speed
    limits = np.array([sample.limit for sample in samples]) / units.speed
    speed.plot(times, limits, color=INK, linewidth=0.7)
    draw_by_advice(speed, times, speeds, (sample.answer.mode for sample in samples), clip_on=False)
    speed.set(ylabel=units.speed_name, ylim=(0, 1.25 * limits.max()), xlim=(times[0], times[-1]))
    if has_errors:
        errors = {sample.time: error for sample, error in record.position_errors}
        panels[1].axhline(0, color=PALE, linewidth=0.7)
        panels[1].plot(times, [errors.get(each.time, np.nan) for each in samples], color=INK, linewidth=0.8)
        panels[1].set(ylabel="position\nerror, m")
    panels[-1].set(xlabel="seconds from the planned departure")
    _mark_spells(list(panels), record)
    _name_stops(speed, record)


def _mark_spells(panels: Sequence[Axes], record: Record) -> None:
    start, last = record.plan.trip.departure, record.samples[-1].time
    episodes = [
        (max(episode.began, start - LAYOVER_SHOWN_S), episode.ended or last, episode.cause)
        for episode in record.episodes
        if episode.began is not None and (episode.ended or last) > start - LAYOVER_SHOWN_S
    ]
    for row, (began, ended, cause) in enumerate(sorted(episodes, key=lambda episode: episode[0])):
        name = cause.name
        if isinstance(cause, Order):  # what matters is when it came
            ended, name = began, f"{name} sent"
        is_throughout = ended - began > 0.9 * (last - start)
        for panel in [] if is_throughout else panels:
            panel.axvspan(began - start, ended - start, color=_DISTURBED, alpha=0.22, linewidth=2)
        label = f" {name}{' throughout' * is_throughout}"
        place = panels[0].get_xaxis_transform()
        panels[0].text(
            began - start, 0.93 - 0.08 * (row % 2), label, transform=place, color="#8f3f6d", clip_on=True
        )


def _name_stops(axes: Axes, record: Record) -> None:
    trip, stops = record.plan.trip, record.plan.line.stops
    times = [time - trip.departure for time in (trip.departure, *record.arrivals)]
    label_stops(axes, times, [stops[stop].name for stop in trip.stops])
