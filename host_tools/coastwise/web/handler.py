"""One connection's requests: the routes, and who may use them."""

import io
import json
import re
import socket
import time
from collections.abc import Mapping
from dataclasses import dataclass
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from pathlib import PurePosixPath
from typing import Any

from coastwise.web.address import Address
from coastwise.web.commands import Commands, RefusalError
from coastwise.web.feed import Feed

MAX_REQUEST_BYTES = 32_768  # browsers send along the cookies of whatever else has run on localhost
MAX_COMMAND_BYTES = 256
REQUEST_WITHIN_S = 5.0
PAUSE_AFTER_REQUEST_S = 0.04  # after each request, which bounds their rate
_TYPES = {
    ".html": "text/html; charset=utf-8",
    ".css": "text/css; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".json": "application/json",
    ".svg": "image/svg+xml",
}
_COMMON_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}


@dataclass(frozen=True)
class Site:
    files: Mapping[str, bytes]  # by name
    feed: Feed
    commands: Commands


class _LimitedReader(io.RawIOBase):
    """Gives a request only so many bytes and seconds, however slowly it trickles in."""

    def __init__(self, connection: socket.socket) -> None:
        self._connection = connection
        self.renew()

    def renew(self) -> None:
        self._left, self._deadline = MAX_REQUEST_BYTES, time.monotonic() + REQUEST_WITHIN_S

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        seconds = self._deadline - time.monotonic()
        if seconds <= 0 or self._left <= 0:
            raise TimeoutError
        self._connection.settimeout(seconds)
        count = self._connection.recv_into(buffer, min(len(buffer), self._left))
        self._left -= count
        return count


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def __init__(self, site: Site, address: Address, *connection: Any) -> None:
        self._site, self._address = site, address
        super().__init__(*connection)

    def setup(self) -> None:
        super().setup()
        self.rfile.close()
        self._reader = _LimitedReader(self.connection)
        self.rfile = io.BufferedReader(self._reader)

    def handle_one_request(self) -> None:
        self._reader.renew()
        try:
            super().handle_one_request()
        except RefusalError as refusal:
            self.send_error(refusal.status, explain=str(refusal))
        time.sleep(PAUSE_AFTER_REQUEST_S)

    def do_GET(self) -> None:
        self._check_host()
        path, _, query = self.path.partition("?")
        name = path.removeprefix("/") or "index.html"
        if name != "index.html":  # a link may lead to the page from anywhere
            self._check_origin()
        if name == "state":
            numbers = {key: int(value) for key, value in re.findall(r"\b([a-z]+)=([0-9]{1,15})\b", query)}
            state = json.dumps(self._site.feed.state(numbers), separators=(",", ":"))
            self._answer(HTTPStatus.OK, _TYPES[".json"], state.encode())
        elif name in self._site.files:
            self._answer(HTTPStatus.OK, _TYPES[PurePosixPath(name).suffix], self._site.files[name])
        else:
            raise RefusalError(HTTPStatus.NOT_FOUND, "There is no such page.")

    def do_POST(self) -> None:
        length = self.headers.get("Content-Length", "")
        if not re.fullmatch(r"[0-9]{1,9}", length):
            raise RefusalError(HTTPStatus.LENGTH_REQUIRED, "Give a Content-Length.")
        if int(length) > MAX_COMMAND_BYTES:
            raise RefusalError(HTTPStatus(413), f"A command has at most {MAX_COMMAND_BYTES} bytes.")
        body = self.rfile.read(int(length))
        self._check_host()
        self._check_origin()
        if self.path != "/command":
            raise RefusalError(HTTPStatus.NOT_FOUND, "Commands go to /command.")
        # No form can send this type, and no script elsewhere can without CORS, which is never granted.
        if self.headers.get_content_type() != _TYPES[".json"]:
            raise RefusalError(HTTPStatus.UNSUPPORTED_MEDIA_TYPE, "Send application/json.")
        self._site.commands.offer(body)
        self._answer(HTTPStatus.ACCEPTED, _TYPES[".json"], b"{}")

    def send_error(self, code: int, message: str | None = None, explain: str | None = None) -> None:
        """Refuse in plain text, which repeats nothing of the request."""
        self.close_connection = True
        self._answer(code, "text/plain; charset=utf-8", f"{explain or HTTPStatus(code).phrase}\n".encode())

    def log_message(self, format: str, *args: Any) -> None:
        pass

    def _check_host(self) -> None:
        if not self._address.answers_to(self.headers.get("Host", "")):
            raise RefusalError(
                HTTPStatus.FORBIDDEN, "Use this computer's address, or give --listen the name."
            )

    def _check_origin(self) -> None:
        """Refuse a request from another site. Only a program that is no browser sends neither header."""
        own = f"http://{self.headers['Host']}"
        site = self.headers.get("Sec-Fetch-Site", "none")
        if self.headers.get("Origin", own) != own or site not in ("same-origin", "none"):
            raise RefusalError(HTTPStatus.FORBIDDEN, "Requests from other sites are refused.")

    def _answer(self, status: int, content_type: str, body: bytes) -> None:
        self.connection.settimeout(REQUEST_WITHIN_S)
        self.send_response_only(status)
        headers = {"Content-Type": content_type, "Content-Length": str(len(body)), **_COMMON_HEADERS}
        for name, value in (headers | ({"Connection": "close"} if self.close_connection else {})).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)
