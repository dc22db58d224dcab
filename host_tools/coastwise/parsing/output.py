"""Output files appear whole or not at all, so a failed command leaves the old ones alone."""

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from coastwise.errors import InputError

# How the files begin that hold a fleet's key: its own, and the identity in a unit's store.
_KEY_HEADER = re.compile(r"coastwise (fleet key|unit) \d", re.IGNORECASE)
_HEADER_BYTES = 1024


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[Path | None]) -> None:
    """Refuse, before any long work, an output that cannot be written or would replace an input or a key."""
    taken = {path.resolve() for path in inputs if path}
    for path in filter(None, outputs):
        if path.resolve() in taken:
            raise InputError(
                f"{path}: this command already uses that file. Choose another name for the output."
            )
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Give a file name.")
        if not path.resolve().parent.is_dir():
            raise InputError(f"{path}: the folder {path.parent} does not exist. Make it first.")
        _refuse_key(path)
        taken.add(path.resolve())


def as_ascii(content: bytes) -> str:
    """Return text that is known to be ASCII, whatever encoding an editor or a shell has given it."""
    return content.replace(b"\0", b"").decode("ascii", "ignore").strip(" \t\r\n\x1a")


def _refuse_key(path: Path) -> None:
    """A lost key means a visit to every unit. It is known by its content, as it may have any name."""
    if not os.path.isfile(path):
        return
    try:
        with path.open("rb") as file:
            is_key = _KEY_HEADER.match(as_ascii(file.read(_HEADER_BYTES)))
    except OSError as error:  # as another user's key would be
        raise InputError(
            f"{path}: this exists, and cannot be read ({error.strerror}). Choose another name for the output."
        ) from None
    if is_key:
        raise InputError(
            f"{path}: this holds a fleet key, which is never replaced. Choose another name for the output."
        )


def make_folder(folder: Path, option: str) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{folder}: the folder cannot be made ({error.strerror}). Choose another with {option}."
        ) from None


def write_outputs(contents: Mapping[Path, bytes]) -> None:
    """Write every file beside its place first, and move them in only when all are on disk."""
    for path in contents:
        _refuse_key(path)
    staged: dict[Path, Path] = {}
    try:
        for path, content in contents.items():
            target = path.resolve()
            if target.exists() and not target.is_file():
                target.write_bytes(content)  # a device or a pipe must not be replaced
                continue
            staged[target] = target.with_name(f".{target.name}.{os.getpid()}.part")
            with staged[target].open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
        for path, part in staged.items():
            part.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}). Choose another place.") from None
    finally:
        for part in staged.values():
            if part.exists():
                part.unlink()
