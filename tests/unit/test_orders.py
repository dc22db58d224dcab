"""Orders other than limits, and what the gateway, the driver and the log are told."""

import zlib

import pytest

from support.cab import Cab
from support.commands import coastwise_json
from support.logs import LoggedLink, store_in
from support.positions import computer, sentence
from support.screen import EIGHT, INSTRUCTION, LATENESS, ScreenedCab, short_trip


@pytest.fixture
def store(tmp_path):
    return store_in(tmp_path / "unit")


@pytest.fixture
def cab(store):
    """On a trip of three stops, at 0, 700 and 1500 m, which left at eight."""
    cab = ScreenedCab(short_trip()[1], store=store)
    cab.settled(EIGHT + 20, 150, 12)
    return cab


def roll(cab, start, seconds):
    """Let time pass for a train that seems to get nowhere. Return the last answer."""
    for second in range(seconds):
        answer = cab.ask(EIGHT + start + second, 150, 12)
    return answer


@pytest.mark.parametrize(
    ("body", "result"),
    [
        ("PCWR,other,700,080200,", "TRIP"),
        ("PCWE,other,,ROUTE", "TRIP"),
        ("PCWR,,100,080200,", "PLACE"),
        ("PCWR,,0,,080200", "PLACE"),
        ("PCWR,,1600,080500,", "PLACE"),
        ("PCWR,,700,0802,", "MALFORMED"),
        ("PCWR,,700,250000,", "MALFORMED"),
        ("PCWR,,,080200,", "MALFORMED"),
        ("PCWR,,700,080200", "MALFORMED"),
        ("PCWR,,400,080100,080200", "MALFORMED"),
        ("PCWE,,400,WEATHER", "MALFORMED"),
    ],
)
def test_a_refused_order_says_why_and_changes_nothing(cab, body, result):
    untold = Cab(short_trip()[1])
    untold.settled(EIGHT + 20, 150, 12)
    assert cab.order(body) == result
    assert roll(cab, 21, 3) == roll(untold, 21, 3)
    assert not cab.unit.orders.notices


def test_times_for_more_than_32_places_are_refused(cab):
    assert [cab.order(f"PCWR,,{200 + 10 * number},090000,") for number in range(33)] == ["OK"] * 32 + ["FULL"]
    assert cab.order("PCWR,,200,,") == cab.order("PCWR,,520,090000,") == "OK"


def test_a_departure_can_be_put_off_and_restored():
    cab = Cab(short_trip()[1])
    assert cab.settled(EIGHT + 5, 0, 0).mode == "POWER"
    cab.order("PCWR,,0,,080100")
    answer = cab.ask(EIGHT + 6, 0, 0)
    assert (answer.mode, answer.next_in) == ("WAIT", 54)
    cab.order("PCWR,,0,,")
    assert cab.ask(EIGHT + 7, 0, 0).mode == "POWER"


def test_advice_ends_where_the_route_changes_until_that_is_withdrawn(cab):
    assert cab.order("PCWE,,400,ROUTE") == "OK"
    assert cab.ask(EIGHT + 21, 360, 12).is_advice
    assert not cab.ask(EIGHT + 22, 372, 12).is_advice and cab.says(INSTRUCTION, "Route changed")
    assert not cab.settled(EIGHT + 120, 1000, 12).is_advice
    cab.order("PCWE,,,")
    assert cab.ask(EIGHT + 121, 1012, 12).is_advice
    cab.order("PCWE,,,STOPS")
    assert not cab.ask(EIGHT + 122, 1024, 12).is_advice and cab.says(INSTRUCTION, "Stops changed")


def is_advised_after_a_restart(store, *sentences, position=1000, seconds=120):
    cab = Cab(short_trip()[1], store)
    for body in sentences:
        cab.tell(body)
    return cab.settled(EIGHT + seconds, position, 12).is_advice


@pytest.mark.parametrize("reason", ["ROUTE", "STOPS", "DOUBT"])
def test_an_end_of_advice_outlasts_a_restart_and_so_does_its_withdrawal(cab, store, reason):
    assert cab.order(f"PCWE,,400,{reason}") == "OK"
    assert is_advised_after_a_restart(store, position=200, seconds=25)
    assert not is_advised_after_a_restart(store)
    assert cab.order("PCWE,,,") == "OK" and is_advised_after_a_restart(store)


