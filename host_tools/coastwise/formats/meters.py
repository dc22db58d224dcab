"""Energy meters' readings as sheets: running counts against time, or the energy of each trip."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

from coastwise.errors import InputError
from coastwise.formats import vocabulary as v
from coastwise.formats.recording.times import DATE, TIME, row_times
from coastwise.formats.timetable.calendar_cells import read_zone
from coastwise.model.meters import Counter, Meters, unit_key
from coastwise.model.trip_log import date_of
from coastwise.parallel import tracked
from coastwise.parsing.columns import Column, Columns
from coastwise.parsing.row import Row
from coastwise.parsing.sheet import read_sheet
from coastwise.parsing.text import TextFile, read_text
from coastwise.parsing.times import is_day_first, parse_date

_HAS_ZONE = re.compile(
    r"(z|utc|gmt|:\d\d([.,]\d+)? ?[+-][\d:]+|^\d{10}[\d.,]*)$", re.IGNORECASE
)  # or is Unix time
_UNIT = Column("unit", "the unit", r"(unit|vehicle|car|fahrzeug|pojazd)(name|id|no|nr|number|nummer)?")
_COUNT = replace(
    v.ENERGY,
    own="meter_kwh",
    what="the meter's count",
    names=r"(energy)?(meter|counter)(reading)?|reading|(cumulative|total)(energy)?|drawn|consumed|za(e?)hlerstand|licznik",
    bounds=(0, 1e13),
    implied_units={},
    hints="",
)
_REGENERATED = replace(
    _COUNT,
    own="regenerated_kwh",
    what="the energy regenerated",
    names=r"regen(erated)?(energy)?|ru(e?)ckspeisung|rekuperacja",
)
COLUMNS = Columns(
    [(_COUNT, v.ENERGY), (TIME, DATE)], [_UNIT, v.TRIP, _REGENERATED, v.TIME_ZONE], harmless=v.HARMLESS
)


def read_meters(paths: Sequence[Path], encoding: str | None = None) -> Meters:
    return meters_in(read_text(path, encoding) for path in tracked(paths, "Reading the meters", len(paths)))


def meters_in(files: Iterable[TextFile]) -> Meters:
    """Read any number of sheets. One with no column of units is of the unit that it is named after."""
    sources = []
    by_trip: dict[tuple[str, date], dict[str, float]] = defaultdict(dict)
    counts: dict[Column, dict[str, dict[float, float]]] = {_COUNT: {}, _REGENERATED: {}}
    for file in files:
        path, rows = file.path, read_sheet(file, COLUMNS).rows
        sources.append(str(path))
        columns = rows[0].headings.keys()
        if {_COUNT, TIME} <= columns:
            rows = [row for row in rows if _has(row, _COUNT)]
            for row, time in zip(rows, _utc_times(rows), strict=True):
                for column, units in counts.items():
                    if _has(row, column):
                        readings = units.setdefault(unit_key(row.text(_UNIT) or path.stem), {})
                        readings.setdefault(time, row.required(column))
        elif {v.ENERGY, v.TRIP, DATE} <= columns:
            _add_trips([row for row in rows if _has(row, v.ENERGY)], by_trip)
        else:
            raise InputError(
                f"{path}: give time and meter_kwh for a running count, or date, trip and energy_kwh for the "
                "energy of each trip."
            )
    drawn, regenerated = (
        {unit: Counter.of(each) for unit, each in units.items()} for units in counts.values()
    )
    totals = {trip: sum(units.values()) for trip, units in by_trip.items()}
    return Meters(sources, totals, drawn, regenerated)


def _has(row: Row, column: Column) -> bool:
    """Whether the cell holds a reading, and not one of a logger's words for a gap."""
    return row.text(column).lower() not in ("", "nan", "n/a", "#n/a", "na", "null")


def _add_trips(rows: Sequence[Row], by_trip: dict[tuple[str, date], dict[str, float]]) -> None:
    """Add each row's net energy by trip and unit. A train of coupled units has a row for each."""
    day_first = is_day_first(row.text(DATE) for row in rows)
    for row in rows:
        units = by_trip[row.text(v.TRIP), parse_date(row.text(DATE), row.where, day_first)]
        energy = row.required(v.ENERGY) - (row.number(_REGENERATED) or 0)
        if units.setdefault(row.text(_UNIT), energy) != energy:
            raise InputError(
                f"{row.where}: this trip has another energy for that day. Keep one, or name the units."
            )


def _utc_times(rows: Sequence[Row]) -> list[float]:
    """A time that names no zone is in the last one named above it, or else in UTC."""
    times, zone = [], "UTC"
    for row, time in zip(rows, row_times(rows), strict=True):
        if not date_of(time):
            raise InputError(f"{row.where}: the time has no date. Add one, or a column named date.")
        zone = read_zone(row) or zone
        written = datetime(2000, 1, 1) + timedelta(seconds=time)
        offset = None if _HAS_ZONE.search(row.text(TIME)[:80]) else ZoneInfo(zone).utcoffset(written)
        times.append(time - offset.total_seconds() if offset else time)
    return times
