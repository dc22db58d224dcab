"""What a battery share allows: tables, plots and JSON."""

from collections.abc import Sequence

from coastwise.errors import OperationError
from coastwise.optimiser.run import Run
from coastwise.report.tables import Grid
from coastwise.studies.battery import plots
from coastwise.studies.battery.shares import LevelRun, Limits
from coastwise.studies.findings import (
    Chapter,
    Figures,
    Findings,
    figure,
    figures_grid,
    span,
    without_empty_columns,
)
from coastwise.studies.trains import battery_of, missed_mean_speed, wh_per_tkm
from coastwise.units import KILO, KMH, KWH, PERCENT


def describe_cruises(cruises: Sequence[Figures]) -> Findings:
    grid = figures_grid(
        (each | {"battery_percent": f"{each['battery_percent']:g}"} for each in cruises),
        ("Case", "name", 0),
        ("Battery %", "battery_percent", 0),
        ("Wh/tkm", "wh_per_tkm", 2),
        ("Range km", "range_km", 0),
        ("Top km/h", "top_speed_kmh", 1),
    )
    text = "By closed form, on level track. Range and top speed hold at the case's own resistance."
    return Findings("", [], [Chapter("Steady running", text, [grid])], {"cruises": cruises})


def describe_limits(limits: Limits) -> Findings:
    found: list[Figures] = [
        {
            "battery_percent": share / PERCENT,
            "top_speed_kmh": limits.speed_kmh(share),
            "ranges": [
                {"speed_kmh": speed, "range_km": limits.range_km(share, speed)} for speed in limits.speeds_kmh
            ],
            "starts": [
                {"acceleration_mps2": acceleration, "end_speed_kmh": limits.speed_kmh(share, acceleration)}
                for acceleration in limits.accelerations
            ],
        }
        for share in limits.shares
    ]
    headings = ["Battery %", "Top km/h", *(f"km at {speed:.4g} km/h" for speed in limits.speeds_kmh)]
    headings += [f"km/h at {acceleration:g} m/s²" for acceleration in limits.accelerations]
    rows = [
        [
            f"{each['battery_percent']:.3g}",
            figure(each["top_speed_kmh"], 1),
            *(figure(at_speed["range_km"]) for at_speed in each["ranges"]),
            *(figure(start["end_speed_kmh"], 1) for start in each["starts"]),
        ]
        for each in found
    ]
    chapter = Chapter(
        "What a battery share allows",
        "By closed form, on level track, with the battery the only limit: the top speed, the range at a "
        "steady speed, and the speed up to which a start can keep its acceleration.",
        [Grid(headings, rows)],
        lambda: [plots.limits_plot(limits)],
    )
    shares, speeds = (span([each[key] for each in found]) for key in ("battery_percent", "top_speed_kmh"))
    headline = (f"{speeds} km/h", f"top speed with {shares} % of the mass in the battery, by closed form")
    return Findings(
        f"Limits of {limits.vehicle.name} by closed form.", [headline], [chapter], {"limits": found}
    )


def describe_runs(cases: Sequence[LevelRun]) -> Findings:
    runs, notes = {}, []
    found: list[Figures] = []
    for case in cases:
        try:
            run = runs[case.name] = case.drive()
        except OperationError as error:
            found.append({"name": case.name, "impossible": str(error)})
            continue
        found.append(_run_figures(case, run))
        if case.mean_speed and (missed := missed_mean_speed(case.name, run, case.mean_speed)):
            notes.append(missed)
    grid = figures_grid(
        ({"driving": "impossible"} | each for each in found),
        ("Run", "name", 0),
        ("Driving", "driving", 0),
        ("Battery %", "battery_percent", 0),
        ("Mean km/h", "mean_speed_kmh", 1),
        ("Wh/tkm", "wh_per_tkm", 2),
        ("Reference", "reference_wh_per_tkm", 1),
        ("kWh/t given", "capacity_kwh_per_t", 1),
        ("Range km", "range_km", 0),
        ("Reference", "reference_range_km", 0),
        ("In winter", "winter_range_km", 0),
    )
    chapter = Chapter(
        "From stop to stop",
        "Simulated on level track. The range is of such runs one after another, from full to flat, with the "
        "capacity that the battery gives at each moment's power.",
        [without_empty_columns(grid)],
        lambda: [plots.runs_plot(runs)] if runs else [],
    )
    headlines = [
        (f"{span(values, decimals)} {unit}", meaning)
        for name, decimals, unit, meaning in [
            ("wh_per_tkm", 1, "Wh/tkm", "from stop to stop, simulated"),
            ("range_km", 0, "km", "range with stops, simulated"),
        ]
        if (values := [each[name] for each in found if each.get(name)])
    ]
    impossible = [f"{each['name']}: {each['impossible']}" for each in found if each["impossible"]]
    return Findings(
        "Runs from stop to stop are simulated.", headlines, [chapter], {"runs": found}, impossible, notes
    )


def _run_figures(case: LevelRun, run: Run) -> Figures:
    battery = battery_of(case.vehicle)
    used = float(battery.charge_used(run.durations, run.powers).sum())
    range_km = case.length / KILO / used
    return {
        "name": case.name,
        "impossible": None,
        "driving": "optimal" if case.mean_speed else "fastest",
        "battery_percent": battery.mass / case.vehicle.mass / PERCENT,
        "mean_speed_kmh": case.length / run.time / KMH,
        "wh_per_tkm": wh_per_tkm(run.balance.net, [run]),
        "reference_wh_per_tkm": case.reference_wh_per_tkm,
        "capacity_kwh_per_t": run.balance.net / used / KWH / (battery.mass / KILO),
        "range_km": range_km,
        "reference_range_km": case.reference_range_km,
        "winter_range_km": battery.winter_share and range_km * battery.winter_share,
    }
