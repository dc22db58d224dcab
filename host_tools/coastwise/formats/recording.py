"""Reads a recorded trip from NMEA, a GPX track or a CSV sheet."""

import csv
import re
from collections import defaultdict, deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import islice
from pathlib import Path

import numpy as np

from coastwise.errors import InputError
from coastwise.formats import vocabulary as v
from coastwise.formats.geometry.tying import coordinates
from coastwise.formats.quantities import ENERGY, HEIGHT, METRES, SECONDS, SPEED
from coastwise.model.calendar import DAY_ZERO
from coastwise.model.recording import Fix, Recording
from coastwise.parsing import checks
from coastwise.parsing.cells import Record
from coastwise.parsing.columns import Column, Columns, Heading
from coastwise.parsing.quantities import Quantity
from coastwise.parsing.row import Row
from coastwise.parsing.sheet import Header, body_of, headers_in, read_sheet, rows_under
from coastwise.parsing.text import TextFile, open_file, read_bytes, unzipped
from coastwise.parsing.times import counts_in_days, is_day_first, parse_date, parse_time
from coastwise.parsing.xml_file import Element, parse_xml
from coastwise.units import DAY, KMH, nearest_time
from coastwise.wording import listed
from coastwise_unit.nmea import Framer
from coastwise_unit.position.epochs import Epoch, Receiver
from coastwise_unit.position.map_match import PER_DEGREE

FASTEST_MPS = 200.0  # the highest speed that a unit accepts
HEIGHTS_M = (-1000, 9000)
_CHUNK_BYTES = 4096
_UNIX_2000_S = 946_684_800
_SENTENCE = re.compile(rb"\$(?:[A-Z]{2}(?:RMC|GGA|GLL)|PCWO),")
_UNIX_TIME = re.compile(r"\d{10}([.,]\d*|\d{3})?")
_PLAIN_NUMBERS = re.compile(r"[-.0-9,]*")
_ISO_STAMP = re.compile(r"20\d\d-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d{1,6})?(Z|[+-]\d\d:\d\d)?")
_STAMP = re.compile(
    r"(?:(?P<date>.*\d)[t_, ] ?)?(?P<clock>\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]m)?)"
    r" ?(?:z|utc|gmt)?(?:(?P<sign>[+-])(?P<hours>\d\d):?(?P<minutes>\d\d)?)?"
)
# A logger's other columns, such as a distance or a speed with no unit, are left alone.
TIME = Column("time timestamp datetime utc time_utc", "the time", r"gpstime|tst|zeit|czas", bounds=(0, 4e12))
_SECONDS = Column("time_s", "the time", "time", quantity=Quantity((SECONDS,)), bounds=(0, 4e9))
DATE = Column("date", "the date")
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
_COLUMNS = Columns(
    [(TIME, _SECONDS), (v.NAMED_POSITION, v.LAT)],
    [_LON, DATE, _SPEED, _HEIGHT, _METER, _VEHICLE],
    is_foreign=True,
)
_NEEDED = "time, and lat and lon or position_m"
_Fixes = dict[str, list[tuple[str, Fix]]]  # by vehicle, each with its place in the file


def read_recording(path: Path, encoding: str | None = None) -> Recording:
    """Read a file that holds one vehicle's fixes."""
    first, *others = (found := read_recordings(path, encoding)).values()
    if others:
        raise InputError(f"{path}: this has several vehicles ({listed(found)}). Keep the rows of one.")
    return first


def read_recordings(path: Path, encoding: str | None = None, header: str = "") -> dict[str, Recording]:
    """Read a file, which may be gzipped, into a recording for each vehicle that it names.

    `header` is for a sheet that has none: its columns' names, with commas between.
    """
    data = unzipped(path, read_bytes(path))
    if _SENTENCE.search(data):
        return {"": _read_nmea(data, path)}
    file = open_file(path, data, encoding)
    if _SENTENCE.search(file.text.encode()):
        return {"": _read_nmea(file.text.encode(), path)}
    found = {"": _read_gpx(file)} if file.is_xml else _read_sheet(file, header)
    if len(found) > 1:  # a fleet's messages are stored as they arrive
        found = {name: sorted(fixes, key=_dated_time) for name, fixes in found.items()}
    return {name: Recording(str(path), _in_order(fixes)) for name, fixes in found.items()}


