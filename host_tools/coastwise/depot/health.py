"""What a unit says of its board, its position input and its own speed. Older firmware says less."""

from collections.abc import Callable
from datetime import timedelta
from typing import Any

from coastwise.depot.session import printable
from coastwise.report.tables import Grid
from coastwise_unit.position.reception import GARBLED, NO_SKY, SILENT

_Columns = dict[str, tuple[str, Callable[[Any], str]]]  # under each heading, a field and how to show it
_SETUP: _Columns = {name.title(): (name, str) for name in ("board", "kind", "input", "baud")}
_MEASURES: _Columns = {
    "Measured for": ("measured_for_s", lambda seconds: str(timedelta(seconds=seconds))),
    "Worst answer": ("worst_answer_ms", "{} ms".format),
    "On the move": ("worst_moving_answer_ms", "{} ms".format),
    "Busy": ("busy_percent", "{} %".format),
    "Least free heap": ("least_free_heap_bytes", lambda size: f"{size // 1024} KB"),
    "Watchdog gap": ("longest_unfed_ms", "{} ms".format),
}
_FIELDS = ["board", "kind", "largest_table_bytes", "input", "baud", *(key for key, _ in _MEASURES.values())]
_REMEDIES = {
    SILENT: "nothing comes on the position input. Check the receiver's supply, its ground, "
    "and that its TX goes to the unit's RX.",
    GARBLED: "the position input carries no sound position sentence. Check the baud rate, "
    "that the receiver is set to NMEA 0183, and that RS-232 or RS-422 passes through a transceiver.",
    NO_SKY: "the receiver works, but has no fix. Give its antenna a view of the sky, and a few minutes.",
}


def read_health(status: dict[str, Any]) -> dict[str, Any]:
    """Pick these fields from a unit's answer. One that it left out is None."""
    told = {name: status.get(name) for name in _FIELDS}
    return {key: value if isinstance(value, int | None) else printable(value) for key, value in told.items()}


def health_report(units: list[dict[str, Any]]) -> list[str | Grid]:
    """For a person. Each of `units` has its `name`, and what `read_health` gives if it answered."""
    remedies = [f"{u['name']}: {_REMEDIES[u['input']]}" for u in units if u.get("input") in _REMEDIES]
    return [*_grid(units, _SETUP), *_grid(units, _MEASURES), *remedies]


def _grid(units: list[dict[str, Any]], columns: _Columns) -> list[Grid]:
    """Without the units that have nothing to say, and so none if all are like that."""
    rows = [
        [unit["name"], *("" if unit.get(key) is None else show(unit[key]) for key, show in columns.values())]
        for unit in units
    ]
    rows = [row for row in rows if any(row[1:])]
    return [Grid(["Unit", *columns], rows)] if rows else []
