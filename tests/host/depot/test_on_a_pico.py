"""The depot and the emulated Pico. Every time here is emulated."""

import time
from contextlib import closing

import pytest

from coastwise.depot import pico_install, stock_package
from coastwise.depot.flashing import Uf2
from coastwise.depot.pico_install import install_on_pico
from coastwise.depot.repl import Repl
from coastwise.errors import OperationError
from coastwise.firmware.bundle import firmware_edition, pico_resources
from coastwise.firmware.image.build import build_image
from coastwise.firmware.image.uf2 import to_uf2
from coastwise_hil.rig.config import configured
from coastwise_hil.rig.emulator import EmulatedPico
from coastwise_hil.rig.service_line import EmulatedServiceLine
from support.commands import coastwise_json
from support.depot import (
    KEY,
    OTHER_KEY,
    PATIENT,
    depot,
    identity,
    no_progress,
    recorded_trip,
    sha256,
    status,
    table,
    upload,
)
from support.pico import bundle, fix, modes, on_a_terminal, reflash, require_rig, settle

ANTENNA = "--antenna", 0, "--leads", "always"


@pytest.fixture(autouse=True)
def rig():
    require_rig()


def test_install_upload_drive_download_and_review(tmp_path):
    content, sentences = recorded_trip()
    key, plan, config, logs = (tmp_path / name for name in ("fleet.key", "line.cwt", "config.toml", "logs"))
    plan.write_bytes(content)
    config.write_bytes(bundle()["config.toml"])
    depot("keygen", "-o", key)
    with closing(EmulatedPico({"coastwise_unit/unit.py": b"raise ValueError('left over')"})) as board:
        with on_a_terminal(board, "usb") as device:
            port = ["--port", device, "--key", key, *PATIENT]
            installed = depot("install", *port, "--name", "Tram 7", "--config", config, *ANTENNA)
            depot("upload", plan, *port)
        answers = []
        for epoch in sentences:
            board.send_to_uart(epoch)
            answers += settle(board)
        with on_a_terminal(board, "usb") as device:
            port = ["--port", device, "--key", key, *PATIENT]
            depot("logs", "-o", logs, *port)
            [unit] = depot("status", *port)["units"]
    assert {"POWER", "COAST", "BRAKE"} <= set(modes(answers))
    assert (unit["firmware"], unit["active_sha256"]) == (installed["firmware"], sha256(content))
    assert (unit["faults"], unit["antenna_m"], unit["leads"]) == ([], 0, "always")
    [trip] = coastwise_json("review", logs, "-o", tmp_path / "review")["trips"]
    assert (trip["unit"], trip["complete"]) == ("Tram 7", True)
    assert abs(trip["late_s"]) < 3


def test_an_upgrade_needs_the_key_survives_a_break_and_keeps_what_the_unit_holds():
    """Most of the new firmware is there from an earlier attempt, which spares the emulator the copying."""
    new = bundle(**{"coastwise_unit/edition": b"new"})
    staged = {name.replace("_unit/", "_staged/"): content for name, content in new.items() if "/" in name}
    del staged["coastwise_staged/edition"], staged["coastwise_staged/guard.mpy"]
    kept = {"logs/1.cwl": b"a log", "table.cwt": table(1), "config.toml": new["config.toml"] + b"# mine\n"}

    def pull_the_plug(done, total):
        if done:
            raise OSError("unplugged")

    def install(keys, progress=no_progress):
        with on_a_terminal(board, "usb") as device:
            return install_on_pico(device, new, "Tram 7", keys, progress, PATIENT[1])[1]

    with closing(EmulatedPico(bundle(identity=identity(key=OTHER_KEY)) | staged | kept)) as board:
        settle(board)
        with pytest.raises(OperationError, match="--old-key"):
            install([KEY])
        with pytest.raises(OperationError, match="broke off"):
            install([KEY, OTHER_KEY], pull_the_plug)
        board.power_cycle()
        settle(board)
        board.send_to_uart(fix(0))
        assert settle(board)[0].data.startswith(b"$PCWA,080000.00,")

        assert install([KEY, OTHER_KEY]) == ["It held another key, which no longer opens it."]
        assert status(EmulatedServiceLine(board, "usb")).firmware == "new"
        assert {name: board.read_file(name) for name in kept} == kept


