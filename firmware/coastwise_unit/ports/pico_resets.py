"""Stopping safely, the watchdog, and what one run of the firmware tells the next.

To `machine.reset_cause` every restart is the watchdog's doing. So the cause is left in a note, which
outlasts a restart but not a power cut. On an RP2040 that is in the watchdog's scratch registers, which cost
no flash. At their address another chip has something else, such as the RP2350's USB clock.
"""

import os

import machine

from coastwise_unit.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from typing import Any

POWER_UP, HUNG, CRASHED, MAINTENANCE = 0, 0xC0A501, 0xC0A502, 0xC0A503

if os.uname().machine.endswith(" with RP2040"):
    # SCRATCH0 and SCRATCH1. The boot ROM has SCRATCH4 to SCRATCH7.
    _notes, _CAUSE, _STREAK = machine.mem32, 0x4005800C, 0x40058010
else:
    from coastwise_unit.ports.pico_notes import FileNotes

    _notes, _CAUSE, _STREAK = FileNotes(), 0, 1


def screen_pins(config: "dict[str, Any]") -> list[int]:
    """List the pins that keep the panel lit and the buzzer sounding."""
    names = ("backlight_pin", "reset_pin", "buzzer_pin") if config.get("panel", "none") != "none" else ()
    return [config[name] for name in names if name in config]


def darken(pins: list[int]) -> None:
    """A panel keeps its picture by itself, so whatever stops the unit must do this."""
    for pin in pins:
        machine.Pin(pin, machine.Pin.OUT, value=0)


def take_cause() -> int:
    cause = int(_notes[_CAUSE])
    _notes[_CAUSE] = POWER_UP
    return cause


def start_watchdog(timeout_ms: int) -> "machine.WDT":
    _notes[_CAUSE] = HUNG  # unless `restart` says otherwise
    return machine.WDT(timeout=timeout_ms)


def restart(cause: int) -> None:
    _notes[_CAUSE] = cause
    machine.reset()


def streak() -> int:
    """How many faults have come in a row."""
    return int(_notes[_STREAK])


def count_fault() -> int:
    _notes[_STREAK] = streak() + 1
    return streak()


def end_streak() -> None:
    _notes[_STREAK] = 0
