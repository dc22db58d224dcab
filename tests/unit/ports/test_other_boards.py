"""A Pico W and a Pico 2, by a fake of `machine` and by an emulated Pico that gives another chip's name."""

import importlib
import os
import shutil
import sys
from contextlib import closing
from types import SimpleNamespace

import pytest

from coastwise.firmware.image.uf2 import to_uf2
from coastwise_hil.rig.emulator import EmulatedPico
from coastwise_unit import store
from coastwise_unit.log_files import FOLDER, LogFiles
from support.files import ROOT
from support.pico import bundle, departure, fix, require_rig, settle

POWER_ON, WATCHDOG = 1, 3


class Registers(dict):
    def __missing__(self, address):
        return 0


@pytest.fixture
def boot(monkeypatch, tmp_path):
    """Imports `pico_resets` anew, as a start of that board does."""
    machine = SimpleNamespace(mem32=Registers(), WDT_RESET=WATCHDOG, WDT=dict, reset=lambda: None)
    names, real_store = [f"coastwise_unit.ports.pico_{name}" for name in ("resets", "notes")], store.Store
    monkeypatch.setitem(sys.modules, "machine", machine)
    monkeypatch.setattr(store, "Store", lambda folder: real_store(str(tmp_path)))

    def forget():
        for name in names:
            sys.modules.pop(name, None)

    def start(chip, reset_cause):
        forget()
        monkeypatch.setattr(os, "uname", lambda: SimpleNamespace(machine=f"A board with {chip}"), False)
        machine.reset_cause = lambda: reset_cause
        if reset_cause == POWER_ON:
            machine.mem32.clear()
        return importlib.import_module(names[0])

    yield start
    forget()


@pytest.mark.parametrize("chip", ["RP2040", "RP2350", "RP2350-RISCV", "RP2040X"])
def test_each_chip_knows_why_it_restarted_and_only_an_rp2040_has_its_registers_touched(boot, tmp_path, chip):
    resets = boot(chip, POWER_ON)
    assert (resets.take_cause(), resets.streak()) == (resets.POWER_UP, 0)
    resets.start_watchdog(2500)

    resets = boot(chip, WATCHDOG)
    assert (resets.take_cause(), resets.count_fault()) == (resets.HUNG, 1)
    resets.start_watchdog(2500)
    resets.count_fault()
    resets.restart(resets.MAINTENANCE)

    resets = boot(chip, WATCHDOG)
    assert (resets.take_cause(), resets.streak()) == (resets.MAINTENANCE, 2)
    assert boot(chip, WATCHDOG).take_cause() == resets.POWER_UP, "a reset from maintenance is no hang"
    resets.start_watchdog(2500)
    scratch = {0x40058000 + 0x0C, 0x40058000 + 0x10}
    assert set(resets.machine.mem32) == (scratch if chip == "RP2040" else set())
    assert bool(list(tmp_path.iterdir())) == (chip != "RP2040")

    resets = boot(chip, POWER_ON)
    assert (resets.take_cause(), resets.streak()) == (resets.POWER_UP, 0)


@pytest.mark.parametrize("record", [b"", b"\x01\x03", b"\x02" + b"\x03\xa5\xc0\x00" * 2])
def test_a_note_that_cannot_be_read_is_a_power_up(boot, tmp_path, record):
    (tmp_path / "restart").write_bytes(record)
    resets = boot("RP2350", WATCHDOG)
    assert (resets.take_cause(), resets.streak()) == (resets.POWER_UP, 0)


def test_a_stored_note_tells_of_a_second_crash(boot, tmp_path):
    shutil.copy(ROOT / "tests" / "stored" / "1" / "restart", tmp_path)
    resets = boot("RP2350", WATCHDOG)
    assert (resets.take_cause(), resets.streak()) == (resets.CRASHED, 2)


def test_under_another_chips_name_the_unit_advises_and_records_a_hang():
    renamed = require_rig().stock_micropython.read_bytes().replace(b"with RP2040", b"with RP2350")
    hanging = b"""\
from coastwise_unit.ports import pico
read = pico.Board.read
def read_or_hang(board, nap_ms):
    data = read(board, nap_ms)
    if data == b"hang\\n":
        __import__("time").sleep(60)
    return data
pico.Board.read = read_or_hang
pico.main()
"""
    with closing(EmulatedPico(bundle(**{"main.py": hanging}), uf2=to_uf2(renamed))) as board:
        settle(board)
        assert departure(board) == "POWER"
        board.send_to_uart(b"hang\n")
        board.run(2600)
        settle(board)
        board.send_to_uart(fix(9))
        settle(board)
        status = board.ask_service_port("status")
        assert (status["board"], status["faults_in_a_row"]) == ("Raspberry Pi Pico with RP2350", 1)
        assert board.read_file("faults").endswith(b"\n1 watchdog: the unit hung\n")
        assert board.read_file("restart") is not None


def test_on_a_small_flash_the_logs_stay_within_128_kb(tmp_path):
    files = LogFiles(store.Store(str(tmp_path)), pytest.fail, is_cramped=True)
    for _ in range(300):
        files.append(memoryview(bytes(1000)))
    assert 80_000 < sum(path.stat().st_size for path in (tmp_path / FOLDER).iterdir()) <= (128 - 32) * 1024
