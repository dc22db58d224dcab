"""The screen on a Pi or a desk computer, drawn for a viewer on the same machine whenever that asks.

The viewer sends bytes: the index of a button, or LOOK. Each LOOK is answered by the patches that have
changed, each a PATCH and its pixels, and then by a PATCH of no width. Its x is the number of tones since
the last look, its y the backlight in percent, and its height the language's index in `languages()`.
"""

import errno
import socket
import struct
import sys

from coastwise_unit.compat import TYPE_CHECKING
from coastwise_unit.screen import BUTTONS, languages
from coastwise_unit.screen.screen import Screen
from coastwise_unit.store import Store

if TYPE_CHECKING:
    from coastwise_unit.unit import Unit

LOOK = 255
PATCH = "<4H"  # x, y, width, height
_GONE = "The display has gone, so the unit stops."


class PosixScreen:
    def __init__(self, port: int, language: str, store: Store | None) -> None:
        self._screen = Screen(self._show, store, language)
        self._is_blank = True
        self._tones, self._languages = 0, languages()
        self._reply = bytearray()
        self._viewer = socket.socket()
        try:
            self._viewer.connect(socket.getaddrinfo("127.0.0.1", port)[0][-1])
        except OSError:
            sys.exit(_GONE)
        self._viewer.setblocking(False)  # a viewer that stops reading must not hold up the advice

    def attach(self, unit: "Unit") -> None:
        self._screen.attach(unit)
        self._is_blank = False

    def blank(self) -> None:
        self._is_blank = True

    def step(self, elapsed_ms: int) -> None:
        if not self._is_blank:
            self._screen.wait(elapsed_ms)
        for request in self._requests():
            if request == LOOK:
                self._answer()
            elif request < len(BUTTONS) and not self._is_blank:
                self._screen.press(BUTTONS[request])
                self._screen.settings.save()  # at once, as no write stalls this machine
        if self._reply:
            try:
                self._reply = self._reply[self._viewer.send(self._reply) :]
            except OSError:
                pass  # it has no room yet, or has gone, which the next read shows

    def _requests(self) -> bytes:
        try:
            requests = self._viewer.recv(64)
        except OSError as error:
            if error.errno != errno.ECONNRESET:
                return b""
            requests = b""
        return requests or sys.exit(_GONE)

    def _answer(self) -> None:
        screen = self._screen
        while not self._is_blank and screen.draw():
            pass
        tones, self._tones = min(screen.tones - self._tones, 0xFFFF), screen.tones
        language = self._languages.index(screen.settings.language)
        self._show(tones, 0 if self._is_blank else screen.backlight, 0, language, b"")

    def _show(self, x: int, y: int, width: int, height: int, pixels: bytes | memoryview) -> None:
        self._reply.extend(struct.pack(PATCH, x, y, width, height))
        self._reply.extend(pixels)
