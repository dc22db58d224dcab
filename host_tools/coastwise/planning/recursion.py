"""The least expected cost of the rest of a trip, worked back from its end. It knows only times and prices.

The cost is convex in the time of day, so its slope, the price of time, says all that a train needs:

    leaving at d:   the price p at which d + running time(p) meets the price p on arrival
    arriving at a:  the price of lateness there + the mean, over the delays, of the price on leaving
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from coastwise.model.delays import Delay
from coastwise.model.steps import Floats

STEP_S = 0.25
HORIZON_S = 900.0  # of lateness, beyond which the price is taken to rise no further
_NEGLIGIBLE_SHARE = 1e-3  # of the lowest price


@dataclass(frozen=True, eq=False)
class Stage:
    """A stand, and then the run to the next place where something may happen to the train.

    It leaves at max(arrival + dwell + overrun, earliest) + holds, and is late if it arrives after `latest`.
    """

    times: Floats  # of the run at each price, and then flat out
    latest: float = math.inf
    dwell: float = 0.0
    earliest: float = -math.inf
    overrun: Delay = field(default_factory=Delay)
    holds: tuple[Delay, ...] = ()
    scatter: float = 0.0  # the train comes to the stand up to this much sooner or later than it aims to

    def time_at(self, price: Floats, prices: Floats) -> Floats:
        """Return the running time at `price`. At twice the highest of `prices`, the train is flat out."""
        logs = np.log(np.maximum(price, prices[0]))
        return np.asarray(np.interp(logs, np.log([*prices, 2 * prices[-1]]), self.times))


class PriceCurve(NamedTuple):
    """The price of time against the time of day. Both rise."""

    moments: Floats
    prices: Floats

    def at(self, moments: Floats) -> Floats:
        return np.interp(moments, self.moments, self.prices)

    def deadlines(self, prices: Floats) -> Floats:
        """Return when each price is reached, or infinity for one that never is."""
        return np.interp(prices, self.prices, self.moments, right=math.inf)


# The price of a second to a train that ends a stage late: from the stage's index, the seconds late, and the
# price that the rest of the trip alone would set.
PriceWhenLate = Callable[[int, Floats, Floats], Floats]


def work_back(stages: Sequence[Stage], prices: Floats, when_late: PriceWhenLate) -> list[PriceCurve]:
    """Return the price of time on arrival at the end of each stage. The last must have a `latest`."""
    curves: list[PriceCurve] = []
    for index, stage in reversed(list(enumerate(stages))):
        onward = _on_arrival(stages[index + 1], curves[-1], prices) if curves else None
        curves.append(_with_lateness(onward, stage.latest, partial(when_late, index)))
    return curves[::-1]


def on_leaving(stage: Stage, on_arrival: PriceCurve, prices: Floats) -> PriceCurve:
    """Return the price of time as the stage's run begins, from that at its end."""
    met = prices[prices < on_arrival.prices[-1]]
    price = np.sort(np.r_[on_arrival.prices, met])
    arrival = np.sort(np.r_[on_arrival.moments, on_arrival.deadlines(met)])
    return PriceCurve(arrival - stage.time_at(price, prices), price)


def _on_arrival(stage: Stage, at_its_end: PriceCurve, prices: Floats) -> PriceCurve:
    """Return the mean price of time for a train that arrives where the stage begins."""
    leaving = on_leaving(stage, at_its_end, prices)
    overrun, holds = stage.overrun.on_grid(STEP_S), [hold.on_grid(STEP_S) for hold in stage.holds]
    first = max(leaving.moments[0] - STEP_S * sum(map(len, holds)), stage.earliest)
    first -= STEP_S * len(overrun) + stage.scatter
    ready = np.arange(first, max(leaving.moments[-1], first + HORIZON_S), STEP_S)
    price = leaving.at(ready)
    for chances in holds:
        price = _mean_after(chances, price)
    # A train that is ready early waits, so a second is worth nothing to it.
    not_early = np.clip((ready - stage.earliest) / max(2 * stage.scatter, STEP_S) + 0.5, 0, 1)
    price = _mean_after(overrun, price * not_early)
    start = max(int(price.searchsorted(_NEGLIGIBLE_SHARE * prices[0])) - 1, 0)
    return PriceCurve(ready[start:] - stage.dwell, np.r_[0, price[start + 1 :]])


def _mean_after(chances: Floats, price: Floats) -> Floats:
    """Return the mean price after a delay of 0, 1, 2… steps."""
    onward = np.r_[price, np.full(len(chances) - 1, price[-1])]
    size = 1 << len(onward).bit_length()  # by Fourier transform, since a delay may last an hour
    means = np.fft.irfft(np.fft.rfft(onward, size) * np.fft.rfft(chances, size).conj())
    return np.maximum.accumulate(means[: len(price)].clip(0))


def _with_lateness(
    onward: PriceCurve | None, latest: float, when_late: Callable[[Floats, Floats], Floats]
) -> PriceCurve:
    if onward and latest == math.inf:
        return onward
    moments = np.union1d(latest + np.r_[0, 1e-6, np.arange(1, HORIZON_S)], onward.moments if onward else [])
    price = onward.at(moments) if onward else np.zeros(len(moments))
    return PriceCurve(moments, np.where(moments > latest, when_late(moments - latest, price), price))
