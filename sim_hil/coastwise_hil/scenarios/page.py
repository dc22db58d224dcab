"""A suite's report: what went wrong first, and then each trip with its disturbances."""

from collections.abc import Sequence
from dataclasses import replace

from markupsafe import Markup

from coastwise.report import pages
from coastwise.report.plotting import FAINT
from coastwise.report.tables import Grid
from coastwise.wording import counted, listed
from coastwise_hil.drivers.human import ASSUMPTIONS
from coastwise_hil.report import day as day_report
from coastwise_hil.report import trip as report
from coastwise_hil.report.time_plot import KEY, time_plot
from coastwise_hil.scenarios import results
from coastwise_hil.scenarios.suite import Outcome, tally
from coastwise_hil.trip.blocks import stops_of

MAX_PLOTS = 100
MAX_TRIPS_DRAWN = 4  # of one scenario
_RESULT_COLOURS = {"passed": "#00795a", "failed": "#c62828", "error": "#c62828", "skipped": FAINT}


def suite_page(outcomes: Sequence[Outcome]) -> bytes:
    outcomes = sorted(
        outcomes, key=lambda outcome: ["error", "failed", "skipped", "passed"].index(outcome.result)
    )
    overview = _coloured(results.suite_grid(outcomes))
    overview.headings.insert(1, "What it tries")
    for index, (row, outcome) in enumerate(zip(overview.rows, outcomes, strict=True)):
        row[0] = Markup('<a href="#s{}">{}</a>').format(index, row[0])
        row.insert(1, outcome.scenario.title)
    simulated = [each.scenario for each in outcomes if not each.scenario.recording]
    drivers = " ".join(dict.fromkeys(ASSUMPTIONS[each.driver] for each in simulated))
    figures = " ".join(dict.fromkeys(pages.simulated(each.trip.vehicle) for each in simulated))
    sections = [
        *([pages.Section("The suite", "", grids=[overview])] if len(outcomes) > 1 else []),
        *(_section(outcome, index) for index, outcome in enumerate(outcomes)),
        *([pages.Section("The drivers are assumptions", f"{drivers} {figures}")] if simulated else []),
    ]
    counts = tally(outcomes)
    headlines = [
        (f"{counts['passed']} of {len(outcomes)}", "scenarios passed every check"),
        (str(counts["failed"] + counts["error"]), "failed, or could not be driven to the end"),
        (str(counts["skipped"]), "skipped"),
        (
            str(sum(each.day.targets_over_limit for each in outcomes if each.day)),
            "targets above the limit, on all trips",
        ),
    ]
    notes = dict.fromkeys(note for each in outcomes for note in each.scenario.trip.line.notes)
    failed = [each.scenario.name for each in outcomes if each.result in ("failed", "error")]
    answer = (
        f"{counted(len(failed), 'scenario')} failed: {listed(failed)}." if failed else "No scenario failed."
    )
    subtitle = results.summary(outcomes)
    return pages.render("Scenarios on the bench", subtitle, headlines, sections, list(notes), answer)


def _result(word: str) -> Markup:
    return Markup('<b style="color: {}">{}</b>').format(_RESULT_COLOURS[word], word)


def _coloured(grid: Grid) -> Grid:
    return replace(grid, rows=[[*row[:-1], _result(row[-1])] for row in grid.rows])


def _section(outcome: Outcome, index: int) -> pages.Section:
    scenario, day = outcome.scenario, outcome.day
    title = Markup("{}: {}").format(scenario.title, _result(outcome.result))
    stops, conditions = stops_of(scenario.trip), scenario.conditions
    way, trips = f"{stops[0].name} to {stops[-1].name}", len(scenario.workings)
    way = way if trips == 1 else f"{trips} trips from {stops[0].name}"
    source = f"{report.SOURCES[conditions.sensing.kind]} at {conditions.rate_hz:g} Hz; "
    how = f"{scenario.driver} driver; {'' if conditions.real_train else source}seed {scenario.seed}"
    how = "a recording, which does not heed the advice" if scenario.recording else how
    setting = f"{scenario.path.name}: {scenario.trip.vehicle.name}, {way}; {how}."
    if not day:
        return pages.Section(title, f"{setting} {outcome.message}", anchor=f"s{index}")
    drawn = [time_plot(record) for record in day.records[:MAX_TRIPS_DRAWN]] if index < MAX_PLOTS else []
    grids = [*([day_report.driven_grid(day)] if trips > 1 else []), _coloured(results.checks_grid(outcome))]
    text = f"{setting} {day_report.story(day)}" if outcome.simulated else setting
    return pages.Section(title, text, drawn, grids, KEY if drawn else {}, anchor=f"s{index}")
