"""`depot`: tables onto a fleet, and its logs back."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from coastwise.cli import options
from coastwise.cli.output import show
from coastwise.errors import InputError, OperationError
from coastwise.parameters import not_with

if TYPE_CHECKING:
    from coastwise.depot.fleet import Job, Results
    from coastwise.report.tables import Grid

MOST_PORTS = 200
_POSITION = options.Number(-1e7, 1e7)

key = options.path("--key", "KEY", "The fleet key's file.", required=True)
timeout = click.option(
    "--timeout",
    type=options.Number(1, 3600),
    default=15,
    show_default=True,
    metavar="S",
    help="Give a unit up after this long without an answer.",
)
fleet_options = options.together(
    click.option(
        "--port",
        multiple=True,
        required=True,
        metavar="DEVICE...",
        help="Each unit's service port: a device, or a URL such as socket://host:4001.",
    ),
    click.argument("more_ports", nargs=-1, metavar=""),
    key,
    # Closing a Pico's USB port at 1200 baud would start its boot loader.
    options.baud("--baud", "Of a UART. USB ignores it.", lowest=2400),
    timeout,
    options.as_json,
)


def _on_fleet(
    job: Job,
    fleet: dict[str, Any],
    report: Callable[[Results], list[str | Grid]] | None = None,
    **if_failed: object,
) -> None:
    """Do a job on the units that `fleet_options` name, and show the results. A failure fails the command."""
    from coastwise.depot.fleet import on_each_unit, units_grid
    from coastwise.depot.keys import read_key

    devices = list(dict.fromkeys([*fleet["port"], *fleet["more_ports"]]))
    if len(devices) > MOST_PORTS:
        raise InputError(f"--port: {len(devices)} are too many at once. Give {MOST_PORTS} at most.")
    units = on_each_unit(job, devices, read_key(fleet["key"]), fleet["baud"], fleet["timeout"])
    units = [unit if unit["ok"] else unit | if_failed for unit in units]
    parts = report(units) if report else [units_grid(units, {"Result": "result", "": "message"})]
    show({"units": units}, *parts)
    if failures := [f"{unit['port']}: {unit['message']}" for unit in units if not unit["ok"]]:
        raise OperationError("\n".join([f"{len(failures)} of {len(units)} failed.", *failures]))


def _now() -> datetime:
    return datetime.now(UTC)


@click.group()
def depot() -> None:
    """Install units, load their tables, and fetch their logs."""


@depot.command()
@options.path("-o --output", "KEY", required=True)
@options.as_json
def keygen(output: Path) -> None:
    """Make a fleet key. An existing file is never replaced."""
    from coastwise.depot.keys import write_new_key

    write_new_key(output)
    said = f"Wrote {output}. Whoever has it can change the fleet's tables: keep it, and a copy, safe."
    show({"key": str(output)}, said)


@depot.command()
@click.option("--port", metavar="DEVICE", help="A Pico's USB port.")
@options.path("--store", "DIR", "A Pi's storage folder.")
@key
@click.option("--name", required=True, help="What the unit is called, such as its vehicle's number.")
@options.path("--old-key", "KEY", "The key that a running Pico holds now.")
@options.path("--config", "FILE", "Replace a Pico's config.toml with this.")
@options.path("--uf2", "FILE", "First flash a Pico with this image.")
@click.option(
    "--antenna",
    metavar="METRES",
    help="How far the GNSS antenna is from this cab's end of the train. `none` clears the setting.",
)
@click.option(
    "--leads",
    type=click.Choice(["out", "back", "always"]),
    help="When this cab is in front: running in the order of the line file's rows, against it, or both.",
)
@timeout
@options.as_json
def install(
    port: str | None,
    store: Path | None,
    key: Path,
    name: str,
    old_key: Path | None,
    config: Path | None,
    uf2: Path | None,
    antenna: str | None,
    leads: str | None,
    timeout: float,
) -> None:
    """Put the firmware, a name and the fleet key on a unit.

    Run again, it upgrades the firmware, and keeps the tables, the logs, the config and the antenna.
    A Pico that runs the image is upgraded with --uf2, and a file from `coastwise firmware --uf2`.
    """
    from coastwise.depot.antenna import antenna_record
    from coastwise.depot.flashing import Uf2
    from coastwise.depot.fleet import progress_bars
    from coastwise.depot.install import check_name, install_in_folder
    from coastwise.depot.keys import read_key
    from coastwise.firmware.bundle import build_bundle, firmware_edition, read_config
    from coastwise_unit.ports.config import CONFIG_FILE

    check_name(name)
    record = antenna_record(antenna, leads)
    keys = [read_key(path) for path in (key, old_key) if path]
    board = None
    if store and not port:
        not_with("with --store", old_key=old_key, config=config, uf2=uf2)
        notes = install_in_folder(store, name, keys[0], record)
        notes.append(f"Start it, or start it again, with `coastwise unit --store {store}`.")
    elif port and not store:
        from coastwise.depot.pico_install import install_on_pico

        given, image = {CONFIG_FILE: read_config(config)} if config else {}, Uf2(uf2) if uf2 else None
        with progress_bars([port]) as [bar]:
            files = build_bundle() | given
            board, notes = install_on_pico(port, files, name, keys, bar, timeout, bool(config), record, image)
    else:
        raise InputError("Give either --port, for a Pico, or --store, for a Pi.")
    firmware = (board and board.image_firmware) or firmware_edition()
    found = {"board": board and board.name, "kind": board and board.kind}
    said = [*([board.description()] if board else []), f"{name} has firmware {firmware}.", *notes]
    show({"name": name, "firmware": firmware, "notes": notes} | found, *said)


@depot.command()
@click.argument("table")
@fleet_options
def upload(table: str, more_ports: Sequence[str], **fleet: Any) -> None:
    """Send a table to one unit, or to many at once.

    If it breaks off, run it again: each unit goes on from where it stopped.
    A table that is pending for other days stays. The result names any that is dropped.
    """
    from coastwise.depot import tables
    from coastwise.table.reader import read_table

    if more_ports and Path(more_ports[-1]).is_file() and not Path(table).is_file():  # --port A B TABLE
        *more_ports, table = table, *more_ports
    content, beside = read_table(Path(table)), partial(tables.copy_in, Path(table).parent)
    fleet["more_ports"] = more_ports
    _on_fleet(lambda session, bar: tables.upload(session, content, _now(), bar, beside), fleet)


@depot.command()
@fleet_options
def status(**fleet: Any) -> None:
    """List each unit's firmware, tables, live limits, last fault, position input and own measures."""
    from coastwise.depot.status import Status, read_status, status_report

    describe = Status.as_json if options.wants_json() else Status.in_words
    _on_fleet(
        lambda session, _: describe(read_status(session, _now())), fleet, status_report, active_sha256=None
    )


