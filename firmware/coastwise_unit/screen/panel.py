"""An ST7789 or an ILI9341 on four-wire SPI. Both have the same standard commands, and no others are used.

docs/reference/hardware.md says what each value was checked against.
"""

import struct
from time import sleep_us, ticks_diff, ticks_us  # type: ignore[attr-defined]

from coastwise_unit.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from machine import SPI, Pin

# Named as in Sitronix's data sheet.
_SLPOUT = const(0x11)
_INVOFF = const(0x20)
_INVON = const(0x21)
_DISPON = const(0x29)
_CASET = const(0x2A)
_RASET = const(0x2B)
_RAMWR = const(0x2C)
_MADCTL = const(0x36)
_COLMOD = const(0x3A)
_RGB565 = b"\x55"
_MY = const(0x80)  # mirror the rows
_MX = const(0x40)  # mirror the columns
_MV = const(0x20)  # exchange the two, for landscape
_BGR = const(0x08)
_RESET_PULSE_US = const(20)
_AFTER_RESET_US = const(120_000)
_AFTER_SLPOUT_US = const(5000)

# For each chip: the SPI clock in kHz (an ILI9341 is rated for 10 MHz, and an ST7789 for more than a Pico
# gives at its usual clocks), and the MADCTL and the inversion that the glass of the usual modules needs.
CHIPS = {"st7789": (24_000, _MV | _MX, 1), "ili9341": (10_000, _MV | _BGR, 0)}


class Panel:
    def __init__(self, spi: "SPI", select: "Pin", is_data: "Pin", reset: "Pin") -> None:
        self._write, self._select, self._is_data = spi.write, select, is_data
        reset(0)
        sleep_us(_RESET_PULSE_US)
        reset(1)
        self._reset_at = ticks_us()

    def wake(self, chip: str, is_upside_down: int, is_negative: int) -> None:
        """The chip needs time after its reset, which the caller may first put to other use."""
        _, order, is_inverted = CHIPS[chip]
        sleep_us(max(0, _AFTER_RESET_US - ticks_diff(ticks_us(), self._reset_at)))
        self._send(_SLPOUT)
        sleep_us(_AFTER_SLPOUT_US)
        self._send(_COLMOD, _RGB565)
        self._send(_MADCTL, bytes((order ^ (_MX | _MY) if is_upside_down else order,)))
        self._send(_INVON if is_inverted ^ is_negative else _INVOFF)

    def switch_on(self) -> None:
        """Not within 120 ms of `wake`, which an ILI9341's supplies need to settle."""
        self._send(_DISPON)

    def show(self, x: int, y: int, width: int, height: int, pixels: memoryview) -> None:
        self._send(_CASET, struct.pack(">HH", x, x + width - 1))
        self._send(_RASET, struct.pack(">HH", y, y + height - 1))
        self._send(_RAMWR, pixels)

    def _send(self, command: int, data: bytes | memoryview = b"") -> None:
        self._is_data(0)
        self._select(0)
        self._write(bytes((command,)))
        self._is_data(1)
        self._write(data)
        self._select(1)
