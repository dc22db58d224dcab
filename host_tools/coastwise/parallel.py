"""Running work on threads or a cluster, with a progress bar if standard error is a terminal."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar

from coastwise import cluster
from coastwise.cluster import Item, Result

_is_quiet = ContextVar("is_quiet", default=False)


def tracked(items: Iterable[Item], doing: str, total: int) -> Iterable[Item]:
    if _is_quiet.get() or not sys.stderr.isatty():
        return items
    from rich.console import Console
    from rich.progress import track

    return track(items, doing, total, console=Console(stderr=True), transient=True)


@contextmanager
def quietly() -> Iterator[None]:
    """Hide progress bars within this context, for a part of some work that has its own."""
    token = _is_quiet.set(True)
    try:
        yield
    finally:
        _is_quiet.reset(token)


def in_parallel(work: Callable[[Item], Result], items: Sequence[Item], doing: str) -> list[Result]:
    """Apply `work` to each item, on the cluster or else on threads: compiled loops release the GIL."""
    if workers := cluster.current.get():
        return list(tracked(workers.map(work, items), doing, len(items)))
    pool = ThreadPoolExecutor(min(os.cpu_count() or 1, 8))
    try:
        return list(tracked(pool.map(work, items), doing, len(items)))
    finally:
        pool.shutdown(cancel_futures=True)
