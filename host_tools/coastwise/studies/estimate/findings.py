"""The estimate beside the simulation: tables, plots and JSON."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, astuple

from matplotlib.figure import Figure

from coastwise.report.plotting import FAINT, STRATEGY_COLOURS, canvas, name_rows, panels, plot, set_title
from coastwise.report.tables import Grid
from coastwise.studies import plots
from coastwise.studies.estimate.cases import Comparison, simulated_terms
from coastwise.studies.estimate.formula import Terms
from coastwise.studies.findings import Chapter, Figures, Findings, figure, span, without_empty_columns
from coastwise.studies.trains import ON_TIME, missed_mean_speed, wh_per_tkm
from coastwise.units import KILO, KMH, PERCENT

TERMS = ["running resistance", "curves and gradients", "braking", "starting resistors", "drive losses"]


def describe(comparisons: Sequence[Comparison]) -> Findings:
    simulated = [each for each in comparisons if each.runs]
    chapters = [
        Chapter(
            "Energy for a tonne-kilometre",
            "In Wh/tkm of the whole train, without auxiliaries. Where a case has a vehicle, capped and "
            "optimal driving are simulated at its mean speed, and each difference is from the estimate.",
            [_totals_grid(comparisons)],
        ),
        Chapter(
            "Where the energy goes",
            "The formula's terms, in Wh/tkm. Simulated runs stand under their estimate.",
            [_terms_grid(comparisons)],
            lambda: [_terms_plot(comparisons)],
            plots.key_of(TERMS),
        ),
    ]
    if simulated:
        text = (
            "One run from stop to stop. Curves, descents and the difference in height are laid as one steady "
            "gradient. The dotted line is the speed from which the formula brakes."
        )
        chapters.append(
            Chapter("The simulated runs", text, (), lambda: [_speed_plot(simulated)], STRATEGY_COLOURS)
        )
    return Findings(
        f"Traction energy by the closed form{', beside simulated runs' if simulated else ''}.",
        _headlines(comparisons, simulated),
        chapters,
        {"cases": [_json(each) for each in comparisons]},
        [f"{each.case.name}: {each.impossible}" for each in comparisons if each.impossible],
        [note for each in comparisons for note in _notes(each)],
    )


def _difference(comparison: Comparison, strategy: str) -> float | None:
    """Return a simulated run's difference from the estimate, in percent."""
    estimate = comparison.case.service.estimate().total
    if not comparison.runs or estimate <= 0:
        return None
    return (simulated_terms(comparison.runs[strategy]).total / estimate - 1) / PERCENT


def _notes(comparison: Comparison) -> Iterator[str]:
    """Yield a note wherever the formula does not hold, or the runs differ from the case."""
    case, service, vehicle = comparison.case, comparison.case.service, comparison.case.vehicle
    if service.estimate().total <= 0:
        yield f"{case.name} needs no traction on this descent, and the formula does not hold for that."
    if not (vehicle and comparison.runs):
        return
    if missed := missed_mean_speed(case.name, comparison.runs["capped"], service.mean_speed_kmh * KMH):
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


def _headlines(comparisons: Sequence[Comparison], simulated: Sequence[Comparison]) -> list[tuple[str, str]]:
    estimates = [each.case.service.estimate().total for each in comparisons]
    headlines = [(f"{span(estimates, 1)} Wh/tkm", "by the closed form")]
    for strategy in ON_TIME:
        if differences := [found for each in simulated if (found := _difference(each, strategy)) is not None]:
            headlines.append((f"{span(differences, 0, '+')} %", f"simulated {strategy} driving, against it"))
    return headlines


def _totals_grid(comparisons: Sequence[Comparison]) -> Grid:
    def row(comparison: Comparison) -> list[str]:
        case, runs, service = comparison.case, comparison.runs, comparison.case.service
        cells = [
            case.name,
            figure(case.vehicle.mass / KILO if case.vehicle else None),
            f"{service.stop_spacing_km:g}",
            f"{service.top_speed_kmh:g}",
            f"{service.mean_speed_kmh:g}",
            figure(case.reference, 1),
            figure(service.estimate().total, 2),
        ]
        for strategy in ON_TIME:
            total = simulated_terms(runs[strategy]).total if runs else None
            cells += [figure(total, 2), figure(_difference(comparison, strategy), 1, "+")]
        return cells

    headings = ["Case", "Gross t", "Stops km", "Top km/h", "Mean km/h", "Reference", "Estimate"]
    headings += ["Capped", "± %", "Optimal", "± %"]
    return without_empty_columns(Grid(headings, [row(each) for each in comparisons]))


def _sources(comparison: Comparison) -> dict[str, Terms]:
    """Rows for one case: the estimate under the case's name, and then each on-time run."""
    runs = {f"  simulated, {name}": comparison.runs[name] for name in ON_TIME if comparison.runs}
    estimate = {comparison.case.name: comparison.case.service.estimate()}
    return estimate | {label: simulated_terms(run) for label, run in runs.items()}


def _terms_grid(comparisons: Sequence[Comparison]) -> Grid:
    rows = [
        [label, *(figure(term, 2) for term in (*astuple(terms), terms.total))]
        for comparison in comparisons
        for label, terms in _sources(comparison).items()
    ]
    return Grid(["Case", "Resistance", "Profile", "Braking", "Starting", "Drive", "All"], rows)


@plot
def _terms_plot(comparisons: Sequence[Comparison]) -> Figure:
    labels, places = [], []
    bars: list[tuple[float, ...]] = []
    for gaps, comparison in enumerate(comparisons):
        for label, terms in _sources(comparison).items():
            labels.append(label)
            places.append(len(bars) + 0.7 * gaps)
            bars.append(astuple(terms))
    drawing = canvas(0.9 + 0.22 * places[-1])
    axes = drawing.subplots()
    plots.stack(axes, places, dict(zip(TERMS, zip(*bars, strict=True), strict=True)), decimals=1)
    name_rows(axes, labels, places)
    for tick, label in zip(axes.get_yticklabels(), labels, strict=True):
        if not label.startswith(" "):
            tick.set_fontweight("bold")
    axes.set_xlabel("Wh/tkm")
    return drawing


@plot
def _speed_plot(comparisons: Sequence[Comparison]) -> Figure:
    drawing, each_panel = panels(len(comparisons), 3, 2.2)
    for axes, comparison in zip(each_panel, comparisons, strict=True):
        for strategy, run in comparison.runs.items():
            axes.plot(plots.posts([run]), run.speeds / KMH, color=STRATEGY_COLOURS[strategy], linewidth=1.5)
        axes.axhline(comparison.case.service.braking_speed_kmh, color=FAINT, linestyle=":", linewidth=1)
        axes.set(xlabel="km", ylabel="km/h", ylim=(0, None))
        set_title(axes, comparison.case.name)
    return drawing


def _json(comparison: Comparison) -> Figures:
    def energy(terms: Terms) -> Figures:
        return {"wh_per_tkm": terms.total, "terms_wh_per_tkm": asdict(terms)}

    case = comparison.case
    simulated = {
        strategy: energy(simulated_terms(run))
        | {
            "difference_percent": _difference(comparison, strategy),
            "auxiliaries_wh_per_tkm": wh_per_tkm(run.balance.auxiliaries, [run]),
            "mean_speed_kmh": run.segment.length / run.time / KMH,
        }
        for strategy, run in comparison.runs.items()
    }
    return {
        "name": case.name,
        "estimate": energy(case.service.estimate()),
        "reference_wh_per_tkm": case.reference,
        "simulated": simulated or None,
        "impossible": comparison.impossible,
    }
