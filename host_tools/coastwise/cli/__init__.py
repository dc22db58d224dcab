"""The `coastwise` command. Each command imports its heavy libraries itself, so that --help is quick."""

import atexit
import gc
import logging
import sys
from importlib.metadata import entry_points

import click

from coastwise.cli import (
    check,
    connect,
    decode,
    depot,
    driving,
    imports,
    inspect,
    onboard,
    options,
    pilot,
    planning,
    review,
    study,
)
from coastwise.cli.streams import guard_streams
from coastwise.errors import OperationError, spelling


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(package_name="coastwise")
@click.pass_context
def coastwise(context: click.Context) -> None:
    """Driver advice for trains, metros and trams: when to power, hold, coast and brake.

    Start with `coastwise demo`.
    """
    from coastwise.parallel import progress_bars

    context.with_resource(spelling(options.option_name))
    context.with_resource(progress_bars(shown=True))


for command in (
    check.init,
    check.check,
    imports.import_,
    driving.run,
    driving.curves,
    planning.allocate,
    planning.plan,
    pilot.survey,
    pilot.calibrate,
    pilot.assess,
    study.study,
    inspect.inspect,
    onboard.unit,
    onboard.firmware,
    connect.connect,
    decode.decode,
    depot.depot,
    review.review,
    review.replay,
):
    coastwise.add_command(command)
for entry_point in entry_points(group="coastwise.commands"):
    coastwise.add_command(entry_point.load(), entry_point.name)


def main() -> None:
    # Importing numba makes many objects that stay. Searching them for cycles took a third of a short command.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    guard_streams()
    logging.basicConfig(format="Note: %(message)s")
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    try:
        coastwise(prog_name="coastwise")
    except OperationError as error:
        click.echo(error, err=True)
        sys.exit(error.exit_status)
