"""`study`."""

from pathlib import Path

import click

from coastwise.cli import options
from coastwise.cli.output import show
from coastwise.parsing.output import check_outputs, write_outputs


@click.command()
@click.argument("file", type=options.FILE, metavar="FILE.toml")
@options.encoding
@options.report
@options.as_json
def study(file: Path, encoding: str | None, report: Path | None) -> None:
    """Run a traction study.

    Its kind is estimate, modernisation, battery or modular. docs/reference/studies.md explains the file, and
    tables/studies/ has examples.
    """
    from coastwise.studies.study_file import Study

    wanted = Study(file, encoding)
    check_outputs([report], wanted.files)
    findings = wanted.conduct()
    if report:
        write_outputs({report: findings.page(wanted.title)})
    show({"kind": wanted.kind, "title": wanted.title} | findings.json(), *findings.parts(wanted.title))
