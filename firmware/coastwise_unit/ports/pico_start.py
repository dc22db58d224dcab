"""Whether a Pico that has just started should run the unit."""

import machine

from coastwise_unit import faults
from coastwise_unit.compat import TYPE_CHECKING
from coastwise_unit.ports import pico_resets
from coastwise_unit.ports.config import CONFIG_FILE, ConfigError, parse_config
from coastwise_unit.resources import FILES
from coastwise_unit.store import Store

if TYPE_CHECKING:
    from typing import Any


def config_to_run(store: Store, cause: int) -> "dict[str, Any] | None":
    """The board's config, or None for maintenance."""
    config, problem = None, ""
    try:
        config = parse_config(_config_text(store))
        # Before any slow write to flash: after a hang, the panel still shows advice.
        pico_resets.darken(pico_resets.screen_pins(config))
    except ConfigError as error:
        # With the wiring unknown no pin can safely be driven. A display blanks at the silence.
        problem = "%s, %s" % (CONFIG_FILE, error)
    if cause == pico_resets.HUNG:
        faults.record(store, faults.HUNG, pico_resets.count_fault())
    if not config:
        faults.record(store, problem, pico_resets.count_fault())
        print(problem)
    elif cause != pico_resets.MAINTENANCE and not _is_grounded(config["maintenance_pin"]):
        return config
    pico_resets.end_streak()  # whatever is mended gets a fresh start
    print("Coastwise is in maintenance. Reset the board to run the unit.")
    return None


def _config_text(store: Store) -> bytes:
    """The image has the shipped config for a board with none, though not for one that cannot be read."""
    text = store.load(CONFIG_FILE)
    if text is None and CONFIG_FILE not in store.names(""):
        text = FILES.get(CONFIG_FILE)
    return text or b""


def _is_grounded(number: int) -> bool:
    pin = machine.Pin(number, machine.Pin.IN, machine.Pin.PULL_UP)
    # Reading many times gives the pull-up time to charge a wire, and outlasts a spike on it.
    return not any(pin.value() for _ in range(100))
