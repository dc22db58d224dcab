import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from coastwise.model.curve import Curve
from coastwise.model.timetable import Call, Trip
from coastwise.planning import allocation
from coastwise.planning.comparison import composite
from support.commands import coastwise, coastwise_json, refusal
from support.files import TABLES, write

CURVES = "segment,time_s,energy_kwh\nA,60,10\nA,70,5\nA,80,4\nB,60,10\nB,70,8\nB,80,7.5\n"


def least_energy_by_linear_programming(curves, trip):
    """The variables are each segment's time, energy and departure."""
    count, rows, bounds = len(curves), [], []

    def at_most(bound, terms):
        rows.append([terms.get(index, 0) for index in range(3 * count)])
        bounds.append(bound)

    for index, (curve, call) in enumerate(zip(curves, trip.calls[1:], strict=True)):
        time, energy, departure = index, count + index, 2 * count + index
        slopes = np.diff(curve.energies) / np.diff(curve.times)
        for slope, start, value in zip(slopes, curve.times, curve.energies, strict=False):
            at_most(slope * start - value, {time: slope, energy: -1})
        if call.latest_arrival is not None:
            at_most(call.latest_arrival, {departure: 1, time: 1})
        if index + 1 < count:
            at_most(-call.shortest_dwell, {departure: 1, time: 1, departure + 1: -1})
    ranges = [(curve.times[0], curve.times[-1]) for curve in curves] + [(None, None)] * count
    ranges += [(call.earliest_departure, None) for call in trip.calls[:-1]]
    return linprog([0] * count + [1] * count + [0] * count, rows, bounds, bounds=ranges).fun


@given(st.integers(0, 10**6), st.integers(1, 8))
def test_the_split_under_bounds_equals_a_linear_programmes(seed, count):
    chance = np.random.default_rng(seed)
    curves, calls, now = [], [Call(0, earliest_departure=0.0)], 0.0
    for stop in range(1, count + 1):
        times = chance.uniform(50, 90) + np.cumsum(chance.uniform(1, 9, 6))
        curves.append(Curve(str(stop), times, chance.uniform(1e4, 9e4) / (times - 40)))
        now += chance.uniform(times[0], times[-1])
        latest = now + chance.uniform(0, 5) if stop == count or chance.random() < 0.4 else None
        now += 20
        calls.append(Call(stop, now - chance.uniform(0, 5) if chance.random() < 0.5 else None, latest, 20))
    trip = Trip("1", tuple(calls))
    times = allocation.split(trip, allocation.measured_rung_times(curves))
    energy = sum(map(Curve.energy_at, curves, times))
    assert energy == pytest.approx(least_energy_by_linear_programming(curves, trip), rel=1e-6)


def test_the_widest_gap_between_the_composite_curves_is_the_saving():
    times = np.array([60.0, 70, 80])
    curves = [Curve("A", times, np.array([10.0, 5, 4])), Curve("B", times, np.array([10.0, 8, 7.5]))]
    saved, spent = (composite(curves, [60, 80], longer=longer) for longer in (True, False))
    seconds = np.arange(21)
    assert max(np.interp(seconds, *saved) - np.interp(seconds, *spent)) == pytest.approx(17.5 - 13)


def test_a_timetable_bounds_the_split_of_measured_curves(tmp_path):
    curves = write(tmp_path / "curves.csv", CURVES)
    times = write(tmp_path / "times.csv", "stop,arrival,departure\nX,,8:00\nY,8:01:04,8:01:24\nZ,8:02:35,\n")

    def split(*options):
        result = coastwise_json("allocate", curves, "--timetable", times, *options)
        return [segment["time_s"] for segment in result["segments"]]

    assert split() == pytest.approx([64, 71])
    assert split("--tolerance", 30) == pytest.approx([70, 65])


@pytest.mark.parametrize(("time", "message"), [(119, "needs 120.0 s"), (161, "reach to 160.00 s")])
def test_no_time_is_allocated_outside_the_rows(tmp_path, time, message):
    assert message in refusal("allocate", write(tmp_path / "curves.csv", CURVES), "--running-time", time)


def test_our_own_curves_can_be_allocated(tmp_path):
    inputs = TABLES / "urban_line.csv", TABLES / "metro.toml", "--to", "Old Mill"
    coastwise("curves", *inputs, "-o", tmp_path / "curves.csv")
    from_file = coastwise_json("allocate", tmp_path / "curves.csv", "--running-time", 290)
    direct = coastwise_json("run", *inputs, "--running-time", 290)
    assert from_file["energy_kwh"] == pytest.approx(direct["energy_kwh"], rel=0.003)
