"""A conversation with one unit, over a line that may lose or damage anything."""

import json
import secrets
from collections.abc import Callable, Iterator
from typing import Any, Protocol

from coastwise.errors import OperationError
from coastwise_unit.depot import FRAME_START, wire
from coastwise_unit.depot.wire import Frame, Signer, encode

TIMEOUT_S = 15.0
_FIRST_WAIT_S, _LONGEST_WAIT_S = 0.5, 4.0
# These read whole tables. A retry that came while the unit was at it would have it do all that again.
_SLOW_REQUESTS, _SLOW_WAIT_S = ("status", "commit", "activate", "rollback"), 8.0
_SMALLEST_CHUNK_BYTES = 64
_LONGEST_LINE_BYTES = 16_384
_BITS_A_BYTE = 10

Progress = Callable[[int, int], object]  # bytes done, of how many


class Line(Protocol):
    baud: int

    def now(self) -> float:
        """In seconds, by the clock that `read` waits on."""

    def read(self, timeout: float) -> bytes: ...

    def write(self, data: bytes) -> None: ...


class WrongKeyError(OperationError):
    """The unit holds another key."""


class NoKeyError(OperationError):
    """The unit has never been installed."""


class AtPromptError(OperationError):
    """The board answers, but the firmware is not running."""


def printable(text: object) -> str:
    """A unit's words must not be able to steer a terminal."""
    text = text.decode(errors="replace") if isinstance(text, bytes) else str(text)
    return "".join(letter if letter.isprintable() else "?" for letter in text[:300])


class Session:
    """Once this exists, the unit has shown that it holds the key. A refusal raises OperationError."""

    def __init__(self, line: Line, key: bytes, timeout_s: float = TIMEOUT_S) -> None:
        self._line, self._fleet, self._timeout_s = line, Signer(key), timeout_s
        self._bytes_a_second = line.baud // _BITS_A_BYTE
        self._chunk = self._largest_chunk = min(wire.LARGEST_CHUNK, self._bytes_a_second)
        self._heard = b""
        self._has_heard_repl = False
        self._counter = self.retries = 0
        self._signer, self.name = self._greet()

    def ask(self, command: str, *arguments: object, data: bytes = b"") -> Any:
        wait = min(_SLOW_WAIT_S, self._timeout_s / 2) if command in _SLOW_REQUESTS else _FIRST_WAIT_S
        return json.loads(self._request(lambda: _payload(command, *arguments, data=data), wait))

    def write_table(self, table: bytes, offset: int) -> int | None:
        """Send a chunk. Returns how much the unit has, or None if it has forgotten the upload."""
        answer = self._request(lambda: _payload("write", offset, data=table[offset : offset + self._chunk]))
        received: int | None = json.loads(answer)
        return received

    def read_log(self, name: str, offset: int) -> bytes:
        return self._request(lambda: _payload("read", name, offset, self._chunk))

    def _greet(self) -> tuple[Signer, str]:
        nonce = secrets.token_bytes(wire.NONCE_BYTES)
        for wait in self._attempts(_FIRST_WAIT_S):
            hello = encode(wire.HELLO, self._counter, bytes([wire.VERSION]) + nonce)
            for frame in self._replies(hello, wait):
                if frame.counter != self._counter:
                    continue  # each hello replaces the challenge before
                if frame.kind == wire.WELCOME:
                    signer = self._fleet.for_session(nonce, frame.payload[: wire.NONCE_BYTES])
                    if not frame.is_signed_by(signer):
                        raise WrongKeyError("The key is wrong: this unit holds another. Check --key.")
                    return signer, printable(frame.payload[wire.NONCE_BYTES :])
                _check_notice(frame)
        raise self._silence()

    def _request(self, payload: Callable[[], bytes], first_wait: float = _FIRST_WAIT_S) -> bytes:
        """`payload` is made anew for each attempt, since chunks shrink on a noisy line."""
        first = self._counter + 1
        for wait in self._attempts(first_wait):
            for frame in self._replies(encode(wire.REQUEST, self._counter, payload(), self._signer), wait):
                if frame.counter < first:
                    continue
                if frame.kind == wire.NOTICE:  # it has restarted, or has waited too long
                    self._greet_again()
                    first = self._counter + 1
                    break
                if frame.kind == wire.REFUSAL and frame.is_signed_by(self._signer):
                    raise OperationError(printable(frame.payload))
                if frame.kind == wire.ANSWER and frame.is_signed_by(self._signer):
                    self._chunk = min(self._chunk * 5 // 4, self._largest_chunk)
                    return frame.payload
            self.retries += 1
            self._chunk = max(self._chunk // 2, _SMALLEST_CHUNK_BYTES)
        raise self._silence()

    def _greet_again(self) -> None:
        self._signer, name = self._greet()
        if name != self.name:
            raise OperationError(f"The cable now leads to another unit, {name}. Run this again.")

    def _attempts(self, wait: float) -> Iterator[float]:
        """How long to wait for each. Every attempt has a counter of its own, so none is a replay."""
        deadline = self._line.now() + self._timeout_s
        while (left := deadline - self._line.now()) > 0:
            self._counter += 1
            yield min(wait, left)
            wait = min(2 * wait, _LONGEST_WAIT_S)

    def _replies(self, frame: bytes, wait: float) -> Iterator[Frame]:
        """Send `frame`, and yield what comes, until time is up or either side finds a frame damaged."""
        self._line.write(frame)
        deadline = self._line.now() + wait + (len(frame) + self._chunk) / self._bytes_a_second
        while True:
            line, newline, rest = self._heard.partition(b"\n")
            self._has_heard_repl |= line.startswith(b">>> ")
            if not newline:
                if (left := deadline - self._line.now()) <= 0:
                    return
                self._heard = line[-_LONGEST_LINE_BYTES:] + self._line.read(left)
                continue
            self._heard = rest
            if line.startswith(FRAME_START):
                try:
                    reply = Frame(line)
                except ValueError:
                    return
                if reply.kind == wire.NOTICE and reply.payload == wire.DAMAGED:
                    return
                yield reply

    def _silence(self) -> OperationError:
        if self._has_heard_repl:
            return AtPromptError(
                "The board is at MicroPython's prompt. Open its maintenance switch and restart it, "
                "or run `coastwise depot install`."
            )
        return OperationError(
            f"No answer in {self._timeout_s:g} s. Check the power, the cable and --baud, and that nothing "
            "else is using the port. Then run this again."
        )


def _payload(command: str, *arguments: object, data: bytes = b"") -> bytes:
    return json.dumps([command, *arguments], separators=(",", ":")).encode() + b"\0" + data


def _check_notice(frame: Frame) -> None:
    if frame.kind == wire.NOTICE and frame.payload == wire.NO_KEY:
        raise NoKeyError("The unit has no key. Run `coastwise depot install`.")
    if frame.kind == wire.NOTICE and frame.payload.startswith(wire.OTHER_VERSION):
        raise OperationError(
            f"The unit speaks {printable(frame.payload)} of the service protocol, and this Coastwise "
            f"version {wire.VERSION}. Use the release that installed it."
        )
