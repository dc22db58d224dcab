"""Energy-against-time curves as CSV, measured by a user or written by `coastwise curves`."""

import csv
import io
from collections.abc import Sequence

import numpy as np

from coastwise.errors import InputError
from coastwise.formats import vocabulary as v
from coastwise.model.curve import Curve
from coastwise.model.line import MOST_STOPS
from coastwise.parsing import checks
from coastwise.parsing.cells import as_text
from coastwise.parsing.columns import Columns
from coastwise.parsing.problems import Problems
from coastwise.parsing.row import Row
from coastwise.parsing.sheet import read_sheet
from coastwise.parsing.text import TextFile
from coastwise.units import KWH, PERCENT

COLUMNS = Columns([v.SEGMENT, v.RUNNING_TIME, v.ENERGY], [v.GIVEN, v.SLOPE, v.POWERED], harmless=v.HARMLESS)


def read_curves(file: TextFile) -> tuple[list[Curve], list[float] | None]:
    """The curves, and each one's present time if the file marks them."""
    rows_by_segment: dict[str, list[Row]] = {}
    curves, given_times = [], []
    with Problems() as problems:
        for row in read_sheet(file, COLUMNS).rows:
            for read in (_time, _energy, _is_given, _powered_share):
                with problems.caught():
                    read(row)
            with problems.caught():
                rows_by_segment.setdefault(_segment(row), []).append(row)
        if len(rows_by_segment) > MOST_STOPS:
            raise InputError(f"{file.path}: the file has more than {MOST_STOPS} segments. Split it.")
        marked = {}
        for name, rows in rows_by_segment.items():
            with problems.caught():
                curves.append(_curve(name, rows))
                marked[name] = [_time(row) for row in rows if _is_given(row)]
        for name, times in marked.items():
            given_times += times
            if len(times) != 1 and any(marked.values()):
                where = rows_by_segment[name][0].where
                problems.add(f"{where}: segment {name} has {len(times)} rows marked as given. Mark one.")
    return curves, given_times or None


def format_curves(curves: Sequence[Curve]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["segment", "time_s", "energy_kwh", "slope_kwh_per_s", "powered_percent"])
    for number, curve in enumerate(curves):
        assert curve.slopes is not None and curve.powered_shares is not None
        points = zip(curve.times, curve.energies / KWH, curve.slopes / KWH, curve.powered_shares, strict=True)
        for time, energy, slope, share in points:
            name = as_text(f"{number} {curve.name}")  # the number keeps names apart
            writer.writerow([name, f"{time:.4f}", f"{energy:.6f}", f"{slope:.6f}", f"{share / PERCENT:.1f}"])
    return text.getvalue()


def _curve(name: str, rows: list[Row]) -> Curve:
    by_time: dict[float, Row] = {}
    for row in rows:
        if _energy(by_time.setdefault(_time(row), row)) != _energy(row):
            raise InputError(f"{row.where}: segment {name} has two energies for {_time(row):g} s. Keep one.")
    if len(rows) < 2:
        raise InputError(f"{rows[0].where}: segment {name} has only this row. A curve needs two or more.")
    times = sorted(by_time)
    shares = [_powered_share(by_time[time]) for time in times]
    return Curve(
        name,
        np.array(times),
        np.array([_energy(by_time[time]) for time in times]),
        powered_shares=None if None in shares else np.array(shares, dtype=float),
    )


def _segment(row: Row) -> str:
    name = checks.name(row.text(v.SEGMENT), row.where, longest=3 * checks.LONGEST_NAME)
    if not name:
        raise InputError(f"{row.where}: the segment is missing. Name it on every row.")
    return name


def _powered_share(row: Row) -> float | None:
    return row.number(v.POWERED)


def _time(row: Row) -> float:
    return row.required(v.RUNNING_TIME)


def _energy(row: Row) -> float:
    return row.required(v.ENERGY)


def _is_given(row: Row) -> bool:
    mark = row.text(v.GIVEN).lower()
    if mark in ("x", "yes", "true", "no", "false"):
        return mark in ("x", "yes", "true")
    return row.number(v.GIVEN) == 1
