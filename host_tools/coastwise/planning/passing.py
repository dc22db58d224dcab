"""A segment with passing points, driven as the unit drives it: at one price of time up to each."""

from collections.abc import Sequence
from functools import lru_cache, partial

import numpy as np

from coastwise.optimiser.run import Run
from coastwise.optimiser.segment import Segment
from coastwise.optimiser.strategies import TIME_TOLERANCE_S, Policy
from coastwise.planning.ladder import PRICES, policies, times_between


@lru_cache(maxsize=1024)
def run_through(segment: Segment, marks: tuple[float, ...], times: tuple[float, ...]) -> Run:
    """Drive a segment so that the parts between the way positions `marks` take `times`."""
    rungs = policies(segment, PRICES)
    policy = rungs[-1]
    for part, (start, due) in enumerate(zip([-np.inf, *marks], np.cumsum(times), strict=True)):
        # The step that holds the mark is left as it is, or the time there would move.
        onward = partial(_changed, policy, np.r_[False, segment.positions[:-1] >= start], rungs)
        slow, fast = 0.0, len(rungs) - 1.0
        while fast - slow > 1e-6:
            rung = (slow + fast) / 2
            spare = due - times_between(onward(rung).run(segment), marks)[: part + 1].sum()
            slow, fast = (slow, rung) if spare >= 0 else (rung, fast)
            if 0 <= spare < TIME_TOLERANCE_S:
                break
        policy = onward(fast)
    return policy.run(segment)


def _changed(before: Policy, is_onward: np.ndarray, rungs: Sequence[Policy], rung: float) -> Policy:
    below = min(int(rung), len(rungs) - 2)
    after = rungs[below].towards(rungs[below + 1], rung - below)
    lower = np.where(is_onward, after.lower, before.lower)
    return Policy(before.ceiling, lower, np.where(is_onward, after.upper, before.upper))
