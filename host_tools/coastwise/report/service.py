"""What a plan says of the whole service, for the terminal and the page alike."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from coastwise.model.display_units import DisplayUnits
from coastwise.report.tables import Grid, kwh
from coastwise.units import clock
from coastwise.wording import counted

if TYPE_CHECKING:
    from coastwise.planning.plan import Plan, RestrictionCost, TripPlan

RESTRICTION_COSTS = (
    "Each restriction by itself. Seconds are lost flat out, and kWh are spent with the timetable kept as "
    "well as it can be; both are means over the runs that it binds. Only its segments were computed anew. "
    "A run just outside its dates is bound too, as a precaution, if a late or early train could meet it."
)


def trip_times(plan: TripPlan) -> str:
    """Give the planned times, as in "08:00:00 to 08:24:10 UTC, 12 s late", or in local time with the day."""
    trip, late = plan.trip, round(plan.late)
    times = " to ".join(clock(time + trip.utc_offset) for time in (trip.departure, trip.arrival + late))
    off_time = f", {abs(late)} s {'late' if late > 0 else 'early'}" * bool(late)
    return f"{times} {trip.calendar.zone}{off_time}" + (f", service of {trip.day}" if trip.day else "")


def contents(plan: Plan) -> str:
    trips, stops = len(plan.trip_names), {stop for route in plan.line.routes for stop in route.stops}
    valid = f"valid {plan.validity}" if plan.validity else "with no calendar"
    blocks = f" in {counted(len(plan.block_names), 'block')}" * bool(plan.block_names)
    return f"{counted(trips, 'trip')}{blocks} on a line of {len(stops)} stops, {valid}"


def costs_grid(costs: Sequence[RestrictionCost], units: DisplayUnits) -> Grid:
    def row(cost: RestrictionCost) -> list[str]:
        restriction = cost.restriction
        figures = [f"{cost.time:.1f}", kwh(cost.energy), kwh(cost.energy * cost.runs), f"{cost.lateness:.1f}"]
        return [
            restriction.name,
            f"{restriction.limit / units.speed:.4g}",
            restriction.when,
            str(cost.segments),
            str(cost.runs) + f" ({cost.precautionary_runs} as a precaution)" * bool(cost.precautionary_runs),
            *(figures if cost.runs else [""] * len(figures)),
        ]

    headings = [
        "Restriction",
        units.speed_name,
        "Applies",
        "Segments",
        "Runs",
        "s a run",
        "kWh a run",
        "kWh in all",
    ]
    return Grid([*headings, "Worst late s"], [row(cost) for cost in costs])
