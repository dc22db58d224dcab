"""A recording as a sheet, with a row for each fix."""

import csv
import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np

from coastwise.errors import InputError
from coastwise.formats import vocabulary as v
from coastwise.formats.geometry.tying import coordinates
from coastwise.formats.quantities import ENERGY, HEIGHT, METRES, SPEED
from coastwise.formats.recording.times import (
    DATE,
    TIME,
    TIME_IN_SECONDS,
    from_2000,
    plain_time,
    row_time,
    time_style,
)
from coastwise.formats.recording.values import FASTEST_MPS, HEIGHTS_M
from coastwise.model.recording import Fix
from coastwise.parsing.cells import Record
from coastwise.parsing.columns import Column, Columns, Heading
from coastwise.parsing.row import Row
from coastwise.parsing.sheet import Header, body_of, headers_in, read_sheet, rows_under
from coastwise.parsing.text import TextFile
from coastwise.units import KMH

_PLAIN_NUMBERS = re.compile(r"[-.0-9,]*")
_LON = replace(v.LON, own="lon longitude lng long")
_SPEED = Column(
    "speed_kmh speed_mps",
    "the speed",
    r"(gps|ground)?speed|geschwindigkeit|predkosc",
    quantity=SPEED,
    bounds=(0, FASTEST_MPS / KMH),
)
_HEIGHT = Column(
    "height_m",
    "the height",
    quantity=HEIGHT,
    bounds=HEIGHTS_M,
    implied_units={"(gps)?(height|altitude|alt|elevation|ele)|ho(e?)he|wysokosc": METRES},
)
_METER = Column(
    "meter_kwh energy_kwh", "the meter", r"(energy)?meter(reading)?|(net)?energy", quantity=ENERGY
)
_VEHICLE = Column("vehicle", "the vehicle", r"(veh|vehicle|fahrzeug|pojazd)(id|no|nr|number)?")
# A logger's other columns, such as a distance or a speed with no unit, are left alone.
_COLUMNS = Columns(
    [(TIME, TIME_IN_SECONDS), (v.NAMED_POSITION, v.LAT)],
    [_LON, DATE, _SPEED, _HEIGHT, _METER, _VEHICLE],
    is_foreign=True,
)
_NEEDED = "time, and lat and lon or position_m"
_Fixes = dict[str, list[tuple[str, Fix]]]  # by vehicle, each with its place in the file


def read_fixes(file: TextFile, names: str) -> _Fixes:
    headers = headers_in(file, _COLUMNS)
    if names and headers and not any(each.fit.is_complete for each in headers):
        cells = dict(enumerate(map(str.strip, names.split(","))))
        grid = max((each.grid for each in headers), key=lambda grid: len(grid.head[-1].cells))
        headers = [Header(grid, [Record(0, cells)], cells, _COLUMNS.fit(cells))]
        if not headers[0].fit.is_complete:
            raise InputError(f"--header: it must name {_NEEDED}, with commas between.")
    if not any(each.fit.named for each in headers):
        raise InputError(
            f"{file.path}: no header row was found. Add one that names {_NEEDED}, "
            "or give it to survey, calibrate or assess with --header."
        )
    with suppress(ValueError, csv.Error, InputError):  # the rows then show what is wrong, and where
        return _read_columns(file, max(headers, key=lambda each: each.fit))
    return _read_rows(file, read_sheet(file, _COLUMNS, headers).rows)


def _read_columns(file: TextFile, header: Header) -> _Fixes:
    """Read a logger's own CSV many times faster than by rows. Raise ValueError if a cell is not plain."""
    if header.grid.separator != "," or header.above or "\n#" in file.text:
        raise ValueError
    layout = rows_under(header, islice(body_of(header, _COLUMNS), 50), _COLUMNS, file)[0].headings
    indices = [heading.index for (heading,) in layout.values()]
    above, width = header.records[-1].number, max(header.cells) + 1
    lines = file.text.rstrip("\n").split("\n")[above:]
    rows = csv.reader(lines, skipinitialspace=True)
    kept = [[row[index].strip() for index in indices] for row in rows if len(row) == width]
    if len(kept) < len(lines) or DATE in layout or {v.NAMED_POSITION, v.LAT} <= layout.keys():
        raise ValueError
    cells, blank = dict(zip(layout, zip(*kept, strict=True), strict=True)), [""] * len(kept)

    def numbers(column: Column) -> Sequence[float | None]:
        return _plain_numbers(cells[column], *layout[column]) if column in cells else [None] * len(kept)

    fixes: _Fixes = defaultdict(list)
    others = map(numbers, (TIME_IN_SECONDS, v.NAMED_POSITION, v.LAT, _LON, _SPEED, _HEIGHT, _METER))
    each_row = zip(cells.get(TIME, blank), cells.get(_VEHICLE, blank), *others, strict=True)
    for number, (stamp, vehicle, seconds, place, lat, lon, speed, height, meter) in enumerate(each_row, 1):
        where = f"{file.path}, row {above + number}"
        if lat or place is not None:
            time = plain_time(stamp) if seconds is None or stamp else from_2000(seconds, where)
            place = coordinates(lat, lon, where) if lat else place
            fixes[vehicle].append((where, Fix(time, place, speed, height=height, meter=meter)))
    if not fixes or any(re.match(r"\W", name) for name in fixes):
        raise ValueError
    return fixes


def _plain_numbers(cells: Sequence[str], heading: Heading) -> list[float | None]:
    """Convert a column to SI, if it has only digits within its bounds, and blanks."""
    column, unit = heading.column, heading.match.unit
    if not (column and column.quantity and unit and _PLAIN_NUMBERS.fullmatch(",".join(cells))):
        raise ValueError
    base, values = column.quantity.units[0], np.array([cell or "nan" for cell in cells], float) * unit.size
    low, high = np.multiply(column.bounds, base.size)
    if (
        heading.addend
        or (column.quantity.notation and unit is not base)
        or any((values < low) | (values > high))
    ):
        raise ValueError
    return [value if cell else None for cell, value in zip(cells, values.tolist(), strict=True)]


def _read_rows(file: TextFile, rows: Sequence[Row]) -> _Fixes:
    day_first, in_days = time_style(rows)
    has_positions = any(row.text(v.NAMED_POSITION) for row in rows)
    fixes = defaultdict(list)
    for row in rows:
        place = row.number(v.NAMED_POSITION) if has_positions else _point(row)
        if place is not None:
            time, speed = row_time(row, day_first, in_days), row.number(_SPEED)
            fix = Fix(time, place, speed, height=_reading(row, _HEIGHT), meter=_reading(row, _METER))
            fixes[row.text(_VEHICLE)].append((row.where, fix))
    if not fixes:
        raise InputError(f"{file.path}: no row has a position. Fill in position_m, or lat and lon.")
    return fixes


def _reading(row: Row, column: Column) -> float | None:
    """Read a height or a meter. Loggers fill gaps with NaN or -9999, and a trip is sound without them."""
    with suppress(InputError):
        return row.number(column)
    return None


def _point(row: Row) -> complex | None:
    """Read a row's coordinates, or None for the blank, NaN or zero that loggers write with no fix."""
    if row.text(v.LAT).lower() in ("", "nan") or not (lat := row.required(v.LAT)):
        return None
    return coordinates(lat, row.required(_LON), row.where)