def test_a_new_board_with_the_image_is_named_and_set_up_with_no_switch(tmp_path):
    key = tmp_path / "fleet.key"
    depot("keygen", "-o", key)
    with closing(EmulatedPico({}, uf2=build_image())) as board:
        settle(board)
        with on_a_terminal(board, "usb") as device:
            port = ["--port", device, "--key", key, *PATIENT]
            installed = depot("install", *port, "--name", "Tram 7")
            [unit] = depot("status", *port)["units"]
        assert board.read_file("config.toml") == pico_resources()["config.toml"]
        assert board.read_file("main.py") is None
    for said in (installed, unit):
        assert (said["board"], said["kind"]) == ("Raspberry Pi Pico with RP2040", "image")
        assert said["firmware"] == firmware_edition()
    assert (unit["largest_table_bytes"], unit["faults"]) == (256 * 1024, [])


@pytest.mark.parametrize("held", ["identity", "table.cwt"])
def test_a_board_with_a_key_or_a_table_admits_no_installer_without_one(held):
    files = {held: identity() if held == "identity" else table(1)}
    with closing(EmulatedPico(configured(files, panel="none"), uf2=build_image())) as board:
        settle(board)
        board.send_to_usb(b"\ninstall\n")
        board.run(500)
        assert board.ask_service_port("status")["mode"] == "NONE"
        assert board.counts.resets == 0


def flashed(board, uf2, files, tmp_path, monkeypatch):
    """Install with `uf2`. The emulator has no boot loader, so the file is taken where it would be copied."""
    (tmp_path / "board.uf2").write_bytes(uf2)
    due, began_ms = [], board.now_ms

    def flash(file, start_boot_loader, *_):
        resets = board.counts.resets
        start_boot_loader()
        while board.counts.resets == resets:
            assert board.now_ms < began_ms + 60_000
            time.sleep(0.05)
        due.append(file.content)
        while due:
            time.sleep(0.05)

    monkeypatch.setattr(pico_install, "flash", flash)
    run = board.run
    board.run = lambda *span: (due and reflash(board, due.pop())) or run(*span)
    try:
        with on_a_terminal(board, "usb") as device:
            file = Uf2(tmp_path / "board.uf2")
            return install_on_pico(device, files, "Tram 7", [KEY], no_progress, 120, uf2=file)[0]
    finally:
        del board.run


def test_a_move_to_the_image_and_back_keeps_what_the_unit_holds(tmp_path, monkeypatch):
    stock = bundle(**{"coastwise_unit/edition": b"stock"})
    kept = {"logs/1.cwl": b"a log", "table.cwt": table(1), "previous.cwt": table(2)}
    kept |= {"antenna": b"coastwise antenna 1\n450 out\n", "config.toml": stock["config.toml"] + b"# mine\n"}
    moves = (
        (build_image(), "image", firmware_edition()),
        (to_uf2(require_rig().stock_micropython.read_bytes()), "stock", "stock"),
    )
    with closing(EmulatedPico(stock | kept | {"identity": identity()})) as board:
        settle(board)
        for uf2, kind, firmware in moves:
            assert flashed(board, uf2, stock, tmp_path, monkeypatch).kind == kind
            found = status(EmulatedServiceLine(board, "usb"))
            assert (found.firmware, found.health["kind"], found.faults) == (firmware, kind, [])
            assert {name: board.read_file(name) for name in kept} == kept
            assert (board.read_file("coastwise_unit/unit.mpy") is None) == (kind == "image")


def test_an_image_with_no_room_for_stock_micropythons_files_is_left_running(tmp_path, monkeypatch):
    files = configured({"identity": identity(), "logs/1.cwl": bytes(1200 * 1024)}, panel="none")
    with closing(EmulatedPico(files, uf2=build_image())) as board:
        settle(board)
        with pytest.raises(OperationError, match=r"lacks .* KB.* download the logs"):
            flashed(
                board, to_uf2(require_rig().stock_micropython.read_bytes()), bundle(), tmp_path, monkeypatch
            )
        board.run(1500)
        assert status(EmulatedServiceLine(board, "usb")).health["kind"] == "image"


