"""Everything inside is SI. Multiply by these on the way in, and divide on the way out."""

KMH = 1 / 3.6
MILE = 1609.344
FOOT = 0.3048
MPH = 0.44704
KNOT = 1852 / 3600
KWH = 3.6e6
MWH = 3.6e9
WH_PER_TKM = 3.6e-3  # J for a kg and a metre
KILO = 1e3
MEGA = 1e6
PERCENT = 1e-2
PERMILLE = 1e-3
MINUTE = 60
HOUR = 3600
DAY = 86_400
GRAVITY = 9.81
FARTHEST_M = 10_000_000  # the greatest position that a file may give


def clock(seconds: float) -> str:
    """A time of day as HH:MM:SS."""
    minutes, second = divmod(round(seconds) % DAY, 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{second:02}"


def in_units(value: float | None, unit: float) -> float | None:
    return None if value is None else value / unit


def nearest_time(time: float, near: float) -> float:
    """`time`, moved by whole days to within 12 hours of `near`."""
    return near + (time - near + DAY / 2) % DAY - DAY / 2
