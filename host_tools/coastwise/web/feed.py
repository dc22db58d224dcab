"""The latest state, from the thread that makes it to any number of viewers.

Viewers ask for each state, so nothing queues up behind a slow one, and a page always knows how old
its picture can be. All encoding is done in their threads.
"""

from __future__ import annotations

import base64
import io
import math
import secrets
import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from coastwise.screen.canvas import Look
from coastwise_unit.screen import TONE_HZ, TONE_MS

if TYPE_CHECKING:
    from PIL.Image import Image

Details = Callable[[Mapping[str, int]], dict[str, Any]]

# A page blanks a frame this old, which leaves it half a second to do so within the unit's 3 s.
FRESH_FOR_S = 2.5
MAX_POLL_WAIT_S = 0.5
_DAYLIGHT = Look()


@dataclass(frozen=True)
class _Snapshot:
    serial: int = 0
    time: float = -math.inf
    frame: Image | None = None
    tones: int = 0
    details: Details | None = None
    look: Look = _DAYLIGHT


class Feed:
    def __init__(self) -> None:
        self._run = secrets.token_hex(4)
        self._snapshot = _Snapshot()
        self._changed = threading.Condition()
        self._encoding = threading.Lock()
        self._encoded: tuple[Image | None, str] = None, ""
        self._asked = time.monotonic()

    @property
    def unwatched_for(self) -> float:
        return time.monotonic() - self._asked

    def publish(
        self, frame: Image | None, tones: int, details: Details | None = None, look: Look = _DAYLIGHT
    ) -> None:
        """Replace the state. With no `frame`, pages go blank. `details` gives more keys for a query."""
        with self._changed:
            self._snapshot = _Snapshot(
                self._snapshot.serial + 1, time.monotonic(), frame, tones, details, look
            )
            self._changed.notify_all()

    def state(self, query: Mapping[str, int]) -> dict[str, Any]:
        """The latest state, after a short wait for one not yet `seen`. `fresh_ms` counts from this call."""
        asked = self._asked = time.monotonic()
        with self._changed:
            self._changed.wait_for(lambda: self._snapshot.serial != query.get("seen"), MAX_POLL_WAIT_S)
        with self._encoding:
            snapshot = self._snapshot
            stale_at = snapshot.time + FRESH_FOR_S
            frame = snapshot.frame if time.monotonic() < stale_at else None
            return {
                "run": self._run,
                "serial": snapshot.serial,
                "fresh_ms": round(max(stale_at - asked, 0) * 1000),
                "frame": self._png(frame) if frame else None,
                "look": {"language": snapshot.look.language, "brightness": snapshot.look.brightness},
                "tone": {"count": snapshot.tones, "hz": TONE_HZ, "ms": TONE_MS},
                **(snapshot.details(query) if snapshot.details else {}),
            }

    def _png(self, frame: Image) -> str:
        if frame != self._encoded[0]:
            file = io.BytesIO()
            frame.save(file, "PNG", compress_level=3)
            self._encoded = frame, base64.b64encode(file.getvalue()).decode()
        return self._encoded[1]
