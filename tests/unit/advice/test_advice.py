"""What the unit says in a given state. The line is level, and the first segment is 2 km."""

import pytest

from support.cab import Cab
from support.files import TABLES, write
from support.trips import planned

LINE = """position_m,stop,speed_limit_kmh,advice
0,A,64.37,
900,,40,
1100,,64.37,
2000,B,,
2600,,,off
2800,,,on
3500,C,,
"""
START = 8 * 3600


@pytest.fixture(scope="module")
def trip_and_table(tmp_path_factory):
    return planned(
        write(tmp_path_factory.mktemp("line") / "line.csv", LINE),
        TABLES / "metro.toml",
        supplement_percent=15,
    )


@pytest.fixture
def cab(trip_and_table):
    return Cab(trip_and_table[1])


def test_it_counts_down_to_departure_and_then_calls_for_power(cab):
    waiting = cab.settled(START - 12, 0, 0)
    assert (waiting.mode, waiting.next_mode, waiting.next_in, waiting.next_stop) == ("WAIT", "POWER", 12, 1)
    assert waiting.time_field == "075948.00"
    assert cab.ask(START, 0, 0).mode == "POWER"


def test_the_very_first_answer_at_departure_already_has_a_real_target(cab):
    first = cab.ask(START, 0, 0)
    assert first.mode == "POWER"
    assert first.target_kmh == pytest.approx(cab.settled(START, 0, 0).target_kmh, abs=10)


def test_when_the_timetable_cannot_be_met_it_advises_flat_out_and_says_how_late(cab, trip_and_table):
    trip = trip_and_table[0]
    slack = sum(trip.times) * (1 - 1 / 1.15)
    answer = cab.settled(START + 300, 0, 0)
    assert (answer.mode, answer.target_kmh) == ("POWER", 64)
    assert answer.late == pytest.approx(300 - slack, abs=2)


def test_an_early_train_coasts_where_a_late_one_powers(trip_and_table):
    assert Cab(trip_and_table[1]).settled(START + 60, 1300, 13).mode == "COAST"
    assert Cab(trip_and_table[1]).settled(START + 200, 1300, 13).mode == "POWER"


def test_a_limit_that_is_no_whole_number_is_held_rounded_down(cab):
    answer = cab.settled(START + 300, 400, 64.37 / 3.6)
    assert (answer.mode, answer.target_kmh) == ("HOLD", 64)


def test_a_limit_binds_the_target_until_the_rear_has_cleared(cab):
    assert cab.settled(START + 300, 1100 + 71, 8).target_kmh == 40
    assert cab.settled(START + 300, 1100 + 73, 8).target_kmh == 64


def test_a_train_well_over_the_limit_is_told_to_brake(cab):
    answer = cab.settled(START + 70, 950, 60 / 3.6)
    assert (answer.mode, answer.target_kmh) == ("BRAKE", 40)


@pytest.mark.parametrize("position", [1980, 2020])
def test_stopping_short_or_long_is_an_arrival_and_the_shortest_dwell_holds(cab, position):
    cab.settled(START + 400, position - 1, 1)
    answer = cab.ask(START + 401, position, 0)
    assert (answer.mode, answer.next_stop, answer.next_in) == ("WAIT", 2, 30)


def test_a_train_that_may_be_at_its_platform_is_not_due_before_time(cab):
    assert cab.settled(START - 60, 150, 0).mode == "NONE"
    assert cab.settled(START + 1, 150, 0).mode == "POWER"


def test_a_stand_between_stops_is_no_arrival(cab):
    answer = cab.settled(START + 100, 1500, 0)
    assert (answer.mode, answer.next_stop) == ("POWER", 1)


@pytest.mark.parametrize(("position", "speed"), [(-200, 5), (3600, 5), (1990, 17), (2700, 15), (3500, 0)])
def test_nothing_is_shown_off_the_route_through_a_platform_in_a_zone_or_at_the_end(cab, position, speed):
    answer = cab.settled(START + 200, position, speed)
    assert (answer.mode, answer.target_kmh) == ("NONE", None)


def test_a_zone_with_no_advice_is_announced(cab):
    answer = cab.settled(START + 900, 2490, 64 / 3.6)
    assert answer.next_mode == "NONE"
    assert answer.next_in == pytest.approx(110 / (64 / 3.6) - 3, abs=0.1)  # a display keeps advice for 3 s


def test_a_stop_beyond_those_that_the_unit_remembers_is_a_stop_all_the_same(tmp_path):
    rows = "".join(f"{400 * stop},S{stop},40\n" for stop in range(104))
    line = write(tmp_path / "line.csv", "position_m,stop,speed_limit_kmh\n" + rows)
    cab = Cab(planned(line, TABLES / "metro.toml", supplement_percent=10, from_="100")[1])
    cab.settled(START + 400, 40_419, 1)
    answer = cab.ask(START + 401, 40_420, 0)
    assert (answer.mode, answer.next_stop, answer.next_in) == ("WAIT", 102, 30)


@pytest.mark.parametrize("stops", [3, 60])
def test_a_unit_started_on_the_move_advises_within_5_s_at_1_hz(tmp_path, stops):
    rows = "".join(f"{900 * stop},S{stop},70\n" for stop in range(stops))
    line = write(tmp_path / "line.csv", "position_m,stop,speed_limit_kmh\n" + rows)
    cab = Cab(planned(line, TABLES / "metro.toml", supplement_percent=10)[1])
    modes = [cab.ask(START + 25 + second, 250 + 16 * second, 16).mode for second in range(5)]
    assert modes[-1] != "NONE"
