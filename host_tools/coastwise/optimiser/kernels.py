"""The compiled loops. They share a file because numba's cache watches only a function's own file.

The state is kinetic energy per kg of inertia, e = v²/2, so that its slope over distance is an
acceleration. Forces and costs are per kg too. `caps` has a row for each step, with the most force and
power of traction there. Where it or `heat` is None, numba compiles a loop without it.
docs/design/method.md derives what is computed here.
"""

import math
from typing import NamedTuple

import numpy as np

from coastwise.model.steps import Floats
from coastwise.optimiser.compiling import compiled, inlined

Cap = tuple[float, float]
Ground = tuple[float, float, Cap]  # a step's length, slope and cap
UNCAPPED = (math.inf, math.inf)
# An unsigned index spares the test for one that counts from the end.
at = np.uint64

# The regimes, in the order of falling worth of kinetic energy.
POWER, COAST, ELECTRIC, SERVICE = range(4)
# The column of `Dynamics.forces` after those of the four regimes.
RESISTANCE = 4
# The columns of `Dynamics.pieces`: net acceleration on the level is BASE + RISE * e.
BASE, RISE, DRAG_RISE = range(3)

# A piece may sag by this share of its distance from a switching level, and span this share of its energy.
LEEWAY_SHARE = 0.02
LONGEST_PIECE = 0.2
# Bends under this share of a stair are ignored. The share grows while the polyline has too many points.
FINEST = 1e-4
ENOUGH_POINTS = 64
MOST_POINTS = 256
# The polyline makes a held energy waver by less than this share. That costs nothing, but jolts the force.
RIPPLE = 0.005
FEWEST_TURNS = 6  # With fewer, the curve is following the gradients.


class Dynamics(NamedTuple):
    forces: Floats  # a row for each `1 / rows_per_energy` of e: every regime's force, then resistance
    pieces: Floats  # for each regime, the straight line from each row to the next
    rows_per_energy: float
    acceleration_limit: float
    deceleration_limit: float
    traction_cost: float  # joules drawn for a joule at the wheel
    regeneration_gain: float  # joules returned for a joule of electric braking
    resistor_speed: float  # under which starting resistors take their part of a capped power
    resistor_share: float


class Heat(NamedTuple):
    """The motors' continuous rating and their heating, as model/motors.py has them."""

    power: float
    speed: float
    rise: float
    time_constant: float
    ambient: float
    start: float
    limit: float
    holding_load: float
    easing: float


class Polyline(NamedTuple):
    """Room for the points that `sweep` carries. With an array for each quantity, loops can be vectorised."""

    energy: Floats
    worth: Floats
    stair: Floats  # the worth that time added in the last step
    halfway: Floats  # the energy in the middle of that step


@inlined
def _acceleration(
    train: Dynamics, regime: int, energy: float, slope: float, cap: Cap
) -> tuple[float, float, float]:
    """Net acceleration, its derivative by energy, and the derivative of resistance."""
    energy = min(max(energy, 0.0), (len(train.forces) - 1.001) / train.rows_per_energy)
    row = np.uint32(energy * train.rows_per_energy)
    rise, drag_rise = train.pieces[regime, row, RISE], train.pieces[regime, row, DRAG_RISE]
    free = train.pieces[regime, row, BASE] - slope + rise * energy
    if regime == POWER and cap[1] < math.inf:
        speed = math.sqrt(2 * max(energy, 1e-9))
        loss_share = train.resistor_share if speed < train.resistor_speed else 0.0
        drawing_speed = speed + loss_share * (train.resistor_speed - speed)
        force = min(cap[0], cap[1] / drawing_speed)
        capped = force + train.pieces[COAST, row, BASE] - slope - drag_rise * energy
        if capped < free:
            force_rise = 0.0 if force == cap[0] else (loss_share - 1) * force / (drawing_speed * speed)
            free, rise = capped, force_rise - drag_rise
    # Comfort limits what the driver does. A climb may slow the train harder.
    gentlest = -train.deceleration_limit if regime != POWER else -math.inf
    net = min(max(free, gentlest), train.acceleration_limit)
    return net, rise if net == free else 0.0, drag_rise


