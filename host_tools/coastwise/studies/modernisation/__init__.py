"""Trains by scenarios of a line, and its restrictions ranked by what lifting each saves."""

from collections.abc import Callable

from coastwise.parsing.toml_entry import Entry
from coastwise.studies.findings import Findings
from coastwise.studies.modernisation.findings import describe
from coastwise.studies.modernisation.journeys import run_grid
from coastwise.studies.modernisation.project import KEYS, read_project
from coastwise.studies.modernisation.ranking import rank

__all__ = ["KEYS", "prepare"]


def prepare(top: Entry) -> Callable[[], Findings]:
    project = read_project(top)

    def conduct() -> Findings:
        rows = run_grid(project)
        return describe(project, rows, rank(project, [row[0] for row in rows]))

    return conduct
