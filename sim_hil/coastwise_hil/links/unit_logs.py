"""A unit's trip log on the bench: fetching it, saving it, and reading which trips the unit advised."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from coastwise.formats.trip_log.reader import decode_log
from coastwise.parsing.output import make_folder, write_outputs
from coastwise.review.trips import pooled_names
from coastwise.units import DAY
from coastwise_hil.trip.record import Record
from coastwise_unit.advice import NONE
from coastwise_unit.log_files import FOLDER, OPEN_FILE, SUFFIX
from coastwise_unit.store import Store


def logs_in(store: Store) -> dict[str, bytes]:
    """Return a store's log files by name, oldest first."""
    names = [*(f"{FOLDER}/{name}" for name in store.names(FOLDER)), OPEN_FILE]
    return {name: content for name in names if (content := store.load(name))}


def save_logs(logs: Mapping[str, bytes], folder: Path) -> None:
    """Write the logs to `folder`, numbered from 1, in place of an earlier run's."""
    make_folder(folder, "--logs")
    files = {folder / f"bench-{number:04}{SUFFIX}": log for number, log in enumerate(logs.values(), 1)}
    write_outputs(files)
    for stale in set(folder.glob(f"bench-{'[0-9]' * 4}{SUFFIX}")) - set(files):
        stale.unlink()


def wrong_trips(records: Sequence[Record], files: Mapping[str, bytes]) -> list[Record]:
    """The trips on which, by its log, the unit advised the moving train for another trip or for none."""
    logs = [decode_log(content, name) for name, content in files.items()]
    names = pooled_names(logs)
    advised = [
        (sample.time, trip.name)
        for log in logs
        for passage in log.passages
        if passage.segment and (trip := names[passage.table].trips.get(passage.segment.trip))
        for sample in passage.samples
        if sample.speed and sample.mode != NONE
    ]

    def advised_on(record: Record) -> set[str]:
        start, end = record.departures[0], record.arrivals[-1]
        return {name for time, name in advised if (time - start) % DAY <= end - start}

    return [record for record in records if advised_on(record) != {record.plan.trip.name}]
