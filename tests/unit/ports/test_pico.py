"""The bundle on the RPI_PICO build of MicroPython, in the emulator. Every time here is emulated."""

import json
import re
import subprocess
import zlib
from contextlib import ExitStack, closing
from itertools import pairwise

import pytest

from coastwise.depot.session import Session
from coastwise.errors import OperationError
from coastwise_hil.links.serial_port import SerialLink
from coastwise_hil.rig.config import configured
from coastwise_hil.rig.emulator import EmulatedPico
from coastwise_hil.rig.link import PicoLink
from coastwise_hil.rig.service_line import EmulatedServiceLine
from coastwise_unit.faults import NO_ADVICE
from coastwise_unit.nmea import frame
from support.commands import coastwise_json
from support.depot import KEY, identity
from support.files import ROOT
from support.pico import (
    LINE,
    VEHICLE,
    answers,
    bundle,
    departure,
    fix,
    modes,
    on_a_terminal,
    require_rig,
    settle,
    short_table,
)

RIG = ROOT / "sim_hil" / "coastwise_hil" / "rig"

# Source hides bytecode of the same name, so this takes the place of the core. It also boots sooner.
BROKEN_CORE = b"""\
from coastwise_unit.position.place import Place

class Unit:
    def __init__(self, *arguments):
        self.place, self.table, self.listeners = Place(), None, []

    def wait(self, elapsed):
        pass

    def skip_fixes(self, data, keeps_newest):
        return data

    def receive(self, data):
        hoard = None
        if data.startswith(b"hang"):
            __import__("time").sleep(60)
        while data.startswith(b"hoard"):
            hoard = self.hoard = (hoard, bytearray(2000))
        return [][0]
"""
BROKEN = {"coastwise_unit/unit.py": BROKEN_CORE}


@pytest.fixture
def power_up():
    require_rig()
    with ExitStack() as boards:

        def start(files, **wiring):
            board = boards.enter_context(closing(EmulatedPico(files, **wiring)))
            board.boot_lines = settle(board)
            return board

        yield start


def recorded(board):
    counted = (line.split(" ", 1) for line in board.read_file("faults").decode().splitlines()[1:])
    return [(int(count), fault) for count, fault in counted]


def ask_for_maintenance(board):
    line = EmulatedServiceLine(board, "usb")
    Session(line, KEY).ask("maintenance")
    return line.advice


def has_repl(board):
    board.take_from_usb()
    board.send_to_usb(b"6 * 7\r")
    board.run(200)
    return b"42\r\n>>> " in board.take_from_usb()


def test_a_delay_is_made_up_as_it_is_under_cpython():
    require_rig()
    trip = ["hil", LINE, VEHICLE, "--to", 2, "--supplement", 15, "--delay", "1:5", "--rate", 1]
    pico, desk = (coastwise_json(*trip, "--runtime", runtime) for runtime in ("pico", "cpython"))
    assert pico["runtime"] == "pico"
    assert abs(pico["late_s"]) < 3
    assert pico["targets_over_limit"] == 0
    assert pico["energy_kwh"] == pytest.approx(desk["energy_kwh"], rel=0.02)


def test_a_pico_takes_orders_on_the_move_and_keeps_a_limit_through_a_power_cut(power_up):
    def rolling(first):
        lines = answers(board, *(fix(first + second, 100 + 4 * second, 4) for second in range(8)))
        return [line.data.split(b",")[2:4] for line in lines if line.data.startswith(b"$PCWA")]

    board = power_up(bundle())
    assert int(rolling(40)[-1][1]) > 15
    for order in ("PCWR,,500,080300,", "PCWL,a,0,400,15,"):
        board.send_to_uart(frame(order))
        acknowledged = board.run(2000, until="line")[0].data
        assert acknowledged == frame(f"PCWK,{order[3]},{zlib.crc32(order.encode()):08X},OK,")
    board.power_cycle()
    board.boot()
    assert max(int(target) for _, target in rolling(50) if target) == 15


def test_a_pico_takes_its_first_order_from_the_service_port(power_up):
    board = power_up(bundle(identity=identity()))
    answers(board, fix(40, 100, 4))
    assert Session(EmulatedServiceLine(board, "usb"), KEY).ask("limit", "PCWL,a,0,400,15,") == "OK"
    board.send_to_uart(frame("PCWC,1"))
    assert any(re.match(rb"\$PCWS,.*,0,1,[0-9A-F]{8}\*", line.data) for line in settle(board))


