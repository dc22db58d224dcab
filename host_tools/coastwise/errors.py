"""The two ways in which a call or a command can fail, and how a message names a parameter."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches

_spelling: ContextVar[Callable[[str], str]] = ContextVar("spelling", default=str)


class OperationError(Exception):
    """The input was fine, but something could not be done."""

    exit_status = 1


class InputError(OperationError):
    """The input is wrong. The message says where, what, and what to do.

    `parameter` names the argument at fault, or is None where no single one is.
    """

    exit_status = 2

    def __init__(self, message: object, parameter: str | None = None) -> None:
        super().__init__(message)
        self.parameter = parameter


def spelt(parameter: str) -> str:
    """Return a parameter of the library as its caller knows it: a keyword, an option or a file's key."""
    return _spelling.get()(parameter)


@contextmanager
def spelling(name_of: Callable[[str], str]) -> Iterator[None]:
    """Make messages name parameters as `name_of` does, for a client that has its own names for them."""
    token = _spelling.set(name_of)
    try:
        yield
    finally:
        _spelling.reset(token)


def wrong(parameter: str, problem: str) -> InputError:
    """Return the error for a wrong argument."""
    return InputError(f"{spelt(parameter)}: {problem}", parameter)


@contextmanager
def needs_extra(extra: str, need: str) -> Iterator[None]:
    """Say how to install an optional library, if importing it fails."""
    try:
        yield
    except ImportError:
        raise InputError(f"{need}. In Coastwise's folder, run: pip install '.[{extra}]'") from None


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known spelling, or else lists what is known."""
    choices = list(known)
    nearest = get_close_matches(word, choices, n=1)
    if nearest:
        return f'Did you mean "{nearest[0]}"?'
    return f"Choose from: {', '.join(choices[:16])}{', …' if len(choices) > 16 else '.'}"
