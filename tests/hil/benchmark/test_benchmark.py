"""The planner's benchmark measures the right things. How fast they are is not tested."""

import subprocess
import sys

import numpy as np
import pytest

from coastwise.errors import InputError, OperationError
from coastwise.examples import example
from coastwise.formats.readers import read_line, read_vehicle
from coastwise.optimiser import strategies
from coastwise.optimiser.segment import lay_out
from coastwise.planning.ladder import PRICES, compute_ladder, policies
from coastwise_hil.benchmark import planning, stopwatch
from coastwise_hil.benchmark.transcription import Transcription, refuse_untranscribed
from support.commands import coastwise

LINE, VEHICLE = example("urban_line.csv"), example("metro.toml")


def first_segment(vehicle):
    return lay_out(read_line(LINE), read_vehicle(example(vehicle)), [0, 1])[0]


@pytest.mark.parametrize("vehicle", ["metro.toml", "tram.toml"])
def test_ipopt_finds_the_same_optimum(vehicle):
    segment = first_segment(vehicle)
    run = strategies.optimal(segment, 1.1 * segment.flat_out().time)
    optimum = Transcription(segment).solve(run.time)
    assert run.balance.net == pytest.approx(optimum.net, abs=0.001 * optimum.drawn)


def test_a_time_that_ipopt_cannot_keep_is_no_optimum():
    segment = first_segment("metro.toml")
    with pytest.raises(OperationError, match="IPOPT failed"):
        Transcription(segment).solve(0.9 * segment.flat_out().time)


def test_a_train_beyond_the_transcription_is_refused():
    with pytest.raises(InputError, match="plain electric train"):
        refuse_untranscribed(read_vehicle(example("diesel_railcar.toml")))


@pytest.mark.parametrize(
    "vehicle", ["metro.toml", "diesel_railcar.toml", "battery_railcar.toml", "eu07.toml"]
)
def test_a_ladder_driven_side_by_side_is_its_runs_driven_alone(vehicle):
    segment = first_segment(vehicle)
    ladder, runs = compute_ladder(segment), [policy.run(segment) for policy in policies(segment, PRICES)]
    assert ladder.energies == pytest.approx([run.balance.net for run in runs], rel=1e-9)
    assert ladder.powered_shares == pytest.approx([run.powered_share for run in runs], rel=1e-9)


def test_a_line_laid_end_to_end_repeats_its_ground():
    line = read_line(LINE)
    first, last = line.stops[0].position, line.stops[-1].position
    thrice = planning.end_to_end(line, 3)
    assert len(thrice.stops) - 1 == 3 * (len(line.stops) - 1)
    assert thrice.stops[-1].position == pytest.approx(3 * (last - first))
    along = np.arange(0.123, last - first, 7)
    for quantity in ("limits", "gradients", "curvatures"):
        third = getattr(thrice, quantity).at(along + 2 * (last - first))
        assert (third == getattr(line, quantity).at(along + first)).all()


@pytest.mark.skipif(sys.platform == "win32", reason="Windows does not tell a child's memory")
def test_the_stopwatch_gives_the_peak_memory_of_the_command_alone():
    command = [sys.executable, stopwatch.__file__, sys.executable, "-c", "b'x' * 50_000_000"]
    peak = float(subprocess.run(command, capture_output=True, check=True).stdout.split()[-1])
    assert 50e6 < peak < 80e6


def test_without_casadi_the_benchmark_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "casadi", None)
    with pytest.raises(OperationError, match=r"\.\[benchmark\]"):
        planning.require_casadi()


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [([LINE], "Give VEHICLE"), ([LINE, VEHICLE, "--only", "size"], "--only planning")],
)
def test_files_that_would_not_be_measured_are_refused(arguments, remedy):
    assert remedy in coastwise("benchmark", *arguments, status=2).stderr
