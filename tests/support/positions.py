"""Lines with made-up geometry, and a unit that is told where a train is on them."""

import cmath
import math
import tempfile
from functools import cache, reduce
from operator import xor
from pathlib import Path

import numpy as np

from support.files import TABLES
from support.trips import planned

NOON = 12 * 3600
ORIGIN = 19.4 + 52.1j
KNOT = 1852 / 3600


def sentence(body):
    return f"${body}*{reduce(xor, body.encode()):02X}\r\n".encode()


def hhmmss(time):
    seconds, hundredths = divmod(round(time * 100) % 8_640_000, 100)
    return f"{seconds // 3600:02}{seconds // 60 % 60:02}{seconds % 60:02}.{hundredths:02}"


def degree_lengths(lat):
    """East and north in metres, by the usual series for WGS 84."""
    angle = np.radians(lat)
    east = 111412.84 * np.cos(angle) - 93.5 * np.cos(3 * angle)
    return east, 111132.92 - 559.82 * np.cos(2 * angle) + 1.175 * np.cos(4 * angle)


def on_earth(metres, origin=ORIGIN):
    """Longitude + latitude j of a point that is east + north j metres from the origin."""
    lat = origin.imag + metres.imag / degree_lengths(origin.imag)[1]
    return complex(origin.real + metres.real / degree_lengths(lat)[0], lat)


def lat_lon(point):
    lat, lon = (divmod(round(abs(angle) * 6e7), 60_000_000) for angle in (point.imag, point.real))
    return (
        f"{lat[0]:02}{lat[1] / 1e6:09.6f},{'S' if point.imag < 0 else 'N'},"
        f"{lon[0]:03}{lon[1] / 1e6:09.6f},{'W' if point.real < 0 else 'E'}"
    )


def rmc(time, point, velocity=None, date="020326"):
    """`velocity` is east + north j, in m/s."""
    knots = "" if velocity is None else f"{abs(velocity) / KNOT:.3f}"
    course = f"{(90 - math.degrees(cmath.phase(velocity))) % 360:.1f}" if velocity else ""
    return sentence(f"GNRMC,{hhmmss(time)},A,{lat_lon(point)},{knots},{course},{date},,,A")


def gga(time, point):
    return sentence(f"GPGGA,{hhmmss(time)},{lat_lon(point)},1,09,0.9,100.0,M,40.0,M,,")


def void(time):
    return sentence(f"GNRMC,{hhmmss(time)},V,,,,,,,020326,,,N")


def wheel(time, count, speed):
    return sentence(f"PCWD,{hhmmss(time)},{count:.2f},{speed:.2f}")


def computer(time, position, speed):
    return sentence(f"PCWO,{hhmmss(time)},{position:.2f},{speed:.2f}")


def table_of(rows, backwards=False):
    """One trip, leaving at noon, over a line of (position, stop, limit, point) rows."""
    lines = ["position_m,stop,speed_limit_kmh,lat,lon"]
    lines += [f"{at:.2f},{stop},{limit},{point.imag:.8f},{point.real:.8f}" for at, stop, limit, point in rows]
    stops = [stop for _, stop, _, _ in rows if stop][:: -1 if backwards else 1]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "line.csv"
        path.write_text("\n".join(lines))
        options = {"supplement_percent": 10, "depart": "12:00:00", "from_": stops[0], "to": stops[-1]}
        return planned(path, TABLES / "metro.toml", **options)[1]


@cache
def table_along(shape, stops, backwards=False, origin=ORIGIN, step=10):
    """`shape` gives east + north j for a position. The limit is 80 km/h, and 40 from 700 to 900 m."""
    return table_of(
        [
            (at, f"S{at}" if at in stops else "", 40 if 700 <= at < 900 else 80, on_earth(shape(at), origin))
            for at in range(stops[0], stops[-1] + 1, step)
        ],
        backwards,
    )


def bend(position):
    """An arc of 2 km radius that starts out eastwards."""
    return 2000j * (1 - cmath.exp(1j * position / 2000))


def fix_on(shape, time, position, velocity, off=0j, origin=ORIGIN):
    tangent = shape(position + 0.5) - shape(position - 0.5)
    return rmc(time, on_earth(shape(position) + off, origin), velocity * tangent)