def test_a_stored_end_of_advice_is_not_for_the_next_day_and_a_repeat_does_not_renew_it(cab, store):
    cab.tell("PCWT,20280301,,")
    roll(cab, 21, 1)
    cab.order("PCWE,,,ROUTE")
    record = store.load("limits")
    roll(cab, 100, 1)
    assert cab.order("PCWE,,,ROUTE") == "OK" and store.load("limits") == record
    assert not is_advised_after_a_restart(store, "PCWT,20280301,,")
    assert is_advised_after_a_restart(store, "PCWT,20280302,,")


def test_with_no_date_an_end_of_advice_is_forgotten_at_the_last_stop(cab, store):
    cab.order("PCWE,,,ROUTE")
    for second, position in enumerate(range(170, 1500, 20)):
        cab.ask(EIGHT + 21 + second, position, 20)
    assert not is_advised_after_a_restart(store)
    cab.settled(EIGHT + 200, 1500, 0)
    assert is_advised_after_a_restart(store)


def test_an_end_of_advice_outlasts_another_trip_being_named_until_that_one_is_under_way(store):
    cab = Cab(short_trip(has_two_trips=True)[1], store)

    def is_advised(trip, *fix):
        cab.tell(f"PCWT,,{trip},")
        return cab.settled(*fix).is_advice

    assert is_advised("first", EIGHT, 0, 0) and cab.order("PCWE,first,,ROUTE") == "OK"
    assert is_advised("second", EIGHT + 1, 0, 0) and not is_advised("first", EIGHT + 2, 0, 0)
    assert is_advised("second", EIGHT + 60, 300, 12) and is_advised("first", EIGHT + 61, 312, 12)


def test_an_end_of_advice_takes_no_limits_place_and_says_if_it_is_not_stored(cab):
    assert {cab.order(f"PCWL,{number},100,200,30,") for number in range(15)} == {"OK"}
    assert cab.order("PCWE,,400,ROUTE") == cab.order("PCWL,16th,100,200,30,") == "OK"
    assert cab.order("PCWE,,500,ROUTE") == "OK" and cab.order("PCWL,17th,100,200,30,") == "FULL"
    assert Cab(short_trip()[1]).order("PCWE,,,ROUTE") == "UNSAVED"


def test_orders_for_a_trip_end_with_it(store):
    cab = Cab(short_trip(has_two_trips=True)[1], store)
    assert cab.order("PCWE,first,,STOPS") == "TRIP"
    cab.tell("PCWT,,first,")
    cab.settled(EIGHT, 0, 0)
    assert cab.order("PCWE,first,,STOPS") == "OK" and not cab.ask(EIGHT + 1, 0, 0).is_advice
    cab.tell("PCWT,,second,")
    assert cab.settled(EIGHT + 2, 0, 0).mode == "WAIT"


@pytest.mark.parametrize(
    ("language", "notices"),
    [("en", ["New limit", "New times"]), ("pl", ["Nowe ograniczenie", "Nowe czasy"])],
)
def test_each_order_is_shown_once_in_turn_and_without_a_tone(language, notices):
    cab, shown = ScreenedCab(short_trip()[1], language=language), []
    cab.stand(EIGHT - 60, 2)
    for second in range(30):
        for body in ("PCWL,a,900,1000,30,", "PCWR,,700,080130,", "PCWR,,1500,080400,"):
            cab.order(body)
        cab.stand(EIGHT - 58 + second, 1)
        shown += [notice for notice in notices if cab.says(LATENESS, notice)]
    assert shown == [notices[0]] * 8 + [notices[1]] * 9 and not cab.screen.tones


def test_the_screen_says_when_the_link_is_down_or_silent():
    cab = ScreenedCab(short_trip()[1])

    def is_alone(start, seconds):
        cab.stand(EIGHT - 600 + start, seconds)
        return cab.says(LATENESS, "No link")

    assert not is_alone(0, 70)  # a unit with no gateway has no link to lose
    cab.tell("PCWC,1")
    assert [is_alone(70, 59), is_alone(129, 2)] == [False, True]
    cab.tell("PCWC,1")
    assert not is_alone(131, 1)
    cab.tell("PCWC,0")
    assert is_alone(132, 1)


