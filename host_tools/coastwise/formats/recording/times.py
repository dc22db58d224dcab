"""A recording's time stamps, as UTC seconds from 2000 or seconds of the day."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

from coastwise.errors import InputError
from coastwise.formats.quantities import SECONDS
from coastwise.model.calendar import DAY_ZERO
from coastwise.parsing.columns import Column
from coastwise.parsing.quantities import Quantity
from coastwise.parsing.row import Row
from coastwise.parsing.times import counts_in_days, is_day_first, parse_date, parse_time
from coastwise.units import DAY

_UNIX_2000_S = 946_684_800
_UNIX_TIME = re.compile(r"\d{10}([.,]\d*|\d{3})?")
_ISO_STAMP = re.compile(r"20\d\d-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d{1,6})?(Z|[+-]\d\d:\d\d)?")
_STAMP = re.compile(
    r"(?:(?P<date>.*\d)[t_, ] ?)?(?P<clock>\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]m)?)"
    r" ?(?:z|utc|gmt)?(?:(?P<sign>[+-])(?P<hours>\d\d):?(?P<minutes>\d\d)?)?"
)
TIME = Column("time timestamp datetime utc time_utc", "the time", r"gpstime|tst|zeit|czas", bounds=(0, 4e12))
TIME_IN_SECONDS = Column("time_s", "the time", "time", quantity=Quantity((SECONDS,)), bounds=(0, 4e9))
DATE = Column("date", "the date")


def plain_time(stamp: str) -> float:
    if _UNIX_TIME.fullmatch(stamp) and float(stamp) <= TIME.bounds[1]:
        return from_2000(float(stamp), "")
    if not _ISO_STAMP.fullmatch(stamp):
        raise ValueError
    moment = datetime.fromisoformat(stamp)
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp() - _UNIX_2000_S


def row_time(row: Row, day_first: bool | None, in_days: bool) -> float:
    if (text := row.text(TIME)) and not _UNIX_TIME.fullmatch(text):
        time = moment(text, row.where, day_first, in_days)
    else:
        time = from_2000(row.required(TIME if text else TIME_IN_SECONDS), row.where)
    if row.text(DATE) and time < 2 * DAY:
        time += _midnight(row.text(DATE), row.where, day_first)
    return time


def from_2000(time: float, where: str) -> float:
    """Convert Unix time, in seconds or milliseconds. Seconds of the day stay as they are."""
    time /= 1000 if time >= 1000 * _UNIX_2000_S else 1
    if _UNIX_2000_S > time > 2 * DAY:
        raise InputError(f"{where}: the time is neither seconds of the day nor Unix time. Convert it.")
    return time - _UNIX_2000_S if time >= _UNIX_2000_S else time


def moment(text: str, where: str, day_first: bool | None = None, in_days: bool = False) -> float:
    """Parse a time stamp into UTC seconds. One with no zone is taken to be UTC."""
    stamp = _STAMP.fullmatch(" ".join(text[:80].lower().split()))
    if not stamp:
        return parse_time(text, where, in_days)
    offset = timedelta(hours=int(stamp["hours"] or 0), minutes=int(stamp["minutes"] or 0)).total_seconds()
    time = parse_time(stamp["clock"], where) - (-offset if stamp["sign"] == "-" else offset)
    return time + _midnight(stamp["date"], where, day_first) if stamp["date"] else time


def row_times(rows: Sequence[Row]) -> list[float]:
    """Read the times of another kind of sheet, which has the columns TIME and DATE."""
    day_first, in_days = time_style(rows)
    return [row_time(row, day_first, in_days) for row in rows]


def time_style(rows: Sequence[Row]) -> tuple[bool | None, bool]:
    """Find whether dates begin with the day, and whether times are fractions of a day."""
    day_first = is_day_first(row.text(column) for row in rows for column in (DATE, TIME))
    return day_first, counts_in_days(row.text(TIME) for row in rows)


def _midnight(text: str, where: str, day_first: bool | None) -> float:
    return (parse_date(text, where, day_first) - DAY_ZERO).days * DAY
