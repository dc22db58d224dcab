"""A recording cut into moves: the train's motion from one stand, or gap in the fixes, to the next."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from coastwise.model.geometry import Points, offsets
from coastwise.model.recording import Recording
from coastwise.model.steps import Floats

LONGEST_INTERVAL_S = 10.0  # between the fixes of a recording that can be used
SHORTEST_GAP_S = 6.0
JUMP_M = 40.0  # a fix that is so much further on than its speed explains has jumped
SHORTEST_MOVE_M = 15.0  # less is creeping, or noise at a stand
STANDING_MPS = 0.6  # a receiver at rest reports up to this
ALL_BUT_STANDING_MPS = 3.0
MOST_SPEED_ERROR = 0.15  # against the distance covered
LEAST_JITTER_MPS = 0.02
# With no speeds, positions are differenced over as many fixes as bring the noise down to this.
WANTED_JITTER_MPS, MOST_FIXES_EITHER_SIDE = 0.3, 4
_AT_A_STAND_S = 10.0  # fixes within this time of a move give the place and the meter at its end
_GENTLEST_START_MPS2 = 0.25
_JITTER_QUANTILE, _QUANTILE_IN_DEVIATIONS = 0.4, 0.524  # of the size of a normal deviate

log = logging.getLogger(__name__)


class Fixes(NamedTuple):
    """What was not recorded is NaN. A place is longitude and latitude, or else the line's own metres."""

    times: Floats
    places: Points
    speeds: Floats
    heights: Floats
    meter: Floats

    def part(self, which: slice) -> "Fixes":
        return Fixes._make(column[which] for column in self)


@dataclass(frozen=True, eq=False)
class Move:
    """Where it starts or ends at rest, its first or last fix is made up for that very instant."""

    fixes: Fixes
    is_geographic: bool
    starts_at_rest: bool
    ends_at_rest: bool
    stand: float  # for how long it then stood. NaN if it was not seen to leave again
    jitter: float  # the standard deviation of a speed's error
    blur: float  # each speed is a mean over so many seconds either side, or 0 if it was measured


def on_the_ground(start: Points, end: Points, is_geographic: bool) -> Points:
    """Return east + north j in metres from each place to another."""
    return offsets(start, end) if is_geographic else end - start


def moves_in(recording: Recording) -> Iterator[Move]:
    is_geographic = recording.fixes[0].is_geographic
    fixes = _once_a_second(recording)
    if len(fixes.times) < 5:
        return
    fixes = _with_sound_speeds(fixes, recording)
    breaks = _breaks(fixes, is_geographic)
    jitter, reach = _jitter(fixes.times, fixes.speeds), 0
    if np.isnan(fixes.speeds).mean() > 0.2:
        jitter, reach = _differencing(fixes, is_geographic)
    for start, end in pairwise([0, *breaks, len(fixes.times)]):
        part = fixes.part(slice(start, end))
        if end - start < 5 or (not reach and np.isnan(part.speeds).all()):
            continue
        known = np.isfinite(part.speeds)
        speeds = (
            _speeds_from_places(part, reach, is_geographic)
            if reach
            else np.interp(part.times, part.times[known], part.speeds[known])
        )
        own = max(jitter, _jitter(part.times, speeds)) if reach else jitter
        blur = reach * float(np.median(np.diff(part.times)))
        yield from cut_at_stands(
            _with_unseen_stands(part._replace(speeds=speeds), blur), is_geographic, own, blur
        )


def _with_unseen_stands(fixes: Fixes, blur: float) -> Fixes:
    """Add a fix at rest wherever the logger starts, stops or pauses while the train is all but standing."""
    is_slow = fixes.speeds < ALL_BUT_STANDING_MPS + blur / 2
    is_pause = np.r_[True, _are_gaps(np.diff(fixes.times)), True]
    before, after = is_slow & is_pause[:-1], is_slow & is_pause[1:]
    index = np.repeat(np.arange(len(is_slow)), 1 + before + after)
    is_first, is_last = np.diff(index, prepend=-1) > 0, np.diff(index, append=len(is_slow)) > 0
    seconds = 1.0 * (is_last & after[index]) - (is_first & before[index])
    filled = Fixes._make(column[index] for column in fixes)
    return filled._replace(times=filled.times + seconds, speeds=np.where(seconds, 0, filled.speeds))


