"""A dead wire, garbage and a receiver that sees no sky, told apart."""

import random

import pytest

from coastwise_unit.screen import languages
from coastwise_unit.screen.scene import describe
from coastwise_unit.unit import Unit
from support.positions import computer, sentence
from support.screen import EIGHT, ScreenedCab, field, short_trip

# What the input carries in a given second.
INPUTS = {
    "dead wire": lambda second: b"",
    "wrong baud rate": lambda second: random.Random(second).randbytes(300),
    "bad checksums": lambda second: computer(EIGHT + second, 0, 0).replace(b",", b",1", 1),
    "computer with no time": lambda second: sentence("PCWO,,0,0"),
    "cold receiver": lambda second: sentence("GNRMC,,V,,,,,,,,,,N") + sentence("GPGSV,1,1,00"),
    "covered antenna": lambda second: sentence(f"GNRMC,0800{second:02}.00,V,,,,,,,100526,,,N"),
    "computer": lambda second: computer(EIGHT + second, 0, 0),
}
STATES = {
    "dead wire": "silent",
    "wrong baud rate": "garbled",
    "bad checksums": "garbled",
    "computer with no time": "garbled",
    "cold receiver": "no sky",
    "covered antenna": "no sky",
    "computer": "ok",
}


def listen(cab, name, seconds):
    """The state at the end of each second."""
    states = []
    for second in seconds:
        cab.unit.receive(INPUTS[name](second))
        for _ in range(10):
            cab.unit.wait(100)
        states.append(cab.unit.reception.state)
    return states


@pytest.mark.parametrize("before", INPUTS)
@pytest.mark.parametrize("after", INPUTS)
def test_the_state_goes_straight_from_one_input_to_the_next(before, after):
    cab = ScreenedCab(short_trip()[1])
    assert set(listen(cab, before, range(5))) <= {"listening", STATES[before]}
    states = listen(cab, after, range(5, 15))
    settled = states.index(STATES[after])
    assert settled <= 5
    assert states == [STATES[before]] * settled + [STATES[after]] * (10 - settled)


def test_garbage_that_gets_through_at_one_baud_rate_in_three_is_not_a_dead_wire():
    cab, states = ScreenedCab(short_trip()[1]), []
    for _ in range(3):
        states += listen(cab, "wrong baud rate", range(2)) + listen(cab, "dead wire", range(4))
    assert set(states[6:]) == {"garbled"}


@pytest.mark.parametrize("language", languages())
def test_the_screen_has_a_message_for_each_state_while_the_reasons_stay(language):
    pictures, reasons = {}, {}
    for name in ("dead wire", "wrong baud rate", "cold receiver", "covered antenna"):
        cab = ScreenedCab(short_trip()[1], language=language)
        listen(cab, name, range(5))
        pictures[name], reasons[name] = field(cab.look()), cab.unit.advice.reason
    assert pictures.pop("cold receiver") == pictures["covered antenna"]
    assert len(set(pictures.values())) == 3
    assert list(reasons.values()) == ["no input", "no input", "no input", "no fix"]


def test_a_unit_with_no_table_yet_shows_first_what_its_input_lacks():
    unit, shown = Unit(None, lambda answer: None), []
    for second, name in enumerate(("covered antenna", "computer")):
        unit.receive(INPUTS[name](second))
        shown.append(describe(unit, None)[0][1])
    assert shown == ["no sky", "no table"]
