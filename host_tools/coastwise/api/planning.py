"""`plan` and `build_table`: from a line and its timetable to the table that a unit drives by."""

from __future__ import annotations

import datetime
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

from coastwise.api import arguments
from coastwise.api.arguments import Day, FilePath, StopName, blaming, optional
from coastwise.api.delays import Delays, as_delays
from coastwise.api.driving import allowance
from coastwise.api.lines import Line, as_line, read_line
from coastwise.api.provenance import Provenance, taking_notes
from coastwise.api.results import Result, SegmentResult, Trace, segment_results
from coastwise.api.services import Restrictions, Timetable, source_of
from coastwise.api.vehicles import HIGHEST_LOAD_PERCENT, Vehicle, as_vehicle, read_vehicle
from coastwise.errors import spelt, wrong
from coastwise.formats.restrictions import read_restrictions
from coastwise.formats.timetable.reader import read_timetable
from coastwise.model.calendar import ALWAYS, Period
from coastwise.model.delays import USUAL_DELAYS
from coastwise.optimiser.duty_cycle import DutyCycle
from coastwise.parameters import (
    DEFAULT_DEPARTURE,
    DEFAULT_DWELL_S,
    DEFAULT_ON_TIME_S,
    RANGES,
    not_with,
    only_one,
)
from coastwise.planning import plan as planner
from coastwise.planning.allowance import plan_one_trip
from coastwise.planning.outlook import with_balanced_recovery
from coastwise.planning.service import plan_timetable
from coastwise.report import plan_data
from coastwise.table import writer
from coastwise.table.trial import Trial
from coastwise.units import KWH, PERCENT

MOST_LOADS = 4


@dataclass(frozen=True, eq=False)
class Plan(Result):
    """A planned service. Its figures, segments and trace are those of one trip, named by `trip`."""

    trip: str
    running_time_s: float
    energy_kwh: float
    late_s: float  # at the last stop, with no delay. It is negative if the trip is early
    segments: tuple[SegmentResult, ...] = field(repr=False)
    trace: Trace = field(repr=False)
    trips: tuple[str, ...] = field(repr=False)
    notes: tuple[str, ...]
    _service: planner.Plan = field(repr=False)
    _shown: planner.TripPlan = field(repr=False)
    _provenance: Provenance = field(repr=False)
    _arguments: Mapping[str, Any] = field(repr=False)  # for the bench, which may need it planned again

    def to_dict(self) -> dict[str, Any]:
        return plan_data.plan_json(self._service, self._shown)

    def to_html(self) -> str:
        from coastwise.report.pages import plan_page

        return plan_page(self._service, self._shown).decode()


def plan(
    line: Line | FilePath,
    vehicle: Vehicle | FilePath,
    *,
    timetable: Timetable | FilePath | None = None,
    supplement_percent: float | None = None,
    running_time_s: float | None = None,
    from_: StopName | None = None,
    to: StopName | None = None,
    depart: datetime.time | str | None = None,
    dwell_s: float | None = None,
    tolerance_s: float | None = None,
    restrictions: Restrictions | FilePath | None = None,
    valid_from: Day | None = None,
    valid_until: Day | None = None,
    recovery: str | None = None,
    trial: str | None = None,
    trial_seed: int | None = None,
    delays: Delays | FilePath | None = None,
    aim_percent: float | None = None,
    lateness_cost_kwh: float | None = None,
    on_time_s: float | None = None,
    trip: str | None = None,
    date: Day | None = None,
    encoding: str | None = None,
) -> Plan:
    """Plan a timetable, or one trip, for the least energy. The arguments are those of `coastwise plan`.

    Give one of `timetable`, `supplement_percent` and `running_time_s`. The last two make one trip, from
    `from_` to `to`, that leaves at `depart` (UTC). `trip` and `date` choose the trip of a timetable that the
    result describes. `trial` makes its table advise by "day" or by "trip" in turn, or keep "silent".
    With `delays`, the recovery is "balanced" unless another is given.
    """
    only_one(timetable=timetable, supplement_percent=supplement_percent, running_time_s=running_time_s)
    line, vehicle = as_line(line, encoding), as_vehicle(vehicle, encoding)
    trip = None if trip is None else str(trip)
    recovery = "balanced" if recovery is None and delays is not None else recovery
    given = dict(locals())
    period = Period(arguments.day("valid_from", valid_from), arguments.day("valid_until", valid_until))
    dwell, tolerance = optional("dwell_s", dwell_s), optional("tolerance_s", tolerance_s)
    day, track, train = arguments.day("date", date), line._model, vehicle._model
    provenance, limits = line._provenance | vehicle._provenance | _options_of(given), []
    with taking_notes(*line.notes, *vehicle.notes) as notes:
        if restrictions is not None:
            with blaming("restrictions"):
                file, source = source_of("restrictions", restrictions, encoding)
                provenance, limits = provenance | source, read_restrictions(file, track)
        expected = None
        if delays is not None:
            read = as_delays(delays, line, encoding)
            provenance, expected = provenance | read._provenance, read._model
            notes += [note for note in read.notes if note not in notes]
        if timetable is not None:
            not_with(f"with {spelt('timetable')}", depart=depart, to=to, from_=from_)
            with blaming("timetable"):
                file, source = source_of("timetable", timetable, encoding)
                provenance, trips = provenance | source, read_timetable(file, track, dwell, tolerance)
            service = plan_timetable(track, train, trips, period, limits)
        else:
            not_with(f"without {spelt('timetable')}", tolerance_s=tolerance, trip=trip)
            departure = arguments.seconds_of_day("depart", DEFAULT_DEPARTURE if depart is None else depart)
            route, stops = arguments.route_between(track, from_, to)
            number = track.routes.index(route)
            limits = [replace(piece, route=0) for each in limits for piece in each.on_route(track, number)]
            route, time = replace(route, branches=()), allowance(running_time_s, supplement_percent)
            dwell = DEFAULT_DWELL_S if dwell is None else dwell
            service = plan_one_trip(route, train, stops, time, departure, dwell, expected)
            if limits or period != ALWAYS or (expected and expected.waits):
                service = plan_timetable(route, train, [service.trips[0].trip], period, limits)
        service = _with_recovery(replace(service, delays=expected), given)
        if train.battery:
            _refuse_flat_battery(service)
        shown = service.trip_named(trip, day)
    departures = (left - shown.trip.departure for left in shown.departures)
    return Plan(
        shown.trip.name,
        planner.total_time(shown.runs),
        planner.total_energy(shown.runs) / KWH,
        shown.late,
        segment_results(shown.runs),
        Trace._of_runs(shown.runs, departures),
        tuple(service.trip_names),
        tuple(notes),
        service,
        shown,
        provenance,
        given,
    )


