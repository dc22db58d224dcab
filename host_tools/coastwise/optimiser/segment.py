"""A segment laid out for one vehicle: a grid of positions, and the speeds that bound every run."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np

from coastwise.model.display_units import units_of
from coastwise.model.line import Line, Way
from coastwise.model.motors import EASING_K
from coastwise.model.state import State
from coastwise.model.steps import Floats
from coastwise.model.vehicle import HARDEST_ACCELERATION_MPS2, Vehicle
from coastwise.optimiser import kernels
from coastwise.optimiser.obstacles import refuse_collapse, refuse_impassable
from coastwise.optimiser.run import Run
from coastwise.units import GRAVITY

STEPS_PER_SEGMENT = 300
LONGEST_STEP_M = 20.0
FORCE_ROWS = 4096
# The least speed gives way to this deceleration, so that a train may roll to a stop uphill.
GENTLEST_STOP_MPS2 = 0.2

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Segment:
    """The track from one stop to the next, on a grid of nodes, as one vehicle meets it.

    Arrays named for an energy hold v²/2 at each node. The others hold a value for each step between nodes.
    """

    way: Way
    vehicle: Vehicle
    origin: int
    destination: int
    positions: Floats
    steps: Floats
    gradients: Floats
    curve_drag: Floats
    slopes: Floats  # the deceleration that gradient and curves cause together
    train: kernels.Dynamics
    limit_energy: Floats
    start: State
    supplied_power: Floats | None  # the most that the supply leaves for wheels and starting resistors, in W
    expected_temperatures: Floats | None = None  # by node, of the run whose heat the sweep plans for

    @property
    def name(self) -> str:
        stops = self.way.line.stops
        return f"{stops[self.origin].name} to {stops[self.destination].name}"

    @property
    def length(self) -> float:
        return float(self.positions[-1] - self.positions[0])

    @property
    def posts(self) -> Floats:
        """The position of each node, in the line's own metres."""
        return self.positions * (self.way.direction * self.way.line.sense) + 0.0

    @property
    def middle_posts(self) -> Floats:
        return (self.posts[:-1] + self.posts[1:]) / 2

    def place(self, node: int) -> str:
        """Name a node for a message, by file, position and segment."""
        line = self.way.line
        return f"{line.source}, at {units_of(line).length_text(self.posts[node])} ({self.name})"

    def ceiling(self, cap_energy: float = np.inf) -> Floats:
        """The highest energy from which the service brake keeps every limit and makes the stop."""
        highest = np.minimum(self.limit_energy, cap_energy)
        return kernels.trace_back(
            self.train, kernels.SERVICE, self.steps, self.slopes, None, 0 * highest, highest
        )

    def floor(self, ceiling: Floats) -> Floats:
        """The lowest energy from which full traction keeps the least speed over every crest, even hot."""
        rolling_in = GENTLEST_STOP_MPS2 * (self.positions[-1] - self.positions)
        least = np.minimum(self.vehicle.least_speed**2 / 2, rolling_in)
        caps = self.caps(np.full(len(self.positions), self._heat.limit) if self._heat else None)
        return kernels.trace_back(self.train, kernels.POWER, self.steps, self.slopes, caps, least, ceiling)

    def sweep(self, floor: Floats, ceiling: Floats, price: float | Floats) -> tuple[Floats, Floats]:
        """Find the curves under which to power and over which to brake, at a price of time.

        For an array of prices, each has a row for every price.
        """
        track = self.steps, self.slopes, self.expected_caps, floor, ceiling
        lower, upper = kernels.sweep(self.train, *track, np.array(price, float, ndmin=1))
        return (lower, upper) if np.ndim(price) else (lower[0], upper[0])

    def drive(
        self, ceiling: Floats, lower: Floats, upper: Floats, first: int = 0, first_energy: float = 0.0
    ) -> Floats:
        """Drive forward between the curves, heating the motors. Rows of curves give rows of runs."""
        track = self.steps, self.slopes, self._supply_caps, ceiling
        curves = lower.reshape(-1, len(ceiling)), upper.reshape(-1, len(ceiling))
        return kernels.drive(self.train, self._heat, *track, *curves, first, first_energy).reshape(
            lower.shape
        )

    def flat_out(self) -> Run:
        ceiling = self.ceiling()
        return Run(self, self.drive(ceiling, ceiling, ceiling))

    def temperatures(self, energy: Floats) -> Floats:
        assert self._heat
        return kernels.warm(self.train, self._heat, self.steps, self.slopes, energy)

    def caps(self, temperatures: Floats | None) -> Floats | None:
        """The most force and power per kg that supply and heat allow at each step, if either acts."""
        motors, heating = self.vehicle.motors, self.vehicle.heating
        if motors and heating and heating.limit < np.inf and temperatures is not None:
            caps = np.outer(heating.allowed_load(temperatures[:-1]), (motors.force, motors.power))
        elif self.supplied_power is None:
            return None
        else:
            caps = np.full((len(self.steps), 2), np.inf)
        if self.supplied_power is not None:
            caps[:, 1] = np.minimum(caps[:, 1], self.supplied_power)
        return caps / self.vehicle.inertia

    @cached_property
    def expected_caps(self) -> Floats | None:
        return self.caps(self.expected_temperatures)

    def starting(self, state: State) -> Segment:
        """The same segment, begun in another state. It is refused if that makes it impassable."""
        return self if state == self.start else _checked(replace(self, start=state))

    def expecting(self, run: Run) -> Segment:
        """The same segment, with the sweep planning for the motor temperatures of `run`."""
        return replace(self, expected_temperatures=self.temperatures(run.energy))

    @cached_property
    def _supply_caps(self) -> Floats | None:
        return self.caps(None)

    @cached_property
    def _heat(self) -> kernels.Heat | None:
        motors, heating = self.vehicle.motors, self.vehicle.heating
        if not motors or not heating:
            return None
        rating = motors.power / self.vehicle.inertia, motors.speed
        lag = heating.rise, heating.time_constant, heating.ambient, self.start.temperature
        return kernels.Heat(*map(float, (*rating, *lag, heating.limit, heating.holding_load, EASING_K)))


