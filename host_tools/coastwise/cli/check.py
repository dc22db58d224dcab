"""The commands `check` and `init`."""

from __future__ import annotations

import os
import shlex
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import click

from coastwise.cli import options
from coastwise.cli.output import show
from coastwise.errors import InputError
from coastwise.examples import example
from coastwise.parsing.output import check_outputs, make_folder, write_outputs

if TYPE_CHECKING:
    from coastwise.checking.finding import Finding

STARTER_FILES = ("line.csv", "vehicle.toml", "timetable.csv", "restrictions.csv")
WIDEST_HEADING = 30


@click.command()
@click.argument("files", nargs=-1, required=True, type=options.FILE, metavar="FILE...")
@options.encoding
@options.report
@options.as_json
def check(files: tuple[Path, ...], encoding: str | None, report: Path | None) -> None:
    """Report every problem in input files, and draw the line.

    Give lines, vehicles, timetables, restrictions, delays, curves, supplies, geometry, meter readings,
    studies, scenarios, tables or a gateway's settings, in any order. Files that belong together are also
    checked against each other. The exit status is 2 if there is an error, and 0 if there are only warnings.
    """
    check_outputs([report], files)

    from coastwise.checking.files import check_files
    from coastwise.checking.finding import verdict

    alone, together = check_files(files, encoding), []
    if {"line", "vehicle"} <= {finding.kind for finding in alone if finding.content}:
        from coastwise.checking.together import check_together

        together = check_together(alone)
    findings = alone + together
    if report:
        from coastwise.checking.page import check_page

        write_outputs({report: check_page(findings)})
    is_valid = not any(finding.errors for finding in findings)
    if options.wants_json():
        show(
            {
                "ok": is_valid,
                "files": [
                    {"path": each.title, "kind": each.kind}
                    | _json(each)
                    | {"columns": [reading._asdict() for reading in each.columns]}
                    for each in alone
                ],
                "together": [{"paths": list(map(str, each.paths))} | _json(each) for each in together],
            }
        )
    else:
        click.echo("\n".join(row for finding in findings for row in _rows(finding)))
    if not is_valid:
        raise InputError(verdict(findings))
    if not options.wants_json():
        click.echo(verdict(findings))


def _json(finding: Finding) -> dict[str, object]:
    return {"summary": finding.summary, "errors": finding.errors, "warnings": finding.warnings}


def _rows(finding: Finding) -> Iterator[str]:
    from coastwise.checking.finding import TOGETHER
    from coastwise.checking.sketch import sketch

    kind = "" if finding.kind == TOGETHER else f" ({finding.kind})"
    yield click.style(finding.title, bold=True) + kind + (f": {finding.summary}" if finding.summary else "")
    width = min(max((len(each.heading) for each in finding.columns), default=0), WIDEST_HEADING)
    yield from (
        f"  {heading:{width}}  {click.style(read_as, dim=True)}" for heading, read_as in finding.columns
    )
    if finding.kind == "line" and finding.content:
        is_plain = not (sys.stdout.encoding or "").lower().startswith("utf")
        yield from (f"  {row}".rstrip() for row in ["", *sketch(finding.content, is_plain=is_plain), ""])
    yield from (f"  {click.style('Error', fg='red')}: {error}" for error in finding.errors)
    yield from (f"  {click.style('Warning', fg='yellow')}: {warning}" for warning in finding.warnings)


@click.command()
@click.argument("folder", type=options.FILE, default=Path(), metavar="[DIR]")
@options.as_json
def init(folder: Path) -> None:
    """Write commented input files to start from.

    A line, a vehicle, a timetable and restrictions go into DIR, or else the present folder. Nothing is
    overwritten.
    """
    paths = [folder / name for name in STARTER_FILES]
    if taken := [path.name for path in paths if os.path.lexists(path)]:
        raise InputError(
            f"{folder.resolve()}: it already has {', '.join(taken)}, so nothing was written. "
            "Name a new folder, as in `coastwise init my-line`."
        )
    make_folder(folder, "DIR")
    write_outputs({path: example(f"starter/{path.name}").read_bytes() for path in paths})
    line, vehicle, timetable, restrictions = STARTER_FILES
    service = f"{line} {vehicle} --timetable {timetable} --restrictions {restrictions}"
    quoted = subprocess.list2cmdline if os.name == "nt" else shlex.join
    commands = [
        *([] if folder == Path() else [quoted(["cd", str(folder)])]),
        f"coastwise check {' '.join(STARTER_FILES)}",
        f"coastwise plan {service} -o line.cwt",
        f"coastwise hil {service} --report trip.html",
    ]
    said = f"Wrote {', '.join(STARTER_FILES)}. They work as they are, and say what to change. Next:\n"
    show({path.stem: str(path) for path in paths}, said, *(f"    {command}" for command in commands))