def test_a_gateway_learns_the_trip_the_position_and_the_arrival():
    trip, table = short_trip()
    cab = Cab(table)
    cab.tell("PCWC,1")
    crc = f"{zlib.crc32(table[:-4]):08X}"
    assert cab.replies[-1] == ["PCWS", "", "", trip.trip.name, "", "", "", "", "0", "0", crc]
    cab.tell("PCWT,20280229,,")
    cab.order("PCWL,a,1200,1300,50,")
    cab.settled(EIGHT - 5, 0, 0)
    cab.tell("PCWC,1")
    *known, arrival, route, held, _ = cab.replies[-1]
    assert known == ["PCWS", "075955.00", "20280229", trip.trip.name, "0.0", "0.0", "700.0"]
    assert arrival[:2] == "08" and 60 * int(arrival[2:4]) + float(arrival[4:]) == pytest.approx(
        trip.times[0], abs=2
    )
    assert (route, held) == ("0", "1")


def test_a_review_lists_each_order_once_and_not_as_a_fault(tmp_path):
    link = LoggedLink(short_trip()[1], store_in(tmp_path / "unit"))
    orders = [
        "PCWL,W^2C1,900,1000,30,202803011830",
        "PCWR,,700,080130,080200",
        "PCWE,,1200,ROUTE",
        "PCWL,W^2C1,,,,",
    ]
    for second, body in enumerate(orders):
        link.write(computer(EIGHT + second, 0, 0) + sentence(body) * 2 + sentence("PCWR,other,700,080130,"))
    link.trip_log.close()
    result = coastwise_json("review", tmp_path / "unit" / "logs", "-o", tmp_path / "review")
    assert [(order["time"], order["event"]) for order in result["orders"]] == [
        ("08:00:00", "Limit W,1: 30 km/h from 900 m to 1000 m until 2028-03-01 18:30 UTC"),
        ("08:00:01", "New times at 700 m: by 08:01:30, not before 08:02:00"),
        ("08:00:02", "Advice ends at 1200 m: route changed"),
        ("08:00:03", "Limit W,1 withdrawn"),
    ]
    assert not result["events"]


def test_a_train_that_waits_just_short_of_the_mark_has_not_missed_its_arrival(cab):
    assert cab.order("PCWR,,700,080130,080230") == "OK"
    for second in range(12):
        answer = cab.ask(EIGHT + 88 + second, 698, 0)
    assert answer.mode == "WAIT" and [reply[3] for reply in cab.replies] == ["OK"]


@pytest.fixture
def hurried(tmp_path):
    """A unit that answers fixes first, as on a Pico. `sent` has each sentence, and if limits were stored."""
    store, sent = store_in(tmp_path), []
    cab = Cab(short_trip()[1], store)
    cab.settled(EIGHT + 20, 150, 12)
    note, cab.unit.answers_fixes_first = cab.unit.send, True
    cab.unit.send = lambda data: (note(data), sent.append((data[1:5], bool(store.size("limits")))))
    return cab, sent


def test_a_slow_unit_obeys_a_limit_at_once_and_stores_and_acknowledges_it_after_the_answer(hurried):
    cab, sent = hurried
    cab.tell("PCWL,a,0,600,20,")
    assert not sent and cab.ask(EIGHT + 21, 162, 12).target_kmh == 20
    assert sent == [(b"PCWA", False), (b"PCWK", True)] and cab.replies[0][3] == "OK"


def test_a_slow_unit_answers_each_order_in_turn_even_with_no_fix(hurried):
    cab, sent = hurried
    for body in ("PCWR,,700,080200,", "PCWL,a,0,600,20,", "PCWC,1"):
        cab.tell(body)
    cab.unit.wait(200)
    assert sent == [(b"PCWK", False), (b"PCWK", True), (b"PCWS", True)] and cab.replies[-1][-2] == "2"
