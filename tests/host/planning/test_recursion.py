"""The recursion, against a brute-force solution that tries every running time from every moment."""

import math

import numpy as np
import pytest

from coastwise.model.delays import Delay
from coastwise.model.timetable import Call, Trip
from coastwise.planning import allocation
from coastwise.planning.recursion import Stage, on_leaving, work_back

PRICES = np.geomspace(0.01, 300, 200)
TICK_S = 0.25
MOMENTS = np.arange(-100, 900, TICK_S)


class Case:
    """Segments with E(t) = weight / (t - least + 1), and delays that take a few whole values."""

    def __init__(self, seed, scatter=0):
        luck = np.random.default_rng(seed)
        count = int(luck.integers(2, 5))
        self.least, self.weight = luck.integers(40, 90, count), luck.uniform(50, 300, count)
        self.flat, self.rise = luck.uniform(0.5, 8), luck.uniform(0, 0.4)
        self.stages, now = [], 0.0
        for least, weight in zip(self.least, self.weight, strict=True):
            dwell = float(luck.integers(0, 20)) if self.stages else 0.0
            earliest = now + dwell if not self.stages or luck.random() < 0.6 else -math.inf
            now += dwell + least + int(luck.integers(3, 20))
            is_timed = len(self.stages) == count - 1 or luck.random() < 0.3
            times = np.r_[np.maximum(least - 1 + np.sqrt(weight / PRICES), least), least]
            overrun, hold = (Delay.of([0, 0, *luck.integers(0, 25, 2).tolist()]) for _ in range(2))
            latest = now if is_timed else math.inf
            self.stages.append(Stage(times, latest, dwell, earliest, overrun, (hold,), scatter))

    def energy(self, index, time):
        return self.weight[index] / (time - self.least[index] + 1)

    def lateness_price(self, _, late, onward):
        return onward + self.flat + self.rise * late

    def costs(self, choose):
        """The expected cost of the trip from each moment of leaving, if `choose` picks each running time."""
        arriving = np.zeros(len(MOMENTS))
        for index, stage in reversed(list(enumerate(self.stages))):
            late = np.maximum(MOMENTS - stage.latest, 0)
            arriving = arriving + self.flat * late + self.rise * late**2 / 2
            times = choose(index)
            leaving = (self.energy(index, times) + np.interp(MOMENTS + times, MOMENTS, arriving)).min(axis=0)
            arriving = sum(
                odds
                * more_odds
                * np.interp(np.maximum(MOMENTS + stage.dwell + x, stage.earliest) + y, MOMENTS, leaving)
                for odds, x in outcomes(stage.overrun)
                for more_odds, y in outcomes(stage.holds[0])
            )
            errors = np.linspace(-stage.scatter, stage.scatter, 41)
            arriving = np.mean([np.interp(MOMENTS + error, MOMENTS, arriving) for error in errors], axis=0)
        return leaving[(MOMENTS >= 0) & (MOMENTS <= 60)]


def outcomes(delay):
    return [(1 - delay.share, 0), *((delay.share / len(delay.measured), each) for each in delay.measured)]


@pytest.mark.parametrize(("seed", "scatter"), [*((seed, 0) for seed in range(12)), (0, 2), (1, 2), (2, 2)])
def test_the_policy_costs_what_the_best_of_all_choices_does(seed, scatter):
    case = Case(seed, scatter)
    curves = work_back(case.stages, PRICES, case.lateness_price)

    def by_the_recursion(index):
        stage = case.stages[index]
        return stage.time_at(on_leaving(stage, curves[index], PRICES).at(MOMENTS), PRICES)[None]

    best = case.costs(lambda index: case.least[index] + np.arange(0, 120, TICK_S)[:, None])
    assert case.costs(by_the_recursion) == pytest.approx(best, rel=2e-3)
    # The comparison can tell: a policy that is blind to the delays costs more.
    blind = work_back(
        [Stage(s.times, s.latest, s.dwell, s.earliest) for s in case.stages], PRICES, case.lateness_price
    )
    curves[:] = blind
    assert (case.costs(by_the_recursion) / best).max() > 1 + 2e-3


@pytest.mark.parametrize("seed", range(5))
def test_no_delays_and_no_lateness_give_the_least_energy_split(seed):
    stages = [Stage(s.times, s.latest, s.dwell, s.earliest) for s in Case(seed).stages]
    bound = lambda time: time if math.isfinite(time) else None  # noqa: E731
    calls = [
        Call(index, bound(leaving.earliest), bound(coming.latest) if index else None, leaving.dwell)
        for index, (coming, leaving) in enumerate(
            zip([stages[0], *stages], [*stages, Stage(PRICES)], strict=True)
        )
    ]
    curves, now, times = work_back(stages, PRICES, lambda _, late, onward: 1e6 + onward), -math.inf, []
    for stage, curve in zip(stages, curves, strict=True):
        now = max(now + stage.dwell, stage.earliest)
        times.append(float(stage.time_at(on_leaving(stage, curve, PRICES).at(now), PRICES)))
        now += times[-1]
    wanted = allocation.split(Trip("1", tuple(calls)), [stage.times for stage in stages])
    assert times == pytest.approx(wanted, abs=2 * TICK_S)


@pytest.mark.parametrize("scatter", [1, 4])
def test_a_driver_who_may_come_early_aims_late_until_the_next_second_is_as_dear_as_this(scatter):
    # On leaving, each second is worth 8. It is lost unless the train is early, so at a price of 6 it
    # should be early one time in four: a quarter of the way into the scatter.
    run = np.full(len(PRICES) + 1, 60.0)
    stages = [Stage(run), Stage(run, latest=0, dwell=20, earliest=100, scatter=scatter)]
    on_arrival, _ = work_back(stages, PRICES, lambda _, late, onward: onward + 8)
    assert on_arrival.deadlines(np.array(6.0)) == pytest.approx(80 + scatter / 2, abs=0.05)
