"""The delays that a service is expected to meet. The planner and the campaign share this description."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from coastwise.model.steps import Floats

LONGEST_DELAY_S = 3600
MOST_WAITS = 1000


@dataclass(frozen=True)
class Delay:
    """Seconds lost at one place by a share of the trains. The losses are exponential, or as measured."""

    share: float = 0.0
    mean: float = 0.0  # of the trains that lose any
    measured: tuple[float, ...] = ()  # their losses, in rising order

    @classmethod
    def of(cls, seconds: Sequence[float]) -> Delay:
        """From what each of some trains lost, those that lost nothing included."""
        lost = sorted(each for each in seconds if each > 0)
        return cls(len(lost) / len(seconds), fmean(lost), tuple(lost)) if lost else cls()

    @property
    def expected(self) -> float:
        return self.share * self.mean

    def drawn(self, odds: float, rank: float) -> float:
        """Return one train's loss, from two independent draws that are uniform from 0 up to 1."""
        if odds >= self.share:
            return 0.0
        return float(self._at_ranks(np.array(rank)))

    def draws(self, luck: np.random.Generator, count: int) -> Floats:
        odds, ranks = luck.random((2, count))
        return np.where(odds < self.share, self._at_ranks(ranks), 0.0)

    def longer_by(self, seconds: float) -> Delay:
        """Return the delay if each train that loses any time loses these seconds too."""
        return Delay(self.share, self.mean + seconds, tuple((self._spread(400) + seconds).tolist()))

    def on_grid(self, step: float) -> Floats:
        """Return the chances of losing 0, 1, 2… steps. They have the same mean as the delay itself."""
        steps = self._spread(4000) / step
        below, count, chances = steps.astype(int), len(steps), np.zeros(int(steps.max()) + 2)
        np.add.at(chances, below, (1 - steps + below) * self.share / count)
        np.add.at(chances, below + 1, (steps - below) * self.share / count)
        chances[0] += 1 - self.share
        return chances

    def _spread(self, count: int) -> Floats:
        """Return losses that are equally likely: the measured ones, or else `count` of them."""
        return np.array(self.measured) if self.measured else self._at_ranks((np.arange(count) + 0.5) / count)

    def _at_ranks(self, ranks: Floats) -> Floats:
        if self.measured:
            return np.asarray(np.array(self.measured)[(ranks * len(self.measured)).astype(int)])
        return np.asarray(-np.log(1 - ranks) * self.mean)


@dataclass(frozen=True)
class Overrun:
    """How much longer than their shortest dwell trains stay at a stop."""

    stop: str
    direction: int  # of the trains, or 0 for both
    delay: Delay


@dataclass(frozen=True)
class Wait:
    """A stand between stops, as at traffic lights. Braking and starting again cost time besides."""

    position: float  # as a stop's is
    direction: int
    delay: Delay


@dataclass(frozen=True)
class Delays:
    """Each delay is independent of the others. None befalls a trip at its first or last stop.

    An overrun lengthens the dwell, so a train that must wait for its departure time may lose nothing by it.
    With `are_holds` it comes after that time instead, and is always lost.
    """

    usual: Delay = Delay()  # the overrun at a stop that has none of its own
    overruns: tuple[Overrun, ...] = ()
    waits: tuple[Wait, ...] = ()
    source: str = ""  # the file, if they come from one
    are_holds: bool = False

    def at_stop(self, name: str, direction: int) -> Delay:
        own = {each.direction: each.delay for each in self.overruns if each.stop == name}
        return own.get(direction) or own.get(0) or self.usual

    def waits_between(self, start: float, end: float) -> list[Wait]:
        """Return those that a train meets from one of the line's positions to another, in that order."""
        direction = 1 if end > start else -1
        met = [
            wait
            for wait in self.waits
            if wait.direction in (0, direction) and min(start, end) < wait.position < max(start, end)
        ]
        return sorted(met, key=lambda wait: wait.position * direction)


@dataclass(frozen=True)
class Recovery:
    """What balanced recovery expects, and how it weighs lateness against energy."""

    delays: Delays
    lateness_cost: float  # joules for one second more, at a timing point that is reached just on time
    on_time: float  # seconds late that still count as on time


USUAL_DELAYS = Delays(Delay(share=0.2, mean=15.0), are_holds=True)
