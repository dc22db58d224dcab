from dataclasses import replace
from itertools import pairwise
from statistics import fmean

import pytest

from coastwise.errors import InputError
from coastwise.examples import example
from coastwise.planning.boards import place_boards
from coastwise.units import KMH
from coastwise_hil.bench.trip import Bench
from coastwise_hil.drivers.human import driver_named
from coastwise_hil.drivers.ideal import Driver
from coastwise_hil.links.direct import DirectLink
from coastwise_hil.links.no_unit import NoUnit
from coastwise_hil.plant.track import Track
from coastwise_hil.plant.train import Train
from coastwise_hil.trip.answer import Answer
from coastwise_hil.trip.conditions import Conditions
from coastwise_hil.trip.record import Record, Sample
from support import models
from support.files import write
from support.trips import STEEP_LINE, planned

METRO = example("metro.toml")
LEVEL = "position_m,stop,speed_limit_kmh\n0,A,80\n1500,B,\n2200,,45\n2400,,80\n3200,C,\n"


@pytest.fixture(scope="module")
def level(tmp_path_factory):
    return write(tmp_path_factory.mktemp("drivers") / "level.csv", LEVEL)


@pytest.fixture(scope="module")
def trip(level):
    return planned(level, METRO, supplement_percent=20)


def drive(trip, driver, seed=0, is_fitted=False, **conditions):
    link = DirectLink(trip[1]) if is_fitted else NoUnit()
    return Bench(trip[0], link, Conditions(**conditions), driver=driver_named(driver, seed)).drive()


def top_speed(record, segment):
    start, end = record.departures[segment], record.arrivals[segment]
    return max(sample.speed for sample in record.samples if start <= sample.time <= end)


def in_the_cab(plan, seed, advice_at, seconds):
    """The speed each tenth of a second, for a typical driver who is shown `advice_at(time)` at 50 km/h."""
    train = Train(models.COMMUTER, Track(models.line([0, 4000], [(0, 120)]), 1), 0.0)
    train.speed = 50 * KMH
    driver, record = driver_named("typical", seed)(train), Record(plan, Conditions(), "none")
    record.samples.append(Sample(0, 0, train.speed, 0, 0, Answer()))
    driver.notice(record)
    driver.aim_to_stop_at(1500, 0)
    speeds = []
    for step in range(seconds * 10):
        train.move(driver.acceleration(advice_at(step / 10), 0.1), 0.1)
        speeds.append(train.speed / KMH)
    return speeds


def test_the_typical_driver_reacts_in_1_to_3_s_and_5_s_later_one_time_in_ten(trip):
    coast, power = Answer(mode="COAST"), Answer(mode="POWER", target_kmh=110)
    reactions = []
    for seed in range(120):
        speeds = in_the_cab(trip[0], seed, lambda time: coast if time < 9 else power, 18)[89:]
        reactions.append(next(step for step, (a, b) in enumerate(pairwise(speeds)) if b > a) / 10)
    lapses = [reaction for reaction in reactions if reaction > 3.11]
    assert all(6 <= lapse <= 8.11 for lapse in lapses) and 5 <= len(lapses) <= 20
    assert min(reactions) >= 1
    assert fmean(reaction for reaction in reactions if reaction <= 3.11) == pytest.approx(2, abs=0.2)


def test_the_typical_driver_holds_speed_within_2_kmh(trip):
    hold = Answer(mode="HOLD", target_kmh=50)
    speeds = in_the_cab(trip[0], 0, lambda time: hold if time else Answer(mode="COAST"), 80)[300:]
    assert 48 - 1e-6 <= min(speeds) < 49.5 and 51.5 < max(speeds) <= 52 + 1e-6


def test_the_unadvised_driver_keeps_each_time_under_the_limit(trip):
    record = drive(trip, "unadvised", weight=1.08)
    assert record.arrivals == pytest.approx(trip[0].arrivals[1:], abs=2)
    assert top_speed(record, 0) < 70 * KMH


def test_the_unadvised_driver_catches_up_flat_out(trip):
    record = drive(trip, "unadvised", delays={1: 60})
    assert top_speed(record, 1) == pytest.approx(80 * KMH)
    assert 30 < record.late < 55


def test_slack_in_a_published_dwell_absorbs_an_overrun_but_not_a_hold(level, tmp_path):
    rows = "stop,arrival,departure,dwell_s\nA,,8:00:00\nB,8:01:50,8:02:50,20\nC,8:05:00,\n"
    slack = planned(level, METRO, timetable=write(tmp_path / "slack.csv", rows))
    clear = drive(slack, "unadvised")
    met = {"longer_dwells": {1: 30}}, {"longer_dwells": {1: 70}}, {"delays": {1: 30}}
    later = [drive(slack, "unadvised", **each).departures[1] - clear.departures[1] for each in met]
    assert later == pytest.approx([0, 30, 30], abs=2)


def test_nobody_foresees_a_signal_and_all_hurry_after_it(trip):
    clear, held = drive(trip, "unadvised"), drive(trip, "unadvised", signal_stops={700: 20})
    before = [[s.speed for s in record.samples if s.position < 400] for record in (clear, held)]
    assert before[1] == pytest.approx(before[0])
    assert top_speed(held, 0) > top_speed(clear, 0) + 10 * KMH
    assert sum(s.speed == 0 and abs(s.position - 700) < 1 for s in held.samples) / 2 >= 20.5


