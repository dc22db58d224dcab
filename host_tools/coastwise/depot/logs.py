"""Fetching trip logs. The unit frees each only when it has been read back from this computer's disk."""

import hashlib
import os
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from coastwise.depot.session import Progress, Session
from coastwise.errors import OperationError
from coastwise.parsing.output import make_folder, write_outputs
from coastwise.wording import counted

_DEVICES_ON_WINDOWS = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


def download_logs(session: Session, folder: Path, progress: Progress) -> dict[str, Any]:
    logs: list[tuple[str, int]] = []
    while more := session.ask("logs", logs[-1][0] if logs else ""):
        logs += more
    folder = folder / file_name(session.name)
    total, done, saved = sum(size for _, size in logs), 0, []
    for name, size in logs:
        content = b""
        while len(content) < size and (chunk := session.read_log(name, len(content))):
            content += chunk
            progress(done + len(content), total)
        done += size
        if len(content) == size:  # or the unit has dropped it meanwhile, to make room
            saved.append(str(_save(folder / file_name(name), content)))
            session.ask("free", name)
    message = f"{counted(len(saved), 'log')} saved in {folder}." if saved else "It has no logs."
    return {"result": "downloaded", "files": saved, "message": message}


def file_name(text: str) -> str:
    """One harmless part of a path, on any system, whatever a unit calls itself or its files."""
    name = re.sub(r"[^\w.-]|^\.|\.$", "_", text[:60]) or "_"
    return f"_{name}" if _DEVICES_ON_WINDOWS.fullmatch(name) else name


def _save(path: Path, content: bytes) -> Path:
    make_folder(path.parent, "-o")
    try:
        if path.exists() and path.read_bytes() != content:
            path = path.with_stem(f"{path.stem}-{hashlib.sha256(content).hexdigest()[:16]}")
        write_outputs({path: content})
        is_safe = path.read_bytes() == content
    except OSError:
        is_safe = False
    if not is_safe:
        raise OperationError(f"{path}: cannot be read back, so the unit keeps it. Choose another folder.")
    for folder in (path.parent, path.parent.parent):
        _sync_folder(folder)
    return path


def _sync_folder(folder: Path) -> None:
    """Or the file's name might not outlast a power cut. Windows and some network drives cannot do this."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
