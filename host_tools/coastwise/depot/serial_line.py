"""Serial ports and pyserial URLs, behaving alike on every system."""

import errno
import os
import select
import socket
import time
from collections.abc import Callable, Sequence
from contextlib import suppress

import serial

from coastwise.errors import InputError

_READ_BYTES = 4096
_POLL_S = 0.002  # how often to look at a port that cannot be waited for


def wait_until(is_done: Callable[[], object], timeout_s: float, pause_s: float = 0) -> bool:
    """Ask until `is_done` or time is up, and return whether it is."""
    deadline = time.monotonic() + timeout_s
    while not (done := is_done()) and time.monotonic() < deadline:
        time.sleep(pause_s)
    return bool(done)


def open_port(device: str, baud: int, timeout: float) -> serial.Serial:
    """Open a port for this process alone, since two readers would each get part of what comes."""
    write_timeout = None if device.lower().startswith("rfc2217://") else 1  # which it does not support
    try:
        return serial.serial_for_url(
            device, baudrate=baud, timeout=timeout, write_timeout=write_timeout, exclusive=True
        )
    except (OSError, ValueError) as error:
        number = error.errno if isinstance(error, OSError) else None
        # On Windows a port in use is "denied", and pyserial gives that only as text.
        if number in (errno.EAGAIN, errno.EBUSY) or (os.name == "nt" and "PermissionError" in str(error)):
            raise InputError(
                f"{device}: the serial port is in use by another program. Wait for that, or stop it."
            ) from None
        reason = os.strerror(number) if number else error
        raise InputError(f"{device}: the serial port cannot be opened ({reason}). Check its name.") from None


def read_within(port: serial.Serial, timeout: float, also: Sequence[socket.socket] = ()) -> bytes:
    """What comes first on a port opened with no timeout. The wait ends early if one of `also` has input."""
    try:
        select.select([port.fileno(), *(end.fileno() for end in also)], [], [], timeout)
    except (OSError, ValueError):  # no descriptor, as on Windows
        wait_until(lambda: port.in_waiting or (also and select.select(also, [], [], 0)[0]), timeout, _POLL_S)
    data = port.read(_READ_BYTES)
    with suppress(OSError):  # a loss of the line can wait until what came before it is handled
        while data and len(data) < _READ_BYTES and (more := port.read(_READ_BYTES)):
            data += more
    return data


class ReopeningLine:
    """A line that is opened again when it has been lost, as USB is whenever a board restarts."""

    def __init__(self, device: str, baud: int, may_be_absent: bool = False) -> None:
        self.device, self.baud = device, baud
        self.port: serial.Serial | None = None if may_be_absent else open_port(device, baud, 0)

    def now(self) -> float:
        return time.monotonic()

    def read(self, timeout: float) -> bytes:
        try:
            self.port = self.port or open_port(self.device, self.baud, 0)
            return read_within(self.port, timeout)
        except (OSError, InputError):
            self.close()
            time.sleep(min(timeout, 0.5))
            return b""

    def write(self, data: bytes) -> None:
        """What cannot be sent is dropped."""
        with suppress(OSError, ValueError):
            if port := self.port:
                port.write(data)

    def close(self) -> None:
        port, self.port = self.port, None
        with suppress(OSError):
            if port:
                port.close()