@pytest.mark.parametrize(("times", "earliest", "latest"), [("8:00:56,", 0, 57), ("8:01:30,8:01:25", 84, 91)])
def test_the_unadvised_driver_respects_a_passing_time(level, tmp_path, times, earliest, latest):
    rows = f"stop,arrival,departure,timing,position_m\nA,,8:00:00\nPost,{times},pass,800\nB,8:02:30,\n"
    record = drive(planned(level, METRO, timetable=write(tmp_path / "times.csv", rows)), "unadvised")
    passed = next(sample.time for sample in record.samples if sample.position >= 800) - 8 * 3600
    assert earliest <= passed <= latest + 1
    assert abs(record.late) < 4


def test_the_boards_driver_draws_nothing_past_the_board_and_keeps_time(trip):
    board, _ = place_boards([trip[0]]).values()
    record, capped = drive(trip, "boards"), drive(trip, "unadvised")
    past = [sample for sample in record.samples if board.coast.start + 5 < sample.position < 1200]
    assert len(past) > 20 and all(second.speed < first.speed for first, second in pairwise(past))
    assert record.departures[0] == capped.departures[0]
    assert abs(record.late) < 4 and record.energy < capped.energy


def test_the_boards_driver_runs_flat_out_only_when_over_10_s_late(trip):
    on_time, a_little, late = (drive(trip, "boards", delays={0: delay}) for delay in (0, 6, 14))
    assert a_little.energies[0] == pytest.approx(on_time.energies[0], rel=0.02)
    assert top_speed(on_time, 0) < 75 * KMH < top_speed(late, 0)


def test_the_boards_driver_hurries_after_a_signal_and_then_takes_up_the_boards_again(level):
    easy = planned(level, METRO, supplement_percent=45)
    clear, held = drive(easy, "boards"), drive(easy, "boards", signal_stops={500: 2})
    assert top_speed(held, 0) > top_speed(clear, 0) + 5 * KMH
    assert held.energies[1] == pytest.approx(clear.energies[1], rel=0.05)


def test_the_boards_driver_has_boards_for_the_delays_that_the_plan_expects(level, tmp_path):
    delays = write(tmp_path / "delays.csv", "stop,overrun_percent,overrun_mean_s\nB,100,40\n")
    clear, delayed = (
        drive(planned(level, METRO, supplement_percent=30, **given), "boards")
        for given in ({}, {"delays": delays})
    )
    assert sum(delayed.energies) > 1.1 * sum(clear.energies)


def test_the_boards_driver_gets_over_steep_climbs_in_a_heavy_train(tmp_path):
    steep = planned(write(tmp_path / "steep.csv", STEEP_LINE), example("tram.toml"), supplement_percent=30)
    record = drive(steep, "boards", weight=1.1)
    assert not record.incidents and abs(record.late) < 15


def test_a_typical_driver_with_no_advice_drives_as_the_unadvised_one(trip):
    conditions = {"delays": {1: 12}, "signal_stops": {700: 5}}
    assert (
        drive(trip, "typical", 3, **conditions).samples == drive(trip, "unadvised", 3, **conditions).samples
    )


def test_two_people_with_one_seed_are_equally_slow_to_start(trip):
    advised, unadvised = (drive(trip, name, 5, name == "typical") for name in ("typical", "unadvised"))
    assert advised.departures[0] == unadvised.departures[0] >= trip[0].trip.departure + 1
    assert advised.energy < unadvised.energy


@pytest.mark.parametrize("driver", ["typical", "unadvised", "boards"])
def test_people_break_no_limit_and_stop_on_the_mark_however_late(trip, driver):
    record = drive(trip, driver, 1, driver == "typical", weight=1.3, delays={0: 90}, signal_stops={2300: 3})
    assert all(sample.speed <= sample.limit + 1e-6 for sample in record.samples)
    assert not record.incidents and record.samples[-1].position == pytest.approx(3200, abs=0.5)


def test_a_train_that_has_all_but_stopped_on_the_mark_stops():
    train = Train(models.COMMUTER, Track(models.line([0, 100], [(0, 50)]), 1), 100.0)
    driver, train.speed = Driver(train), 1e-6
    train.move(driver.acceleration(Answer(), 0.1), 0.1)
    assert train.speed == 0


def test_a_coast_draws_nothing_on_a_climb_steeper_than_the_comfort_limit():
    gentle = replace(models.COMMUTER, deceleration_limit=0.2)
    train = Train(gentle, Track(models.line([0, 4000], [(0, 120)], [(0, 30)]), 1), 0.0)
    driver, train.speed = Driver(train), 20.0
    driver.aim_to_stop_at(4000, 20)
    acceleration = driver.acceleration(Answer(mode="COAST"), 0.1)
    train.move(acceleration, 0.1)
    drag = 1500 + 20 * 20 + 6 * 20**2 + gentle.mass * 9.81 * 0.030
    assert acceleration == pytest.approx(-drag / gentle.inertia, rel=1e-3)
    assert train.energy == pytest.approx(0, abs=50)


def test_an_unknown_driver_is_refused_with_the_nearest_name():
    with pytest.raises(InputError, match='Did you mean "typical"'):
        driver_named("typicla")
