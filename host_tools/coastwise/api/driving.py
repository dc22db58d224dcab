"""`run`, `curves` and `allocate`: driving a line, with no timetable or table."""

from dataclasses import asdict, dataclass, field
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coastwise.api.arguments import (
    FilePath,
    StopName,
    blaming,
    choice,
    number,
    optional,
    path_of,
    route_between,
)
from coastwise.api.lines import Line, as_line
from coastwise.api.provenance import taking_notes
from coastwise.api.results import Result, SegmentResult, Trace, frozen, segment_results
from coastwise.api.services import source_of
from coastwise.api.vehicles import Vehicle, as_vehicle
from coastwise.errors import spelt
from coastwise.formats.curves import read_curves
from coastwise.model.curve import Curve
from coastwise.optimiser.duty_cycle import DutyCycle
from coastwise.optimiser.run import Balance
from coastwise.optimiser.segment import lay_out
from coastwise.parameters import DEFAULT_DWELL_S, not_with, only_one
from coastwise.parsing.text import read_text
from coastwise.planning import measured
from coastwise.planning.allowance import Allowance
from coastwise.planning.comparison import Point, Saving, Split
from coastwise.planning.ladder import compute_ladders
from coastwise.planning.side_by_side import drive_by_each_strategy
from coastwise.report import plan_data, run_data
from coastwise.units import KWH, PERCENT

# What the other strategies are given, beside a run that is flat out.
COMPARED_AT_PERCENT = 10


@dataclass(frozen=True, eq=False)
class Run(Result):
    """A simulated run. Its running time leaves out dwells, and its energy is net."""

    strategy: str
    running_time_s: float
    energy_kwh: float
    balance_kwh: Balance
    segments: tuple[SegmentResult, ...] = field(repr=False)
    trace: Trace = field(repr=False)
    notes: tuple[str, ...]
    _by_strategy: dict[str, DutyCycle] = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        return run_data.run_json(self._by_strategy, self.strategy)

    def to_html(self) -> str:
        from coastwise.report.run_page import run_page

        return run_page(self._by_strategy, self.strategy).decode()


def run(
    line: Line | FilePath,
    vehicle: Vehicle | FilePath,
    *,
    from_: StopName | None = None,
    to: StopName | None = None,
    strategy: str | None = None,
    running_time_s: float | None = None,
    supplement_percent: float | None = None,
    dwell_s: float = DEFAULT_DWELL_S,
    encoding: str | None = None,
) -> Run:
    """Simulate a run that calls at every stop from `from_` to `to`, each a name or an index from 0.

    `strategy` is "fastest", "capped" or "optimal". The last two need `running_time_s`, or else
    `supplement_percent` over the minimum running time. The default is optimal where a time is given.
    """
    has_time = running_time_s is not None or supplement_percent is not None
    strategy = choice("strategy", strategy or ("optimal" if has_time else "fastest"))
    if strategy == "fastest" and not has_time:
        supplement_percent = COMPARED_AT_PERCENT
    only_one(running_time_s=running_time_s, supplement_percent=supplement_percent)
    time, dwell = allowance(running_time_s, supplement_percent), number("dwell_s", dwell_s)
    line, vehicle = as_line(line, encoding), as_vehicle(vehicle, encoding)
    with taking_notes(*line.notes, *vehicle.notes) as notes:
        route, stops = route_between(line._model, from_, to)
        cycles = drive_by_each_strategy(lay_out(route, vehicle._model, stops, dwell), time, dwell)
    cycle = cycles[strategy]
    cycle.refuse_flat_battery()
    departures = accumulate((each.time + dwell for each in cycle.runs), initial=0.0)
    return Run(
        strategy,
        cycle.running_time,
        cycle.balance.net / KWH,
        Balance(**{term: joules / KWH for term, joules in asdict(cycle.balance).items()}),
        segment_results(cycle.runs),
        Trace._of_runs(cycle.runs, departures),
        tuple(notes),
        cycles,
    )


def allowance(running_time_s: float | None, supplement_percent: float | None) -> Allowance:
    supplement = optional("supplement_percent", supplement_percent) or 0
    return Allowance(optional("running_time_s", running_time_s), supplement * PERCENT)


