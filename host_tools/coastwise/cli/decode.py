"""What the firmware makes of a receiver's log."""

import json
from pathlib import Path
from typing import Any

import click

from coastwise.cli import options
from coastwise.cli.output import print_parts
from coastwise.units import KMH, clock


@click.command()
@click.argument("log", type=options.FILE)
@options.as_json
def decode(log: Path) -> None:
    """Show the fixes in an NMEA log, as the firmware reads them."""
    from coastwise.parsing.text import read_bytes

    epochs, fixes = read_fixes(read_bytes(log))
    if options.wants_json():
        # Not `show`, whose six decimals of a degree are 11 cm.
        click.echo(json.dumps({"epochs": epochs, "fixes": fixes}))
        return
    from coastwise.report.tables import Grid

    summary = f"{log}: {len(fixes)} of {epochs} epochs have a valid fix."
    if not epochs:
        summary = (
            f"{log}: no sentence has a time and a right checksum. Check the baud rate, and that it is NMEA."
        )
    headings = ["UTC", "Date", "Latitude", "Longitude", "km/h", "Course"]
    print_parts([Grid(headings, [_row(fix) for fix in fixes]), summary] if fixes else [summary])


def read_fixes(data: bytes) -> tuple[int, list[dict[str, Any]]]:
    """The number of epochs, and the valid fixes among them."""
    from datetime import timedelta

    from coastwise.formats.recording.nmea import read_epochs
    from coastwise.model.calendar import DAY_ZERO
    from coastwise_unit.position.map_match import PER_DEGREE

    epochs = read_epochs(data)
    return len(epochs), [
        {
            "time_s": epoch.time / 1000,
            "date": None if epoch.day is None else str(DAY_ZERO + timedelta(epoch.day)),
            "lat": round(epoch.fix[0] / PER_DEGREE, 8),
            "lon": round(epoch.fix[1] / PER_DEGREE, 8),
            "speed_mps": None if epoch.speed is None else epoch.speed / 100,
            "course_deg": epoch.course,
        }
        for epoch in epochs
        if epoch.fix
    ]


def _row(fix: dict[str, Any]) -> list[str]:
    seconds, hundredths = divmod(round(fix["time_s"] * 1000) // 10, 100)
    return [
        f"{clock(seconds)}.{hundredths:02}",
        fix["date"] or "unknown",
        f"{fix['lat']:.7f}",
        f"{fix['lon']:.7f}",
        "" if fix["speed_mps"] is None else f"{fix['speed_mps'] / KMH:.1f}",
        "" if fix["course_deg"] is None else f"{fix['course_deg']}°",
    ]
