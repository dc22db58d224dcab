"""The names of stops and trips as the cab screen draws them, in the letters that its fonts have."""

import logging
import unicodedata
from collections.abc import Iterable

from coastwise.model.line import Line, Stop
from coastwise.model.timetable import Trip
from coastwise.wording import listed
from coastwise_unit.screen.fonts import slots

# Characters that Unicode does not decompose, each with one of the same look that the fonts have.
_LOOKALIKES = str.maketrans("‐‑‒−ʻʼʹ′‚əƏ", "----‘’'',әӘ")
_FONTS_HAVE = "It has Latin and Cyrillic letters, and shows ? for others."

log = logging.getLogger(__name__)


def screen_name(name: str) -> str:
    """Return `name` with base letters for those that the fonts lack, as in "Pho Hue" for "Phố Huế"."""
    return "".join(map(_stand_in, unicodedata.normalize("NFC", name)))


def stop_screen_name(stop: Stop) -> str:
    return screen_name(stop.short_name or stop.name)


def warn_of_undrawable_stops(line: Line) -> None:
    stops = (stop for route in line.routes for stop in route.stops)
    if names := _quoted(stop.name for stop in stops if not _is_drawable(stop_screen_name(stop))):
        log.warning(
            "%s: the cab screen cannot draw these stops: %s. %s Give each a short_name in those letters.",
            line.source,
            names,
            _FONTS_HAVE,
        )


def warn_of_undrawable_trips(trips: Iterable[Trip]) -> None:
    if names := _quoted(trip.name for trip in trips if not _is_drawable(screen_name(trip.name))):
        log.warning(
            "The cab screen cannot draw the names of these trips: %s. %s Rename them in the timetable.",
            names,
            _FONTS_HAVE,
        )


def _stand_in(letter: str) -> str:
    if _is_drawable(letter):
        return letter
    parts = unicodedata.normalize("NFKD", letter).translate(_LOOKALIKES)
    base = "".join(part for part in parts if unicodedata.category(part) not in ("Mn", "Cf"))
    return base if _is_drawable(base) else letter


def _is_drawable(text: str) -> bool:
    return slots(text).count(ord("?")) == text.count("?")


def _quoted(names: Iterable[str]) -> str:
    return listed((f'"{name}"' for name in names), most=None)
