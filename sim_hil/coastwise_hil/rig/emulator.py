"""An emulated Pico, whose clock moves only when it is told to run."""

import json
import shutil
import subprocess
import tempfile
from base64 import b64decode, b64encode
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NamedTuple

from coastwise.errors import OperationError
from coastwise.firmware.image.uf2 import from_uf2
from coastwise_hil.rig import flash
from coastwise_hil.rig.build import built_rig

BAUD = 115_200
BOOT_WITHIN_MS = 10_000
# Assumed: 8 bytes, with their address, over four wires at half the processor's clock.
FLASH_MISS_CYCLES = 56

Event = Literal["time", "line", "usb", "service_uart", "quiet"]


class Line(NamedTuple):
    """What the board sent on its UART, and when it handed over the last byte."""

    time_ms: float
    data: bytes


@dataclass(frozen=True)
class Counts:
    """The board's totals since the emulator started."""

    resets: int = 0
    bytes_lost: int = 0  # they met a UART that was off, full or at another baud rate
    flash_writes: int = 0
    torn_writes: int = 0
    asleep_ms: float = 0
    longest_unfed_ms: float = 0  # the watchdog, while it ran


class EmulatedPico:
    def __init__(
        self,
        files: Mapping[str, bytes],
        baud: int = BAUD,
        grounded_pins: Collection[int] = (),
        uptime_ms: int = 0,
        service_uart: int | None = None,
        uf2: bytes | None = None,
        slowdown: float = 1,
        flash_miss_cycles: int = FLASH_MISS_CYCLES,
    ) -> None:
        """A board with `files` in flash, just powered. Its ticks start from `uptime_ms`.

        It has been flashed with `uf2`, or else with stock MicroPython. Its processor and flash cache take
        `slowdown` times as long over everything, while its timers and wires keep their rates.
        """
        rig, node = built_rig(), shutil.which("node")
        if not node:
            raise OperationError("The emulator needs Node.js 18 or later. Put `node` on PATH.")
        image = flash.flash_image(from_uf2(uf2) if uf2 else rig.stock_micropython.read_bytes(), files)
        self.now_ms = 0.0
        self.counts = Counts()
        self._usb, self._service_uart = bytearray(), bytearray()
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 (it lasts until `close`)
        self._process = subprocess.Popen(
            [node, Path(__file__).with_name("serve.mjs")],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
        )
        self.ask(
            "power_up",
            emulator=str(rig.emulator),
            boot_rom=str(rig.boot_rom),
            flash=b64encode(image).decode(),
            baud=baud,
            service_uart=service_uart,
            grounded_pins=list(grounded_pins),
            uptime_ms=uptime_ms,
            slowdown=slowdown,
            miss_cycles=flash_miss_cycles,
        )

    def run(self, ms: float, until: Event = "time") -> list[Line]:
        """Run for `ms`, or just until a line on the UART, a byte on a service port, or nothing left to do."""
        reply = self.ask("run", ms=ms, until=until)
        self.now_ms, self.counts = reply["now_ms"], Counts(**reply["counts"])
        self._usb += b64decode(reply["usb"])
        self._service_uart += b64decode(reply["service_uart"])
        return [Line(time, b64decode(data)) for time, data in reply["lines"]]

    def boot(self) -> None:
        """Run until the unit has sent its first sentence, and has nothing left to do."""
        self.run(BOOT_WITHIN_MS, until="line")
        self.run(BOOT_WITHIN_MS, until="quiet")

    def send_to_uart(self, data: bytes, wire: Literal["position", "service"] = "position") -> float:
        """Start sending at the baud rate. Returns the time at which the last byte will have arrived."""
        return float(self.ask("send_to_uart", data=b64encode(data).decode(), wire=wire)["arrives_ms"])

    def send_to_usb(self, data: bytes) -> None:
        self.ask("send_to_usb", data=b64encode(data).decode())

    def take_from_usb(self) -> bytes:
        data, self._usb = bytes(self._usb), bytearray()
        return data

    def take_from_service_uart(self) -> bytes:
        data, self._service_uart = bytes(self._service_uart), bytearray()
        return data

    def ask_service_port(self, command: str) -> dict[str, Any]:
        self.take_from_usb()
        self.send_to_usb(command.encode() + b"\n")
        deadline = self.now_ms + 2000
        while not self._usb.endswith(b"\n"):
            if self.now_ms >= deadline:
                raise OperationError(f'The emulated unit did not answer "{command}" on its service port.')
            self.run(100, until="usb")
        return dict(json.loads(self.take_from_usb()))

    def read_file(self, name: str) -> bytes | None:
        return flash.read_file(b64decode(self.ask("read_flash")["flash"]), name)

    def names(self, folder: str) -> list[str]:
        return flash.names(b64decode(self.ask("read_flash")["flash"]), folder)

    def power_cycle(self) -> None:
        """Restart the board, with only its flash kept."""
        self.ask("power_cycle")

    def cut_power_in_write(self, number: int) -> None:
        """Cut the power briefly, an eighth of the way into the `number`th erase or write."""
        self.ask("cut_power_in_write", number=number)

    def close(self) -> None:
        self._process.kill()
        self._process.communicate()
        self._log.close()

    def ask(self, request: str, **details: object) -> dict[str, Any]:
        assert self._process.stdin and self._process.stdout
        with suppress(BrokenPipeError):
            self._process.stdin.write(json.dumps({"request": request} | details).encode() + b"\n")
            self._process.stdin.flush()
        if reply := self._process.stdout.readline():
            return dict(json.loads(reply))
        self._log.seek(0)
        said = self._log.read().decode(errors="replace").strip()[-2000:]
        raise OperationError(f"The emulator stopped. It said:\n{said}")
