"""Energy per tonne-kilometre by a closed form, beside a simulation of the same case."""

from collections.abc import Callable

from coastwise.parsing.toml_entry import Entry
from coastwise.studies.estimate.cases import compare, read_cases
from coastwise.studies.estimate.findings import describe
from coastwise.studies.findings import Findings

KEYS = ["case"]


def prepare(top: Entry) -> Callable[[], Findings]:
    cases = read_cases(top)
    return lambda: describe([compare(case) for case in cases])
