"""The screen of a unit that runs as another process. ports/posix_screen.py is the other end."""

import select
import socket
import struct
import time
from collections import deque
from collections.abc import Callable

from PIL.Image import Image

from coastwise.screen.canvas import Canvas, Look
from coastwise_unit.ports.posix_screen import LOOK, PATCH
from coastwise_unit.screen import BUTTONS, languages

_HEAD = struct.Struct(PATCH)
_MOST_PRESSES = 16  # that wait for the next frame


class RemoteScreen:
    """Give `port` to the unit. One that is started again may use the same."""

    def __init__(self) -> None:
        self._server = socket.create_server(("127.0.0.1", 0))
        self.port: int = self._server.getsockname()[1]
        self.tones, self.look, self._languages = 0, Look(), languages()
        self._unit: socket.socket | None = None
        self._canvas = Canvas()
        self._presses: deque[int] = deque(maxlen=_MOST_PRESSES)
        self._received = bytearray()
        self._has_asked = False

    def press(self, button: str) -> None:
        """From any thread. The unit has it with the next `frame`."""
        self._presses.append(BUTTONS.index(button))

    def frame(self, timeout: float = 1.0, wake: Callable[[], object] = lambda: None) -> Image | None:
        """What is on the screen now. None if it is dark, or if the unit does not say in `timeout` seconds."""
        deadline = time.monotonic() + timeout
        while True:
            try:
                if self._unit and not self._has_asked:
                    presses = [self._presses.popleft() for _ in range(len(self._presses))]
                    self._unit.sendall(bytes([*presses, LOOK]))
                    self._has_asked = True
                    wake()
                if not select.select(
                    [self._unit or self._server], [], [], max(0, deadline - time.monotonic())
                )[0]:
                    self._presses.clear()  # a press must not act long after it was made
                    return None
                if (backlight := self._receive()) is not None:
                    return self._canvas.picture(backlight)
            except ConnectionError:
                self._hang_up()

    def close(self) -> None:
        self._hang_up()
        self._server.close()

    def _receive(self) -> int | None:
        """The backlight, once the answer is whole."""
        if not self._unit:
            self._unit = self._server.accept()[0]
            return None
        if not (data := self._unit.recv(1 << 18)):
            raise ConnectionError
        self._received += data
        while len(self._received) >= _HEAD.size:
            x, y, width, height = _HEAD.unpack_from(self._received)
            end = _HEAD.size + 2 * width * height
            if len(self._received) < end:
                break
            pixels = bytes(self._received[_HEAD.size : end])
            del self._received[:end]
            if not pixels:
                self.tones, self._has_asked = self.tones + x, False
                self.look = Look(y, self._languages[height])
                return int(y)
            self._canvas.show(x, y, width, height, pixels)
        return None

    def _hang_up(self) -> None:
        if self._unit:
            self._unit.close()
        self._unit, self._has_asked = None, False
        self._received.clear()
