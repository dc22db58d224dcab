"""The units in which people are shown speeds and distances. JSON, CSV and the serial line stay metric."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from coastwise.units import FOOT, KILO, KMH, MILE, MPH
from coastwise_unit.screen.scene import shown_mph

if TYPE_CHECKING:
    from coastwise.model.line import Line


class DisplayUnits(NamedTuple):
    """Divide an SI value by `speed`, `distance`, `length` or `near`.

    A length is that of a segment, or less. `near` is for what a driver can see ahead.
    """

    speed: float
    speed_name: str
    distance: float
    distance_name: str
    length: float
    length_name: str
    length_decimals: int
    near: float
    near_name: str

    def convert(self, figures: Mapping[str, Any]) -> dict[str, Any]:
        """Figures of the JSON under the same keys, with each that ends in _kmh, _km or _m in these units."""
        factors = {"kmh": KMH / self.speed, "km": KILO / self.distance, "m": 1 / self.distance}
        return {
            key: value * factor if value and (factor := factors.get(key.rpartition("_")[2])) else value
            for key, value in figures.items()
        }

    def advised_speed(self, speed_kmh: int) -> int:
        """A table's limit or an advised speed, as the cab screen shows it."""
        return shown_mph(speed_kmh) if self is IMPERIAL else speed_kmh

    def distance_text(self, metres: float) -> str:
        return f"{metres / self.distance:.1f} {self.distance_name}"

    def length_figure(self, metres: float, more_decimals: int = 0) -> str:
        return f"{metres / self.length:z.{self.length_decimals + more_decimals}f}"

    def length_text(self, metres: float, more_decimals: int = 0) -> str:
        return f"{self.length_figure(metres, more_decimals)} {self.length_name}"

    def near_text(self, metres: float, decimals: int = 0) -> str:
        return f"{metres / self.near:.{decimals}f} {self.near_name}"

    def post_text(self, metres: float) -> str:
        """A position as a file would give it, with no trailing zeros."""
        return f"{round(metres / self.length, 3):z.10g} {self.length_name}"

    def speed_text(self, speed: float, form: str = ".0f") -> str:
        return f"{speed / self.speed:{form}} {self.speed_name}"


METRIC = DisplayUnits(KMH, "km/h", KILO, "km", 1.0, "m", 0, 1.0, "m")
IMPERIAL = DisplayUnits(MPH, "mph", MILE, "miles", MILE, "miles", 3, 3 * FOOT, "yd")


def units_named(speed_unit: str) -> DisplayUnits:
    return IMPERIAL if speed_unit == "mph" else METRIC


def units_of(line: Line) -> DisplayUnits:
    return units_named(line.speed_unit)
