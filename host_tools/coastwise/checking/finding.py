"""What was found in a file, or between files."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from coastwise.checking.readings import Reading
from coastwise.errors import InputError
from coastwise.parsing.problems import messages_of
from coastwise.wording import counted

TOGETHER = "together"
UNKNOWN = "unknown"


@dataclass
class Finding:
    """The result of one check. `content` is what was read, if it could be."""

    paths: list[Path]
    kind: str
    summary: str = ""
    errors: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    content: Any = None
    columns: list[Reading] = field(default_factory=list)

    @property
    def title(self) -> str:
        return " with ".join(map(str, self.paths))

    def warn(self, messages: Iterable[str]) -> None:
        self.warnings += [f"{self.title}: {message}" for message in dict.fromkeys(messages)]

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Keep the InputError that ends the block as errors, and the notes logged within it as warnings."""
        logger, notes = logging.getLogger("coastwise"), _Notes()
        logger.addHandler(notes)
        propagated, logger.propagate = logger.propagate, False
        try:
            yield
        except InputError as error:
            self.errors = list(dict.fromkeys([*self.errors, *messages_of(error)]))
        finally:
            logger.removeHandler(notes)
            logger.propagate = propagated
            self.warnings = list(dict.fromkeys([*self.warnings, *notes.messages]))


class _Notes(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.messages: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.messages.append(record.getMessage())


def verdict(findings: list[Finding]) -> str:
    errors = sum(len(each.errors) for each in findings)
    warnings = sum(len(each.warnings) for each in findings)
    return f"{counted(errors, 'error')} and {counted(warnings, 'warning')}."