def _are_gaps(seconds: Floats) -> NDArray[np.bool_]:
    return seconds > max(3.5 * float(np.median(seconds)), SHORTEST_GAP_S)


def cut_at_stands(fixes: Fixes, is_geographic: bool, jitter: float, blur: float) -> Iterator[Move]:
    """Find the moves in fixes that have speeds and no gaps."""
    times, places, count = fixes.times, fixes.places, len(fixes.times)
    is_moving = fixes.speeds > np.clip(3 * jitter, STANDING_MPS, 1.5)
    edges = np.flatnonzero(np.diff(np.r_[False, is_moving, False])).reshape(-1, 2).tolist()
    spans = [
        (first, end)
        for first, end in edges
        if end - first > 2
        and abs(on_the_ground(places[first], places[first:end], is_geographic)).max() > SHORTEST_MOVE_M
    ]
    for index, (first, end) in enumerate(spans):
        moving, stand = fixes.part(slice(first, end)), np.nan
        parts = [moving]
        if first:
            rest = slice(first - 1, spans[index - 1][1] - 1 if index else None, -1)
            parts.insert(0, _at_rest(moving, fixes.part(rest)))
        if end < count:
            following = spans[index + 1][0] if index + 1 < len(spans) else count
            parts.append(_at_rest(moving.part(slice(None, None, -1)), fixes.part(slice(end, following))))
            stand = times[following - 1] - times[end] if following < count else np.nan
        whole = Fixes(*map(np.concatenate, zip(*parts, strict=True)))
        yield Move(whole, is_geographic, first > 0, end < count, float(stand), jitter, blur)


def _at_rest(moving: Fixes, standing: Fixes) -> Fixes:
    """Make the fix for the instant of starting or stopping. Both arguments lead away from that instant.

    A second of running time is worth several percent of energy, so the speed is extrapolated to zero.
    """
    since = abs(moving.times[:3] - moving.times[0])
    near = max(int((since < 3).sum()), 2)
    rate, speed = np.polyfit(since[:near], moving.speeds[:near], 1)
    gap = standing.times[0] - moving.times[0]
    seconds = np.clip(speed / max(rate, _GENTLEST_START_MPS2), 0.05, abs(gap) + 3)
    close = standing.part(slice(int((abs(standing.times - standing.times[0]) <= _AT_A_STAND_S).sum())))
    place = complex(np.median(close.places.real), np.median(close.places.imag))
    meter = np.r_[close.meter[np.isfinite(close.meter)], np.nan][0]
    values = moving.times[0] + np.sign(gap) * seconds, place, 0.0, standing.heights[0], meter
    return Fixes._make(np.array([value]) for value in values)


def _once_a_second(recording: Recording) -> Fixes:
    """Turn the fixes into arrays, and average those of a fast receiver."""
    rows = [(fix.time, fix.place, fix.speed, fix.height, fix.meter) for fix in recording.fixes]
    times, places, *others = zip(*rows, strict=True)
    fixes = Fixes._make([np.array(times), np.array(places, complex), *np.array(others, float)])
    if recording.usual_interval > 0.75:
        return fixes
    firsts = np.flatnonzero(np.diff(np.floor(fixes.times + 1e-3), prepend=-1))
    with np.errstate(invalid="ignore"):
        return Fixes._make(
            np.add.reduceat(np.nan_to_num(column), firsts) / np.add.reduceat(np.isfinite(column), firsts)
            for column in fixes
        )


