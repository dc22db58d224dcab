"""A stand-in for the panel, which keeps what is drawn on it."""

from typing import NamedTuple

import numpy as np
from PIL import Image

from coastwise_unit.screen import HEIGHT, WIDTH

_GAMMA = 2.2  # a backlight's duty scales light, and a picture's values are its root


class Look(NamedTuple):
    """How the screen is set, for buttons that are drawn beside it."""

    backlight_percent: int = 100
    language: str = "en"

    @property
    def brightness(self) -> float:
        """The factor on a picture's values."""
        return float((self.backlight_percent / 100) ** (1 / _GAMMA))


class Canvas:
    def __init__(self) -> None:
        self._pixels = np.zeros((HEIGHT, WIDTH), np.uint16)

    def show(self, x: int, y: int, width: int, height: int, pixels: bytes | memoryview) -> None:
        """`pixels` are RGB565, high byte first."""
        self._pixels[y : y + height, x : x + width] = np.frombuffer(pixels, ">u2").reshape(height, width)

    def picture(self, backlight_percent: int) -> Image.Image | None:
        """As the driver sees it, or None if it is dark."""
        if not backlight_percent:
            return None
        picture = Image.frombytes(
            "RGB", (WIDTH, HEIGHT), self._pixels.astype("<u2").tobytes(), "raw", "BGR;16"
        )
        dimming = Look(backlight_percent).brightness
        return picture.point([round(value * dimming) for value in range(256)] * 3)
