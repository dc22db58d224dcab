"""A modernisation study's results as rows of text."""

from collections.abc import Sequence

from coastwise.model.display_units import DisplayUnits
from coastwise.report.tables import Grid
from coastwise.studies.findings import Figures, energy_figure, figure, money, without_empty_columns
from coastwise.units import MINUTE, in_units

# A heading, the figure's name, its unit and its decimals.
JOURNEY_COLUMNS = [
    ("min", "time_s", MINUTE, 1),
    ("Mean {}", "mean_speed_kmh", 1, 1),
    ("Mean V", "mean_voltage_v", 1, 0),
    ("Lowest V", "lowest_voltage_v", 1, 0),
    ("Mean A", "mean_current_a", 1, 0),
    ("kWh", "energy_kwh", 1, 1),
    ("Litres", "fuel_litres", 1, 1),
    ("Wh/tkm", "wh_per_tkm", 1, 1),
]
SAVING_COLUMNS = [
    ("Saved min", "time_saved_s", MINUTE, 1),
    ("Saved kWh", "saving_kwh", 1, 1),
    ("Saved %", "saving_percent", 1, 1),
]


def totals_grid(scenarios: Sequence[Figures], currency: str) -> Grid:
    def row(scenario: Figures) -> list[str]:
        name, saving = scenario["name"], scenario["saving"]
        if scenario["left_out"]:
            name += f" ({len(scenario['left_out'])} of the trains left out)"
        saved = [
            *_total(saving),
            figure(saving["percent"], 1),
            figure(scenario["time_saved_s_a_day"] / MINUTE),
        ]
        return [
            name,
            *_total(scenario["energy"]),
            *([""] * len(saved) if scenario is scenarios[0] else saved),
        ]

    headings = ["Scenario", "kWh a day", "MWh a year", f"{currency or 'Cost'} a year", "Saved kWh a day"]
    headings += ["Saved MWh a year", f"Saved {currency or 'cost'} a year", "Saved %", "Saved min a day"]
    return without_empty_columns(Grid(headings, [row(scenario) for scenario in scenarios]))


def journeys_grid(scenarios: Sequence[Figures], units: DisplayUnits) -> Grid:
    columns = JOURNEY_COLUMNS + SAVING_COLUMNS
    rows = []
    for journeys in zip(*(scenario["trains"] for scenario in scenarios), strict=True):
        rows.append([f"{journeys[0]['name']} ({journeys[0]['trains_a_day']:g} a day)", *[""] * len(columns)])
        for scenario, journey in zip(scenarios, map(units.convert, journeys), strict=True):
            cells = [figure(in_units(journey.get(name), unit), places) for _, name, unit, places in columns]
            if scenario is scenarios[0]:
                cells[len(JOURNEY_COLUMNS) :] = [""] * len(SAVING_COLUMNS)
            rows.append([f"  {scenario['name']}{': impossible' if journey['impossible'] else ''}", *cells])
    return without_empty_columns(
        Grid(["Train and scenario", *(heading.format(units.speed_name) for heading, *_ in columns)], rows)
    )


def ranking_grid(restrictions: Sequence[Figures], currency: str, units: DisplayUnits) -> Grid:
    def row(rank: int, lifted: Figures) -> list[str]:
        on_time = lifted["saving_in_same_time"]
        return [
            f"{rank}. {lifted['name']}",
            figure(lifted["from_m"] / units.distance, 1),
            units.length_figure(abs(lifted["to_m"] - lifted["from_m"])),
            figure(units.convert(lifted)["limit_kmh"]),
            figure(lifted["time_saved_s_a_day"] / MINUTE, 1),
            *_total(lifted["saving"]),
            *(_total(on_time)[1:] if on_time else ["", ""]),
        ]

    cost = f"{currency or 'Cost'} a year"
    headings = ["Restriction", f"At {units.distance_name}", f"Length, {units.length_name}", units.speed_name]
    headings += ["Saved min a day", "kWh a day", "MWh a year", cost, "Times kept: MWh a year", cost]
    return without_empty_columns(Grid(headings, [row(*each) for each in enumerate(restrictions, start=1)]))


def _total(total: Figures) -> list[str]:
    return [
        energy_figure(total["kwh_a_day"]),
        energy_figure(total["mwh_a_year"]),
        money(total["money_a_year"]),
    ]
