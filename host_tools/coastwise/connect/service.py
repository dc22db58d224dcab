"""Running the gateway until it is stopped."""

import signal
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import ExitStack, closing, suppress
from itertools import takewhile
from pathlib import Path

from coastwise.connect.broker import Broker
from coastwise.connect.duty import Tables
from coastwise.connect.gateway import Gateway
from coastwise.connect.relay import Relay
from coastwise.depot.serial_line import ReopeningLine
from coastwise.formats.gateway_settings import Settings
from coastwise.wording import listed

SAY_AGAIN_S = 60
_STEP_S = 0.05
_THREAD_TURN_S = 0.001  # the longest that reading a message keeps the relay waiting


def record(words: str) -> None:
    """Write one line to standard error, whatever characters a message has put in it."""
    print(f"{listed([words])}\n", end="", file=sys.stderr, flush=True)


class Notes:
    """Records the same note only once a minute."""

    def __init__(self) -> None:
        self._said: dict[str, float] = {}
        self._lock = threading.Lock()

    def __call__(self, note: str) -> None:
        with self._lock:
            now = time.monotonic()
            for oldest in list(takewhile(lambda each: now >= self._said[each] + SAY_AGAIN_S, self._said)):
                del self._said[oldest]
            if note not in self._said:
                self._said[note] = now
                record(note)


def check_login(settings: Settings) -> str:
    """Log in under another name than the gateway's, which would otherwise be thrown off the broker."""
    with closing(Broker(settings, f"{settings.device}-check", lambda _: None)) as broker:
        broker.wait_until_up()
        return f"Logged in to {settings.address}, {'with' if settings.tls else 'without'} TLS."


def run_gateway(
    settings: Settings, tables: Sequence[Path], unit: tuple[str, int], source: tuple[str, int] | None
) -> None:
    """`unit` and `source` are each a device and its baud rate. No fault of the broker's stops the fixes."""
    known, note = Tables(tables), Notes()
    with ExitStack() as stack, suppress(KeyboardInterrupt):
        to_unit = stack.enter_context(closing(ReopeningLine(*unit)))
        from_source = stack.enter_context(closing(ReopeningLine(*source))) if source else None
        relay = stack.enter_context(closing(Relay(to_unit, from_source)))
        broker = stack.enter_context(closing(Broker(settings, settings.device, note)))
        gateway = Gateway(settings, known, broker, relay.send, note, record)
        stack.callback(gateway.end_session)
        sys.setswitchinterval(_THREAD_TURN_S)
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        note(f"The gateway is running between {settings.address} and {to_unit.device}. Ctrl-C stops it.")
        while True:
            try:
                gateway.hear(relay.read(_STEP_S), time.monotonic())
                gateway.step(time.monotonic())
            except Exception as error:  # the fixes must go on
                note(f"Unexpected trouble, so the session starts again: {error!r}")
                gateway.end_session()