@inlined
def _step(train: Dynamics, regime: int, energy: float, slope: float, cap: Cap, distance: float) -> float:
    """Energy after `distance` metres, or before them if it is negative, by the midpoint rule."""
    halfway = energy + 0.5 * distance * _acceleration(train, regime, energy, slope, cap)[0]
    return energy + distance * _acceleration(train, regime, halfway, slope, cap)[0]


@inlined
def _heated(
    train: Dynamics, heat: Heat, temperature: float, before: float, after: float, slope: float, step: float
) -> float:
    """The motors' temperature after a step between two energies."""
    forces = train.forces[min(round((before + after) / 2 * train.rows_per_energy), len(train.forces) - 1)]
    force = max((after - before) / step + forces[RESISTANCE] + slope, forces[ELECTRIC])
    speed = max((math.sqrt(2 * before) + math.sqrt(2 * after)) / 2, 1e-9)
    settled = heat.ambient + heat.rise * (force * max(speed, heat.speed) / heat.power) ** 2
    return float(settled + (temperature - settled) * math.exp(-step / speed / heat.time_constant))


@compiled
def warm(train: Dynamics, heat: Heat, steps: Floats, slopes: Floats, energy: Floats) -> Floats:
    """The motors' temperature at each node of a run."""
    temperatures = np.full(len(energy), heat.start)
    for node in range(len(steps)):
        temperatures[node + 1] = _heated(
            train, heat, temperatures[node], energy[node], energy[node + 1], slopes[node], steps[node]
        )
    return temperatures


@compiled
def trace_back(
    train: Dynamics,
    regime: int,
    steps: Floats,
    slopes: Floats,
    caps: Floats | None,
    low: Floats,
    high: Floats,
) -> Floats:
    """The run in one regime that ends at rest, traced backwards and kept between two bounds."""
    energy = np.zeros(len(steps) + 1)
    for node in range(len(steps) - 1, -1, -1):
        cap = UNCAPPED if caps is None else (caps[node, 0], caps[node, 1])
        before = _step(train, regime, energy[node + 1], slopes[node], cap, -steps[node])
        energy[node] = min(max(before, low[node]), high[node])
    return energy


@compiled
def drive(
    train: Dynamics,
    heat: Heat | None,
    steps: Floats,
    slopes: Floats,
    caps: Floats | None,
    ceiling: Floats,
    lower: Floats,
    upper: Floats,
    first: int,
    first_energy: float,
) -> Floats:
    """The runs from node `first` that power under a row of `lower`, brake over `upper` and coast between.

    They go side by side, since each step has to wait for the one before it, but not for another run's.
    """
    energy = np.zeros(lower.shape)
    temperatures = np.empty(len(lower))
    for run in range(len(lower)):
        energy[run, first], temperatures[run] = first_energy, 0.0 if heat is None else heat.start
    for node in range(first, len(steps)):
        slope, step = slopes[node], steps[node]
        for run in range(len(lower)):
            here, low, high = energy[run, node], lower[run, node + 1], upper[run, node + 1]
            cap = UNCAPPED if caps is None else (caps[node, 0], caps[node, 1])
            if heat is not None:
                margin = max(heat.limit - temperatures[run], 0.0)
                power = heat.power * (heat.holding_load + margin / heat.easing)
                cap = min(cap[0], power / heat.speed), min(cap[1], power)
            reached = _step(train, COAST, here, slope, cap, step)
            if reached < low:
                reached = min(low, _step(train, POWER, here, slope, cap, step))
            elif reached > high:
                reached = max(high, _step(train, ELECTRIC, here, slope, cap, step))
            energy[run, node + 1] = reached = max(min(reached, ceiling[node + 1]), 0.0)
            if heat is not None:
                temperatures[run] = _heated(train, heat, temperatures[run], here, reached, slope, step)
    return energy


