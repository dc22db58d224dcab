"""Turns a recorded trip into the sentences that a unit would have received."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from itertools import pairwise

from coastwise.formats.nmea_fields import course_degrees, position_fields, time_field
from coastwise.model.geometry import metres_per_degree
from coastwise.model.recording import Fix, Recording
from coastwise.model.trip_log import date_of
from coastwise.units import KNOT
from coastwise_unit.nmea import frame

FILLED_EVERY_S = 1.0
# A gap is filled up to this long, or three times the recording's usual. A longer one is a real loss of fixes.
ALWAYS_FILLED_S = 15.0
NEVER_FILLED_S = 120.0
LONGEST_STAND_S = 1800.0
_STANDING_M = 10.0
_VELOCITY_OVER_S = 1.0  # on either side of a fix
_JUMP_MPS = 8.0  # a greater change of velocity at one fix is taken for a jump in position


def filled(recording: Recording) -> list[Fix]:
    """Interpolate a fix every second or so, since a unit takes a longer gap for loss of input."""
    fixes, longest = recording.fixes, min(max(3 * recording.usual_interval, ALWAYS_FILLED_S), NEVER_FILLED_S)
    result = fixes[:1]
    for index, (first, last) in enumerate(pairwise(fixes)):
        seconds = last.time - first.time
        stands = abs(_metres(first, last)) < _STANDING_M and seconds <= LONGEST_STAND_S
        is_known = last.is_tracked and bool(first.speed or last.speed) if last.shown else seconds <= longest
        if seconds > 1.5 * FILLED_EVERY_S and (is_known or stands):
            result += _between(fixes[max(index - 1, 0)], first, last, fixes[min(index + 2, len(fixes) - 1)])
        result.append(last)
    return result


def _between(before: Fix, first: Fix, last: Fix, after: Fix) -> Iterator[Fix]:
    """Interpolate from `first` to `last` at a steady acceleration, on a curve tangent to the track."""
    seconds, chord = last.time - first.time, last.place - first.place
    leaving, arriving = (_along(chord, way) for way in (last.place - before.place, after.place - first.place))
    count = round(seconds / FILLED_EVERY_S)
    for number in range(1, count):
        way = share = number / count
        speed = None
        if first.speed is not None and last.speed is not None:
            speed = first.speed + (last.speed - first.speed) * share
            way = share * (first.speed + speed) / (first.speed + last.speed) if speed else share
        bend = way * (1 - way) * ((1 - way) * (leaving - chord) - way * (arriving - chord))
        place = first.place + way * chord + (bend if first.is_geographic else 0)
        yield first._replace(time=first.time + share * seconds, place=place, speed=speed)


def _along(chord: complex, way: complex) -> complex:
    return way * abs(chord) / abs(way) if way else chord


def _metres(first: Fix, last: Fix) -> complex:
    east, north = metres_per_degree(first.place.imag) if first.is_geographic else (1, 0)
    step = last.place - first.place
    return complex(step.real * east, step.imag * north)


def _velocity(first: Fix, last: Fix) -> complex:
    return _metres(first, last) / (last.time - first.time or 1)


def sentences(fixes: Sequence[Fix]) -> Iterator[bytes]:
    """Yield a sentence for each fix: RMC for coordinates, and $PCWO for a position on the line."""
    times = [fix.time for fix in fixes]
    for index, fix in enumerate(fixes):
        first = fixes[max(min(bisect_left(times, fix.time - _VELOCITY_OVER_S), index - 1), 0)]
        last = fixes[
            min(max(bisect_right(times, fix.time + _VELOCITY_OVER_S) - 1, index + 1), len(fixes) - 1)
        ]
        velocity = _velocity(first, last)
        # A receiver measures speed, which many recordings drop. Across a jump, it cannot be worked back.
        is_smooth = (
            abs(_velocity(fix, last) - _velocity(first, fix)) < _JUMP_MPS and first is not fix is not last
        )
        speed = abs(velocity) if fix.speed is None and (is_smooth or not fix.is_geographic) else fix.speed
        time = time_field(fix.time)
        if not fix.is_geographic:
            yield frame(f"PCWO,{time},{fix.place:.2f},{speed:.2f}")
            continue
        motion = ","
        if speed is not None:
            motion = f"{speed / KNOT:.2f},{course_degrees(velocity):.1f}"
        day = date_of(round(fix.time, 2))
        yield frame(
            f"GPRMC,{time},A,{position_fields(fix.place)},{motion},{f'{day:%d%m%y}' if day else ''},,,A"
        )
