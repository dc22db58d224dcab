"""How loops are compiled. No option here lets the compiler round differently on another processor."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., object])

# numba's cache does not notice a change here: save the files of the loops again after one.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"nnan", "nsz"}, "no_cfunc_wrapper": True}


def compiled(function: Function) -> Function:
    """For a loop that Python calls. It is kept on disk, and lets other threads run."""
    dispatcher = numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
    _load_without_the_compiler(dispatcher)
    return cast(Function, dispatcher)


def inlined(function: Function) -> Function:
    """For a part of such a loop. It counts no references to arrays, so it may make none."""
    dispatcher = numba.njit(forceinline=True, _nrt=False, no_cpython_wrapper=True, **_OPTIONS)(function)
    return cast(Function, dispatcher)


def _load_without_the_compiler(dispatcher: Any) -> None:
    """Before it reads its cache, numba imports all that it can compile, which takes longer than most plans.

    Cached code needs only numba's runtime. This leans on internals, so a numba without them is left as it is.
    """
    try:
        from numba.core.runtime import rtsys

        cache = dispatcher._cache
        load, guarded = cache._load_overload, cache._guard_against_spurious_io_errors
    except (ImportError, AttributeError):
        return

    def load_overload(signature: object, context: object) -> object:
        rtsys.initialize(context)
        with guarded():
            return load(signature, context)

    cache.load_overload = load_overload