@depot.command()
@click.option("--pending", is_flag=True, help="Withdraw what is pending instead, and keep the active one.")
@fleet_options
def rollback(pending: bool, **fleet: Any) -> None:
    """Go back to the previous table. The one that was active is dropped."""
    from coastwise.depot.tables import roll_back, withdraw

    _on_fleet(lambda session, _: (withdraw if pending else roll_back)(session, _now()), fleet)


@depot.command()
@click.argument("name", metavar="ID")
@click.option("--from", "start", type=_POSITION, metavar="M", help="Where it begins, in the line's metres.")
@click.option("--to", "end", type=_POSITION, metavar="M", help="Where it ends.")
@click.option("--limit-kmh", type=options.Number(1, 1000), metavar="KMH")
@click.option("--until", metavar="TIME", help="When it lapses, as in 2027-03-01T18:00Z.")
@click.option("--withdraw", is_flag=True, help="Lift the limit of this ID.")
@fleet_options
def limit(
    name: str,
    start: float | None,
    end: float | None,
    limit_kmh: float | None,
    until: str | None,
    withdraw: bool,
    **fleet: Any,
) -> None:
    """Lower a speed limit at once, even on the move. The same ID changes or withdraws it."""
    from coastwise.depot.limits import send_limit, typed_order

    if withdraw:
        not_with("with --withdraw", limit_kmh=limit_kmh, until=until)
    elif limit_kmh is None:
        raise InputError("Give --from, --to and --limit-kmh, or else --withdraw.")
    order = typed_order(name, start, end, limit_kmh, until, _now())
    _on_fleet(lambda session, _: send_limit(session, order), fleet)


@depot.command()
@options.path("-o --output", "DIR", required=True)
@fleet_options
def logs(output: Path, **fleet: Any) -> None:
    """Download the trip logs into a folder for each unit, and free them on the unit."""
    from coastwise.depot.logs import download_logs
    from coastwise.parsing.output import make_folder

    make_folder(output, "-o")
    _on_fleet(lambda session, bar: download_logs(session, output, bar), fleet)