def test_with_no_room_for_two_firmwares_the_old_one_goes_first():
    """As on a Pico W. A small firmware spares the emulator the copying."""
    old, new = ({"coastwise_unit/part": bytes([fill]) * 40_000} for fill in (1, 2))
    kept = {"logs/1.cwl": bytes(1300 * 1024)}
    with closing(EmulatedPico(old | kept)) as board:
        with on_a_terminal(board, "usb") as device, closing(Repl(device, 120)) as repl:
            assert repl.value("os.statvfs('/')[3]") * 4096 < 40_000
            assert stock_package.lacking_bytes(repl, new) == 0
            stock_package.install(repl, new, no_progress)
        assert {name: board.read_file(name) for name in new | kept} == new | kept


def test_a_board_cut_between_the_renames_of_an_upgrade_still_runs():
    files = {("lib/" + name if "/" in name else name): content for name, content in bundle().items()}
    with closing(EmulatedPico(files)) as board:
        settle(board)
        assert board.ask_service_port("status")["table"].startswith("is in use")


def test_an_upload_on_a_uart_outlasts_the_watchdog_while_fixes_are_answered_and_gives_its_heap_back():
    files = configured(bundle(identity=identity()), service_tx_pin=4, service_rx_pin=5, service_baud=115_200)
    new, sent = table(2, 25_000), []
    with closing(EmulatedPico(files, service_uart=1)) as board:
        settle(board)
        heap = board.ask_service_port("status")["live_heap"]
        line = EmulatedServiceLine(board, "service_uart")
        started = line.now()
        upload(line, new, progress=lambda *_: sent.append(board.send_to_uart(fix(len(sent)))))
        assert line.now() - started > 2.5
        assert len([answer for answer in line.advice if answer.data.startswith(b"$PCWA,08")]) == len(sent)
        board.run(11_000)
        assert board.ask_service_port("status")["live_heap"] < heap + 4096
        assert (board.read_file("table.cwt"), board.counts.resets) == (new, 0)


class CutError(Exception):
    pass


class UntilTheCut(EmulatedServiceLine):
    def read(self, timeout):
        torn = self._board.counts.torn_writes
        data = super().read(min(timeout, 0.05))
        if self._board.counts.torn_writes > torn:
            raise CutError
        return data


def test_torn_writes_in_an_upload_and_its_recoveries_leave_a_whole_table():
    with closing(EmulatedPico(bundle(identity=identity(), **{"table.cwt": table(0)}))) as board:
        settle(board)
        for number in (3, 7, 11, 2):  # each attempt is the recovery from the one before
            board.cut_power_in_write(number)
            with pytest.raises(CutError):
                upload(UntilTheCut(board, "usb"), table(1))
            settle(board)
            found = status(EmulatedServiceLine(board, "usb"))
            assert (found.active.sha256, found.faults) == (sha256(table(0)), [])
        upload(EmulatedServiceLine(board, "usb"), table(1))
        assert (board.read_file("table.cwt"), board.read_file("previous.cwt")) == (table(1), table(0))


def test_a_torn_log_append_keeps_what_was_logged_before():
    def move_and_stop(start):
        for second, (position, speed) in enumerate([(0, 0), (1, 2), (3, 2), (4, 0)], start):
            board.send_to_uart(fix(second, start + position, speed))
            settle(board)

    with closing(EmulatedPico(bundle())) as board:
        settle(board)
        move_and_stop(0)
        before = board.read_file("trip-log")
        for start in (4, 8):
            board.cut_power_in_write(1)
            move_and_stop(start)
            assert board.read_file("trip-log") == before
        move_and_stop(12)
        after = board.read_file("trip-log")
        assert board.counts.torn_writes == 2
    assert after.startswith(before)
    assert len(after) > len(before)
