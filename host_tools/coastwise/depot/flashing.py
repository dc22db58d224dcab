"""Flashing a UF2 file, by copying it onto the drive that an RP2040's boot loader shows."""

import os
import string
from collections.abc import Callable
from contextlib import suppress
from glob import glob
from pathlib import Path

from coastwise.depot.boards import Board
from coastwise.depot.serial_line import wait_until
from coastwise.errors import InputError, OperationError
from coastwise.firmware.image.build import BUILD_NAME
from coastwise.firmware.image.uf2 import FLASH_BYTES, from_uf2, is_whole_uf2
from coastwise.parsing.text import read_bytes

# Where desktops mount a drive: Linux, macOS and Windows.
MOUNT_POINTS = ["/media/*", "/media/*/*", "/run/media/*/*", "/Volumes/*"]
MOUNT_POINTS += [f"{letter}:/" for letter in string.ascii_uppercase[3:] if os.name == "nt"]
_INFO_FILE, _BOARD_ID = "INFO_UF2.TXT", b"Board-ID: RPI-RP2"
_POLL_S = 0.2


class Uf2:
    """The Coastwise image, or stock MicroPython. `flash` is what it writes."""

    def __init__(self, path: Path) -> None:
        self.path, self.content = path, read_bytes(path, 2 * FLASH_BYTES)
        if not is_whole_uf2(self.content):
            raise InputError(
                f"{path}: this is not a whole UF2 file for an RP2040. "
                "Use the one from `coastwise firmware --uf2`, or download MicroPython's again."
            )
        self.flash = from_uf2(self.content)
        self.is_image = BUILD_NAME.encode() + b"\0" in self.flash

    def check_fits(self, board: Board) -> None:
        """A build for another board looks for its files elsewhere, and formats the flash on finding none."""
        if board.name.encode() + b"\0" not in self.flash:
            raise InputError(
                f"{self.path}: this is not built for a {board.name}, and could erase its tables and logs. "
                "Use that board's own build, or download the logs and then flash it with BOOTSEL."
            )


def flash(uf2: Uf2, start_boot_loader: Callable[[], object], device: str, timeout_s: float) -> None:
    """Only a drive that appears on `start_boot_loader` is written, since any other is another board's."""
    others = _boot_drives()
    start_boot_loader()
    wait_until(lambda: _boot_drives() - others, timeout_s, _POLL_S)
    drives = list(_boot_drives() - others)
    if len(drives) == 1 and _copy(uf2.content, drives[0], timeout_s):
        return
    problem = "could not be written" if len(drives) == 1 else "was not found"
    raise OperationError(
        f"{device}: the board is in its boot loader, but its drive, RPI-RP2, {problem}. Mount it, copy "
        f"{uf2.path} onto it, and run this again without --uf2. The unit's files are unharmed."
    )


def _boot_drives() -> set[Path]:
    drives = set()
    for drive in (Path(found) for pattern in MOUNT_POINTS for found in glob(pattern)):
        with suppress(OSError):
            if _BOARD_ID in (drive / _INFO_FILE).read_bytes():
                drives.add(drive)
    return drives


def _copy(content: bytes, drive: Path, timeout_s: float) -> bool:
    """True if the drive then goes, as it does at the last block. Some systems report that as an error."""
    with suppress(OSError), (drive / "firmware.uf2").open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    return wait_until(lambda: drive not in _boot_drives(), timeout_s, _POLL_S)