def warn_of_rushed_climbs(segments: Sequence[Segment]) -> None:
    """Warn of climbs that only momentum gets the train over, since a signal may stop it there."""
    for segment in segments:
        at_rest = segment.train.forces[0]
        rushed = segment.slopes + at_rest[kernels.RESISTANCE] >= at_rest[kernels.POWER]
        if rushed.any():
            place = segment.place(int(rushed.argmax()))
            log.warning("%s: the climb is too steep to start on. Only a moving train gets over it.", place)


def lay_out(line: Line, vehicle: Vehicle, stops: Sequence[int], dwell: float = 0.0) -> list[Segment]:
    """Lay out a segment between each two of `stops`, which run in one direction."""
    way = Way.along(line, vehicle, 1 if stops[-1] > stops[0] else -1)
    segments = [segment_between(way, vehicle, origin, destination) for origin, destination in pairwise(stops)]
    warn_of_rushed_climbs(segments)
    carried = carry_along([segments], dwell)
    return [carried[segment] for segment in segments]


def carry_along(trips: Iterable[Sequence[Segment]], dwell: float) -> dict[Segment, Segment]:
    """Map each segment to a copy begun with the worst heat and charge that flat-out running leaves.

    A time that is planned on it can then be kept whatever came before.
    """
    carried: dict[Segment, Segment] = {}
    for segments in dict.fromkeys(map(tuple, trips)):
        vehicle, state = segments[0].vehicle, segments[0].start
        for segment in segments:
            if known := carried.get(segment):
                hotter = max(state.temperature, known.start.temperature)
                state = State(hotter, min(state.charge, known.start.charge))
            carried[segment] = segment.starting(state)
            if vehicle.battery or vehicle.heating:
                state = carried[segment].flat_out().end.after_standing(vehicle, dwell)
    return carried


