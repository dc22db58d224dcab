"""The energy and punctuality that a plan predicts under its delays, as sentences and JSON."""

from typing import Any

from coastwise.errors import spelt
from coastwise.planning.outlook import Outlook
from coastwise.planning.trade_off import TradeOff
from coastwise.report.tables import Grid, kwh, percent
from coastwise.units import KWH, PERCENT


def prediction(trade: TradeOff) -> str:
    recovery, advised, at_once = trade.recovery, trade.advised, trade.catching_up
    delays = f"the delays of {recovery.delays.source}" if recovery.delays.source else "the usual delays"
    return (
        f"With {delays} and a typical driver, expect {percent(advised.on_time_share, 1)} % of trips within "
        f"{recovery.on_time:g} s of their time, on {kwh(advised.energy)} kWh each. Catching up at once would "
        f"give {percent(at_once.on_time_share, 1)} %, on {kwh(at_once.energy)} kWh. "
        "The planned run is for an exact driver whom nothing delays."
    )


def improvement(trade: TradeOff) -> str:
    aim = f"{spelt('aim_percent')} {percent(trade.catching_up.on_time_share, 1)}"
    return (
        f"Planned with the same delays and {aim}, the improved timetable is as punctual as catching up at "
        f"once is now, on about {kwh(trade.when_improved[1].energy)} kWh a trip."
    )


def outlooks_grid(outlooks: dict[str, Outlook]) -> Grid:
    rows = [
        [name.capitalize(), percent(each.on_time_share, 1), kwh(each.energy), f"{each.late:z.1f}"]
        for name, each in outlooks.items()
    ]
    return Grid(["Driving", "On time, %", "kWh a trip", "Mean lateness, s"], rows)


def outlook_json(outlook: Outlook, lateness_cost: float) -> dict[str, Any]:
    return {
        "on_time_percent": outlook.on_time_share / PERCENT,
        "energy_kwh": outlook.energy / KWH,
        "late_s": outlook.late,
        "lateness_cost_kwh": lateness_cost / KWH,
    }
