"""A unit with a screen, and a driver's eyes and fingers."""

import tempfile
from functools import cache
from pathlib import Path

from coastwise.screen.canvas import Canvas
from coastwise_unit.screen import FIELD
from coastwise_unit.screen.fonts import slots
from coastwise_unit.screen.screen import Screen
from support.cab import Cab
from support.files import TABLES, write
from support.trips import planned

EIGHT = 8 * 3600
INSTRUCTION, BAND, STOP, DISTANCE, LATENESS = range(5)  # the cells
LINE = """position_m,stop,speed_limit_kmh
0,Łódź Żabieniec,60
700,Санкт-Петербург-Главный (Московский вокзал),
1500,"<b>&\"\"",
"""
TIMETABLE = """trip,stop,arrival,departure
first,0,,8:00:00
,2,8:03:00,
second,0,,8:04:00
,2,8:07:00,
"""


def short_trip(has_two_trips=False):
    """The plan and the table of a line of three stops, whose first trip leaves at eight."""
    return planned_from(LINE, TIMETABLE) if has_two_trips else planned_from(LINE, supplement_percent=15)


@cache
def planned_from(line, timetable=None, **options):
    """The plan and the table of a tram, from the text of a line and of any timetable."""
    with tempfile.TemporaryDirectory() as folder:
        if timetable:
            options["timetable"] = write(Path(folder, "times.csv"), timetable)
        return planned(write(Path(folder, "line.csv"), line), TABLES / "tram.toml", **options)


def field(picture):
    return picture.crop(FIELD).tobytes()


class ScreenedCab(Cab):
    def __init__(self, table, store=None, language="en"):
        super().__init__(table, store)
        self._canvas, self.pixels_sent = Canvas(), 0
        self.screen = Screen(self._show, store, language)
        self.screen.attach(self.unit)

    def look(self):
        while self.screen.draw():
            pass
        return self._canvas.picture(self.screen.backlight)

    def is_empty(self, cell):
        self.look()
        return not any(self.screen._cells[cell].runs)

    def says(self, cell, words):
        """Whether one of that cell's runs of text is `words`."""
        self.look()
        return slots(words) in [run[1] for run in self.screen._cells[cell].runs if run]

    def stand(self, start, seconds, position=0):
        """The last answer."""
        for second in range(seconds):
            answer = self.ask(start + second, position, 0)
            self.look()
        return answer

    def _show(self, x, y, width, height, pixels):
        self.pixels_sent += width * height
        self._canvas.show(x, y, width, height, pixels)
