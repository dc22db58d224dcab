"""`depot`: tables onto a fleet, and its logs back."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from coastwise.cli import options
from coastwise.cli.onboard import baud_option
from coastwise.cli.output import print_json, print_parts
from coastwise.errors import InputError, OperationError
from coastwise.parameters import not_with

if TYPE_CHECKING:
    from coastwise.depot.fleet import Job
    from coastwise.report.tables import Grid

MOST_PORTS = 200
_POSITION = options.Number(-1e7, 1e7)

key = click.option("--key", type=options.FILE, metavar="KEY", required=True, help="The fleet key's file.")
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
    baud_option("--baud", 2400, "Of a UART. USB ignores it."),
    timeout,
    options.as_json,
)


@dataclass(frozen=True)
class Fleet:
    port: Sequence[str]
    more_ports: Sequence[str]
    key: Path
    baud: int
    timeout: float
    as_json: bool

    def run(self, job: Job) -> list[dict[str, Any]]:
        from coastwise.depot.fleet import on_each_unit
        from coastwise.depot.keys import read_key

        devices = list(dict.fromkeys([*self.port, *self.more_ports]))
        if len(devices) > MOST_PORTS:
            raise InputError(f"--port: {len(devices)} are too many at once. Give {MOST_PORTS} at most.")
        return on_each_unit(job, devices, read_key(self.key), self.baud, self.timeout)

    def report(
        self,
        units: list[dict[str, Any]],
        columns: dict[str, str] | None = None,
        more: Sequence[str | Grid] = (),
    ) -> None:
        """`columns` gives the key under each heading, and `more` follows. Any failure fails the command."""
        from coastwise.report.tables import Grid

        columns = {"Port": "port", "Unit": "name"} | (columns or {"Result": "result", "": "message"})
        if self.as_json:
            print_json({"units": units})
        else:
            rows = [[unit.get(name) or "" for name in columns.values()] for unit in units]
            print_parts([Grid(list(columns), rows), *more])
        failures = [f"{unit['port']}: {unit['message']}" for unit in units if not unit["ok"]]
        if failures:
            raise OperationError("\n".join([f"{len(failures)} of {len(units)} failed.", *failures]))


def _now() -> datetime:
    return datetime.now(UTC)


@click.group()
def depot() -> None:
    """Install units, load their tables, and fetch their logs."""


@depot.command()
@click.option("-o", "--output", type=options.FILE, metavar="KEY", required=True)
@options.as_json
def keygen(output: Path, as_json: bool) -> None:
    """Make a fleet key. An existing file is never replaced."""
    from coastwise.depot.keys import write_new_key

    write_new_key(output)
    if as_json:
        print_json({"key": str(output)})
    else:
        click.echo(
            f"Wrote {output}. Whoever has it can change the fleet's tables: keep it, and a copy, safe."
        )


@depot.command()
@click.option("--port", metavar="DEVICE", help="A Pico's USB port.")
@click.option("--store", type=options.FILE, metavar="DIR", help="A Pi's storage folder.")
@key
@click.option("--name", required=True, help="What the unit is called, such as its vehicle's number.")
@click.option("--old-key", type=options.FILE, metavar="KEY", help="The key that a running Pico holds now.")
@click.option("--config", type=options.FILE, metavar="FILE", help="Replace a Pico's config.toml with this.")
@click.option("--uf2", type=options.FILE, metavar="FILE", help="First flash a Pico with this image.")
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
    as_json: bool,
) -> None:
    """Put the firmware, a name and the fleet key on a unit.

    Run again, it upgrades the firmware, and keeps the tables, the logs, the config and the antenna.
    A Pico that runs the image is upgraded with --uf2, and a file from `coastwise firmware --uf2`.
    """
    from coastwise.depot.antenna import antenna_record
    from coastwise.depot.flashing import read_uf2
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

        given, image = {CONFIG_FILE: read_config(config)} if config else {}, read_uf2(uf2) if uf2 else None
        with progress_bars([port]) as [bar]:
            files = build_bundle() | given
            board, notes = install_on_pico(port, files, name, keys, bar, timeout, bool(config), record, image)
    else:
        raise InputError("Give either --port, for a Pico, or --store, for a Pi.")
    firmware = (board and board.image_firmware) or firmware_edition()
    if as_json:
        found = {"board": board and board.name, "kind": board and board.kind}
        print_json({"name": name, "firmware": firmware, "notes": notes} | found)
    else:
        print_parts([*([board.description()] if board else []), f"{name} has firmware {firmware}.", *notes])


@depot.command()
@click.argument("table")
@fleet_options
def upload(table: str, more_ports: Sequence[str], **settings: Any) -> None:
    """Send a table to one unit, or to many at once.

    If it breaks off, run it again: each unit goes on from where it stopped.
    A table that is pending for other days stays. The result names any that is dropped.
    """
    from coastwise.depot import tables
    from coastwise.table.reader import read_table

    if more_ports and Path(more_ports[-1]).is_file() and not Path(table).is_file():  # --port A B TABLE
        *more_ports, table = table, *more_ports
    fleet, content = Fleet(more_ports=more_ports, **settings), read_table(Path(table))
    beside = partial(tables.copy_in, Path(table).parent)
    fleet.report(fleet.run(lambda session, bar: tables.upload(session, content, _now(), bar, beside)))


@depot.command()
@fleet_options
def status(**settings: Any) -> None:
    """List each unit's firmware, tables, live limits, last fault, position input and own measures."""
    from coastwise.depot.health import health_report
    from coastwise.depot.limits import limits_report
    from coastwise.depot.session import Session
    from coastwise.depot.tables import read_status

    fleet = Fleet(**settings)

    def describe(session: Session, _: object) -> dict[str, Any]:
        status = read_status(session, _now())
        unit: dict[str, Any] = {
            "firmware": status.firmware,
            "standing": status.is_standing,
            "fallen_back": status.has_fallen_back,
            "last_fault": status.faults[0][1] if status.faults else None,
            "faults": [{"count": count, "fault": fault} for count, fault in status.faults],
            "limits": status.limits,
        }
        unit |= status.health
        unit["antenna_m"], unit["leads"] = status.antenna or (None, None)
        for name in ("active", "pending", "later", "previous"):
            slot = getattr(status, name)
            unit |= {f"{name}_{key}": value for key, value in slot.as_json().items()}
            unit[f"{name}_problem"] = "has expired" if slot.has_expired else slot.problem
        if not fleet.as_json:
            unit["antenna"] = "{:g} m, leads {}".format(*status.antenna) if status.antenna else "not set"
            unit["active"], unit["previous"] = str(status.active), str(status.previous)
            unit["pending"] = "; then ".join(map(str, status.all_pending)) or "none"
        return unit

    units = [unit if unit["ok"] else unit | {"active_sha256": None} for unit in fleet.run(describe)]
    headings = ("Firmware", "Antenna", "Active", "Pending", "Previous", "Last fault")
    columns = {heading: heading.lower().replace(" ", "_") for heading in headings}
    fleet.report(units, columns, [*limits_report(units), *health_report(units)])


