"""Trackside coasting boards: for each segment, one speed to power up to and one place to shut off."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from coastwise.model.curve import Curve
from coastwise.model.delays import Delay, Delays
from coastwise.model.display_units import units_of
from coastwise.model.line import Stop
from coastwise.model.steps import Floats
from coastwise.model.timetable import Call
from coastwise.optimiser.run import Run
from coastwise.optimiser.segment import Segment, segment_between
from coastwise.parallel import in_parallel
from coastwise.planning import allocation
from coastwise.planning.plan import TripPlan, runs_by_pattern
from coastwise.planning.stands import expected_wait
from coastwise.units import KMH

# Boards are for people, who start late, count on a share of the brake, and keep a little under a limit.
START_LOSS_S = 2.5
BRAKING_SHARE = 0.9
UNDER_THE_LIMIT_MPS = 0.65 * KMH
FLAT_OUT_FROM_S = 10.0  # late. A driver then leaves the boards aside
SPEED_STEP = 5  # km/h, or mph
SHORTEST_COAST_S = 3.0  # that is worth a board
TRIAL_PLACES = 40  # along a segment, to find how its energy falls with time


class Coast(NamedTuple):
    """From a board to the braking for the stop, as positions along the segment's way."""

    start: float
    end: float
    speed: float  # at the start


@dataclass(frozen=True)
class Board:
    """Power up to `speed` or the limit, and then coast until it is time to brake."""

    segment: Segment
    speed: float
    coast: Coast | None  # or there is no time for one
    time: float  # from starting to stopping, on a clear road
    energy: float
    start_loss: float  # seconds that are usually lost at the platform before
    way_loss: float  # and in stands on the way


Boards = Mapping[tuple[Stop, Stop], Board]


def ends_of(segment: Segment) -> tuple[Stop, Stop]:
    stops = segment.way.line.stops
    return stops[segment.origin], stops[segment.destination]


def place_boards(trips: Sequence[TripPlan], delays: Delays | None = None) -> Boards:
    """Place a board on each segment that the trips run, in the order in which they first do.

    Each trip's time, less what is usually lost, is shared out as suits boards best. A board cannot move, so
    it is set for the median of the times that its segment gets. Trips under temporary restrictions count only
    where there is no other.
    """
    segments = list(dict.fromkeys(segment for plan in trips for segment in plan.segments))
    curves = dict(zip(segments, in_parallel(_curve, segments, "Trying boards"), strict=True))
    allotments: dict[tuple[Stop, Stop], list[_Allotment]] = defaultdict(list)
    for pattern, runs in runs_by_pattern(trips).items():
        for allotment in _allotments(pattern.plan, runs, curves, delays or Delays()):
            allotments[ends_of(allotment.segment)].append(allotment)
    boards = in_parallel(_board, [_median(each) for each in allotments.values()], "Placing boards")
    return dict(zip(allotments, boards, strict=True))


class _Allotment(NamedTuple):
    """The time that the trips of one pattern would give a segment."""

    segment: Segment
    time: float
    start_loss: float
    way_loss: float
    passes: Sequence[Call]  # with times that count from the start
    runs: int
    is_restricted: bool


def _allotments(
    plan: TripPlan, runs: int, curves: Mapping[Segment, Curve], delays: Delays
) -> list[_Allotment]:
    calls, direction = list(plan.trip.calls), plan.trip.direction
    losses = []
    for index, segment in enumerate(plan.segments):
        call, (origin, _) = calls[index], ends_of(segment)
        overrun = _median_loss(delays.at_stop(origin.name, direction)) if index else 0.0
        losses.append((overrun + START_LOSS_S, expected_wait(segment, delays)))
        lost = sum(losses[-1])
        after_due = lost if delays.are_holds else lost - overrun
        earliest = None if call.earliest_departure is None else call.earliest_departure + after_due
        calls[index] = Call(call.stop, earliest, call.latest_arrival, call.shortest_dwell + lost)
    trip = replace(plan.trip, calls=tuple(calls))
    times = allocation.split(trip, allocation.measured_rung_times([curves[each] for each in plan.segments]))
    arrivals, allotments = allocation.arrivals_at_points(trip, times), []
    for index, (segment, time) in enumerate(zip(plan.segments, times, strict=True)):
        start = arrivals[index + 1] - time - losses[index][1]
        passes = [point.later_by(-start) for point in plan.trip.calls[index].passes]
        allotments.append(_Allotment(segment, time, *losses[index], passes, runs, bool(plan.restrictions)))
    return allotments


def _median_loss(delay: Delay) -> float:
    return delay.drawn(0.0, 1 - 0.5 / delay.share) if delay.share > 0.5 else 0.0


def _median(allotments: Sequence[_Allotment]) -> _Allotment:
    usual = [allotment for allotment in allotments if not allotment.is_restricted] or allotments
    ordered = sorted(usual, key=lambda allotment: allotment.time)
    runs = np.cumsum([allotment.runs for allotment in ordered])
    return ordered[int(runs.searchsorted(runs[-1] / 2))]


@lru_cache(maxsize=1024)
def capping_curve(segment: Segment) -> Curve:
    """Return the energy against time of a driver with the same habits who caps speed and never coasts."""
    return _BoardRuns(segment).capping_curve()


def _curve(segment: Segment) -> Curve:
    return _BoardRuns(segment).curve()


def _board(allotment: _Allotment) -> Board:
    return _BoardRuns(allotment.segment).board(allotment)


