"""Why the unit restarted. docs/reference/stored-formats.md gives the record's format.

This has to work when the rest has not, so it depends on nothing but the store.
"""

import io
import sys

from coastwise_unit.compat import const
from coastwise_unit.store import Store

NO_ADVICE = b"$PCWA,,NONE,,,,,,*0F\r\n"

# Faults make a streak until the unit has run this long without one.
HEALTHY_AFTER_MS = 600_000
HUNG = "watchdog: the unit hung"
LONGEST = 120

_NAME = "faults"
_HEADER = b"coastwise faults 1"
_KEPT = const(8)
_RECORDED_IN_A_STREAK = const(3)
_REST_MS = const(10_000)


def recall(store: Store) -> list[tuple[int, str]]:
    """How often each fault was recorded, and what it was, latest first. What is unreadable is left out."""
    lines = (store.load(_NAME) or b"").split(b"\n")
    faults = []
    for line in lines[1 : 1 + _KEPT] if lines[0] == _HEADER else ():
        fields = line.split(b" ", 1)
        if len(fields) == 2 and fields[0].isdigit():
            faults.append((int(fields[0], 10), _printable(fields[1])))
    return faults


def record(store: Store, fault: str, streak: int) -> bool:
    """Note the `streak`th fault in a row. Only the first few are written, or a loop would wear out flash."""
    if streak > _RECORDED_IN_A_STREAK:
        return False
    fault, earlier = _printable(fault.encode()), recall(store)
    count = 1 + sum([times for times, known in earlier if known == fault])
    faults = [(count, fault)] + [entry for entry in earlier if entry[1] != fault]
    store.save(_NAME, _HEADER + b"\n" + "".join(["%d %s\n" % entry for entry in faults[:_KEPT]]).encode())
    return True


def rest_ms(streak: int) -> int:
    """How long to stay blank before starting again, so that a loop does not flicker advice at the driver."""
    return _REST_MS if streak >= _RECORDED_IN_A_STREAK else 0


def describe(error: BaseException) -> str:
    """Where it was raised and what it is, as in "pilot.py in advise: KeyError: 3"."""
    text = io.StringIO()
    if sys.implementation.name == "micropython":
        sys.print_exception(error, text)  # type: ignore[attr-defined]
    else:
        __import__("traceback").print_exception(error, file=text)
    place = ""
    for line in text.getvalue().split("\n"):
        if line.startswith('  File "'):
            _, path, rest = line.split('"', 2)
            module = path.replace("\\", "/").split("/")[-1].split(".")[0]
            place = "%s.py in %s: " % (module, rest.split()[-1])
    return "%s%s: %s" % (place, type(error).__name__, error)


def _printable(text: bytes) -> str:
    return bytes([byte if 32 <= byte < 127 else 63 for byte in text[:LONGEST]]).decode()
