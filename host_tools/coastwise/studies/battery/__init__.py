"""What a battery share allows, and whether a battery does a duty."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from coastwise.errors import InputError
from coastwise.parsing.toml_entry import Entry
from coastwise.studies.battery import duty_findings, share_findings
from coastwise.studies.battery.diagram import read_diagram
from coastwise.studies.battery.shares import read_cruises, read_level_runs, read_limits
from coastwise.studies.findings import Findings

KEYS = ["vehicle", "duty", "limits", "cruise", "run"]


def read_questions(top: Entry) -> list[Callable[[], Findings]]:
    """Return the work for each part of the file that is there."""
    diagram, limits = read_diagram(top), read_limits(top)
    cruises, runs = read_cruises(top), read_level_runs(top)
    if not (diagram or limits or cruises or runs):
        raise InputError(f"{top.file.path}: nothing is asked. Add [duty], [limits], [[cruise]] or [[run]].")
    if "vehicle" in top and not (diagram or limits or runs):
        raise top.fault("vehicle", "a [[cruise]] takes no vehicle. Leave it out, or add [limits].")
    parts: list[tuple[Callable[[Any], Findings], object]] = [
        (duty_findings.describe, diagram),
        (share_findings.describe_cruises, cruises),
        (share_findings.describe_limits, limits),
        (share_findings.describe_runs, runs),
    ]
    return [partial(describe_part, asked) for describe_part, asked in parts if asked]


def describe(questions: Sequence[Callable[[], Findings]]) -> Findings:
    return Findings.joined([answer() for answer in questions])
