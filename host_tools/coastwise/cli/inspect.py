"""`inspect`."""

from itertools import groupby
from pathlib import Path

import click

from coastwise.cli import options
from coastwise.cli.output import show

MOST_OF_A_KIND = 20


@click.command()
@click.argument("table", type=options.FILE)
@click.argument("other", type=options.FILE, required=False)
@options.as_json
def inspect(table: Path, other: Path | None) -> None:
    """Show what a table holds and what made it, or how two differ."""
    from coastwise.model.display_units import units_named
    from coastwise.report.table_differences import differences
    from coastwise.report.table_summary import contents_json, contents_parts
    from coastwise.report.tables import Grid
    from coastwise.table.reader import read_contents, read_table

    first = read_contents(read_table(table), str(table))
    if other is None:
        show(contents_json(first), *contents_parts(first, str(table)))
        return
    second = read_contents(read_table(other), str(other))
    is_mph = first.speed_unit == second.speed_unit == "mph" and not options.wants_json()
    found, is_same = (
        differences(first, second, units_named("mph" if is_mph else "kmh")),
        first.sha256 == second.sha256,
    )
    rows = []
    for kind, group in groupby(found, lambda difference: difference.kind):
        alike = [[f"{kind}: {what}", before or "-", after or "-"] for _, what, before, after in group]
        rows += alike[:MOST_OF_A_KIND]
        if alike[MOST_OF_A_KIND:]:
            rows.append([f"{kind}: {len(alike) - MOST_OF_A_KIND} more, in --json", "", ""])
    said = "The tables differ only in their driving curves, or by less than a second."
    if is_same:
        said = f"The tables are the same, byte for byte. SHA-256: {first.sha256}"
    listed = [difference._asdict() for difference in found]
    figures = {"identical": is_same, "sha256": [first.sha256, second.sha256], "differences": listed}
    show(figures, Grid(["What differs", str(table), str(other)], rows) if rows else said)
