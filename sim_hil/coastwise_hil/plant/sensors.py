"""What the unit is told of the train, by a simulated train computer, GNSS receiver or wheel odometer."""

import cmath
import math
import random
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from coastwise.errors import InputError, spelt
from coastwise.formats.nmea_fields import course_degrees, position_fields, time_field
from coastwise.model.geometry import metres_per_degree, offsets
from coastwise.model.line import Line
from coastwise.units import DAY, KMH, KNOT
from coastwise_hil.plant.disturbances import (
    ClockStep,
    Disturbance,
    GnssJump,
    GnssNoise,
    Tunnel,
    WheelSlip,
    of_kind,
)
from coastwise_hil.plant.train import Train
from coastwise_unit.nmea import frame

FIRST_DAY = date(2026, 3, 2)
WANDER_S = 30.0  # the time constant of a receiver's error
MULTIPATH_S = 2.0  # and of the part that reflections add
REST_NOISE_MPS = 0.9 * KNOT  # of a real train's receiver
ODOMETER_ORIGIN_M = 81_234.5
_CONSTELLATIONS = (("GP", 2), ("GL", 65), ("GA", 3))  # talker, and its first satellite
_SATELLITES_EACH = 8


@dataclass(frozen=True)
class Sensing:
    kind: str = "computer"
    noise_m: float = 1.5  # standard deviation, east and north each
    wheel_error: float = 0.0  # 0.02 counts 2 % too far, as a worn wheel does
    seed: int = 0  # of the noise, and of damage on the serial line
    rest_noise: float = 0.0  # the most speed, in m/s, that the receiver reports at a stand
    speed_noise: float = 0.05  # its standard deviation in m/s, east and north each
    # Of the odometer or the train computer, beside GNSS:
    lag: float = 0.0  # its sentences arrive so many seconds after the instant that they describe
    clock_offset: float = 0.0  # its clock is so many seconds ahead


