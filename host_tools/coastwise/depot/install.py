"""Giving a unit its firmware, name, key and antenna setting. Its tables and logs are left as they are."""

import re
import secrets
import shutil
from pathlib import Path

from coastwise.depot.antenna import NO_ANTENNA, antenna_notes
from coastwise.depot.keys import write_private
from coastwise.errors import InputError
from coastwise.firmware.bundle import firmware_edition, firmware_sources
from coastwise.parsing.output import make_folder, write_outputs
from coastwise_unit.depot.identity import HEADER, IDENTITY_FILE
from coastwise_unit.position.antenna import ANTENNA_FILE

LONGEST_NAME_BYTES = 32
_CHOICE_FILE = "firmware"  # names the folder that holds the firmware in use
_FIRMWARE_FOLDER = re.compile(r"firmware-[\w.+!-]+")


def check_name(name: str) -> None:
    if not (name.isprintable() and name == name.strip() and 0 < len(name.encode()) <= LONGEST_NAME_BYTES):
        raise InputError(
            f"--name: {name!r} will not do. Give 1 to {LONGEST_NAME_BYTES} bytes of printable text, "
            "with no space at either end."
        )


def new_identity(name: str, key: bytes, old: bytes | None, place: str) -> tuple[bytes, list[str]]:
    """The file that replaces `old`, and what the technician should know of the difference."""
    header, old_name, old_key, *_ = (old or b"").split(b"\n") + [b""] * 2
    if header != HEADER and header.startswith(HEADER.rpartition(b" ")[0]):
        raise InputError(f"{place}: a newer Coastwise laid this unit's storage out. Upgrade Coastwise.")
    notes = []
    if header == HEADER and old_name != name.encode():
        notes.append(f"It was called {old_name.decode(errors='replace')!r}.")
    if header == HEADER and old_key != key.hex().encode():
        notes.append("It held another key, which no longer opens it.")
    return b"\n".join([HEADER, name.encode(), key.hex().encode(), secrets.token_hex(16).encode(), b""]), notes


def install_in_folder(store: Path, name: str, key: bytes, antenna: bytes | None = None) -> list[str]:
    """For a Pi. `antenna` is from `antenna_record`. Returns notes for the technician."""
    make_folder(store, "--store")
    path, staged = store / IDENTITY_FILE, store / f"{IDENTITY_FILE}.new"
    try:
        old, held = (file.read_bytes() if file.exists() else None for file in (path, store / ANTENNA_FILE))
        identity, notes = new_identity(name, key, old, str(store))
        notes += antenna_notes(antenna, held, is_new_unit=old is None)
        _install_firmware(store)
        if antenna == NO_ANTENNA:
            (store / ANTENNA_FILE).unlink(missing_ok=True)
        elif antenna:
            write_outputs({store / ANTENNA_FILE: antenna})
        staged.unlink(missing_ok=True)
        write_private(staged, identity)
        staged.replace(path)
    except OSError as error:
        raise InputError(
            f"{error.filename or store}: cannot be written ({error.strerror}). Run this as the unit's user."
        ) from None
    return notes


def installed_firmware(store: Path) -> Path | None:
    """The folder that holds the package which `install_in_folder` last put there."""
    try:
        name = (store / _CHOICE_FILE).read_text(encoding="ascii").strip()
    except (OSError, ValueError):
        return None
    return store / name if _FIRMWARE_FOLDER.fullmatch(name) and (store / name).is_dir() else None


def _install_firmware(store: Path) -> None:
    """The firmware before stays, since a running unit may yet load a part of it."""
    before, folder = installed_firmware(store), store / f"firmware-{firmware_edition()}"
    files = {folder / name: content for name, content in firmware_sources().items()}
    for path in files:
        path.parent.mkdir(parents=True, exist_ok=True)
    write_outputs(files)
    write_outputs({store / _CHOICE_FILE: folder.name.encode() + b"\n"})
    for older in store.glob("firmware-*/coastwise_unit"):
        if before != folder and older.parent not in (before, folder):
            shutil.rmtree(older.parent)
