"""The firmware as a separate process on this computer."""

import os
import select
import socket
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path

from PIL.Image import Image

from coastwise.depot.local_unit import find_micropython, require_micropython
from coastwise.errors import OperationError
from coastwise.screen.remote import RemoteScreen
from coastwise_hil.links.link import ANSWER_WITHIN_S, START_WITHIN_S, Link
from coastwise_hil.links.unit_logs import logs_in
from coastwise_unit.store import Store


class _Terminal:
    """A pseudo-terminal, which the unit opens as it would a UART."""

    def __init__(self) -> None:
        import tty

        self._ours, self._theirs = os.openpty()
        tty.setraw(self._theirs)
        self.device = os.ttyname(self._theirs)

    def write(self, data: bytes) -> None:
        os.write(self._ours, data)

    def read(self, timeout: float) -> bytes:
        return os.read(self._ours, 4096) if select.select([self._ours], [], [], timeout)[0] else b""

    def close(self) -> None:
        os.close(self._ours)
        os.close(self._theirs)


class _Loopback:
    """A socket that the unit opens with pyserial, where there are no pseudo-terminals, as on Windows."""

    def __init__(self) -> None:
        self._server = socket.create_server(("127.0.0.1", 0))
        self._server.settimeout(START_WITHIN_S)
        self._connection: socket.socket | None = None
        self.device = f"socket://127.0.0.1:{self._server.getsockname()[1]}"

    def write(self, data: bytes) -> None:
        if self._connection is None:
            self._connection = self._server.accept()[0]
            self._connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._connection.sendall(data)

    def read(self, timeout: float) -> bytes:
        assert self._connection
        return self._connection.recv(4096) if select.select([self._connection], [], [], timeout)[0] else b""

    def close(self) -> None:
        for end in filter(None, (self._connection, self._server)):
            end.close()


class ProcessLink(Link):
    has_screen = True

    def __init__(
        self,
        table: bytes,
        runtime: str | None,
        language: str = "en",
        settings: Mapping[str, bytes] | None = None,
    ) -> None:
        """Start the unit, by default on MicroPython if installed. `settings` are files for its store."""
        super().__init__()
        self.runtime = runtime or ("micropython" if find_micropython() else "cpython")
        if self.runtime == "micropython":
            require_micropython()
        self._folder = tempfile.TemporaryDirectory(prefix="coastwise-")
        self._table = Path(self._folder.name, "table.cwt")
        self._table.write_bytes(table)
        for name, content in (settings or {}).items():
            Path(self._folder.name, name).write_bytes(content)
        self._log = Path(self._folder.name, "unit.log")
        self._screen, self._language = RemoteScreen(), language
        self._start()

    def _start(self) -> None:
        self._wire = _Terminal() if hasattr(os, "openpty") else _Loopback()
        command = ["unit", str(self._table), "--port", self._wire.device, "--runtime", self.runtime]
        command += ["--store", self._folder.name]
        command += ["--screen-port", str(self._screen.port), "--language", self._language]
        with self._log.open("wb") as log:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "coastwise", *command],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,  # Ctrl-C is for the bench, which may yet want the unit's logs
            )

    def _stop(self) -> None:
        self._process.kill()
        self._process.wait()
        self._wire.close()

    def write(self, data: bytes) -> None:
        try:
            self._wire.write(data)
        except OSError:
            raise self._stopped() from None

    def read(self, timeout: float) -> bytes:
        data = self._wire.read(min(timeout, 0.5))
        if not data and self._process.poll() is not None:
            raise self._stopped()
        return data

    def frame(self) -> Image | None:
        # An empty line wakes the unit, which would otherwise look up only when its poll ends.
        picture = self._screen.frame(ANSWER_WITHIN_S, wake=lambda: self.write(b"\r\n"))
        self.tones, self.look = self._screen.tones, self._screen.look
        return picture

    def logs(self) -> dict[str, bytes]:
        self.frame()  # the unit answers this only once it has finished writing
        return logs_in(Store(self._folder.name))

    def press(self, button: str) -> None:
        self._screen.press(button)
        self.frame()  # so that the unit has had the press before its next fix

    def power_cycle(self) -> None:
        self._stop()
        self._start()

    def close(self) -> None:
        self._stop()
        self._screen.close()
        self._folder.cleanup()

    def _stopped(self) -> OperationError:
        return OperationError(f"The unit stopped. It said:\n{self._log.read_text(errors='replace').strip()}")
