"""What `hil --scenario` does once its files have been read."""

import sys
from collections.abc import Sequence
from pathlib import Path

from coastwise.cli.output import show
from coastwise.errors import OperationError
from coastwise.parsing.output import write_outputs
from coastwise_hil.launch import Setup
from coastwise_hil.scenarios import results, suite
from coastwise_hil.scenarios.scenario import Scenario


def run_suite(scenarios: Sequence[Scenario], setup: Setup, report: Path | None, junit: Path | None) -> None:
    suite.refuse_unfit(scenarios, setup)
    outcomes = []
    for number, scenario in enumerate(scenarios, 1):
        outcomes.append(suite.run(scenario, setup))
        if len(scenarios) > 1 and sys.stderr.isatty():
            print(f"{number}/{len(scenarios)} {scenario.name}: {outcomes[-1].result}", file=sys.stderr)
    if junit:
        write_outputs({junit: results.junit_xml(outcomes)})
    if report:
        from coastwise_hil.scenarios.page import suite_page

        write_outputs({report: suite_page(outcomes)})
    show(results.suite_json(outcomes), *results.terminal_parts(outcomes))
    if failures := [outcome for outcome in outcomes if outcome.result in ("failed", "error")]:
        raise OperationError("\n".join(f"{each.scenario.path}: {each.message}" for each in failures))
