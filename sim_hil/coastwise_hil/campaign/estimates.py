"""Estimates with 95 % confidence intervals that hold for a few trips too."""

import math
from collections.abc import Sequence
from statistics import NormalDist, covariance, fmean, variance
from typing import NamedTuple

from scipy.special import stdtrit

CONFIDENCE = 0.95


class Estimate(NamedTuple):
    value: float
    interval: tuple[float, float] | None = None  # None where the sample is too small to give one

    def scaled(self, factor: float) -> "Estimate":
        ends = [end * factor for end in self.interval or ()]
        return Estimate(self.value * factor, (min(ends), max(ends)) if ends else None)


def mean(values: Sequence[float]) -> Estimate:
    value, count = fmean(values), len(values)
    if count < 2:
        return Estimate(value)
    margin = student_t(count - 1) * math.sqrt(variance(values) / count)
    return Estimate(value, (value - margin, value + margin))


def ratio(tops: Sequence[float], bottoms: Sequence[float]) -> Estimate | None:
    """Of two sums whose terms are paired, with Fieller's interval. None unless the bottom is positive."""
    top, bottom, count = fmean(tops), fmean(bottoms), len(tops)
    if bottom <= 0:
        return None
    if count < 2:
        return Estimate(top / bottom)
    # The interval holds each r for which a t-test would accept that top - r bottom has a mean of 0.
    spread = student_t(count - 1) ** 2 / count
    a = bottom**2 - spread * variance(bottoms)
    b = top * bottom - spread * covariance(tops, bottoms)
    c = top**2 - spread * variance(tops)
    if a <= 0:
        return Estimate(top / bottom)
    root = math.sqrt(max(b**2 - a * c, 0))
    return Estimate(top / bottom, ((b - root) / a, (b + root) / a))


def share(outcomes: Sequence[bool]) -> Estimate:
    """With Wilson's interval, which does not shrink to nothing when all are alike."""
    value, count = fmean(outcomes), len(outcomes)
    pull = NormalDist().inv_cdf((1 + CONFIDENCE) / 2) ** 2 / count
    middle = (value + pull / 2) / (1 + pull)
    margin = math.sqrt(pull * value * (1 - value) + pull**2 / 4) / (1 + pull)
    return Estimate(value, (max(middle - margin, 0.0), min(middle + margin, 1.0)))


def student_t(degrees: int) -> float:
    """The t within which, either way, CONFIDENCE of the distribution lies."""
    return float(stdtrit(degrees, (1 + CONFIDENCE) / 2))
