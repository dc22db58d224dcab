"""Modules coupled to suit each train, against one locomotive for all."""

from collections.abc import Callable

from coastwise.parsing.toml_entry import Entry
from coastwise.studies.findings import Findings
from coastwise.studies.modular.findings import describe
from coastwise.studies.modular.fleet import KEYS, read_fleet
from coastwise.studies.modular.trials import run_trials

__all__ = ["KEYS", "prepare"]


def prepare(top: Entry) -> Callable[[], Findings]:
    fleet = read_fleet(top)
    return lambda: describe(fleet, run_trials(fleet))
