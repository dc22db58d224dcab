"""Viewers' commands, checked in their threads and obeyed in another."""

import json
import queue
import threading
import time
from collections.abc import Callable, Mapping
from http import HTTPStatus
from typing import Any

from coastwise_unit.screen import BUTTONS

Check = Callable[[object], bool]

MAX_COMMANDS_PER_S = 40  # a key that is held down repeats about 30 times
MAX_QUEUED_COMMANDS = 64
PRESS: Mapping[str, Check] = {"press": lambda button: button in BUTTONS}


class RefusalError(Exception):
    def __init__(self, status: HTTPStatus, reason: str) -> None:
        super().__init__(reason)
        self.status = status


def is_switch(value: object) -> bool:
    return isinstance(value, bool)


def is_between(least: int, most: int) -> Check:
    return lambda value: type(value) is int and least <= value <= most


class Commands:
    """A queue of commands. Each is a JSON object of one member, whose value passes that name's check."""

    def __init__(self, checks: Mapping[str, Check]) -> None:
        self._checks = checks
        self._waiting: queue.Queue[tuple[str, Any]] = queue.Queue(MAX_QUEUED_COMMANDS)
        self._counting = threading.Lock()
        self._second, self._count = 0, 0

    def offer(self, body: bytes) -> None:
        try:
            [(name, value)] = json.loads(body).items()
        except (ValueError, AttributeError, RecursionError):
            raise RefusalError(
                HTTPStatus.BAD_REQUEST, 'Send one command, as in {"press": "light"}.'
            ) from None
        if name not in self._checks:
            raise RefusalError(HTTPStatus.BAD_REQUEST, f"The commands are: {', '.join(self._checks)}.")
        if not self._checks[name](value):
            raise RefusalError(HTTPStatus.BAD_REQUEST, f'"{name}" does not take that value.')
        with self._counting:
            second = int(time.monotonic())
            self._second, self._count = second, self._count + 1 if second == self._second else 1
            if self._count > MAX_COMMANDS_PER_S or self._waiting.full():
                raise RefusalError(HTTPStatus.TOO_MANY_REQUESTS, "Too many commands. Wait a second.")
            self._waiting.put((name, value))

    def take(self, timeout: float = 0.0) -> tuple[str, Any] | None:
        try:
            return self._waiting.get(timeout=max(timeout, 0))
        except queue.Empty:
            return None
