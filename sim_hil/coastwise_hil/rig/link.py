"""The bench's line to an emulated Pico, which runs the image."""

from collections.abc import Mapping

from PIL.Image import Image

from coastwise.errors import OperationError
from coastwise.firmware.image.build import build_image
from coastwise.screen.canvas import Look
from coastwise_hil.links.link import Link
from coastwise_hil.rig.build import built_rig
from coastwise_hil.rig.config import configured
from coastwise_hil.rig.emulator import BAUD, EmulatedPico
from coastwise_hil.rig.panel import EmulatedPanel
from coastwise_unit.log_files import FOLDER, OPEN_FILE
from coastwise_unit.screen import TONE_MS, languages
from coastwise_unit.store import TABLE_FILE

# Even a unit that hears nothing speaks within 3 s, so more than this is a dead one.
SPEAKS_WITHIN_MS = 4000
SETTLES_WITHIN_MS = 1000


class PicoLink(Link):
    """An emulated Pico. Idle time between fixes is skipped, so its ticks lag the sentences' times."""

    runtime = "pico"

    def __init__(
        self,
        table: bytes,
        screen: bool = False,
        language: str = "en",
        settings: Mapping[str, bytes] | None = None,
    ) -> None:
        """A `screen` slows the emulator, which must then send every pixel. `settings` are more files."""
        super().__init__()
        built_rig()  # before the image, whose build would be wasted without it
        panel = "st7789" if screen else "none"
        files = configured({TABLE_FILE: table, **(settings or {})}, baud=BAUD, panel=panel, language=language)
        self._board = EmulatedPico(files, uf2=build_image())
        self.has_screen, self.look = screen, Look(language=language)
        self._panel = EmulatedPanel(self._board, files) if screen else None
        self._board.boot()

    def power_cycle(self) -> None:
        self._board.power_cycle()
        self._board.boot()

    def write(self, data: bytes) -> None:
        self._board.send_to_uart(data)

    def read(self, timeout: float) -> bytes:
        """Run the board until it answers. `timeout` is ignored, since it is in real time."""
        lines = self._board.run(SPEAKS_WITHIN_MS, until="line")
        if not lines:
            console = self._board.take_from_usb().decode(errors="replace").strip()
            raise OperationError(f"The emulated Pico has fallen silent. On USB it said:\n{console}")
        lines += self._board.run(SETTLES_WITHIN_MS, until="quiet")
        if self._board.counts.resets:
            faults = (self._board.read_file("faults") or b"").decode().strip()
            raise OperationError(f"The emulated Pico restarted. Its record of faults reads:\n{faults}")
        return b"".join(line.data for line in lines)

    def frame(self) -> Image | None:
        if not self._panel:
            return None
        self._panel.take_patches()
        self.tones = len(self._panel.tones)
        if self.tones and self._panel.tones[-1].ended is None:
            self._board.run(TONE_MS)  # or, with idle time skipped, it could run into the next
        return self._panel.picture()

    def logs(self) -> dict[str, bytes]:
        self._board.run(SETTLES_WITHIN_MS)  # for it to finish writing
        names = [*(f"{FOLDER}/{name}" for name in self._board.names(FOLDER)), OPEN_FILE]
        return {name: content for name in names if (content := self._board.read_file(name))}

    def press(self, button: str) -> None:
        if self._panel:
            self._panel.press(button)
            if button == "language":  # a panel's pixels do not say which it is in
                codes = languages()
                self.look = Look(language=codes[(codes.index(self.look.language) + 1) % len(codes)])
            self._board.run(SETTLES_WITHIN_MS, until="quiet")
        else:
            super().press(button)

    def close(self) -> None:
        self._board.close()
