"""A changed vehicle as TOML. Where it came from TOML, the other keys and the comments stay as they were."""

from typing import Any

import numpy as np
import tomlkit

from coastwise.formats.vehicle.reader import VERSION
from coastwise.model.vehicle import HARDEST_ACCELERATION_MPS2, Effort, Vehicle
from coastwise.parsing.text import TextFile
from coastwise.units import KILO, KMH, PERCENT

STRONGEST_BRAKE_KN = 20_000  # the most that a file may give, for a format that sets no limit

Keys = dict[str, dict[str, Any]]


def changed_vehicle_toml(file: TextFile, before: Vehicle, after: Vehicle, comment: str) -> bytes:
    """Write `after`, given the file that `before` was read from. Each key that changes gets the comment."""
    is_toml = not (file.is_json or file.is_yaml)
    old, new = _keys(before), _keys(after)
    sections = {name: keys for name, keys in old.items() if name and keys}
    document: Any = tomlkit.parse(file.text if is_toml else tomlkit.dumps(old[""] | sections))
    resistance = _section(document, "resistance")
    if before.wagons or "a_kn" not in map(str.lower, resistance):
        # A formula has no terms to change.
        scale = float(resistance.get(_spelling(resistance, "scale_percent"), 100))
        factor = float(after.resistance(np.ones(1))[0] / max(before.resistance(np.ones(1))[0], 1e-9))
        old["resistance"], new["resistance"] = (
            {"scale_percent": _short(scale * each)} for each in (1, factor)
        )
    for name, keys in new.items():
        for key, value in keys.items():
            if value != old[name].get(key):
                section = _section(document, name)
                section[_spelling(section, key)] = value
                if not isinstance(section, tomlkit.items.InlineTable):
                    section[_spelling(section, key)].comment(comment)
    return tomlkit.dumps(document).encode()


def _spelling(section: Any, key: str) -> str:
    return next((own for own in section if own.lower() == key), key)


def _section(document: Any, name: str) -> Any:
    name = _spelling(document, name)
    if name not in document:
        document[name] = tomlkit.table()
    return document[name]


def _keys(vehicle: Vehicle) -> Keys:
    """The keys of a plain electric vehicle, as other formats give them. Its resistance is at its own load."""
    loaded = np.array(vehicle.davis) + vehicle.load * np.array(vehicle.load_davis)
    terms = zip(("a_kn", "b_kn_per_kmh", "c_kn_per_kmh2"), loaded * KMH ** np.arange(3) / KILO, strict=True)
    comfort = {
        "acceleration_mps2": vehicle.acceleration_limit,
        "deceleration_mps2": vehicle.deceleration_limit,
    }
    keys: Keys = {
        "": {
            "version": VERSION,
            "name": vehicle.name,
            "mass_t": vehicle.empty_mass / KILO,
            "full_load_t": vehicle.full_load / KILO,
            "load_percent": vehicle.load_share / PERCENT,
            "rotating_mass_percent": vehicle.rotating_share / PERCENT,
            "length_m": vehicle.length,
            "top_speed_kmh": vehicle.top_speed / KMH,
            "least_speed_kmh": vehicle.least_speed / KMH,
            "auxiliaries_kw": vehicle.auxiliary_power / KILO,
        },
        "resistance": dict(terms) | {"curve_formula": vehicle.curve_formula},
        "traction": _effort(vehicle.traction, vehicle.traction_efficiency),
        "electric_brake": _effort(vehicle.electric_brake, vehicle.regeneration_efficiency)
        if vehicle.has_electric_brake
        else {},
        "friction_brake": {"force_kn": min(vehicle.friction_brake / KILO, STRONGEST_BRAKE_KN)},
        "comfort": {key: rate for key, rate in comfort.items() if rate < HARDEST_ACCELERATION_MPS2},
    }
    return {
        name: {key: _short(value) for key, value in section.items() if str(value) not in ("inf", "[]")}
        for name, section in keys.items()
    }


def _effort(effort: Effort, efficiency: float) -> dict[str, Any]:
    return {
        "force_kn": effort.force / KILO,
        "power_kw": effort.power / KILO,
        "table_kmh_kn": [[_short(speed / KMH), _short(force / KILO)] for speed, force in effort.table],
        "efficiency_percent": efficiency / PERCENT,
    }


def _short(value: Any) -> Any:
    return float(f"{value:.5g}") if isinstance(value, float) else value
