"""The estimate beside the simulation: tables, plots and JSON."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict

from coastwise.errors import OperationError
from coastwise.optimiser.run import Run
from coastwise.report.plotting import FAINT, STRATEGY_COLOURS, canvas, name_rows, panels, plot, set_title
from coastwise.report.tables import Grid
from coastwise.studies import plots
from coastwise.studies.estimate.cases import Case, simulate, simulated_terms
from coastwise.studies.estimate.formula import Terms
from coastwise.studies.findings import (
    Chapter,
    Figures,
    Findings,
    figure,
    percent_of,
    span,
    without_empty_columns,
)
from coastwise.studies.trains import ON_TIME, missed_mean_speed, wh_per_tkm
from coastwise.units import KILO, KMH

TERMS = ["running resistance", "curves and gradients", "braking", "starting resistors", "drive losses"]


def describe(cases: Sequence[Case]) -> Findings:
    found, simulated = [], []
    for case in cases:
        try:
            runs, impossible = simulate(case), None
        except OperationError as error:
            runs, impossible = {}, str(error)
        found.append(_figures(case, runs) | {"impossible": impossible})
        simulated.append((case, runs))
    drawn = [(case, runs) for case, runs in simulated if runs]
    chapters = [
        Chapter(
            "Energy for a tonne-kilometre",
            "In Wh/tkm of the whole train, without auxiliaries. Where a case has a vehicle, capped and "
            "optimal driving are simulated at its mean speed, and each difference is from the estimate.",
            [_totals_grid(cases, found)],
        ),
        Chapter(
            "Where the energy goes",
            "The formula's terms, in Wh/tkm. Simulated runs stand under their estimate.",
            [_terms_grid(found)],
            lambda: [_terms_plot(found)],
            plots.key_of(TERMS),
        ),
    ]
    if drawn:
        text = (
            "One run from stop to stop. Curves, descents and the difference in height are laid as one steady "
            "gradient. The dotted line is the speed from which the formula brakes."
        )
        chapters.append(
            Chapter("The simulated runs", text, (), lambda: [_speed_plot(drawn)], STRATEGY_COLOURS)
        )
    return Findings(
        f"Traction energy by the closed form{', beside simulated runs' if drawn else ''}.",
        _headlines(found),
        chapters,
        {"cases": found},
        [f"{each['name']}: {each['impossible']}" for each in found if each["impossible"]],
        [note for case, runs in simulated for note in _notes(case, runs)],
    )


def _figures(case: Case, runs: dict[str, Run]) -> Figures:
    def energy(terms: Terms) -> Figures:
        return {"wh_per_tkm": terms.total, "terms_wh_per_tkm": asdict(terms)}

    estimate, simulated = case.service.estimate(), {}
    for strategy, run in runs.items():
        terms = simulated_terms(run)
        simulated[strategy] = energy(terms) | {
            "difference_percent": percent_of(terms.total - estimate.total, estimate.total),
            "auxiliaries_wh_per_tkm": wh_per_tkm(run.balance.auxiliaries, [run]),
            "mean_speed_kmh": run.segment.length / run.time / KMH,
        }
    return {
        "name": case.name,
        "estimate": energy(estimate),
        "reference_wh_per_tkm": case.reference,
        "simulated": simulated or None,
    }


def _notes(case: Case, runs: dict[str, Run]) -> Iterator[str]:
    """Yield a note wherever the formula does not hold, or the runs differ from the case."""
    service, vehicle = case.service, case.vehicle
    if service.estimate().total <= 0:
        yield f"{case.name} needs no traction on this descent, and the formula does not hold for that."
    if not (vehicle and runs):
        return
    if missed := missed_mean_speed(case.name, runs["capped"], service.mean_speed_kmh * KMH):
        yield missed
    if vehicle.top_speed < service.top_speed_kmh * KMH:
        yield (
            f"{case.name} is estimated for {service.top_speed_kmh:g} km/h, "
            f"but its vehicle's top speed is {vehicle.top_speed / KMH:.4g}."
        )
    if vehicle.diesel:
        yield (
            f"{case.name} is a diesel, so its simulated Wh are the heat of its fuel. "
            "For the estimate to compare, give efficiency_percent from the fuel to the wheel."
        )


def _headlines(found: Sequence[Figures]) -> list[tuple[str, str]]:
    estimates = [each["estimate"]["wh_per_tkm"] for each in found]
    headlines = [(f"{span(estimates, 1)} Wh/tkm", "by the closed form")]
    for strategy in ON_TIME:
        percents = [each["simulated"][strategy]["difference_percent"] for each in found if each["simulated"]]
        if known := [percent for percent in percents if percent is not None]:
            headlines.append((f"{span(known, 0, '+')} %", f"simulated {strategy} driving, against it"))
    return headlines


def _totals_grid(cases: Sequence[Case], found: Sequence[Figures]) -> Grid:
    def row(case: Case, figures: Figures) -> list[str]:
        service = case.service
        cells = [
            case.name,
            figure(case.vehicle.mass / KILO if case.vehicle else None),
            *(
                f"{each:g}"
                for each in (service.stop_spacing_km, service.top_speed_kmh, service.mean_speed_kmh)
            ),
            figure(case.reference, 1),
            figure(figures["estimate"]["wh_per_tkm"], 2),
        ]
        for strategy in ON_TIME:
            run = (figures["simulated"] or {}).get(strategy, {})
            cells += [figure(run.get("wh_per_tkm"), 2), figure(run.get("difference_percent"), 1, "+")]
        return cells

    headings = ["Case", "Gross t", "Stops km", "Top km/h", "Mean km/h", "Reference", "Estimate"]
    headings += ["Capped", "± %", "Optimal", "± %"]
    return without_empty_columns(Grid(headings, list(map(row, cases, found))))


def _terms(case: Figures) -> dict[str, list[float]]:
    """Rows for one case: the estimate's terms under the case's name, and then each on-time run's."""
    rows = {case["name"]: case["estimate"]}
    rows |= {f"  simulated, {name}": case["simulated"][name] for name in ON_TIME if case["simulated"]}
    return {label: list(row["terms_wh_per_tkm"].values()) for label, row in rows.items()}


