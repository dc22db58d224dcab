"""Output files appear whole or not at all, so a failed command leaves the old ones alone."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from coastwise.errors import InputError


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[Path | None]) -> None:
    """Refuse, before any long work, an output that cannot be written or would replace an input."""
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
        taken.add(path.resolve())


def make_folder(folder: Path, option: str) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{folder}: the folder cannot be made ({error.strerror}). Choose another with {option}."
        ) from None


def write_outputs(contents: Mapping[Path, bytes]) -> None:
    """Write every file beside its place first, and move them in only when all are on disk."""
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
