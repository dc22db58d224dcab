"""What a unit says of its tables, its live limits, its input and its own speed. Older firmware says less."""

from collections.abc import Callable
from datetime import UTC, datetime, time, timedelta
from typing import Any

from coastwise.depot.fleet import Results, units_grid
from coastwise.depot.session import Session, printable
from coastwise.depot.slots import Slot
from coastwise.model.calendar import DAY_ZERO
from coastwise.report.tables import Grid
from coastwise_unit.nmea import unescaped
from coastwise_unit.position.reception import GARBLED, NO_SKY, SILENT
from coastwise_unit.table import FAR

_EPOCH = datetime.combine(DAY_ZERO, time(), UTC)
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
_HEALTH = ["board", "kind", "largest_table_bytes", "input", "baud", *(key for key, _ in _MEASURES.values())]
_REMEDIES = {
    SILENT: "nothing comes on the position input. Check the receiver's supply, its ground, "
    "and that its TX goes to the unit's RX.",
    GARBLED: "the position input carries no sound position sentence. Check the baud rate, "
    "that the receiver is set to NMEA 0183, and that RS-232 or RS-422 passes through a transceiver.",
    NO_SKY: "the receiver works, but has no fix. Give its antenna a view of the sky, and a few minutes.",
}


def moment_of(now: datetime) -> tuple[int, int]:
    """Return a time as a unit counts it: a day, and milliseconds into it."""
    return (now - _EPOCH).days, (now - _EPOCH).seconds * 1000


class Status:
    """A unit's answer to `status`. `moment` is by its own clock, if it has one."""

    def __init__(self, told: dict[str, Any]) -> None:
        self._told, self.moment = told, tuple(told["now"])
        self.firmware, self.table_format = printable(told["firmware"]), told.get("table_format", 1)
        self.active, self.previous = Slot.told(told["active"]), Slot.told(told["previous"])
        self.has_fallen_back = told["fallen_back"]  # so that `active` is from the previous slot
        self.pending_slots = [Slot.told(told[name]) for name in ("pending", "pending_2") if name in told]
        held = (slot for slot in self.pending_slots if slot != Slot())
        self.all_pending = sorted(held, key=lambda slot: slot.first_day)
        self.pending, self.later, *_ = *self.all_pending, Slot(), Slot()
        self.faults = [(count, printable(fault)) for count, fault in told["faults"]]
        self.health = {
            key: value if isinstance(value := told.get(key), int | None) else printable(value)
            for key in _HEALTH
        }

    @property
    def limits(self) -> list[dict[str, Any]]:
        """The live limits that have not lapsed."""
        return [
            {
                "id": printable(unescaped(name.encode())),
                "from_m": start / 100,
                "to_m": end / 100,
                "limit_kmh": hundredths / 100,
                "until": None if until == FAR else f"{_EPOCH + timedelta(minutes=until):%Y-%m-%dT%H:%MZ}",
            }
            for name, (start, end, hundredths, until, _) in sorted(self._told.get("limits", {}).items())
            if self.moment[0] * 1440 + self.moment[1] // 60_000 < until
        ]

    def as_json(self) -> dict[str, Any]:
        antenna = self._told.get("antenna")
        unit = {
            "firmware": self.firmware,
            "standing": self._told["standing"],
            "fallen_back": self.has_fallen_back,
            "last_fault": self.faults[0][1] if self.faults else None,
            "faults": [{"count": count, "fault": fault} for count, fault in self.faults],
            "limits": self.limits,
            **self.health,
            "antenna_m": antenna[0] / 100 if antenna else None,
            "leads": printable(antenna[1]) if antenna else None,
        }
        for name in ("active", "pending", "later", "previous"):
            slot = getattr(self, name)
            problem = "has expired" if slot.has_expired else slot.problem
            unit |= {f"{name}_{key}": value for key, value in (slot.as_json() | {"problem": problem}).items()}
        return unit

    def in_words(self) -> dict[str, Any]:
        """Return the JSON, with the cells that only `status_report` shows."""
        unit = self.as_json()
        return unit | {
            "antenna": "{antenna_m:g} m, leads {leads}".format(**unit) if unit["leads"] else "not set",
            "active": str(self.active),
            "pending": "; then ".join(map(str, self.all_pending)) or "none",
            "previous": str(self.previous),
        }


def read_status(session: Session, now: datetime) -> Status:
    return Status(session.ask("status", moment_of(now)))


def status_report(units: Results) -> list[str | Grid]:
    """Tabulate a fleet's status, if any unit answered."""
    if not any(unit["ok"] for unit in units):
        return []
    headings = ("Firmware", "Antenna", "Active", "Pending", "Previous", "Last fault")
    limits = [
        [
            unit["name"],
            *(f"{cell:.10g}" if isinstance(cell, float) else cell or "" for cell in limit.values()),
        ]
        for unit in units
        for limit in unit.get("limits", ())
    ]
    grids = [
        units_grid(units, {heading: heading.lower().replace(" ", "_") for heading in headings}),
        Grid(["Unit", "Live limit", "From m", "To m", "km/h", "Until"], limits),
        _health_grid(units, _SETUP),
        _health_grid(units, _MEASURES),
    ]
    remedies = [f"{u['name']}: {_REMEDIES[u['input']]}" for u in units if u.get("input") in _REMEDIES]
    return [*(grid for grid in grids if grid.rows), *remedies]


def _health_grid(units: Results, columns: _Columns) -> Grid:
    """Tabulate the units that have anything to say in these columns."""
    rows = [
        [unit["name"], *("" if unit.get(key) is None else show(unit[key]) for key, show in columns.values())]
        for unit in units
    ]
    return Grid(["Unit", *columns], [row for row in rows if any(row[1:])])
