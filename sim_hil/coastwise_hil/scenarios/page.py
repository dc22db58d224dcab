"""A suite's report: what went wrong first, and then each trip with its disturbances."""

from collections.abc import Sequence
from dataclasses import replace

import matplotlib
import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes

from coastwise.report import pages, plots
from coastwise.report.tables import Grid
from coastwise.units import KMH
from coastwise_hil import report
from coastwise_hil.people import ASSUMPTIONS
from coastwise_hil.record import Record
from coastwise_hil.scenarios import results
from coastwise_hil.scenarios.checks import position_errors
from coastwise_hil.scenarios.suite import Outcome, tally

MOST_PLOTS = 100
_RESULT_COLOURS = {"passed": "#00795a", "failed": "#c62828", "error": "#c62828", "skipped": plots.FAINT}
_SOURCES = {"computer": "train computer", "gnss": "GNSS", "gnss+odometer": "GNSS and odometer"}
_DISTURBED = "#cc79a7"
_KEY = pages.PHASE_KEY | {
    "wait": plots.INK,
    "no advice": plots.PHASE_COLOURS["NONE"],
    "disturbed": _DISTURBED,
}


def suite_page(outcomes: Sequence[Outcome]) -> bytes:
    outcomes = sorted(
        outcomes, key=lambda outcome: ["error", "failed", "skipped", "passed"].index(outcome.result)
    )
    overview = _coloured(results.suite_grid(outcomes))
    overview.headings.insert(1, "")
    for index, (row, outcome) in enumerate(zip(overview.rows, outcomes, strict=True)):
        row[0] = Markup('<a href="#s{}" style="color: inherit">{}</a>').format(index, row[0])
        row.insert(1, Markup('<div style="text-align: left">{}</div>').format(outcome.scenario.title))
    drivers = " ".join(ASSUMPTIONS[name] for name in dict.fromkeys(each.scenario.driver for each in outcomes))
    figures = " ".join(dict.fromkeys(pages.simulated(each.scenario.trip.vehicle) for each in outcomes))
    sections = [
        *([pages.Section("The suite", "", grids=[overview])] if len(outcomes) > 1 else []),
        *(_section(outcome, index) for index, outcome in enumerate(outcomes)),
        pages.Section("The drivers are assumptions", f"{drivers} {figures}"),
    ]
    counts = tally(outcomes)
    headlines = [
        (f"{counts['passed']} of {len(outcomes)}", "passed"),
        (str(counts["failed"] + counts["error"]), "failed"),
        (str(counts["skipped"]), "skipped"),
        (
            str(sum(each.record.targets_over_limit for each in outcomes if each.record)),
            "targets above the limit",
        ),
    ]
    notes = dict.fromkeys(note for each in outcomes for note in each.scenario.trip.line.notes)
    return pages.render("Scenarios on the bench", results.summary(outcomes), headlines, sections, list(notes))


def _result(word: str) -> Markup:
    return Markup('<b style="color: {}">{}</b>').format(_RESULT_COLOURS[word], word)


def _coloured(grid: Grid) -> Grid:
    return replace(grid, rows=[[*row[:-1], _result(row[-1])] for row in grid.rows])


def _section(outcome: Outcome, index: int) -> pages.Section:
    scenario, record = outcome.scenario, outcome.record
    title = Markup('<span id="s{}">{}: {}</span>').format(index, scenario.title, _result(outcome.result))
    trip, sensing = scenario.trip, scenario.conditions.sensing
    stops, source = trip.line.stops, _SOURCES[sensing.kind]
    setting = (
        f"{scenario.path.name}: {trip.vehicle.name}, {stops[trip.trip.stops[0]].name} to "
        f"{stops[trip.trip.stops[-1]].name}; {scenario.driver} driver; {source} at "
        f"{scenario.conditions.rate_hz:g} Hz; seed {scenario.seed}."
    )
    if not record:
        return pages.Section(title, f"{setting} {outcome.message}")
    text = f"{setting} {report.story(record)}"
    drawn = [_trip_plot(record)] if index < MOST_PLOTS else []
    return pages.Section(title, text, drawn, [_coloured(results.checks_grid(outcome))], _KEY if drawn else {})


@matplotlib.rc_context(plots.STYLE)
def _trip_plot(record: Record) -> Markup:
    """Against time, so that a dwell or a power cut at a platform has a width."""
    start, samples = record.plan.trip.departure, record.samples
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
        errors = {sample.time: error for sample, error in position_errors(record)}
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
    spells = [
        (spell.began, spell.ended or last, spell.cause.name)
        for spell in record.spells
        if spell.began is not None
    ]
    for row, (began, ended, name) in enumerate(sorted(spells)):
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