def _with_sound_speeds(fixes: Fixes, recording: Recording) -> Fixes:
    """Drop speeds that the places belie, as they do if the speeds are in another unit."""
    metres = abs(on_the_ground(fixes.places[:-5], fixes.places[5:], recording.fixes[0].is_geographic))
    speeds = metres / (fixes.times[5:] - fixes.times[:-5])
    ratios = (fixes.speeds[2:-3] / speeds.clip(1))[(speeds > 5) & np.isfinite(fixes.speeds[2:-3])]
    if len(ratios) < 10 or abs(np.median(ratios) - 1) < MOST_SPEED_ERROR:
        return fixes
    log.warning(
        "%s: its speeds are %.2g times what its positions show, and are not used. Check their unit.",
        *(recording.source, np.median(ratios)),
    )
    return fixes._replace(speeds=fixes.speeds * np.nan)


def _breaks(fixes: Fixes, is_geographic: bool) -> list[int]:
    """Find the fixes that follow a gap or a jump. Many loggers pause at a stand, which is no gap."""
    seconds = np.diff(fixes.times)
    metres = abs(on_the_ground(fixes.places[:-1], fixes.places[1:], is_geographic))
    speeds = np.fmax(fixes.speeds[:-1], fixes.speeds[1:])
    speeds = np.where(np.isnan(speeds), median_filter(metres / seconds, 5, mode="mirror"), speeds)
    is_gap = _are_gaps(seconds)
    has_jumped = metres > speeds * seconds + JUMP_M
    return [int(index) + 1 for index in np.flatnonzero((is_gap & (metres > SHORTEST_MOVE_M)) | has_jumped)]


def _jitter(times: Floats, speeds: Floats) -> float:
    """Estimate the noise of moving speeds, from how far each lies off the line between its neighbours.

    Neighbours two fixes away count too, as a receiver's filter hides noise from those next to it.
    """
    steps = np.diff(np.unique(speeds[speeds > 3]))
    rounding = float(np.quantile(steps, 0.1)) / 3 if len(steps) > 5 else 0  # as to whole km/h
    found = [LEAST_JITTER_MPS, rounding]
    for lag in (1, 2) if np.median(np.diff(times)) < 1.5 else (1,):
        before, middle, after = slice(-2 * lag), slice(lag, -lag), slice(2 * lag, None)
        share = (times[middle] - times[before]) / (times[after] - times[before])
        off = speeds[middle] - (1 - share) * speeds[before] - share * speeds[after]
        sizes = (abs(off) / np.sqrt(1 + share**2 + (1 - share) ** 2))[(speeds[middle] > 3) & np.isfinite(off)]
        if len(sizes):
            found.append(float(np.quantile(sizes, _JITTER_QUANTILE)) / _QUANTILE_IN_DEVIATIONS)
    return max(found)


def _differencing(fixes: Fixes, is_geographic: bool) -> tuple[float, int]:
    """Choose over how many fixes either side to difference the places. Return the jitter, and that count."""
    seconds = np.diff(fixes.times)
    of_one_step = _jitter(
        fixes.times[1:], abs(on_the_ground(fixes.places[:-1], fixes.places[1:], is_geographic)) / seconds
    )
    reach = int(np.clip(np.ceil(of_one_step / WANTED_JITTER_MPS / 2), 1, MOST_FIXES_EITHER_SIDE))
    return of_one_step / (2 * reach), reach


def _speeds_from_places(fixes: Fixes, reach: int, is_geographic: bool) -> Floats:
    index = np.arange(len(fixes.times))
    pieces = np.r_[0, np.cumsum(_are_gaps(np.diff(fixes.times)))]
    before = np.maximum(index - reach, np.searchsorted(pieces, pieces))
    after = np.minimum(index + reach, np.searchsorted(pieces, pieces, side="right") - 1)
    metres = abs(on_the_ground(fixes.places[before], fixes.places[after], is_geographic))
    return np.asarray(metres / (fixes.times[after] - fixes.times[before]).clip(1e-3))