@depot.command()
@click.option("--pending", is_flag=True, help="Withdraw what is pending instead, and keep the active one.")
@fleet_options
def rollback(pending: bool, **settings: Any) -> None:
    """Go back to the previous table. The one that was active is dropped."""
    from coastwise.depot.tables import roll_back, withdraw

    fleet, job = Fleet(**settings), withdraw if pending else roll_back
    fleet.report(fleet.run(lambda session, _: job(session, _now())))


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
    **settings: Any,
) -> None:
    """Lower a speed limit at once, even on the move. The same ID changes or withdraws it."""
    from coastwise.depot.limits import send_limit, typed_order

    if withdraw:
        not_with("with --withdraw", limit_kmh=limit_kmh, until=until)
    elif limit_kmh is None:
        raise InputError("Give --from, --to and --limit-kmh, or else --withdraw.")
    fleet, order = Fleet(**settings), typed_order(name, start, end, limit_kmh, until, _now())
    fleet.report(fleet.run(lambda session, _: send_limit(session, order)))


@depot.command()
@click.option("-o", "--output", type=options.FILE, metavar="DIR", required=True)
@fleet_options
def logs(output: Path, **settings: Any) -> None:
    """Download the trip logs into a folder for each unit, and free them on the unit."""
    from coastwise.depot.logs import download_logs
    from coastwise.parsing.output import make_folder

    fleet = Fleet(**settings)
    make_folder(output, "-o")
    fleet.report(fleet.run(lambda session, progress: download_logs(session, output, progress)))
