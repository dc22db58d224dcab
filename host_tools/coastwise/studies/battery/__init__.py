"""What a battery share allows, and whether a battery does a duty."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from coastwise.errors import InputError
from coastwise.parsing.toml_entry import Entry
from coastwise.studies.battery import diagram, duty_findings, share_findings, shares
from coastwise.studies.findings import Findings

KEYS = ["vehicle", "duty", "limits", "cruise", "run"]


def read_questions(top: Entry) -> list[Callable[[], Findings]]:
    """Return the work for each part of the file that is there."""
    duty = (section := top.section("duty", diagram.KEYS)) and diagram.Diagram(top, section)
    limits = (section := top.section("limits", shares.LIMITS_KEYS)) and shares.Limits(top, section)
    cruises = [shares.cruise(entry) for entry in top.entries("cruise", shares.CRUISE_KEYS, shares.MOST_CASES)]
    runs = [shares.LevelRun(top, entry) for entry in top.entries("run", shares.RUN_KEYS, shares.MOST_CASES)]
    if not (duty or limits or cruises or runs):
        raise InputError(f"{top.file.path}: nothing is asked. Add [duty], [limits], [[cruise]] or [[run]].")
    if "vehicle" in top and not (duty or limits or runs):
        raise top.fault("vehicle", "a [[cruise]] takes no vehicle. Leave it out, or add [limits].")
    parts: list[tuple[Callable[[Any], Findings], object]] = [
        (duty_findings.describe, duty),
        (share_findings.describe_cruises, cruises),
        (share_findings.describe_limits, limits),
        (share_findings.describe_runs, runs),
    ]
    return [partial(describe_part, asked) for describe_part, asked in parts if asked]


def describe(questions: Sequence[Callable[[], Findings]]) -> Findings:
    return Findings.joined([answer() for answer in questions])
