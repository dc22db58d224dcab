"""The delays that a plan expects, and that a campaign draws from."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

from coastwise.api.arguments import FilePath, blaming, path_of, several
from coastwise.api.lines import Line, as_line
from coastwise.api.provenance import Provenance, taking_notes
from coastwise.errors import wrong
from coastwise.formats.delays import reader
from coastwise.model import delays as model


@dataclass(frozen=True, eq=False)
class Delays:
    """Overruns at a line's stops, and waits between them. Get them from `read_delays`."""

    stops: tuple[str, ...]  # that have overruns of their own
    waits_m: tuple[float, ...]  # positions, in the line's own metres
    notes: tuple[str, ...]
    _model: model.Delays = field(repr=False)
    _provenance: Provenance = field(repr=False)


def read_delays(
    path: FilePath | Iterable[FilePath], line: Line | FilePath, *, encoding: str | None = None
) -> Delays:
    """Read a table of delays, measured stop times, or units' logs: a folder of them, or a list of files."""
    paths = [path_of("delays", each) for each in several(path)]
    if not paths:
        raise wrong("delays", "the list is empty. Give a file's path.")
    track = as_line(line, encoding)._model
    with taking_notes() as notes, blaming("delays"):
        found = reader.read_delays(paths, track, encoding)
    return Delays(
        tuple(dict.fromkeys(each.stop for each in found.overruns)),
        tuple(sorted({wait.position * track.sense for wait in found.waits})),
        tuple(notes),
        found,
        Provenance.of(delays=paths[0]),
    )


def as_delays(delays: Delays | FilePath, line: Line, encoding: str | None) -> Delays:
    return delays if isinstance(delays, Delays) else read_delays(delays, line, encoding=encoding)
