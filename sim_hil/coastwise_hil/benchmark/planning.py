"""How fast this computer plans and benches. docs/validation.md gives the method."""

import json
import math
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np

from coastwise.api import planning as library
from coastwise.errors import InputError, OperationError
from coastwise.formats.line.writer import line_csv
from coastwise.formats.readers import read_line, read_vehicle
from coastwise.model.line import LONGEST_LINE_M, MOST_STOPS, Line, Stop
from coastwise.model.steps import Steps
from coastwise.optimiser.segment import Segment, lay_out
from coastwise.parallel import progress_bars
from coastwise.units import KWH, MEGA, PERCENT
from coastwise_hil.bench.day import Working
from coastwise_hil.benchmark import stopwatch
from coastwise_hil.benchmark.figure import Figure
from coastwise_hil.launch import Setup
from coastwise_hil.trip.conditions import Conditions

COPIES = 10
REPEATS = 3
SOLVES = 40
# IPOPT is given points with these supplements. Nearer flat out, the least time on its own grid decides.
SUPPLEMENTS = (2 * PERCENT, 50 * PERCENT)

Segments = Sequence[dict[str, list[float]]]


class Usage(NamedTuple):
    seconds: float
    cpu_seconds: float
    peak_bytes: float
    output: str


def require_casadi() -> None:
    if not find_spec("casadi"):
        raise OperationError(
            "The planner is measured against CasADi and IPOPT, which are not installed. "
            'Run `pip install ".[benchmark]"` in a clone, or choose other parts with --only.'
        )


def planning_figures(announce: Callable[[str], object], line_file: Path, vehicle_file: Path) -> list[Figure]:
    """Time the planner and the bench. Windows gives no figures for processor time or memory."""
    from coastwise_hil.benchmark.transcription import refuse_untranscribed

    line, vehicle = read_line(line_file), read_vehicle(vehicle_file)
    refuse_untranscribed(vehicle)
    segments = lay_out(line, vehicle, range(len(line.stops)))
    with tempfile.TemporaryDirectory(prefix="coastwise-") as name:
        folder = Path(name)

        def curves(copies: int) -> Usage:
            (folder / "line.csv").write_bytes(line_csv(end_to_end(line, copies)))
            return _fastest_of(folder, "curves", str(folder / "line.csv"), str(vehicle_file), "--json")

        announce(f"Timing `coastwise curves` on {line.name}, laid {COPIES} times and once")
        long, once = curves(COPIES), curves(1)
        helping = _fastest_of(folder, "--help")
    announce("Solving some of its points with IPOPT")
    figures = list(_beside_ipopt(long, segments))
    announce("Driving a trip on the bench")
    pace, memory_growth = _bench_pace(line_file, vehicle_file), long.peak_bytes / once.peak_bytes
    figures += [
        Figure("curves_once_s", "The line once: whole process", once.seconds, "s"),
        Figure("curves_once_mb", "The line once: peak memory", once.peak_bytes / MEGA, "MB"),
        Figure("time_growth", f"{COPIES} times the line: time", long.seconds / once.seconds, "×", COPIES),
        Figure("memory_growth", f"{COPIES} times the line: memory", memory_growth, "×", COPIES),
        Figure("help_s", "coastwise --help", helping.seconds, "s", 0.3),
        Figure("bench_pace", "A bench trip under CPython, over real time", pace, "×", at_least=300),
    ]
    return [figure for figure in figures if not math.isnan(figure.value)]


def end_to_end(line: Line, copies: int) -> Line:
    """Lay the main line `copies` times, each from the last stop of the one before."""
    first, last = line.stops[0].position, line.stops[-1].position
    if copies * (len(line.stops) - 1) >= MOST_STOPS or copies * (last - first) > LONGEST_LINE_M:
        raise InputError(
            f"{line.source}: laid {copies} times, it is more than a line may hold. Give a shorter one."
        )
    shifts = np.arange(copies) * (last - first) - first

    def repeated(steps: Steps) -> Steps:
        starts = np.r_[first, steps.changes_within(first, last)]
        return Steps.of(
            zip(np.add.outer(shifts, starts).flat, np.tile(steps.at(starts), copies), strict=True)
        )

    positions = [0.0, *(float(shift + stop.position) for shift in shifts for stop in line.stops[1:])]
    stops = tuple(Stop(f"Stop {index}", position) for index, position in enumerate(positions))
    limits, gradients, curvatures = map(repeated, (line.limits, line.gradients, line.curvatures))
    return Line(line.name, line.source, stops, limits, gradients, curvatures)


