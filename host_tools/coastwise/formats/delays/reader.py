"""Reading delays from whichever kind of file holds them."""

from collections.abc import Sequence
from pathlib import Path

from coastwise.errors import InputError
from coastwise.formats.delays import logs, stop_times, table
from coastwise.formats.trip_log.reader import is_log
from coastwise.model.delays import Delays
from coastwise.model.line import Line
from coastwise.parsing.grids import Grid, grids_of
from coastwise.parsing.sheet import header_of
from coastwise.parsing.text import TextFile, open_file, read_bytes


def read_delays(paths: Sequence[Path], line: Line, encoding: str | None = None) -> Delays:
    """Read one sheet, or any number of logs and folders of them."""
    if len(paths) > 1 or paths[0].is_dir() or is_log(data := read_bytes(paths[0])):
        return logs.read(paths, line)
    return delays_in(open_file(paths[0], data, encoding), line)


def delays_in(file: TextFile, line: Line) -> Delays:
    grids = [grid for grid in grids_of(file) if grid.head]
    measured, stated = (
        [header_of(grid, columns).fit for grid in grids] for columns in (stop_times.COLUMNS, table.COLUMNS)
    )
    if any(fit.is_complete for fit in measured):
        return stop_times.read(file, line)
    if any(fit.is_complete for fit in stated):
        return table.read(file, line)
    raise InputError(
        f"{file.path}: this holds no delays. A table of them has the columns stop, overrun_percent and "
        "overrun_mean_s. Measured stop times have stop, and either dwell_s or arrival and departure."
    )


def holds_delays(grid: Grid, is_of_another_kind: bool) -> bool:
    """Whether a sheet is one of delays. One that could be a timetable must say that its times are actual."""
    header = header_of(grid, stop_times.COLUMNS)
    if not is_of_another_kind:
        return header.fit.is_complete or header_of(grid, table.COLUMNS).fit.is_complete
    matches = (stop_times.ARRIVAL.match(text) for text in header.cells.values())
    return header.fit.is_complete and any(match and not match.is_loose for match in matches)
