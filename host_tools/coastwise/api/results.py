"""What the library's results have in common."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from coastwise.optimiser.run import Run
from coastwise.units import KMH, KWH


class Result(ABC):
    """A result that can give what its command would."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """Return the object that the command prints with `--json`."""

    @abstractmethod
    def to_html(self) -> str:
        """Return the page that the command writes with `--report`."""

    def _repr_html_(self) -> str:
        # A frame keeps the page's styles out of the notebook.
        page = self.to_html().replace("&", "&amp;").replace('"', "&quot;")
        return f'<iframe sandbox style="width:100%;height:42em;border:0" srcdoc="{page}"></iframe>'


@dataclass(frozen=True)
class SegmentResult:
    """The running time and net energy from one stop to the next."""

    name: str
    time_s: float
    energy_kwh: float


def frozen(values: ArrayLike) -> NDArray[Any]:
    """Return a copy that cannot be written to."""
    array = np.array(values)
    array.flags.writeable = False
    return array


@dataclass(frozen=True, eq=False)
class Trace:
    """A trip point by point, as arrays of one length. Time and net energy count from the departure."""

    position_m: NDArray[np.float64]
    time_s: NDArray[np.float64]
    speed_kmh: NDArray[np.float64]
    limit_kmh: NDArray[np.float64]
    energy_kwh: NDArray[np.float64]
    mode: NDArray[np.str_]  # from this point to the next

    @classmethod
    def _of_runs(cls, runs: Sequence[Run], departures_s: Iterable[float]) -> Trace:
        used_before = np.cumsum([0, *(run.balance.net for run in runs)])
        parts = [
            (
                run.segment.posts,
                departure + np.r_[0, np.cumsum(run.durations)],
                run.speeds / KMH,
                np.sqrt(2 * run.segment.limit_energy) / KMH,
                (used + np.r_[0, np.cumsum(run.drawn - run.regenerated)]) / KWH,
                np.append(run.phases, "WAIT"),
            )
            for run, departure, used in zip(runs, departures_s, used_before, strict=False)
        ]
        return cls(*(frozen(np.concatenate(column)) for column in zip(*parts, strict=True)))


def segment_results(runs: Iterable[Run]) -> tuple[SegmentResult, ...]:
    return tuple(SegmentResult(run.segment.name, run.time, run.balance.net / KWH) for run in runs)