def _fastest_of(folder: Path, *arguments: str) -> Usage:
    """Return the fastest of several runs of a command, after one that fills the caches on disk."""
    command = [sys.executable, "-I", "-S", stopwatch.__file__, sys.executable, "-m", "coastwise", *arguments]
    settings = os.environ | {"PYTHONPYCACHEPREFIX": str(folder), "PYTHONDONTWRITEBYTECODE": ""}

    def run() -> Usage:
        done = subprocess.run(command, capture_output=True, text=True, errors="replace", env=settings)
        if done.returncode:
            raise OperationError(f"`coastwise {arguments[0]}` failed. {done.stderr.strip()}")
        output, _, usage = done.stdout.rstrip().rpartition("\n")
        seconds, cpu_seconds, peak_bytes = map(float, usage.split())
        return Usage(seconds, cpu_seconds, peak_bytes, output)

    run()
    return min(run() for _ in range(REPEATS))


def _beside_ipopt(ours: Usage, segments: Sequence[Segment]) -> Iterator[Figure]:
    """Solve some of the timed command's points with IPOPT, and compare speed and energy."""
    from coastwise_hil.benchmark.transcription import Transcription

    curves = json.loads(ours.output)["segments"]
    seconds, cpu_seconds, gaps = [], [], []
    for segment, points in _sample(curves, segments).items():
        programme = Transcription(segment)
        for running_time, energy in points:
            optima = [programme.solve(running_time) for _ in range(REPEATS)]
            seconds.append(min(optimum.solve_time for optimum in optima))
            cpu_seconds.append(min(optimum.solve_cpu_time for optimum in optima))
            gaps.append(abs(energy - optima[0].net) / optima[0].drawn)
    count = sum(len(curve["time_s"]) for curve in curves)
    our_rate, its_rate = count / ours.seconds, 1 / statistics.mean(seconds)
    by_cpu = count / ours.cpu_seconds * statistics.mean(cpu_seconds)
    yield Figure("curve_points", f"Curve points, on {len(curves)} segments", count, "")
    yield Figure("curves_s", "coastwise curves: whole process", ours.seconds, "s")
    yield Figure("curves_points_per_s", "coastwise curves: points a second", our_rate, "")
    yield Figure("ipopt_points_per_s", f"IPOPT: points a second, over {len(gaps)}", its_rate, "")
    yield Figure("times_ipopt", "Speed, over IPOPT's", our_rate / its_rate, "×", at_least=50)
    yield Figure("times_ipopt_by_cpu", "The same by processor time, all cores counted", by_cpu, "×")
    yield Figure(
        "ipopt_gap_percent", "Largest gap to IPOPT, of the energy drawn", max(gaps) / PERCENT, "%", 0.5
    )


def _sample(curves: Segments, segments: Sequence[Segment]) -> dict[Segment, list[tuple[float, float]]]:
    """Choose (running time, joules) points evenly, from those within SUPPLEMENTS."""
    points = [
        (segment, running_time, energy * KWH)
        for segment, curve in zip(segments, curves, strict=False)
        for running_time, energy in zip(curve["time_s"], curve["energy_kwh"], strict=True)
        if SUPPLEMENTS[0] <= running_time / curve["time_s"][0] - 1 <= SUPPLEMENTS[1]
    ]
    if not points:
        raise InputError(f"{segments[0].way.line.source}: more time saves no energy here. Give another line.")
    sample: dict[Segment, list[tuple[float, float]]] = {}
    for segment, running_time, energy in points[:: math.ceil(len(points) / SOLVES)]:
        sample.setdefault(segment, []).append((running_time, energy))
    return sample


def _bench_pace(line_file: Path, vehicle_file: Path) -> float:
    """Return simulated over real time for a trip as `hil` drives it, the unit's start included."""

    def pace() -> float:
        began = time.perf_counter()
        samples = Setup(runtime="cpython").drive_day([working], table).records[0].samples
        return (samples[-1].time - samples[0].time) / (time.perf_counter() - began)

    with progress_bars(shown=False):
        plan = library.plan(line_file, vehicle_file, supplement_percent=10)
        working, table = Working(plan._shown, Conditions()), library.build_table(plan)
        return max(pace() for _ in range(REPEATS))
