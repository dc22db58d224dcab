"""The speeds and heights that a recording may hold, and numbers as loggers write them."""

FASTEST_MPS = 200.0  # the highest speed that a unit accepts
HEIGHTS_M = (-1000, 9000)


def height_in(text: str | None) -> float | None:
    """Read a height, or None for whatever a logger writes when it has none."""
    height = number_in(text)
    return height if isinstance(height, float) and HEIGHTS_M[0] < height < HEIGHTS_M[1] else None


def number_in(text: str | None) -> float | str:
    try:
        return float(text or "")
    except ValueError:
        return text or ""
