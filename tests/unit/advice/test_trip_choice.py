import pytest

from coastwise_unit.store import Store
from support.cab import Cab
from support.files import TABLES, write
from support.trips import planned

TIMETABLE = """trip,stop,arrival,departure
early,0,,8:00
,2,8:03,
"Ł,*2",0,,8:04
,2,8:07,
back,2,,8:05
,0,8:08,
noon,0,,12:00
,2,12:03,
"""
HOUR = 3600


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    timetable = write(tmp_path_factory.mktemp("trips") / "times.csv", TIMETABLE)
    return planned(TABLES / "urban_line.csv", TABLES / "tram.toml", timetable=timetable)[1]


def test_a_trip_is_taken_from_time_and_place_only_where_just_one_fits(table):
    assert Cab(table).settled(12 * HOUR - 90, 0, 0).next_in == 90
    assert Cab(table).settled(8 * HOUR + 240, 1850, 0).next_stop == 0
    assert Cab(table).settled(8 * HOUR + 60, 0, 0).mode == "NONE"
    assert Cab(table).settled(10 * HOUR, 0, 0).mode == "NONE"


def test_the_train_computer_names_the_trip_and_an_unknown_name_gets_no_advice(table):
    cab = Cab(table)
    cab.tell("PCWT,20260302,^C5^81^2C^2A2,")
    assert cab.settled(8 * HOUR + 60, 0, 0).next_in == 180
    cab.tell("PCWT,,dusk,")
    assert cab.settled(12 * HOUR - 90, 0, 0).mode == "NONE"


def test_a_late_train_keeps_its_trip_across_a_reboot(table, tmp_path):
    cab = Cab(table, Store(str(tmp_path)))
    cab.tell("PCWT,,early,")
    cab.settled(8 * HOUR, 0, 0)
    rebooted = Cab(table, Store(str(tmp_path))).settled(8 * HOUR + 270, 300, 14)
    assert rebooted.mode == "POWER" and rebooted.late > 120


def test_nothing_is_written_on_the_move(table, tmp_path):
    cab = Cab(table, Store(str(tmp_path)))
    cab.tell("PCWT,,early,")
    assert cab.settled(8 * HOUR + 30, 300, 14).mode != "NONE"
    assert not list(tmp_path.iterdir())


def test_the_next_trip_is_found_when_one_has_ended(table):
    cab = Cab(table)
    cab.tell("PCWT,,early,")
    cab.settled(8 * HOUR + 179, 1849, 1)
    assert cab.ask(8 * HOUR + 181, 1850, 0).late == 1
    assert cab.settled(8 * HOUR + 182, 1850, 0).next_in == 118


@pytest.mark.parametrize("standing", range(1, 6))
def test_the_moment_of_moving_off_settles_a_choice_between_trips(tmp_path, standing):
    """The search takes several fixes, and the train's way is unknown during some of them."""
    rows = [f"t{minute},0,,8:{minute:02}\n,2,8:{minute + 3:02},\n" for minute in range(0, 12, 4)]
    timetable = write(tmp_path / "times.csv", "trip,stop,arrival,departure\n" + "".join(rows))
    cab = Cab(planned(TABLES / "urban_line.csv", TABLES / "tram.toml", timetable=timetable)[1])
    assert cab.ask(8 * HOUR + 240, 0, 0, repeats=standing).mode == "NONE"
    for second in range(8):
        cab.ask(8 * HOUR + 241 + second, second**2 / 8, 0.4 + second / 4)
        assert not cab.unit.trip or cab.unit.trip.name() == b"t4"
    assert cab.unit.advice.mode == "POWER"


def test_a_stored_trip_holds_only_for_its_table(table, tmp_path):
    cab = Cab(table, Store(str(tmp_path)))
    cab.tell("PCWT,,early,")
    cab.settled(8 * HOUR, 0, 0)
    timetable = write(tmp_path / "times.csv", TIMETABLE.replace("12:03", "12:04"))
    other = planned(TABLES / "urban_line.csv", TABLES / "tram.toml", timetable=timetable)[1]
    modes = [Cab(each, Store(str(tmp_path))).settled(9 * HOUR, 300, 14).mode for each in (table, other)]
    assert modes == ["POWER", "NONE"]


def test_a_trip_is_kept_until_it_is_three_hours_overdue(table):
    cab, arrival = Cab(table), 8 * HOUR + 180
    cab.tell("PCWT,,early,")
    cab.settled(8 * HOUR, 0, 0)
    minutes = [*range(0, 180, 20), 179, 181]
    modes = [cab.settled(arrival + 60 * minute, 500, 0).mode for minute in minutes]
    assert modes == ["POWER"] * (len(minutes) - 1) + ["NONE"]


BLOCKS = """trip,stop,arrival,departure,block
out,0,,8:00,red
,2,8:03,
soon,2,,8:05,blue
,0,8:08,
back,2,,8:07,{}
,0,8:10,
"""


@pytest.mark.parametrize("is_restarted", [False, True])
@pytest.mark.parametrize(("block", "waits"), [("red", 220), ("", None)])
def test_a_block_names_the_next_trip_where_the_timetable_leaves_a_doubt(tmp_path, block, waits, is_restarted):
    timetable = write(tmp_path / "times.csv", BLOCKS.format(block))
    table = planned(TABLES / "urban_line.csv", TABLES / "tram.toml", timetable=timetable)[1]
    cab = Cab(table, Store(str(tmp_path)))
    cab.tell("PCWT,,out,")
    cab.settled(8 * HOUR + 179, 1849, 1)
    cab.settled(8 * HOUR + 180, 1850, 0)
    if is_restarted:
        cab = Cab(table, Store(str(tmp_path)))
    assert cab.settled(8 * HOUR + 200, 1850, 0).next_in == waits
