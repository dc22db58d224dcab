"""A study as TOML. docs/reference/studies.md explains every key."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from coastwise.errors import InputError, suggest
from coastwise.parsing import checks
from coastwise.parsing.text import TextFile, read_text
from coastwise.parsing.toml_entry import Entry
from coastwise.parsing.toml_file import read_toml
from coastwise.studies import battery, estimate, modernisation, modular
from coastwise.studies.findings import Findings

VERSION = 1
# A kind checks its keys and reads its files at once, and leaves the work for later.
Prepare = Callable[[Entry], Callable[[], Findings]]
KINDS: dict[str, tuple[Sequence[str], Prepare]] = {
    "estimate": (estimate.KEYS, estimate.prepare),
    "modernisation": (modernisation.KEYS, modernisation.prepare),
    "battery": (battery.KEYS, battery.prepare),
    "modular": (modular.KEYS, modular.prepare),
}


@dataclass(frozen=True)
class Study:
    kind: str
    title: str
    files: list[Path]
    conduct: Callable[[], Findings]


def read_study(path: Path, encoding: str | None = None) -> Study:
    top = read_toml(read_text(path, encoding), VERSION)
    kind = _kind_of(top)
    keys, prepare = KINDS[kind]
    top.refuse_unknown(["kind", "title", *keys, "version"])
    return Study(kind, top.text("title", default=path.stem), top.paths, prepare(top))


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
    return read_study(file.path, file.encoding).title
