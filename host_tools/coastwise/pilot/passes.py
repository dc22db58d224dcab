"""Any number of recordings, read one at a time into a random sample of passes that fits in memory.

A pass is a row of moves in one direction. It ends where the train turns back or comes round again.
"""

import hashlib
import heapq
import logging
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from coastwise.errors import InputError
from coastwise.formats.recording.reader import read_recordings
from coastwise.formats.trip_log.reader import find_files, is_log, read_logs
from coastwise.model.recording import Fix, Recording
from coastwise.parallel import progress_bars, tracked
from coastwise.parsing.text import read_start
from coastwise.pilot.moves import LONGEST_INTERVAL_S, Move, moves_in, on_the_ground
from coastwise.wording import counted, listed
from coastwise_unit.log_files import SUFFIX

MOST_FIXES = 400_000  # in the sample: over a hundred hours of running
LONGEST_PASS_FIXES = 40_000
SUFFIXES = {".gpx", ".nmea", ".nme", ".log", ".txt", ".csv", ".tsv", ".xlsx", ".gz", SUFFIX}
SAME_TRACK_M = 25.0
LONGEST_GAP_S = 900.0  # within a pass, as in a tunnel
LONGEST_JUMP_S = 60.0

Pass = list[Move]

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Sample:
    """The passes that were kept, in the order in which they were read."""

    passes: list[Pass]
    passes_read: int
    source: str  # for messages

    def __str__(self) -> str:
        read = counted(self.passes_read, "pass", "passes")
        drawn = f", of which a random {len(self.passes):,} are used" * (len(self.passes) < self.passes_read)
        return f"The recordings hold {read}{drawn}"


def recording_files(paths: Sequence[Path]) -> list[Path]:
    """List the files, and the recordings at any depth in the folders."""
    return find_files(paths, SUFFIXES, f"GPX, NMEA, CSV or {SUFFIX} file in it. Check the path.")


def read_sample(
    paths: Sequence[Path], encoding: str | None = None, header: str = "", most_fixes: int = MOST_FIXES
) -> Sample:
    """Read the recordings. Passes are sampled by their digests, so a copy counts once."""
    kept: list[tuple[bytes, int, Pass]] = []
    seen, size, source = set[bytes](), 0, listed(map(str, paths), 3)
    for recording in _recordings(paths, encoding, header):
        for moves in passes_of(moves_in(recording)):
            digest = hashlib.sha256(b"".join(map(np.ndarray.tobytes, moves[0].fixes[:3]))).digest()[:8]
            if digest not in seen:
                seen.add(digest)
                heapq.heappush(kept, (digest, len(seen), moves))
                size += _size(moves)
            while size > most_fixes and len(kept) > 1:
                size -= _size(heapq.heappop(kept)[2])
    if not kept:
        raise InputError(
            f"{source}: no train was found to move. Record whole trips, with a fix every second."
        )
    return Sample([moves for _, _, moves in sorted(kept, key=lambda each: each[1])], len(seen), source)


def _size(moves: Pass) -> int:
    return sum(len(move.fixes.times) for move in moves)


def _recordings(paths: Sequence[Path], encoding: str | None, header: str) -> Iterator[Recording]:
    """One bad file in a folder is left out, so that it does not cost a month's reading."""
    files, left_out = recording_files(paths), []
    for file in tracked(files, "Reading the recordings", len(files)):
        try:
            yield from _read(file, encoding, header)
        except InputError as error:
            if file in paths:
                raise
            left_out.append(str(error))
    if left_out:
        log.warning(
            "%s left out. The first is %s", counted(len(left_out), "file is", "files are"), left_out[0]
        )


def _read(file: Path, encoding: str | None, header: str) -> list[Recording]:
    if is_log(read_start(file, 2**15)):
        with progress_bars(shown=False):
            passages = [part for log in read_logs([file]) for part in log.passages]
        samples = [each for part in passages for each in part.samples if each.is_measured]
        # Its heights come from the table, so they are no evidence.
        fixes = {each.time: Fix(each.time, each.position, each.speed) for each in samples}
        return [Recording(str(file), sorted(fixes.values()))] if fixes else []
    found = [each for each in read_recordings(file, encoding, header).values() if each.fixes]
    usable = [each for each in found if each.usual_interval <= LONGEST_INTERVAL_S]
    if found and not usable:
        raise InputError(
            f"{file}: its fixes are {found[0].usual_interval:.0f} s apart, which hides how the train was "
            "driven. Record one every second."
        )
    return usable


def passes_of(moves: Iterable[Move]) -> Iterator[Pass]:
    current: Pass = []
    for move in moves:
        if current:
            last, first = current[-1].fixes, move.fixes
            seconds = first.times[0] - last.times[-1]
            metres = abs(on_the_ground(last.places[-1], first.places[0], move.is_geographic))
            is_reachable = metres < 2 * SAME_TRACK_M + max(*last.speeds, *first.speeds) * 1.2 * seconds
            if not is_reachable and first.times[-1] - last.times[-1] < LONGEST_JUMP_S:
                continue  # the receiver was astray
            is_lost = metres > 2 * SAME_TRACK_M and (seconds > LONGEST_GAP_S or not is_reachable)
            if is_lost or _size(current) > LONGEST_PASS_FIXES or _retraces(move, current):
                yield current
                current = []
        current.append(move)
    if current:
        yield current


def _retraces(move: Move, moves: Pass) -> bool:
    """Whether most of a move runs over, or beside, the track of the moves before it."""
    origin, places = move.fixes.places[0], move.fixes.places
    track = on_the_ground(origin, np.concatenate([each.fixes.places for each in moves]), move.is_geographic)
    spread = places[np.linspace(0.2 * len(places), len(places) - 1, 5).astype(int)]
    corners = track[:-1] - on_the_ground(origin, spread, move.is_geographic)[:, None]
    pieces = np.diff(track) + 1e-9
    misses = abs(corners + (-corners / pieces).real.clip(0, 1) * pieces).min(axis=1)
    # A short move onwards is near the track as well, but nearest to its very end.
    return bool(((misses < SAME_TRACK_M) & (misses < abs(corners[:, -1] + pieces[-1]) - 5)).mean() > 0.5)
