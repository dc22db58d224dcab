"""The force at the wheels and the energy drawn, worked back from speed, distance and height."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple, Self

from coastwise.units import PERMILLE
from coastwise_unit.advice import train as case
from coastwise_unit.table import FORCE_POINTS

# A step's work is taken for noise if this error of speed, three times a good receiver's, explains it.
_SPEED_NOISE_MPS = 0.2
_DISTANCE_NOISE_M = 0.5
_CLEAR_CHANGE_MPS2 = 0.3  # the least change of acceleration that is taken for the driver's


class Step(NamedTuple):
    """The motion from one sample to the next, and the advice that was on show."""

    seconds: float
    metres: float
    rise: float
    first_speed: float
    last_speed: float
    mode: str
    target: float

    @property
    def speed(self) -> float:
        return (self.first_speed + self.last_speed) / 2

    @property
    def acceleration(self) -> float:
        return (self.last_speed - self.first_speed) / self.seconds


@dataclass(frozen=True)
class TrainModel:
    """The planned train. Forces are per kg of inertia, at even steps of speed from rest."""

    inertia: float
    traction_efficiency: float
    regeneration_efficiency: float
    auxiliary_power: float
    gravity: float
    acceleration_limit: float
    speed_step: float
    forces: tuple[float, ...]

    @classmethod
    def of(cls, energy: Sequence[int], values: Sequence[int]) -> Self:
        """Build from a table's ENER and CASE records."""
        inertia, traction, regeneration, auxiliaries = energy
        _, _, gravity, briskest, _, step = values[: case.TRACTION]
        if min(inertia, traction, step) <= 0:
            raise ValueError("no such train")
        efficiencies = traction * PERMILLE, regeneration * PERMILLE
        forces = tuple(value * 1e-4 for value in values)
        return cls(inertia, *efficiencies, auxiliaries, gravity * 1e-3, briskest * 1e-4, step / 100, forces)

    def force(self, kind: int, speed: float) -> float:
        place = min(speed / self.speed_step, FORCE_POINTS - 1)
        point = min(int(place), FORCE_POINTS - 2)
        below, above = self.forces[kind + point : kind + point + 2]
        return below + (above - below) * (place - point)

    def work(self, step: Step) -> float:
        """Return a step's work at the wheels in J per kg of inertia: kinetic, resistance and height."""
        kinetic = (step.last_speed**2 - step.first_speed**2) / 2
        return kinetic + self.force(case.RESISTANCE, step.speed) * step.metres + self.gravity * step.rise

    def energy(self, steps: Sequence[Step]) -> float:
        """Return the net joules drawn over `steps`, auxiliaries included. The advice plays no part."""
        traction = regenerated = 0.0
        # Noise in a coast would be paid for at full price and given back at a part, so it is netted first.
        for is_slight, run in groupby(self._split_at_changes(steps), self._is_slight):
            parts = [(self.work(step), self.force(case.BRAKING, step.speed) * step.metres) for step in run]
            if is_slight:
                parts = [(sum(work for work, _ in parts), sum(most for _, most in parts))]
            traction += sum(max(work, 0) for work, _ in parts)
            regenerated += sum(min(max(-work, 0), most) for work, most in parts)
        per_kg = traction / self.traction_efficiency - regenerated * self.regeneration_efficiency
        return per_kg * self.inertia + self.auxiliary_power * sum(step.seconds for step in steps)

    def _is_slight(self, step: Step) -> bool:
        return abs(self.work(step)) <= _SPEED_NOISE_MPS * step.speed

    def _split_at_changes(self, steps: Sequence[Step]) -> Iterator[Step]:
        """Split each step in which the driver changed between power and brake.

        Such a step's acceleration lies between its neighbours'.
        """
        steps = [step for step in steps if step.seconds > 0]
        for index, step in enumerate(steps):
            before, after = steps[max(index - 1, 0)], steps[min(index + 1, len(steps) - 1)]
            change = after.acceleration - before.acceleration
            share = (
                (after.acceleration - step.acceleration) / change if abs(change) > _CLEAR_CHANGE_MPS2 else 0
            )
            if 0 < share < 1 and step.speed:
                yield from _split(
                    step, share, _corner_speed(step, share, before.acceleration, after.acceleration)
                )
            else:
                yield step


def _corner_speed(step: Step, share: float, before: float, after: float) -> float:
    """Return the speed at which a step's acceleration changed from `before` to `after`.

    A coast between power and brake cuts the peak off, and shows as distance that the train did not cover.
    """
    speed = max(step.first_speed + before * share * step.seconds, 0)
    if not before > 0 > after:
        return speed
    peaked_metres = (speed + share * step.first_speed + (1 - share) * step.last_speed) / 2 * step.seconds
    cut = math.sqrt(2 * max(peaked_metres - step.metres - _DISTANCE_NOISE_M, 0) / (1 / before - 1 / after))
    return max(speed - cut, step.first_speed, step.last_speed)


def _split(step: Step, share: float, speed: float) -> Iterator[Step]:
    """Split a step in two, which meet at `speed` after `share` of its time."""
    way = share * (step.first_speed + speed)
    way /= way + (1 - share) * (speed + step.last_speed)
    halves = (share, way, step.first_speed, speed), (1 - share, 1 - way, speed, step.last_speed)
    for time, distance, first, last in halves:
        part = step.seconds * time, step.metres * distance, step.rise * distance
        yield Step(*part, first, last, step.mode, step.target)
