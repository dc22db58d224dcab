"""Driving scenarios one after another. Whatever befalls one, the others are still driven."""

import hashlib
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace

from coastwise.errors import InputError, OperationError
from coastwise_hil.bench.day import Day
from coastwise_hil.launch import Setup
from coastwise_hil.plant.disturbances import PowerCut, of_kind
from coastwise_hil.scenarios.checks import Check, judge
from coastwise_hil.scenarios.scenario import Scenario

RESULTS = ("passed", "failed", "error", "skipped")


@dataclass(frozen=True)
class Outcome:
    """An "error" is a trip that could not be finished. It and a "skipped" one have no `day`."""

    scenario: Scenario
    result: str
    message: str = ""
    day: Day | None = None
    checks: Sequence[Check] = ()
    seconds: float = 0.0  # of real time

    @property
    def simulated(self) -> Day | None:
        """The day, if its train was simulated, so that it has an energy and a story."""
        return None if self.scenario.recording else self.day

    @property
    def fingerprint(self) -> str | None:
        """The same for two runs only if the driver saw the same at every fix."""
        if not self.day:
            return None
        samples = (sample for record in self.day.records for sample in record.samples)
        seen = repr([(round(sample.time, 2), sample.answer) for sample in samples])
        return hashlib.sha256(seen.encode()).hexdigest()[:16]


def refuse_unfit(scenarios: Sequence[Scenario], setup: Setup) -> None:
    """Before any is driven."""
    if len(scenarios) > 1 and (setup.live or setup.frames or setup.logs):
        raise InputError("--live, --frames and --logs are for one scenario. Give --scenario a single file.")
    tables = {scenario.table for scenario in scenarios if not _why_not(scenario, setup)}
    if setup.port and not setup.service_port and len(tables) > 1:
        raise InputError(
            f"These scenarios need {len(tables)} tables, and a board holds one. "
            "Give --service-port and --key, so that the bench can load each."
        )


def run(scenario: Scenario, setup: Setup) -> Outcome:
    if reason := _why_not(scenario, setup):
        return Outcome(scenario, "skipped", reason)
    started = time.monotonic()
    try:
        titled = replace(setup, title=scenario.title)
        day = titled.drive_day(
            scenario.workings, scenario.table, scenario.driver, scenario.needs_logs, scenario.recording
        )
        checks = judge(scenario, day)
    except InputError:
        raise  # the command's own options are at fault, since the scenario's have been checked
    except Exception as error:
        message = str(error) if isinstance(error, OperationError) else f"Unexpected trouble: {error!r}"
        return Outcome(scenario, "error", message, seconds=time.monotonic() - started)
    message = " ".join(str(check) for check in checks if not check.holds)
    result = "failed" if message else "passed"
    return Outcome(scenario, result, message, day, checks, time.monotonic() - started)


def _why_not(scenario: Scenario, setup: Setup) -> str:
    if not setup.port:
        return ""
    if any(of_kind(PowerCut, working.conditions.disturbances) for working in scenario.workings):
        return "The bench cannot cut a board's power."
    if scenario.needs_logs or scenario.conditions.reads_screen:
        return "The bench cannot see a board's log or its screen."
    if scenario.conditions.real_train and scenario.conditions.real_train.is_antenna_told:
        return "The bench cannot set a board's antenna."
    return ""


def tally(outcomes: Sequence[Outcome]) -> dict[str, int]:
    return {result: sum(outcome.result == result for outcome in outcomes) for result in RESULTS}
