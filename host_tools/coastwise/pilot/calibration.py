"""A vehicle from recordings. Motion gives forces for each tonne, so the file's mass is taken as true."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from coastwise.model.line import Line
from coastwise.model.steps import Floats
from coastwise.model.vehicle import Effort, Vehicle
from coastwise.pilot.blocks import Blocks, Ways, batched, cut_blocks, half_width, ways_of
from coastwise.pilot.coasting import fit_coasting
from coastwise.pilot.matching import Passes, Placed
from coastwise.pilot.work import wheel_work
from coastwise.units import KILO, PERCENT

FORCE_NOISE_MPS2, COASTING_NOISE_MPS2 = 0.06, 0.025
FEWEST_BLOCKS = 10
WIDEST_INTERVAL = 0.3  # either side, as a share. A looser figure is no better than the file's
LEAST_INTERVAL = 0.02  # for what the model leaves out
HARD_QUANTILE = 0.9  # stands for hard driving, where drivers keep to no one rate
LEAST_SPREAD = 0.035  # of full effort, from one load to another
PLATEAU_SHARE = 0.35  # of the blocks, which must be at one level for it to be a limit of the train
WIDEST_PLATEAU = 0.15  # of that level. With more noise, any driving would look like one
ERROR_PER_BLUR_S = 0.03  # speeds that are derived from positions round off every peak
GENTLE_SHARE = 0.8  # of a file's effort. Drivers who use less are not just keeping a margin
BLENDING_ERROR = 0.04  # the electric brake's part in a stop is the file's, and is not measured
_AT_REST = np.zeros(1)


@dataclass(frozen=True)
class Figure:
    """One quantity, in `unit`. If it could not be fitted, `value` is None and `reason` says why."""

    key: str
    name: str
    unit: str
    before: float
    value: float | None = None
    half_width: float = np.inf  # of its 95 % interval
    reason: str = ""

    def fitted(self, value: float, half_width: float, reason: str) -> "Figure":
        """Return the figure with this value, or with `reason` if that is too uncertain."""
        half_width = float(np.hypot(half_width, LEAST_INTERVAL * value))
        if not half_width <= WIDEST_INTERVAL * value:
            return replace(self, reason=reason)
        return replace(self, value=float(f"{value:.3g}"), half_width=half_width)


@dataclass(frozen=True, eq=False)
class Calibration:
    line: Line
    passes: int
    before: Vehicle
    after: Vehicle
    figures: list[Figure]
    blocks: Blocks
    is_blurred: bool  # some speeds were worked out from positions


def calibrate(line: Line, vehicle: Vehicle, passes: Passes) -> Calibration:
    ways = ways_of(line, vehicle)
    resistance, after = _resistance(cut_blocks(passes, ways, vehicle, COASTING_NOISE_MPS2), vehicle)
    blocks = cut_blocks(passes, ways, vehicle, FORCE_NOISE_MPS2)
    efforts, after = fit_efforts(blocks, after)
    efficiencies, after = _efficiencies(passes, ways, after)
    bias = ERROR_PER_BLUR_S * np.mean([placed.move.blur for moves in passes for placed in moves])
    figures = [
        replace(each, half_width=float(each.half_width + bias * (each.value or 0)))
        for each in (*efforts, resistance, *efficiencies)
    ]
    return Calibration(line, len(passes), vehicle, after, figures, blocks, bool(bias))


def fit_efforts(blocks: Blocks, vehicle: Vehicle) -> tuple[list[Figure], Vehicle]:
    """Fit how hard the train starts, pulls at speed and brakes."""
    figures = []
    for fit in (_starting, _power, _braking):
        figure, vehicle = fit(blocks, vehicle)
        figures.append(figure)
    return figures, vehicle


def _resistance(blocks: Blocks, vehicle: Vehicle) -> tuple[Figure, Vehicle]:
    usual_speed = np.array([np.median(blocks.speeds) if len(blocks.speeds) else 0.0])
    before = float(vehicle.resistance(usual_speed)[0]) / (vehicle.mass / KILO)
    figure = Figure("resistance_n_per_t", "Resistance at the usual speed", "N/t", before)
    if not (found := fit_coasting(blocks, vehicle)):
        reason = (
            "No coasting can be seen. Record measured speeds on trips with long coasts, on known gradients."
        )
        return replace(figure, reason=reason), vehicle
    reason = (
        "There is too little coasting for these gradients' errors. Record more passes, in both directions."
    )
    figure = figure.fitted(found.factor * before, found.half_width * before, reason)
    return figure, vehicle.with_resistance_times(figure.value / before) if figure.value else vehicle


def _starting(blocks: Blocks, vehicle: Vehicle) -> tuple[Figure, Vehicle]:
    force, drag = float(vehicle.tractive_force(_AT_REST)[0]), float(vehicle.resistance(_AT_REST)[0])
    before = min((force - drag) / vehicle.inertia, vehicle.acceleration_limit)
    figure = Figure("acceleration_mps2", "Acceleration from rest", "m/s²", before)
    is_slow = blocks.top_speeds < max(0.9 * vehicle.wheel_power / force, 5)
    blocks = blocks.where(is_slow & (blocks.accelerations > before / 4))
    if len(blocks.speeds) < FEWEST_BLOCKS:
        return replace(figure, reason="There are too few starts. Record more trips."), vehicle
    # A train that is held to a rate starts alike on any gradient. One that is held to a force does not.
    on_the_level = blocks.forces(vehicle) - drag / vehicle.inertia
    by_rate, by_force = (_hardest(rates, blocks.noise)[1] for rates in (blocks.accelerations, on_the_level))
    is_by_rate = before == vehicle.acceleration_limit
    if max(by_rate, by_force) > max(PLATEAU_SHARE, 1.2 * min(by_rate, by_force)):
        is_by_rate = by_rate > by_force
    figure = _fit_hardest(figure, blocks.accelerations if is_by_rate else on_the_level, blocks.noise, blocks)
    if not figure.value:
        return figure, vehicle
    needed = min(figure.value, float(np.quantile(on_the_level, HARD_QUANTILE))) * vehicle.inertia + drag
    traction = vehicle.traction
    if needed > force:
        traction = replace(traction.scaled(needed / force), power=traction.power)
    elif not is_by_rate:
        traction = replace(traction, force=needed)
    limit = figure.value if is_by_rate else max(figure.value, vehicle.acceleration_limit)
    return figure, replace(vehicle, traction=traction, acceleration_limit=limit)


def _power(blocks: Blocks, vehicle: Vehicle) -> tuple[Figure, Vehicle]:
    power, force = vehicle.wheel_power, float(vehicle.tractive_force(_AT_REST)[0])
    figure = Figure("power_kw_per_t", "Power at the wheel", "kW/t", power / vehicle.mass)
    # A table may fall faster than a constant power does.
    curve = vehicle.tractive_force(blocks.speeds)
    curve = np.where(curve < 0.95 * force, curve, power / blocks.speeds.clip(1)) / vehicle.inertia
    forces = blocks.forces(vehicle)
    is_held_back = (forces * vehicle.inertia > 0.92 * force) | (
        blocks.accelerations > 0.92 * vehicle.acceleration_limit
    )
    chosen = (forces > curve / 2) & ~is_held_back & (blocks.speeds > 0.7 * power / force)
    powers, noise = (
        each[chosen] / curve[chosen] * figure.before
        for each in (forces, np.hypot(blocks.noise, blocks.slope_errors))
    )
    blocks = blocks.where(chosen)
    if len(powers) < FEWEST_BLOCKS or _hardest(powers, noise)[1] < PLATEAU_SHARE:
        reason = "No ceiling of power shows. Record hard driving, on known gradients."
        return replace(figure, reason=reason), vehicle
    shared = _shared_error(blocks, blocks.slope_errors / curve[chosen]) * figure.before
    figure = _fit_hardest(figure, powers, noise, blocks, shared)
    if not figure.value:
        return figure, vehicle
    factor, traction = figure.value / figure.before, vehicle.traction
    top = max((force for _, force in traction.table), default=0)
    table = tuple(
        (speed, force if force > 0.95 * top else min(force * factor, top)) for speed, force in traction.table
    )
    limit = traction.power * factor if table else power * factor
    return figure, replace(vehicle, traction=Effort(traction.force, limit, table))


def _braking(blocks: Blocks, vehicle: Vehicle) -> tuple[Figure, Vehicle]:
    speed = np.array([vehicle.top_speed / 3])
    most = float((vehicle.service_force(speed) + vehicle.resistance(speed))[0]) / vehicle.inertia
    figure = Figure("deceleration_mps2", "Braking", "m/s²", min(most, vehicle.deceleration_limit))
    blocks = blocks.where(
        (blocks.forces(vehicle) < -0.1) & (blocks.accelerations < -min(figure.before / 4, 0.25))
    )
    if len(blocks.speeds) < FEWEST_BLOCKS:
        return replace(figure, reason="There are too few stops. Record more trips."), vehicle
    figure = _fit_hardest(figure, -blocks.accelerations, blocks.noise, blocks)
    if not figure.value:
        return figure, vehicle
    if GENTLE_SHARE * figure.before < figure.value < (1 - LEAST_INTERVAL) * figure.before:
        reason = f"Drivers brake at {figure.value:.2f} m/s², a usual margin under what the train can do."
        return replace(figure, value=None, reason=reason), vehicle
    friction = vehicle.friction_brake + max(figure.value - most, 0) * vehicle.inertia
    return figure, replace(vehicle, deceleration_limit=figure.value, friction_brake=friction)


def _shared_error(blocks: Blocks, errors: Floats) -> float:
    """Half the interval from errors that are the same on every pass over a place."""
    return float(2 * errors.mean() / np.sqrt(len(np.unique(blocks.places))))


def _fit_hardest(
    figure: Figure, values: Floats, noise: Floats, blocks: Blocks, shared: float = 0.0
) -> Figure:
    value, share = _hardest(values, noise)
    is_plateau = share >= PLATEAU_SHARE

    def estimate(kept: NDArray[np.bool_]) -> float:
        return (
            _hardest(values[kept], noise[kept])[0]
            if is_plateau
            else float(np.quantile(values[kept], HARD_QUANTILE))
        )

    value = value if is_plateau else estimate(blocks.batches >= 0)
    width = np.hypot(half_width(blocks.batches, estimate), shared)
    return figure.fitted(
        value, width, "The trips differ too much, or their speeds are too noisy. Record more."
    )


def _hardest(values: Floats, noise: Floats) -> tuple[float, float]:
    """Find the highest level at which values crowd, by mean shift. Return it, and the share that is near it.

    The highest values alone would be too high, by their noise.
    """
    level = float(np.quantile(values, HARD_QUANTILE, method="nearest"))
    width = np.hypot(float(np.median(noise)), LEAST_SPREAD * level)
    for _ in range(30):
        weights = np.exp(-(((values - level) / width) ** 2) / 2)
        level = float(weights @ values / weights.sum())
    is_distinct = width < WIDEST_PLATEAU * level and (values > level + 2.5 * width).mean() < 1 - HARD_QUANTILE
    return level, float((abs(values - level) < 2 * width).mean() * is_distinct)


def _efficiencies(passes: Passes, ways: Ways, vehicle: Vehicle) -> tuple[list[Figure], Vehicle]:
    """Explain the meter by the work of traction and of the electric brake, and the file's auxiliaries."""
    shares = {"traction": vehicle.traction_efficiency, "regeneration": vehicle.regeneration_efficiency}
    figures = [
        Figure(f"{name}_efficiency_percent", f"Efficiency of {name}", "%", share / PERCENT)
        for name, share in shares.items()
        if share
    ]

    def left(reason: str) -> tuple[list[Figure], Vehicle]:
        return [replace(each, reason=reason) for each in figures], vehicle

    if vehicle.diesel or vehicle.resistors:
        return left("It is not fitted with an engine or starting resistors.")
    rows = [(batch, *row) for batch, placed in batched(passes) for row in _metered(placed, ways, vehicle)]
    if len(rows) < FEWEST_BLOCKS:
        return left("It needs known gradients, and a column meter_kwh that is read at every stop at least.")
    batches, metered, *work = np.array(rows).T

    def factors(kept: NDArray[np.bool_]) -> Floats:
        return np.asarray(
            np.linalg.lstsq(np.array(work[: len(figures)]).T[kept], metered[kept], rcond=None)[0]
        )

    reason = "The meter does not fit the motion. Check that it counts net kWh, and check the mass."
    cost, *gain = factors(batches >= 0)
    if not 1 <= cost < 2.5:
        return left(reason)
    traction = figures[0].fitted(100 / cost, half_width(batches, lambda kept: 100 / factors(kept)[0]), reason)
    vehicle = replace(vehicle, traction_efficiency=(traction.value or traction.before) * PERCENT)
    if not gain:
        return [traction], vehicle
    width = half_width(batches, lambda kept: 100 * factors(kept)[1]) + 100 * BLENDING_ERROR * gain[0]
    regeneration = figures[1].fitted(100 * gain[0], width if 0.02 < gain[0] <= 1 else np.inf, reason)
    efficiency = (regeneration.value or regeneration.before) * PERCENT
    return [traction, regeneration], replace(vehicle, regeneration_efficiency=efficiency)


def _metered(placed: Placed, ways: Ways, vehicle: Vehicle) -> list[tuple[float, float, float]]:
    """Split a move where its braking begins. Give each part's net energy, traction, and negative braking."""
    meter, way = placed.move.fixes.meter, ways[placed.route, placed.direction]
    read = np.flatnonzero(np.isfinite(meter))
    if len(read) < 2 or meter[read[0]] == meter[read[-1]] or np.isinf(placed.gradient_error(way.line)):
        return []
    work = wheel_work(placed, way, vehicle, placed.positions) * vehicle.inertia
    speeds = (placed.speeds[1:] + placed.speeds[:-1]) / 2
    electric = vehicle.electric_force(speeds) * np.diff(placed.positions)
    pulled, braked = (
        np.r_[0, np.cumsum(each)] for each in (np.diff(work).clip(0), np.diff(work).clip(-electric, 0))
    )
    ends = np.unique([read[0], read[work[read].argmax()], read[-1]])
    net = meter - vehicle.auxiliary_power * (placed.times - placed.times[0])
    return list(zip(*(np.diff(each[ends]) for each in (net, pulled, braked)), strict=True))
