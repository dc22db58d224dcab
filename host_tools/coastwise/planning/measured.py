"""The best split of running time between segments whose curves a user brings."""

import logging
from collections.abc import Sequence

from coastwise.errors import InputError, spelt
from coastwise.formats.timetable.reader import read_timetable
from coastwise.model.curve import Curve
from coastwise.model.timetable import Trip
from coastwise.parsing.text import TextFile
from coastwise.planning import allocation

log = logging.getLogger(__name__)


def split_running_time(source: str, curves: Sequence[Curve], running_time: float) -> list[float]:
    allocation.refuse_too_short(f"{source}: the line", running_time, sum(curve.times[0] for curve in curves))
    longest = sum(curve.times[-1] for curve in curves)
    if running_time > longest + allocation.ROUNDING_S:
        raise InputError(
            f"{source}: the rows reach to {longest:.2f} s in all, "
            f"but {spelt('running_time_s')} gives {running_time:g} s. Lower it, or add slower rows.",
            "running_time_s",
        )
    return _split(allocation.free_trip(range(len(curves) + 1), running_time), curves)


def split_timetable(
    file: TextFile, curves: Sequence[Curve], dwell: float | None, tolerance: float | None
) -> tuple[list[float], list[float]]:
    """Find the best and the given times. The timetable's rows are the stops between the curves."""
    trip, *others = read_timetable(file, None, dwell, tolerance)
    if others or len(trip.points) != len(curves) + 1:
        raise InputError(
            f"{file.path}: {len(curves)} curves need one trip of {len(curves) + 1} calls. Match them."
        )
    shortest = [float(curve.times[0]) for curve in curves]
    trip = allocation.spread(trip, shortest)
    allocation.refuse_impossible(trip, shortest)
    given = allocation.given_times(trip, shortest)
    return _split(trip, curves), [
        min(time, curve.times[-1]) for time, curve in zip(given, curves, strict=True)
    ]


def _split(trip: Trip, curves: Sequence[Curve]) -> list[float]:
    times = allocation.split(trip, allocation.measured_rung_times(curves))
    for curve, time in zip(curves, times, strict=True):
        if curve.energy_at(time) > curve.convex().energy_at(time) + 1e-3 * abs(curve.energies).max():
            log.warning(
                "Segment %s is not convex near %.1f s, so a better split may exist.", curve.name, time
            )
    return times
