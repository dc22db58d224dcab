"""$PCWL, on a line of 80 km/h with 40 from 700 to 900 m. The train is 72 m long."""

import random
from contextlib import contextmanager
from unittest.mock import patch

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from coastwise_unit.advice import Advice
from coastwise_unit.advice.instruction import Instructor
from coastwise_unit.advice.trip_state import TripState
from coastwise_unit.store import Store
from support.cab import Cab
from support.files import ROOT
from support.flash import Flash, FlashStore, cuts
from support.positions import NOON, bend, computer, fix_on, sentence, table_along
from support.screen import EIGHT, INSTRUCTION, ScreenedCab, planned_from

STOPS = (0, 1500, 3000, 4500, 6000)
TRAIN_M = 72
TODAY = "PCWT,20260302,,"


@contextmanager
def asking_for_any_speed():
    with patch.object(Instructor, "advise", lambda *_: Advice("POWER", 200)):
        yield


@pytest.fixture
def unchecked():
    with asking_for_any_speed():
        yield


@pytest.fixture
def store():
    return FlashStore(Flash(blocks=16))


def cab_on(store=None, backwards=False):
    return Cab(table_along(bend, STOPS, backwards), store, first_steps=0)


def targets(cab, *positions, time=NOON):
    """What a train standing at each position is told."""
    return [cab.ask(time, position, 0, repeats=2).target_kmh for position in positions]


@pytest.mark.parametrize(("backwards", "first", "last"), [(False, 2000, 2272), (True, 1928, 2200)])
def test_a_limit_binds_from_the_next_answer_until_the_rear_has_cleared_it(
    unchecked, store, backwards, first, last
):
    cab = cab_on(store, backwards)
    assert targets(cab, 2100) == [80]
    assert cab.order("PCWL,a,2200,2000,25.9,") == "OK"
    assert cab.ask(NOON, 2100, 0).target_kmh == 25
    assert targets(cab, first - 1, first, last, last + 1) == [80, 25, 25, 80]


def test_no_limit_raises_the_tables_or_another_of_its_kind(unchecked, store):
    cab = cab_on(store)
    for body in ("PCWL,a,0,6000,60,", "PCWL,b,0,6000,120,"):
        cab.order(body)
    assert targets(cab, 300, 800) == [60, 40]
    assert cab.order("PCWL,a,,,,") == "OK"
    assert targets(cab, 300, 800) == [80, 40]


def test_a_limit_lapses_at_its_time_but_never_without_a_date(unchecked, store):
    cab = cab_on(store)
    cab.order("PCWL,a,0,600,30,202603021205")
    assert targets(cab, 300, time=NOON + 600) == [30]
    cab.tell(TODAY)
    assert [targets(cab, 300, time=NOON + after) for after in (299.9, 300)] == [[30], [80]]


@pytest.mark.parametrize("until", ["209912312359", "999912312359"])
def test_a_limit_that_ends_beyond_the_units_calendar_binds(unchecked, store, until):
    cab = cab_on(store)
    cab.tell(TODAY)
    assert cab.order(f"PCWL,a,0,600,30,{until}") == "OK" and targets(cab, 300) == [30]


def test_a_wrong_date_does_not_lose_a_limit(unchecked, store):
    cab = cab_on(store)
    cab.order("PCWL,a,0,600,30,202603021205")
    cab.tell("PCWT,20460302,,")
    assert targets(cab, 300) == [80]
    cab.tell(TODAY)
    assert targets(cab, 300) == [30]


@pytest.mark.parametrize(
    "fields",
    [
        *("a,0,600,30", ",0,600,30,", "a,,600,30,", "a,0,6OO,30,", "a,0,600,-30,", "a,0,600,1e2,"),
        *("a,0,600,30,202602300000", "a,0,600,30,2026030212", "a,0,600,30,202603022400", "a,0,600,30,,x"),
        *("a,0,99999999999,30,", "a" * 41 + ",0,600,30,"),
    ],
)
def test_a_malformed_limit_changes_nothing(unchecked, store, fields):
    cab = cab_on(store)
    cab.order("PCWL,a,0,600,50,")
    writes = len(store.flash.writes)
    assert cab.order("PCWL," + fields) == "MALFORMED"
    assert targets(cab, 300) == [50] and len(store.flash.writes) == writes


def test_a_repeat_writes_and_announces_nothing(store):
    cab, noted = cab_on(store), []
    cab.unit.note = noted.append
    cab.order("PCWL,a,0,600,50,")
    writes = len(store.flash.writes)
    assert [cab.order(body) for body in ("PCWL,a,0,600,50,", "PCWL,a,0.0,600,50,", "PCWL,b,,,,")] == [
        "OK"
    ] * 3
    assert len(store.flash.writes) == writes and noted == ["$PCWL,a,0,600,50,"]


