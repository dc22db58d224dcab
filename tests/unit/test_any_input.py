"""Silence, and whatever else may come down the wire."""

from unittest.mock import patch

from hypothesis import given
from hypothesis import strategies as st

from coastwise_unit.advice import Advice
from coastwise_unit.advice.instruction import Instructor
from support.cab import quick_cab
from support.positions import (
    NOON,
    bend,
    computer,
    fix_on,
    gga,
    hhmmss,
    on_earth,
    sentence,
    table_along,
    void,
    wheel,
)

STOPS = (0, 1500, 3000, 4500, 6000)
NAMES = ["GPRMC", "GNGGA", "BDGLL", "GPVTG", "GPZDA", "PCWO", "PCWD", "PCWT", "PCWA"]
FIELDS = st.sampled_from(
    ["", "A", "V", "N", "E", "0", "1", "-1", "120000", "120001.5", "235960", "5206.0", "01924.0", "020326"]
) | st.from_regex(r"-?[0-9]{0,13}(\.[0-9]{0,3})?", fullmatch=True)
SENTENCES = st.builds(
    lambda name, time, fields: sentence(",".join([name, hhmmss(NOON + time), *fields])),
    st.sampled_from(NAMES),
    st.integers(0, 5),
    st.lists(FIELDS, max_size=14),
)
SPEAKERS = [
    computer,
    wheel,
    lambda time, position, speed: fix_on(bend, time, position, speed),
    lambda time, position, speed: gga(time, on_earth(bend(position))),
    lambda time, position, speed: void(time),
]
MOVES = st.tuples(
    st.sampled_from(SPEAKERS),
    st.sampled_from([0, 0.1, 0.5, 1, 1, 1, 2.9, -0.5, -7, 60, 43_200]),
    st.floats(0, 25) | st.floats(-200, 200),
    st.sampled_from([0, 0, 0, 0, 3, -8, 300, -300]),
)


def test_after_three_silent_seconds_advice_is_blanked_once_a_second():
    cab = quick_cab(table_along(bend, STOPS))
    assert cab.receive(computer(NOON, 300, 15)).mode != "NONE"
    blanked_at = []
    for tenth in range(1, 61):
        cab.unit.receive(sentence("GPGSV,1,1,00"))
        cab.unit.wait(100)
        if len(cab.answers) > 1 + len(blanked_at):
            blanked_at.append(tenth)
    assert blanked_at == [30, 40, 50, 60]
    assert {(answer.time_field, answer.mode) for answer in cab.answers[1:]} == {("", "NONE")}
    assert cab.unit.is_standing


def test_advice_stays_blank_for_longer_than_the_ticks_can_count():
    cab = quick_cab(table_along(bend, STOPS))
    cab.receive(computer(NOON, 300, 15))
    for _ in range(5):
        cab.unit.wait(2**29)
        assert cab.unit.advice.mode == "NONE"
    assert cab.receive(computer(NOON + 9, 400, 15)).mode != "NONE"


def test_a_unit_with_no_table_still_knows_that_the_train_moves():
    cab = quick_cab(None)
    for time, say in enumerate(SPEAKERS[:3]):
        cab.receive(say(NOON + 10 * time, 100, 9))
        assert not cab.unit.is_standing
        cab.receive(say(NOON + 10 * time + 1, 104, 0))
        assert cab.unit.is_standing
        cab.unit.wait(9000)


@given(st.lists(SENTENCES | st.binary(max_size=40), max_size=30))
def test_no_stream_of_bytes_raises_or_stops_the_answers(pieces):
    cab = quick_cab(table_along(bend, STOPS))
    cab.receive(fix_on(bend, NOON, 0, 0))
    for piece in pieces:
        cab.unit.receive(piece)
    cab.unit.receive(b"\r\n" + computer(NOON + 100, 300, 15))
    assert (cab.answers[-1].time_field, cab.answers[-1].position) == ("120140.00", 300)


@given(st.floats(400, 950), st.lists(MOVES, min_size=10, max_size=60))
def test_no_input_brings_a_target_above_the_limit(position, moves):
    """Even if the stages before the guard ask for any speed."""
    cab, time = quick_cab(table_along(bend, STOPS)), NOON
    with patch.object(Instructor, "advise", lambda *_: Advice("POWER", 200)):
        for say, seconds, speed, jump in moves:
            time, position = time + seconds, position + speed * min(seconds, 3) + jump
            cab.unit.receive(say(time, position, speed))
    for answer in cab.answers:
        if answer.target_kmh is not None:
            assert answer.target_kmh <= (40 if 700 < answer.position < 900 else 80)