def build_table(plan: Plan, *, loads_percent: Iterable[float] | None = None) -> bytes:
    """Return the table that a unit drives by, as `coastwise plan` writes it.

    `loads_percent` are up to four loads to hold besides the vehicle's own. By default, the table of a
    timetable holds three loads in all.
    """
    check_plan(plan)
    vehicle, provenance = plan._service.vehicle, plan._provenance
    if loads_percent is None:
        others = [share for share in (0.0, 1.0, 0.5) if share != vehicle.load_share]
        shares = others[:2] if plan._arguments["timetable"] and vehicle.full_load else []
    else:
        listed = arguments.several(loads_percent)
        percents = [
            arguments.whole_number("loads_percent", each, (0, HIGHEST_LOAD_PERCENT)) for each in listed
        ]
        if len(percents) > MOST_LOADS:
            raise wrong("loads_percent", f"give up to {MOST_LOADS} loads.")
        if percents and not vehicle.full_load:
            raise wrong(
                "loads_percent", f"{vehicle.source} does not say what a full load weighs. Add full_load_t."
            )
        shares = [percent / 100 for percent in percents]
        provenance |= Provenance.of(loads=",".join(map(str, percents)))
    return writer.build_table(
        plan._service,
        shares,
        recovers_at_once=plan._arguments["recovery"] == "soonest",
        trial=_trial(plan._arguments),
        origin={"coastwise": version("coastwise"), **asdict(provenance)},
    )


def check_plan(plan: object) -> None:
    arguments.refuse_other_type("plan", plan, Plan, "Give what `plan` returns.")


def with_files_read(
    line: Path,
    vehicle: Path,
    geometry: Path | None = None,
    supply: Path | None = None,
    rail: str | None = None,
    winter: bool = False,
    **others: Any,
) -> dict[str, Any]:
    """Return the arguments of `plan`, `run` or `curves`, from a command's options or a scenario's keys."""
    encoding = others.get("encoding")
    return others | {
        "line": read_line(line, geometry=geometry, encoding=encoding),
        "vehicle": read_vehicle(vehicle, supply=supply, rail=rail, winter=winter, encoding=encoding),
    }


def on_time_of(plan: Plan) -> float:
    """Return the seconds late that still count as on time."""
    return _on_time(plan._arguments)


def _on_time(given: Mapping[str, Any]) -> float:
    return arguments.number(
        "on_time_s", DEFAULT_ON_TIME_S if given["on_time_s"] is None else given["on_time_s"]
    )


def _with_recovery(service: planner.Plan, given: Mapping[str, Any]) -> planner.Plan:
    aims = {name: optional(name, given[name]) for name in ("aim_percent", "lateness_cost_kwh")}
    on_time = _on_time(given)
    if given["recovery"] != "balanced":
        not_with(f"unless {spelt('recovery')} is balanced", **aims)
        return service
    aim, cost = aims.values()
    if cost is not None:
        not_with(f"with {spelt('lateness_cost_kwh')}", aim_percent=aim)
    return with_balanced_recovery(
        service,
        service.delays or USUAL_DELAYS,
        on_time,
        None if aim is None else aim * PERCENT,
        None if cost is None else cost * KWH,
    )


def _options_of(given: Mapping[str, Any]) -> Provenance:
    """A table names its options as the command does, without their units."""
    trial = _trial(given)
    texts = ("from_", "to", "depart", "valid_from", "valid_until")
    return Provenance.of(
        **{name.rpartition("_")[0]: optional(name, given[name]) for name in RANGES if name != "trial_seed"},
        **{name.rstrip("_"): str(given[name]) for name in texts if given[name] is not None},
        trial=trial and trial.design,
        trial_seed=trial.seed if trial and trial.design != "silent" else None,
        recovery=given["recovery"] and arguments.choice("recovery", given["recovery"]),
    )


def _trial(given: Mapping[str, Any]) -> Trial | None:
    design, seed = given["trial"] and arguments.choice("trial", given["trial"]), given["trial_seed"]
    if design in (None, "silent"):
        not_with(f"without {spelt('trial')} day or trip", trial_seed=seed)
    seed = arguments.whole_number("trial_seed", 1 if seed is None else seed, RANGES["trial_seed"])
    return Trial(design, seed) if design else None


def _refuse_flat_battery(service: planner.Plan) -> None:
    """Each trip is taken to start charged. Of those with the same stops, the hungriest is tried."""
    by_energy = sorted(service.trips, key=lambda trip: sum(trip.energies))
    for trip in {tuple(trip.segments): trip for trip in by_energy}.values():
        DutyCycle.of(trip.runs, [call.shortest_dwell for call in trip.trip.calls[1:-1]]).refuse_flat_battery()
