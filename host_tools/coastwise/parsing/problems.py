"""Collecting the faults of a file, so that one run names them all."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from coastwise.errors import InputError

MOST_PROBLEMS = 1000
MOST_IN_A_MESSAGE = 10


class InputErrors(InputError):
    """Several faults. The message has the first few, and `messages` has them all."""

    def __init__(self, messages: Sequence[str]) -> None:
        super().__init__(messages)
        self.messages = list(messages)

    def __str__(self) -> str:
        shown, left = self.messages[:MOST_IN_A_MESSAGE], len(self.messages) - MOST_IN_A_MESSAGE
        return "\n".join([*shown, f"`coastwise check` lists {left} more."] if left > 0 else shown)


def messages_of(error: InputError) -> list[str]:
    return error.messages if isinstance(error, InputErrors) else [str(error)]


def _row_of(message: str) -> float:
    """The row that a message names, for sorting. One that names none comes last."""
    found = re.search(r", (?:row|line) (\d+)[:,]", message)
    return int(found[1]) if found else math.inf


class Problems:
    """Gathers faults, each once, and raises them together at the end of its block.

    with Problems() as problems:
        for row in rows:
            with problems.caught():
                ...
    """

    def __init__(self) -> None:
        self._messages: dict[str, None] = {}

    def __enter__(self) -> Problems:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, InputError):
            self._messages |= dict.fromkeys(messages_of(error))
        elif error:
            return
        self.raise_any()

    def raise_any(self) -> None:
        if self._messages:
            raise InputErrors(sorted(self._messages, key=_row_of)) from None

    def __bool__(self) -> bool:
        return bool(self._messages)

    def add(self, message: str) -> None:
        self._messages[message] = None
        if len(self._messages) >= MOST_PROBLEMS:
            raise InputError(f"Reading stopped after {MOST_PROBLEMS} problems. Correct these first.")

    @contextmanager
    def caught(self) -> Iterator[None]:
        """Collect an InputError, which ends this block only."""
        try:
            yield
        except InputError as error:
            for message in messages_of(error):
                self.add(message)


class _FirstProblem(Problems):
    def add(self, message: str) -> None:
        raise InputError(message) from None


FIRST_PROBLEM: Problems = _FirstProblem()  # for a reader that gathers nothing
