"""Where a page is served, and the names under which it may be asked for."""

from __future__ import annotations

import ipaddress
import re
import socket
from dataclasses import dataclass

import click

from coastwise.errors import InputError

LOOPBACK = "127.0.0.1"
_HOST_AND_PORT = re.compile(r"(?:\[(?P<v6>[0-9a-f:.]+)\]|(?P<host>[a-z0-9.-]+))(?::(?P<port>[0-9]{1,5}))?")

listen_option = click.option(
    "--listen", metavar="[HOST:]PORT", help="Where the page is served.  [default: this computer only]"
)


@dataclass(frozen=True)
class Address:
    """A host and a port to listen on. Port 0 is any free one."""

    host: str = LOOPBACK
    port: int = 0

    @classmethod
    def parse(cls, listen: str | None, default_port: int = 0) -> Address:
        if listen is None:
            return cls(port=default_port)
        match = _HOST_AND_PORT.fullmatch(f"{LOOPBACK}:{listen}" if listen.isdigit() else listen.lower())
        if not match or int(match["port"] or 0) > 65535:
            raise InputError(
                f"--listen {listen}: write a port up to 65535, or an address and a port, as in 0.0.0.0:8600."
            )
        return cls(match["v6"] or match["host"], int(match["port"] or default_port))

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    def answers_to(self, host_header: str) -> bool:
        """Whether a request's Host names this computer. Refusing other names prevents DNS rebinding."""
        match = _HOST_AND_PORT.fullmatch(host_header.lower())
        if not match:
            return False
        name, own = match["v6"] or match["host"], socket.gethostname().lower()
        try:
            ipaddress.ip_address(name)
        except ValueError:
            return name in ("localhost", self.host, own, f"{own}.local")
        return True
