"""`rig`, which the bench adds to the `coastwise` command."""

import click

from coastwise.cli import options
from coastwise.cli.output import announce, show


@click.command()
@click.option("--debian-mirror", metavar="URL", help="Where the sources come from.  [default: apt's own]")
@options.as_json
def rig(debian_mirror: str | None) -> None:
    """Build the emulated Pico and its MicroPython, once, in about five minutes."""
    from coastwise_hil.rig.build import build_rig

    built = build_rig(announce, debian_mirror)
    said = f"The rig is ready in {built.folder}. Try `coastwise hil` with --runtime pico."
    show({"folder": str(built.folder), "unix32": str(built.unix32)}, said)
