"""The same job on many units at once. Each ends with a result of its own."""

import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from typing import Any

from coastwise.depot.serial_line import ReopeningLine
from coastwise.depot.session import TIMEOUT_S, Progress, Session, printable
from coastwise.errors import OperationError
from coastwise.report.tables import Grid

Job = Callable[[Session, Progress], dict[str, Any]]
Results = list[dict[str, Any]]  # one for each unit


def on_each_unit(
    job: Job, devices: Sequence[str], key: bytes, baud: int, timeout_s: float = TIMEOUT_S
) -> Results:
    """Each result has `port`, `name` and `ok`, and either what `job` returned or a failure's `message`."""
    results: Results = [{"port": device, "name": None, "ok": False} for device in devices]

    def run_job(result: dict[str, Any], progress: Progress) -> None:
        try:
            with closing(ReopeningLine(result["port"], baud)) as line:
                session = Session(line, key, timeout_s)
                result["name"] = session.name
                result |= job(session, progress) | {"ok": True}
        except OperationError as error:
            result |= {"result": "failed", "message": str(error).removeprefix(f"{result['port']}: ")}
        except Exception as error:  # whatever one port or unit gets up to, the others must finish
            result |= {"result": "failed", "message": f"Unexpected trouble: {printable(repr(error))}"}

    with progress_bars(devices) as bars:
        # Daemons, so that Ctrl-C ends the command at once. A unit can be left at any moment.
        threads = [
            threading.Thread(target=run_job, args=pair, daemon=True)
            for pair in zip(results, bars, strict=True)
        ]
        for thread in threads:
            thread.start()
        for thread in threads:
            while thread.is_alive():
                thread.join(0.2)  # on Windows an endless wait is deaf to Ctrl-C
    return results


def units_grid(units: Results, columns: dict[str, str]) -> Grid:
    """Tabulate each unit's port and name, and the keys that `columns` has under its headings."""
    columns = {"Port": "port", "Unit": "name"} | columns
    return Grid(list(columns), [[unit.get(key) or "" for key in columns.values()] for unit in units])


@contextmanager
def progress_bars(titles: Sequence[str]) -> Iterator[list[Progress]]:
    """On standard error, for a person at a terminal. Each shows once it has something to count."""
    if not sys.stderr.isatty():
        yield [lambda done, total: None] * len(titles)
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.DownloadColumn(),
        progress.TimeRemainingColumn(),
    )
    with progress.Progress(*columns, console=Console(stderr=True), transient=True) as display:

        def bar(title: str) -> Progress:
            task = display.add_task(title, visible=False)
            return lambda done, total: display.update(task, completed=done, total=total, visible=True)

        yield [bar(title) for title in titles]
