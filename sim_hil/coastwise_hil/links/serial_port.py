"""The bench's line to a real board."""

from coastwise.depot.serial_line import open_port
from coastwise.errors import OperationError
from coastwise_hil.links.link import Link

_POLL_S = 0.05


class SerialLink(Link):
    """A real board on a serial port. It must already hold the table that the bench drives by."""

    runtime = "board"

    def __init__(self, device: str, baud: int) -> None:
        super().__init__()
        self._device = device
        self._port = open_port(device, baud, _POLL_S)

    def write(self, data: bytes) -> None:
        try:
            self._port.write(data)
        except OSError:
            raise self._lost() from None

    def read(self, timeout: float) -> bytes:
        """Wait a short fixed time for bytes, since a change of timeout sets the whole port up again."""
        try:
            return self._port.read(max(1, self._port.in_waiting))
        except OSError:
            raise self._lost() from None

    def close(self) -> None:
        self._port.close()

    def _lost(self) -> OperationError:
        return OperationError(f"{self._device}: the serial line was lost. Check the cable.")
