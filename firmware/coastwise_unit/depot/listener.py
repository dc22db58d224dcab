"""Watches the service ports, and loads the service only when a depot calls. It never waits for anything."""

import json
import sys

from coastwise_unit import unload
from coastwise_unit.compat import TYPE_CHECKING, const
from coastwise_unit.depot import FRAME_START

if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Protocol

    from coastwise_unit.depot.service import Service
    from coastwise_unit.ports.loop import Loop

    class Port(Protocol):
        def read(self) -> bytes | None:
            """Some of what has come."""

        def write(self, data: bytes) -> int:
            """How much of `data` there was room for."""


_LONGEST_LINE_BYTES = const(4400)  # the largest frame, with every byte escaped
_IDLE_TIMEOUT_MS = const(10_000)  # after which a session ends
_ON_DEMAND = ("wire", "incoming", "requests", "service")


class _Inbox:
    def __init__(self, port: "Port") -> None:
        self.port, self.unread, self._line = port, b"", bytearray()

    def next_line(self) -> bytes:
        """Nothing until one is whole. A terminal ends a word with a carriage return alone."""
        piece, newline, self.unread = (self.unread or self.port.read() or b"").partition(b"\n")
        self._line += piece
        if not (newline or len(self._line) > _LONGEST_LINE_BYTES or self._line == b"status\r"):
            return b""
        line, self._line = bytes(self._line), bytearray()
        return line


class Listener:
    """While it `is_busy`, it wants turns. A port sets that when something has come."""

    is_busy = False

    def __init__(self, loop: "Loop", ports: "list[Port]") -> None:
        self._loop, self._inboxes = loop, [_Inbox(port) for port in ports]
        self._service: Service | None = None
        self._work: Iterator[None] | None = None
        self._idle = _IDLE_TIMEOUT_MS

    def serve(self, elapsed_ms: int, is_behind: bool) -> None:
        """Do one short piece of work, if there is any, unless the unit `is_behind` with its fixes."""
        if self._idle < _IDLE_TIMEOUT_MS:
            self._idle += elapsed_ms
            if self._idle >= _IDLE_TIMEOUT_MS:
                self.close()
        if is_behind or not self.is_busy:
            return
        self._work = self._work or self._next_call()
        if self._work:
            for _ in self._work:
                break
            else:
                self._work = None
        self.is_busy = bool(self._work) or any(inbox.unread for inbox in self._inboxes)

    def close(self) -> None:
        """End the session, and give its heap back."""
        service, self._service, self._work, self.is_busy = self._service, None, None, False
        if service:
            service.close()
        unload("coastwise_unit.depot", *_ON_DEMAND)

    def _next_call(self) -> "Iterator[None] | None":
        for inbox in self._inboxes:
            if line := inbox.next_line():
                return self._answer(inbox.port, line)
        return None

    def _answer(self, port: "Port", line: bytes) -> "Iterator[None]":
        if line.startswith(FRAME_START):
            self._idle = _IDLE_TIMEOUT_MS  # its own work, however long, is no silence of the depot's
            if not self._service:
                for name in _ON_DEMAND:  # one a turn, so that no fix waits for them all
                    __import__("coastwise_unit.depot." + name)
                    yield
                self._service = sys.modules["coastwise_unit.depot.service"].Service(self._loop)
            reply = yield from self._service.answer(line)
        elif line.strip() == b"status":
            reply = json.dumps(self._loop.status()).encode() + b"\r\n"
        else:
            if line.strip() == b"install":
                self._loop.admit_installer()
            return
        self._idle = 0
        while reply:
            sent = port.write(reply)
            if sent:
                self._idle = 0
            reply = reply[sent:]
            if reply:
                yield
        if self._service:
            self._service.after_reply()
