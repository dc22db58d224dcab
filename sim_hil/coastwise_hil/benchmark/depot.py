"""How fast tables reach units. docs/validation.md gives the figures."""

import io
import secrets
import tempfile
import time
from collections.abc import Callable
from contextlib import closing, redirect_stderr
from datetime import UTC, datetime
from pathlib import Path

from coastwise.depot.fleet import on_each_unit
from coastwise.depot.install import new_identity
from coastwise.depot.session import Session
from coastwise.depot.tables import upload
from coastwise.errors import OperationError
from coastwise.firmware.bundle import build_bundle
from coastwise.table.writer import build_table
from coastwise_hil.benchmark import lines
from coastwise_hil.benchmark.aged_unit import full_slot
from coastwise_hil.benchmark.figure import Figure
from coastwise_hil.benchmark.simulated_fleet import simulated_fleet
from coastwise_hil.rig.config import configured
from coastwise_hil.rig.emulator import BAUD, BOOT_WITHIN_MS, EmulatedPico
from coastwise_hil.rig.service_line import EmulatedServiceLine
from coastwise_unit.depot.identity import IDENTITY_FILE

FLEET_UNITS = 20
TABLE_BYTES = 128 * 1024
_BYTES_A_SECOND = BAUD / 10


def depot_figures(announce: Callable[[str], object]) -> list[Figure]:
    table = full_slot(build_table(lines.one_trip(3)), TABLE_BYTES)
    announce("Uploading to the emulated Pico, on a UART")
    on_a_pico = _seconds_on_a_pico(table)
    announce(f"Uploading to one simulated unit, and then to {FLEET_UNITS}")
    one, many = (_seconds_for_a_fleet(table, units) for units in (1, FLEET_UNITS))

    def share(key: str, target: str, seconds: float) -> Figure:
        percent = 100 * len(table) / seconds / _BYTES_A_SECOND
        return Figure(key, f"Upload to {target}, of the baud rate", percent, "%", at_least=70)

    return [
        share("upload_pico_percent", "the Pico's UART", on_a_pico),
        share("upload_percent", "a simulated unit", one),
        Figure(
            "upload_fleet_ratio", f"Upload to {FLEET_UNITS} simulated units, against one", many / one, "×", 3
        ),
    ]


def _seconds_on_a_pico(table: bytes) -> float:
    """Time an upload in emulated seconds, from the first hello until the table is active."""
    key = secrets.token_bytes(32)
    files = configured(build_bundle(), panel="none", service_tx_pin=4, service_rx_pin=5, service_baud=BAUD)
    files[IDENTITY_FILE] = new_identity("pico", key, None, "")[0]
    with closing(EmulatedPico(files, service_uart=1)) as board:
        board.run(BOOT_WITHIN_MS, until="line")
        board.run(BOOT_WITHIN_MS / 2)
        line = EmulatedServiceLine(board, "service_uart")
        started = line.now()
        upload(Session(line, key), table, datetime.now(UTC), lambda done, total: None)
        return line.now() - started


def _seconds_for_a_fleet(table: bytes, units: int) -> float:
    """Time an upload to simulated units in real seconds, from opening to closing the ports."""
    key = secrets.token_bytes(32)
    with tempfile.TemporaryDirectory(prefix="coastwise-") as folder, redirect_stderr(io.StringIO()):
        stores = [Path(folder, str(number)) for number in range(units)]
        for store in stores:
            store.mkdir()
            (store / IDENTITY_FILE).write_bytes(new_identity(store.name, key, None, "")[0])
        with simulated_fleet(stores, BAUD) as urls:
            started = time.monotonic()
            results = on_each_unit(
                lambda session, progress: upload(session, table, datetime.now(UTC), progress), urls, key, BAUD
            )
            seconds = time.monotonic() - started
    for result in results:
        if not result["ok"]:
            raise OperationError(f"The upload to a simulated unit failed. {result['message']}")
    return seconds
