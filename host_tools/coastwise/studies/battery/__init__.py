"""What a battery share allows, and whether a battery does a duty."""

from collections.abc import Callable

from coastwise.errors import InputError
from coastwise.parsing.toml_entry import Entry
from coastwise.studies.battery import duty_findings, share_findings
from coastwise.studies.battery.diagram import read_diagram
from coastwise.studies.battery.shares import read_cruises, read_level_runs, read_limits
from coastwise.studies.findings import Findings

KEYS = ["vehicle", "duty", "limits", "cruise", "run"]


def prepare(top: Entry) -> Callable[[], Findings]:
    diagram, limits = read_diagram(top), read_limits(top)
    cruises, runs = read_cruises(top), read_level_runs(top)
    if not (diagram or limits or cruises or runs):
        raise InputError(f"{top.file.path}: nothing is asked. Add [duty], [limits], [[cruise]] or [[run]].")
    if "vehicle" in top and not (diagram or limits or runs):
        raise top.fault("vehicle", "a [[cruise]] takes no vehicle. Leave it out, or add [limits].")

    def conduct() -> Findings:
        parts = [
            diagram and duty_findings.describe(diagram),
            cruises and share_findings.describe_cruises(cruises),
            limits and share_findings.describe_limits(limits),
            runs and share_findings.describe_runs(runs),
        ]
        return Findings.joined([part for part in parts if isinstance(part, Findings)])

    return conduct