def test_a_limit_is_in_flash_before_it_is_acknowledged(unchecked, store):
    cab = cab_on(store)
    cab.order("PCWL,old,0,400,50,")
    store.chores.pace(lambda: None)  # as on a Pico, where other writes wait for a stand
    cab.ask(NOON, 100, 15)
    before, written = bytes(store.flash.buffer), []
    store.flash.writes.clear()
    cab.unit.send = lambda _: written.extend(store.flash.writes)
    cab.tell("PCWL,new,200,600,30,")
    after = [
        targets(cab_on(FlashStore(Flash(image))), 100, 300)
        for image, _ in cuts(before, written, random.Random(1))
    ]
    assert {tuple(each) for each in after} <= {(50, 50), (50, 30)} and after[0] == [50, 50]
    assert written == store.flash.writes
    assert targets(cab_on(FlashStore(Flash(store.flash.buffer))), 100, 300) == [50, 30]


def test_a_limit_that_cannot_be_stored_binds_and_is_stored_later(unchecked, tmp_path):
    folder = tmp_path / "missing"
    cab = cab_on(Store(str(folder)))
    assert cab.order("PCWL,a,0,600,30,") == "UNSAVED"
    assert targets(cab, 300) == [30]
    folder.mkdir()
    for second in range(12):
        cab.ask(NOON + second, 300, 0)
    assert cab.order("PCWL,a,0,600,30,") == "OK"
    assert targets(cab_on(Store(str(folder))), 300) == [30]


def test_a_flood_of_changes_neither_wears_the_flash_nor_leaves_stale_limits(unchecked, store):
    cab = cab_on(store)
    with patch.object(store, "save", wraps=store.save) as save:
        results = [cab.order(f"PCWL,a,0,{600 + number},30,") for number in range(500)]
    assert save.call_count == 100 and results[-1] == "UNSAVED"
    assert targets(cab_on(store), 2000) == [None]
    for second in range(25):
        cab.ask(NOON + second, 300, 0)
    assert targets(cab_on(store), 1090, 2000) == [30, 80]


@pytest.mark.parametrize("spoilt", [(b"60000", b"10000"), (b"limits 1", b"limits 2")])
def test_a_damaged_or_newer_record_of_limits_gives_no_advice_until_it_is_withdrawn(unchecked, store, spoilt):
    cab_on(store).order("PCWL,a,0,600,30,")
    store.save("limits", store.load("limits").replace(*spoilt))
    cab = cab_on(store)
    assert targets(cab, 300, 2000) == [None, None] and cab.unit.advice.reason == "limits in doubt"
    cab.order("PCWL,FULL,,,,")
    assert targets(cab, 2000) == [80]


def test_past_sixteen_limits_nothing_is_shown_over_the_rest(unchecked, store):
    cab = cab_on(store)
    assert {cab.order(f"PCWL,{number},100,200,{60 - number},") for number in range(16)} == {"OK"}
    assert cab.order("PCWL,3,100,200,20,") == "OK"
    assert (
        cab.order("PCWL,x,2000,2100,30,202603021210")
        == cab.order("PCWL,y,2500,2600,30,202603021205")
        == "FULL"
    )
    cab = cab_on(store)
    cab.tell(TODAY)
    assert targets(cab, 150, 1990, 2000, 2672, 2680) == [20, 80, None, None, 80]
    assert [targets(cab, 2050, time=NOON + after) for after in (599, 600)] == [[None], [80]]


@pytest.mark.parametrize(
    ("limit_kmh", "shown"), [("48", "29"), ("48.28", "30"), ("40.23", "25"), ("40", "24")]
)
def test_a_screen_in_mph_never_shows_more_than_a_limit_in_kmh(unchecked, limit_kmh, shown):
    """30 mph is 48.2803 km/h, and 25 mph 40.2336."""
    line = "position_m,stop,speed_limit_mph\n0,Ash,40\n3000,Birch,\n"
    cab = ScreenedCab(planned_from(line, supplement_percent=8)[1])
    cab.order(f"PCWL,a,0,3000,{limit_kmh},")
    cab.settled(EIGHT + 60, 500, 9)
    assert cab.says(INSTRUCTION, shown)


BRANCHED = """position_m,stop,speed_limit_kmh,branch,track_of
0,A,60,,
500,B,,,
1500,C,,,
2000,D,,,
0,A,,South,main
500,B,,South,own
1300,S,,South,
1900,C,,South,main
2400,D,,South,
"""


@pytest.mark.parametrize(("route", "at_its_numbers"), [("", 30), ("0", 60), ("9", 30)])
def test_a_limit_binds_a_route_that_gives_its_track_other_metres(unchecked, route, at_its_numbers):
    """The main line's 1600 to 1700 m are the branch's 2000 to 2100."""
    cab = Cab(
        planned_from(BRANCHED, "stop,arrival,departure\nA,,12:00:00\nS,,\nD,12:06:00,\n")[1], first_steps=0
    )
    cab.order(f"PCWL,a,1600,1700,30,,{route}")
    assert targets(cab, 1650, 1950, 2000, 2100, 2200) == [at_its_numbers, 60, 30, 30, 60]


