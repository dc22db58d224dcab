"""What the installer makes of a board and of a UF2 file, with no board."""

import shutil
import threading

import pytest
from hypothesis import given
from hypothesis import strategies as st

from coastwise.depot import flashing
from coastwise.depot.boards import Board
from coastwise.errors import InputError, OperationError
from coastwise.firmware.image.uf2 import to_uf2
from support.depot import depot
from support.terminals import repeating

KB = 1024
PICO = "Raspberry Pi Pico with RP2040"
UF2 = to_uf2(bytes(600) + PICO.encode() + b"\0")


def board(name=PICO, storage_kb=1408, platform="rp2", release=(1, 25)):
    return Board(name, platform, release, 6, storage_kb * KB, None)


@pytest.mark.parametrize(
    ("name", "storage_kb", "slot_kb"),
    [  # the names and sizes in MicroPython's own board files
        (PICO, 1408, 256),
        ("Raspberry Pi Pico W with RP2040", 848, 68),
        ("Raspberry Pi Pico2 with RP2350", 3072, 512),
        ("Raspberry Pi Pico 2 W with RP2350", 2560, 512),
    ],
)
def test_a_board_is_named_with_the_size_of_its_slots_and_whether_it_is_untried(name, storage_kb, slot_kb):
    found = board(name, storage_kb)
    found.check("COM5")
    assert name in found.description() and f"up to {slot_kb} KB" in found.description()
    assert ("untried" in found.description()) == (name != PICO)
    assert ("short of memory" in found.description()) == (storage_kb == 848)


@pytest.mark.parametrize(
    ("found", "remedy"),
    [
        (board("Generic ESP32 module with ESP32", platform="esp32"), "is for a Raspberry Pi Pico"),
        (board(release=(1, 22)), "1.25 or a later"),
        (board("Small board with RP2040", 384), "no room for tables"),
    ],
)
def test_a_board_that_cannot_run_the_firmware_is_named_and_refused(found, remedy):
    with pytest.raises(OperationError, match=f"COM5: the board is a {found.name}.*{remedy}"):
        found.check("COM5")


@pytest.mark.parametrize(
    "content",
    [b"", b"<html>", UF2[:-512], UF2[:-9], UF2[512:], UF2.replace(b"\x56\xff\x8b\xe4", b"\x59\xff\x8b\xe4")],
    ids=["empty", "a page", "a block short", "cut", "no first block", "for an RP2350"],
)
def test_a_file_that_would_not_boot_is_refused_before_any_port_is_opened(tmp_path, content):
    key, path = tmp_path / "fleet.key", tmp_path / "board.uf2"
    depot("keygen", "-o", key)
    path.write_bytes(content)
    said = depot("install", "--port", "none", "--key", key, "--name", "A", "--uf2", path, error=InputError)
    assert said.startswith(f"{path}: this is not a whole UF2 file")


@given(st.integers(0, len(UF2) - 1), st.integers(1, 255))
def test_a_damaged_uf2_is_read_or_refused(tmp_path_factory, place, flipped):
    path = tmp_path_factory.getbasetemp() / "damaged.uf2"
    path.write_bytes(UF2[:place] + bytes([UF2[place] ^ flipped]) + UF2[place + 1 :])
    try:
        assert len(flashing.Uf2(path).flash) <= 16 << 20
    except InputError as error:
        assert "UF2" in str(error)


@pytest.fixture
def uf2(tmp_path):
    (tmp_path / "board.uf2").write_bytes(UF2)
    return flashing.Uf2(tmp_path / "board.uf2")


def test_a_picos_image_is_kept_off_a_pico_w_whose_files_lie_elsewhere(uf2):
    uf2.check_fits(board())
    with pytest.raises(InputError, match="not built for a Raspberry Pi Pico W"):
        uf2.check_fits(board("Raspberry Pi Pico W with RP2040"))


@pytest.fixture
def mount(tmp_path, monkeypatch):
    monkeypatch.setattr(flashing, "MOUNT_POINTS", [str(tmp_path / "media" / "*")])

    def show(name):
        (tmp_path / "media" / name).mkdir(parents=True)
        (tmp_path / "media" / name / "INFO_UF2.TXT").write_text("Board-ID: RPI-RP2\n")
        return tmp_path / "media" / name

    return show


def test_only_the_drive_that_appears_is_written(uf2, mount):
    other, written = mount("RPI-RP2"), threading.Event()

    def take():
        for path in other.parent.glob("RPI-RP21/*.uf2"):
            if path.read_bytes() == UF2:
                written.set()
                shutil.rmtree(path.parent)

    with repeating(take):
        flashing.flash(uf2, lambda: mount("RPI-RP21"), "COM5", 30)
    assert written.is_set() and list(other.glob("*.uf2")) == []


@pytest.mark.parametrize(
    ("drives", "problem"), [("", "was not found"), ("ab", "was not found"), ("a", "could not be written")]
)
def test_with_no_drive_or_two_or_one_that_stays_the_technician_is_told_what_to_do(
    uf2, mount, drives, problem
):
    with pytest.raises(OperationError, match=f"{problem}. Mount it, copy .*board.uf2"):
        flashing.flash(uf2, lambda: [mount(name) for name in drives], "COM5", 0.1)
