"""What a command prints: tables for a person, or one JSON object for a program."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from coastwise.parsing.output import write_outputs

if TYPE_CHECKING:
    from coastwise.api.results import Result
    from coastwise.report.tables import Grid


def present(
    result: Result,
    files: Mapping[Path, bytes],
    report: Path | None,
    as_json: bool,
    parts: Callable[[], Sequence[str | Grid]],
    **more_json: object,
) -> None:
    """Write a command's files and its report, and then print its result as JSON or as `parts`."""
    write_outputs({**files, **({report: result.to_html().encode()} if report else {})})
    if as_json:
        print_json(result.to_dict() | more_json)
    else:
        print_parts(parts())


def print_json(result: dict[str, Any]) -> None:
    click.echo(json.dumps(_rounded(result), allow_nan=False))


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
