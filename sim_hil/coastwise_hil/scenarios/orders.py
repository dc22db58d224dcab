"""The sections of a scenario in which a control centre acts. Their times count from the plan's."""

import math
from dataclasses import replace

import numpy as np

from coastwise.parsing.toml_entry import Entry
from coastwise.planning.plan import TripPlan
from coastwise.units import KMH
from coastwise_hil.plant.disturbances import LiveLimit, RedSignal, Retiming, Span
from coastwise_hil.scenarios.places import off_the_trip, position_on_trip, read_position, read_stop
from coastwise_hil.trip.conditions import Conditions
from coastwise_hil.trip.record import position_of

MOST_SHIFT_S = 3600
RETIME_KEYS = ["from_m", "from_stop", "after_s", "stop", "at_m", "arrive_by_s", "not_before_s"]


def live_limit(entry: Entry, span: Span, plan: TripPlan) -> LiveLimit:
    start, end = sorted(read_position(entry, key, plan) for key in ("start_m", "end_m"))
    if start == end:
        raise entry.fault("end_m", "the limit has no length. Give its other end.")
    low, high = sorted(position_of(plan, plan.trip.calls[index]) for index in (0, -1))
    if end < low or high < start:
        raise off_the_trip(entry, "start_m", plan)
    return LiveLimit(span, start, end, entry.number("limit_kmh", 5, 500) * KMH)


def new_times(entry: Entry, span: Span, plan: TripPlan) -> Retiming:
    if ("stop" in entry) == ("at_m" in entry):
        raise entry.fault("", "give either stop or at_m.")
    if "stop" in entry:
        index = plan.trip.stops.index(read_stop(entry, "stop", plan, plan.trip.stops[1:], "arrive at"))
        call, arrival = plan.trip.calls[index], plan.arrivals[index]
        position, planned = position_of(plan, call), (arrival, call.leaves(arrival))
    else:
        position = position_on_trip(entry, "at_m", plan)
        planned = (_planned_passing(plan, position),) * 2
    shifts = [entry.optional(key, -MOST_SHIFT_S, MOST_SHIFT_S) for key in ("arrive_by_s", "not_before_s")]
    by, not_before = (
        None if shift is None else time + shift for time, shift in zip(planned, shifts, strict=True)
    )
    if by is None and not_before is None:
        raise entry.fault("", "there are no new times. Give arrive_by_s, not_before_s or both.")
    if "at_m" in entry and by is not None and not_before is not None and by < not_before:
        raise entry.fault("not_before_s", "this is after arrive_by_s. Make it earlier.")
    return Retiming(span, position, by, not_before)


def with_red_signal(entry: Entry, plan: TripPlan, met: Conditions) -> Conditions:
    position = position_on_trip(entry, "at_m", plan)
    passing, warning = _planned_passing(plan, position), entry.optional("warned_s", 1, MOST_SHIFT_S)
    clears = passing + entry.number("clears_s", -MOST_SHIFT_S, MOST_SHIFT_S)
    signal = RedSignal(position, clears, math.inf if warning is None else passing - warning)
    return replace(met, red_signals=(*met.red_signals, signal))


def _planned_passing(plan: TripPlan, position: float) -> float:
    along = position * plan.trip.direction
    runs = zip(plan.runs, plan.arrivals[1:], strict=True)
    run, arrival = next(pair for pair in runs if along < pair[0].segment.positions[-1])
    elapsed = np.interp(along, run.segment.positions, np.r_[0, run.durations.cumsum()])
    return arrival - run.time + float(elapsed)
