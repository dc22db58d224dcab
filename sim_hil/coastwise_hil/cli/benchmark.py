"""`benchmark`, which the bench adds to the `coastwise` command."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import click

from coastwise.cli import options
from coastwise.cli.output import announce, show
from coastwise.errors import InputError, OperationError
from coastwise.examples import example

if TYPE_CHECKING:
    from coastwise_hil.benchmark.figure import Figure

NEED_THE_RIG = ("time", "screen", "stock", "orders", "slow", "heap", "depot")
PART_NAMES = ("planning", "size", *NEED_THE_RIG)


@click.command()
@click.argument("line", type=options.FILE, required=False)
@click.argument("vehicle", type=options.FILE, required=False)
@click.option("--only", type=click.Choice(PART_NAMES), multiple=True, help="Measure just this.")
@options.as_json
def benchmark(line: Path | None, vehicle: Path | None, only: Sequence[str]) -> None:
    """Measure the planner beside IPOPT, and the firmware on the emulated Pico.

    Planning takes a minute, on LINE and VEHICLE or else the example, and needs this computer to be idle.
    The rest takes about twenty. Its times are emulated, at 125 MHz, and are the same on any computer.
    A missed target gives status 1.
    """
    parts = only or PART_NAMES
    if line and "planning" not in parts:
        raise InputError("LINE and VEHICLE are only for planning. Add --only planning, or leave them out.")
    if line and not vehicle:
        raise InputError("Give VEHICLE after LINE, or leave both out for the example.")

    from coastwise.report.tables import Grid
    from coastwise_hil.benchmark import depot, heap, size, speed
    from coastwise_hil.benchmark.planning import planning_figures, require_casadi
    from coastwise_hil.rig.build import built_rig

    if any(name in parts for name in NEED_THE_RIG):
        built_rig()
    here = []
    if "planning" in parts:
        require_casadi()
        here = planning_figures(announce, line or example("urban_line.csv"), vehicle or example("metro.toml"))
    measures: dict[str, Callable[[Callable[[str], object]], list[Figure]]] = {
        "size": size.size_figures,
        **{name: partial(speed.speed_figures, name) for name in speed.SETUPS},
        "heap": heap.heap_figures,
        "depot": depot.depot_figures,
    }
    emulated = [figure for name in measures if name in parts for figure in measures[name](announce)]
    figures = here + emulated
    missed = [figure.key for figure in figures if not figure.is_met]
    values = {figure.key: figure.value if math.isfinite(figure.value) else None for figure in figures}
    most = {figure.key: figure.at_most for figure in figures if figure.at_most is not None}
    least = {figure.key: figure.at_least for figure in figures if figure.at_least is not None}
    grids = [
        Grid([heading, "Measured", "At most", "At least", ""], [_row(figure) for figure in group])
        for heading, group in (("On this computer", here), ("Emulated, not on a board", emulated))
        if group
    ]
    show(values | {"at_most": most, "at_least": least, "missed": missed}, *grids)
    if missed:
        raise OperationError(f"Targets missed: {', '.join(missed)}.")


def _row(figure: Figure) -> list[str]:
    amounts = (_amount(value, figure.unit) for value in (figure.value, figure.at_most, figure.at_least))
    return [figure.title, *amounts, "" if figure.is_met else "missed"]


def _amount(value: float | None, unit: str) -> str:
    return "" if value is None else f"{round(value, 2 if abs(value) < 5 else 1):,} {unit}".strip()
