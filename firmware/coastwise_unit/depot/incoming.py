"""A table on its way in. The file is named for the digest it should have, which is all a resumption needs."""

import struct
from binascii import crc32, hexlify
from hashlib import sha256

from coastwise_unit import table as layout
from coastwise_unit.compat import TYPE_CHECKING, const
from coastwise_unit.depot.wire import RefusalError
from coastwise_unit.store import Store

if TYPE_CHECKING:
    from collections.abc import Generator
    from io import BufferedIOBase

_PREFIX = "incoming-"
_HASH_PIECE_BYTES = const(1024)
_CRC_RESIDUE = 0x2144DF1C  # the CRC-32 of anything that ends in its own
_COMMIT_EVERY_BYTES = const(32_768)  # a commit costs an erase, and a power cut loses what came since


def check_header(header: bytes, size: int, largest: int) -> None:
    """Refuse what its first bytes give away, before anything is written."""
    if len(header) != struct.calcsize(layout.HEADER) or not header.startswith(layout.MAGIC):
        raise RefusalError("This is not a Coastwise table.")
    _, version, _, whole = struct.unpack(layout.HEADER, header)
    try:
        layout.check_version(version)
    except layout.TableError as error:
        raise RefusalError("The table %s. Install matching firmware." % error)
    if size > largest:
        raise RefusalError(
            "The table is too large: %d bytes, with room for %d. Plan a smaller one." % (size, largest)
        )
    if size != whole:
        raise RefusalError("The table is truncated or padded: %d bytes instead of %d." % (size, whole))


def scan(file: "BufferedIOBase") -> "Generator[None, None, tuple[str, bool]]":
    """A table's SHA-256, and whether its checksum is sound. `Table` would hold fixes up to find that."""
    digest, crc = sha256(), 0
    with file:
        while piece := file.read(_HASH_PIECE_BYTES):
            digest.update(piece)
            crc = crc32(piece, crc)
            yield
    return hexlify(digest.digest()).decode(), crc == _CRC_RESIDUE


class Incoming:
    def __init__(self, store: Store, digest: str, size: int) -> None:
        """What is left of any other upload is dropped."""
        self._store, self.digest, self.size = store, digest, size
        self.name = _PREFIX + hexlify(sha256(digest.encode()).digest()[:8]).decode()
        for name in store.names(""):
            if name.startswith(_PREFIX) and (name != self.name or store.size(name) > size):
                store.remove(name)
        self.received = self._committed = store.size(self.name)
        self._file: BufferedIOBase | None = None

    def write(self, offset: int, data: bytes) -> None:
        """A chunk that is not the next is passed over. `received` tells the depot which is."""
        if offset != self.received or offset + len(data) > self.size:
            return
        file = self._file = self._file or self._store.open(self.name, "ab")
        file.write(data)
        self.received += len(data)
        if self.received - self._committed >= _COMMIT_EVERY_BYTES or self.received == self.size:
            self._store.commit(file)
            self._committed = self.received

    def close(self) -> None:
        file, self._file = self._file, None
        try:
            if file:
                file.close()
        except OSError:
            pass  # the upload will resume from what is there

    def discard(self) -> None:
        self.close()
        if self.name in self._store.names(""):
            self._store.remove(self.name)
