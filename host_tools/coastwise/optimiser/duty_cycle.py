"""Runs one after another, with the motors' heat and the battery's charge carried through the dwells."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from coastwise.errors import InputError
from coastwise.model.display_units import units_of
from coastwise.model.state import State
from coastwise.model.steps import Floats
from coastwise.model.vehicle import Vehicle
from coastwise.optimiser.run import Balance, Run
from coastwise.optimiser.segment import Segment
from coastwise.units import KWH, PERCENT

SETTLED_K = 0.2
MOST_ROUNDS = 4


@dataclass(frozen=True, eq=False)
class DutyCycle:
    runs: list[Run]
    dwells: list[float]  # between the runs
    allowed_time: float | None = None  # the running time that was asked for

    @classmethod
    def of(
        cls, runs: Sequence[Run], dwells: float | Sequence[float], start: State | None = None
    ) -> DutyCycle:
        """Join runs, with one dwell for every stop or one for each. A flat battery is not refused."""
        stands: list[float] = np.broadcast_to(np.array(dwells, float), len(runs) - 1).tolist()
        vehicle = runs[0].segment.vehicle
        state, followed = start or State.at_start(vehicle), []
        for run, dwell in zip(runs, [*stands, 0.0], strict=True):
            as_begun = run.segment.start == state
            followed.append(run if as_begun else Run(replace(run.segment, start=state), run.energy))
            state = followed[-1].end.after_standing(vehicle, dwell)
        return cls(followed, stands)

    @classmethod
    def driven(
        cls, segments: Sequence[Segment], drive: Callable[[Sequence[Segment]], Sequence[Run]], dwell: float
    ) -> DutyCycle:
        """Join the runs that `drive` makes, and drive again until the heat that limits them settles."""
        for _ in range(MOST_ROUNDS):
            runs = drive(segments)
            cycle = cls.of(runs, dwell)
            starts = [run.segment.start for run in cycle.runs]
            if not cycle.vehicle.heating or not any(
                abs(start.temperature - run.segment.start.temperature) > SETTLED_K
                and (run.heat_limited.any() or followed.heat_limited.any())
                for run, followed, start in zip(runs, cycle.runs, starts, strict=True)
            ):
                break
            segments = [segment.starting(start) for segment, start in zip(segments, starts, strict=True)]
        return cycle

    @property
    def vehicle(self) -> Vehicle:
        return self.runs[0].segment.vehicle

    @cached_property
    def durations(self) -> Floats:
        return self.joined(lambda run: run.durations)

    @property
    def running_time(self) -> float:
        return sum(run.time for run in self.runs)

    @property
    def whole_time(self) -> float:
        return self.running_time + sum(self.dwells)

    @property
    def length(self) -> float:
        return sum(run.segment.length for run in self.runs)

    @cached_property
    def balance(self) -> Balance:
        """The energy balance of the runs, without the dwells."""
        return Balance.total(run.balance for run in self.runs)

    @property
    def resistor_losses(self) -> float:
        return float(self.joined(lambda run: run.resistor_losses).sum())

    @property
    def end(self) -> State:
        return self.runs[-1].end

    def joined(self, of_run: Callable[[Run], np.ndarray]) -> Floats:
        return np.concatenate([of_run(run) for run in self.runs])

    @property
    def flat_battery(self) -> str | None:
        """Where the battery goes flat and by how much it falls short, if it does."""
        battery = self.vehicle.battery
        if not battery or (lowest := self.joined(lambda run: run.charges).min()) >= 0:
            return None
        run = next(run for run in self.runs if run.charges.min() < 0)
        node = int((run.charges < 0).argmax())
        to_go = abs(self.runs[-1].segment.positions[-1] - run.segment.positions[node])
        start, units = self.runs[0].segment.start.charge, units_of(run.segment.way.line)
        return (
            f"{run.segment.place(node)}: the battery is flat, with {units.distance_text(to_go)} to go. "
            f"The run takes {(start - lowest) / PERCENT:.1f} % of its {battery.full_capacity / KWH:.4g} kWh"
            f"{' in winter' if battery.in_winter else ''}, and it starts with {start / PERCENT:.3g} %."
        )

    def refuse_flat_battery(self) -> None:
        if problem := self.flat_battery:
            raise InputError(
                f"{problem} Allow more time, shorten the run, or give {self.vehicle.source} more capacity."
            )


DutyCycles = Mapping[str, DutyCycle]  # by strategy
