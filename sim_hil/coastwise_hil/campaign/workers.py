"""Driving a campaign's pairs: on the cluster if there is one, or else in processes of this computer."""

import logging
import multiprocessing
import os
import pickle
import signal
import threading
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, as_completed
from contextlib import closing, contextmanager

from coastwise import cluster
from coastwise.errors import InputError, OperationError, spelt
from coastwise.parallel import tracked
from coastwise_hil.campaign.journal import Journal
from coastwise_hil.campaign.pairs import Campaign, Pair, TripError

MOST_PROCESSES = 61  # Windows waits on no more

log = logging.getLogger(__name__)
_campaign: Campaign  # in a worker


def drive_pairs(campaign: Campaign, journal: Journal | None, jobs: int | None = None) -> list[Pair]:
    """Return every pair in order, driving only those that the journal lacks."""
    pairs = journal.read() if journal else {}
    if pairs:
        log.warning("Resuming, with %d of %d trips already driven.", len(pairs), campaign.trips)
    numbers = range(1, campaign.trips + 1)
    wanted = [number for number in numbers if number not in pairs]
    try:
        with closing(_as_finished(campaign, wanted, jobs or _cores())) as finished:
            for pair in tracked(finished, f"Driving {len(wanted)} trips three ways", len(wanted)):
                pairs[pair.number] = pair
                if journal:
                    journal.add(pair)
    except (KeyboardInterrupt, OperationError) as error:
        if isinstance(error, InputError | TripError) or not journal or not (kept := len(journal.read())):
            raise
        advice = f"{kept} of {campaign.trips} trips are kept. Run the same command again to resume."
        raise OperationError(f"{str(error) or 'Interrupted.'} {advice}") from None
    return [pairs[number] for number in numbers]


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _as_finished(campaign: Campaign, numbers: Sequence[int], jobs: int) -> Generator[Pair, None, None]:
    jobs = min(jobs, len(numbers), MOST_PROCESSES)
    if workers := cluster.current.get():
        yield from workers.as_finished(campaign.pair, numbers)
    elif jobs > 1:
        yield from _in_processes(campaign, numbers, jobs)
    else:
        yield from map(campaign.pair, numbers)


def _in_processes(campaign: Campaign, numbers: Sequence[int], jobs: int) -> Iterator[Pair]:
    others = set(multiprocessing.active_children())
    # Spawned on every system: Windows cannot fork, and a fork is unsafe once there are threads.
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _begin, (pickle.dumps(campaign),))
    try:
        with _interrupts_held():
            futures = [pool.submit(_pair, number) for number in numbers]
        for future in as_completed(futures):
            yield future.result()
    except BrokenExecutor:
        raise OperationError(
            f"A worker was killed, perhaps for lack of memory. Try fewer {spelt('jobs')}."
        ) from None
    finally:
        for worker in set(multiprocessing.active_children()) - others:
            worker.terminate()
        pool.shutdown()


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Workers inherit this, so that Ctrl-C draws no traceback from one that is still starting."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _begin(pickled: bytes) -> None:
    global _campaign
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    _campaign = pickle.loads(pickled)


def _end_with_parent() -> None:
    """Even one that is killed outright."""
    parent = multiprocessing.parent_process()
    assert parent
    parent.join()
    os._exit(1)


def _pair(number: int) -> Pair:
    return _campaign.pair(number)
