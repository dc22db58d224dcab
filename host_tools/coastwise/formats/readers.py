"""A line or a vehicle from a file in any supported format, told apart by content."""

import logging
import re
from pathlib import Path
from typing import Any

from coastwise.errors import InputError
from coastwise.formats import ttobench
from coastwise.formats.foreign import refuse_foreign
from coastwise.formats.geometry.reader import read_survey
from coastwise.formats.geometry.tying import with_survey
from coastwise.formats.line.reader import read_line_csv
from coastwise.formats.railjson import RAILJSON_KEYS, read_railjson
from coastwise.formats.railtoolkit.rolling_stock import read_rolling_stock
from coastwise.formats.railtoolkit.running_path import read_running_path
from coastwise.formats.vehicle.reader import read_vehicle_toml
from coastwise.model.guesses import guess_warning, guessed_limits
from coastwise.model.line import Line
from coastwise.model.vehicle import Vehicle
from coastwise.parsing.json_file import read_object
from coastwise.parsing.text import TextFile, read_text

RAILTOOLKIT_KEYS = {"schema", "schema_version", "paths", "trains", "vehicles"}

log = logging.getLogger(__name__)


def read_line(path: Path, encoding: str | None = None, geometry: Path | None = None) -> Line:
    """Read a line. `geometry` is a GeoJSON or GPX file of the line's track."""
    line = line_in(read_text(path, encoding))
    return with_survey(line, read_survey(geometry, encoding)) if geometry else line


def read_vehicle(path: Path, encoding: str | None = None) -> Vehicle:
    return vehicle_in(read_text(path, encoding))


def line_in(file: TextFile) -> Line:
    refuse_foreign(file, document := document_in(file))
    if describes(document) == "vehicle" or re.search(r"(?m)^mass_t *=", file.text):
        raise InputError(f"{file.path}: this is a vehicle, not a line. Give LINE first, then VEHICLE.")
    if document is None:
        line = read_line_csv(file)
    elif RAILTOOLKIT_KEYS.isdisjoint(document):
        line = ttobench.read_track(file, document)
    else:
        line = read_running_path(file, document)
    guessed = guessed_limits(line)
    for note in (*line.notes, *[guess_warning(guessed)] * bool(guessed)):
        log.warning("%s: %s", file.path, note)
    return line


def vehicle_in(file: TextFile) -> Vehicle:
    refuse_foreign(file, document := document_in(file))
    if describes(document) == "line":
        raise InputError(f"{file.path}: this is a line, not a vehicle. Give LINE first, then VEHICLE.")
    if document is None:
        return read_vehicle_toml(file)
    if not RAILJSON_KEYS.isdisjoint(document):
        return read_railjson(file, document)
    if RAILTOOLKIT_KEYS.isdisjoint(document):
        return ttobench.read_train(file, document)
    return read_rolling_stock(file, document)


def document_in(file: TextFile) -> dict[Any, Any] | None:
    """The top-level mapping of a JSON or YAML file, or None for any other."""
    if file.is_json:
        return read_object(file)
    if not file.is_yaml:
        return None
    from coastwise.parsing.yaml_file import read_mapping

    return read_mapping(file)


def describes(document: dict[Any, Any] | None) -> str | None:
    """Whether the keys of TTOBench, railtoolkit or RailJSON show a line or a vehicle."""
    if document is None:
        return None
    schema = str(document.get("schema"))
    if "running-path" in schema or document.keys() & {"paths", "stops", "speed limits"}:
        return "line"
    if "rolling-stock" in schema or document.keys() & {
        "trains",
        "vehicles",
        "mass",
        "max speed",
        *RAILJSON_KEYS,
    }:
        return "vehicle"
    return None
