"""Make the manual's pictures of the screen, from the firmware driving the example line on the bench.

python host_tools/scripts/screen_pictures.py
"""

from pathlib import Path

from PIL import Image

import coastwise as cw
from coastwise.examples import example
from coastwise.table.writer import build_table
from coastwise_hil.bench.trip import Bench
from coastwise_hil.links.direct import DirectLink
from coastwise_hil.trip.answer import Answer
from coastwise_hil.trip.conditions import Conditions
from coastwise_unit.screen import HEIGHT, WIDTH

DOCS = Path(__file__).parents[2] / "docs"
STATES = ("WAIT", "DUE", "POWER", "HOLD", "COAST", "BRAKE", "OFF", "TRIP")
COLUMNS, GAP = 4, 8


class Photographer(DirectLink):
    """Keeps the first good frame of each state, after the first stop."""

    def __init__(self, table: bytes, language: str, light: int) -> None:
        super().__init__(table, language=language)
        self.pictures: dict[str, Image.Image] = {}
        for _ in range(light):
            self.press("light")

    def exchange(self, sentences: bytes, time_field: str) -> Answer:
        answer = super().exchange(sentences, time_field)
        state = "DUE" if answer.mode == "POWER" and self.unit.is_standing else answer.mode
        is_telling = state == "DUE" or (answer.next_in or 99) < (25 if state == "WAIT" else 7)
        if state not in self.pictures and is_telling and (answer.next_stop or 0) > 1:
            self._keep(state)
            if state == "WAIT":
                self.press("advice")
                self._keep("OFF")
                self.press("advice")
                self.press("trip")
                self._keep("TRIP")
        return answer

    def _keep(self, state: str) -> None:
        picture = self.frame()
        assert picture
        self.pictures[state] = picture


def photograph(language: str, light: int) -> dict[str, Image.Image]:
    files = map(example, ("urban_line.csv", "metro.toml"))
    plan = cw.plan(*files, timetable=example("urban_timetable.csv"))._service
    link = Photographer(build_table(plan), language, light)
    Bench(plan.trips[0], link, Conditions(delays={1: 25})).drive()
    return link.pictures


def sheet(pictures: list[Image.Image]) -> Image.Image:
    rows = len(pictures) // COLUMNS
    page = Image.new("RGB", (COLUMNS * (WIDTH + GAP) + GAP, rows * (HEIGHT + GAP) + GAP), "#68727E")
    for index, picture in enumerate(pictures):
        row, column = divmod(index, COLUMNS)
        page.paste(picture, (GAP + column * (WIDTH + GAP), GAP + row * (HEIGHT + GAP)))
    return page


if __name__ == "__main__":
    day, night = photograph("en", light=0), photograph("pl", light=2)
    day["COAST"].save(DOCS / "screen.png", optimize=True)
    states = sheet([pictures[state] for pictures in (day, night) for state in STATES])
    states.quantize(255).save(DOCS / "screen-states.png", optimize=True)
