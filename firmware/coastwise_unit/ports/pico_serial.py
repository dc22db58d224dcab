"""A Pico's serial ports. None waits for whoever is, or is not, listening."""

import select
import sys

import machine

from coastwise_unit.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from typing import Any

BACKLOG = const(96)  # bytes waiting, about a sentence, at which drawing and the depot give way
_LONGEST_READ = const(256)
_SEND_BUFFER = const(256)
_SERVICE_BUFFER = const(2304)  # a whole frame of the depot's, which may have to wait for the fixes
_BYTES_A_TURN = const(128)  # on USB, before the position port has its turn again


def _open_uart(
    config: "dict[str, Any]", number: int, prefix: str, buffer: int, timeout_ms: int
) -> "machine.UART":
    pin = machine.Pin(config[prefix + "rx_pin"], machine.Pin.IN, machine.Pin.PULL_UP)  # idle if unplugged
    return machine.UART(
        number,
        baudrate=config[prefix + "baud"],
        tx=machine.Pin(config[prefix + "tx_pin"]),
        rx=pin,
        rxbuf=buffer,
        txbuf=_SEND_BUFFER,
        timeout=timeout_ms,
    )


class PositionPort:
    """The UART: fixes in, advice out."""

    def __init__(self, config: "dict[str, Any]") -> None:
        gap_ms = 2 + 20_000 // config["baud"]  # a gap of two characters ends a read
        self.uart = _open_uart(config, config["uart"], "", config["receive_buffer"], gap_ms)
        self._queued = 0

    def read(self) -> bytes | None:
        """A line, or as much as came without a gap. Byte by byte would cost the core far more."""
        line: bytes | None = self.uart.readline(_LONGEST_READ)
        return line

    def discard_input(self) -> None:
        self.uart.read(self.uart.any())

    def send(self, sentence: bytes) -> None:
        """Where the line is too slow for the answers, whole sentences are dropped: late advice is wrong."""
        if self.uart.txdone():
            self._queued = 0
        if self._queued + len(sentence) <= _SEND_BUFFER:
            self._queued += len(sentence)
            self.uart.write(sentence)

    def send_last(self, sentence: bytes) -> None:
        """Return only when it has left, since a restart follows."""
        self.uart.flush()
        self.uart.write(sentence)
        self.uart.flush()


class UartService:
    """The other UART, as a service port."""

    def __init__(self, config: "dict[str, Any]") -> None:
        self.stream = _open_uart(config, 1 - config["uart"], "service_", _SERVICE_BUFFER, 0)

    def read(self) -> bytes | None:
        waiting = self.stream.any()
        return self.stream.read(waiting) if waiting else None

    def write(self, data: bytes) -> int:
        return int(self.stream.write(data[:_SEND_BUFFER]) or 0) if self.stream.txdone() else 0


class UsbService:
    """Polling promises just one byte, or room for one, and asking for more would block."""

    def __init__(self) -> None:
        self.stream = sys.stdin.buffer
        self._readable, self._writable = select.poll(), select.poll()
        self._readable.register(self.stream, select.POLLIN)
        self._writable.register(sys.stdout.buffer, select.POLLOUT)

    def read(self) -> bytes | None:
        data, byte, poll = bytearray(), bytearray(1), self._readable.ipoll  # type: ignore[attr-defined]
        while len(data) < _BYTES_A_TURN and any(poll(0)):
            self.stream.readinto(byte)  # type: ignore[union-attr]
            data += byte
        return bytes(data)

    def write(self, data: bytes) -> int:
        sent, most, poll = 0, min(len(data), _BYTES_A_TURN), self._writable.ipoll  # type: ignore[attr-defined]
        while sent < most and any(poll(0)):
            sys.stdout.buffer.write(data[sent : sent + 1])
            sent += 1
        return sent
