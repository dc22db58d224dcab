"""Curves, splits and plans as JSON."""

from collections.abc import Sequence
from typing import Any

from coastwise.model.curve import Curve
from coastwise.model.line import Line
from coastwise.optimiser.indicators import litres
from coastwise.planning.comparison import Saving, Split, savings
from coastwise.planning.plan import Plan, TripPlan, total_energy
from coastwise.planning.trade_off import trade_off
from coastwise.report.punctuality import outlook_json
from coastwise.report.timekeeping import better_split, timekeeping
from coastwise.units import KWH, PERCENT


def curves_json(line: Line, curves: Sequence[Curve]) -> dict[str, Any]:
    segments = []
    for curve in curves:
        assert curve.slopes is not None and curve.powered_shares is not None
        segments.append(
            {
                "name": curve.name,
                "time_s": curve.times.tolist(),
                "energy_kwh": (curve.energies / KWH).tolist(),
                "slope_kwh_per_s": (curve.slopes / KWH).tolist(),
                "powered_percent": (curve.powered_shares / PERCENT).tolist(),
            }
        )
    return {"segments": segments, "notes": list(line.notes)}


def plan_json(made: Plan, shown: TripPlan) -> dict[str, Any]:
    split = split_json(Split.of(shown), savings(total_energy(shown.runs), shown.baselines))
    for segment, left, arrival in zip(split["segments"], shown.departures, shown.arrivals[1:], strict=True):
        segment |= {"departure_s": left, "arrival_s": arrival}
    better, trade = better_split(shown), trade_off(made)
    restrictions = [
        {
            "name": cost.restriction.name,
            "runs": cost.runs,
            "precautionary_runs": cost.precautionary_runs,
            "segments": cost.segments,
            "time_s": cost.time,
            "energy_kwh": cost.energy / KWH,
            "worst_late_s": cost.lateness,
        }
        for cost in made.costs
    ]
    split |= litres(made.vehicle, split["energy_kwh"] * KWH)
    return split | {
        "late_s": shown.late,
        "worst_late_s": max(trip.lateness for trip in made.trips),
        "better_split": better
        and {
            "changes_s": better.changes,
            "saving_kwh": better.saving / KWH,
            "saving_percent": better.saving_share / PERCENT,
            "tolerance_s": better.tolerance,
        },
        "predicted": trade and outlook_json(trade.advised, trade.recovery.lateness_cost),
        "timekeeping": timekeeping(made, shown),
        "trips": made.trip_names,
        "valid_from": str(made.validity.first) if made.validity else None,
        "valid_until": str(made.validity.last) if made.validity else None,
        "restrictions": restrictions,
        "notes": list(made.line.notes),
    }


def split_json(split: Split, saved: Sequence[Saving]) -> dict[str, Any]:
    segments = [
        {
            "name": curve.name,
            "time_s": point.time,
            "energy_kwh": point.energy / KWH,
            "worth_kwh_per_s": curve.worth_at(point.time) / KWH,
        }
        for curve, point in zip(split.curves, split.optimal, strict=True)
    ]
    for segment, point in zip(segments, split.given or [], strict=False):
        segment |= {"given_time_s": point.time, "given_energy_kwh": point.energy / KWH}
    for segment, time in zip(segments, split.written_times or [], strict=False):
        segment |= {"baseline_time_s": segment["given_time_s"], "given_time_s": time}
    return {
        "running_time_s": sum(point.time for point in split.optimal),
        "energy_kwh": sum(point.energy for point in split.optimal) / KWH,
        "segments": segments,
        "baselines": savings_json(saved),
    }


def savings_json(saved: Sequence[Saving]) -> dict[str, Any]:
    return {
        saving.baseline.replace(" ", "_"): {
            "running_time_s": saving.baseline_time,
            "energy_kwh": saving.baseline_energy / KWH,
            "saving_percent": None if saving.share is None else saving.share / PERCENT,
        }
        for saving in saved
    }
