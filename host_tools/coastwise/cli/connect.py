"""The command that links a unit to a control centre."""

from collections.abc import Sequence
from pathlib import Path

import click

from coastwise.cli import options
from coastwise.errors import InputError
from coastwise.parameters import not_with


@click.command()
@click.argument("settings", type=options.FILE)
@click.argument("tables", type=options.FILE, nargs=-1, metavar="TABLE...")
@click.option("--port", metavar="DEVICE", help="The unit's position line.")
@options.baud("--baud", "Of --port.")
@click.option("--source", metavar="DEVICE", help="The receiver or train computer, whose fixes are passed on.")
@options.baud("--source-baud", "Of --source.")
@click.option("--check", is_flag=True, help="Only log in to the broker, and say whether that worked.")
def connect(
    settings: Path,
    tables: Sequence[Path],
    port: str | None,
    baud: int,
    source: str | None,
    source_baud: int,
    check: bool,
) -> None:
    """Take new times and limits from a control centre.

    It speaks SFERA over MQTT until stopped. SETTINGS is a TOML file that names the broker, and TABLE is a
    copy of the unit's.
    """
    from coastwise.connect.service import check_login, run_gateway
    from coastwise.formats.gateway_settings import read_settings

    if check:
        not_with("with --check", port=port, source=source)
        click.echo(check_login(read_settings(settings)))
    elif not tables or not port:
        raise InputError("Give the unit's TABLE and --port, or else --check.")
    elif port == source:
        raise InputError(f"{port}: the unit is here. Choose another for --source.")
    else:
        run_gateway(read_settings(settings), tables, (port, baud), (source, source_baud) if source else None)
