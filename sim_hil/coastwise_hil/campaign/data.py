"""A campaign's findings for programs and spreadsheets."""

from typing import Any

from coastwise.parsing.cells import as_text, csv_bytes, decimal
from coastwise.units import KWH, PERCENT
from coastwise_hil.campaign.estimates import Estimate
from coastwise_hil.campaign.findings import Findings, Side
from coastwise_hil.campaign.pairs import Outcome
from coastwise_hil.campaign.wording import assumptions

OUTCOME_COLUMNS = ("energy_kwh", "hindsight_kwh", "late_s", "worst_late_s", "on_time")


def findings_json(found: Findings) -> dict[str, Any]:
    unit, joules = found.unit
    return {
        "trips": len(found.pairs),
        "seed": found.campaign.seed,
        **_estimate("saving", "_percent", found.saving, PERCENT),
        "on_time_percent": found.advised.on_time.value / PERCENT,
        **_estimate("later", "_s", found.later_by),
        "targets_over_limit": found.targets_over_limit,
        "advised": _side(found.advised),
        "unadvised": _side(found.unadvised),
        "year": {
            "trips": found.trips_a_year,
            "price": found.price,
            **_estimate("saved", "_kwh", found.saved_a_year, KWH),
            **(_estimate("saved", "_litres", found.saved_a_year, joules) if unit == "litres" else {}),
            **_estimate("saved_money", "", found.money_a_year),
        },
        "assumptions": assumptions(found),
        "notes": list(found.campaign.service[0].line.notes),
    }


def _estimate(name: str, suffix: str, estimate: Estimate | None, unit: float = 1.0) -> dict[str, Any]:
    value, interval = estimate.scaled(1 / unit) if estimate else (None, None)
    return {name + suffix: value, f"{name}_interval{suffix}": interval and list(interval)}


def _side(side: Side) -> dict[str, Any]:
    return {
        "driver": side.driver,
        "energy_kwh": side.energy / KWH,
        "hindsight_kwh": side.least_energy / KWH,
        "over_hindsight_percent": side.over_the_least and side.over_the_least / PERCENT,
        **_estimate("on_time", "_percent", side.on_time, PERCENT),
        "late_s": side.late,
        "worst_late_s": side.worst_late,
        "incidents": side.incidents,
    }


def pairs_csv(found: Findings) -> bytes:
    def cells(outcome: Outcome, is_on_time: bool) -> list[str]:
        energies = [decimal(energy / KWH, 4) for energy in (outcome.energy, outcome.least_energy)]
        return [*energies, decimal(outcome.late, 2), decimal(outcome.worst_late, 2), str(int(is_on_time))]

    headings = ["number", "trip", "mass_percent", "delay_s", "targets_over_limit"]
    headings += [f"{side}_{column}" for side in ("advised", "unadvised") for column in OUTCOME_COLUMNS]
    rows = [
        [
            str(pair.number),
            as_text(pair.trip),
            decimal(pair.weight / PERCENT, 2),
            decimal(pair.delay, 2),
            str(pair.targets_over_limit),
            *cells(pair.advised, advised),
            *cells(pair.unadvised, unadvised),
        ]
        for pair, advised, unadvised in zip(
            found.pairs, found.advised.were_on_time, found.unadvised.were_on_time, strict=True
        )
    ]
    return csv_bytes([headings, *rows])
