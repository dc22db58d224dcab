"""The firmware in this process, for work that needs its advice but not its serial line."""

import io
import tempfile
from collections.abc import Mapping

from PIL.Image import Image

from coastwise.errors import OperationError
from coastwise.screen.canvas import Canvas, Look
from coastwise_hil.links.link import Link
from coastwise_hil.links.unit_logs import logs_in
from coastwise_unit.advice import POWER
from coastwise_unit.screen.scene import shown_mode
from coastwise_unit.screen.screen import Screen
from coastwise_unit.store import Store
from coastwise_unit.table import Table
from coastwise_unit.trip_log import TripLog
from coastwise_unit.unit import Unit


class DirectLink(Link):
    runtime = "cpython"
    has_screen = True

    def __init__(self, table: bytes, store: Store | None = None, language: str = "en") -> None:
        super().__init__()
        self._table, self._store, self._answers = table, store, bytearray()
        self._language, self._canvas = language, Canvas()
        self._screen: Screen | None = None
        self.power_cycle()

    def power_cycle(self) -> None:
        self._remove_screen()
        self.unit = Unit(Table(io.BytesIO(self._table)), self._answers.extend, self._store)

    def write(self, data: bytes) -> None:
        self.unit.receive(data)

    def read(self, timeout: float) -> bytes:
        """Return the pending answers at once, since the unit answers within `write` or not at all."""
        if not self._answers:
            raise OperationError("The unit did not answer.")
        answers = bytes(self._answers)
        self._answers.clear()
        return answers

    def frame(self) -> Image | None:
        screen = self._fitted_screen()
        while screen.draw():
            pass
        self.tones, screen.tones = self.tones + screen.tones, 0
        self.look = Look(screen.backlight, screen.settings.language)
        return self._canvas.picture(screen.backlight)

    def shows_power(self) -> bool:
        return shown_mode(self.unit) == POWER

    def press(self, button: str) -> None:
        self._fitted_screen().press(button)

    def close(self) -> None:
        self._remove_screen()

    def _remove_screen(self) -> None:
        if self._screen:
            self._screen.close()
            self._screen = None

    def _fitted_screen(self) -> Screen:
        """Return the screen, fitting it on first use so that an unwatched trip draws nothing."""
        if not self._screen:
            self._screen = Screen(self._canvas.show, self._store, self._language)
            self._screen.attach(self.unit)
        return self._screen


class InstalledLink(DirectLink):
    """A `DirectLink` with a temporary store, which holds `settings` and a trip log."""

    def __init__(self, table: bytes, settings: Mapping[str, bytes]) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="coastwise-")
        self._own_store = Store(self._folder.name)
        for name, content in settings.items():
            self._own_store.save(name, content)
        super().__init__(table, self._own_store)

    def power_cycle(self) -> None:
        super().power_cycle()
        TripLog(self._own_store).attach(self.unit)

    def logs(self) -> dict[str, bytes]:
        return logs_in(self._own_store)

    def close(self) -> None:
        super().close()
        self._folder.cleanup()