def test_the_link_carries_advice_again_after_a_power_cut():
    require_rig()
    with closing(PicoLink(short_table())) as link:
        link.power_cycle()
        link.wait_until_up("075959.00")
        advice = [link.exchange(fix(second), f"0800{second:05.2f}") for second in range(8)]
    assert advice[-1].mode == "POWER"


def test_a_serial_link_drives_a_board_through_a_device(power_up):
    with on_a_terminal(power_up(bundle()), "uart") as device, closing(SerialLink(device, 115_200)) as link:
        link.wait_until_up("075959.00")
        advice = [link.exchange(fix(second), f"0800{second:05.2f}") for second in range(8)]
    assert advice[-1].mode == "POWER"


def test_a_crash_blanks_the_advice_is_recorded_and_restarts(power_up):
    board = power_up(bundle(**BROKEN))
    sent = board.send_to_uart(fix(0))
    [blank] = board.run(1000, until="line")
    assert blank.data == NO_ADVICE
    assert blank.time_ms - sent < 10
    assert board.counts.resets == 0

    settle(board)
    assert board.counts.resets == 1
    assert recorded(board) == [(1, "unit.py in receive: IndexError: list index out of range")]


def test_running_out_of_memory_is_recorded_too(power_up):
    board = power_up(bundle(**BROKEN))
    assert modes(answers(board, b"hoard\n"))[0] == "NONE"
    [(_, fault)] = recorded(board)
    assert fault.startswith("unit.py in receive: MemoryError")


def test_the_watchdog_ends_a_hang_and_that_is_recorded(power_up):
    board = power_up(bundle(**BROKEN))
    hung = board.send_to_uart(b"hang\n")
    [blank] = board.run(5000, until="line")
    assert blank.data == NO_ADVICE
    assert 2500 < blank.time_ms - hung < 3000
    board.run(5000, until="quiet")
    assert recorded(board) == [(1, "watchdog: the unit hung")]
    assert board.counts.longest_unfed_ms == pytest.approx(2500, abs=1)

    board.power_cycle()
    settle(board)
    assert recorded(board) == [(1, "watchdog: the unit hung")], "a power cut is no fault"


def test_a_crash_loop_spares_the_flash_stays_blank_and_can_be_serviced(power_up):
    board = power_up(bundle(identity=identity(), **{"coastwise_unit/unit.mpy": b"damaged"}))
    lines = board.run(3000)
    resets, writes = board.counts.resets, board.counts.flash_writes
    lines += board.run(22_000)
    assert board.counts.resets == resets + 2
    assert board.counts.flash_writes == writes
    assert set(modes(lines)) == {"NONE"}
    assert max(later.time_ms - earlier.time_ms for earlier, later in pairwise(lines)) < 3000
    [(count, fault)] = recorded(board)
    assert count == 3
    assert "incompatible .mpy file" in fault

    ask_for_maintenance(board)
    board.run(1000)
    assert has_repl(board)


@pytest.mark.parametrize("state", ["is missing", "is damaged: its checksum is wrong"])
def test_without_a_sound_table_every_fix_is_answered_with_none(power_up, state):
    files = bundle()
    table = files.pop("table.cwt")
    if state != "is missing":
        files["table.cwt"] = table[:500] + bytes([table[500] ^ 1]) + table[501:]
    board = power_up(files)
    lines = answers(board, fix(0), fix(1))
    assert [line.data.split(b",")[1:3] for line in lines] == [
        [b"080000.00", b"NONE"],
        [b"080001.00", b"NONE"],
    ]
    assert board.ask_service_port("status")["table"] == state
    assert board.counts.resets == 0


def test_silence_is_timed_across_the_wrap_of_the_ticks(power_up):
    wrap_at_ms = 4000
    board = power_up(bundle(), uptime_ms=2**30 - wrap_at_ms)
    assert departure(board) == "POWER"
    last_fix = board.send_to_uart(fix(4))
    _, *blanks = board.run(5500)
    assert last_fix < wrap_at_ms < blanks[0].time_ms
    assert [line.data for line in blanks] == [NO_ADVICE] * 3
    assert [line.time_ms - last_fix for line in blanks] == pytest.approx([3150, 4150, 5150], abs=150)
    assert board.counts.resets == 0


