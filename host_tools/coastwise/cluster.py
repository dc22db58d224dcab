"""Work on a Dask cluster, with the results that it would have here."""

from __future__ import annotations

import hashlib
import io
import logging
import math
import pickle
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import is_dataclass
from functools import cache, lru_cache, partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TypeVar

from coastwise.errors import InputError, OperationError, needs_extra

Item = TypeVar("Item")
Result = TypeVar("Result")

ANSWER_WITHIN_S = 15
MOST_BATCHES = 64
PACKAGES = ("coastwise_unit", "coastwise", "coastwise_hil")

log = logging.getLogger(__name__)
current: ContextVar[Cluster | None] = ContextVar("cluster", default=None)


@cache
def code_digest() -> str:
    """Hash the installed source, to tell whether a worker runs the same code."""
    digest = hashlib.sha256()
    for spec in filter(None, map(find_spec, PACKAGES)):
        folder = Path(spec.origin or "").parent
        for name in sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*.py")):
            digest.update(name.encode() + (folder / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


@contextmanager
def on_cluster(address: str | None) -> Iterator[None]:
    """Make `in_parallel` use the scheduler at `address` within this context, if one is given."""
    if address is None:
        yield
        return
    with _connect(address) as client:
        if not client.nthreads():
            log.warning("The scheduler at %s has no workers yet. Waiting for one.", address)
        token = current.set(Cluster(client, address))
        try:
            yield
        finally:
            current.reset(token)


def _connect(address: str) -> Any:
    with needs_extra("cluster", "--scheduler needs Dask"):
        import distributed
    dask: Any = distributed
    for name in ("distributed", "distributed.client"):
        logging.getLogger(name).setLevel(logging.CRITICAL)  # or a lost scheduler draws a traceback
    try:
        # A client that is given a malformed address hangs when it is closed.
        if not 0 < dask.comm.get_address_host_port(address)[1] < 2**16:
            raise ValueError("there is no such port")
        return dask.Client(address, timeout=ANSWER_WITHIN_S, set_as_default=False)
    except OSError:
        raise OperationError(
            f"--scheduler: {address} did not answer in {ANSWER_WITHIN_S} s. "
            "Check the address, and that `dask scheduler` is running there."
        ) from None
    except (ValueError, TypeError, RuntimeError) as error:
        raise InputError(f'--scheduler "{address}": {error}. Write it as in tcp://HOST:8786.') from None


class Cluster:
    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address

    def map(self, work: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
        """Yield `work` of each item in order, in batches. Results refer to our objects, not copies."""
        size = math.ceil(len(items) / MOST_BATCHES) or 1
        parcels = [_Parcel((work, items[first : first + size])) for first in range(0, len(items), size)]
        with self._explained():
            task = partial(_with_same_code, code_digest(), _work_through)
            futures = [self._client.submit(task, parcel.content, pure=False) for parcel in parcels]
            for parcel, future in zip(parcels, futures, strict=True):
                yield from parcel.open_reply(future.result())

    def as_finished(self, work: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
        """Yield the results of long jobs as they finish. `work` is sent to each worker only once."""
        import distributed

        as_completed: Any = distributed.as_completed
        with self._explained():
            sent = self._client.submit(bytes, pickle.dumps(work), pure=False)
            task = partial(_with_same_code, code_digest(), _work_on)
            futures = self._client.map(task, items, pickled_work=sent, pure=False)
            for future in as_completed(futures, loop=self._client.loop):
                yield future.result()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OperationError:
            raise
        except Exception as error:  # Dask has no one class for a lost worker, scheduler or module
            reason = str(error).strip().partition("\n")[0]
            raise OperationError(
                f"The cluster at {self._address} failed ({type(error).__name__}: {reason}). Check that its "
                "scheduler and workers are running, and that each has this version of Coastwise."
            ) from None


class _Parcel:
    """Pickled work. Ways and segments compare by identity, so the reply refers to them by number."""

    def __init__(self, work: object) -> None:
        import cloudpickle

        unique: dict[int, object] = {}

        class Noting(cloudpickle.Pickler):  # type: ignore[misc]
            def persistent_id(self, value: object) -> None:
                if is_dataclass(value) and type(value).__hash__ is object.__hash__:
                    unique[id(value)] = value

        Noting(io.BytesIO()).dump(work)
        self._originals = list(unique.values())
        self.content: bytes = cloudpickle.dumps((work, self._originals))

    def open_reply(self, reply: bytes) -> Any:
        originals = self._originals

        class Restoring(pickle.Unpickler):
            def persistent_load(self, number: int) -> object:
                return originals[number]

        return Restoring(io.BytesIO(reply)).load()


def _with_same_code(digest: str, task: Callable[..., Result], *arguments: Any, **named: Any) -> Result:
    if digest != code_digest():
        raise OperationError(
            "A worker of the cluster has another version of Coastwise, so its results could differ. "
            "Install this one on every worker, and start them again."
        )
    return task(*arguments, **named)


def _work_through(content: bytes) -> bytes:
    (work, items), copies = pickle.loads(content)
    numbers = {id(copy): number for number, copy in enumerate(copies)}

    class Numbering(pickle.Pickler):
        def persistent_id(self, value: object) -> int | None:
            return numbers.get(id(value))

    reply = io.BytesIO()
    Numbering(reply).dump([work(item) for item in items])
    return reply.getvalue()


_unpickled = lru_cache(maxsize=2)(pickle.loads)


def _work_on(item: object, pickled_work: bytes) -> Any:
    return _unpickled(pickled_work)(item)
