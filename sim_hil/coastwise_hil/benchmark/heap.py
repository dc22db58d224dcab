"""The heap over hours, on the 32-bit Unix build. The emulator would take days."""

import re
import secrets
import socket
import subprocess
import tempfile
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing, suppress
from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from typing import NamedTuple

from coastwise.depot.install import new_identity
from coastwise.depot.serial_line import ReopeningLine
from coastwise.depot.session import Session
from coastwise.depot.tables import upload
from coastwise.errors import OperationError
from coastwise.firmware.bundle import build_bundle, compile_module
from coastwise.firmware.image.build import write_folder
from coastwise.firmware.untyped import without_typing
from coastwise.planning.plan import Plan
from coastwise.table.writer import build_table
from coastwise_hil.benchmark import lines
from coastwise_hil.benchmark.aged_unit import full_slot
from coastwise_hil.benchmark.capture import Epoch, capture_input
from coastwise_hil.benchmark.figure import KB, Figure
from coastwise_hil.plant.sensors import Sensing
from coastwise_hil.rig.build import built_rig
from coastwise_hil.rig.emulator import BAUD, BOOT_WITHIN_MS, EmulatedPico
from coastwise_hil.trip.conditions import Conditions
from coastwise_unit import faults
from coastwise_unit.advice import NONE
from coastwise_unit.depot.identity import IDENTITY_FILE
from coastwise_unit.ports import GARBAGE_WHILE_LOADING
from coastwise_unit.store import TABLE_FILE, Store

ANSWERS_A_SAMPLE = 10
# A sample can catch a forecast at its longest in one run and not in another.
HEAP_NOISE_BYTES = 1 * KB
_PICO_HEAP = "236k"
_BLOCK_BYTES = 16
_OPEN_FILE_BYTES = 1152  # with its cache
_LEAST_ADVISED_SHARE = 0.9
_REPORT = re.compile(r"doing: (\w+)\n.*?used: (\d+), free: (\d+).*?max free sz: (\d+)", re.DOTALL)


class Sample(NamedTuple):
    """The heap after a collection, in bytes."""

    doing: str  # the mode on show, or "depot"
    live: int
    free: int
    largest_free: int


def heap_figures(announce: Callable[[str], object]) -> list[Figure]:
    stops, hours = lines.STOPS, lines.DAY_HOURS
    announce(f"Measuring the heap on lines of {stops} and {10 * stops} stops")
    short, long = (_peak(_drive(lines.one_trip(count), 1.5, False)) for count in (stops, 10 * stops))
    announce(f"Measuring the heap over a day of {hours} hours, and an upload")
    samples = _drive(lines.shuttle(stops, hours), hours, True)
    day = [sample for sample in samples if sample.doing != "depot"]
    round_trip = len(day) * 2 * lines.HOURS_A_TRIP // hours
    growth = _peak(day[-round_trip:]) - _peak(day[:round_trip])
    least_free, least_block = min(each.free for each in samples), min(each.largest_free for each in samples)
    return [
        Figure(key, f"32-bit Unix: {title}", value, "B", at_most)
        for key, title, value, at_most in (
            ("heap_bytes", f"peak live heap, {stops} stops", short, None),
            ("heap_long_line_bytes", f"peak live heap, {10 * stops} stops", long, short + HEAP_NOISE_BYTES),
            ("heap_day_bytes", f"peak live heap in {hours} hours", _peak(day), None),
            ("heap_day_growth_bytes", "its growth, first round trip to last", growth, HEAP_NOISE_BYTES),
            ("heap_least_free_bytes", "least free heap, in that day and an upload", least_free, None),
            ("heap_largest_block_bytes", "largest free block, at its smallest", least_block, None),
        )
    ]


def sample_heap(
    files: Mapping[str, bytes], capture: Sequence[Epoch], new_table: bytes | None
) -> list[Sample]:
    """Play the capture, and then upload `new_table`, to a unit with as much heap free as on a stock Pico.

    Running out of memory, or any other fault, is an OperationError.
    """
    key, probe = secrets.token_bytes(32), Path(__file__).with_name("heap_probe.py")
    inputs = {
        "capture": b"".join(epoch.fix + epoch.rest for epoch in capture),
        "probe.mpy": compile_module(without_typing(probe.read_bytes()), probe.name),
        IDENTITY_FILE: new_identity("probe", key, None, "")[0],
    }
    server = socket.create_server(("127.0.0.1", 0))
    line, theirs = ReopeningLine(f"socket://127.0.0.1:{server.getsockname()[1]}", BAUD), server.accept()[0]
    theirs.setblocking(False)
    script = (
        f"import gc; gc.threshold({GARBAGE_WHILE_LOADING}); import probe; "
        f"probe.main({theirs.fileno()}, {ANSWERS_A_SAMPLE}, {_free_on_a_pico()})"
    )
    command = [str(built_rig().unix32), "-X", f"heapsize={_PICO_HEAP}", "-c", script]
    with tempfile.TemporaryDirectory(prefix="coastwise-") as name, tempfile.TemporaryFile("w+") as output:
        folder = Path(name, "unit")
        write_folder(folder, {**files, **inputs})
        passed = [theirs.fileno()]
        with (
            subprocess.Popen(command, cwd=folder, stdout=output, stderr=output, pass_fds=passed) as unit,
            server,
            closing(line),
        ):
            theirs.close()
            while unit.poll() is None and not line.read(1):
                pass  # the probe speaks once it has played the capture
            if new_table and unit.poll() is None:
                with suppress(OperationError, OSError):  # what the unit did says more
                    upload(Session(line, key), new_table, datetime.now(UTC), lambda *done: None)
        output.seek(0)
        said, recorded = output.read(), faults.recall(Store(str(folder)))
        if unit.returncode or recorded:
            fault = said[-800:] if unit.returncode else recorded[0][1]
            raise OperationError(f"The firmware failed on 32-bit MicroPython:\n{fault.strip()}")
        if new_table and (folder / TABLE_FILE).read_bytes() != new_table:
            raise OperationError("The uploaded table did not become active, so the heap would prove nothing.")
    samples = [
        Sample(doing, int(live), int(free), _BLOCK_BYTES * int(blocks))
        for doing, live, free, blocks in _REPORT.findall(said)
    ]
    modes = [sample.doing for sample in samples if sample.doing != "depot"]
    if len(modes) - modes.count(NONE) <= _LEAST_ADVISED_SHARE * len(modes):
        raise OperationError("The unit gave little advice in the capture, so its heap would prove nothing.")
    return samples


def _drive(plan: Plan, hours: float, ends_in_upload: bool) -> list[Sample]:
    table = build_table(plan)
    conditions = Conditions(rate_hz=1, delays={1: 20}, sensing=Sensing(kind="gnss+odometer"))
    capture = capture_input(plan.trips, table, conditions, hours * 3600)
    return sample_heap(build_bundle(table), capture, full_slot(table) if ends_in_upload else None)


def _peak(samples: Sequence[Sample]) -> int:
    return max(sample.live for sample in samples)


@cache
def _free_on_a_pico() -> int:
    """Measure a stock Pico's free heap with no table, less what a table's open file takes."""
    with closing(EmulatedPico(build_bundle())) as board:
        board.boot()
        board.run(BOOT_WITHIN_MS, until="line")  # which says that there is no input
        return int(board.ask_service_port("status")["free_heap"]) - _OPEN_FILE_BYTES
