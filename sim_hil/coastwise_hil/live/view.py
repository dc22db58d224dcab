"""What the page is told. Positions are metres from the trip's first stop, and speeds are km/h."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np

from coastwise.planning.plan import TripPlan, total_energy
from coastwise.units import DAY, KMH, KWH
from coastwise.web.feed import Details
from coastwise_hil.bench.trip import Bench
from coastwise_hil.live.controls import Controls, dual_controls
from coastwise_hil.live.manual import NOTCHES
from coastwise_hil.live.slack import slack_ahead
from coastwise_hil.report.trip import RUNTIMES, outcome
from coastwise_hil.trip.record import Sample

MAX_POINTS_PER_ANSWER = 5000
TRACE_STEP_M = 3.0


class View:
    def __init__(self, plan: TripPlan) -> None:
        self._plan, self._way = plan, plan.segments[0].way
        self._origin = self._way.position_of(plan.trip.stops[0])
        self._planned_so_far = np.cumsum([0, *(run.balance.net for run in plan.runs)]).tolist()
        self._trace: list[tuple[float, float, str]] = []  # only ever grows, so viewers' threads may read it

    def trip(self, title: str | None, runtime: str, driver: str) -> dict[str, Any]:
        """What does not change on the way."""
        plan, way = self._plan, self._way
        end = way.position_of(plan.trip.stops[-1])
        changes = np.r_[self._origin, way.limits.changes_within(self._origin, end)]
        positions = np.concatenate([run.segment.positions for run in plan.runs])
        speeds = np.concatenate([run.speeds for run in plan.runs])
        return {
            "title": title or way.line.name,
            "subtitle": f"{plan.vehicle.name}, trip {plan.trip.name}. "
            f"A simulated train with the {driver} driver, and the firmware {RUNTIMES[runtime]}.",
            "notes": way.line.notes,
            "stops": [
                {"name": way.line.stops[stop].name, "position": self._along(way.position_of(stop))}
                for stop in plan.trip.stops
            ],
            "limits": np.c_[changes - self._origin, way.limits.at(changes) / KMH].round(1).tolist(),
            "plan": np.c_[positions - self._origin, speeds / KMH].round(1).tolist(),
            "slack": [time - each.shortest_time for time, each in zip(plan.times, plan.ladders, strict=True)],
            "clock": "local" if plan.trip.utc_offset else "UTC",
            "planned_kwh": total_energy(plan.runs) / KWH,
            "notches": NOTCHES,
        }

    def follow(self, sample: Sample) -> None:
        point = self._along(sample.position), round(sample.speed / KMH, 1), sample.answer.mode
        last = self._trace[-1] if self._trace else None
        if (
            not last
            or point[0] > last[0] + TRACE_STEP_M
            or abs(point[1] - last[1]) > 1
            or point[2] != last[2]
        ):
            self._trace.append(point)

    def details(self, bench: Bench, controls: Controls, has_ended: bool) -> Details:
        """The bench as it is now. The slack is worked out only if a viewer asks."""
        record, plan, points = bench.record, self._plan, len(self._trace)
        latest, segment = record.samples[-1], len(record.arrivals)
        goes_on = latest.time if bench.due is None else max(latest.time, bench.due)
        departed = record.departures[segment] if len(record.departures) > segment else goes_on
        train = {
            "time_s": (latest.time + plan.trip.utc_offset) % DAY,
            "position": self._along(latest.position),
            "speed": latest.speed / KMH,
            "limit": latest.limit / KMH,
            "segment": segment,
            "at_platform": bench.due is not None,
            "kept_s": max(bench.kept_until - latest.time, 0),
            "late_s": record.late if segment == len(plan.times) else latest.answer.late,
            "energy_kwh": latest.energy / KWH,
            "over_plan_kwh": (sum(record.energies) - self._planned_so_far[segment]) / KWH,
        }
        state = {
            "train": train,
            "signals": [self._along(signal.position) for signal in bench.signals],
            "holds": [record.conditions.delays.get(stop, 0) for stop in plan.trip.stops],
            "pace": controls.pace,
            "pause": controls.is_paused,
            "cut": bench.is_position_cut,
            "handle": dual_controls(bench).notch,
            "notice": {"count": controls.notices, "text": controls.notice},
            "outcome": outcome(record) if has_ended else None,
        }

        @cache
        def slack() -> list[float]:
            if segment == len(plan.times):
                return []
            ahead = slack_ahead(plan, segment, latest.position, latest.speed, goes_on, departed)
            return [round(seconds, 2) for seconds in ahead]

        def for_viewer(query: Mapping[str, int]) -> dict[str, Any]:
            first = query.get("trace", points)
            trace = self._trace[first : min(first + MAX_POINTS_PER_ANSWER, points)]
            return state | {"slack": slack(), "trace": trace}

        return for_viewer

    def _along(self, position: float) -> float:
        return round(position - self._origin, 1)
