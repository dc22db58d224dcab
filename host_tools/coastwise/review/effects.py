"""The effect of advice on one measure, by least squares, with an interval that takes each day as one draw.

Trips of one day share its weather, its crowds and its drivers. So the error comes from fitting again with
each day left out: the cluster jackknife. With Student's t it stays sound on a few days, where the usual
sandwich estimate is too narrow.
"""

from dataclasses import dataclass

import numpy as np
import numpy.typing as npt
from scipy.special import stdtrit

from coastwise.model.steps import Floats

Indices = npt.NDArray[np.intp]
CONFIDENCE = 0.95
FEWEST_DAYS = 3  # in each arm
MOST_MORE_DAYS = 1000
_UPPER = (1 + CONFIDENCE) / 2
_LEAST_SPREAD = 1e-6  # of a column that varies, as a share of its size


@dataclass(frozen=True)
class Effect:
    value: float
    error: float  # one standard error
    freedom: float  # Student's degrees of it
    days: int

    @property
    def interval(self) -> tuple[float, float]:
        reach = float(stdtrit(self.freedom, _UPPER)) * self.error
        return self.value - reach, self.value + reach

    @property
    def sign(self) -> int:
        """1 or -1 if the whole interval is on that side of zero, or else 0."""
        low, high = self.interval
        return (low > 0) - (high < 0)

    def more_days(self, size: float, chance: float = 0.5) -> int:
        """Count the further days after which an effect of `size` shows with this chance.

        At even chances, that is when the interval reaches `size` either way.
        """
        days = self.days + np.arange(MOST_MORE_DAYS)
        freedom = self.freedom * days / self.days
        shown = (stdtrit(freedom, _UPPER) + stdtrit(freedom, chance)) * self.error * np.sqrt(self.days / days)
        return int((shown > size).sum())


def effect_of_advice(rows: Floats, is_relative: bool = False) -> Effect | None:
    """Fit rows of: day, group, 1 if advised, the measure, and whatever else to allow for (NaN if unknown).

    Only rows of one group are compared. A relative effect is the share by which the measure is lower with
    advice, and then the other columns act in proportion to the group's mean. None if the days are too few.
    """
    rows = _comparable(rows)
    days, groups = (np.unique(rows[:, column], return_inverse=True)[1] for column in (0, 1))
    advised_days, other_days = (len(set(days[rows[:, 2] == arm])) for arm in (1, 0))
    if min(advised_days, other_days) < FEWEST_DAYS:
        return None
    count, means = days.max() + 1, _group_means(rows[:, 2:], groups)
    columns = np.nan_to_num(rows[:, 2:] - means)
    columns[:, np.abs(columns).max(axis=0) <= _LEAST_SPREAD * np.abs(means).max(axis=0)] = 0
    if is_relative:
        columns[:, 2:] *= np.abs(means[:, [1]])
    changes = _changes(columns, days, groups)
    if is_relative:
        ones = np.ones(len(rows))
        size, advised, total = (_less_each(np.bincount(days, each)) for each in (ones, *rows[:, 2:4].T))
        unadvised = (total - changes * advised) / size
        changes = -changes / np.where(unadvised > 0, unadvised, np.nan)
    if np.isnan(changes).any():
        return None
    error = np.sqrt((count - 1) * np.mean((changes[1:] - changes[0]) ** 2))
    # Welch's degrees of freedom, which are few if either arm has few days.
    shares = np.array([1 / advised_days, 1 / other_days])
    freedom = shares.sum() ** 2 / (shares**3 / (1 - shares)).sum()
    return Effect(float(changes[0]), float(error), float(min(freedom, count - 1)), int(count))


def _comparable(rows: Floats) -> Floats:
    """Keep the rows that have the measure, in the groups that have both arms."""
    rows = rows[~np.isnan(rows[:, 3])]
    in_both = np.intersect1d(*(rows[rows[:, 2] == arm, 1] for arm in (0, 1)))
    return np.asarray(rows[np.isin(rows[:, 1], in_both)])


def _group_means(columns: Floats, groups: Indices) -> Floats:
    """Return for each row its group's mean of each column, over the values that are known."""
    means = [
        np.bincount(groups, np.nan_to_num(column)) / np.bincount(groups, ~np.isnan(column)).clip(1)
        for column in columns.T
    ]
    return np.array(means).T[groups]


def _less_each(by_day: npt.NDArray[np.number]) -> Floats:
    """Return the sum over all days, and then over all but each."""
    return np.asarray(by_day.sum(axis=0) - np.concatenate([np.zeros_like(by_day[:1]), by_day]))


def _changes(columns: Floats, days: Indices, groups: Indices) -> Floats:
    """Fit the change that advice makes: from all days, and then from all but each. NaN if nothing shows it.

    Only sums are taken again for each fit, so the work is in proportion to the rows.
    """
    scales = np.sqrt((columns**2).mean(axis=0))
    columns = np.column_stack([columns / np.where(scales > 0, scales, 1), np.ones(len(columns))])
    sums = np.zeros((days.max() + 1, groups.max() + 1, columns.shape[1]))
    np.add.at(sums, (days, groups), columns)
    by_day = np.split(columns[np.argsort(days)], np.cumsum(np.bincount(days))[:-1])
    changes = []
    for products, total in zip(
        _less_each(np.array([each.T @ each for each in by_day])), _less_each(sums), strict=True
    ):
        within = (products - total.T @ (total / total[:, -1:].clip(1)))[:-1, :-1]
        causes = np.delete(np.delete(within, 1, axis=0), 1, axis=1)
        slopes = np.linalg.lstsq(causes, np.delete(within[1], 1), rcond=1e-9)[0]
        changes.append(slopes[0] * scales[1] / scales[0] if within[0, 0] > _LEAST_SPREAD else np.nan)
    return np.array(changes)
