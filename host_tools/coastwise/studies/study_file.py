"""A study as TOML. docs/reference/studies.md explains every key."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from coastwise.errors import InputError, suggest
from coastwise.parsing import checks
from coastwise.parsing.text import TextFile, read_text
from coastwise.parsing.toml_entry import Entry
from coastwise.parsing.toml_file import read_toml
from coastwise.studies import battery
from coastwise.studies.estimate import cases
from coastwise.studies.estimate import findings as estimate
from coastwise.studies.findings import Findings
from coastwise.studies.modernisation import findings as modernisation
from coastwise.studies.modernisation import project
from coastwise.studies.modular import findings as modular
from coastwise.studies.modular import fleet

VERSION = 1
# Each kind's keys, the function that checks them and reads its files, and the one that does the work.
KINDS: dict[str, tuple[Sequence[str], Callable[[Entry], Any], Callable[[Any], Findings]]] = {
    "estimate": (["case"], cases.read_cases, estimate.describe),
    "modernisation": (project.KEYS, project.Project, modernisation.describe),
    "battery": (battery.KEYS, battery.read_questions, battery.describe),
    "modular": (fleet.KEYS, fleet.Fleet, modular.describe),
}


class Study:
    """A study whose keys and files have been read and checked. `conduct` does the work."""

    def __init__(self, path: Path, encoding: str | None = None) -> None:
        top = read_toml(read_text(path, encoding), VERSION)
        self.kind = _kind_of(top)
        keys, read, describe = KINDS[self.kind]
        top.refuse_unknown(["kind", "title", *keys, "version"])
        self.title, self.files = top.text("title", default=path.stem), top.paths
        self.conduct = partial(describe, read(top))


def _kind_of(top: Entry) -> str:
    """Read the study's kind, which decides what other keys are known."""
    if "kind" not in top:
        raise InputError(
            f'{top.file.path}: this is not a study, as it has no kind. Begin it with kind = "…". '
            f"{suggest('', KINDS)}"
        )
    kind = str(top.values["kind"]).strip().lower().replace("modernization", "modernisation")
    if kind not in KINDS:
        raise top.fault("kind", f"no study is of kind {checks.shown(kind)}. {suggest(kind, KINDS)}")
    return kind


def check_study(file: TextFile) -> str:
    """Read a study for `coastwise check`, and return its title."""
    return Study(file.path, file.encoding).title
