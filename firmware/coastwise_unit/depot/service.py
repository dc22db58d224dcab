"""Who may ask. A session has a key of its own, from the fleet key and a number from each side."""

import gc
import json
import os
import struct
import sys

from coastwise_unit.compat import TYPE_CHECKING
from coastwise_unit.depot import wire
from coastwise_unit.depot.identity import read_identity
from coastwise_unit.depot.requests import Requests
from coastwise_unit.depot.wire import Frame, RefusalError, Signer, encode

if TYPE_CHECKING:
    from collections.abc import Generator

    from coastwise_unit.ports.loop import Loop

_SESSIONS_FILE = "sessions"


class Service:
    def __init__(self, loop: "Loop") -> None:
        assert loop.store
        self._loop, self._store = loop, loop.store
        self._requests = Requests(loop, loop.store)
        self._session: Signer | None = None
        self._counter = 0
        self._is_counted = False

    def answer(self, line: bytes) -> "Generator[None, None, bytes]":
        """Yields after each short piece of work, and returns the frame to send."""
        try:
            frame = Frame(line)
        except ValueError:
            return encode(wire.NOTICE, 0, wire.DAMAGED)
        if frame.kind == wire.HELLO:
            return self._greet(frame)
        if frame.kind != wire.REQUEST:
            return b""  # a line that echoes
        session = self._session
        if not session or not frame.is_signed_by(session) or frame.counter <= self._counter:
            return encode(wire.NOTICE, frame.counter, wire.STRANGER)
        self._counter = frame.counter
        try:
            kind, payload = wire.ANSWER, (yield from self._obey(frame.payload))
        except RefusalError as error:
            kind, payload = wire.REFUSAL, str(error).encode()
        return encode(kind, frame.counter, payload, session)

    def after_reply(self) -> None:
        if self._requests.wants_maintenance:
            self._loop.enter_maintenance()
        if self._requests.is_uploading() and sys.implementation.name == "micropython":
            gc.collect()  # while the next chunk is on the line, and not while the depot waits

    def close(self) -> None:
        self._requests.pause_upload()

    def _greet(self, hello: Frame) -> bytes:
        """A hello proves nothing, so it writes nothing: no stranger can wear the flash out."""
        name, key, salt = read_identity(self._store)
        if len(hello.payload) != 1 + wire.NONCE_BYTES or hello.payload[0] != wire.VERSION:
            return encode(wire.NOTICE, hello.counter, wire.OTHER_VERSION + b" %d" % wire.VERSION)
        if not key:
            return encode(wire.NOTICE, hello.counter, wire.NO_KEY)
        # A Pico's random bits come from a ring oscillator, and are not to be relied on alone.
        fleet = Signer(key)
        challenge = fleet.sign(b"challenge" + salt + self._sessions() + os.urandom(16))[: wire.NONCE_BYTES]
        self._session = fleet.for_session(hello.payload[1:], challenge)
        self._counter, self._is_counted = 0, False
        return encode(wire.WELCOME, hello.counter, challenge + name, self._session)

    def _obey(self, payload: bytes) -> "Generator[None, None, bytes]":
        words, _, data = payload.partition(b"\0")
        command, *arguments = json.loads(words)
        if command != "status":
            if command != "limit" and not self._loop.is_standing():
                self._requests.pause_upload()  # now, at a walking pace, as closing writes to flash
                raise RefusalError("The train is moving. Try again at a standstill.")
            self._count_session()
        result = yield from self._requests.carry_out(command, arguments, data)
        return result if isinstance(result, bytes) else json.dumps(result).encode()

    def _sessions(self) -> bytes:
        record = self._store.load(_SESSIONS_FILE) or b""
        return record if len(record) == 4 else bytes(4)

    def _count_session(self) -> None:
        """A challenge under which anything was done never comes again, whatever the random bits do.

        If this cannot be saved the session goes on, or a full flash could never be emptied.
        """
        if not self._is_counted:
            self._is_counted = True
            self._store.save(_SESSIONS_FILE, struct.pack("<I", struct.unpack("<I", self._sessions())[0] + 1))
