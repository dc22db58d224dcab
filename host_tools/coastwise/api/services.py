"""Timetables and temporary restrictions. A plan reads each again, against its own line."""

from dataclasses import dataclass, field

from coastwise.api.arguments import FilePath, blaming, path_of
from coastwise.api.lines import Line, as_line
from coastwise.api.provenance import Provenance, taking_notes
from coastwise.formats import restrictions
from coastwise.formats.timetable import reader
from coastwise.parsing.text import TextFile, read_text


@dataclass(frozen=True, eq=False)
class Timetable:
    """A timetable that fits a line. Get one from `read_timetable`."""

    trips: tuple[str, ...]
    notes: tuple[str, ...]
    _source: tuple[TextFile, Provenance] = field(repr=False)


@dataclass(frozen=True, eq=False)
class Restrictions:
    """Temporary speed restrictions that lie on a line. Get them from `read_restrictions`."""

    names: tuple[str, ...]
    notes: tuple[str, ...]
    _source: tuple[TextFile, Provenance] = field(repr=False)


def read_timetable(path: FilePath, line: Line | FilePath, *, encoding: str | None = None) -> Timetable:
    """Read a timetable, and check it against a line."""
    with taking_notes() as notes, blaming("timetable"):
        source = source_of("timetable", path, encoding)
        trips = reader.read_timetable(source[0], as_line(line, encoding)._model)
    return Timetable(tuple(dict.fromkeys(trip.name for trip in trips)), tuple(notes), source)


def read_restrictions(path: FilePath, line: Line | FilePath, *, encoding: str | None = None) -> Restrictions:
    """Read temporary speed restrictions, and check them against a line."""
    with taking_notes() as notes, blaming("restrictions"):
        source = source_of("restrictions", path, encoding)
        found = restrictions.read_restrictions(source[0], as_line(line, encoding)._model)
    return Restrictions(tuple(each.name for each in found), tuple(notes), source)


def source_of(
    parameter: str, given: Timetable | Restrictions | FilePath, encoding: str | None
) -> tuple[TextFile, Provenance]:
    """Return the file behind an argument, which is either a path or was read before."""
    if isinstance(given, Timetable | Restrictions):
        return given._source
    path = path_of(parameter, given)
    return read_text(path, encoding), Provenance.of(**{parameter: path}, encoding=encoding)
