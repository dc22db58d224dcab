"""`inspect`."""

from itertools import groupby
from pathlib import Path

import click

from coastwise.cli import options
from coastwise.cli.output import print_json, print_parts

MOST_OF_A_KIND = 20


@click.command()
@click.argument("table", type=options.FILE)
@click.argument("other", type=options.FILE, required=False)
@options.as_json
def inspect(table: Path, other: Path | None, as_json: bool) -> None:
    """Show what a table holds and what made it, or how two differ."""
    from coastwise.model.display_units import units_named
    from coastwise.report.table_differences import differences
    from coastwise.report.table_summary import contents_json, contents_parts
    from coastwise.report.tables import Grid
    from coastwise.table.reader import read_contents, read_table

    first = read_contents(read_table(table), str(table))
    if other is None:
        if as_json:
            print_json(contents_json(first))
        else:
            print_parts(contents_parts(first, str(table)))
        return
    second = read_contents(read_table(other), str(other))
    units = units_named("mph" if first.speed_unit == second.speed_unit == "mph" and not as_json else "kmh")
    found, is_same = differences(first, second, units), first.sha256 == second.sha256
    if as_json:
        listed = [difference._asdict() for difference in found]
        print_json({"identical": is_same, "sha256": [first.sha256, second.sha256], "differences": listed})
    elif is_same:
        click.echo(f"The tables are the same, byte for byte. SHA-256: {first.sha256}")
    elif not found:
        click.echo("The tables differ only in their driving curves, or by less than a second.")
    else:
        rows = []
        for kind, group in groupby(found, lambda difference: difference.kind):
            alike = [[f"{kind}: {what}", before or "-", after or "-"] for _, what, before, after in group]
            rows += alike[:MOST_OF_A_KIND]
            if alike[MOST_OF_A_KIND:]:
                rows.append([f"{kind}: {len(alike) - MOST_OF_A_KIND} more, in --json", "", ""])
        print_parts([Grid(["What differs", str(table), str(other)], rows)])
