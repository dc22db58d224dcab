"""Trips on which a control centre gives new times and limits."""

import re

import numpy as np
import pytest

from coastwise.units import KMH
from coastwise_hil.links.direct import DirectLink
from coastwise_hil.plant.disturbances import LiveLimit, Retiming, Span
from coastwise_hil.plant.sensors import Sensing
from support.files import TABLES, write
from support.orders import energy_and_best, later, ordered, passing_time, red_signal
from support.screen import planned_from
from support.trips import planned

LEVEL = "position_m,stop,speed_limit_kmh\n0,A,70\n3000,B,\n4500,C,\n6000,D,\n"
PASSING = """trip,stop,arrival,departure,timing,position_m
1,A,,8:00:00,,
1,Junction,8:01:40,,pass,1500
1,B,8:03:40,8:04:00,no,
1,D,8:08:30,,,
"""


def urban():
    return planned(TABLES / "urban_line.csv", TABLES / "metro.toml", to="Market Hall", supplement_percent=10)


def trunk():
    return planned(
        TABLES / "lines" / "trunk_96km.csv", TABLES / "emu.toml", to="Cranmoor", supplement_percent=10
    )


def level(**options):
    return planned_from(LEVEL, supplement_percent=15, **options)


def told_and_missed(plan_and_table, *orders):
    """The record, and by how much the unit last said that it would miss a time."""
    link = DirectLink(plan_and_table[1])
    return ordered(plan_and_table, *orders, link=link), link.acknowledged.late


@pytest.mark.parametrize(
    ("service", "told_at"), [(urban, 1570), (urban, 2620), (trunk, 9150), (trunk, 12000)]
)
def test_told_to_arrive_a_minute_later_it_does_so_on_little_more_than_the_best(service, told_at):
    trip, _ = service()
    record = ordered(service(), later(trip, told_at, 60))
    assert record.arrivals[-1] == pytest.approx(trip.arrivals[-1] + 60, abs=3)
    energy, best = energy_and_best(record)
    assert energy <= 1.02 * best


@pytest.mark.parametrize("seconds", [-8, 40])
def test_a_stop_on_the_way_is_reached_at_its_new_time(seconds):
    trip, _ = level()
    record = ordered(level(), later(trip, 500, seconds, call=1))
    assert record.arrivals[0] == pytest.approx(trip.arrivals[1] + seconds, abs=3)


def test_a_long_delay_is_shared_out_at_lower_speeds():
    trip, _ = level()
    record = ordered(level(), later(trip, 300, 500))
    assert abs(record.late) < 3
    assert min(np.subtract(record.arrivals, record.departures) / trip.times) > 1.8


def test_no_order_slows_the_train_below_its_least_speed(tmp_path):
    tram = re.sub(r"least_speed_kmh = \d+", "least_speed_kmh = 25", (TABLES / "tram.toml").read_text())
    files = write(tmp_path / "line.csv", LEVEL), write(tmp_path / "tram.toml", tram)
    service = planned(*files, to="B", supplement_percent=15)
    record, missed = told_and_missed(service, later(service[0], 500, 900))
    assert min(each.answer.target_kmh for each in record.samples if each.answer.mode == "HOLD") == 25
    assert min(each.speed for each in record.samples if 600 < each.position < 2300) > 23 * KMH
    assert missed == pytest.approx(record.late, abs=5) and missed < -500


@pytest.mark.parametrize("call", [1, 3])
def test_the_unit_says_by_how_much_it_must_miss_a_time(call):
    trip, _ = level()
    order = later(trip, 500, -120, call)
    record, missed = told_and_missed(level(), order)
    assert missed > 30 and missed == pytest.approx(record.arrivals[call - 1] - order.arrive_by, abs=5)


def test_a_time_that_can_be_kept_is_never_said_to_be_missed():
    link, results = DirectLink(level()[1]), set()
    link.observers.append(lambda _: results.add(link.acknowledged and link.acknowledged.result))
    ordered(level(), later(level()[0], 500, -8, call=1), later(level()[0], 3500, 30), link=link)
    assert results == {None, "OK"}


