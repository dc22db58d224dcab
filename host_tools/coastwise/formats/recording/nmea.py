"""A recording as a receiver's or a train computer's sentences."""

from collections import defaultdict, deque
from pathlib import Path

from coastwise.errors import InputError
from coastwise.formats.recording.values import height_in, number_in
from coastwise.model.recording import Fix, Recording
from coastwise.units import DAY
from coastwise_unit.nmea import Framer
from coastwise_unit.position.epochs import Epoch, Receiver
from coastwise_unit.position.map_match import PER_DEGREE

_CHUNK_BYTES = 4096


def read_epochs(data: bytes) -> list[Epoch]:
    """Parse NMEA with the firmware's own reader, into one epoch for each time."""
    receiver = Receiver(lambda fields: None)
    epochs = [
        epoch
        for start in range(0, len(data), _CHUNK_BYTES)
        for epoch in receiver.feed(data[start : start + _CHUNK_BYTES])
        if epoch.is_due
    ]
    return [epoch for epoch in (*epochs, *receiver.flush()) if not epoch.is_repeat]


def read_nmea(data: bytes, path: Path) -> Recording:
    epochs, fixes, heights = read_epochs(data), list[Fix](), _gga_heights(data)
    if not epochs:
        raise InputError(
            f"{path}: no sentence has a time and a right checksum. Check the logger's baud rate."
        )
    first_day = next((epoch.day for epoch in epochs if epoch.day), 0)
    time = float(first_day * DAY + epochs[0].time / 1000)
    for epoch in epochs:
        time += (epoch.time / 1000 - time + DAY / 2) % DAY - DAY / 2
        if epoch.day and epoch.day * DAY + epoch.time / 1000 > time + DAY / 2:  # after a long pause
            time = epoch.day * DAY + epoch.time / 1000
        of_this_time = heights.get(number_in(epoch.time_field.decode("latin-1")))
        height = of_this_time.popleft() if of_this_time else None
        if fixes and time <= fixes[-1].time:
            continue
        if epoch.computer:
            fixes.append(Fix(time, epoch.computer[0] / 100, epoch.computer[1] / 100))
        elif epoch.fix:
            point = complex(epoch.fix[1], epoch.fix[0]) / PER_DEGREE
            fixes.append(Fix(time, point, None if epoch.speed is None else epoch.speed / 100, height=height))
    # With both, the unit believes the train computer.
    return Recording(str(path), [fix for fix in fixes if not fix.is_geographic] or fixes, data)


def _gga_heights(data: bytes) -> dict[float | str, deque[float | None]]:
    """Return the heights at each time of day, in the order of the days. The firmware does not read them."""
    heights: dict[float | str, deque[float | None]] = defaultdict(deque)
    for fields in Framer((b"GGA",)).feed(data):
        if len(fields) > 9:
            heights[number_in(fields[1].decode("latin-1"))].append(height_in(fields[9].decode("latin-1")))
    return heights