@compiled
def sweep(
    train: Dynamics,
    steps: Floats,
    slopes: Floats,
    caps: Floats | None,
    floor: Floats,
    ceiling: Floats,
    prices: Floats,
) -> tuple[Floats, Floats]:
    """The lower and upper curves that minimise energy + price × time from every state: a row for each price.

    What is carried back from the stop is the worth of one more joule of kinetic energy, as a
    falling polyline over energy. Its points move along the runs that they belong to, so there is no
    grid of speeds to blur it. The two curves lie where it crosses the cost of traction and the gain
    from regeneration.
    """
    lower, upper = np.empty((len(prices), len(floor))), np.empty((len(prices), len(floor)))
    polyline, moved = _blank(MOST_POINTS + 8), _blank(MOST_POINTS + 8)
    for rung, price in enumerate(prices):
        _carry_back(
            train, steps, slopes, caps, floor, ceiling, price, polyline, moved, lower[rung], upper[rung]
        )
        _iron(train, lower[rung], floor, ceiling, price / train.traction_cost)
        _iron(train, upper[rung], floor, ceiling, price / train.regeneration_gain)
    return lower, upper


@compiled
def _blank(room: int) -> Polyline:
    return Polyline(np.empty(room), np.empty(room), np.empty(room), np.empty(room))


@inlined
def _carry_back(
    train: Dynamics,
    steps: Floats,
    slopes: Floats,
    caps: Floats | None,
    floor: Floats,
    ceiling: Floats,
    price: float,
    polyline: Polyline,
    moved: Polyline,
    lower: Floats,
    upper: Floats,
) -> None:
    polyline.energy[0] = polyline.worth[0] = 0.0
    count, coarseness = 1, FINEST
    for node in range(len(steps) - 1, -1, -1):
        ground = steps[node], slopes[node], UNCAPPED if caps is None else (caps[node, 0], caps[node, 1])
        count, lower[node + 1], upper[node + 1] = _step_back(train, ground, polyline, count, moved)
        _add_time(moved, count, steps[node] * price, floor[node])
        first, end = _clip(moved, count, floor[node], ceiling[node])
        count = _thin(train, moved, first, end, coarseness, polyline)
        coarseness = min(coarseness * 1.5, 1e6) if count > ENOUGH_POINTS else max(coarseness / 1.5, FINEST)
    lower[0], upper[0] = lower[1], upper[1]


@inlined
def _step_back(
    train: Dynamics, ground: Ground, old: Polyline, end: int, new: Polyline
) -> tuple[int, float, float]:
    """Move each point in its regime. Where the polyline falls to the next regime, both get a point.

    Returns how many points that makes, and the energies at which coasting began and ended.
    """
    rates = (train.traction_cost, train.traction_cost, train.regeneration_gain, 0.0)
    point, count, border, lower, upper = 0, 0, 0.0, 0.0, 0.0
    for regime in range(SERVICE + 1):
        first = count
        if regime > POWER:
            count = _put(train, ground, regime, border, rates[regime], new, count)
        if regime < SERVICE:
            level = rates[regime + 1]
            while point < end and old.worth[at(point)] > level:
                count = _put(train, ground, regime, old.energy[at(point)], old.worth[at(point)], new, count)
                point += 1
            if 0 < point < end:
                border = _along(old.worth, old.energy, point - 1, level)
            else:
                border = old.energy[min(point, end - 1)]  # both ends are vertical
            count = _put(train, ground, regime, border, level, new, count)
        _move(train, ground, regime, rates[regime], new, first, count)
        lower, upper = border if regime == POWER else lower, border if regime == COAST else upper
    return count, lower, upper


@inlined
def _put(
    train: Dynamics, ground: Ground, regime: int, energy: float, worth: float, to: Polyline, count: int
) -> int:
    """Add a point, with the first half of the midpoint rule done. Returns the new count."""
    step, slope, cap = ground
    to.energy[at(count)], to.worth[at(count)] = energy, worth
    to.halfway[at(count)] = energy - 0.5 * step * _acceleration(train, regime, energy, slope, cap)[0]
    return count + 1


@inlined
def _move(
    train: Dynamics, ground: Ground, regime: int, rate: float, polyline: Polyline, first: int, end: int
) -> None:
    """The other half. In a short loop of its own, the processor has many points under way at once.

    `rate` is what a joule of the regime's work is worth.
    """
    step, slope, cap = ground
    for point in range(at(first), at(end)):
        net, net_rise, drag_rise = _acceleration(train, regime, polyline.halfway[point], slope, cap)
        polyline.energy[point] -= step * net
        # Effort that falls steeply with speed draws the worth to the rate, but never past it.
        growth = max(step * net_rise, -1.0)
        polyline.worth[point] += (polyline.worth[point] - rate) * growth - step * rate * drag_rise