@pytest.mark.parametrize(("position", "seconds"), [(2000, -3), (2000, 50), (3800, -6), (3800, 45)])
def test_any_place_ahead_is_passed_within_its_window(position, seconds):
    due = passing_time(ordered(level()), position) + seconds
    record = ordered(level(), Retiming(Span(300), position, due + 2.5, due - 2.5))
    assert passing_time(record, position) == pytest.approx(due, abs=2.5)
    assert all(each.speed for each in record.samples if 10 < each.position < 2990)


def test_two_places_in_one_segment_are_both_kept_on_the_way_back():
    service = level(from_="B", to="A")
    usual = ordered(service)
    first, second = passing_time(usual, 1900) + 30, passing_time(usual, 700) + 27
    record = ordered(
        service, Retiming(Span(2800), 1900, None, first), Retiming(Span(2800), 700, second + 12, None)
    )
    assert 0 < passing_time(record, 1900) - first < 4 and passing_time(record, 700) < second + 12


def test_a_window_that_the_train_meets_anyway_changes_nothing():
    usual = ordered(level())
    due = passing_time(usual, 2600)
    record = ordered(level(), Retiming(Span(300), 2600, due + 20, due - 20))
    assert record.arrivals == pytest.approx(usual.arrivals, abs=1)
    assert record.energy == pytest.approx(usual.energy, rel=0.005)


def test_new_times_replace_those_of_a_timetables_passing_point():
    due = 8 * 3600 + 160
    record = ordered(planned_from(LEVEL, PASSING), Retiming(Span(200), 1510, None, due))
    assert 0 < passing_time(record, 1500) - due < 4


@pytest.mark.parametrize(("driver", "sensors"), [("ideal", "computer"), ("typical", "gnss")])
def test_warned_of_a_red_signal_two_minutes_ahead_it_does_not_stop(driver, sensors):
    usual, service = ordered(urban()), urban()
    unwarned, warned = (
        ordered(
            service, red_signals=[red_signal(usual, 4700, 40, ahead)], driver=driver, sensing=Sensing(sensors)
        )
        for ahead in (None, 120)
    )
    assert (unwarned.signal_stands, warned.signal_stands) == (1, 0) and not warned.mishaps
    assert warned.energy < 0.9 * unwarned.energy and warned.late < unwarned.late


@pytest.mark.parametrize("sensors", ["computer", "gnss"])
def test_the_advice_brakes_for_a_live_limit_in_time_for_a_driver_who_heeds_nothing_else(sensors):
    limit = LiveLimit(Span(4050), 4650, 4750, 25 * KMH)
    record = ordered(urban(), limit, driver="literal", sensing=Sensing(sensors))
    assert max(each.speed for each in record.samples if 4650 <= each.position <= 4750 + 72) <= 25 * KMH + 1e-6
    assert max(each.speed for each in record.samples if 4100 < each.position < 4650) > 50 * KMH
    assert not record.targets_over_limit and not record.missed_platforms


def test_time_lost_in_a_live_limit_is_made_up_as_a_table_with_that_limit_would(tmp_path):
    timetable = "stop,arrival,departure\nA,,8:00:00\nB,,\nC,,\nD,8:08:00,\n"
    restrictions = write(tmp_path / "works.csv", "from_m,to_m,speed_limit_kmh\n5000,5200,30\n")
    planned_for = ordered(planned_from(LEVEL, timetable, restrictions=restrictions))
    record = ordered(planned_from(LEVEL, timetable), LiveLimit(Span(), 5000, 5200, 30 * KMH))
    assert abs(record.late) < 2 and record.energy < 1.02 * planned_for.energy
    assert record.arrivals == pytest.approx(planned_for.arrivals, abs=3)
    assert record.arrivals[1] < ordered(planned_from(LEVEL, timetable)).arrivals[1] - 8


def test_a_lifted_limit_no_longer_slows_the_train():
    record = ordered(level(), LiveLimit(Span(100, end=600), 1500, 1700, 20 * KMH))
    assert min(each.speed for each in record.samples if 1500 < each.position < 1700) > 45 * KMH
    assert abs(record.late) < 2