def segment_between(
    way: Way, vehicle: Vehicle, origin: int, destination: int, start: State | None = None
) -> Segment:
    positions = _grid(way, way.position_of(origin), way.position_of(destination))
    middles = (positions[:-1] + positions[1:]) / 2
    limits = way.limits.at(middles)
    node_limits = np.minimum(np.r_[limits[0], limits], np.r_[limits, limits[-1]])
    gradients, curve_drag = way.gradients.at(middles), way.curve_drag.at(middles)
    segment = Segment(
        way,
        vehicle,
        origin,
        destination,
        positions,
        steps=np.diff(positions),
        gradients=gradients,
        curve_drag=curve_drag,
        slopes=(gradients + curve_drag) * GRAVITY * vehicle.mass / vehicle.inertia,
        train=_dynamics(vehicle),
        limit_energy=node_limits**2 / 2,
        start=start or State.at_start(vehicle),
        supplied_power=_supplied_power(vehicle, middles * way.direction * way.line.sense),
    )
    refuse_collapse(segment)
    return _checked(segment)


def _checked(segment: Segment) -> Segment:
    run = segment.flat_out()
    refuse_impassable(run)
    return segment.expecting(run) if segment.vehicle.heating else segment


def _supplied_power(vehicle: Vehicle, posts: Floats) -> Floats | None:
    if not vehicle.supply:
        return None
    available = vehicle.supply.available_power(posts, vehicle.rated_power)
    return (available - vehicle.auxiliary_power) * vehicle.traction_efficiency


def _grid(way: Way, start: float, end: float) -> Floats:
    """Place nodes wherever the line changes, and closer together near the stops."""
    step = min((end - start) / STEPS_PER_SEGMENT, LONGEST_STEP_M)
    near = step * 2.0 ** np.arange(-5, 1)
    changes = [steps.changes_within(start, end) for steps in (way.limits, way.gradients, way.curve_drag)]
    fixed = np.unique(np.round(np.concatenate([[start, end], start + near, end - near, *changes]), 4))
    counts = np.r_[0, np.cumsum(np.ceil(np.diff(fixed) / step - 1e-3).clip(1))]
    return np.asarray(np.interp(np.arange(counts[-1] + 1), counts, fixed))


@lru_cache(maxsize=16)
def _dynamics(vehicle: Vehicle) -> kernels.Dynamics:
    top_energy = 1.05 * vehicle.top_speed**2 / 2
    energies = np.linspace(0, top_energy, FORCE_ROWS)
    speeds = np.sqrt(2 * energies)
    brakes = -vehicle.electric_force(speeds), -vehicle.service_force(speeds)
    wheel = np.column_stack([vehicle.tractive_force(speeds), 0 * speeds, *brakes])
    wheel = (wheel / vehicle.inertia).clip(-HARDEST_ACCELERATION_MPS2, HARDEST_ACCELERATION_MPS2)
    drag = vehicle.resistance(speeds) / vehicle.inertia
    return kernels.Dynamics(
        forces=np.column_stack([wheel, drag]),
        pieces=_pieces(energies, wheel.T - drag, drag),
        rows_per_energy=(FORCE_ROWS - 1) / top_energy,
        acceleration_limit=float(vehicle.acceleration_limit),
        deceleration_limit=float(vehicle.deceleration_limit),
        traction_cost=float(vehicle.traction_cost),
        regeneration_gain=float(vehicle.regeneration_gain),
        resistor_speed=float(vehicle.resistors.end_speed if vehicle.resistors else 0),
        resistor_share=float(vehicle.resistors.loss_share if vehicle.resistors else 0),
    )


def _pieces(energies: Floats, accelerations: Floats, drag: Floats) -> Floats:
    rises = np.diff(accelerations) / np.diff(energies)
    bases = accelerations[:, :-1] - rises * energies[:-1]
    drag_rises = np.broadcast_to(np.diff(drag) / np.diff(energies), rises.shape)
    return np.ascontiguousarray(np.stack([bases, rises, drag_rises], axis=-1))
