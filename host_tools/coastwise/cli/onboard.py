"""The commands that put the firmware to work, on this computer or on a board."""

import sys
from pathlib import Path
from typing import Any

import click

from coastwise.cli import options
from coastwise.cli.output import print_json
from coastwise.web.address import listen_option


def _baud(name: str, lowest: int, of: str) -> options.Decorator:
    speeds = click.IntRange(lowest, 4_000_000)
    return click.option(name, type=speeds, default=115_200, show_default=True, metavar="N", help=f"Of {of}.")


baud = _baud("--baud", 1200, "--port")


@click.command()
@click.argument("table", type=options.FILE, required=False)
@click.option("--port", required=True, metavar="DEVICE", help="Where fixes come from, and advice goes.")
@baud
@click.option("--store", type=options.FILE, metavar="DIR", help="Keep tables, trip logs and faults here.")
@click.option("--service-port", metavar="DEVICE", help="Where `coastwise depot` reaches the unit.")
@_baud("--service-baud", 2400, "--service-port")
@click.option(
    "--runtime", type=click.Choice(["cpython", "micropython"]), default="cpython", show_default=True
)
@click.option("--language", default="en", show_default=True, metavar="CODE", help="Of the cab display.")
@click.option("--web", is_flag=True, help="Serve the cab display to a browser.")
@listen_option
@click.option("--screen-port", type=click.IntRange(1, 65_535), hidden=True)
def unit(web: bool, listen: str | None, **settings: Any) -> None:
    """Run the firmware on this computer until stopped.

    Without TABLE, it uses the store's tables. With --service-port, TABLE serves only until one is uploaded.
    """
    from coastwise.onboard import UnitOptions, run_unit
    from coastwise.screen.languages import check_language

    wanted = UnitOptions(**settings)
    check_language(wanted.language)
    if not web:
        options.not_with("without --web", listen=listen)
    elif wanted.screen_port is None:
        from coastwise.web.kiosk import run_kiosk

        sys.exit(run_kiosk(sys.argv[1:], listen))  # which runs this command again, with --screen-port
    run_unit(wanted)


@click.command()
@click.option("-o", "--output", type=options.FILE, metavar="DIR", required=True)
@click.option("--table", type=options.FILE, metavar="TABLE", help="Include a table from `coastwise plan`.")
@options.as_json
def firmware(output: Path, table: Path | None, as_json: bool) -> None:
    """Build the files that go onto a Pico.

    An earlier build in DIR is replaced. An edited config.toml is checked, and kept.
    """
    from coastwise.bundle import build_bundle, bytecode_size, write_bundle
    from coastwise.onboard import read_table

    files = build_bundle(read_table(table) if table else None)
    write_bundle(files, output)
    if as_json:
        print_json({"folder": str(output), "files": sorted(files), "mpy_bytes": bytecode_size(files)})
        return
    names = " ".join(sorted({name.split("/")[0] for name in files}))
    click.echo(f"Wrote {len(files)} files to {output}, with {bytecode_size(files):,} bytes of bytecode.")
    click.echo("Check config.toml against the wiring. Then, in that folder, with the board in maintenance:")
    click.echo(f"  mpremote cp -r {names} : + reset")
