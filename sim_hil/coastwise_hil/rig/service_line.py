"""The depot's line to an emulated Pico, in emulated time."""

from typing import Literal

from coastwise_hil.rig.emulator import BAUD, EmulatedPico, Line


class EmulatedServiceLine:
    """A service port. `advice` gathers what the board sends on its position port meanwhile."""

    baud = BAUD

    def __init__(self, board: EmulatedPico, port: Literal["usb", "service_uart"]) -> None:
        self._board, self._port = board, port
        self.advice: list[Line] = []

    def now(self) -> float:
        return self._board.now_ms / 1000

    def write(self, data: bytes) -> None:
        if self._port == "usb":
            self._board.send_to_usb(data)
        else:
            self._board.send_to_uart(data, "service")

    def read(self, timeout: float) -> bytes:
        self.advice += self._board.run(timeout * 1000, until=self._port)
        return self._board.take_from_usb() if self._port == "usb" else self._board.take_from_service_uart()
