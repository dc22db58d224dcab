"""A recorded run from rest to rest, beside the best driving over the same track in the same time."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.ndimage import binary_opening, find_objects, label
from scipy.signal import find_peaks

from coastwise.model.line import GRADIENT_ERROR_OVER_M, Stop, Way
from coastwise.model.steps import Steps, combined, during
from coastwise.model.vehicle import Vehicle
from coastwise.optimiser.run import Run
from coastwise.optimiser.segment import Segment, segment_between
from coastwise.optimiser.strategies import optimal
from coastwise.pilot.gradients import PIECE_M
from coastwise.pilot.matching import Placed
from coastwise.pilot.moves import Fixes, cut_at_stands
from coastwise.pilot.work import recorded_run

# A train that slows by this much and then speeds up again is taken to have been made to, as by a signal.
CHECK_MPS, CHECK_SHARE = 2.0, 0.2
# So is one that lingers under this share of its top speed, as over points or up to a signal.
CRAWL_SHARE, CRAWL_MPS2, CRAWL_S = 0.6, 0.15, 5.0
_CHECK_M = 1.0
_TOO_FAST_S = 1.0


@dataclass(frozen=True, eq=False)
class Comparison:
    placed: Placed
    recorded: Run
    best: Run
    recorded_energy: float
    best_energy: float
    is_checked: bool
    is_too_fast: bool  # for this vehicle and these limits, so that nothing is taken to be saved


def compare(placed: Placed, way: Way, vehicle: Vehicle) -> Comparison:
    checks = _checks(placed)
    segment = _segment(placed, replace(way, limits=_lowered(way.limits, placed, checks)), vehicle)
    time = float(placed.times[-1] - placed.times[0])
    recorded, best = recorded_run(placed, segment), optimal(segment, time)
    used, least = (run.balance.net + vehicle.idle_power * (time - run.time) for run in (recorded, best))
    is_too_fast = best.time > time + _TOO_FAST_S
    return Comparison(placed, recorded, best, used, used if is_too_fast else least, bool(checks), is_too_fast)


def simulate_perfect_run(compared: Comparison, error: float, chance: np.random.Generator) -> Placed | None:
    """Drive the run perfectly, and record that as the real one was. Any saving that it then shows is false.

    It is driven on gradients that differ from the line's by a random error of this size.
    """
    placed, run = compared.placed, compared.best
    if error:
        way = run.segment.way
        edges = np.arange(placed.positions[0], placed.positions[-1], PIECE_M)
        errors = chance.normal(0, error * (GRADIENT_ERROR_OVER_M / PIECE_M) ** 0.5, len(edges))
        way = replace(way, gradients=way.gradients + Steps.of(zip(edges, errors, strict=True)))
        run = optimal(_segment(placed, way, run.segment.vehicle), run.time)
    move, passed = placed.move, np.r_[0, np.cumsum(run.durations)]
    interval = float(np.median(np.diff(placed.times)))
    times = np.arange(
        -move.blur - interval * chance.uniform(2, 3), run.time + move.blur + 2 * interval, interval
    )
    before, at, after = (
        np.interp(times + lead, passed, run.segment.positions) for lead in (-move.blur, 0, move.blur)
    )
    speeds = (after - before) / (2 * move.blur) if move.blur else np.interp(times, passed, run.speeds)
    speeds = abs(speeds + chance.normal(0, move.jitter, len(times)) * (speeds > 0))
    unknown = np.full(len(times), np.nan)
    fixes = Fixes(times, at.astype(complex), speeds, unknown, unknown)
    moves = list(cut_at_stands(fixes, False, move.jitter, move.blur))
    if len(moves) != 1:
        return None
    covered = cumulative_trapezoid(moves[0].fixes.speeds, moves[0].fixes.times, initial=0)
    scale = placed.length / covered[-1]
    return replace(
        placed,
        move=moves[0],
        positions=placed.positions[0] + covered * scale,
        speeds=moves[0].fixes.speeds * scale,
    )


def _checks(placed: Placed) -> list[slice]:
    """Find the fixes at which the train was held back: the bottom of each deep dip, and each crawl."""
    speeds, times = placed.speeds, placed.times
    dips, found = find_peaks(-speeds, prominence=max(CHECK_MPS, 6 * placed.move.jitter))
    dips = dips[found["prominences"] > CHECK_SHARE * (speeds[dips] + found["prominences"])]
    before, after = (np.interp(times + lead, times, speeds) for lead in (-CRAWL_S / 2, CRAWL_S / 2))
    is_slow = (
        (speeds > 0) & (speeds < CRAWL_SHARE * speeds.max()) & (abs(after - before) < CRAWL_MPS2 * CRAWL_S)
    )
    checks = [slice(dip, dip + 1) for dip in dips]
    for (crawl,) in find_objects(label(binary_opening(is_slow, [1, 1]))[0]):
        # The span over which the acceleration is judged has cut both its ends short.
        is_near = (times > times[crawl][0] - CRAWL_S) & (times < times[crawl][-1] + CRAWL_S)
        alike = np.flatnonzero(is_near & (abs(speeds / speeds[crawl].mean() - 1) < CHECK_SHARE))
        checks.append(slice(alike.min(initial=crawl.start), alike.max(initial=crawl.stop - 1) + 1))
    return checks


def _lowered(limits: Steps, placed: Placed, checks: list[slice]) -> Steps:
    for check in checks:
        positions, speed = placed.positions[check], Steps.of([], placed.speeds[check].mean())
        limits = combined(limits, during(positions[0] - _CHECK_M, positions[-1] + _CHECK_M, speed), np.fmin)
    return limits


def _segment(placed: Placed, way: Way, vehicle: Vehicle) -> Segment:
    """Lay out the track between the two places where the train really stood."""
    ends = sorted(placed.positions[[0, -1]] * placed.direction)
    line = replace(way.line, stops=tuple(Stop(f"{end * way.line.sense:.0f} m", end) for end in ends))
    origin, destination = (0, 1)[:: placed.direction]
    return segment_between(replace(way, line=line), vehicle, origin, destination)
