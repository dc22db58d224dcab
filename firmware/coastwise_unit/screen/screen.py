"""The screen of a running unit, with its tone and its buttons. A port hands it the panel and the ticks."""

from coastwise_unit.compat import TYPE_CHECKING, const
from coastwise_unit.screen.chime import Chime
from coastwise_unit.screen.fonts import Fonts
from coastwise_unit.screen.language import Language
from coastwise_unit.screen.layout import CELLS, DAY, NIGHT, Layout
from coastwise_unit.screen.painter import Cell, Painter
from coastwise_unit.screen.scene import describe, shown_mode
from coastwise_unit.screen.settings import LIGHTS, Settings
from coastwise_unit.store import Store

if TYPE_CHECKING:
    from collections.abc import Iterator

    from coastwise_unit.screen.painter import Show
    from coastwise_unit.screen.scene import Content
    from coastwise_unit.screen.trip_menu import TripMenu
    from coastwise_unit.unit import Unit

_BEAT_MS = const(500)
_STOPPED_AFTER_MS = const(1200)  # the sentences' clock, which a 1 Hz receiver moves once a second
_LATENESS_SLACK_MS = const(800)  # so that the figure does not flicker between two seconds


class Screen:
    """It keeps the time of the sentences, and goes by ticks only while that stands still.

    A port sounds a tone whenever `tones` grows, and keeps the backlight at `backlight` percent.
    """

    def __init__(self, show: "Show", store: Store | None, language: str) -> None:
        self.tones = self.backlight = 0
        self.settings = Settings(store, language)
        self._fonts = Fonts()
        self._painter = Painter(self._fonts, show)
        self._is_off = self._is_drawn = False
        self._time = self._since_time = self._idle = 0
        self._late_s: int | None = None

    def attach(self, unit: "Unit") -> None:
        """Before anything else, and again for each new unit."""
        self._unit, self._chime = unit, Chime()
        self._menu: TripMenu | None = None
        unit.is_off = self._is_off
        unit.listeners.append(self._hear)
        self._start_afresh()
        self._hear(unit)

    def _start_afresh(self) -> None:
        self._layout = Layout(self._fonts, Language(self.settings.language), self._unit.table)
        self._cells = [Cell(box, paper) for box, paper in CELLS]
        self._scene: list[Content] = []
        self._job: Iterator[None] | None = None
        self._is_stale = True

    def close(self) -> None:
        self._fonts.file.close()

    def press(self, button: str) -> None:
        unit, settings = self._unit, self.settings
        if button == "advice":
            unit.is_off = self._is_off = not self._is_off
        elif button != "trip":
            look = LIGHTS[settings.light][1], settings.language
            settings.press(button)
            if look != (LIGHTS[settings.light][1], settings.language):
                self._start_afresh()
        elif self._menu:
            self._menu.press()
        elif unit.is_standing:
            from coastwise_unit.screen.trip_menu import TripMenu  # most units never need its heap

            self._menu = TripMenu(unit)
        self._is_stale = True

    def wait(self, elapsed_ms: int) -> None:
        self._since_time = min(self._since_time + elapsed_ms, _STOPPED_AFTER_MS)
        if self._since_time == _STOPPED_AFTER_MS:
            self._idle = (self._idle + elapsed_ms) % 60_000
            self._pass_time(elapsed_ms)

    def owes_instruction(self) -> bool:
        if self._is_stale:
            self._look()
        return self._cells[0].content != self._scene[0]

    def draw(self) -> bool:
        """Do a few milliseconds of what the panel lacks. False if it lacks nothing."""
        if self._is_stale:
            self._look()
        elif self._is_drawn:
            return False
        menu = self._menu
        if self._job:
            for _ in self._job:
                return True
            self._job = None
        for index, cell in enumerate(self._cells):
            if cell.content != self._scene[index]:
                self._job = self._redraw(index, self._scene[index])
                return True
        # Only now, or a panel just woken would show noise, and the night's palette be lit for the day.
        self.backlight = LIGHTS[self.settings.light][0]
        if menu and menu.is_searching:
            menu.search()
            self._is_stale = not menu.is_searching
            return True
        self._is_drawn = True
        return False

    def _hear(self, unit: "Unit") -> None:
        """This comes between an answer and the unit's thinking, so it draws nothing."""
        place, late = unit.place, unit.advice.late
        if self._chime.is_due(shown_mode(unit), unit.advice, place.interval) and not self.settings.is_muted:
            self.tones += 1
        if late is None or self._late_s is None or abs(late - 1000 * self._late_s) > _LATENESS_SLACK_MS:
            self._late_s = None if late is None else (late + 500) // 1000
        is_later = place.time != self._time
        if is_later:
            self._time, self._since_time, self._idle = place.time, 0, 0
        self._pass_time(place.interval if is_later else 0)

    def _pass_time(self, elapsed_ms: int) -> None:
        self.settings.pass_time(elapsed_ms, self._unit.is_standing)
        if self._menu and not self._menu.pass_time(elapsed_ms):
            self._menu = None
        self._is_stale = True

    def _look(self) -> None:
        scene = self._menu.describe() if self._menu else describe(self._unit, self._late_s)
        scene.append(((self._time + self._idle) // _BEAT_MS, self.settings.is_muted))
        if self._job and scene[0] != self._scene[0]:
            self._job = None  # nothing holds up a new instruction
        self._scene, self._is_stale, self._is_drawn = scene, False, False

    def _redraw(self, index: int, content: "Content") -> "Iterator[None]":
        cell = self._cells[index]
        cell.content = None
        runs = self._layout.cells[index](*content) if content else []
        yield
        yield from self._painter.update(cell, runs, NIGHT if LIGHTS[self.settings.light][1] else DAY)
        cell.content = content
