"""The least energy on which a trip could have been driven, had its mass and its delays been known."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from coastwise.model.steps import Floats
from coastwise.model.timetable import Call
from coastwise.model.vehicle import Vehicle
from coastwise.optimiser.segment import Segment, segment_between
from coastwise.planning import allocation
from coastwise.planning.ladder import PRICES, compute_ladder
from coastwise_hil.trip.conditions import Conditions
from coastwise_hil.trip.record import Record


class _Rungs(NamedTuple):
    times: Floats
    energies: Floats
    slopes: Floats  # of energy against time, at each price

    def least_energy(self, time: float) -> float:
        """By tangents, which lie under the curve where a chord between two rungs lies over it."""
        through_each_rung = self.energies + np.outer(self.slopes, time - self.times)
        return float(through_each_rung.min(axis=1).max())


def least_energy(record: Record) -> float:
    """A lower bound: where the trip was late, the best one may be as late, and it has no passing times."""
    plan, conditions = record.plan, record.conditions
    ladders = [_rungs(segment, conditions.weight) for segment in plan.segments]
    calls = [
        _as_met(call, arrival, conditions)
        for call, arrival in zip(plan.trip.calls, [plan.trip.departure, *record.arrivals], strict=True)
    ]
    times = allocation.split(replace(plan.trip, calls=tuple(calls)), _worth_taking(ladders))
    return sum(ladder.least_energy(time) for ladder, time in zip(ladders, times, strict=True))


def against_best_runs(record: Record) -> tuple[float, float]:
    """Return the energy used, and that of the best runs of the same moving times.

    Segments with a stand between their stops are left out of both.
    """
    used = best = 0.0
    signals = np.array(list(record.conditions.signal_stops)) * record.plan.trip.direction
    for segment, left, arrival, energy in zip(
        record.plan.segments, record.departures, record.arrivals, record.energies, strict=True
    ):
        if not ((segment.positions[0] <= signals) & (signals < segment.positions[-1])).any():
            used += energy
            best += _rungs(segment, record.conditions.weight).least_energy(arrival - left)
    return used, best


def _as_met(call: Call, arrival: float, conditions: Conditions) -> Call:
    hold = conditions.delays.get(call.stop, 0)
    return Call(
        call.stop,
        None if call.earliest_departure is None else call.earliest_departure + hold,
        None if call.latest_arrival is None else max(call.latest_arrival, arrival),
        call.shortest_dwell + hold + conditions.longer_dwells.get(call.stop, 0),
    )


def _worth_taking(ladders: Sequence[_Rungs]) -> list[Floats]:
    """Each ladder's times, up to where the auxiliaries use more in a second than that second saves."""
    return [np.minimum(ladder.times, ladder.times[ladder.energies.argmin()]) for ladder in ladders]


@lru_cache(maxsize=16384)
def _rungs(segment: Segment, weight: float) -> _Rungs:
    vehicle = _as_run(segment.vehicle, weight)
    ladder = compute_ladder(
        segment_between(segment.way, vehicle, segment.origin, segment.destination, segment.start)
    )
    return _Rungs(ladder.times, ladder.energies, vehicle.idle_power - PRICES * vehicle.inertia)


def _as_run(vehicle: Vehicle, weight: float) -> Vehicle:
    """As heavy as the bench's train. Its motors never overheat: a plan takes them at their hottest."""
    return replace(
        vehicle,
        full_load=vehicle.mass * weight - vehicle.empty_mass,
        load_share=1.0,
        rotating_share=vehicle.rotating_share * weight,
        motors=vehicle.motors and replace(vehicle.motors, heating=None),
    )