@inlined
def _add_time(polyline: Polyline, count: int, step_price: float, floor: float) -> None:
    """Energy is worth more by the time that it saves over the step."""
    for point in range(count):
        squared_speed = 2 * max(polyline.energy[point], max(floor, 1e-9))
        polyline.stair[point] = time_saved = step_price / (squared_speed * math.sqrt(squared_speed))
        polyline.worth[point] += time_saved


@inlined
def _clip(polyline: Polyline, count: int, low: float, high: float) -> tuple[int, int]:
    """The range of points that is left between `low` and `high`."""
    energy, worth = polyline.energy, polyline.worth
    first, last = 0, count - 1
    while first < last and energy[first] < low and energy[first + 1] <= low:
        first += 1
    while first < last and energy[last - 1] > high:
        last -= 1
    if first < last and energy[first] < low:
        energy[first], worth[first] = low, _along(energy, worth, first, low)
    if first < last and energy[last] > high:
        energy[last], worth[last] = high, _along(energy, worth, last - 1, high)
    if first == last:
        energy[last] = min(max(energy[last], low), high)
    return first, last + 1


@inlined
def _along(known: Floats, wanted: Floats, point: int, value: float) -> float:
    """One coordinate from the other, on the piece that starts at `point`."""
    share = (value - known[point]) / (known[point + 1] - known[point])
    return float(wanted[point] + share * (wanted[point + 1] - wanted[point]))


@inlined
def _thin(train: Dynamics, moved: Polyline, first: int, end: int, coarseness: float, kept: Polyline) -> int:
    """Keep a range of points, less those that add nothing. Returns how many are left."""
    last = -1
    for point in range(first, end):
        energy, worth, stair = moved.energy[at(point)], moved.worth[at(point)], moved.stair[at(point)]
        if last >= 0 and energy == kept.energy[at(last)] and kept.worth[at(last)] - worth < 2 * stair:
            # Riding a limit leaves a stair at each step, where the true curve is smooth.
            worth = (worth + kept.worth[at(last)]) / 2
            last -= 1
        negligible = coarseness * stair * energy
        if last < 1 or (last < MOST_POINTS and _is_needed(train, kept, last, energy, worth, negligible)):
            last += 1
        kept.energy[at(last)], kept.worth[at(last)] = energy, worth
    return last + 1


@inlined
def _is_needed(
    train: Dynamics, kept: Polyline, last: int, energy: float, worth: float, negligible: float
) -> bool:
    """Whether a straight piece from the last point but one to a new point cannot do without the last."""
    middle = kept.worth[at(last)]
    left, right = kept.energy[at(last)] - kept.energy[at(last - 1)], energy - kept.energy[at(last)]
    # A long straight piece is kept divided, because the coming steps will bend it.
    if left + right >= LONGEST_PIECE * energy:
        return True
    bend = abs(left * (worth - middle) - right * (middle - kept.worth[at(last - 1)]))
    leeway = LEEWAY_SHARE * min(abs(middle - train.traction_cost), abs(middle - train.regeneration_gain))
    # Were the three points on a parabola, it would sag by bend * span / (4 * left * right).
    return bool(bend * (left + right) > 4 * left * right * leeway and bend > negligible)


@inlined
def _iron(train: Dynamics, curve: Floats, floor: Floats, ceiling: Floats, price: float) -> None:
    """Where a curve ripples about the speed that is best to hold, v² r'(v) = price, put it on that speed."""
    slow, fast = 0.0, 2 * len(train.forces) / train.rows_per_energy
    for _ in range(30):
        held = (slow + fast) / 2
        drag_rise = _acceleration(train, COAST, held, 0.0, UNCAPPED)[2]
        slow, fast = (held, fast) if drag_rise * 2 * held * math.sqrt(2 * held) < price else (slow, held)
    first = last = turns = 0
    for node in range(1, len(curve) - 1):
        if abs(curve[node] - held) >= RIPPLE * held or not floor[node] < held < ceiling[node]:
            if turns >= FEWEST_TURNS:
                for within in range(first, last + 1):
                    curve[within] = held
            turns = 0
        elif (curve[node] - curve[node - 1]) * (curve[node + 1] - curve[node]) < 0:
            first, last, turns = first if turns else node, node, turns + 1
