"""A review's tables and sentences, for the terminal and the page alike."""

from collections.abc import Sequence

from coastwise.report.tables import Grid, Row, as_grid, saving_headline
from coastwise.units import PERCENT
from coastwise.wording import counted

_BASELINE = "“capped” driving, which is on time with no coasting"
_ENERGY = {"energy_kwh": "kWh", "planned_kwh": "Plan", "baseline_kwh": "Baseline"}
_DRIVING = {"followed_percent": "Followed %", "coasted_percent": "Coasted %"}


def scope(result: Row) -> str:
    trips = result["trips"]
    dates = sorted({trip["date"] for trip in trips if trip["date"]})
    text = f"{counted(len(trips), 'trip')} by {counted(len(result['units']), 'unit')}"
    if dates:
        text += f", on {dates[0]}" if len(dates) == 1 else f", from {dates[0]} to {dates[-1]}"
    if incomplete := sum(not trip["complete"] for trip in trips):
        text += f", with {incomplete:,} incomplete"
    if not trips:
        return f"{text}. No train moved on a trip of its table."
    if twice := sum(trip["also_logged_by"] is not None for trip in trips):
        text += f". {twice:,} logged by two units on one train, and counted once, by the fuller record"
    seen = f"{result['measured_runs']:,} of {result['runs']:,}"
    return f"{text}. Energy is net, and estimated for the runs seen whole from stop to stop: {seen}."


def answer(result: Row, late_after: float) -> str:
    """Punctuality and energy, and whether the logs are whole."""
    sentences = []
    if (on_time := result["on_time_percent"]) is not None:
        sentences.append(f"{on_time:.0f} % of the trips seen to arrive were within {late_after:g} s of time.")
    if (saving := result["saving_percent"]) is not None:
        sentences.append(f"The trains used {' '.join(saving_headline(saving * PERCENT, _BASELINE))}.")
        if orders := len(result["orders"]):
            sentences.append(
                f"The units took {counted(orders, 'order')} on the way, which may have cost energy: "
                "the plan and the baseline allow for none."
            )
    if (followed := result["followed_percent"]) is not None:
        sentences.append(f"Advice was followed {followed:.0f} % of the time.")
    if not result["trips"]:
        sentences.append("There is no trip to review.")
    if count := len(result["events"]) + len(result["damaged_bytes"]):
        sentences.append(f"The logs have {counted(count, 'gap or fault', 'gaps or faults')}.")
    return " ".join(sentences) or "No run was seen whole, so there is no figure for energy."


def headlines(result: Row, late_after: float) -> list[tuple[str, str]]:
    figures = [
        ("on_time_percent", "{:.0f} %", f"on time: at most {late_after:g} s late at the last stop"),
        ("followed_percent", "{:.0f} %", "of the advised time driven as advised"),
        (
            "energy_kwh",
            "{:z,.0f} kWh",
            f"used on {counted(result['measured_runs'], 'run')} from stop to stop",
        ),
    ]
    shown = [(form.format(result[key]), meaning) for key, form, meaning in figures if result[key] is not None]
    for key, sign, baseline in ("over_plan_percent", -1, "the plan"), ("saving_percent", 1, _BASELINE):
        if result[key] is not None:
            shown.append(saving_headline(sign * result[key] * PERCENT, baseline))
    return shown


def segments_grid(rows: Sequence[Row]) -> Grid:
    which = {"segment": "Segment", "measured_runs": "Runs", "lost_kwh": "Lost kWh"}
    return as_grid(rows, which | _ENERGY | _DRIVING | {"left_late_s": "Left late s"})


def trips_grid(rows: Sequence[Row]) -> Grid:
    which = {"trip": "Trip", "date": "Date", "departure": "Due out", "unit": "Unit", "seen": "Segments"}
    shown = [row | {"seen": f"{row['measured_runs']}/{row['segments']}"} for row in rows]
    return as_grid(
        shown,
        which
        | {"late_s": "Late s"}
        | _DRIVING
        | _ENERGY
        | {"saving_percent": "Saved %", "also_logged_by": "Also logged by"},
    )


def brief_grids(result: Row, most: int) -> dict[str, Grid]:
    """The main tables by title, narrow enough for a terminal."""
    trips = {
        "trip": "Trip",
        "date": "Date",
        "unit": "Unit",
        "late_s": "Late s",
        "followed_percent": "Followed %",
    }
    segments = {"segment": "Segment", "measured_runs": "Runs", "lost_kwh": "Lost kWh"} | _DRIVING
    return {
        "The latest trips:": as_grid(result["trips"][-most:], trips | _ENERGY),
        "The segments where most is lost:": as_grid(result["segments"][:most], segments),
        "The latest faults and events:": events_grid(result["events"][-most:]),
        "The latest orders:": events_grid(result["orders"][-most:], "Order"),
    }


def units_grid(rows: Sequence[Row]) -> Grid:
    shares = {"over_plan_percent": "Over plan %", "saving_percent": "Saved %"}
    which = {"unit": "Unit", "trips": "Trips", "on_time_percent": "On time %"}
    return as_grid(rows, which | _DRIVING | _ENERGY | shares)


def modes_grid(result: Row) -> Grid:
    rows = [{"mode": mode, "share": share} for mode, share in result["followed_percent_by_mode"].items()]
    return as_grid(rows, {"mode": "Advice", "share": "Followed %"})


def no_advice_grid(result: Row) -> Grid:
    rows = [
        [reason, f"{seconds:,.0f}", f"{100 * seconds / result['moving_s']:.1f}"]
        for reason, seconds in result["no_advice_s"].items()
        if seconds > 0
    ]
    return Grid(["No advice, because", "s", "% of running"], rows)


def events_grid(rows: Sequence[Row], heading: str = "Fault or event") -> Grid:
    return as_grid(rows, {"event": heading, "unit": "Unit", "date": "Date", "time": "UTC"})
