"""A Pico's serial ports. None waits for whoever is, or is not, listening."""

import select
import sys
from time import sleep_ms, ticks_add, ticks_diff, ticks_ms  # type: ignore[attr-defined]

import machine

from coastwise_unit.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from typing import Any

    from coastwise_unit.ports.measures import Measures

_LONGEST_WAIT_MS = const(25)  # for the end of a sentence. On a slower line, one is read in pieces
STALE_MS = const(350)  # input left unread for longer is too old to answer
_SEND_BUFFER_BYTES = const(256)
_SERVICE_BUFFER_BYTES = const(2304)  # a whole frame of the depot's, which may have to wait for the fixes
_BYTES_A_TURN = const(128)  # on USB, before the position port has its turn again


def _open_uart(config: "dict[str, Any]", number: int, prefix: str, baud: int, buffer: int) -> "machine.UART":
    pin = machine.Pin(config[prefix + "rx_pin"], machine.Pin.IN, machine.Pin.PULL_UP)  # idle if unplugged
    return machine.UART(
        number,
        baudrate=baud,
        tx=machine.Pin(config[prefix + "tx_pin"]),
        rx=pin,
        rxbuf=buffer,
        txbuf=_SEND_BUFFER_BYTES,
    )


class PositionPort:
    """The UART: fixes in, advice out.

    A fix is read a sentence at a time, to be answered at once. Most of a receiver's burst comes after the
    answer, and while that `is_passing` it can be left to gather, and be read in fewer, larger pieces.
    """

    def __init__(self, config: "dict[str, Any]", baud: int, measures: "Measures") -> None:
        self.uart = _open_uart(config, config["uart"], "", baud, config["receive_buffer"])
        self._measures = measures
        self._note_baud(baud)
        self._queued = 0
        self.waited_ms = 0  # since the read before the last
        self.unread_ms = 0  # the longest that what was last read can have been waiting, once whole
        self.read_at = ticks_ms()
        self.is_passing = False

    def set_baud(self, baud: int) -> None:
        self.uart.flush()
        self.uart.init(baudrate=baud)
        self._note_baud(baud)

    def _note_baud(self, baud: int) -> None:
        self.baud, self._bytes_a_second = baud, baud // 10
        self._gap_ms = 2 + 2000 // self._bytes_a_second  # a silence of two characters ends a sentence

    def is_fix_coming(self) -> bool:
        """Whether other work should give way."""
        return not self.is_passing and bool(self.uart.any())

    def note_fresh(self) -> None:
        """Whatever is waiting has only just come."""
        self.read_at = ticks_ms()

    def note_stale(self) -> None:
        """Whatever is waiting is too old to answer."""
        self.read_at = ticks_add(ticks_ms(), -STALE_MS - 1)

    def read(self) -> bytes:
        unread_ms, data = ticks_diff(ticks_ms(), self.read_at), self._take()
        if len(data) * 1000 // self._bytes_a_second + self._gap_ms < unread_ms * 3 // 4:
            self.is_passing = False  # the line has been idle, so this may be the next fix
        silent_ms, self.unread_ms = 0, unread_ms
        for _ in range(_LONGEST_WAIT_MS if data and not self.is_passing else 0):
            if silent_ms >= self._gap_ms or b"\n" in data:
                break
            sleep_ms(1)
            self._measures.asleep_ms += 1
            self.unread_ms = 0
            more = self._take()
            data, silent_ms = data + more, 0 if more else silent_ms + 1
        self.waited_ms = unread_ms
        if data or not self.is_passing:
            self.read_at = ticks_ms()
        return data

    def _take(self) -> bytes:
        waiting = self.uart.any()
        return self.uart.read(waiting) if waiting else b""

    def send(self, sentence: bytes) -> None:
        """Where the line is too slow for the answers, whole sentences are dropped: late advice is wrong."""
        if self.uart.txdone():
            self._queued = 0
        if self._queued + len(sentence) <= _SEND_BUFFER_BYTES:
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
        self.stream = _open_uart(
            config, 1 - config["uart"], "service_", config["service_baud"], _SERVICE_BUFFER_BYTES
        )

    def read(self) -> bytes | None:
        waiting = self.stream.any()
        return self.stream.read(waiting) if waiting else None

    def write(self, data: bytes) -> int:
        return int(self.stream.write(data[:_SEND_BUFFER_BYTES]) or 0) if self.stream.txdone() else 0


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
