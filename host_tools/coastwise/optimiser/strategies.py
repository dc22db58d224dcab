"""The three ways to drive a segment."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from coastwise.model.steps import Floats
from coastwise.optimiser.run import Run
from coastwise.optimiser.segment import Segment

# Prices of time are in W per kg of inertia. Beyond these two, a run no longer changes.
LOWEST_PRICE, HIGHEST_PRICE = 1e-5, 1e4
TIME_TOLERANCE_S = 1e-3


@dataclass(frozen=True, eq=False)
class Policy:
    """A rule for driving: power under `lower`, brake electrically over `upper`, never pass `ceiling`."""

    ceiling: Floats
    lower: Floats
    upper: Floats

    @classmethod
    def flat_out(cls, ceiling: Floats) -> Policy:
        return cls(ceiling, ceiling, ceiling)

    @classmethod
    def at_price(cls, segment: Segment, floor: Floats, ceiling: Floats, price: float) -> Policy:
        return cls(ceiling, *segment.sweep(floor, ceiling, price))

    def towards(self, other: Policy, share: float) -> Policy:
        lower = self.lower + share * (other.lower - self.lower)
        return Policy(self.ceiling, lower, self.upper + share * (other.upper - self.upper))

    def run(self, segment: Segment) -> Run:
        return Run(segment, segment.drive(self.ceiling, self.lower, self.upper))


def fastest(segment: Segment) -> Run:
    return segment.flat_out()


def capped(segment: Segment, time: float) -> Run:
    """Keep `time` by lowering the top speed, with no coasting. Early if that would mean crawling."""
    return _lower_the_cap(segment, time, Policy.flat_out)


def optimal(segment: Segment, time: float) -> Run:
    """Keep `time` on the least energy. Early if that would mean crawling."""
    run = _at_the_right_price(segment, time)
    others = []
    if segment.vehicle.heating and fastest(segment).heat_limited.any():
        # The sweep planned for the heat of running flat out, and this run makes less.
        others.append(Run(segment, _at_the_right_price(segment.expecting(run), time).energy))
    if segment.vehicle.resistors:
        # The sweep knows no resistors, and they can make coasting down to a crawl the dearer way.
        others.append(capped(segment, time))
    on_time = [other for other in others if other.time <= max(time, run.time)]
    return min([run, *on_time], key=lambda each: each.balance.net) if on_time else run


def _at_the_right_price(segment: Segment, time: float) -> Run:
    ceiling = segment.ceiling()
    floor = segment.floor(ceiling)
    fast = Policy.flat_out(ceiling)
    if time <= fast.run(segment).time + TIME_TOLERANCE_S:
        return fast.run(segment)
    slow = Policy.at_price(segment, floor, ceiling, LOWEST_PRICE)
    if slow.run(segment).time < time:
        # Downhill, even free time is not used up. The rest has to be braked away.
        return _lower_the_cap(
            segment, time, lambda lowered: Policy.at_price(segment, floor, lowered, LOWEST_PRICE)
        )
    cheap, dear = LOWEST_PRICE, HIGHEST_PRICE
    while dear > 1.02 * cheap:
        price = (cheap * dear) ** 0.5
        policy = Policy.at_price(segment, floor, ceiling, price)
        if policy.run(segment).time > time:
            cheap, slow = price, policy
        else:
            dear, fast = price, policy
    # Time may jump between two prices, however close. Between their curves it cannot.
    return _on_time(lambda share: slow.towards(fast, share).run(segment), time)


def _lower_the_cap(segment: Segment, time: float, policy_under: Callable[[Floats], Policy]) -> Run:
    ceiling = segment.ceiling()
    floor = segment.floor(ceiling)
    least, top = segment.vehicle.least_speed, float(np.sqrt(2 * ceiling.max()))

    def run_at(share: float) -> Run:
        cap = least + share * max(top - least, 0)
        # The cap yields to the floor, where a climb has to be rushed.
        return policy_under(np.maximum(segment.ceiling(cap**2 / 2), floor)).run(segment)

    return _on_time(run_at, time)


def _on_time(run_at: Callable[[float], Run], time: float) -> Run:
    """Find the run that takes `time`, in a continuous family from the slowest at 0 to the fastest at 1."""
    slow, fast = 0.0, 1.0
    best = run_at(slow)
    if best.time <= time:
        return best
    best = run_at(fast)
    while best.time < time - TIME_TOLERANCE_S and fast - slow > 1e-10:
        middle = (slow + fast) / 2
        run = run_at(middle)
        if run.time > time:
            slow = middle
        else:
            fast, best = middle, run
    return best
