"""The pairs that are done, on disk, so that an interrupted campaign goes on where it stopped.

Each run writes a file of its own and reads those of the others, so that none needs a lock. A line is a
checksum and a pair in JSON. The checksum covers the campaign's key, so no other campaign accepts the line.
"""

import json
import logging
import time
import uuid
import zlib
from contextlib import suppress
from pathlib import Path

import platformdirs

from coastwise.units import DAY
from coastwise_hil.campaign.pairs import Outcome, Pair

VERSION = 2
KEPT_DAYS = 30

log = logging.getLogger(__name__)


class Journal:
    def __init__(self, key: str, folder: Path | None = None) -> None:
        self._key, self._prefix = key, f"v{VERSION}-{key[:32]}"
        self._folder = folder or platformdirs.user_cache_path("coastwise", appauthor=False) / "campaigns"
        self._own = self._folder / f"{self._prefix}-{uuid.uuid4().hex[:8]}.journal"
        self.is_kept = True

    def read(self) -> dict[int, Pair]:
        """By number. A torn or damaged line is left out, so its pair is driven again."""
        pairs = {}
        for path in self._folder.glob(f"{self._prefix}-*.journal"):
            with suppress(OSError):
                for line in path.read_bytes().splitlines():
                    checksum, _, content = line.partition(b" ")
                    if checksum == self._checksum(content):
                        *met, advised, unadvised, boards = json.loads(content)
                        pair = Pair._make([*met, *map(Outcome._make, (advised, unadvised, boards))])
                        pairs[pair.number] = pair
        return pairs

    def add(self, pair: Pair) -> None:
        """JSON keeps every bit of a float. A campaign that cannot keep a journal goes on without one."""
        if not self.is_kept:
            return
        content = json.dumps(pair).encode()
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            with self._own.open("ab") as file:
                file.write(self._checksum(content) + b" " + content + b"\n")
        except OSError as error:
            self.is_kept = False
            log.warning(
                "%s cannot be written (%s), so this campaign could not resume.", self._folder, error.strerror
            )

    def discard(self) -> None:
        """This campaign's files, and those of any that was given up long ago."""
        for path in self._folder.glob("v*.journal"):
            with suppress(OSError):
                if path.name.startswith(self._prefix) or path.stat().st_mtime < time.time() - KEPT_DAYS * DAY:
                    path.unlink()

    def _checksum(self, content: bytes) -> bytes:
        return b"%08x" % zlib.crc32(self._key.encode() + content)
