"""Running work on threads or a cluster, with a progress bar if standard error is a terminal."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context

from coastwise import cluster
from coastwise.cluster import Item, Result

_is_shown = ContextVar("is_shown", default=False)


def tracked(items: Iterable[Item], doing: str, total: int) -> Iterable[Item]:
    if not (_is_shown.get() and sys.stderr.isatty()):
        return items
    from rich.console import Console
    from rich.progress import track

    return track(items, doing, total, console=Console(stderr=True), transient=True)


@contextmanager
def progress_bars(*, shown: bool) -> Iterator[None]:
    """Turn bars on for a command, or off for a piece of some larger work that has a bar of its own."""
    token = _is_shown.set(shown)
    try:
        yield
    finally:
        _is_shown.reset(token)


def in_parallel(work: Callable[[Item], Result], items: Sequence[Item], doing: str) -> list[Result]:
    """Apply `work` to each item, on the cluster or else on threads: compiled loops release the GIL."""
    if workers := cluster.current.get():
        return list(tracked(workers.map(work, items), doing, len(items)))
    context, pool = copy_context(), ThreadPoolExecutor(min(os.cpu_count() or 1, 8))
    try:
        return list(tracked(pool.map(lambda item: context.copy().run(work, item), items), doing, len(items)))
    finally:
        pool.shutdown(cancel_futures=True)
