"""The HTML report: one file, with nothing to fetch."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from coastwise.model.curve import Curve
from coastwise.model.display_units import units_of
from coastwise.model.line import Line
from coastwise.model.vehicle import Vehicle
from coastwise.optimiser.run import Balance, Run
from coastwise.planning.comparison import BASELINES, Saving, Split, savings
from coastwise.planning.plan import Plan, TripPlan, total_energy, total_time
from coastwise.planning.trade_off import TradeOff, trade_off
from coastwise.report import plots, punctuality, service, tables
from coastwise.report.grid_layout import lay_out
from coastwise.report.plotting import PHASE_COLOURS
from coastwise.report.run_remarks import FUEL_IS_HEAT
from coastwise.report.tables import Grid
from coastwise.report.timekeeping import better_split, late_trips, predicted, spare_time
from coastwise.units import PERCENT
from coastwise.wording import counted

SIMULATED = "Every figure is simulated. Energy is net: drawn, less regenerated."
PHASE_KEY = {name.lower(): colour for name, colour in PHASE_COLOURS.items() if name != "NONE"}
ADVICE_KEY = PHASE_KEY | {"no advice": PHASE_COLOURS["NONE"]}
HEADLINE_SUPPLEMENTS_PERCENT = (5, 10, 20)
LEAST_SHOWN_SHARE = 0.0005  # less would read as 0.0 %


@dataclass(frozen=True)
class Section:
    title: str
    text: str
    plots: Sequence[Markup] = ()
    grids: Sequence[Grid] = ()
    key: dict[str, str] = field(default_factory=dict)
    items: Sequence[str] = ()
    anchor: str = ""  # for links to it


def listed(title: str, items: Sequence[str]) -> list[Section]:
    """A section that is a list, or none if the list is empty."""
    return [Section(title, "", items=items)] if items else []


def render(
    title: str,
    subtitle: str,
    headlines: Sequence[tuple[str, str]],
    sections: Sequence[Section],
    notes: Sequence[str] = (),
    answer: str = "",
    remarks: Sequence[str] = (),
) -> bytes:
    """Make a page, which opens with its `answer`, `remarks` on that, and `headlines`: figures with a basis.

    `subtitle` says what was simulated or read. `notes` are assumptions, which close the page.
    """
    if notes:
        sections = [*sections, Section("Assumptions", "", items=notes, anchor="assumptions")]
    environment = Environment(
        loader=PackageLoader(__package__, "."), autoescape=True, undefined=StrictUndefined
    )
    template = environment.get_template("page.html")
    lead = {
        "title": title,
        "answer": answer,
        "remarks": remarks,
        "headlines": headlines,
        "subtitle": subtitle,
    }
    return template.render(lead, sections=sections, notes=notes, lay_out=lay_out).encode()


def simulated(vehicle: Vehicle) -> str:
    return f"Every figure is simulated. {FUEL_IS_HEAT}" if vehicle.diesel else SIMULATED


def curves_page(line: Line, vehicle: Vehicle, curves: Sequence[Curve]) -> bytes:
    shortest, flat_out = sum(curve.times[0] for curve in curves), sum(curve.energies[0] for curve in curves)
    answer = f"Flat out, this takes {shortest:.0f} s without its stops, and {tables.kwh(flat_out)} kWh."
    headlines = []
    for supplement in HEADLINE_SUPPLEMENTS_PERCENT if flat_out > 0 else ():
        times = [min(curve.times[0] * (1 + supplement * PERCENT), curve.times[-1]) for curve in curves]
        share = 1 - sum(map(Curve.energy_at, curves, times)) / flat_out
        headlines.append(
            tables.saving_headline(share, f"flat out, given {supplement} % more time on each segment")
        )
    text = "In kWh. A supplement is running time beyond the least."
    table = Section("Least energy at each supplement", text, grids=[tables.curves_grid(curves)])
    sections = [table, _curves_section(Split(list(curves), [], None))]
    return render(line.name, f"{vehicle.name}. {simulated(vehicle)}", headlines, sections, line.notes, answer)


def allocation_page(title: str, split: Split, saved: Sequence[Saving]) -> bytes:
    time, energy = sum(point.time for point in split.optimal), sum(point.energy for point in split.optimal)
    answer = f"The best split of {time:.1f} s between {counted(len(split.curves), 'segment')} takes "
    answer += f"{tables.kwh(energy)} kWh" + "".join(f": {tables.saving_text(each)}" for each in saved) + "."
    sections = _split_sections(split)
    sections[1:1] = [savings_section(saved)] if saved else []
    subtitle = "From the curves as given, each taken as straight between its rows."
    return render(
        title, subtitle, [*saving_headlines(saved), *_totals(time, energy)], sections, answer=answer
    )


def plan_page(whole: Plan, plan: TripPlan) -> bytes:
    saved = savings(total_energy(plan.runs), plan.baselines)
    sections = [speed_section("The planned run", plan.runs), *plan_sections(plan)]
    if whole.costs:
        costs = Section(
            "Temporary restrictions",
            service.RESTRICTION_COSTS,
            grids=[service.costs_grid(whole.costs, units_of(whole.line))],
        )
        sections.insert(1, costs)
    if trade := trade_off(whole):
        sections.insert(0, _trade_off_section(trade))
    subtitle = f"{trip_subtitle(plan)} The table has {service.contents(whole)}."
    saving = f"The plan takes {tables.saving_text(saved[1])}."
    answer, *remarks = *late_trips(whole, plan), *(predicted(whole) or [saving]), *spare_time(plan)
    headlines = _trade_off_headlines(trade) if trade else _plan_headlines(plan, saved)
    return render(whole.line.name, subtitle, headlines, sections, whole.line.notes, answer, remarks)


def _trade_off_headlines(trade: TradeOff) -> list[tuple[str, str]]:
    """A plan that keeps time in hand is judged with the delays, and not by a trip that meets none."""
    savings = [
        tables.saving_headline(
            1 - trade.advised.energy / other.energy,
            f"a driver {name}, who is on time on {tables.percent(other.on_time_share)} % of trips",
        )
        for name, other in trade.unadvised.items()
        if other.energy > 0
    ]
    return [(f"{tables.percent(trade.advised.on_time_share)} %", "of trips on time, as predicted"), *savings]


def _trade_off_section(trade: TradeOff) -> Section:
    text = (
        "Predicted for the whole service, by drawing delays segment by segment. Along each curve, lateness "
        "is given a higher cost. Savings may be a few points out: a campaign measures them."
    )
    points = {"this plan": trade.advised, "catching up at once": trade.catching_up, **trade.unadvised}
    rows = dict(points)
    if len(trade.curves) > 1:
        text += f" {punctuality.improvement(trade)}"
        rows["advised, on the improved timetable"] = trade.when_improved[1]
    plot = plots.trade_off_plot(trade.curves, points, trade.recovery.on_time)
    return Section("Energy against punctuality", text, [plot], [punctuality.outlooks_grid(rows)])


def _plan_headlines(plan: TripPlan, saved: Sequence[Saving]) -> list[tuple[str, str]]:
    """The saving on the given times is left out where the timetable allows none."""
    _, capped, given = saved
    has_gained = abs(given.share or 0) >= LEAST_SHOWN_SHARE
    headlines = saving_headlines([capped, given] if has_gained else [capped])
    if abs(plan.late) >= 1:
        lateness = f"{abs(plan.late):.0f} s {'late' if plan.late > 0 else 'early'}"
        headlines.insert(0, (lateness, "at the last stop, against the timetable"))
    if better := better_split(plan):
        basis = "more would be saved, if the stops on the way had no times"
        headlines.append((f"{tables.percent(better.saving_share, 1)} %", basis))
    return [*headlines, *_totals(total_time(plan.runs), total_energy(plan.runs))]


def trip_subtitle(plan: TripPlan) -> str:
    vehicle = plan.segments[0].vehicle
    return f"{vehicle.name}, trip {plan.trip.name}, {service.trip_times(plan)}. {simulated(vehicle)}"


def plan_sections(plan: TripPlan) -> list[Section]:
    saved = savings_section(savings(total_energy(plan.runs), plan.baselines))
    return [saved, *_split_sections(Split.of(plan)), _energy_section(plan.runs)]


def savings_section(saved: Sequence[Saving], title: str = "What the plan saves") -> Section:
    text = " ".join(f"{saving.baseline.capitalize()}: {BASELINES[saving.baseline]}." for saving in saved)
    return Section(title, text, grids=[tables.savings_grid(saved)])


def saving_headlines(saved: Sequence[Saving]) -> list[tuple[str, str]]:
    return [
        tables.saving_headline(saving.share, f"“{saving.baseline}”: {BASELINES[saving.baseline]}")
        for saving in saved
        if saving.share is not None
    ]


def _totals(time: float, energy: float) -> list[tuple[str, str]]:
    return [(f"{time:.1f} s", "running time, without stops"), (f"{tables.kwh(energy)} kWh", "for one run")]


def speed_section(title: str, runs: Sequence[Run], *grids: Grid) -> Section:
    text = "The thin line is the limit, held until the train's rear has cleared. The gradient is below."
    return Section(title, text, plots.speed_plots(runs), grids, PHASE_KEY)


def balance_section(*grids: Grid, title: str = "Where the energy goes") -> Section:
    text = "Shares are of what is drawn. Resistance includes that of curves."
    return Section(title, text, grids=grids)


def _energy_section(runs: Sequence[Run]) -> Section:
    balance = tables.balance_grid(
        {"kWh": Balance.total(run.balance for run in runs)}, runs[0].segment.vehicle
    )
    return balance_section(balance, tables.runs_grid(runs), title="Where the plan's energy goes")


def _curves_section(split: Split) -> Section:
    text = "The least energy for each running time"
    text += (
        ", and in orange the share of distance under power."
        if split.curves[0].powered_shares is not None
        else "."
    )
    text += " A ring is the given time." * bool(split.given) + " A dot is the best." * bool(split.optimal)
    text += f" The first {plots.MAX_PANELS} segments are drawn." * (len(split.curves) > plots.MAX_PANELS)
    return Section(
        "Energy against time", text, [plots.curve_plots(split.curves, split.optimal, split.given or ())]
    )


def _split_sections(split: Split) -> list[Section]:
    text = "In the best split, one more second saves the same on every segment, unless a bound holds it."
    sections = [
        Section("The split of running time", text, grids=[tables.split_grid(split)]),
        _curves_section(split),
    ]
    if split.given and (plot := plots.composite_plot(split.curves, split.given)):
        text = (
            "From the given times. The widest gap is the saving, were the timetable to bind only the total."
        )
        sections.append(Section("Moving seconds between segments", text, [plot]))
    return sections