def test_with_a_table_that_gives_no_length_a_limit_binds_the_longest_train(unchecked):
    cab = Cab((ROOT / "tests" / "stored" / "1" / "table.cwt").read_bytes())
    cab.tell("PCWT,20270104,7,")
    cab.order("PCWL,a,0,100,15,")
    assert [target == 15 for target in targets(cab, 840, 860, time=7 * 3600 + 60)] == [True, False]


def test_an_order_is_not_skipped_with_stale_fixes():
    cab, order = cab_on(), sentence("PCWL,a,0,600,30,")
    backlog = computer(NOON, 0, 0) + order + computer(NOON + 1, 0, 0)
    assert cab.unit.skip_fixes(backlog, keeps_newest=False) == order


# The fields of $PCWL, with the minutes after noon at which it lapses.
LIMITS = st.tuples(
    st.integers(0, 24),
    st.integers(0, 30).map(lambda step: 200 * step),
    st.sampled_from([30, 400, -400, 3000]),
    st.sampled_from([None, 0, 5, 25, 39, 60, 120]),
    st.none() | st.integers(0, 6),
)
OTHERS = st.sampled_from(
    [
        TODAY,
        "PCWR,,3000,120900,",
        "PCWR,,2222,,120600",
        "PCWR,,6000,120100,",
        "PCWL,1,0,,,",
        "PCWL,2,x,1,9,",
        "PCWC,0",
    ]
)
STEPS = st.lists(
    st.tuples(
        st.lists(LIMITS | OTHERS, max_size=12),
        st.booleans(),  # whether the unit then restarts
        st.sampled_from([4, 4, 45]),  # seconds until the train is seen again
        st.integers(0, 6000),
        st.sampled_from([computer, lambda *fix: fix_on(bend, *fix)]),
    ),
    min_size=3,
    max_size=10,
)


def check_no_target_is_above_a_limit(steps, backwards):
    """The model knows only the sentences, and the unit's answers to the train's true place."""
    store, ordered, time, heading = FlashStore(Flash(blocks=16)), {}, NOON, -1 if backwards else 1
    store.save("antenna", b"coastwise antenna 1\n0 always\n")
    cab = cab_on(store, backwards)
    for orders, restarts, seconds, position, say in steps:
        for order in orders:
            if isinstance(order, str):
                cab.tell(order)
                ordered.pop(1 if order == "PCWL,1,0,,," else None, None)
                continue
            name, start, length, limit_kmh, minutes = order
            until = "" if minutes is None else f"2026030212{minutes:02}"
            cab.tell(f"PCWL,{name},{start},{start + length},{'' if limit_kmh is None else limit_kmh},{until}")
            ordered[name] = sorted((start, start + length)), limit_kmh, minutes
        if restarts:
            cab = cab_on(store, backwards)
        time += seconds
        cab.unit.wait(1000 * seconds)  # after a silence, the unit looks for its position afresh
        for _ in range(5):
            time, position = time + 1, position + 10 * heading
            target_kmh = cab.receive(say(time, position, 10 * heading)).target_kmh or 0
            low, high = sorted((position, position - TRAIN_M * heading))
            assert target_kmh <= (40 if low < 900 and high > 700 else 80)
            for (start, end), limit_kmh, minutes in ordered.values():
                is_in_force = limit_kmh is not None and (minutes is None or time < NOON + 60 * minutes)
                assert not (is_in_force and start <= high and low <= end and target_kmh > limit_kmh)


@settings(max_examples=100, phases=["generate"])  # shrinking a failure would take minutes
@given(STEPS, st.booleans())
def test_no_orders_and_restarts_bring_a_target_above_a_limit_in_force(steps, backwards):
    with asking_for_any_speed():
        check_no_target_is_above_a_limit(steps, backwards)


@settings(max_examples=25, phases=["generate"])
@given(STEPS, st.booleans())
def test_nor_do_they_upset_the_stages_before_the_guard(steps, backwards):
    check_no_target_is_above_a_limit(steps, backwards)


@pytest.mark.parametrize(
    "rule",
    [(TripState, "live_limits", lambda _: ()), (FlashStore, "save", lambda *_: True)],
    ids=["guard", "store"],
)
def test_that_property_fails_without_its_rule(rule):
    @settings(phases=["generate"], max_examples=100, report_multiple_bugs=False)
    @given(STEPS, st.booleans())
    def check(steps, backwards):
        check_no_target_is_above_a_limit(steps, backwards)

    with asking_for_any_speed(), patch.object(*rule), pytest.raises(AssertionError):
        check()
