from dataclasses import replace

import pytest

import coastwise as cw
from coastwise.model.delays import USUAL_DELAYS, Delay, Delays, Overrun, Wait
from coastwise.planning.boards import place_boards
from coastwise.planning.stands import expected_wait
from coastwise.units import KMH, MPH
from support.files import TABLES, write

METRO = TABLES / "metro.toml"
LINE = "position_m,stop,speed_limit_kmh\n0,A,80\n1500,B,\n3200,C,\n"


def trips(tmp_path, line=LINE, times=None, **options):
    timetable = times and write(tmp_path / "times.csv", times)
    return cw.plan(write(tmp_path / "line.csv", line), METRO, timetable=timetable, **options)._service.trips


def total_time(boards):
    return sum(board.time for board in boards.values())


def test_boards_keep_time_after_a_slow_start_and_come_close_to_the_optimum_on_the_level(tmp_path):
    boards = place_boards(trips(tmp_path, running_time_s=230))
    assert 223 < total_time(boards) <= 230 - 2 * 2.5 + 0.1
    for board in boards.values():
        segment = board.segment
        ends = {"from_": segment.origin, "to": segment.destination}
        best = cw.run(tmp_path / "line.csv", METRO, running_time_s=board.time, **ends).energy_kwh
        assert 1 <= board.energy / 3.6e6 / best < 1.04
        assert round(board.speed / KMH, 6) % 5 == 0


def test_there_is_no_board_where_there_is_no_time_to_coast(tmp_path):
    boards = place_boards(trips(tmp_path, supplement_percent=0))
    assert [(board.coast, round(board.speed / KMH)) for board in boards.values()] == [(None, 80)] * 2


def test_a_line_in_mph_has_boards_in_round_mph(tmp_path):
    line = "position_m,stop,speed_limit_mph\n0,A,50\n1500,B,\n"
    (board,) = place_boards(trips(tmp_path, line, supplement_percent=25)).values()
    assert round(board.speed / MPH, 6) % 5 == 0


def test_a_board_suits_the_median_trip_and_each_direction_has_its_own(tmp_path):
    rows = [f"{n},A,,{n}:00:00\n{n},B,{n}:{end}," for n, end in enumerate(["01:45", "02:00", "02:30"], 6)]
    times = "\n".join(["trip,stop,arrival,departure", *rows, "back,B,,12:00:00", "back,A,12:01:50,"])
    boards = place_boards(trips(tmp_path, times=times))
    found = {origin.name: board.time for (origin, _), board in boards.items()}
    assert found == pytest.approx({"A": 117.5 - 0.5, "B": 107.5 - 0.5}, abs=0.6)


def test_boards_allow_for_what_is_usually_lost_and_not_for_rare_overruns(tmp_path):
    plans = trips(tmp_path, running_time_s=260)
    clear = total_time(place_boards(plans))
    assert total_time(place_boards(plans, USUAL_DELAYS)) == clear
    often = Delays(overruns=(Overrun("B", 0, Delay.of([0, 8, 10, 12, 90])),))
    assert total_time(place_boards(plans, often)) == pytest.approx(clear - 10, abs=1.5)
    held = replace(often, waits=(Wait(700, 1, Delay(0.5, 8)),))
    # Half the trains stand for 8 s and react in 2.5 s. From 22.2 m/s they brake at 1 m/s² and start at 0.99.
    waited = 0.5 * (8 + 2.5 + 22.2 / 2 / 1.0 + 22.2 / 2 / 0.99)
    assert expected_wait(plans[0].segments[0], held) == pytest.approx(waited, abs=0.1)
    assert total_time(place_boards(plans, held)) == pytest.approx(clear - 10 - waited, abs=1.5)
