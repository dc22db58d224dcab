"""A quantity that changes in steps along the line."""

from __future__ import annotations

import heapq
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Steps:
    """A step function: `values[i]` holds up to `changes[i]`, and the first and last hold without end."""

    changes: Floats
    values: Floats

    @classmethod
    def of(cls, rows: Iterable[tuple[float, float]], default: float = 0.0) -> Steps:
        """Build from (position, value) rows in rising order. Of two rows at one place, the later wins."""
        by_position = dict(rows) or {0.0: default}
        positions = np.array(list(by_position), dtype=float)
        values = np.array(list(by_position.values()), dtype=float)
        changed = values[1:] != values[:-1]
        return cls(positions[1:][changed], values[np.r_[True, changed]])

    def at(self, positions: ArrayLike) -> Floats:
        return np.asarray(self.values[np.searchsorted(self.changes, positions, side="right")])

    def changes_within(self, start: float, end: float) -> Floats:
        first = np.searchsorted(self.changes, start, side="right")
        return self.changes[first : np.searchsorted(self.changes, end, side="left")]

    def is_same_as(self, other: Steps) -> bool:
        return np.array_equal(self.changes, other.changes) and np.array_equal(
            self.values, other.values, equal_nan=True
        )

    def mirrored(self) -> Steps:
        """Return the steps with every position negated."""
        return Steps(-self.changes[::-1], self.values[::-1])

    def lowest_within(self, behind: float) -> Steps:
        """At each position, the lowest value between there and `behind` metres back."""
        if behind == 0 or not len(self.changes):
            return self
        released = np.r_[self.changes + behind, np.inf]
        rows = [(-np.inf, float(self.values[0]))]
        binding = [(self.values[0], released[0])]
        entered = 0
        for position in np.union1d(self.changes, released[:-1]):
            while entered < len(self.changes) and self.changes[entered] <= position:
                entered += 1
                heapq.heappush(binding, (self.values[entered], released[entered]))
            while binding[0][1] <= position:
                heapq.heappop(binding)
            rows.append((position, binding[0][0]))
        return Steps.of(rows)

    def __add__(self, other: Steps) -> Steps:
        return combined(self, other, np.add)


def combined(one: Steps, other: Steps, choose: Callable[[Floats, Floats], Floats]) -> Steps:
    starts = np.r_[-np.inf, np.union1d(one.changes, other.changes)]
    return Steps.of(zip(starts, choose(one.at(starts), other.at(starts)), strict=True))


def during(start: float, end: float, steps: Steps) -> Steps:
    """Return the steps from `start` to `end`, and NaN elsewhere."""
    inner = np.r_[start, steps.changes_within(start, end)]
    rows = [(-np.inf, np.nan), *zip(inner, steps.at(inner), strict=True), (end, np.nan)]
    return Steps.of(row for row in rows if row[0] < np.inf)


def lowest(each: Iterable[Steps]) -> Steps:
    """Return the lowest value at each position, passing over NaN."""
    return reduce(partial(combined, choose=np.fmin), each)


def flagged(stretches: Iterable[tuple[float, float]]) -> Steps:
    """Return 1 on any of the stretches, and 0 elsewhere."""
    ones = (during(*stretch, Steps.of([], 1)) for stretch in stretches)
    return reduce(partial(combined, choose=np.fmax), ones, Steps.of([]))
