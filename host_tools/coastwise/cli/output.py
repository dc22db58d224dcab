"""What a command prints: tables for a person, or one JSON object for a program."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from coastwise.cli.options import wants_json
from coastwise.parsing.output import write_outputs

if TYPE_CHECKING:
    from coastwise.api.results import Result
    from coastwise.report.tables import Grid


def show(figures: dict[str, Any], *parts: str | Grid) -> None:
    """Print a command's result: its `figures` with --json, or else its sentences and tables."""
    if wants_json():
        click.echo(json.dumps(_rounded(figures), allow_nan=False))
    else:
        print_parts(parts)


def present(
    result: Result, report: Path | None, files: Mapping[Path, bytes], *parts: str | Grid, **more: object
) -> None:
    """Write a command's files and its report, and then show a result of the library, with `more` figures."""
    write_outputs({**files, **({report: result.to_html().encode()} if report else {})})
    show(result.to_dict() | more if wants_json() else {}, *parts)


def announce(doing: str) -> None:
    """Say on standard error what a long command is doing."""
    click.echo(f"{doing}…", err=True)


def _rounded(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _rounded(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_rounded(item) for item in value]
    return round(value, 6) + 0.0 if isinstance(value, float) else value


def print_parts(parts: Sequence[str | Grid]) -> None:
    """Sentences and tables. Names are printed as they are, never taken for markup."""
    from rich import box
    from rich.console import Console
    from rich.table import Table

    console = Console(markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = 240
    for part in parts:
        if isinstance(part, str):
            console.print(part, soft_wrap=True)
            continue
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
        for index, heading in enumerate(part.headings):
            table.add_column(heading, justify="right" if index else "left", overflow="fold")
        for row in part.rows:
            table.add_row(*row)
        if part.total:
            table.add_row(*part.total, style="bold")
        console.print(table)
