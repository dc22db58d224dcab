"""Checks of each file by itself, and against the line if just one is given."""

import io
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date, timedelta
from importlib.metadata import entry_points
from pathlib import Path

from coastwise.checking import plausibility
from coastwise.checking.finding import UNKNOWN, Finding
from coastwise.checking.kinds import kinds_in
from coastwise.checking.readings import readings_of
from coastwise.errors import InputError
from coastwise.formats.curves import read_curves
from coastwise.formats.delays.reader import delays_in
from coastwise.formats.gateway_settings import settings_in
from coastwise.formats.geometry.reader import survey_in
from coastwise.formats.geometry.tying import with_survey
from coastwise.formats.line.reader import read_stops
from coastwise.formats.meters import meters_in
from coastwise.formats.readers import line_in, vehicle_in
from coastwise.formats.restrictions import read_restrictions
from coastwise.formats.supply import read_supply_toml
from coastwise.formats.timetable.calendar_cells import written_days
from coastwise.formats.timetable.reader import read_timetable
from coastwise.model.block import with_workable_blocks
from coastwise.model.calendar import ALWAYS, DAY_ZERO
from coastwise.model.display_units import METRIC, units_of
from coastwise.model.line import Line
from coastwise.model.timetable import validity_of
from coastwise.parsing.text import TextFile, open_file, read_bytes
from coastwise.report.line_profile import span
from coastwise.table.screen_names import warn_of_undrawable_stops, warn_of_undrawable_trips
from coastwise.units import KILO, clock
from coastwise.wording import counted, listed
from coastwise_unit import table

NEEDS_A_LINE = ("timetable", "restrictions", "delays", "geometry")


def check_files(paths: Sequence[Path], encoding: str | None) -> list[Finding]:
    """Check the files, giving a finding for each, or for each kind of sheet in a workbook."""
    findings: list[Finding] = []
    opened: list[tuple[Finding, TextFile]] = []
    for path in dict.fromkeys(paths):
        finding, kinds = Finding([path], UNKNOWN), []
        with finding.collecting():
            data = read_bytes(path)
            if data.startswith(table.MAGIC):
                _table(finding)
            else:
                file = open_file(path, data, encoding)
                kinds = kinds_in(file)
        own = [replace(finding, kind=kind, warnings=list(finding.warnings), errors=[]) for kind in kinds]
        findings += own or [finding]
        opened += [(each, replace(file, headings=[])) for each in own]
    lines = [_read_line(finding, file) for finding, file in opened if finding.kind == "line"]
    line = lines[0] if len(lines) == 1 else None
    for finding, file in opened:
        if finding.kind != "line":
            with finding.collecting():
                _READERS[finding.kind](finding, file, line)
            if finding.kind in NEEDS_A_LINE and not line:
                remedy = "Correct the line first." if len(lines) == 1 else "Give one line with it."
                finding.warn([f"it is not compared with a line. {remedy}"])
        finding.columns = readings_of(file.headings, is_sound=not finding.errors)
    return findings


def _read_line(finding: Finding, file: TextFile) -> Line | None:
    """Read the line, or only its stops if other cells are at fault."""
    with finding.collecting():
        finding.content = line = line_in(file)
        start, end = span(line)
        parts = [line.name, units_of(line).distance_text(end - start), counted(len(line.stops), "stop")]
        parts += [counted(len(line.branches), "branch", "branches")] * bool(line.branches)
        parts += ["marks for the way back"] * line.has_back_marks
        parts += ["limits for the way back"] * any(route.back_limits for route in line.routes)
        parts += ["posts counting down"] * (line.sense < 0)
        parts += ["with coordinates" if line.geometry else "no coordinates for GNSS"]
        finding.summary = ", ".join(parts)
        finding.warn(plausibility.about_line(line))
        warn_of_undrawable_stops(line)
        return line
    with finding.collecting(), suppress(InputError):
        return read_stops(file)
    return None


def _vehicle(finding: Finding, file: TextFile, line: Line | None) -> None:
    finding.content = vehicle = vehicle_in(file)
    units = units_of(line) if line else METRIC
    finding.summary = (
        f"{vehicle.name}, {vehicle.mass / KILO:.0f} t as loaded, {units.speed_text(vehicle.top_speed)}, "
        f"{vehicle.wheel_power / KILO:.0f} kW at the wheel"
    )
    finding.warn(plausibility.about_vehicle(vehicle, units))


