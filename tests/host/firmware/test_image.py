"""`coastwise firmware --uf2`, and that very file on the emulated Pico."""

import os
import struct
from contextlib import closing

import pytest

from coastwise.firmware.bundle import firmware_edition
from coastwise.firmware.image.build import BUILD_NAME, build_image
from coastwise.firmware.image.toolchain import APT_PACKAGES
from coastwise_hil.rig.config import configured
from coastwise_hil.rig.emulator import EmulatedPico
from coastwise_hil.rig.panel import EmulatedPanel
from coastwise_hil.rig.service_line import EmulatedServiceLine
from support.commands import coastwise, coastwise_json, refusal
from support.depot import identity, status
from support.pico import bundle, departure, reflash, require_rig, settle, short_table


@pytest.fixture(scope="module")
def uf2(tmp_path_factory):
    require_rig()
    folder = tmp_path_factory.mktemp("image")
    result = coastwise_json("firmware", "--uf2", cwd=folder)
    assert result == {"uf2": "coastwise.uf2", "firmware": firmware_edition()}
    return (folder / "coastwise.uf2").read_bytes()


def test_the_file_is_uf2_for_an_rp2040_and_ends_before_the_file_system(uf2):
    count = len(uf2) // 512
    for number in range(count):
        block = uf2[512 * number : 512 * (number + 1)]
        assert (block[:8], block[-4:]) == (b"UF2\nWQ]\x9e", b"0o\xb1\n")
        fields = struct.unpack_from("<6I", block, 8)
        assert fields == (0x2000, 0x10000000 + 256 * number, 256, number, count, 0xE48BFF56)
    assert 300 * 1024 < 256 * count <= (2048 - 1408) * 1024


def test_the_output_may_be_a_file_or_a_folder_and_is_what_the_bench_boots(uf2, tmp_path):
    for output, written in (("tram.UF2", "tram.UF2"), ("new/board", "new/board/coastwise.uf2")):
        coastwise("firmware", "--uf2", "-o", tmp_path / output)
        assert (tmp_path / written).read_bytes() == uf2 == build_image()


def test_on_an_erased_flash_it_starts_with_the_shipped_config_and_lights_the_panel(uf2):
    with closing(EmulatedPico({}, uf2=uf2)) as board:
        panel = EmulatedPanel(board, configured({}))
        settle(board)
        assert departure(board) == "NONE"
        assert board.ask_service_port("status")["table"] == "is missing"
        assert len(panel.picture().getcolors()) > 2
        assert board.read_file("faults") is None


def test_no_code_on_the_file_system_is_run(uf2):
    trap = b"open('/sprung', 'w').close(); raise ValueError"
    names = ("boot.py", "main.py", "coastwise_unit/unit.py", "lib/coastwise_unit/__init__.py", "json.py")
    files = bundle(**dict.fromkeys(names, trap), **{"coastwise_unit/screen/languages/en.txt": b""})
    with closing(EmulatedPico(files, uf2=uf2)) as board:
        settle(board)
        assert departure(board) == "POWER"
        assert board.read_file("sprung") is None


def test_tables_logs_key_and_config_outlast_a_move_to_the_image_and_back(uf2):
    files = configured(bundle(identity=identity(), **{"coastwise_unit/edition": b"stock"}), baud=38_400)
    kept = {"logs/00000001-00000000.cwl": b"a log", "previous.cwt": short_table()}
    kept |= {name: files[name] for name in ("table.cwt", "identity", "config.toml")}
    with closing(EmulatedPico(files | kept, baud=38_400)) as board:
        for flashed, edition in ((uf2, firmware_edition()), (None, "stock")):
            reflash(board, flashed)
            settle(board)
            assert departure(board) == "POWER"
            assert status(EmulatedServiceLine(board, "usb")).firmware == edition
            assert {name: board.read_file(name) for name in kept} == kept


def test_an_installer_can_tell_the_image_at_the_repl(uf2):
    with closing(EmulatedPico({}, uf2=uf2, grounded_pins=[22])) as board:
        board.run(1000)
        board.send_to_usb(b"import sys; from coastwise_unit.resources import edition\r")
        board.send_to_usb(b"print(sys.implementation._build, edition(), sys.implementation._machine)\r")
        board.run(200)
        expected = f"{BUILD_NAME} {firmware_edition()} Raspberry Pi Pico with RP2040"
        assert expected.encode() in board.take_from_usb()


def test_without_a_toolchain_it_says_what_to_install_and_what_else_works(tmp_path):
    bare = os.environ | {"COASTWISE_RIG": str(tmp_path), "PATH": str(tmp_path)}
    said = coastwise("firmware", "--uf2", cwd=tmp_path, status=1, env=bare).stderr
    assert f"apt-get install {APT_PACKAGES}" in said
    assert "stock MicroPython" in said
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("arguments", "remedy"), [([], "--uf2"), (["--uf2", "--table", "line.cwt"], "depot upload")]
)
def test_options_that_make_no_image_are_refused(arguments, remedy):
    assert remedy in refusal("firmware", *arguments)
