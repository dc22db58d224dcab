"""From the options that `plan` shares with other commands, to a plan and its table."""

import hashlib
import re
from dataclasses import asdict, replace
from datetime import date
from importlib.metadata import version
from pathlib import Path
from typing import Any

from coastwise.cli.options import DEFAULT_DEPARTURE, PlanOptions, allowance, not_with, only_one
from coastwise.errors import InputError
from coastwise.formats.restrictions import read_restrictions
from coastwise.formats.timetable.calendar_cells import read_day
from coastwise.formats.timetable.reader import read_timetable
from coastwise.model.calendar import ALWAYS, Period
from coastwise.model.line import Line
from coastwise.model.restriction import Restriction
from coastwise.model.vehicle import Vehicle
from coastwise.optimiser.duty_cycle import DutyCycle
from coastwise.parsing.text import read_text
from coastwise.parsing.times import parse_time
from coastwise.planning.plan import Plan, TripPlan, plan_one_trip
from coastwise.planning.service import plan_timetable
from coastwise.table.writer import build_table

DEFAULT_DWELL_S = 30.0
MOST_LOADS = 4
# They choose what is shown, and leave the table as it is.
_NOT_OF_THE_TABLE = ("trip", "date")
_AS_TYPED = {"origin": "from", "destination": "to"}


def make_plan(wanted: PlanOptions) -> tuple[Plan, TripPlan]:
    only_one(timetable=wanted.timetable, supplement=wanted.supplement, running_time=wanted.running_time)
    period = Period(_day(wanted.valid_from, "--valid-from"), _day(wanted.valid_until, "--valid-until"))
    day = _day(wanted.date, "--date")
    line, vehicle = wanted.read(wanted.geometry)
    restrictions = []
    if wanted.restrictions:
        restrictions = read_restrictions(read_text(wanted.restrictions, wanted.encoding), line)
    if wanted.timetable:
        not_with("with --timetable", depart=wanted.depart, to=wanted.destination, **{"from": wanted.origin})
        file = read_text(wanted.timetable, wanted.encoding)
        trips = read_timetable(file, line, wanted.dwell, wanted.tolerance)
        plan = plan_timetable(line, vehicle, trips, period, restrictions)
    else:
        not_with("without --timetable", tolerance=wanted.tolerance, trip=wanted.trip)
        departure = parse_time(wanted.depart or DEFAULT_DEPARTURE, "--depart")
        dwell = DEFAULT_DWELL_S if wanted.dwell is None else wanted.dwell
        time = allowance(wanted.running_time, wanted.supplement)
        line, restrictions = _on_one_route(wanted, line, restrictions)
        plan = plan_one_trip(line, vehicle, wanted.stops(line), time, departure, dwell)
        if restrictions or period != ALWAYS:
            plan = plan_timetable(line, vehicle, [plan.trips[0].trip], period, restrictions)
    if vehicle.battery:
        _refuse_flat_battery(plan)
    return plan, plan.trip_named(wanted.trip, day)


def make_table(wanted: PlanOptions, plan: Plan) -> bytes:
    loads = _load_shares(wanted, plan.vehicle)
    return build_table(plan, loads, recovers_at_once=wanted.recovery == "soonest", origin=_origin(wanted))


def _on_one_route(
    wanted: PlanOptions, line: Line, restrictions: list[Restriction]
) -> tuple[Line, list[Restriction]]:
    route = wanted.route_of(line)
    pieces = [piece for each in restrictions for piece in each.on_route(line, line.routes.index(route))]
    return replace(route, branches=()), [replace(piece, route=0) for piece in pieces]


def _refuse_flat_battery(plan: Plan) -> None:
    """Each trip is taken to start charged. Of those with the same stops, the hungriest is tried."""
    hungriest = {
        tuple(trip.segments): trip for trip in sorted(plan.trips, key=lambda trip: sum(trip.energies))
    }
    for trip in hungriest.values():
        DutyCycle.of(trip.runs, [call.shortest_dwell for call in trip.trip.calls[1:-1]]).refuse_flat_battery()


def _day(text: str | None, option: str) -> date | None:
    return None if text is None else read_day(text, option)


def _load_shares(wanted: PlanOptions, vehicle: Vehicle) -> list[float]:
    if wanted.loads is None:
        others = [share for share in (0.0, 1.0, 0.5) if share != vehicle.load_share]
        return others[:2] if wanted.timetable and vehicle.full_load else []
    percents = [load.strip() for load in wanted.loads.split(",")]
    if len(percents) > MOST_LOADS or not all(re.fullmatch(r"1?[0-9]{1,2}|200", load) for load in percents):
        raise InputError(f"--loads: give up to {MOST_LOADS} whole percentages from 0 to 200, as in 0,100.")
    if not vehicle.full_load:
        raise InputError(f"--loads: {wanted.vehicle} does not say what a full load weighs. Add full_load_t.")
    return [int(load) / 100 for load in percents]


def _origin(wanted: PlanOptions) -> dict[str, Any]:
    given = {name: value for name, value in asdict(wanted).items() if name not in _NOT_OF_THE_TABLE}
    return {
        "coastwise": version("coastwise"),
        "inputs": {role: _fingerprint(path) for role, path in given.items() if isinstance(path, Path)},
        "options": {
            _AS_TYPED.get(name, name): value
            for name, value in given.items()
            if value is not None and value is not False and not isinstance(value, Path)
        },
    }


def _fingerprint(path: Path) -> dict[str, str | None]:
    """A pipe cannot be read a second time, so it has no digest."""
    return {
        "name": path.name,
        "sha256": hashlib.sha256(path.read_bytes()).hexdigest() if path.is_file() else None,
    }
