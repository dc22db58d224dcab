"""The guard's rules, each on its own. The limit is 80 km/h, and 40 from 900 m to 1000 m."""

import io

import pytest

from coastwise_unit.advice import Advice
from coastwise_unit.advice.instruction import Instructor
from coastwise_unit.advice.profile import Profile
from coastwise_unit.guard import guard
from coastwise_unit.position.place import Place
from coastwise_unit.table import Table
from support.cab import Cab
from support.files import TABLES, write
from support.trips import planned

LINE = """position_m,stop,speed_limit_kmh,advice
0,A,80,
900,,40,
1000,,80,
2000,,30,
2010,,,off
2100,,80,on
3000,B,,
"""
TRAIN_M = 72
LATE = 8 * 3600 + 600


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    line = write(tmp_path_factory.mktemp("guard") / "line.csv", LINE)
    return planned(line, TABLES / "metro.toml", supplement_percent=10)[1]


def guarded(table, position, speed=0, doubt=0, overhang=0, trouble="", target_kmh=200, live=()):
    """What is left of POWER. Lengths are in metres."""
    limits, place, advice = Profile(Table(io.BytesIO(table))), Place(), Advice("POWER", target_kmh)
    limits.open_way(b"LIM", 1)
    place.position, place.speed, place.doubt = position * 100, speed * 100, doubt * 100
    place.trouble, place.to_front = trouble, {1: (0, overhang * 100)}
    guard(advice, limits, live, place, 1)
    assert (advice.mode == "NONE") == (advice.target_kmh is None)
    return advice.reason or advice.target_kmh


def test_a_target_is_lowered_to_the_limit_and_never_raised(table):
    assert [guarded(table, 950, target_kmh=kmh) for kmh in (41, 40, 39, -5)] == [40, 40, 39, 0]


def test_nothing_is_shown_while_the_position_is_unknown_or_in_doubt(table):
    assert guarded(table, 400, trouble="off the line") == "off the line"
    assert [guarded(table, 400, doubt=doubt) for doubt in (50, 51)] == [80, "position in doubt"]


def test_a_limit_binds_a_train_that_may_not_have_left_it(table):
    """A position that is in any doubt may be a further 6 m out."""
    clear = 1000 + TRAIN_M
    assert [guarded(table, clear + 16, doubt=doubt) for doubt in (9, 11)] == [80, 40]
    assert [guarded(table, clear + 5, doubt=doubt) for doubt in (0, 1)] == [80, 40]


@pytest.mark.parametrize(
    ("short", "reaching"),
    [({"doubt": 29}, {"doubt": 31}), ({"speed": 9}, {"speed": 11}), ({"overhang": 29}, {"overhang": 31})],
    ids=["by its doubt", "in 3 s", "ahead of its antenna"],
)
def test_a_limit_binds_a_front_that_may_reach_it(table, short, reaching):
    assert (guarded(table, 870, **short), guarded(table, 870, **reaching)) == (80, 40)


def test_a_zone_with_no_advice_hides_no_limit(table):
    assert [guarded(table, 1975, speed) for speed in (8, 10, 12)] == [80, 30, "no-advice zone"]
    assert guarded(table, 2050) == "no-advice zone"


def test_a_live_limit_binds_as_the_tables_do_and_raises_none(table):
    live = [(30_000, 40_000, 25, ""), (85_000, 120_000, 60, "")]
    assert [guarded(table, at, live=live) for at in (299, 300, 400, 401, 870, 950)] == [
        80,
        25,
        25,
        80,
        60,
        40,
    ]
    for reaching in ({"doubt": 31}, {"speed": 11}, {"overhang": 31}):
        assert guarded(table, 270, live=live, **reaching) == 25
    assert [guarded(table, 416, doubt=doubt, live=live) for doubt in (9, 11)] == [80, 25]
    assert guarded(table, 2050, live=[(0, 300_000, 60, "")]) == "no-advice zone"


def test_every_answer_passes_the_guard(table, monkeypatch):
    monkeypatch.setattr(Instructor, "advise", lambda *_: Advice("POWER", 200))
    cab = Cab(table)
    assert [cab.ask(LATE + second, 850 + 10 * second, 10).target_kmh for second in range(4)] == [
        80,
        80,
        40,
        40,
    ]
