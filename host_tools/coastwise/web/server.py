"""Serves a site from threads of its own, so that no viewer can hold up the thread that feeds it."""

import errno
import ipaddress
import os
import socket
import socketserver
import sys
import threading
from collections import Counter
from functools import partial
from pathlib import Path
from typing import Any, Self

from coastwise.errors import InputError, OperationError
from coastwise.web.address import LOOPBACK, Address
from coastwise.web.handler import Handler, Site

MAX_CONNECTIONS = 64
MAX_CONNECTIONS_PER_PEER = 32
_SHARED_FILES = Path(__file__).with_name("static")


def page_files(folder: Path) -> dict[str, bytes]:
    """A page's own files, and those that all pages share."""
    return {path.name: path.read_bytes() for place in (_SHARED_FILES, folder) for path in place.glob("*.*")}


class Server(socketserver.ThreadingTCPServer):
    """A web server that listens once it is made, and answers within `with`."""

    daemon_threads = True
    request_queue_size = MAX_CONNECTIONS
    allow_reuse_address = os.name == "posix"  # on Windows it would share a port that is in use

    def __init__(self, address: Address, site: Site) -> None:
        self.address_family = socket.AF_INET6 if ":" in address.host else socket.AF_INET
        self._peers: Counter[str] = Counter()
        self._counting = threading.Lock()
        try:
            super().__init__((address.host, address.port), partial(Handler, site, address))
        except (OSError, TypeError) as error:  # a name that cannot be encoded is a TypeError
            if isinstance(error, OSError) and error.errno == errno.EADDRINUSE:
                raise OperationError(
                    f"{address} is in use. Stop what is using it, or choose another port with --listen."
                ) from None
            reason = getattr(error, "strerror", error)
            raise InputError(
                f"--listen {address}: cannot listen there ({reason}). "
                "Give an address of this computer, and a port from 1024 up."
            ) from None
        host, port = self.socket.getsockname()[:2]
        self._bound = ipaddress.ip_address(host)
        self.url = f"http://{Address(LOOPBACK if self._bound.is_unspecified else host, port)}/"

    def __enter__(self) -> Self:
        threading.Thread(target=self.serve_forever, args=(0.1,), daemon=True).start()
        return self

    def __exit__(self, *error: object) -> None:
        self.shutdown()
        self.server_close()

    def announce(self, what: str) -> None:
        print(f"{what} is at {self.url}", file=sys.stderr, flush=True)
        if not self._bound.is_loopback:
            warning = "Note: other computers can reach it too, and whoever does can use its controls."
            print(warning, file=sys.stderr, flush=True)

    def verify_request(self, request: Any, client_address: Any) -> bool:
        """Admit a connection within the limits. This computer is exempt from the overall one."""
        peer = client_address[0]
        with self._counting:
            is_full = self._peers.total() >= MAX_CONNECTIONS and not ipaddress.ip_address(peer).is_loopback
            if is_full or self._peers[peer] >= MAX_CONNECTIONS_PER_PEER:
                return False
            self._peers[peer] += 1
            return True

    def finish_request(self, request: Any, client_address: Any) -> None:
        try:
            super().finish_request(request, client_address)
        except OSError:
            pass  # the viewer has gone
        finally:
            with self._counting:
                self._peers -= Counter([client_address[0]])