def test_maintenance_needs_the_key_and_a_standstill(power_up):
    board = power_up(bundle(identity=identity()))
    board.send_to_usb(b"\x03\x03\x04\xff\r\nmaintenance\n")  # what would stop a plain MicroPython program
    board.run(100)
    assert departure(board) == "POWER"
    answers(board, fix(5, 0.5, 1), fix(6, 2, 2), fix(7, 4.5, 3))
    with pytest.raises(OperationError, match="moving"):
        ask_for_maintenance(board)

    answers(board, fix(8, 7, 2), fix(9, 8.5, 1), fix(10, 9), fix(11, 9))
    assert (ask_for_maintenance(board) + board.run(20_000))[-1].data == NO_ADVICE
    assert board.counts.resets == 1, "the watchdog is off"
    assert has_repl(board)
    assert board.read_file("faults") is None

    board.send_to_usb(b"import machine; machine.reset()\r")
    settle(board)
    assert departure(board) == "POWER"


def test_the_maintenance_pin_leaves_a_repl_with_no_watchdog(power_up):
    board = power_up(bundle(), grounded_pins=[22])
    assert board.boot_lines + board.run(20_000) == []
    assert board.counts.resets == 0
    assert has_repl(board)


def test_the_config_chooses_the_uart_and_its_baud_rate(power_up):
    files = configured(bundle(), uart=1, tx_pin=4, rx_pin=5, baud=4800)
    board = power_up(files, baud=4800)
    assert departure(board) == "POWER"
    assert board.counts.bytes_lost == 0


def test_a_wrong_config_drives_no_pin_and_says_why(power_up):
    board = power_up(configured(bundle(), tx_pin=4))
    assert board.boot_lines == []
    assert b"config.toml, tx_pin: UART 0 cannot use GP4" in board.read_file("faults")
    assert has_repl(board)


def test_the_rig_counts_bytes_that_a_stalled_unit_loses(power_up):
    board = power_up(configured(bundle(**BROKEN), receive_buffer=256))
    board.send_to_uart(b"hang\n")
    board.run(10)
    board.send_to_uart(bytes(1000))
    board.run(100)
    assert board.counts.bytes_lost == 1000 - 256 - 32  # the buffer, and the UART's own FIFO


def boot_ms(**speed):
    with closing(EmulatedPico(bundle(), **speed)) as board:
        return board.run(10_000, until="line")[0].time_ms


def test_flash_cache_misses_take_time_and_the_chip_can_be_slowed():
    require_rig()
    ideal, usual, dearer = (boot_ms(flash_miss_cycles=cycles) for cycles in (0, 56, 112))
    assert usual == boot_ms() > 1.1 * ideal
    assert dearer - usual == pytest.approx(usual - ideal, rel=0.05)
    assert boot_ms(slowdown=2) == pytest.approx(2 * usual, rel=0.05)


def test_the_flash_cache_has_16_kb_in_two_ways_and_lines_of_8_bytes():
    script = f"""
        import {{ FlashCache }} from '{(RIG / "flash_cache.mjs").as_uri()}';
        const misses = (offsets) => {{
          const cache = new FlashCache(1);
          return [...offsets, ...offsets].reduce((sum, offset) => sum + cache.wait(offset), 0);
        }};
        const span = (bytes) => Array(bytes).keys();
        console.log([[...span(16384)], [...span(24576)], [0, 8192], [0, 8192, 16384]].map(misses).join());
    """
    require_rig()
    done = subprocess.run(["node", "--input-type=module", "-e", script], check=True, capture_output=True)
    assert done.stdout.strip() == b"2048,6144,2,6"


def test_the_emulators_short_cut_agrees_with_rp2040js_on_every_opcode():
    script = ROOT / "tests" / "support" / "check_fast_core.mjs"
    done = subprocess.run(["node", script, require_rig().emulator], check=True, capture_output=True)
    result = json.loads(done.stdout)
    assert result["differing"] == []
    assert result["compared"] > 100_000


def test_a_table_too_large_for_the_flash_is_refused():
    require_rig()
    with pytest.raises(OperationError, match="smaller table"):
        PicoLink(bytes(1500 * 1024))
