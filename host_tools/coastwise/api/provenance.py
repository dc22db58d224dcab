"""What a result rests on: the files and options that made it, and the notes that were logged meanwhile."""

from __future__ import annotations

import hashlib
import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from coastwise.parameters import is_given

_notes: ContextVar[tuple[list[str], ...]] = ContextVar("notes", default=())


@dataclass(frozen=True)
class Provenance:
    """What a table records of its making, for `coastwise inspect`."""

    inputs: Mapping[str, Mapping[str, str | None]] = field(default_factory=dict)
    options: Mapping[str, object] = field(default_factory=dict)

    @classmethod
    def of(cls, **given: object) -> Provenance:
        """Paths become inputs, and other values options."""
        inputs = {role: _fingerprint(path) for role, path in given.items() if isinstance(path, Path)}
        return cls(
            inputs, {name: value for name, value in given.items() if name not in inputs and is_given(value)}
        )

    def __or__(self, other: Provenance) -> Provenance:
        return Provenance({**self.inputs, **other.inputs}, {**self.options, **other.options})


def _fingerprint(path: Path) -> dict[str, str | None]:
    """A pipe cannot be read a second time, so it has no digest."""
    return {
        "name": path.name,
        "sha256": hashlib.sha256(path.read_bytes()).hexdigest() if path.is_file() else None,
    }


class _NoteTaker(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        for notes in _notes.get():
            if record.getMessage() not in notes:
                notes.append(record.getMessage())


# With a handler in place, `logging` prints nothing unless the program asks it to.
for _package in ("coastwise", "coastwise_hil"):
    logging.getLogger(_package).addHandler(_NoteTaker(logging.WARNING))


@contextmanager
def taking_notes(*earlier: str) -> Iterator[list[str]]:
    """Gather the notes that are logged within the block, after any earlier ones."""
    notes = list(dict.fromkeys(earlier))
    token = _notes.set((*_notes.get(), notes))
    try:
        yield notes
    finally:
        _notes.reset(token)
