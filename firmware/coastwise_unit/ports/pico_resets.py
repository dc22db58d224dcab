"""Stopping safely, the watchdog, and what one run of the firmware tells the next.

To `machine.reset_cause` every restart is the watchdog's doing. So the cause is left in the watchdog's
scratch registers, which outlast a restart but not a power cut, and cost no flash.
"""

import machine

from coastwise_unit.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from typing import Any

POWER_UP, HUNG, CRASHED, MAINTENANCE = 0, 0xC0A501, 0xC0A502, 0xC0A503

# SCRATCH0 and SCRATCH1. The boot ROM has SCRATCH4 to SCRATCH7.
_CAUSE = const(0x4005800C)
_STREAK = const(0x40058010)


def darken(config: "dict[str, Any]") -> None:
    """A panel keeps its picture by itself, so whatever stops the unit must do this."""
    if config.get("panel", "none") != "none":
        for name in ("backlight_pin", "reset_pin", "buzzer_pin"):
            if name in config:
                machine.Pin(config[name], machine.Pin.OUT, value=0)


def take_cause() -> int:
    cause = int(machine.mem32[_CAUSE])
    machine.mem32[_CAUSE] = POWER_UP
    return cause


def start_watchdog(timeout_ms: int) -> "machine.WDT":
    machine.mem32[_CAUSE] = HUNG  # unless `restart` says otherwise
    return machine.WDT(timeout=timeout_ms)


def restart(cause: int) -> None:
    machine.mem32[_CAUSE] = cause
    machine.reset()


def streak() -> int:
    """How many faults have come in a row."""
    return int(machine.mem32[_STREAK])


def count_fault() -> int:
    machine.mem32[_STREAK] = streak() + 1
    return streak()


def end_streak() -> None:
    machine.mem32[_STREAK] = 0
