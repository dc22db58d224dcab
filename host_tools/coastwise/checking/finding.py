"""What was found in a file, or between files."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from coastwise.errors import InputError
from coastwise.parsing.problems import messages_of
from coastwise.wording import counted

TOGETHER = "together"
UNKNOWN = "unknown"


@dataclass
class Finding:
    """`content` is what was read, if it could be."""

    paths: list[Path]
    kind: str
    summary: str = ""
    errors: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    content: Any = None

    @property
    def title(self) -> str:
        return " with ".join(map(str, self.paths))

    def warn(self, doubts: Iterable[str]) -> None:
        self.warnings += [f"{self.title}: {doubt}" for doubt in dict.fromkeys(doubts)]

    @contextmanager
    def recording(self) -> Iterator[None]:
        """An InputError ends the block and is kept, as is every note that is logged within it."""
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
    errors, warnings = (
        sum(len(each.errors) for each in findings),
        sum(len(each.warnings) for each in findings),
    )
    return f"{counted(errors, 'error')} and {counted(warnings, 'warning')}."
