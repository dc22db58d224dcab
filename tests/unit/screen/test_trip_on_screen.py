"""What the screen says of the trip: which are offered, how late it is, and that it has ended."""

import pytest

from coastwise_unit.store import Store
from support.screen import EIGHT, INSTRUCTION, LATENESS, STOP, ScreenedCab, planned_from

LINE = "position_m,stop,speed_limit_kmh\n0,Ash,60\n900,Birch,\n1800,Cedar,\n"
TRIPS = """trip,stop,arrival,departure
0800,Ash,,8:00
,Cedar,8:03,
0845,Ash,,8:45
,Cedar,8:48,
0920,Ash,,9:20
,Cedar,9:23,
"""
TIMING_POINTS = """trip,stop,arrival,departure,timing,position_m
1,Ash,,8:00:00,
,Bridge,8:00:45,,pass,450
,Birch,8:01:30,8:01:50,no
,Cedar,8:03:20,,yes
"""
MINUTE = 60


def cab_at(time, store=None):
    cab = ScreenedCab(planned_from(LINE, TRIPS)[1], store)
    cab.stand(time - 3, 3)
    return cab


def choose(cab, time, presses):
    """The name of the trip that the unit then has."""
    for _ in range(presses):
        cab.screen.press("trip")
        cab.look()
    cab.stand(time, 8)
    return cab.unit.trip and cab.unit.trip.name().decode()


@pytest.mark.parametrize(
    ("minute", "offered"), [(30, ["0845", "0800", "0920", None, "0845"]), (15, ["0845", "0800", None])]
)
def test_the_next_trip_due_is_offered_first_and_no_trip_last(minute, offered):
    time = EIGHT + minute * MINUTE
    assert [choose(cab_at(time), time, presses + 1) for presses in range(len(offered))] == offered


def test_a_wrong_choice_can_be_undone_and_the_unit_then_finds_the_right_trip(tmp_path):
    time, store = EIGHT + 30 * MINUTE, Store(str(tmp_path))
    cab = cab_at(time, store)
    assert choose(cab, time, 2) == "0800"
    assert choose(cab, time + 10, 4) is None
    assert cab.says(INSTRUCTION, "No trip chosen") and not cab_at(time + 30, store).unit.trip
    assert cab.stand(EIGHT + 44 * MINUTE, 3).next_in == 58


def test_a_trip_that_the_driver_gave_up_is_not_taken_again_though_it_fits():
    cab = cab_at(EIGHT - 30)
    assert cab.unit.trip.name() == b"0800"
    assert choose(cab, EIGHT - 30, 2) == "0845"
    cab = cab_at(EIGHT - 30)
    assert choose(cab, EIGHT - 30, 3) is None
    assert {cab.ask(EIGHT + second, second**2 / 2, second).mode for second in range(15)} == {"NONE"}


def test_the_last_stop_of_one_trip_among_several_is_its_end():
    cab = cab_at(EIGHT - 30)
    for time, position in ((10, 50), (100, 1000), (175, 1790)):
        cab.settled(EIGHT + time, position, 4)
    for start in (180, 200, 220):
        cab.stand(EIGHT + start, 20, position=1800)
        assert cab.says(INSTRUCTION, "End of trip")


def test_a_train_that_waits_to_begin_its_trip_is_neither_late_nor_early():
    time = EIGHT + 28 * MINUTE
    cab = cab_at(time)
    assert choose(cab, time, 1) == "0845"
    assert cab.says(STOP, "Cedar") and cab.is_empty(LATENESS)
    cab.stand(EIGHT + 47 * MINUTE, 8)
    assert not cab.is_empty(LATENESS)


@pytest.mark.parametrize(
    ("time", "position", "next_stop", "place"),
    [(90, 100, "Birch", " at passing point"), (180, 600, "Birch", " at Cedar"), (240, 1000, "Cedar", "")],
)
def test_lateness_names_the_place_that_it_is_for_unless_that_is_the_next_stop(
    time, position, next_stop, place
):
    cab = ScreenedCab(planned_from(LINE, TIMING_POINTS)[1])
    late = cab.settled(EIGHT + time, position, 10).late
    assert late > 30 and cab.says(STOP, next_stop)
    assert any(cab.says(LATENESS, f"{round(late) + slack} s late{place}") for slack in (-1, 0, 1))
