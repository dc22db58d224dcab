"""Scenarios as TOML. docs/reference/scenarios.md explains every key."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from coastwise.errors import InputError
from coastwise.parallel import progress_bars, tracked
from coastwise.parsing.text import TextFile, read_text
from coastwise.parsing.toml_entry import Entry
from coastwise.parsing.toml_file import parse_toml, read_toml
from coastwise.wording import counted
from coastwise_hil.drivers.human import ASSUMPTIONS
from coastwise_hil.scenarios import disturbances, fitting, plans, recorded
from coastwise_hil.scenarios.checks import MEASURES, range_of
from coastwise_hil.scenarios.disturbances import disturbed, entries, on_trips
from coastwise_hil.scenarios.places import SPAN_KEYS, read_span
from coastwise_hil.scenarios.scenario import Scenario, Stretch

VERSION = 1
MOST_SCENARIOS = 1000
_OF_A_STRETCH = {"expect_no_advice": [], "expect_target": ["max_kmh"]}
_KEYS = [
    "title",
    "driver",
    "day",
    "recording",
    *plans.KEYS,
    *fitting.KEYS,
    *disturbances.KEYS,
    "expect",
    *_OF_A_STRETCH,
]


def read_suite(wanted: Sequence[Path], encoding: str | None = None) -> list[Scenario]:
    """Files, and the files of folders. All are read and planned, and the first fault of each is raised."""
    paths, made = _files_of(wanted, encoding), plans.Plans()
    stems = Counter(path.stem for path in paths)
    scenarios, faults = [], []
    for path in tracked(paths, "Planning", len(paths)):
        name = path.stem if stems[path.stem] == 1 else path.with_suffix("").as_posix()
        try:
            with progress_bars(shown=False):
                scenarios.append(_read(read_text(path, encoding), name, made))
        except InputError as error:
            faults.append(str(error))
    if faults:
        raise InputError("\n".join(faults))
    return scenarios


def check_scenario(file: TextFile) -> str:
    """For `coastwise check`: it is read and planned, but not driven. Returns a summary."""
    scenario = _read(file, file.path.stem, plans.Plans())
    expected = counted(len(scenario.limits) + len(scenario.stretches), "expectation")
    segments = counted(sum(len(working.plan.times) for working in scenario.workings), "segment")
    return f"{scenario.title}, {segments}, {expected}"


def _files_of(wanted: Sequence[Path], encoding: str | None) -> list[Path]:
    paths: list[Path] = []
    for path in wanted:
        paths += _in_folder(path, encoding) if path.is_dir() else [path]
    paths = list({path.resolve(): path for path in paths}.values())
    if len(paths) > MOST_SCENARIOS:
        raise InputError(f"--scenario: {len(paths)} are too many at once. Give {MOST_SCENARIOS} at most.")
    return paths


def _in_folder(folder: Path, encoding: str | None) -> list[Path]:
    """Its TOML files, but for the vehicles and supplies that the others name."""
    try:
        found = [path for path in folder.iterdir() if path.suffix.lower() == ".toml" and path.name[0] != "."]
    except OSError as error:
        raise InputError(f"{folder}: the folder cannot be read ({error.strerror}). Check it.") from None
    named = {name for path in found[:MOST_SCENARIOS] for name in _toml_inputs(path, encoding)}
    if scenarios := sorted(path for path in found if path.resolve() not in named):
        return scenarios
    raise InputError(f"{folder}: the folder has no .toml file. Give one with scenarios directly in it.")


def _toml_inputs(path: Path, encoding: str | None) -> list[Path]:
    try:
        file = read_text(path, encoding)
        top = Entry(file).holding(parse_toml(file))
        return [top.path(key).resolve() for key in ("vehicle", "supply") if key in top]
    except InputError:
        return []  # reading it in earnest will say why


def _read(file: TextFile, name: str, made: plans.Plans) -> Scenario:
    path = file.path
    if not {key.lower() for key in parse_toml(file)} & {"line", "vehicle", "expect"}:
        raise InputError(
            f'{path}: this is not a scenario. One begins with line = "…" and vehicle = "…". '
            "Keep other TOML files out of a suite's folder, unless a scenario there names them."
        )
    top = read_toml(file, VERSION, _KEYS)
    title, driver = top.text("title", default=path.stem), top.choice("driver", list(ASSUMPTIONS), "ideal")
    fitted, block = fitting.read_fitting(top), plans.read_block(top)
    expect = top.section("expect", list(MEASURES))
    limits = {key: expect.number(key, *range_of(key)) for key in expect.values} if expect else {}
    if "recording" in top:
        recorded.refuse_simulation(top, expect)
    trips, table = made.trips_and_table(top, block, fitted._needs_track)
    conditions = fitting.read_conditions(top, fitted, trips, block)
    workings = disturbed(trips, replace(conditions, reads_screen="max_power_at_a_stand_s" in limits), top)
    faults = [each for working in workings for each in working.conditions.disturbances]
    ends = conditions.roofs or any(each.may_blank_advice and each.span.ends for each in faults)
    if expect and "max_advice_back_s" in limits and not ends:
        raise expect.fault(
            "max_advice_back_s", "advice has nothing to come back from. Add a fault with to_m or for_s."
        )
    stretches = [
        Stretch(number, span, entry.number("max_kmh", 0, 500) if keys else None)
        for name, keys in _OF_A_STRETCH.items()
        for entry in entries(top, name, [*SPAN_KEYS, *keys])
        for number, span in on_trips(entry, workings, lambda entry, plan, _: read_span(entry, plan)).items()
    ]
    bursts = recorded.read_bursts(top, trips[0], table) if "recording" in top else []
    driver = recorded.DRIVER if bursts else driver
    return Scenario(path, name, title, top.paths, workings, table, driver, limits, stretches, bursts)
