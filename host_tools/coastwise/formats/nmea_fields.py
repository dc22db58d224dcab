"""Times, places and courses, as a receiver writes them."""

import cmath
import math

from coastwise.units import DAY


def time_field(time: float) -> str:
    minutes, hundredths = divmod(round(time * 100) % (DAY * 100), 6000)
    return f"{minutes // 60:02}{minutes % 60:02}{hundredths / 100:05.2f}"


def position_fields(point: complex) -> str:
    """Format a point, given as longitude + latitude j, as NMEA's four fields."""
    return f"{_angle(point.imag, 2, 'NS')},{_angle(point.real, 3, 'EW')}"


def course_degrees(velocity: complex) -> float:
    """Return the bearing of a velocity given as east + north j, clockwise from north."""
    return (90 - math.degrees(cmath.phase(velocity))) % 360


def _angle(degrees: float, width: int, hemispheres: str) -> str:
    whole, minutes = divmod(round(abs(degrees) * 6_000_000), 6_000_000)
    return f"{whole:0{width}}{minutes / 100_000:08.5f},{hemispheres[int(degrees < 0)]}"