def _timetable(finding: Finding, file: TextFile, line: Line | None) -> None:
    trips = read_timetable(file, line)
    first, last = min(trip.departure for trip in trips), max(trip.arrival for trip in trips)
    finding.summary = f"{counted(len(trips), 'trip')}, {clock(first)} to {clock(last)}"
    patterns = Counter(written_days(trip.calendar.weekdays) for trip in trips)
    if set(patterns) != {"daily"}:
        finding.summary += f" ({listed(f'{count} {days}' for days, count in patterns.items())})"
    finding.content = trips
    warn_of_undrawable_trips(trips)
    if blocks := {trip.block for trip in with_workable_blocks(trips) if trip.block}:
        finding.summary += f", {counted(len(blocks), 'block')}"
    try:
        validity = validity_of(trips, ALWAYS)
    except InputError as error:  # the options of `plan` can still give the dates
        finding.warnings.append(str(error))
        return
    finding.summary += f", {validity or ALWAYS}"
    if validity and validity.last and validity.last < date.today():
        finding.warn([f"its last day, {validity.last}, has passed."])


def _restrictions(finding: Finding, file: TextFile, line: Line | None) -> None:
    finding.content = restrictions = read_restrictions(file, line)
    finding.summary = counted(len(restrictions), "restriction")
    if line:
        finding.warn(plausibility.about_restrictions(restrictions, line))


def _delays(finding: Finding, file: TextFile, line: Line | None) -> None:
    if line:
        delays = delays_in(file, line)
        stops, places = {each.stop for each in delays.overruns}, {wait.position for wait in delays.waits}
        longest = max(delays.overruns, key=lambda overrun: overrun.delay.expected, default=None)
        finding.summary = (
            f"overruns at {counted(len(stops), 'stop')}, waits at {counted(len(places), 'place')}"
        )
        if longest:
            finding.summary += f", most at {longest.stop}: {longest.delay.expected:.0f} s a train"


def _curves(finding: Finding, file: TextFile, _: Line | None) -> None:
    curves, _given = read_curves(file)
    shortest, longest = (sum(curve.times[end] for curve in curves) for end in (0, -1))
    finding.summary = f"{counted(len(curves), 'segment')}, {shortest:.1f} to {longest:.1f} s in all"
    finding.warn(plausibility.about_curves(curves))


def _meter(finding: Finding, file: TextFile, _: Line | None) -> None:
    meters = meters_in([file])
    readings = sum(len(counter.times) for counter in meters.drawn.values())
    finding.summary = (
        f"{counted(readings, 'reading')} of {counted(len(meters.drawn), 'unit')}"
        if readings
        else f"the energy of {counted(len(meters.by_trip), 'trip')}"
    )


def _supply(finding: Finding, file: TextFile, _: Line | None) -> None:
    finding.content = supply = read_supply_toml(file)
    finding.summary = f"{supply.name}, {supply.nominal_voltage:.0f} V"


def _gateway(finding: Finding, file: TextFile, _: Line | None) -> None:
    settings = settings_in(file)
    finding.summary = f"{settings.device}, at {settings.address}"


def _geometry(finding: Finding, file: TextFile, line: Line | None) -> None:
    survey = survey_in(file)
    finding.summary = f"{len(survey.track)} points of track, {len(survey.landmarks)} named"
    if line:
        finding.content = with_survey(line, survey)


def _registered(finding: Finding, file: TextFile, _: Line | None) -> None:
    """Check a study or a scenario with the reader that its own package registers."""
    finding.summary = entry_points(group="coastwise.checks")[finding.kind].load()(file)


def _table(finding: Finding) -> None:
    from coastwise.table.reader import read_table

    finding.kind = "table"
    content = read_table(finding.paths[0])
    read = table.Table(io.BytesIO(content))
    counts = [counted(read.count(b"STOP"), "stop"), counted(read.count(b"TRIP"), "trip")]
    finding.summary = ", ".join([*counts, f"{len(content) / 1024:.0f} KB"])
    if read.last_day is not None and (last := DAY_ZERO + timedelta(read.last_day)) < date.today():
        finding.warn([f"its last day, {last}, has passed, so a unit gives no advice from it."])


_READERS: dict[str, Callable[[Finding, TextFile, Line | None], None]] = {
    "vehicle": _vehicle,
    "timetable": _timetable,
    "restrictions": _restrictions,
    "delays": _delays,
    "curves": _curves,
    "meter": _meter,
    "supply": _supply,
    "gateway": _gateway,
    "geometry": _geometry,
    "study": _registered,
    "scenario": _registered,
}
