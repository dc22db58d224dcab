"""A scenario that is ready to be driven."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple, Self

from coastwise.planning.plan import TripPlan
from coastwise_hil.bench.day import Working
from coastwise_hil.bench.playback import Burst
from coastwise_hil.plant.disturbances import Span
from coastwise_hil.trip.conditions import Conditions


class Stretch(NamedTuple):
    """A span of one trip of the day, and what may be advised in it."""

    number: int  # of the trip, from 0
    span: Span
    highest_target_kmh: float | None  # None where there must be no advice


@dataclass(frozen=True)
class Scenario:
    path: Path
    name: str  # the file's, and unique in its suite
    title: str
    inputs: Sequence[Path]  # every file that it was made of
    workings: Sequence[Working]
    table: bytes
    driver: str
    limits: Mapping[str, float]  # by their keys under [expect]
    stretches: Sequence[Stretch]
    recording: Sequence[Burst] = ()  # which is played, with no simulated train

    @property
    def trip(self) -> TripPlan:
        """The first."""
        return self.workings[0].plan

    @property
    def conditions(self) -> Conditions:
        """Of the first trip."""
        return self.workings[0].conditions

    @property
    def seed(self) -> int:
        return self.conditions.sensing.seed

    @property
    def needs_logs(self) -> bool:
        return "max_wrong_trips" in self.limits

    def overridden(self, driver: str | None, seed: int | None) -> Self:
        if self.recording:
            return self
        sensing = replace(self.conditions.sensing, seed=self.seed if seed is None else seed)
        workings = [Working(plan, replace(met, sensing=sensing)) for plan, met in self.workings]
        return replace(self, driver=driver or self.driver, workings=workings)