def _dated_time(found: tuple[str, Fix]) -> float:
    """A key that leaves times of day in their order, as they may pass midnight."""
    return max(found[1].time, 2 * DAY)


def read_epochs(data: bytes) -> list[Epoch]:
    """Parse NMEA with the firmware's own reader, into one epoch for each time."""
    receiver = Receiver(lambda fields: None)
    epochs = [
        epoch
        for start in range(0, len(data), _CHUNK_BYTES)
        for epoch in receiver.feed(data[start : start + _CHUNK_BYTES])
        if epoch.is_due
    ]
    return [epoch for epoch in (*epochs, *receiver.flush()) if not epoch.is_repeat]


def _read_nmea(data: bytes, path: Path) -> Recording:
    epochs, fixes, heights = read_epochs(data), list[Fix](), _gga_heights(data)
    if not epochs:
        raise InputError(
            f"{path}: no sentence has a time and a right checksum. Check the logger's baud rate."
        )
    first_day = next((epoch.day for epoch in epochs if epoch.day), 0)
    time = float(first_day * DAY + epochs[0].time / 1000)
    for epoch in epochs:
        time += (epoch.time / 1000 - time + DAY / 2) % DAY - DAY / 2
        if epoch.day and epoch.day * DAY + epoch.time / 1000 > time + DAY / 2:  # after a long pause
            time = epoch.day * DAY + epoch.time / 1000
        of_this_time = heights.get(_number(epoch.time_field.decode("latin-1")))
        height = of_this_time.popleft() if of_this_time else None
        if fixes and time <= fixes[-1].time:
            continue
        if epoch.computer:
            fixes.append(Fix(time, epoch.computer[0] / 100, epoch.computer[1] / 100))
        elif epoch.fix:
            point = complex(epoch.fix[1], epoch.fix[0]) / PER_DEGREE
            fixes.append(Fix(time, point, None if epoch.speed is None else epoch.speed / 100, height=height))
    # With both, the unit believes the train computer.
    return Recording(str(path), [fix for fix in fixes if not fix.is_geographic] or fixes, data)


def _gga_heights(data: bytes) -> dict[float | str, deque[float | None]]:
    """Return the heights at each time of day, in the order of the days. The firmware does not read them."""
    heights: dict[float | str, deque[float | None]] = defaultdict(deque)
    for fields in Framer((b"GGA",)).feed(data):
        if len(fields) > 9:
            heights[_number(fields[1].decode("latin-1"))].append(_height(fields[9].decode("latin-1")))
    return heights


def _height(text: str | None) -> float | None:
    """Read a height, or None for whatever a logger writes when it has none."""
    height = _number(text)
    return height if isinstance(height, float) and HEIGHTS_M[0] < height < HEIGHTS_M[1] else None


def _read_gpx(file: TextFile) -> list[tuple[str, Fix]]:
    root = parse_xml(file)
    if root.tag != "gpx":
        raise InputError(f"{file.path}: this XML is not GPX. Export the trip as GPX, NMEA or CSV.")
    fixes = []
    for point in root.below("trkpt"):
        for stamp in point.named("time")[:1]:
            place = coordinates(_number(point.get("lat")), _number(point.get("lon")), point.where)
            height = next((_height(each.text) for each in point.named("ele")), None)
            time = _moment(stamp.text or "", stamp.where)
            fixes.append((point.where, Fix(time, place, _speed(point), height=height)))
    if not fixes:
        raise InputError(
            f"{file.path}: no track point has a time. Export the recorded track, with its times."
        )
    return fixes


def _speed(point: Element) -> float | None:
    """Read a track point's speed: GPX 1.0 has it in the point, and 1.1 among its extensions."""
    for speed in point.below("speed"):
        return checks.within(_number(speed.text), 0, FASTEST_MPS, speed.where, "the speed", "m/s")
    return None


def _number(text: str | None) -> float | str:
    try:
        return float(text or "")
    except ValueError:
        return text or ""


