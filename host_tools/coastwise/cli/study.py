"""`study`."""

from pathlib import Path

import click

from coastwise.cli import options
from coastwise.cli.output import print_json, print_parts
from coastwise.parsing.output import check_outputs, write_outputs


@click.command()
@click.argument("file", type=options.FILE, metavar="FILE.toml")
@options.encoding
@options.report
@options.as_json
def study(file: Path, encoding: str | None, report: Path | None, as_json: bool) -> None:
    """Run a traction study.

    Its kind is estimate, modernisation, battery or modular. docs/reference/studies.md explains the file, and
    tables/studies/ has examples.
    """
    from coastwise.studies.study_file import read_study

    wanted = read_study(file, encoding)
    check_outputs([report], wanted.files)
    findings = wanted.conduct()
    if report:
        write_outputs({report: findings.page(wanted.title)})
    if as_json:
        print_json({"kind": wanted.kind, "title": wanted.title} | findings.json())
    else:
        print_parts(findings.parts(wanted.title))
