"""A new board with a receiver as it is shipped, on the emulated Pico. Every time here is emulated."""

import random
from contextlib import ExitStack, closing

import pytest

from coastwise.firmware.image.build import build_image
from coastwise_hil.rig.config import configured
from coastwise_hil.rig.emulator import EmulatedPico
from coastwise_hil.rig.panel import EmulatedPanel
from coastwise_unit.ports.config import parse_config
from support.files import ROOT
from support.pico import fix, require_rig, short_table
from support.positions import sentence
from support.screen import ScreenedCab, field

COLD = sentence("GNRMC,,V,,,,,,,,,,N") + sentence("GNGGA,,,,,,0,00,99.99,,,,,,")


@pytest.fixture
def power_up():
    require_rig()
    with ExitStack() as boards:

        def start(wire_baud=115_200, **settings):
            files = configured({"table.cwt": short_table()}, **{"panel": "none"} | settings)
            return boards.enter_context(closing(EmulatedPico(files, baud=wire_baud, uf2=build_image())))

        yield start


def first_answer_s(board, first_second=0):
    """With a fix each second from now."""
    for second in range(12):
        board.send_to_uart(fix(first_second + second))
        if any(line.data.startswith(b"$PCWA,08") for line in board.run(1000)):
            return second + 1
    return None


def hear(board, data, seconds):
    for _ in range(seconds):
        board.send_to_uart(data)
        board.run(1000)
    return board.ask_service_port("status")


@pytest.mark.parametrize("baud", [9600, 38_400, 115_200])
def test_the_baud_rate_is_found_and_outlasts_a_power_cut(power_up, baud):
    board = power_up(baud)
    assert first_answer_s(board) <= 8
    assert board.ask_service_port("status")["baud"] == baud
    writes = board.counts.flash_writes
    board.power_cycle()
    assert first_answer_s(board, 20) <= 2
    assert (board.counts.flash_writes, board.counts.resets) == (writes, 0)


def test_a_cold_receivers_rate_is_found_and_kept_while_it_has_no_time_to_tell(power_up):
    board = power_up(9600)
    for seconds in (6, 13):
        status = hear(board, COLD, seconds)
        assert (status["baud"], status["input"], status["reason"]) == (9600, "no sky", "no input")
    assert first_answer_s(board) == 1


def test_a_short_gap_keeps_the_rate_and_a_long_one_starts_the_search_again(power_up):
    board = power_up(38_400)
    first_answer_s(board)
    status = hear(board, b"", 8)
    assert (status["baud"], status["input"]) == (38_400, "silent")
    assert hear(board, b"", 3)["baud"] != 38_400
    assert first_answer_s(board, 30) <= 6


def test_a_rate_in_the_config_is_never_left(power_up):
    board = power_up(9600, baud=115_200)
    assert first_answer_s(board) is None
    assert board.read_file("baud") is None


def test_endless_garbage_is_shown_and_reported(power_up):
    board, twin = power_up(panel="st7789", baud=115_200), ScreenedCab(short_table())
    panel = EmulatedPanel(board, configured({}))
    noise = random.Random(0).randbytes(11_520 * 7)
    board.send_to_uart(noise)
    board.run(5000)
    twin.unit.wait(2900)
    twin.unit.receive(noise[:99])
    twin.unit.wait(100)
    assert field(panel.picture()) == field(twin.look())
    assert board.ask_service_port("status")["input"] == twin.unit.reception.state == "garbled"


@pytest.mark.parametrize("slowdown", [1, 2])
def test_a_boards_measures_agree_with_the_emulators(slowdown):
    require_rig()
    files = configured({"table.cwt": short_table()})
    with closing(EmulatedPico(files, uf2=build_image(), slowdown=slowdown)) as board:
        board.run(2500)
        unmeasured, answers_ms = board.ask_service_port("status"), []
        for tenth in range(60):
            if tenth == 1:
                began_ms, asleep_ms = board.now_ms, board.counts.asleep_ms
            arrives_ms = board.send_to_uart(fix(10 + tenth / 10, 60 + tenth, 10))
            answers_ms += [line.time_ms - arrives_ms for line in board.run(100)]
        busy_percent = 100 - 100 * (board.counts.asleep_ms - asleep_ms) / (board.now_ms - began_ms)
        status = board.ask_service_port("status")
        unfed_ms = board.counts.longest_unfed_ms
    assert (unmeasured["worst_answer_ms"], unmeasured["busy_percent"]) == (None, None)
    assert status["worst_answer_ms"] == pytest.approx(max(answers_ms), abs=3)
    assert status["busy_percent"] == pytest.approx(busy_percent, abs=4)
    assert status["longest_unfed_ms"] == pytest.approx(unfed_ms, abs=2)
    assert 0 < status["least_free_heap_bytes"] <= min(status["free_heap"], unmeasured["free_heap"])
    assert status["measured_for_s"] in (7, 8, 9)


def test_the_measures_allocate_nothing():
    require_rig()
    with closing(EmulatedPico({}, uf2=build_image(), grounded_pins=[22])) as board:
        board.run(1000)
        board.send_to_usb(
            b"import micropython as mp; from coastwise_unit.ports.measures import Measures; m = Measures()\r"
            b"mp.heap_lock(); m.note_answer(m.note_feed(), 3, 100, False); m.note_collection(); "
            b"m.note_answer(m.note_feed(), 3, 100, False); mp.heap_unlock(); print(6 * 7)\r"
        )
        board.run(300)
        assert b"\n42\r" in board.take_from_usb()


def test_no_output_is_shipped_on_a_key_of_the_pico_lcd_2_and_a_config_that_has_one_is_still_read():
    text = (ROOT / "firmware" / "config.toml").read_bytes()
    assert parse_config(text)["buzzer_pin"] not in (2, 3, 15, 17)
    stored = text.replace(b"buzzer_pin = 27", b"buzzer_pin = 15").replace(b"# baud", b"baud")
    assert parse_config(stored) == parse_config(text) | {"buzzer_pin": 15, "baud": 115_200}