class _BoardRuns:
    """A segment, driven with boards of every speed at trial places."""

    def __init__(self, segment: Segment) -> None:
        self.segment = segment

    def curve(self) -> Curve:
        """Return the least energy that any board gives for each running time."""
        nodes = np.unique(np.linspace(1, len(self.segment.steps), TRIAL_PLACES).round().astype(int))
        return self._best_of(
            self._drive(np.repeat(self._speeds, len(nodes)), np.tile(nodes, len(self._speeds)))
        )

    def capping_curve(self) -> Curve:
        held = self._within_bounds(self._held(self._speeds))
        return self._best_of(Run(self.segment, self.segment.drive(self._ceiling, held, held)))

    def _best_of(self, runs: Run) -> Curve:
        times, energies = runs.durations.sum(axis=1).round(3), _energies(runs)
        order = np.lexsort((energies, times))
        times, energies = times[order], energies[order]
        is_worth_it = np.r_[True, energies[1:] < np.minimum.accumulate(energies)[:-1]]
        return Curve(self.segment.name, times[is_worth_it], energies[is_worth_it])

    def board(self, allotment: _Allotment) -> Board:
        """Return the board that keeps the allotted times on the least energy, or else flat out."""
        time, passes = allotment.time, allotment.passes
        segment, speeds, last = self.segment, self._speeds, len(self.segment.steps)
        early, late = np.zeros(len(speeds), int), np.full(len(speeds), last)
        while (late - early > 1).any():
            middle = (early + late + 1) // 2
            is_in_time = self._is_in_time(self._drive(speeds, middle), time, passes)
            early, late = np.where(is_in_time, early, middle), np.where(is_in_time, middle, late)
        runs = self._drive(speeds, late)
        costs = np.where(self._is_in_time(runs, time, passes), _energies(runs), np.inf)
        for point in passes:  # passing too early is the lesser fault, but a fault
            if point.earliest_departure is not None:
                costs += 1e15 * (self._passing_times(runs, point) < point.earliest_departure)
        best = int(costs.argmin()) if np.isfinite(costs).any() else len(speeds) - 1
        run, node = Run(segment, runs.energy[best]), late[best]
        steps = node + np.flatnonzero(run.phases[node:] == "COAST")
        coast = None
        if run.durations[steps].sum() >= SHORTEST_COAST_S:
            start, end = segment.positions[[node, steps[-1] + 1]].tolist()
            coast = Coast(start, end, float(run.speeds[node]))
        speed = min(float(speeds[best]), math.sqrt(2 * segment.limit_energy.max()))
        return Board(
            segment, speed, coast, run.time, run.balance.net, allotment.start_loss, allotment.way_loss
        )

    def _is_in_time(self, runs: Run, time: float, passes: Sequence[Call]) -> NDArray[np.bool_]:
        is_in_time: NDArray[np.bool_] = runs.durations.sum(axis=1) <= time + 1e-3
        for point in passes:
            if point.latest_arrival is not None:
                is_in_time &= self._passing_times(runs, point) <= point.latest_arrival
        return is_in_time

    def _passing_times(self, runs: Run, point: Call) -> Floats:
        node = self.segment.positions.searchsorted(point.position * self.segment.way.direction)
        return np.asarray(runs.durations[:, :node].sum(axis=1))

    @cached_property
    def _ceiling(self) -> Floats:
        segment, vehicle = self.segment, self.segment.vehicle
        gentle = replace(
            vehicle,
            electric_brake=vehicle.electric_brake.scaled(BRAKING_SHARE),
            friction_brake=vehicle.friction_brake * BRAKING_SHARE,
            deceleration_limit=vehicle.deceleration_limit * BRAKING_SHARE,
        )
        return segment_between(
            segment.way, gentle, segment.origin, segment.destination, segment.start
        ).ceiling()

    @cached_property
    def _floor(self) -> Floats:
        return self.segment.floor(self._ceiling)

    @cached_property
    def _speeds(self) -> Floats:
        """Round figures, from the least speed up to one that no longer holds the train back."""
        step = SPEED_STEP * units_of(self.segment.way.line).speed
        top = math.ceil(float(self.segment.flat_out().speeds.max()) / step - 1e-6)
        return step * np.arange(
            min(math.ceil(self.segment.vehicle.least_speed / step - 1e-6), top), top + 1.0
        )

    def _drive(self, speeds: Floats, nodes: NDArray[np.int_]) -> Run:
        """Drive a run for each speed, coasting from its node."""
        ceiling = self._ceiling
        is_powered = np.arange(len(ceiling)) <= nodes[:, None]
        lower = self._within_bounds(is_powered * self._held(speeds))
        return Run(self.segment, self.segment.drive(ceiling, lower, np.tile(ceiling, (len(speeds), 1))))

    def _held(self, speeds: Floats) -> Floats:
        """Return the kinetic energy per kg at each node, for each speed to hold."""
        under_the_limit = np.sqrt(2 * self.segment.limit_energy) - UNDER_THE_LIMIT_MPS
        return np.asarray(np.minimum(speeds[:, None], under_the_limit) ** 2 / 2)

    def _within_bounds(self, energy: Floats) -> Floats:
        return np.minimum(np.maximum(energy, self._floor), self._ceiling)


def _energies(runs: Run) -> Floats:
    return np.asarray((runs.drawn - runs.regenerated).sum(axis=1))
