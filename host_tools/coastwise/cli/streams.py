"""Standard output and error, made to fail as any other output does: in one line, with no traceback."""

from __future__ import annotations

import io
import os
import sys
from typing import TYPE_CHECKING, TextIO

from coastwise.errors import InputError

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer


class _Redirected(io.FileIO):
    """A file or a pipe. What is written after a failure is dropped, so the exit cannot fail again."""

    def __init__(self, descriptor: int, holds_results: bool) -> None:
        super().__init__(descriptor, "w", closefd=False)
        self._holds_results, self._has_failed = holds_results, False

    def write(self, data: ReadableBuffer, /) -> int:
        try:
            if not self._has_failed:
                return super().write(data)
        except OSError as error:
            self._has_failed = True
            if self._holds_results and isinstance(error, BrokenPipeError):
                sys.exit(1)  # the reader has had enough, as `head` does, and wants no message
            if self._holds_results:
                raise InputError(
                    f"Standard output cannot be written ({error.strerror}). Send it to another place."
                ) from None
        return memoryview(data).nbytes


def guard_streams() -> None:
    sys.stdout = _guarded(sys.stdout, holds_results=True)
    sys.stderr = _guarded(sys.stderr, holds_results=False)


def _guarded(stream: TextIO | None, holds_results: bool) -> TextIO:
    """A letter that the stream's code page lacks, as on Windows, becomes a question mark."""
    if stream is None:  # the command was started with it closed
        return open(os.devnull, "w", encoding="utf-8")
    if stream.isatty():
        stream.reconfigure(errors="replace")  # type: ignore[attr-defined]
        return stream
    buffer = io.BufferedWriter(_Redirected(stream.fileno(), holds_results))
    return io.TextIOWrapper(buffer, stream.encoding, "replace", line_buffering=True)
