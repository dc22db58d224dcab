"""Energy meters' readings. Times are UTC, in seconds from 2000."""

import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np

from coastwise.errors import InputError
from coastwise.model.steps import Floats
from coastwise.units import HOUR, KWH
from coastwise.wording import listed

NEAREST_READING_S = 300  # to each end of a trip
_BURST = 5  # a step is believed up to this many times the power that nine steps in ten keep under


def unit_key(name: str) -> str:
    """A unit's name, as a sheet or a file's name may spell it."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name.casefold())))


@dataclass(frozen=True)
class Counter:
    """A running count of joules, with its roll-overs undone. `resets` counts the breaks so far."""

    times: Floats
    totals: Floats
    resets: Floats

    @classmethod
    def of(cls, readings: Mapping[float, float]) -> Self:
        times, counts = np.array(sorted(readings.items())).T
        seconds, steps = np.diff(times), np.diff(counts)
        powers = steps[steps > 0] / seconds[steps > 0]
        most = seconds * _BURST * (np.quantile(powers, 0.9) if len(powers) else 0)
        # A slight fall is regeneration. A great one is a roll-over, if a usual size of counter explains it.
        for index in np.flatnonzero(steps < 0):
            decimal = 10 ** np.ceil(np.log10(max(counts[index] / KWH, 1) + 1e-9)) * KWH
            sizes = [decimal, *(2**bits * unit for bits in (16, 32) for unit in (HOUR, KWH))]
            rolled = min((steps[index] + size for size in sizes if size > counts[index]), default=np.inf)
            if rolled <= min(most[index], -steps[index]):
                steps[index] = rolled
            elif -steps[index] > min(most[index] / _BURST, counts[index] / 2):
                steps[index] = np.inf
        is_reset = steps > most
        return cls(times, np.r_[0, np.cumsum(np.where(is_reset, 0, steps))], np.r_[0, np.cumsum(is_reset)])

    def during(self, span: tuple[float, float]) -> float:
        """Return the joules counted in a span. NaN if it has a reset, or an end with no reading near it."""
        after = np.searchsorted(self.times, span)
        around = self.times[np.clip([after - 1, after], 0, len(self.times) - 1)]
        if np.abs(around - span).min(axis=0).max() > NEAREST_READING_S:
            return np.nan
        totals, resets = (
            np.diff(np.interp(span, self.times, each))[0] for each in (self.totals, self.resets)
        )
        return np.nan if resets else float(totals)


@dataclass(frozen=True)
class Meters:
    sources: Sequence[str]
    by_trip: Mapping[tuple[str, date], float]  # by name and service day
    drawn: Mapping[str, Counter]  # by `unit_key`
    regenerated: Mapping[str, Counter]

    def energy(self, unit: str, trip: str, day: date, span: tuple[float, float]) -> float | None:
        """Return a trip's net energy, if the readings give it."""
        if (trip, day) in self.by_trip or (key := unit_key(unit)) not in self.drawn:
            return self.by_trip.get((trip, day))
        net = self.drawn[key].during(span) - (
            self.regenerated[key].during(span) if key in self.regenerated else 0
        )
        return net if abs(net) > 0 else None  # a count that does not move has stuck

    def mismatch(self) -> InputError:
        remedy = "Give each trip's name as in the timetable, and its service day."
        if self.drawn:
            remedy = (
                f"Name the units as their logs do (these are of {listed(self.drawn)}), check the time zone, "
                f"and give a reading within {NEAREST_READING_S // 60} minutes of each end of a trip."
            )
        return InputError(f"{listed(self.sources)}: no reading fits a whole trip of the trial. {remedy}")
