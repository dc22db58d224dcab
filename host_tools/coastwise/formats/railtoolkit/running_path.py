"""A running path as a line with a stop at each end."""

from coastwise.errors import InputError
from coastwise.formats.line.reader import line_of
from coastwise.formats.line.rows import Entry as LineEntry
from coastwise.formats.railtoolkit import document as common
from coastwise.formats.railtoolkit.document import Entry
from coastwise.model import line as bounds
from coastwise.model.line import Line
from coastwise.parsing import checks
from coastwise.parsing.problems import Problems
from coastwise.parsing.text import TextFile
from coastwise.units import FARTHEST_M, KMH, PERMILLE

VERSIONS = ("2022.05", "2024.07")
SECTIONS = "characteristic_sections"
SECTION_KEYS = ("position", "speed", "resistance")
PATH_KEYS = (*common.DESCRIPTIVE_KEYS, SECTIONS, "points_of_interest")


def read_running_path(file: TextFile, document: Entry) -> Line:
    where = str(file.path)
    with Problems() as problems:
        common.check_schema(document, where, "running-path", VERSIONS, problems)
        common.check_keys(document, ("schema", "schema_version", "paths"), where, problems)
        path = common.first_entry(document, "paths", where)
        common.check_keys(path, PATH_KEYS, where, problems)
        sections = path.get(SECTIONS)
        if not isinstance(sections, list) or len(sections) < 2:
            raise InputError(f"{where}: the path needs {SECTIONS}, a list of two or more. Add them.")
        entries = []
        for index, section in enumerate(sections):
            stop = {0: "Start", len(sections) - 1: "End"}.get(index, "")
            with problems.caught():
                entries.append(_entry(section, stop, f"{where}, {SECTIONS}, entry {index + 1}", problems))
        if len(entries) == len(sections) and "limits" not in entries[0].changes:
            raise InputError(f"{entries[0].where}: the path starts without a limit. Add its speed.")
    with Problems() as problems:
        return line_of(common.name_of(path, file.path.stem, where), where, entries, problems)


def _entry(section: object, stop: str, where: str, problems: Problems) -> LineEntry:
    if isinstance(section, list) and len(section) == len(SECTION_KEYS):
        section = dict(zip(SECTION_KEYS, section, strict=True))
    if not isinstance(section, dict) or "position" not in section:
        raise InputError(f"{where}: {checks.shown(section)} should give position, speed and resistance.")
    common.check_keys(section, SECTION_KEYS, where, problems)
    changes = {}
    for key, field, low, high, unit, factor in (
        ("speed", "limits", bounds.LOWEST_LIMIT_KMH, bounds.HIGHEST_LIMIT_KMH, "km/h", KMH),
        ("resistance", "gradients", -bounds.STEEPEST_PERMILLE, bounds.STEEPEST_PERMILLE, "‰", PERMILLE),
    ):
        if key in section and stop != "End":  # the last entry only marks the end
            changes[field] = 0.0
            with problems.caught():
                changes[field] = checks.within(section[key], low, high, where, f"the {key}", unit) * factor
    position = checks.within(section["position"], -FARTHEST_M, FARTHEST_M, where, "the position", "m")
    return LineEntry(where, "", position, stop, None, changes)
