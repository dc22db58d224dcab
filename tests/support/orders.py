"""Trips on which a control centre acts, and the best that the planner's optimiser could then have done."""

import math

import numpy as np

from coastwise.optimiser.run import Run
from coastwise.planning.ladder import PRICES, policies
from coastwise_hil.bench.trip import Bench
from coastwise_hil.drivers.human import driver_named
from coastwise_hil.links.direct import DirectLink
from coastwise_hil.plant.disturbances import RedSignal, Retiming, Span
from coastwise_hil.trip.conditions import Conditions


def ordered(plan_and_table, *orders, driver="ideal", link=None, **conditions):
    trip, table = plan_and_table
    met = Conditions(**{"rate_hz": 1, "disturbances": orders} | conditions)
    return Bench(trip, link or DirectLink(table), met, driver=driver_named(driver)).drive()


def later(trip, told_at, seconds, call=-1):
    """An order, given as the train passes `told_at`, to reach a stop so much later than planned."""
    position = trip.line.stops[trip.trip.stops[call]].position
    return Retiming(Span(told_at), position, trip.arrivals[call] + seconds, None)


def passing_time(record, position):
    positions, times = zip(*((sample.position, sample.time) for sample in record.samples), strict=True)
    return float(np.interp(position * record.plan.trip.direction, positions, times))


def red_signal(undisturbed, position, seconds, warned_before=None):
    """One that clears `seconds` after an undisturbed train would pass it."""
    due = passing_time(undisturbed, position)
    return RedSignal(position, due + seconds, due - warned_before if warned_before else math.inf)


def energy_and_best(record):
    """The energy used from the first order on, and the least that arrives at the same time."""
    plan, told = record.plan, next(each for each in record.samples if each.time == record.episodes[0].began)
    index = int(np.searchsorted(record.arrivals, told.time))
    segment, times, energies = plan.segments[index], [], []
    node = int(np.abs(segment.positions - told.position).argmin())
    start = next(each for each in record.samples if each.position >= segment.positions[node])
    before = record.samples[record.samples.index(start) - 1]
    time, square, used = (
        np.interp(segment.positions[node], [before.position, start.position], pair)
        for pair in (
            [before.time, start.time],
            [before.speed**2, start.speed**2],
            [before.energy, start.energy],
        )
    )
    for policy in policies(segment, PRICES):
        energy = segment.drive(policy.ceiling, policy.lower, policy.upper, node, square / 2)
        run = Run(segment, np.r_[np.full(node, square / 2), energy[node:]])
        times.append(run.durations[node:].sum())
        energies.append((run.drawn - run.regenerated)[node:].sum())
    onward = plan.ladders[index + 1 :]
    times, energies = (
        sum((each.times for each in onward), times + np.zeros(1)),
        sum((each.energies for each in onward), energies + np.zeros(1)),
    )
    running = (
        record.arrivals[-1] - time - sum(call.shortest_dwell for call in plan.trip.calls[index + 1 : -1])
    )
    assert running < times[0], "no price is slow enough, so the best run is not known"
    return record.energy - used, float(np.interp(-running, -times, energies))
