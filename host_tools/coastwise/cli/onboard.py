"""The commands that put the firmware to work, on this computer or on a board."""

import sys
from pathlib import Path
from typing import Any

import click

from coastwise.cli import options
from coastwise.cli.output import announce, show
from coastwise.errors import InputError
from coastwise.parameters import not_with
from coastwise.web.address import listen_option

IMAGE_FILE = "coastwise.uf2"


@click.command()
@click.argument("table", type=options.FILE, required=False)
@click.option("--port", required=True, metavar="DEVICE", help="Where fixes come from, and advice goes.")
@options.baud("--baud", "Of --port.")
@options.path("--store", "DIR", "Keep tables, trip logs and faults here.")
@click.option("--service-port", metavar="DEVICE", help="Where `coastwise depot` reaches the unit.")
@options.baud("--service-baud", "Of --service-port.", lowest=2400)
@options.choice("runtime", None, ["cpython", "micropython"], default="cpython")
@click.option("--language", default="en", show_default=True, metavar="CODE", help="Of the cab display.")
@click.option("--web", is_flag=True, help="Serve the cab display to a browser.")
@listen_option
@click.option("--screen-port", type=click.IntRange(1, 65_535), hidden=True)
def unit(web: bool, listen: str | None, **settings: Any) -> None:
    """Run the firmware on this computer until stopped.

    Without TABLE, it uses the store's tables. With --service-port, TABLE serves only until one is uploaded.
    """
    from coastwise.depot.local_unit import UnitOptions, run_unit
    from coastwise.screen.languages import check_language

    wanted = UnitOptions(**settings)
    check_language(wanted.language)
    if not web:
        not_with("without --web", listen=listen)
    elif wanted.screen_port is None:
        from coastwise.web.kiosk import run_kiosk

        sys.exit(run_kiosk(sys.argv[1:], listen))  # which runs this command again, with --screen-port
    run_unit(wanted)


@click.command()
@click.option("--uf2", is_flag=True, help="Build one file to flash: MicroPython with the firmware in it.")
@options.path(
    "-o --output", "DIR", f"With --uf2 it may also be FILE.uf2.  [default with --uf2: {IMAGE_FILE}]"
)
@options.path("--table", "TABLE", "Include a table from `coastwise plan`.")
@click.option("--debian-mirror", metavar="URL", help="For --uf2's sources.  [default: apt's own]")
@options.as_json
def firmware(uf2: bool, output: Path | None, table: Path | None, debian_mirror: str | None) -> None:
    """Build what goes onto a Pico: one image, or files for stock MicroPython.

    The image is faster and has more memory free. It is compiled on Debian, which takes a few minutes the
    first time.

    Without --uf2, an earlier build in DIR is replaced. An edited config.toml is checked, and kept.
    """
    if uf2:
        if table:
            raise InputError(
                "The image holds no table, so that flashing it leaves a unit's tables alone. "
                "Leave out --table, and send the table with `coastwise depot upload`."
            )
        _write_image(output or Path(IMAGE_FILE), debian_mirror)
    elif output:
        not_with("without --uf2", debian_mirror=debian_mirror)
        _write_files(output, table)
    else:
        raise InputError("Give --uf2 for one file to flash, or -o DIR for files for stock MicroPython.")


def _write_image(output: Path, debian_mirror: str | None) -> None:
    from coastwise.firmware.bundle import firmware_edition
    from coastwise.firmware.image.build import build_image
    from coastwise.parsing.output import check_outputs, make_folder, write_outputs

    if output.suffix.lower() != ".uf2":
        make_folder(output, "-o")
        output /= IMAGE_FILE
    check_outputs([output], [])
    write_outputs({output: build_image(announce, debian_mirror)})
    show(
        {"uf2": str(output), "firmware": firmware_edition()},
        f"Wrote {output}, with firmware {firmware_edition()}. It is for a Pico, not a Pico 2.",
        "Hold BOOTSEL, plug the board in, and copy the file to the drive that appears.",
        "A Pico keeps its tables, logs, key and config. A Pico W loses what its own MicroPython stored.",
        "Give a new board its key with `coastwise depot install`.",
    )


def _write_files(output: Path, table: Path | None) -> None:
    from coastwise.firmware.bundle import build_bundle, bytecode_size, write_bundle
    from coastwise.table.reader import read_table

    files = build_bundle(read_table(table) if table else None)
    write_bundle(files, output)
    names = " ".join(sorted({name.split("/")[0] for name in files}))
    show(
        {"folder": str(output), "files": sorted(files), "mpy_bytes": bytecode_size(files)},
        f"Wrote {len(files)} files to {output}, with {bytecode_size(files):,} bytes of bytecode.",
        "Check config.toml against the wiring. Then, in that folder, with the board in maintenance:",
        f"  mpremote cp -r {names} : + reset",
    )
