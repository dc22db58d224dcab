"""The emulated Pico, for tests."""

import os
import select
from base64 import b64encode
from contextlib import contextmanager
from functools import cache

import pytest

import coastwise as cw
from coastwise.errors import OperationError
from coastwise.firmware.bundle import build_bundle
from coastwise.firmware.image.uf2 import from_uf2
from coastwise.table.writer import build_table
from coastwise_hil.rig.build import built_rig
from coastwise_hil.rig.config import configured
from coastwise_unit.nmea import frame
from support.files import TABLES
from support.terminals import raw_terminal, repeating

LINE, VEHICLE = TABLES / "urban_line.csv", TABLES / "metro.toml"


def require_rig():
    try:
        return built_rig()
    except OperationError as error:
        pytest.skip(str(error))


@cache
def short_table():
    """The example line's first two segments, leaving at 08:00:00."""
    return build_table(cw.plan(LINE, VEHICLE, to="2", supplement_percent=10)._service)


@cache
def _bundle():
    return build_bundle(short_table())


def bundle(**changed):
    """With no panel, which spares the emulator the drawing, and a baud rate that outlasts any silence."""
    return configured(_bundle(), panel="none", baud=115_200) | changed


def reflash(board, uf2):
    """As the boot ROM does: write only the sectors of `uf2`, or of stock MicroPython, and restart."""
    content = from_uf2(uf2) if uf2 else built_rig().stock_micropython.read_bytes()
    board.ask("write_flash", data=b64encode(content + b"\xff" * (-len(content) % 4096)).decode())
    board.power_cycle()


def fix(second, position=0.0, speed=0.0):
    return frame(f"PCWO,0800{second:05.2f},{position:.2f},{speed:.2f}")


def modes(lines):
    return [line.data.split(b",")[2].decode() for line in lines]


def settle(board):
    return board.run(1000, until="line") + board.run(5000, until="quiet")


def answers(board, *sentences):
    lines = []
    for sentence in sentences:
        board.send_to_uart(sentence)
        lines += settle(board)
    return lines


def departure(board):
    """The advice after a few fixes at the first platform, with departure due."""
    mode = modes(answers(board, *(fix(second / 2) for second in range(8))))[-1]
    board.run(200)  # it may have just written to flash, and would take what came next for stale
    return mode


@contextmanager
def on_a_terminal(board, port):
    """A device name for the board's "uart" or "usb", with the board running for as long as it is open."""
    with raw_terminal() as (ours, device):

        def carry():
            if select.select([ours], [], [], 0.002)[0]:
                (board.send_to_usb if port == "usb" else board.send_to_uart)(os.read(ours, 4096))
            lines = board.run(5)
            os.write(ours, board.take_from_usb() if port == "usb" else b"".join(line.data for line in lines))

        with repeating(carry):
            yield device
