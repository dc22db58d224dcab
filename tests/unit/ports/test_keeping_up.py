"""A Pico that is aged, slow or stalled. Times are emulated; how quick it is, is for the benchmark."""

from contextlib import closing

from coastwise.firmware.image.build import build_image
from coastwise_hil.benchmark.aged_unit import aged
from coastwise_hil.rig.emulator import EmulatedPico
from coastwise_unit.nmea import frame
from support.depot import Cable, installed_unit, table, upload
from support.pico import bundle, departure, fix, require_rig, settle, short_table

# A unit that stalls for as many ms as a sentence says, once it has answered the fix before.
STALLING = b"""\
from coastwise_unit.ports import pico

class Board(pico.Board):
    def read(self, nap_ms):
        data = super().read(nap_ms)
        if data.startswith(b"stall"):
            __import__("time").sleep_ms(int(data[5:9].decode()))
        return data

pico.Board = Board
pico.main()
"""


def times_answered(board, stall_ms, start):
    """Fixes come each tenth of a second, in the stall and for one after it."""
    board.send_to_uart(b"stall%04d\n" % stall_ms)
    lines = board.run(50)
    for tenth in range(stall_ms // 100 + 1):
        board.send_to_uart(fix(start + tenth / 10))
        lines += board.run(100)
    return [round(10 * (float(line.data.split(b",")[1][4:]) - start)) for line in lines + settle(board)]


def test_after_a_stall_only_the_newest_fix_is_answered_and_after_a_long_one_not_even_that():
    require_rig()
    with closing(EmulatedPico(bundle(**{"main.py": STALLING}))) as board:
        settle(board)
        assert departure(board) == "POWER"
        assert times_answered(board, 300, 4) == [2, 3]
        assert times_answered(board, 800, 5) == [8]


def test_a_slow_chip_boots_with_three_full_slots_of_which_one_is_damaged():
    require_rig()
    files = aged({"config.toml": bundle()["config.toml"]}, short_table())
    files["table.cwt"] = files["table.cwt"][:-1] + b"?"
    with closing(EmulatedPico(files, uf2=build_image(), slowdown=12)) as board:
        board.run(5000, until="line")
        board.run(20_000, until="quiet")
        assert board.now_ms > 2 * 2500, "summing the tables outlasts the watchdog"
        assert "an earlier one is in use" in board.ask_service_port("status")["table"]
        assert board.counts.resets == 0


def test_a_unit_with_no_time_to_think_still_answers_every_fix():
    unit = installed_unit()
    unit.first_steps = 0
    unit.start()
    unit.unit.has_time = lambda: False
    assert {unit.hear(fix(second, 100 + 10 * second, 10)) for second in range(5)} == {"NONE"}
    assert (len(unit.sent), unit.unit.advice.reason) == (5, "planning")
    unit.unit.has_time = lambda: True
    assert [unit.hear(fix(second, 100 + 10 * second, 10)) for second in range(5, 12)][-1] != "NONE"


def test_no_table_is_activated_while_the_unit_is_still_looking_for_its_trip():
    unit = installed_unit()
    running = table(1, days=(1, 30))
    upload(Cable(unit), running)
    unit.store.save("pending.cwt", table(2))
    unit.forget_unit()
    unit.first_steps = 0
    unit.start()
    unit.unit.has_time = lambda: False
    platform = unit.slots().table.record(b"STOP", 1)[0] / 100
    unit.hear(*(frame("PCWT,20260510,,") + fix(second, platform) for second in range(10)))
    assert unit.active() == running
