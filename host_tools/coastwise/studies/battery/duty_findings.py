"""A duty as tables and sentences."""

from collections.abc import Sequence

from coastwise.model.display_units import DisplayUnits, units_of
from coastwise.parallel import tracked
from coastwise.report.tables import Grid
from coastwise.studies.battery import plots
from coastwise.studies.battery.charge import Day
from coastwise.studies.battery.diagram import Diagram
from coastwise.studies.battery.duty_figures import advice_figures, case_figures
from coastwise.studies.battery.sizing import Case, Sizes
from coastwise.studies.findings import (
    NOTHING,
    Chapter,
    Figures,
    Findings,
    figure,
    figures_grid,
    reasons,
    without_empty_columns,
)
from coastwise.studies.trains import battery_of
from coastwise.units import KILO, KWH, MINUTE, PERCENT, clock

DRIVERS = {"optimal": "advised", "capped": "capped"}


def describe(diagram: Diagram) -> Findings:
    sizes = Sizes(diagram)
    cases = [Case(season, driving) for season in diagram.seasons for driving in DRIVERS]
    smallest = {case: sizes.smallest(case) for case in tracked(cases, "Sizing the battery", len(cases))}
    found = [case_figures(sizes, case, smallest[case]) for case in cases]
    advice = advice_figures(diagram, sizes)
    days = {case: day for case in cases if isinstance(day := sizes.day(case), Day)}
    key = {_label(vars(case)): plots.case_colour(case) for case in cases}
    battery, units = battery_of(diagram.vehicle), units_of(diagram.line)
    has_sizes = any(each.lowest for each in smallest.values())
    chapters = [
        Chapter(
            "Charge along the duty",
            f"Simulated. {_conditions(diagram)} Advised is optimal driving, with the best split of running "
            "time. Capped is on time by lowering the top speed, with no coasting.",
            [_charge_grid(found)],
            lambda: [plots.charge_plot(days)] if days else [],
            key if days else {},
        ),
        Chapter(
            "The smallest battery",
            f"Simulated, to 1 %, with the same cells as the present {battery.capacity / KWH:.0f} kWh of "
            f"{battery.mass / KILO:g} t. It keeps both the timetable and the reserve, and each size has its "
            "own weight and power. The advised lines are interpolated between the sizes planned.",
            [_smallest_grid(found)],
            lambda: [plots.sizes_plot(diagram, sizes, smallest)] if has_sizes else [],
            key if has_sizes else {},
        ),
    ]
    if days:
        text = (
            "Simulated, with the present battery. Energy is net, while running. The range is from full to "
            "the reserve on these trips, with no charging. What advice adds is against capped driving. "
            "Advice powers harder, so where capacity falls with the rate, range gains less than energy does."
        )
        chapters.append(Chapter("Energy and range", text, [_range_grid(found, advice, units)]))
        text = "Simulated charge at departure and at arrival, in percent."
        chapters.append(
            Chapter("Trip by trip", text, [_trips_grid([each for each in found if "trips" in each])])
        )
    hours = f"from {clock(diagram.trips[0].departure)[:5]} to {clock(diagram.trips[-1].arrival)[:5]}"
    failures = [(_label(each), each["impossible"]) for each in found]
    failures += [(_label(each), each["smallest_battery"]["impossible"]) for each in found]
    return Findings(
        f"{diagram.vehicle.name} on {diagram.line.name}, {hours}. Every figure of the duty is simulated.",
        _headlines(found[-len(DRIVERS) :], advice, units),
        chapters,
        {"duty": {"reserve_percent": diagram.reserve / PERCENT, "cases": found, "advice": advice}},
        reasons(failures),
        [*diagram.line.notes, *_idle_chargers(diagram, list(days.values()))],
    )


def _idle_chargers(diagram: Diagram, days: Sequence[Day]) -> list[str]:
    is_unused = diagram.chargers and days and not any(stage.charging for day in days for stage in day.stages)
    note = f"No charger is used: the train never stands at one for over {diagram.connecting:g} s on its duty."
    return [note] if is_unused else []


def _label(case: Figures) -> str:
    return f"{case['season'].capitalize()}, {DRIVERS[case['driving']]}"


def _conditions(diagram: Diagram) -> str:
    battery = battery_of(diagram.vehicle)
    start, reserve = battery.start_charge / PERCENT, diagram.reserve / PERCENT
    sentences = [f"The train starts with {start:g} %, and must keep {reserve:g} %."]
    if diagram.chargers:
        sentences.append(
            f"Chargers give {diagram.charger_power / KILO:g} kW at {' and '.join(sorted(diagram.chargers))}, "
            f"for each stand less {diagram.connecting:g} s."
        )
    if battery.winter_share:
        sentences.append(f"Winter leaves {battery.winter_share / PERCENT:g} % of the capacity.")
    if diagram.winter_heating:
        sentences.append(f"Heating takes {diagram.winter_heating / KILO:g} kW in winter.")
    return " ".join(sentences)


