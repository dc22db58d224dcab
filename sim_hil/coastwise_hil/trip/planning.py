"""The plan that the bench drives by: `plan`'s own, with what a real train or a whole day needs besides."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from coastwise.api import planning
from coastwise.api.arguments import day, refuse_other_type
from coastwise.api.planning import Plan
from coastwise.errors import InputError, spelt
from coastwise.model.geometry import Geometry, metres_per_degree
from coastwise.parameters import not_with
from coastwise.planning.plan import TripPlan
from coastwise_hil.trip.blocks import Block, out_and_back

log = logging.getLogger(__name__)
MADE_UP_TRACK = "The line has no geometry, so for GNSS the bench has made up a straight track."
_MADE_UP_START = 10 + 45j  # from here it runs due east


def with_track(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Return the arguments of `plan`, with a made-up track if their line has no geometry."""
    public = arguments["line"]
    if (line := public._model).geometry:
        return dict(arguments)
    if line.branches:
        raise InputError(f"{line.source}: GNSS on a line with branches needs its geometry. Add lat and lon.")
    log.warning("%s: %s", line.source, MADE_UP_TRACK)
    ends = np.array(line.extent)
    points = _MADE_UP_START + (ends - ends[0]) / metres_per_degree(_MADE_UP_START.imag)[0]
    line = replace(line, geometry=Geometry(ends, points), notes=(*line.notes, MADE_UP_TRACK))
    return {**arguments, "line": replace(public, notes=(*public.notes, MADE_UP_TRACK), _model=line)}


def for_the_bench(plan: Plan, block: Block, needs_track: bool = False) -> Plan:
    """Return the plan with a track if it needs one, and with any trips out and back that follow on."""
    planning.check_plan(plan)
    refuse_other_type("block", block, Block, 'Give a Block, such as Block(name="7").')
    if needs_track and not plan._service.line.geometry:
        plan = planning.plan(**with_track(plan._arguments))
    if plan._arguments["timetable"] is not None:
        return plan
    if block.name is not None or block.then:
        raise InputError(
            f"{spelt('then' if block.then else 'block')} has no effect without {spelt('timetable')}. "
            f"Use {spelt('follow_on')} to run out and back.",
            "block",
        )
    if not block.follow_on:
        return plan
    from_, to = (plan._arguments[end] for end in ("from_", "to"))
    ends = {"from_": len(plan._service.line.stops) - 1 if to is None else to, "to": from_ or 0}
    back = planning.plan(**{**plan._arguments, **ends})
    return replace(
        plan, _service=out_and_back(plan._service, back._service, 1 + block.follow_on, block.turnaround_s)
    )


def trips_to_drive(plan: Plan, block: Block) -> list[TripPlan]:
    """Return the day's trips, from the plan's own `trip` and `date`."""
    service, name, date = plan._service, plan._arguments["trip"], day("date", plan._arguments["date"])
    if block.name is not None:
        not_with(f"with {spelt('block')}", trip=name)
        name = (
            None
            if date
            else next((each.trip.name for each in service.trips if each.trip.block == block.name), None)
        )
    trips = block._trips(service, service.trip_named(name, date))
    if block.follow_on and len(trips) == 1:
        log.warning('No trip leaves from the end of "%s" later that day.', trips[0].trip.name)
    return trips
