"""What an import makes, and how it is saved."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from coastwise.errors import InputError
from coastwise.formats.line.writer import line_csv
from coastwise.formats.timetable.writer import TripRows, timetable_csv
from coastwise.model.line import Line
from coastwise.parsing.output import check_outputs, make_folder, write_outputs

# Fixed, so that no name in an input has a say in where anything is written.
FILE_NAMES = {"line": "line.csv", "timetable": "timetable.csv", "vehicle": "vehicle.toml"}


@dataclass(frozen=True)
class Imported:
    """An import's line, trips and vehicle.

    `remarks` are said once, on import. What every later output must repeat is in the line's notes.
    """

    line: Line
    trips: Sequence[TripRows]
    remarks: Sequence[str]
    vehicle: str | None = None

    def save(self, folder: Path, inputs: Sequence[Path | None], *, force: bool) -> dict[str, Path]:
        """Write the files, and return their paths by kind."""
        contents = {"line": line_csv(self.line)}
        if self.trips:
            contents["timetable"] = timetable_csv(self.trips)
        if self.vehicle:
            contents["vehicle"] = self.vehicle.encode()
        paths = {kind: folder / FILE_NAMES[kind] for kind in contents}
        save_in(folder, {path: contents[kind] for kind, path in paths.items()}, inputs, force=force)
        return paths


def save_in(folder: Path, files: Mapping[Path, bytes], inputs: Sequence[Path | None], *, force: bool) -> None:
    """Write files that their user goes on to edit. So one that differs is replaced only by `force`."""
    make_folder(folder, "-o")
    check_outputs(files, inputs)
    for path, content in files.items():
        if not force and _holds_other_than(path, content):
            raise InputError(
                f"{path}: this file exists, and differs from the new one. Choose another folder with -o, "
                "or add --force to replace it."
            )
    write_outputs(files)


def left_over(folder: Path, written: Collection[str]) -> list[str]:
    """Remarks on the files that an earlier import may have left beside the kinds just written."""
    return [
        f"{folder / name} was there before, and is not from this import."
        for kind, name in FILE_NAMES.items()
        if kind not in written and (folder / name).exists()
    ]


def _holds_other_than(path: Path, content: bytes) -> bool:
    try:
        return path.stat().st_size != len(content) or path.read_bytes() != content
    except FileNotFoundError:
        return path.is_symlink()
    except OSError:
        return True
