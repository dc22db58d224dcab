"""A modernisation study as chapters and headlines."""

from collections.abc import Sequence

from coastwise.model.display_units import units_of
from coastwise.report.pages import SIMULATED
from coastwise.studies.findings import (
    MOST_HEADLINES,
    Chapter,
    Figures,
    Findings,
    energy_figure,
    money,
    reasons,
)
from coastwise.studies.modernisation import plots, tables
from coastwise.studies.modernisation.journeys import run_grid, scenario_figures
from coastwise.studies.modernisation.project import Project
from coastwise.studies.modernisation.ranking import rank
from coastwise.studies.plots import series_colour
from coastwise.units import PERCENT


def describe(project: Project) -> Findings:
    rows = run_grid(project)
    columns = list(zip(*rows, strict=True))
    scenarios = [scenario_figures(project, column) for column in columns]
    liftings, impossible_liftings = rank(project, columns[0])
    found: Figures = {
        "baseline": project.baseline.name,
        "driving": project.driving,
        "currency": project.currency,
    }
    against = f"against “{project.baseline.name}”"
    units = units_of(project.baseline.clear_line)
    key = {scenario.name: series_colour(index) for index, scenario in enumerate(project.scenarios)}
    totals = Chapter(
        "A day and a year",
        f"Simulated savings {against}, for {sum(train.a_day for train in project.trains):g} trains a day on "
        f"{project.days_a_year:g} days. A negative saving is a cost.",
        [tables.totals_grid(scenarios, project.currency)],
    )
    journeys = Chapter(
        "Each train's journey",
        f"Simulated, with savings {against}. Time, mean speed and energy include {project.dwell:g} s at each "
        "stop on the way. Wh/tkm are of the whole train.",
        [tables.journeys_grid(scenarios, units)],
        lambda: [plots.journeys_plot(scenarios)],
        key,
    )
    ranking = Chapter(
        "Restrictions, by what lifting each saves",
        f"Simulated savings {against}, from lifting one with the others in force. {_use_of_time(project)}",
        [tables.ranking_grid(liftings, project.currency, units)],
        lambda: [plots.ranking_plot(liftings)],
    )
    along = Chapter(
        "Along the line",
        "Simulated speed, and the voltage at the pantograph if there is a supply. Restrictions are shaded.",
        draw=lambda: plots.line_plots(rows),
        key=key,
    )
    driving = "flat out"
    if project.driving != "fastest":
        driving = f"by {project.driving} driving, with a {project.supplement / PERCENT:g} % supplement,"
    impossible = reasons(
        (f"{journey.train.name}, in “{journey.scenario.name}”", journey.figures["impossible"])
        for row in rows
        for journey in row
    )
    left_out = [
        f"The sums for “{scenario['name']}” leave out {'; '.join(scenario['left_out'])}."
        for scenario in scenarios
        if scenario["left_out"]
    ]
    return Findings(
        f"Trains run {driving} on {project.baseline.clear_line.name}. {SIMULATED}",
        _headlines(scenarios, liftings, project.currency, against),
        [totals, journeys, ranking, along] if liftings else [totals, journeys, along],
        found | {"scenarios": scenarios, "restrictions": liftings},
        [*impossible, *impossible_liftings],
        [*project.notes, *left_out, *_times_not_kept(scenarios, project)],
    )


def _times_not_kept(scenarios: Sequence[Figures], project: Project) -> list[str]:
    return [
        f"{train['name']} cannot keep its times in “{scenario.name}”, and arrives {late:.0f} s later."
        for scenario, found in zip(project.scenarios, scenarios, strict=True)
        for train in found["trains"]
        if scenario.keeps_times and (late := -train.get("time_saved_s", 0)) >= 1
    ]


def _use_of_time(project: Project) -> str:
    if project.driving == "fastest":
        return "Trains arrive sooner."
    return "Trains either arrive sooner, or keep their times and save more. The rank is with times kept."


def _headlines(
    scenarios: list[Figures], liftings: list[Figures], currency: str, against: str
) -> list[tuple[str, str]]:
    changes = [
        (f"with “{scenario['name']}”", scenario["saving"])
        for scenario in scenarios[1:MOST_HEADLINES]
        if len(scenario["left_out"]) < len(scenario["trains"])
    ]
    for best in liftings[:1]:
        kept = best["saving_in_same_time"]
        changes.append(
            (f"by lifting only “{best['name']}”{', times kept' if kept else ''}", kept or best["saving"])
        )
    headlines = []
    for change, saving in changes:
        energy, cost = saving["mwh_a_year"], saving["money_a_year"]
        worth = f" ({money(abs(cost))} {currency})".replace(" )", ")") if cost else ""
        meaning = f"a year{worth} {change}, {against}"
        headlines.append((f"{energy_figure(abs(energy))} MWh {'saved' if energy >= 0 else 'more'}", meaning))
    return headlines
