"""Reads a recorded trip from whichever kind of file holds it."""

import re
from collections.abc import Sequence
from pathlib import Path

from coastwise.errors import InputError
from coastwise.formats.recording.gpx import read_gpx
from coastwise.formats.recording.nmea import read_nmea
from coastwise.formats.recording.sheet import read_fixes
from coastwise.model.recording import Fix, Recording
from coastwise.parsing.text import open_file, read_bytes, unzipped
from coastwise.units import DAY, nearest_time
from coastwise.wording import listed

_SENTENCE = re.compile(rb"\$(?:[A-Z]{2}(?:RMC|GGA|GLL)|PCWO),")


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
        return {"": read_nmea(data, path)}
    file = open_file(path, data, encoding)
    if _SENTENCE.search(file.text.encode()):
        return {"": read_nmea(file.text.encode(), path)}
    found = {"": read_gpx(file)} if file.is_xml else read_fixes(file, header)
    if len(found) > 1:  # a fleet's messages are stored as they arrive
        found = {name: sorted(fixes, key=_dated_time) for name, fixes in found.items()}
    return {name: Recording(str(path), _in_order(fixes)) for name, fixes in found.items()}


def _dated_time(found: tuple[str, Fix]) -> float:
    """A key that leaves times of day in their order, as they may pass midnight."""
    return max(found[1].time, 2 * DAY)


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
