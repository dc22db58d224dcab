"""Files that outlast a power cut. All the firmware's storage goes through here."""

import os

from coastwise_unit.chores import Chores
from coastwise_unit.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Iterator
    from io import BufferedIOBase
    from typing import Any

TABLE_FILE = "table.cwt"
LIMITS_FILE = "limits"


class Store:
    """Files in a folder. Where storage is full or failing, all that changes it but `save` raises OSError."""

    def __init__(self, folder: str) -> None:
        self._folder = folder.rstrip("/") + "/"
        self.chores = Chores()

    def load(self, name: str) -> bytes | None:
        try:
            with self.open(name) as file:
                return file.read()
        except OSError:
            return None

    def save(self, name: str, content: bytes) -> bool:
        """Replace a record by a rename, so that it is always the old one or the new. False if that fails."""
        try:
            with self.open(name + ".new", "wb") as file:
                file.write(content)
                self.commit(file)
            self.move(name + ".new", name)
        except OSError:
            return False
        return True

    def save_soon(self, name: str, content: bytes) -> None:
        self.chores.add(self._saving(name, content))

    def appending(self, name: str, content: bytes) -> "Iterator[None]":
        """A chore. A power cut leaves all of `content` or none on littlefs, and any part elsewhere."""
        with self.open(name, "ab") as file:
            file.write(content[:1])  # for this, littlefs copies the file's last block to one newly erased
            yield
            file.write(memoryview(content)[1:])
            yield
            self.commit(file)

    def sizes(self, folder: str) -> list[tuple[str, int]]:
        """In order of name. littlefs lists sizes with the names, far sooner than it finds each file anew."""
        return sorted(
            [
                (entry[0], entry[3] if len(entry) > 3 else self.size(folder + "/" + entry[0]))
                for entry in self._entries(folder)
            ]
        )

    def move(self, name: str, to: str) -> None:
        folder = to.split("/")[0]
        if folder != to and folder not in self.names(""):
            self._make_folder(folder)
        self._rename(name, to)

    def open(self, name: str, mode: str = "rb") -> "BufferedIOBase":
        return open(self._folder + name, mode)  # type: ignore[return-value]

    def commit(self, file: "BufferedIOBase") -> None:
        """What has been written to `file` so far will outlast a power cut."""
        file.flush()
        if hasattr(os, "fsync"):
            os.fsync(file.fileno())

    def remove(self, name: str) -> None:
        os.remove(self._folder + name)

    def size(self, name: str) -> int:
        """0 if there is no such file."""
        try:
            return os.stat(self._folder + name)[6]
        except OSError:
            return 0

    def names(self, folder: str) -> list[str]:
        try:
            return sorted(os.listdir(self._folder + folder))
        except OSError:
            return []

    def _saving(self, name: str, content: bytes) -> "Iterator[None]":
        self.save(name, content)
        yield from ()

    def _entries(self, folder: str) -> "list[tuple[Any, ...]]":
        if not hasattr(os, "ilistdir"):
            return [(name,) for name in self.names(folder)]
        try:
            return [entry for entry in os.ilistdir(self._folder + folder) if entry[0] not in (".", "..")]
        except OSError:
            return []

    def _rename(self, name: str, to: str) -> None:
        getattr(os, "replace", os.rename)(self._folder + name, self._folder + to)

    def _make_folder(self, name: str) -> None:
        os.mkdir(self._folder + name)
