"""A campaign's findings for programs and spreadsheets."""

from typing import Any

from coastwise.parsing.cells import as_text, csv_bytes, decimal
from coastwise.units import KWH, PERCENT
from coastwise_hil.campaign.estimates import Estimate
from coastwise_hil.campaign.findings import Comparison, Findings, Side
from coastwise_hil.campaign.pairs import Outcome
from coastwise_hil.campaign.wording import assumptions

SIDES = ("advised", "unadvised", "boards")
OUTCOME_COLUMNS = ("energy_kwh", "hindsight_kwh", "late_s", "worst_late_s", "on_time")


def findings_json(found: Findings) -> dict[str, Any]:
    capping, boards = found.comparisons
    return {
        "trips": len(found.pairs),
        "seed": found.campaign.seed,
        **_comparison("", capping),
        **_comparison("boards_", boards),
        "price_of_time_kwh_per_s": found.price_of_time / KWH,
        "on_time_percent": found.advised.on_time.value / PERCENT,
        "targets_over_limit": found.targets_over_limit,
        **dict(zip(SIDES, map(_side, found.sides), strict=True)),
        "year": {
            "trips": found.trips_a_year,
            "price": found.price,
            **_year("", found, capping),
            **_year("boards_", found, boards),
        },
        "assumptions": assumptions(found),
        "notes": list(found.campaign.service[0].line.notes),
    }


def _comparison(prefix: str, against: Comparison) -> dict[str, Any]:
    return {
        **_estimate(f"{prefix}saving", "_percent", against.saving, PERCENT),
        **_estimate(f"{prefix}equal_time_saving", "_percent", against.equal_time_saving, PERCENT),
        **_estimate(f"{prefix}later", "_s", against.later_by),
    }


def _year(prefix: str, found: Findings, against: Comparison) -> dict[str, Any]:
    saved, (unit, joules) = found.saved_a_year(against), found.unit
    return {
        **_estimate(f"{prefix}saved", "_kwh", saved, KWH),
        **(_estimate(f"{prefix}saved", "_litres", saved, joules) if unit == "litres" else {}),
        **_estimate(f"{prefix}saved_money", "", saved.scaled(found.money_a_joule)),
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
        "over_best_runs_percent": side.over_the_best_runs and side.over_the_best_runs / PERCENT,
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
    headings += [f"{side}_{column}" for side in SIDES for column in OUTCOME_COLUMNS]
    by_side = [map(cells, side.outcomes, side.were_on_time) for side in found.sides]
    rows = [
        [
            str(pair.number),
            as_text(pair.trip),
            decimal(pair.weight / PERCENT, 2),
            decimal(pair.delay, 2),
            str(pair.targets_over_limit),
            *(cell for own in outcomes for cell in own),
        ]
        for pair, *outcomes in zip(found.pairs, *by_side, strict=True)
    ]
    return csv_bytes([headings, *rows])
