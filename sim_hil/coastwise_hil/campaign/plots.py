"""The plots of a campaign's report."""

import numpy as np

from coastwise.model.display_units import units_of
from coastwise.report.plots import name_stops, post_scale
from coastwise.report.plotting import FAINT, INK, PALE, canvas, draw_by_advice, panels, plot, widen
from coastwise.units import KWH, PERCENT
from coastwise_hil.campaign.findings import Findings
from coastwise_hil.trip.record import Record

COLOURS = ADVISED, UNADVISED, BOARDS = "#00795a", "#9aa5b1", "#8a4fb8"
MAX_DOTS = 1000
MAX_SEGMENTS = 5


@plot
def energy_plot(found: Findings) -> None:
    """Each trip's three energies against the mass, and its two savings against the delay."""
    pairs = found.pairs[:MAX_DOTS]
    by_mass, by_delay = panels(2, 2, 3.0)
    energies = np.array([[each.energy for each in side.outcomes[:MAX_DOTS]] for side in found.sides]) / KWH
    for own, colour in zip(energies[::-1], COLOURS[::-1], strict=True):
        by_mass.scatter([pair.weight / PERCENT for pair in pairs], own, 14, colour, alpha=0.7, linewidths=0)
    by_mass.set(xlabel="True mass, % of the plan's", ylabel="kWh a trip")
    is_share = energies[1:].min() > 0
    by_delay.axhline(0, color=FAINT, linewidth=0.8)
    for own, colour in zip(energies[1:], COLOURS[1:], strict=True):
        saved = (own - energies[0]) / (own * PERCENT if is_share else 1)
        by_delay.scatter([pair.delay for pair in pairs], saved, 14, colour, alpha=0.7, linewidths=0)
    by_delay.set(xlabel="The trip's delays, s", ylabel=f"Saved against each, {'%' if is_share else 'kWh'}")


@plot
def lateness_plot(found: Findings) -> None:
    """The share of trips within each lateness, so that the reader may choose another threshold."""
    axes = canvas(2.5).subplots()
    end = 1.05 * max(found.on_time_within, *(side.worst_late for side in found.sides), 1)
    seconds = np.linspace(0, end, 500)
    for side, colour in zip(found.sides[::-1], COLOURS[::-1], strict=True):
        worst = np.sort([outcome.worst_late for outcome in side.outcomes])
        within = worst.searchsorted(seconds, "right") / len(worst)
        axes.step(seconds, within / PERCENT, where="post", color=colour, linewidth=2)
    axes.axvline(found.on_time_within, color=INK, linewidth=0.8, linestyle=":")
    axes.grid(axis="y", color=PALE, linewidth=0.5)
    axes.set(xlim=(0, end), ylim=(0, 103), ylabel="Trips, %")
    axes.set_xlabel("At most this late at every binding stop, s")


@plot
def pair_plot(advised: Record, unadvised: Record, boards: Record) -> None:
    """Speed over the first few segments: the advised run is in the colour of the advice."""
    axes = canvas(2.8).subplots()
    runs = advised.plan.runs[:MAX_SEGMENTS]
    way = runs[0].segment.way
    units, to_posts = units_of(way.line), post_scale(way)

    def trace(record: Record) -> np.ndarray:
        shown = (sample for sample in record.samples if sample.time < record.arrivals[len(runs) - 1] + 2)
        return np.array(
            [(each.position * to_posts, each.speed / units.speed, each.limit / units.speed) for each in shown]
        ).T

    places, speeds, limits = trace(unadvised)
    axes.step(places, limits, color=INK, linewidth=0.8)
    axes.plot(places, speeds, color=UNADVISED, linewidth=2)
    axes.plot(*trace(boards)[:2], color=BOARDS, linewidth=1, linestyle="--")
    places, speeds, _ = trace(advised)
    draw_by_advice(axes, places, speeds, (sample.answer.mode for sample in advised.samples[: len(places)]))
    axes.set(xlabel=units.distance_name, ylabel=units.speed_name, ylim=(0, 1.08 * limits.max()))
    name_stops(axes, runs)
    widen(axes, places)