def _read_sheet(file: TextFile, names: str) -> _Fixes:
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
    others = map(numbers, (_SECONDS, v.NAMED_POSITION, v.LAT, _LON, _SPEED, _HEIGHT, _METER))
    each_row = zip(cells.get(TIME, blank), cells.get(_VEHICLE, blank), *others, strict=True)
    for number, (stamp, vehicle, seconds, place, lat, lon, speed, height, meter) in enumerate(each_row, 1):
        where = f"{file.path}, row {above + number}"
        if lat or place is not None:
            time = _plain_time(stamp) if seconds is None or stamp else _from_2000(seconds, where)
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


def _plain_time(stamp: str) -> float:
    if _UNIX_TIME.fullmatch(stamp) and float(stamp) <= TIME.bounds[1]:
        return _from_2000(float(stamp), "")
    if not _ISO_STAMP.fullmatch(stamp):
        raise ValueError
    moment = datetime.fromisoformat(stamp)
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp() - _UNIX_2000_S


def _read_rows(file: TextFile, rows: Sequence[Row]) -> _Fixes:
    day_first, in_days = _time_style(rows)
    has_positions = any(row.text(v.NAMED_POSITION) for row in rows)
    fixes = defaultdict(list)
    for row in rows:
        place = row.number(v.NAMED_POSITION) if has_positions else _point(row)
        if place is not None:
            time, speed = _row_time(row, day_first, in_days), row.number(_SPEED)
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


def _row_time(row: Row, day_first: bool | None, in_days: bool) -> float:
    if (text := row.text(TIME)) and not _UNIX_TIME.fullmatch(text):
        time = _moment(text, row.where, day_first, in_days)
    else:
        time = _from_2000(row.required(TIME if text else _SECONDS), row.where)
    if row.text(DATE) and time < 2 * DAY:
        time += _midnight(row.text(DATE), row.where, day_first)
    return time


def _from_2000(time: float, where: str) -> float:
    """Convert Unix time, in seconds or milliseconds. Seconds of the day stay as they are."""
    time /= 1000 if time >= 1000 * _UNIX_2000_S else 1
    if _UNIX_2000_S > time > 2 * DAY:
        raise InputError(f"{where}: the time is neither seconds of the day nor Unix time. Convert it.")
    return time - _UNIX_2000_S if time >= _UNIX_2000_S else time


def _moment(text: str, where: str, day_first: bool | None = None, in_days: bool = False) -> float:
    """Parse a time stamp into UTC seconds. One with no zone is taken to be UTC."""
    stamp = _STAMP.fullmatch(" ".join(text[:80].lower().split()))
    if not stamp:
        return parse_time(text, where, in_days)
    offset = timedelta(hours=int(stamp["hours"] or 0), minutes=int(stamp["minutes"] or 0)).total_seconds()
    time = parse_time(stamp["clock"], where) - (-offset if stamp["sign"] == "-" else offset)
    return time + _midnight(stamp["date"], where, day_first) if stamp["date"] else time


def row_times(rows: Sequence[Row]) -> list[float]:
    """Read the times of another kind of sheet, which has the columns TIME and DATE."""
    day_first, in_days = _time_style(rows)
    return [_row_time(row, day_first, in_days) for row in rows]


def _time_style(rows: Sequence[Row]) -> tuple[bool | None, bool]:
    """Find whether dates begin with the day, and whether times are fractions of a day."""
    day_first = is_day_first(row.text(column) for row in rows for column in (DATE, TIME))
    return day_first, counts_in_days(row.text(TIME) for row in rows)


def _midnight(text: str, where: str, day_first: bool | None) -> float:
    return (parse_date(text, where, day_first) - DAY_ZERO).days * DAY


def _in_order(found: Sequence[tuple[str, Fix]]) -> list[Fix]:
    """Carry times of day on past midnight, drop repeated times, and refuse any that go back."""
    fixes = [found[0][1]]
    for where, fix in found[1:]:
        before = fixes[-1].time
        time = fix.time
        if time < 2 * DAY:
            time = round(nearest_time(time, before), 3)
        if time < before:
            raise InputError(f"{where}: the time is before that of the fix above. Sort the fixes by time.")
        if time > before:
            fixes.append(fix if time == fix.time else fix._replace(time=time))
    return fixes
