"""A board's files, with other settings."""

import json
from collections.abc import Mapping

from coastwise.firmware.bundle import pico_resources
from coastwise_unit.ports.config import CONFIG_FILE, parse_config


def configured(files: Mapping[str, bytes], **changes: int | str) -> dict[str, bytes]:
    """Return `files` with these settings changed in their config, or else in the shipped one."""
    settings = parse_config(files.get(CONFIG_FILE) or pico_resources()[CONFIG_FILE]) | changes
    lines = "".join(f"{name} = {json.dumps(value)}\n" for name, value in settings.items())
    return {**files, CONFIG_FILE: lines.encode()}
