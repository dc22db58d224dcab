from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coastwise.errors import InputError
from coastwise.optimiser.segment import lay_out
from coastwise.optimiser.strategies import capped, fastest, optimal
from support.models import COMMUTER, IDEAL, line, made_segment


def speed_kmh_at(run, position):
    return np.interp(position, run.segment.positions, run.speeds) * 3.6


def test_the_fastest_run_is_the_textbook_trapezium():
    run = fastest(made_segment(IDEAL, 2000, [(0, 72)]))
    assert run.time == pytest.approx(2000 / 20 + 20, abs=0.01)
    assert run.balance.net == pytest.approx(100e3 * 20**2 / 2, rel=1e-6)
    assert run.powered_share == pytest.approx(200 / 2000, abs=0.005)


@pytest.mark.parametrize("strategy", [capped, optimal])
def test_without_resistance_the_least_energy_is_that_of_the_lowest_top_speed(strategy):
    run = strategy(made_segment(IDEAL, 2000, [(0, 72)]), 2000 / 16 + 16)
    assert run.balance.net == pytest.approx(100e3 * 16**2 / 2, rel=0.002)


def test_braking_starts_where_optimal_control_theory_puts_it():
    # With no regeneration, on the level, braking from U = V² r'(V) / (r(V) + V r'(V)) follows a hold at V.
    vehicle = replace(IDEAL, davis=(2000, 0, 15))
    run = optimal(made_segment(vehicle, 20_000, [(0, 144)]), 850)
    held = np.median(run.speeds[:-1][run.phases == "HOLD"])
    braked = run.speeds[np.flatnonzero(run.phases == "COAST")[-1] + 1]
    assert braked == pytest.approx(30 * held**3 / (2000 + 45 * held**2), rel=0.02)


def test_energy_never_rises_as_time_is_swept_over_a_descent_before_a_restriction():
    segment = made_segment(COMMUTER, 2500, [(0, 90), (1500, 40), (1800, 90)], [(0, 0), (500, -25), (1450, 0)])
    times = np.ceil(fastest(segment).time) + np.arange(120)
    runs = [optimal(segment, time) for time in times]
    assert [run.time for run in runs] == pytest.approx(times, abs=0.01)
    assert (np.diff([run.balance.net for run in runs]) <= 0).all()


def test_time_that_gravity_cannot_use_is_braked_away():
    segment = made_segment(replace(IDEAL, davis=(1500, 0, 5)), 2000, [(0, 80)], [(0, -20)])
    assert optimal(segment, 400).time == pytest.approx(400, abs=0.01)


def test_a_limit_holds_until_the_rear_clears_even_past_a_stop():
    restricted = line([0, 1000, 2000], [(0, 80), (700, 30), (950, 80)])
    run = fastest(lay_out(restricted, replace(IDEAL, length=200), [0, 1, 2])[1])
    assert speed_kmh_at(run, 1149) == pytest.approx(30)
    assert speed_kmh_at(run, 1200) > 40


def test_on_the_way_back_the_rear_trails_the_other_way_and_climbs_are_descents():
    there = line([0, 2000], [(0, 80), (900, 30), (1100, 80)], [(0, 10)])
    run = fastest(lay_out(there, replace(IDEAL, length=200), [1, 0])[0])
    assert speed_kmh_at(run, -701) == pytest.approx(30)
    assert speed_kmh_at(run, -1150) > 35
    assert run.balance.gradient == pytest.approx(-100e3 * 9.81 * 20)


@pytest.mark.parametrize(
    ("gradients", "message"),
    [
        ([(0, 0), (800, -120), (900, 0)], r"test.csv, at 800 m \(A to B\).*too steep for the brakes"),
        ([(0, 120), (50, 0)], r"at 0 m \(A to B\).*too steep to start on"),
        ([(0, 0), (300, 200), (1500, 0)], r"at 300 m.*too steep to start on, and the train stalls"),
    ],
)
def test_an_impassable_gradient_is_refused_with_its_place(gradients, message):
    with pytest.raises(InputError, match=message):
        made_segment(IDEAL, 2000, [(0, 60)], gradients)


def test_a_line_in_mph_has_its_obstacles_in_miles_and_yards():
    steep = replace(line([0, 2000], [(0, 60)], [(0, 0), (402.336, 200)]), speed_unit="mph")
    with pytest.raises(InputError, match=r"at 0.250 miles .* stalls \d+ yd up it"):
        lay_out(steep, IDEAL, [0, 1])


def test_a_climb_that_can_only_be_rushed_is_rushed_with_a_warning(caplog):
    segment = made_segment(IDEAL, 2000, [(0, 60)], [(0, 0), (900, 150), (1000, 0)])
    assert "at 900 m (A to B): the climb is too steep to start on" in caplog.text
    assert speed_kmh_at(optimal(segment, 500), 1000) >= 10 - 1e-6


@pytest.mark.parametrize("strategy", [capped, optimal])
@pytest.mark.parametrize("time", [400, 600, 5000])
def test_much_slack_before_a_crest_brings_no_stall_and_no_crawl(strategy, time):
    vehicle = replace(COMMUTER, least_speed=15 / 3.6)
    run = strategy(made_segment(vehicle, 3000, [(0, 80)], [(0, 0), (500, 30), (1500, -30), (2500, 0)]), time)
    under_way = (run.segment.positions > 50) & (run.segment.positions < 2940)
    assert run.speeds[under_way].min() * 3.6 >= 15 - 1e-6
    assert run.time <= time + 0.01


@given(
    st.lists(st.tuples(st.integers(20, 120), st.integers(-35, 35)), min_size=1, max_size=6),
    st.integers(150, 900),
    st.floats(1.005, 1.8),
)
def test_on_any_line_optimal_driving_is_on_time_within_limits_and_beats_capping(pieces, spacing, factor):
    limits = [(index * spacing, limit) for index, (limit, _) in enumerate(pieces)]
    gradients = [(index * spacing, gradient) for index, (_, gradient) in enumerate(pieces)]
    segment = made_segment(replace(COMMUTER, auxiliary_power=30e3), len(pieces) * spacing, limits, gradients)
    time = fastest(segment).time * factor
    best, plain = optimal(segment, time), capped(segment, time)
    assert best.time == pytest.approx(plain.time, abs=0.01)
    assert best.balance.net <= plain.balance.net + 0.003 * plain.balance.drawn
    for start, limit in limits:
        within = (segment.positions >= start) & (segment.positions <= start + spacing)
        assert best.speeds[within].max() * 3.6 <= limit + 1e-6
    terms = best.balance
    spent = terms.resistance + terms.gradient + terms.friction_brake + terms.losses + terms.auxiliaries
    assert spent == pytest.approx(terms.net, abs=1e-6 * terms.drawn)
