"""Warnings about values that are legal, but more likely mistyped than true."""

from collections.abc import Iterator

import numpy as np

from coastwise.model.curve import Curve
from coastwise.model.display_units import DisplayUnits, units_of
from coastwise.model.line import Line
from coastwise.model.restriction import Restriction
from coastwise.model.steps import Steps
from coastwise.model.vehicle import Vehicle
from coastwise.report.line_profile import at_post, pieces, span
from coastwise.units import GRAVITY, KMH, PERMILLE

STEEP_GRADIENT, SLIGHT_GRADIENT = 80 * PERMILLE, 0.2 * PERMILLE
MAX_LATERAL_MPS2 = 3.0  # more than cant and tilt together allow
HIGH_LIMIT_MPS, MAX_LIMIT_RATIO = 120 * KMH, 3
MAX_BEYOND_GEOMETRY_M = 100
MIN_SHARE_OF_TOP_SPEED = 0.9
USUAL_RESISTANCE = 0.5 * PERMILLE, 25 * PERMILLE  # of the weight, at rest
USUAL_STARTING_MPS2, USUAL_BRAKING_MPS2 = (0.08, 2.0), (0.2, 3.0)


def about_line(line: Line) -> Iterator[str]:
    """Warnings about every route. Where routes share track, a warning is repeated word for word."""
    for route in line.routes:
        yield from _about_stops(route)
        yield from _about_gradients(route)
        for limits in route.limits_by_direction.values():
            yield from _about_limits(route, limits)
    for branch in line.branches:
        if line.geometry and not branch.line.geometry:
            yield f'the branch "{branch.name}" has no lat and lon, so GNSS cannot follow a train on it.'


def _about_stops(line: Line) -> Iterator[str]:
    for stop in line.stops:
        if len(same := line.stops_named(stop.name)) > 1:
            name = line.stops[same[0]].name
            yield f'{len(same)} stops are called "{name}", so a timetable cannot name them. Rename them.'
    if line.geometry:
        first, last = line.geometry.positions[[0, -1]]
        beyond = [
            stop
            for stop in line.stops
            if not first - MAX_BEYOND_GEOMETRY_M <= stop.position <= last + MAX_BEYOND_GEOMETRY_M
        ]
        if beyond:
            yield f"{beyond[0].name} lies beyond the rows that have lat and lon. Give it a point too."


def _about_gradients(line: Line) -> Iterator[str]:
    edges, gradients = pieces(line.gradients, *span(line))
    steepest = int(abs(gradients).argmax())
    permille = abs(gradients[steepest]) / PERMILLE
    if abs(gradients[steepest]) > STEEP_GRADIENT:
        yield f"{at_post(line, edges[steepest])}, {permille:.4g} ‰ is steeper than almost any railway."
    elif 0 < abs(gradients[steepest]) < SLIGHT_GRADIENT:
        yield f"no gradient is over {permille:.4g} ‰. Write 1 in 100 as 10, not 0.01."
    elif not permille and not line.notes:
        yield "the line is level throughout. If it is not, add its gradients: coasting depends on them."


def _about_limits(line: Line, steps: Steps) -> Iterator[str]:
    units, (start, end) = units_of(line), span(line)
    edges, limits = pieces(steps, start, end)
    neighbours = np.maximum(np.r_[0, limits[:-1]], np.r_[limits[1:], 0])
    for index in np.flatnonzero(
        (limits > HIGH_LIMIT_MPS) & (limits > MAX_LIMIT_RATIO * neighbours) & (neighbours > 0)
    )[:1]:
        yield (
            f"{at_post(line, edges[index])}, the limit of {units.speed_text(limits[index])} is over "
            f"{MAX_LIMIT_RATIO} times those beside it. Check it."
        )
    places = np.union1d(edges[:-1], line.curvatures.changes_within(start, end))
    speeds, curvatures = steps.at(places), abs(line.curvatures.at(places))
    for index in np.flatnonzero(speeds**2 * curvatures > MAX_LATERAL_MPS2)[:1]:
        yield (
            f"{at_post(line, places[index])}, {units.speed_text(speeds[index])} is too fast for a radius of "
            f"{1 / curvatures[index]:.0f} m. Check both, and that a row with radius 0 ends the curve."
        )


def about_vehicle(vehicle: Vehicle, units: DisplayUnits) -> Iterator[str]:
    speeds = np.linspace(0, vehicle.top_speed, 200)
    resistance = vehicle.resistance(speeds)
    surplus = vehicle.tractive_force(speeds) - resistance
    share = resistance[0] / (vehicle.mass * GRAVITY)
    if not USUAL_RESISTANCE[0] <= share <= USUAL_RESISTANCE[1]:
        yield f"its resistance at rest is {share / PERMILLE:.2g} ‰ of its weight, where 1 to 5 is usual."
    starting = min(surplus[0] / vehicle.inertia, vehicle.acceleration_limit)
    braking = min(vehicle.service_force(speeds)[0] / vehicle.inertia, vehicle.deceleration_limit)
    for verb, rate, (low, high) in (
        ("starts", starting, USUAL_STARTING_MPS2),
        ("brakes", braking, USUAL_BRAKING_MPS2),
    ):
        if not low <= rate <= high:
            yield f"it {verb} at {rate:.2g} m/s², where {low:g} to {high:g} is usual. Check mass and forces."
    if 0 < (reached := speeds[int((surplus < 0).argmax())]) < MIN_SHARE_OF_TOP_SPEED * vehicle.top_speed:
        top_speed = units.speed_text(vehicle.top_speed)
        yield f"on the level it reaches only {reached / units.speed:.0f} of its {top_speed}."
    if not vehicle.length:
        yield "it has no length, so it would speed up before its rear has cleared a limit."


def about_curves(curves: list[Curve]) -> Iterator[str]:
    for curve in curves:
        if curve.energies[-1] > curve.energies[0]:
            yield f"segment {curve.name} takes more energy at its longest time than at its shortest."


def about_restrictions(restrictions: list[Restriction], line: Line) -> Iterator[str]:
    for each in restrictions:
        bound = (line.routes[each.route].limits_for(way) for way in (1, -1) if each.direction != -way)
        highest = max(pieces(limits, each.start, each.end)[1].max() for limits in bound)
        if 0 < highest <= each.limit:
            allowed = units_of(line).speed_text(highest)
            yield f'"{each.name}" has no effect, as the line allows only {allowed} there.'