class Sensors:
    """The sensors of a vehicle's day. `time_field` is that of the latest epoch's last sentence."""

    def __init__(self, line: Line, sensing: Sensing, day: date | None = None) -> None:
        if sensing.kind != "computer" and line.geometry is None:
            raise InputError(
                f"{line.source}: GNSS needs the line's geometry. Add lat and lon, or {spelt('geometry')}."
            )
        self.geometry, self._sensing = line.geometry, sensing
        self.antenna_behind_front = 0.0
        self.clock_error, self.time_field = 0.0, ""
        self._day = day or FIRST_DAY
        self._random = random.Random(sensing.seed)
        self._error, self._multipath = self._scatter(sensing.noise_m), 0j
        self._received_at: float | None = None
        self._distance = self._rolled = 0.0
        self._readings: deque[tuple[float, float, float]] = deque(maxlen=12)  # the longest lag, at 10 Hz
        self._sky = _sky(self._random)

    def sentences(
        self, train: Train, time: float, is_cut: bool = False, acting: Sequence[Disturbance] = ()
    ) -> bytes:
        """Return one epoch. A receiver's is about 750 bytes, of 1152 that 115200 baud carries at 10 Hz.

        With `is_cut` the fixes are void, but an odometer goes on counting.
        """
        self.clock_error += sum(step.seconds for step in of_kind(ClockStep, acting))
        kind, burst = self._sensing.kind, b""
        if kind == "gnss+odometer":
            burst = self._odometer(train, time, acting)
        if kind != "computer" and (kind != "gnss+computer" or self._is_a_second_on(time)):
            burst += self._gnss(train, time, is_cut, acting)
        if kind.endswith("computer"):
            reading = self._reading(time, train.track.post(train.position), train.speed)
            burst += frame(f"PCWO,{self.time_field}," + ("," if is_cut else reading))
        return burst

    def _is_a_second_on(self, time: float) -> bool:
        return self._received_at is None or time >= self._received_at + 1 - 1e-6

    def _reading(self, time: float, metres: float, speed: float) -> str:
        """Format a train computer's or odometer's metres and speed, as lagged. Set `time_field`."""
        lag = self._sensing.lag
        self.time_field = time_field(time - lag + self._sensing.clock_offset + self.clock_error)
        if lag:
            self._readings.append((time, metres, speed))
            times, *columns = zip(*self._readings, strict=True)
            metres, speed = (float(np.interp(time - lag, times, column)) for column in columns)
        return f"{metres:.2f},{speed:.2f}"

    def _gnss(self, train: Train, time: float, is_cut: bool, acting: Sequence[Disturbance]) -> bytes:
        seconds, self._received_at = 0 if self._received_at is None else abs(time - self._received_at), time
        self._error = self._drifted(self._error, self._sensing.noise_m, seconds / WANDER_S)
        noise = math.hypot(*(each.noise for each in of_kind(GnssNoise, acting)))
        self._multipath = self._drifted(self._multipath, noise, seconds / MULTIPATH_S) if noise else 0j
        jump = sum((complex(each.ahead, -each.right) for each in of_kind(GnssJump, acting)), 0j)
        self.time_field = time_field(time + self.clock_error)
        return self._receiver(train, time + self.clock_error, is_cut or bool(of_kind(Tunnel, acting)), jump)

    def _scatter(self, noise: float) -> complex:
        return complex(self._random.gauss(), self._random.gauss()) * noise

    def _drifted(self, error: complex, noise: float, time_constants: float) -> complex:
        """A step of a Gauss-Markov process."""
        kept = math.exp(-time_constants)
        return kept * error + math.sqrt(1 - kept**2) * self._scatter(noise)

    def _odometer(self, train: Train, time: float, acting: Sequence[Disturbance]) -> bytes:
        slip = math.prod(1 + each.share for each in of_kind(WheelSlip, acting))
        scale = slip * (1 + self._sensing.wheel_error)
        self._rolled += (train.distance - self._distance) * scale
        self._distance = train.distance
        reading = self._reading(time, ODOMETER_ORIGIN_M + self._rolled, train.speed * scale)
        return frame(f"PCWD,{self.time_field},{reading}")

    def _receiver(self, train: Train, time: float, is_cut: bool, jump: complex) -> bytes:
        """Return a GNSS epoch. `jump` displaces it by metres ahead + metres to the left j."""
        assert self.geometry
        now, day = time_field(time), f"{self._day + timedelta(round(time * 100) // (DAY * 100)):%d%m%y}"
        position = (train.position - self.antenna_behind_front) * train.track.direction
        if is_cut:
            void = [f"GNRMC,{now},V,,,,,,,{day},,,N", "GNVTG,,,,,,,,,N", f"GNGGA,{now},,,,,0,00,99.99,,,,,,"]
            return b"".join(map(frame, [*void, "GNGSA,A,1,,,,,,,,,,,,,99.99,99.99,99.99", "GPGSV,1,1,00"]))
        point, ahead = self.geometry.at([position, position + train.track.direction])
        east, north = metres_per_degree(point.imag)
        heading = cmath.rect(1, cmath.phase(complex(offsets(point, ahead))))
        error = self._error + self._multipath + jump * heading
        where = position_fields(point + complex(error.real / east, error.imag / north))
        velocity = train.speed * heading + self._scatter(self._sensing.speed_noise)
        if self._sensing.rest_noise and not train.speed:
            velocity *= self._random.uniform(0, self._sensing.rest_noise) / abs(velocity)
        speed = abs(velocity)
        course = f"{course_degrees(velocity):.2f}" if speed > 0.5 else ""
        fix = [
            f"GNRMC,{now},A,{where},{speed / KNOT:.3f},{course},{day},,,A",
            f"GNVTG,{course},T,,M,{speed / KNOT:.3f},N,{speed / KMH:.3f},K,A",
            f"GNGGA,{now},{where},1,12,0.90,104.2,M,34.5,M,,",
        ]
        return b"".join(map(frame, fix)) + self._sky


def _sky(chance: random.Random) -> bytes:
    """Return the GSA and GSV sentences, which the unit has to skip."""
    used, in_view = [], []
    for talker, first in _CONSTELLATIONS:
        numbers = [f"{first + 3 * index:02}" for index in range(_SATELLITES_EACH)]
        used.append(f"GNGSA,A,3,{','.join(numbers)},,,,,1.60,0.90,1.32")
        seen = [
            f"{number},{chance.randint(10, 85)},{chance.randrange(360):03},{chance.randint(25, 48)}"
            for number in numbers
        ]
        in_view += [
            f"{talker}GSV,2,{page + 1},08,{','.join(seen[4 * page : 4 * page + 4])}" for page in (0, 1)
        ]
    return b"".join(map(frame, used + in_view))
