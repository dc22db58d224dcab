"""A zip archive, read in memory and within limits. Nothing is unpacked to disk, so no name can escape."""

import io
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path

from coastwise.errors import InputError
from coastwise.parsing import checks

LARGEST_UNPACKED_BYTES = 128 * 2**20
MOST_MEMBERS = 10_000
CHUNK = 2**16

_DIRECTORY_ENTRY = b"PK\x01\x02"
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, OSError, OverflowError, ValueError)


def is_zip(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"PK\x05\x06"))


class Archive:
    """A zip archive, of which the members that are read may unpack to `largest_unpacked` bytes in all."""

    def __init__(self, path: Path, data: bytes, largest_unpacked: int = LARGEST_UNPACKED_BYTES) -> None:
        self.path = path
        self._largest_unpacked = largest_unpacked
        self._sizes_read: dict[str, int] = {}
        if data.count(_DIRECTORY_ENTRY) > MOST_MEMBERS:
            raise InputError(f"{path}: the archive holds more than {MOST_MEMBERS} files. Leave some out.")
        try:
            self._zip = zipfile.ZipFile(io.BytesIO(data))
        except _DAMAGE:
            raise self._damaged() from None
        self._members: dict[str, zipfile.ZipInfo] = {}
        for member in self._zip.infolist():
            name = member.filename.replace("\\", "/")
            if not name.endswith("/") and self._members.setdefault(name, member) is not member:
                raise InputError(f"{path}: the archive holds {checks.shown(name)} twice. Make it again.")

    @property
    def names(self) -> list[str]:
        return list(self._members)

    def read(self, name: str) -> bytes:
        return b"".join(self.chunks(name))

    def chunks(self, name: str) -> Iterator[bytes]:
        member = self._checked_member(name)
        try:
            with self._zip.open(member) as file:
                # zipfile stops at the declared size, so a member that understates it fails its CRC.
                while chunk := file.read(CHUNK):
                    yield chunk
        except _DAMAGE:
            raise self._damaged() from None

    def _checked_member(self, name: str) -> zipfile.ZipInfo:
        if name not in self._members:
            raise InputError(f"{self.path}: {checks.shown(name)} is missing from it. Save or fetch it again.")
        member = self._members[name]
        if member.flag_bits & 1:
            raise InputError(f"{self.path}: the archive has a password. Save it without one.")
        # zipfile unpacks the other methods in pieces of any size.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError(f"{self.path}: the archive is not packed with Deflate. Zip it the usual way.")
        self._sizes_read[name] = member.file_size
        if sum(self._sizes_read.values()) > self._largest_unpacked:
            raise InputError(
                f"{self.path}: it unpacks to more than the limit of {self._largest_unpacked >> 20} MB. "
                "Keep only what is needed."
            )
        return member

    def _damaged(self) -> InputError:
        return InputError(f"{self.path}: the file is damaged or cut short. Save or fetch it again.")
