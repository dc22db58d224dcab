"""The plan that the bench drives by: `plan`'s own, with what a real train or a whole day needs besides."""

import logging
from dataclasses import replace
from pathlib import Path

import numpy as np

from coastwise.cli.options import PlanOptions, not_with
from coastwise.errors import InputError
from coastwise.formats.timetable.calendar_cells import read_day
from coastwise.model.geometry import Geometry, metres_per_degree
from coastwise.model.line import Line
from coastwise.model.vehicle import Vehicle
from coastwise.planning.plan import Plan, TripPlan
from coastwise_hil.trip.blocks import Block, out_and_back

log = logging.getLogger(__name__)
MADE_UP_TRACK = "The line has no geometry, so for GNSS the bench has made up a straight track."
_MADE_UP_START = 10 + 45j  # from here it runs due east


class _WithTrack(PlanOptions):
    def read(self, geometry: Path | None = None) -> tuple[Line, Vehicle]:
        line, vehicle = super().read(geometry)
        if line.geometry:
            return line, vehicle
        if line.branches:
            raise InputError(
                f"{line.source}: GNSS on a line with branches needs its geometry. Add lat and lon."
            )
        ends = np.array(line.extent)
        points = _MADE_UP_START + (ends - ends[0]) / metres_per_degree(_MADE_UP_START.imag)[0]
        return replace(line, geometry=Geometry(ends, points), notes=(*line.notes, MADE_UP_TRACK)), vehicle


def with_track(wanted: PlanOptions) -> PlanOptions:
    """The same, but a line with no geometry gets a made-up track."""
    return _WithTrack(**vars(wanted))


def plan_service(wanted: PlanOptions, block: Block) -> Plan:
    """With no timetable, the trips that follow on run out and back."""
    if not wanted.timetable and (block.name is not None or block.then):
        option = "--then" if block.then else "--block"
        raise InputError(f"{option} has no effect without --timetable. Use --follow-on to run out and back.")
    plan, _ = wanted.make_plan()
    if MADE_UP_TRACK in plan.line.notes:
        log.warning("%s: %s", plan.line.source, MADE_UP_TRACK)
    if wanted.timetable or not block.follow_on:
        return plan
    origin, destination = wanted.destination or str(len(plan.line.stops) - 1), wanted.origin or "0"
    back, _ = replace(wanted, origin=origin, destination=destination).make_plan()
    return out_and_back(plan, back, 1 + block.follow_on, block.turnaround)


def trips_to_drive(plan: Plan, wanted: PlanOptions, block: Block) -> list[TripPlan]:
    day = None if wanted.date is None else read_day(wanted.date, "--date")
    if block.name is None:
        trips = block.trips(plan, plan.trip_named(wanted.trip, day))
        if block.follow_on and len(trips) == 1:
            log.warning('No trip leaves from the end of "%s" later that day.', trips[0].trip.name)
        return trips
    not_with("with --block", trip=wanted.trip)
    member = next((each.trip.name for each in plan.trips if each.trip.block == block.name), None)
    return block.trips(plan, plan.trip_named(None if day else member, day))