def _terms_grid(found: Sequence[Figures]) -> Grid:
    rows = [
        [label, *(figure(term, 2) for term in (*terms, sum(terms)))]
        for case in found
        for label, terms in _terms(case).items()
    ]
    return Grid(["Case", "Resistance", "Profile", "Braking", "Starting", "Drive", "All"], rows)


@plot
def _terms_plot(found: Sequence[Figures]) -> None:
    rows = [(gaps, *row) for gaps, case in enumerate(found) for row in _terms(case).items()]
    gaps, labels, bars = zip(*rows, strict=True)
    places = [index + 0.7 * gap for index, gap in enumerate(gaps)]
    axes = canvas(0.9 + 0.22 * places[-1]).subplots()
    plots.stack(axes, places, dict(zip(TERMS, zip(*bars, strict=True), strict=True)), decimals=1)
    name_rows(axes, labels, places)
    for tick, label in zip(axes.get_yticklabels(), labels, strict=True):
        if not label.startswith(" "):
            tick.set_fontweight("bold")
    axes.set_xlabel("Wh/tkm")


@plot
def _speed_plot(drawn: Sequence[tuple[Case, dict[str, Run]]]) -> None:
    each_panel = panels(len(drawn), 3, 2.2)
    for axes, (case, runs) in zip(each_panel, drawn, strict=True):
        for strategy, run in runs.items():
            axes.plot(plots.posts([run]), run.speeds / KMH, color=STRATEGY_COLOURS[strategy], linewidth=1.5)
        axes.axhline(case.service.braking_speed_kmh, color=FAINT, linestyle=":", linewidth=1)
        axes.set(xlabel="km", ylabel="km/h", ylim=(0, None))
        set_title(axes, case.name)
