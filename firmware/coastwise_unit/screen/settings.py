"""What the driver has set, which outlasts a restart."""

from coastwise_unit.compat import const
from coastwise_unit.screen import languages
from coastwise_unit.store import Store

# The steps of the light button: the backlight in percent, and whether the palette is the night's.
LIGHTS = ((100, False), (45, False), (45, True), (15, True), (4, True))

_NAME = "screen"
_VERSION = const(1)  # then a byte each for the light and for muting, and any language that was chosen
_SAVED_AFTER_MS = const(3000)  # so that a round of presses is one write


class Settings:
    def __init__(self, store: Store | None, usual_language: str) -> None:
        self._store = store
        self._usual = self.language = usual_language
        self.light, self.is_muted = 0, False
        self._save_in: int | None = None
        record = (store.load(_NAME) if store else None) or b""
        if len(record) >= 3 and record[0] == _VERSION and record[1] < len(LIGHTS):
            self.light, self.is_muted = record[1], bool(record[2])
            for code in languages():
                if code.encode() == record[3:]:
                    self.language = code

    def press(self, button: str) -> None:
        if button == "light":
            self.light = (self.light + 1) % len(LIGHTS)
        elif button == "sound":
            self.is_muted = not self.is_muted
        else:
            codes = languages()
            self.language = codes[(codes.index(self.language) + 1) % len(codes)]
        self._save_in = _SAVED_AFTER_MS

    def pass_time(self, elapsed_ms: int, is_standing: bool) -> None:
        """Save a change once the train stands, since writing to flash stalls a Pico."""
        if self._save_in is None:
            return
        self._save_in = max(0, self._save_in - elapsed_ms)
        if is_standing and not self._save_in:
            self.save()

    def save(self) -> None:
        """Store them, if any has changed."""
        if self._store and self._save_in is not None:
            chosen = "" if self.language == self._usual else self.language
            self._store.save_soon(_NAME, bytes((_VERSION, self.light, self.is_muted)) + chosen.encode())
        self._save_in = None
