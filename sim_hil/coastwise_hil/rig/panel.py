"""The panel, buzzer and buttons of an emulated Pico. panel.mjs is the other end."""

from base64 import b64decode
from collections.abc import Mapping
from typing import NamedTuple

from PIL.Image import Image

from coastwise.errors import OperationError
from coastwise.screen.canvas import Canvas
from coastwise_hil.rig.emulator import EmulatedPico, Line
from coastwise_unit.ports.config import CONFIG_FILE, parse_config
from coastwise_unit.screen import HEIGHT, WIDTH

PRESS_MS = 80


class Patch(NamedTuple):
    """A rectangle that was drawn, with its last column and row, and when its last byte arrived."""

    time_ms: float
    left: int
    right: int
    top: int
    bottom: int


class Tone(NamedTuple):
    began: float
    ended: float | None
    hz: float


class EmulatedPanel:
    def __init__(self, board: EmulatedPico, files: Mapping[str, bytes]) -> None:
        """Wire it as the config among `files` says, before the board first runs."""
        self._board, self._config = board, parse_config(files[CONFIG_FILE])
        self.tones: list[Tone] = []
        board.ask("fit_panel", config=self._config)

    def take_patches(self) -> list[Patch]:
        """Return the patches drawn since the last call, and update `tones`."""
        reply = self._board.ask("read_cab")
        if reply["complaints"]:
            raise OperationError(f"The emulated panel was driven wrongly: {', '.join(reply['complaints'])}.")
        self.tones = [Tone(**tone) for tone in reply["tones"]]
        return [Patch(*patch) for patch in reply["patches"]]

    def picture(self) -> Image | None:
        """What the bytes sent over SPI have put on the glass, or None if it is dark."""
        reply, canvas = self._board.ask("read_panel"), Canvas()
        canvas.show(0, 0, WIDTH, HEIGHT, b64decode(reply["pixels"]))
        return canvas.picture(reply["light"])

    def press(self, button: str) -> list[Line]:
        """Press and release a button, and return the lines that the board sent meanwhile."""
        lines = []
        for is_down in (True, False):
            self._board.ask("set_button", pin=self._config[f"{button}_pin"], is_down=is_down)
            lines += self._board.run(PRESS_MS)
        return lines
