"""The fleet key's file."""

import os
import re
import secrets
from pathlib import Path

from coastwise.errors import InputError
from coastwise.parsing.output import as_ascii
from coastwise.parsing.text import read_bytes

_VERSION = 1
_KEY_BYTES = 32
_FILE = re.compile(r"coastwise fleet key (\d{1,9})\s+(\S*)", re.IGNORECASE)


def write_new_key(path: Path) -> None:
    content = f"coastwise fleet key {_VERSION}\n{secrets.token_hex(_KEY_BYTES)}\n"
    try:
        write_private(path, content.encode())
    except FileExistsError:
        raise InputError(
            f"{path}: this exists already, and a fleet may depend on it. Choose another name."
        ) from None
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}). Choose another place.") from None


def write_private(path: Path, content: bytes) -> None:
    """A new file that was never open to other users."""
    with open(path, "xb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
        try:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        except OSError:
            path.unlink()
            raise


def read_key(path: Path) -> bytes:
    """No message quotes the file, which is a secret."""
    match = _FILE.fullmatch(as_ascii(read_bytes(path)))
    if match and int(match[1]) > _VERSION:
        raise InputError(
            f"{path}: the key has format {match[1]}, and this Coastwise reads {_VERSION}. Upgrade Coastwise."
        )
    if not match or not re.fullmatch(f"[0-9a-fA-F]{{{2 * _KEY_BYTES}}}", match[2]):
        raise InputError(
            f"{path}: this is not a whole fleet key. Use the file from `coastwise depot keygen`."
        )
    return bytes.fromhex(match[2])
