"""A timetable as the CSV that `read_timetable` reads, whose names stay text in a spreadsheet."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from coastwise.formats.timetable.calendar_cells import calendar_cells
from coastwise.model.calendar import DAILY_IN_UTC, Calendar
from coastwise.parsing.cells import as_text, csv_bytes, decimal

ALWAYS_WRITTEN = ("trip", "stop", "arrival", "departure")
HEADINGS = (
    *ALWAYS_WRITTEN,
    "dwell_s",
    "timing",
    "position_m",
    "block",
    "on_branch",
    *calendar_cells(DAILY_IN_UTC),
)


@dataclass(frozen=True)
class CallRow:
    """A call to write. Times are seconds of the service day, and `position` is the line's own metres."""

    stop: str
    arrival: float | None = None
    departure: float | None = None
    dwell: float | None = None
    timing: str = ""  # yes, no or pass
    position: float | None = None


@dataclass(frozen=True)
class TripRows:
    name: str
    calls: Sequence[CallRow]
    calendar: Calendar
    block: str = ""
    branch: str = ""  # where the stops do not show it

    @property
    def departure(self) -> float:
        assert self.calls[0].departure is not None
        return self.calls[0].departure

    @property
    def arrival(self) -> float:
        assert self.calls[-1].arrival is not None
        return self.calls[-1].arrival


def timetable_csv(trips: Sequence[TripRows], comments: Sequence[str] = ()) -> bytes:
    """Write the trips, leaving out any column that no row fills."""
    has_calendars = any(trip.calendar != DAILY_IN_UTC for trip in trips)
    rows = [row for trip in trips for row in _rows(trip, has_calendars)]
    headings = [name for name in HEADINGS if name in ALWAYS_WRITTEN or any(row.get(name) for row in rows)]
    version = 2 if "on_branch" in headings else 1  # a reader of version 1 would put the trip on the main line
    above = [[f"# {' '.join(comment.split())}"] for comment in (f"version {version}", *comments)]
    return csv_bytes([*above, headings, *([row.get(name, "") for name in headings] for row in rows)])


def written_time(seconds: float | None) -> str:
    """HH:MM:SS, with hours past 24 and tenths where there are any."""
    if seconds is None:
        return ""
    minutes, tenths = divmod(round(seconds * 10), 600)
    return f"{minutes // 60:02}:{minutes % 60:02}:{tenths / 10:04.1f}".removesuffix(".0")


def _rows(trip: TripRows, has_calendar: bool) -> Iterator[dict[str, str]]:
    name = as_text(trip.name)
    for index, call in enumerate(trip.calls):
        yield {
            "trip": name,
            "stop": as_text(call.stop),
            "arrival": written_time(call.arrival),
            "departure": written_time(call.departure),
            "dwell_s": "" if call.dwell is None else decimal(call.dwell, 1),
            "timing": call.timing,
            "position_m": "" if call.position is None else decimal(call.position, 2),
            "block": "" if index else as_text(trip.block),
            "on_branch": "" if index else as_text(trip.branch),
        } | (calendar_cells(trip.calendar) if has_calendar and not index else {})
