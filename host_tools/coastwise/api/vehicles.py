"""Vehicles, read from a file, made in code or varied."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

from coastwise.api.arguments import FilePath, blaming, choice, number, path_of, refuse_other_type
from coastwise.api.provenance import Provenance, taking_notes
from coastwise.errors import wrong
from coastwise.formats import readers
from coastwise.formats.supply import read_supply
from coastwise.formats.vehicle.reader import read_vehicle_toml
from coastwise.model import vehicle as model
from coastwise.model.supply import Supply
from coastwise.parsing.text import TextFile, read_text
from coastwise.parsing.toml_file import parse_toml
from coastwise.units import KILO, PERCENT

HIGHEST_LOAD_PERCENT = 200


@dataclass(frozen=True, eq=False)
class Vehicle:
    """A whole train, in the conditions that it runs in. Get one from `read_vehicle` or `make_vehicle`."""

    notes: tuple[str, ...]
    _model: model.Vehicle
    _provenance: Provenance
    _keys: Mapping[str, Any] | None = None  # of its TOML file, if it has one
    _conditions: tuple[Supply | None, str | None, bool] = (None, None, False)

    @property
    def name(self) -> str:
        return self._model.name

    @property
    def gross_mass_t(self) -> float:
        """With its load and any wagons."""
        return self._model.mass / KILO

    def __repr__(self) -> str:
        return f"Vehicle(name={self.name!r}, gross_mass_t={self.gross_mass_t:g})"

    def replace(self, **keys: Any) -> Vehicle:
        """Return this vehicle with other values for some keys of a vehicle file.

        A section is a dict of the keys that change, as in `traction={"power_kw": 1500}`. None removes a key.
        Of a vehicle in another format than TOML, only `load_percent` can change.
        """
        keys = _plain(keys)
        changes = Provenance(options={f"vehicle {key}": value for key, value in keys.items()})
        if self._keys is None:
            return replace(self, _model=self._loaded(keys), _provenance=self._provenance | changes)
        merged = _merged(self._keys, keys)
        with blaming(next(iter(keys)) if len(keys) == 1 else None):
            vehicle = _from_keys(merged, self._model.source).under(*self._conditions)
        return replace(self, _model=vehicle, _provenance=self._provenance | changes, _keys=merged)

    def _loaded(self, keys: Mapping[str, Any]) -> model.Vehicle:
        vehicle = self._model
        for key, value in keys.items():
            if key != "load_percent" or not vehicle.full_load:
                raise wrong(key, f"this cannot be changed in {vehicle.source}. Use make_vehicle instead.")
            vehicle = replace(vehicle, load_share=number(key, value, (0, HIGHEST_LOAD_PERCENT)) * PERCENT)
        return vehicle


def read_vehicle(
    path: FilePath,
    *,
    supply: FilePath | None = None,
    rail: str | None = None,
    winter: bool = False,
    encoding: str | None = None,
) -> Vehicle:
    """Read a vehicle in any supported format.

    `supply` is the line's DC supply as TOML. `rail` is "dry", "average" or "wet". `winter` takes a battery's
    winter capacity. `encoding` is the code page of a file that is not Unicode.
    """
    source, feed = path_of("vehicle", path), path_of("supply", supply) if supply else None
    with taking_notes() as notes, blaming("vehicle"):
        file = read_text(source, encoding)
        vehicle = readers.vehicle_in(file)
        with blaming("supply"):
            conditions = read_supply(feed, encoding) if feed else None, rail and choice("rail", rail), winter
        vehicle = vehicle.under(*conditions)
    provenance = Provenance.of(vehicle=source, supply=feed, rail=rail, winter=winter, encoding=encoding)
    keys = None if file.is_json or file.is_yaml else _merged({}, parse_toml(file))
    return Vehicle(tuple(notes), vehicle, provenance, keys, conditions)


def make_vehicle(**keys: Any) -> Vehicle:
    """Make a vehicle from the keys of a vehicle file. A section is a dict, as in `resistance={"a_kn": 2}`."""
    keys = _merged({}, _plain(keys))
    return Vehicle((), _from_keys(keys, "vehicle"), Provenance(), keys)


def as_vehicle(vehicle: Vehicle | FilePath, encoding: str | None) -> Vehicle:
    refuse_other_type("vehicle", vehicle, Vehicle | str | PathLike, "Give a Vehicle, or a file's path.")
    return vehicle if isinstance(vehicle, Vehicle) else read_vehicle(vehicle, encoding=encoding)


def _from_keys(keys: Mapping[str, Any], source: str) -> model.Vehicle:
    return read_vehicle_toml(TextFile(Path(source), ""), keys)


def _plain(keys: Mapping[str, Any]) -> dict[str, Any]:
    """Return a copy in which numpy's numbers and arrays are Python's own."""
    return dict(json.loads(json.dumps(keys, default=lambda value: getattr(value, "tolist", value.__str__)())))


def _merged(keys: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(keys)
    for key, value in changes.items():
        section = merged.get(key.lower())
        is_section = isinstance(value, dict)
        merged[key.lower()] = (
            _merged(section if isinstance(section, dict) else {}, value) if is_section else value
        )
    return {key: value for key, value in merged.items() if value is not None}
