"""What the page is told. Positions are metres from the first stop, and speeds are in the line's unit."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from coastwise.model.display_units import units_of
from coastwise.model.timetable import PASSING
from coastwise.planning.plan import TripPlan, total_energy
from coastwise.units import DAY, KWH
from coastwise.web.feed import Details
from coastwise.wording import listed
from coastwise_hil.bench.trip import Bench
from coastwise_hil.live.controls import Controls, dual_controls
from coastwise_hil.live.manual import NOTCHES
from coastwise_hil.live.slack import Limit, slack_ahead, under_limits
from coastwise_hil.plant.disturbances import LiveLimit
from coastwise_hil.report.trip import RUNTIMES, has_arrived
from coastwise_hil.trip.record import Record, Sample

MAX_POINTS_PER_ANSWER = 5000
TRACE_STEP_M = 3.0


class View:
    def __init__(self, plan: TripPlan) -> None:
        self._plan, self._way = plan, plan.segments[0].way
        self._units = units_of(plan.line)
        self._origin = self._way.position_of(plan.trip.stops[0])
        self._planned_so_far = np.cumsum([0, *(run.balance.net for run in plan.runs)]).tolist()
        self._trace: list[tuple[float, float, str]] = []  # only ever grows, so viewers' threads may read it

    def trip(
        self, title: str | None, runtime: str, driver: str, delays: Mapping[int, float]
    ) -> dict[str, Any]:
        """What does not change on the way."""
        plan, way, units = self._plan, self._way, self._units
        end = way.position_of(plan.trip.stops[-1])
        changes = np.r_[self._origin, way.limits.changes_within(self._origin, end)]
        positions = np.concatenate([run.segment.positions for run in plan.runs])
        speeds = np.concatenate([run.speeds for run in plan.runs])
        return {
            "title": title or way.line.name,
            "subtitle": f"{plan.vehicle.name}, trip {plan.trip.name}. "
            f"A simulated train with the {driver} driver, and the firmware {RUNTIMES[runtime]}.",
            "notes": [*_planned_holds(plan, delays), *way.line.notes],
            "units": {
                "speed": units.speed_name,
                "far": [units.distance, units.distance_name],
                "near": [units.near, units.near_name],
            },
            "stops": [
                {"name": way.line.stops[stop].name, "position": self._along(way.position_of(stop))}
                for stop in plan.trip.stops
            ],
            "limits": np.c_[changes - self._origin, way.limits.at(changes) / units.speed].round(1).tolist(),
            "plan": np.c_[positions - self._origin, speeds / units.speed].round(1).tolist(),
            "slack": [time - each.shortest_time for time, each in zip(plan.times, plan.ladders, strict=True)],
            "clock": "local" if plan.trip.utc_offset else "UTC",
            "planned_kwh": total_energy(plan.runs) / KWH,
            "notches": NOTCHES,
        }

    def follow(self, sample: Sample) -> None:
        point = self._along(sample.position), round(sample.speed / self._units.speed, 1), sample.answer.mode
        last = self._trace[-1] if self._trace else None
        if (
            not last
            or point[0] > last[0] + TRACE_STEP_M
            or abs(point[1] - last[1]) > 1
            or point[2] != last[2]
        ):
            self._trace.append(point)

    def details(self, bench: Bench, controls: Controls, outcome: str | None) -> Details:
        """The bench as it is now. The slack is worked out only if a viewer asks."""
        record, plan, points = bench.record, self._plan, len(self._trace)
        latest, segment = record.samples[-1], len(record.arrivals)
        goes_on = latest.time if bench.due is None else max(latest.time, bench.due)
        departed = record.departures[segment] if len(record.departures) > segment else goes_on
        if segment == len(plan.times):
            late = record.late if has_arrived(record) else None
        else:
            late = None if controls.is_paused and bench.is_position_cut else latest.answer.late
        over_plan = sum(record.energies) - self._planned_so_far[segment]
        train = {
            "time_s": (latest.time + plan.trip.utc_offset) % DAY,
            "position": self._along(latest.position),
            "speed": latest.speed / self._units.speed,
            "limit": math.floor(round(latest.limit / self._units.speed, 2)),  # down, as on the screen
            "segment": segment,
            "at_platform": bench.due is not None,
            "kept_s": max(bench.kept_until - latest.time, 0),
            "late_s": late,
            "late_at": self._timing_point(segment, latest.position),
            "energy_kwh": latest.energy / KWH,
            "over_plan_kwh": None if record.missed_platforms else over_plan / KWH,
        }
        limits, trip = _live_limits(record), record.trip
        state = {
            "train": train,
            "signals": [self._along(signal.position) for signal in bench.signals],
            "live_limits": [
                [self._along(start), self._along(end), speed / self._units.speed]
                for start, end, speed in limits
            ],
            "holds": [record.conditions.delays.get(stop, 0) for stop in plan.trip.stops],
            "pace": controls.pace,
            "pause": controls.is_paused,
            "cut": bench.is_position_cut,
            "handle": dual_controls(bench).notch,
            "notice": {"count": controls.notices, "text": controls.notice},
            "alerts": list(controls.alerts),
            "outcome": outcome,
        }

        @cache
        def slack() -> list[float]:
            if segment == len(plan.times):
                return []
            ordered = replace(under_limits(plan, limits), trip=trip)
            ahead = slack_ahead(ordered, segment, latest.position, latest.speed, goes_on, departed)
            return [round(seconds, 2) for seconds in ahead]

        def for_viewer(query: Mapping[str, int]) -> dict[str, Any]:
            first = query.get("trace", points)
            trace = self._trace[first : min(first + MAX_POINTS_PER_ANSWER, points)]
            return state | {"slack": slack(), "trace": trace}

        return for_viewer

    def _timing_point(self, segment: int, position: float) -> str:
        """The name of the place that the unit's lateness is for: the next whose time binds."""
        trip = self._plan.trip
        call = trip.calls[segment]
        ahead = [point for point in call.passes if point.position * trip.direction > position]
        ahead += [point for later in trip.calls[segment + 1 :] for point in (later, *later.passes)]
        point = next((point for point in ahead if point.is_timing), trip.calls[-1])
        return point.name if point.stop == PASSING else self._plan.line.stops[point.stop].name

    def _along(self, position: float) -> float:
        return round(position - self._origin, 1)


def _live_limits(record: Record) -> tuple[Limit, ...]:
    found = []
    for episode in record.episodes:
        is_in_force = episode.began is not None and episode.ended is None
        if is_in_force and isinstance(limit := episode.cause, LiveLimit):
            start, end = sorted(each * record.plan.trip.direction for each in (limit.start, limit.end))
            found.append((start, end, limit.limit))
    return tuple(found)


def _planned_holds(plan: TripPlan, delays: Mapping[int, float]) -> list[str]:
    holds = listed(f"{held:g} s at {plan.line.stops[stop].name}" for stop, held in delays.items())
    return [f"A delay is built in: the train is held {holds}, and must win that back."] * bool(delays)
