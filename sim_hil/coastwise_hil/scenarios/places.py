"""Where and when a section of a scenario acts. A place that the trip does not reach is refused."""

import math
from collections.abc import Sequence

from coastwise.errors import InputError
from coastwise.parsing.toml_entry import Entry
from coastwise.planning.plan import TripPlan
from coastwise_hil.plant.disturbances import Span
from coastwise_hil.scenarios.plans import text_of

SPAN_KEYS = ["from_m", "from_stop", "after_s", "to_m", "for_s"]


def read_span(entry: Entry, plan: TripPlan) -> Span:
    for one, other in (("from_m", "from_stop"), ("to_m", "for_s")):
        if one in entry and other in entry:
            raise entry.fault(other, f"give {one} or {other}, not both.")
    start, end = (read_position(entry, key, plan) if key in entry else None for key in ("from_m", "to_m"))
    way, stops = plan.segments[0].way, plan.trip.stops
    stop = read_stop(entry, "from_stop", plan, stops[:-1], "leave from") if "from_stop" in entry else None
    seconds = entry.number("for_s", 0.01, 100_000, math.inf)
    span = Span(start, stop, entry.number("after_s", 0, 100_000, 0), end, seconds)
    first, last = way.position_of(stops[0] if stop is None else stop), way.position_of(stops[-1])
    near, far = span.along(way.direction)
    if near >= last or (start is not None and end is None and near < first):
        raise off_the_trip(entry, "from_m", plan)
    if far <= first:
        raise off_the_trip(entry, "to_m", plan)
    return span


def position_on_trip(entry: Entry, key: str, plan: TripPlan) -> float:
    position = read_position(entry, key, plan)
    if not plan.segments[0].positions[0] <= position * plan.trip.direction < plan.segments[-1].positions[-1]:
        raise off_the_trip(entry, key, plan)
    return position


def read_stop(entry: Entry, key: str, plan: TripPlan, possible: Sequence[int], verb: str) -> int:
    """`verb` says what the trip does at the `possible` stops, as in "leave from"."""
    line = plan.line
    stop = line.stop_index(text_of(entry, key), entry.where(key))
    if stop not in possible:
        raise entry.fault(key, f"the trip does not {verb} {line.stops[stop].name}. Choose another stop.")
    return stop


def read_position(entry: Entry, key: str, plan: TripPlan) -> float:
    return entry.number(key, -1e7, 1e7) * plan.line.sense


def off_the_trip(entry: Entry, key: str, plan: TripPlan) -> InputError:
    line = plan.line
    first, last = (line.stops[plan.trip.stops[end]].position * line.sense for end in (0, -1))
    return entry.fault(
        key,
        f"this {entry.heading} would never act with {key} = {entry.values[key]:.10g}. "
        f"The trip runs from {first:.10g} m to {last:.10g} m.",
    )
