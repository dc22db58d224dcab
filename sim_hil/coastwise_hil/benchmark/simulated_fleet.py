"""Units in this process, each behind a serial server of its own that keeps to the baud rate."""

import select
import socket
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from coastwise_unit.ports.posix import Host, LineLostError, Settings

_BITS_A_BYTE = 10


class _ServedUnit:
    """A unit in a thread, with its service port on a socket. It gets no fixes, as in a shed."""

    def __init__(self, store: Path, baud: int) -> None:
        self._byte_time = _BITS_A_BYTE / baud
        self._server = socket.create_server(("127.0.0.1", 0))
        self.url = f"socket://127.0.0.1:{self._server.getsockname()[1]}"
        self._depot: socket.socket | None = None
        self._arrived = b""
        self._is_off = False
        self._host = Host(Settings(store=str(store)), self._wait, lambda sentence: None, self)
        self._thread = threading.Thread(target=self._run)
        self._thread.start()

    def read(self) -> bytes:
        data, self._arrived = self._arrived, b""
        return data

    def write(self, data: bytes) -> int:
        time.sleep(len(data) * self._byte_time)
        with suppress(OSError):
            if self._depot:
                self._depot.sendall(data)
        return len(data)

    def close(self) -> None:
        self._is_off = True
        self._thread.join()
        for end in filter(None, (self._depot, self._server)):
            end.close()

    def _run(self) -> None:
        with suppress(LineLostError):
            self._host.run()

    def _wait(self, nap_ms: int) -> bytes:
        if self._is_off:
            raise LineLostError
        if not select.select([self._depot or self._server], [], [], nap_ms / 1000)[0]:
            return b""
        if not self._depot:
            self._depot = self._server.accept()[0]
            self._depot.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            return b""
        data = b""
        with suppress(OSError):
            data = self._depot.recv(4096)
        if not data:
            self._depot.close()
            self._depot = None
        time.sleep(len(data) * self._byte_time)
        self._arrived += data
        return b""


@contextmanager
def simulated_fleet(stores: Sequence[Path], baud: int) -> Iterator[list[str]]:
    """Run a unit on each store, and yield the URLs of their service ports."""
    with ExitStack() as units:
        yield [units.enter_context(closing(_ServedUnit(store, baud))).url for store in stores]