def _headlines(
    hardest: Sequence[Figures], advice: Sequence[Figures], units: DisplayUnits
) -> list[tuple[str, str]]:
    advised, season = hardest[0], hardest[0]["season"]
    if "lowest_percent" not in advised:
        headlines = [("Cannot run", f"with the present battery, in {season}")]
    elif advised["impossible"]:
        headlines = [("Goes flat", f"the present battery in {season}, even as advised")]
    else:
        verdict = "keeps" if advised["keeps_reserve"] else "is under"
        meaning = f"lowest charge in {season}, as advised, which {verdict} the reserve"
        headlines = [(f"{advised['lowest_percent']:.0f} %", meaning)]
    for case in hardest:
        if not (smallest := case["smallest_battery"])["impossible"]:
            meaning = f"smallest battery for {season}, {DRIVERS[case['driving']]}: {smallest['mass_t']:.1f} t"
            headlines.append((f"{figure(smallest['capacity_kwh'])} kWh", meaning))
    for added in advice[-1:]:
        meaning = f"of range in {added['season']} from advice, against capped driving (simulated)"
        distance = figure(units.convert(added)["added_km"], 0, "+")
        headlines.append((f"{distance} {units.distance_name}", meaning))
    return headlines


def _charge(percent: float | None) -> str:
    return "flat" if percent is not None and percent < 0 else figure(percent)


def _charge_grid(cases: Sequence[Figures]) -> Grid:
    def row(case: Figures) -> list[str]:
        verdict = "no" if case["impossible"] else "yes" if case["keeps_reserve"] else "not with the reserve"
        return [
            _label(case),
            verdict,
            _charge(case.get("lowest_percent")),
            NOTHING if case["impossible"] else f"{case['lowest_at'][:5]}, trip {case['lowest_on_trip']}",
            _charge(case.get("lowest_without_regeneration_percent")),
            _charge(case.get("lowest_without_charging_percent")),
        ]

    headings = ["Case", "Does the duty", "Lowest %", "At", "Without regeneration", "Without charging"]
    return without_empty_columns(Grid(headings, [row(case) for case in cases]))


def _smallest_grid(cases: Sequence[Figures]) -> Grid:
    return figures_grid(
        ({"case": _label(case), "set_by": "no size does"} | case["smallest_battery"] for case in cases),
        ("Case", "case", 0),
        ("kWh", "capacity_kwh", 0),
        ("Battery t", "mass_t", 1),
        ("Train t", "train_mass_t", 1),
        ("Battery %", "battery_percent", 1),
        ("Set by", "set_by", 0),
    )


def _range_grid(cases: Sequence[Figures], advice: Sequence[Figures], units: DisplayUnits) -> Grid:
    def row(case: Figures) -> Figures:
        added = [
            units.convert(each)
            for each in advice
            if each["season"] == case["season"] and case["driving"] == "optimal"
        ]
        gains = {key: figure(added[0][key], 1, "+") if added else "" for key in ("added_km", "added_percent")}
        return units.convert(case) | gains | {"case": _label(case)}

    return figures_grid(
        map(row, cases),
        ("Case", "case", 0),
        (units.distance_name, "distance_km", 0),
        ("kWh", "energy_kwh", 0),
        ("Regenerated kWh", "regenerated_kwh", 0),
        ("Charged kWh", "charged_kwh", 0),
        ("Wh/tkm", "wh_per_tkm", 1),
        (f"Range {units.distance_name}", "range_km", 1),
        (f"Advice adds {units.distance_name}", "added_km", 1),
        ("Advice adds %", "added_percent", 1),
    )


def _trips_grid(cases: Sequence[Figures]) -> Grid:
    def cell(case: Figures, index: int) -> str:
        trip = case["trips"][index]
        if any(earlier["lowest_percent"] < 0 for earlier in case["trips"][:index]):
            return NOTHING
        end = "flat" if trip["lowest_percent"] < 0 else figure(trip["end_percent"])
        return f"{_charge(trip['start_percent'])} to {end}"

    rows = [
        [
            f"{trip['name']}, {trip['from']} to {trip['to']}",
            trip["departure"][:5],
            figure(trip["charging_s"] / MINUTE) if trip["charging_s"] else NOTHING,
            *(cell(case, index) for case in cases),
        ]
        for index, trip in enumerate(cases[0]["trips"])
    ]
    return without_empty_columns(Grid(["Trip", "Leaves", "Charger min", *map(_label, cases)], rows))