@dataclass(frozen=True, eq=False)
class SegmentCurve:
    """One segment's least energy at each running time, fastest first."""

    name: str
    time_s: NDArray[np.float64] = field(repr=False)
    energy_kwh: NDArray[np.float64] = field(repr=False)


@dataclass(frozen=True, eq=False)
class Curves(Result):
    """Energy against running time, for each segment."""

    segments: tuple[SegmentCurve, ...]
    notes: tuple[str, ...]
    _curves: list[Curve] = field(repr=False)
    _line: Line = field(repr=False)
    _vehicle: Vehicle = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        return plan_data.curves_json(self._line._model, self._curves)

    def to_html(self) -> str:
        from coastwise.report.pages import curves_page

        return curves_page(self._line._model, self._vehicle._model, self._curves).decode()


def curves(
    line: Line | FilePath,
    vehicle: Vehicle | FilePath,
    *,
    from_: StopName | None = None,
    to: StopName | None = None,
    encoding: str | None = None,
) -> Curves:
    """Compute each segment's least energy against its running time."""
    line, vehicle = as_line(line, encoding), as_vehicle(vehicle, encoding)
    with taking_notes(*line.notes, *vehicle.notes) as notes:
        route, stops = route_between(line._model, from_, to)
        found = [ladder.curve() for ladder in compute_ladders(lay_out(route, vehicle._model, stops))]
    segments = (SegmentCurve(each.name, frozen(each.times), frozen(each.energies / KWH)) for each in found)
    return Curves(tuple(segments), tuple(notes), found, line, vehicle)


@dataclass(frozen=True, eq=False)
class Allocation(Result):
    """The split of a running time between segments that takes the least energy."""

    running_time_s: float
    energy_kwh: float
    segments: tuple[SegmentResult, ...] = field(repr=False)
    notes: tuple[str, ...]
    _title: str = field(repr=False)
    _split: Split = field(repr=False)
    _savings: list[Saving] = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        return plan_data.split_json(self._split, self._savings)

    def to_html(self) -> str:
        from coastwise.report.pages import allocation_page

        return allocation_page(self._title, self._split, self._savings).decode()


def allocate(
    curves: Curves | FilePath,
    *,
    running_time_s: float | None = None,
    timetable: FilePath | None = None,
    dwell_s: float | None = None,
    tolerance_s: float | None = None,
    encoding: str | None = None,
) -> Allocation:
    """Split running time between segments, by the result of `curves` or by a file of measured curves.

    The time is `running_time_s`, or that of a one-trip `timetable`, or else that of the file's given rows.
    """
    with taking_notes() as notes:
        if isinstance(curves, Curves):
            title, source, found, given = curves._line.name, curves._line.name, curves._curves, None
        else:
            path = path_of("curves", curves)
            with blaming("curves"):
                title, source, (found, given) = path.stem, str(path), read_curves(read_text(path, encoding))
        if given and timetable is None and running_time_s is None:
            running_time_s = sum(given)
        only_one(running_time_s=running_time_s, timetable=timetable)
        if timetable:
            dwell, tolerance = optional("dwell_s", dwell_s), optional("tolerance_s", tolerance_s)
            with blaming("timetable"):
                file, _ = source_of("timetable", timetable, encoding)
                times, given = measured.split_timetable(file, found, dwell, tolerance)
        else:
            not_with(f"without {spelt('timetable')}", dwell_s=dwell_s, tolerance_s=tolerance_s)
            times = measured.split_running_time(source, found, number("running_time_s", running_time_s))
    best, present = (list(map(Point.on, found, each or [])) for each in (times, given))
    energy = sum(point.energy for point in best)
    saved = (
        [Saving("given times", sum(given), sum(point.energy for point in present), energy)] if given else []
    )
    segments = (
        SegmentResult(curve.name, at.time, at.energy / KWH) for curve, at in zip(found, best, strict=True)
    )
    split = Split(found, best, present or None)
    return Allocation(sum(times), energy / KWH, tuple(segments), tuple(notes), title, split, saved)
