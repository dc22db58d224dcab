"""The `coastwise` command. Each command imports its heavy libraries itself, so that --help is quick."""

import atexit
import gc
import logging
import sys
from importlib import import_module
from importlib.metadata import entry_points
from pkgutil import iter_modules

import click

from coastwise.cli import options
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


def _commands_in(module: str) -> list[click.Command]:
    """Return a module's commands, less those that belong to a group of its own."""
    found = [each for each in vars(import_module(module)).values() if isinstance(each, click.Command)]
    grouped = [each for group in found if isinstance(group, click.Group) for each in group.commands.values()]
    return [each for each in found if each not in grouped]


for module in iter_modules(__path__, f"{__name__}."):
    for command in _commands_in(module.name):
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
