"""A suite's outcomes for a terminal, a program and a CI server."""

from collections.abc import Sequence
from typing import Any
from xml.etree import ElementTree

from coastwise.report import tables
from coastwise.report.tables import Grid
from coastwise_hil.report import day as day_report
from coastwise_hil.report import trip as report
from coastwise_hil.scenarios.suite import Outcome, tally

_JUNIT_TAGS = {"failed": "failure", "error": "error", "skipped": "skipped"}


def runtime_of(outcomes: Sequence[Outcome]) -> str | None:
    return next((outcome.day.records[0].runtime for outcome in outcomes if outcome.day), None)


def summary(outcomes: Sequence[Outcome]) -> str:
    words = {"error": "could not be driven to the end"}
    counts = ", ".join(f"{count} {words.get(name, name)}" for name, count in tally(outcomes).items() if count)
    runtime = runtime_of(outcomes)
    kinds = sorted({"recorded" if outcome.scenario.recording else "simulated" for outcome in outcomes})
    trains = (
        f" The trains were {' or '.join(kinds)}, with the firmware {report.RUNTIMES[runtime]}."
        if runtime
        else ""
    )
    return f"{counts}.{trains}"


def suite_grid(outcomes: Sequence[Outcome]) -> Grid:
    rows = []
    for outcome in outcomes:
        day = outcome.simulated
        figures = [f"{day.late:+z.1f}", tables.kwh(day.energy)] if day else ["", ""]
        figures.append(tables.percent(outcome.day.advised_share) if outcome.day else "")
        rows.append([outcome.scenario.name, outcome.scenario.driver, *figures, outcome.result])
    return Grid(["Scenario", "Driver", "Late s", "kWh", "Advised %", "Result"], rows)


def checks_grid(outcome: Outcome) -> Grid:
    rows = [
        [check.what, check.expected, check.found, "passed" if check.holds else "failed"]
        for check in outcome.checks
    ]
    return Grid(["Check", "Expected", "Measured", "Result"], rows)


def terminal_parts(outcomes: Sequence[Outcome]) -> list[str | Grid]:
    if len(outcomes) == 1 and (only := outcomes[0]).day:
        driven = (day_report.driven_grid(day), day_report.story(day)) if (day := only.simulated) else ()
        return [only.scenario.title, *driven, checks_grid(only), summary(outcomes)]
    skipped = [
        f"Skipped {each.scenario.name}. {each.message}" for each in outcomes if each.result == "skipped"
    ]
    return [suite_grid(outcomes), *skipped, summary(outcomes)]


def suite_json(outcomes: Sequence[Outcome]) -> dict[str, Any]:
    """A lone scenario's trip is at the top as well, where `hil` has it without a scenario."""
    scenarios = [_outcome_json(outcome) for outcome in outcomes]
    lone = outcomes[0].simulated if len(outcomes) == 1 else None
    return (day_report.day_json(lone) if lone else {"runtime": runtime_of(outcomes)}) | {
        "ok": all(outcome.result in ("passed", "skipped") for outcome in outcomes),
        "counts": tally(outcomes),
        "scenarios": scenarios,
    }


def _outcome_json(outcome: Outcome) -> dict[str, Any]:
    scenario, day = outcome.scenario, outcome.simulated
    return {
        "name": scenario.name,
        "title": scenario.title,
        "file": str(scenario.path),
        "result": outcome.result,
        "message": outcome.message,
        "driver": scenario.driver,
        "seed": scenario.seed,
        "fingerprint": outcome.fingerprint,
        **(day_report.figures_json(day) if day else {"late_s": None, "energy_kwh": None}),
        "checks": [
            {"key": check.key, "limit": check.limit, "measured": check.measured, "ok": check.holds}
            for check in outcome.checks
        ],
    }


def junit_xml(outcomes: Sequence[Outcome]) -> bytes:
    counts = tally(outcomes)
    totals = {
        "name": "coastwise",
        "tests": str(len(outcomes)),
        "failures": str(counts["failed"]),
        "errors": str(counts["error"]),
        "skipped": str(counts["skipped"]),
        "time": f"{sum(outcome.seconds for outcome in outcomes):.3f}",
    }
    root = ElementTree.Element("testsuites", totals)
    suite = ElementTree.SubElement(root, "testsuite", totals)
    for outcome in outcomes:
        scenario = outcome.scenario
        named = {"name": _legible(scenario.name), "file": _legible(str(scenario.path))}
        case = ElementTree.SubElement(
            suite, "testcase", named, classname="scenarios", time=f"{outcome.seconds:.3f}"
        )
        if tag := _JUNIT_TAGS.get(outcome.result):
            message = _legible(outcome.message)
            ElementTree.SubElement(case, tag, message=message).text = message
        if outcome.day:
            run = f"Runtime {runtime_of([outcome])}, driver {scenario.driver}, seed {scenario.seed}."
            lines = [scenario.title, run, *map(str, outcome.checks)]
            ElementTree.SubElement(case, "system-out").text = _legible("\n".join(lines))
    ElementTree.indent(root)
    content: bytes = ElementTree.tostring(root, "utf-8", xml_declaration=True)
    return content + b"\n"


def _legible(text: str) -> str:
    """XML 1.0 has no way to write most control characters."""
    return "".join(letter if letter.isprintable() or letter == "\n" else " " for letter in text)
