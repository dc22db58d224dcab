"""Constructed lines of any length, and their plans. A longer line begins as a shorter one does."""

import math
import random
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import accumulate, product
from pathlib import Path

from coastwise.api import planning as library
from coastwise.examples import example
from coastwise.planning.plan import Plan

STOPS = 60
DAY_HOURS = 20
SUPPLEMENT_PERCENT = 10
DWELL_S = 30
FIRST_DEPARTURE_HOUR = 5
HOURS_A_TRIP = 2
LAYOVER_MINUTES = 4
HEADWAY_MINUTES = 10

_SEED = 60
_FIRST_SEGMENT_M = 600
_METRES_A_DEGREE = 111_195
_START = (48.0, 11.0)
_ROW_EVERY_M = 200


def one_trip(stops: int) -> Plan:
    with tempfile.TemporaryDirectory(prefix="coastwise-") as folder:
        line = _write(Path(folder, "line.csv"), _line_rows(stops))
        return library.plan(
            line, example("metro.toml"), supplement_percent=SUPPLEMENT_PERCENT, dwell_s=DWELL_S
        )._service


def shuttle(stops: int, hours: int) -> Plan:
    """One train, up and down the line from the morning until after midnight."""
    trips = range(hours // HOURS_A_TRIP)
    return _timetabled(stops, [(60 * HOURS_A_TRIP * trip, bool(trip % 2)) for trip in trips])


def day_of_service(stops: int, hours: int) -> Plan:
    """A train each way every HEADWAY_MINUTES until after midnight, with a departure time at each stop."""
    minutes = {}
    for is_return, planned in zip((False, True), shuttle(stops, 2 * HOURS_A_TRIP).trips, strict=True):
        leaves = accumulate(time + DWELL_S for time in planned.times)
        minutes[is_return] = [int(seconds // 60) for seconds in leaves]
    starts = range(0, 60 * (hours - HOURS_A_TRIP) + 1, HEADWAY_MINUTES)
    return _timetabled(stops, list(product(starts, (False, True))), minutes)


def _timetabled(
    stops: int, trips: Sequence[tuple[int, bool]], minutes: Mapping[bool, Sequence[int]] | None = None
) -> Plan:
    """Plan trips given as (minutes after the first, whether it runs back down the line).

    `minutes` has, for each way, how long after its start a trip leaves each stop between its ends.
    """
    rows = ["trip,stop,arrival,departure,dwell_s"]
    for trip, (start, is_return) in enumerate(trips):
        first, *between, last = range(stops)[:: -1 if is_return else 1]
        rows.append(f"T{trip},Stop {first},,{_clock(start)},")
        for index, stop in enumerate(between):
            departure = _clock(start + minutes[is_return][index]) if minutes else ""
            rows.append(f"T{trip},Stop {stop},,{departure},{DWELL_S}")
        rows.append(f"T{trip},Stop {last},{_clock(start + 60 * HOURS_A_TRIP - LAYOVER_MINUTES)},,")
    with tempfile.TemporaryDirectory(prefix="coastwise-") as folder:
        line = _write(Path(folder, "line.csv"), _line_rows(stops))
        timetable = _write(Path(folder, "timetable.csv"), rows)
        return library.plan(line, example("metro.toml"), timetable=timetable)._service


def _line_rows(stops: int) -> Iterator[str]:
    """Stops about a kilometre apart, with a new gradient and bearing every 200 m, and some lower limits."""
    chance = random.Random(_SEED)
    (lat, lon), position, bearing = _START, 0, math.pi / 2
    yield "position_m,stop,speed_limit_kmh,gradient_permille,lat,lon"
    for stop in range(stops):
        length = chance.randrange(800, 1401, _ROW_EVERY_M) if stop else _FIRST_SEGMENT_M
        for row in range(length // _ROW_EVERY_M if stop < stops - 1 else 1):
            name = "" if row else f"Stop {stop}"
            limit = chance.choice([60, 80, 80, 80, 80, 80])
            yield f"{position},{name},{limit},{chance.randint(-15, 15)},{lat:.7f},{lon:.7f}"
            bearing = min(max(bearing + chance.uniform(-0.2, 0.2), 0.8), math.pi - 0.8)
            lat += _ROW_EVERY_M * math.cos(bearing) / _METRES_A_DEGREE
            lon += _ROW_EVERY_M * math.sin(bearing) / _METRES_A_DEGREE / math.cos(math.radians(lat))
            position += _ROW_EVERY_M


def _clock(minute: int) -> str:
    return f"{FIRST_DEPARTURE_HOUR + minute // 60:02}:{minute % 60:02}:00"


def _write(path: Path, rows: Iterable[str]) -> Path:
    path.write_text("\n".join(rows) + "\n", encoding="utf-8")
    return path
