"""One running unit for each store. Two would write the same log, and change each other's tables."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from coastwise.errors import OperationError


@contextmanager
def locked(store: Path) -> Iterator[None]:
    """Hold the store until this process ends, however it ends, or refuse if another has it."""
    try:
        descriptor = _open(store)
    except OSError as error:
        raise OperationError(
            f"{store}: cannot be opened ({error.strerror}). Run this as its owner."
        ) from None
    try:
        if not _lock(descriptor):
            raise OperationError(
                f"{store}: this store is in use by another `coastwise unit`. Stop that, or choose another."
            )
        os.set_inheritable(descriptor, True)  # for MicroPython, which takes this process over
        yield
    finally:
        os.close(descriptor)


if sys.platform == "win32":
    import msvcrt

    def _open(store: Path) -> int:
        return os.open(store / "lock", os.O_CREAT | os.O_RDWR)

    def _lock(descriptor: int) -> bool:
        with suppress(PermissionError):
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
            return True
        return False

else:
    import fcntl

    def _open(store: Path) -> int:
        return os.open(store, os.O_RDONLY)  # the folder itself, which works on a read-only card too

    def _lock(descriptor: int) -> bool:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:  # a network drive may have no locks, which must not stop the advice
            return not isinstance(error, BlockingIOError)
        return True
