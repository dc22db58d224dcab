"""Train characteristics as a vehicle's TOML, where they give enough for one."""

import json
from collections.abc import Sequence
from dataclasses import dataclass

from coastwise.formats.sfera.messages import Messages
from coastwise.formats.sfera.values import number, required, word
from coastwise.formats.vehicle.reader import VERSION
from coastwise.model.line import HIGHEST_LIMIT_KMH
from coastwise.parsing import checks
from coastwise.parsing.xml_file import Element
from coastwise.units import KILO, KMH, PERCENT

NEEDED = ("trainWeight", "trainMaxSpeed", "rolloutCoefficientA", "TractionForceCurve")
RANGES = {
    "trainWeight": (1, 20_000, "t"),
    "trainLength": (0, 5000, "m"),
    "trainMaxSpeed": (10, HIGHEST_LIMIT_KMH, "km/h"),
    "rotatingMassFactor": (0, 1.5, ""),
    "rolloutCoefficientA": (0, 500_000, "N"),
    "rolloutCoefficientB": (0, 36_000, "N s/m"),
    "rolloutCoefficientC": (0, 1200, "N s²/m²"),
    "comfortableAcceleration": (0.05, 5, "m/s²"),
    "comfortableBraking": (0.05, 5, "m/s²"),
    "maximumRegenerativeForce": (0, 5_000_000, "N"),
    "maximumRegenerativeBraking": (0, 50_000_000, "W"),
}
# What SFERA does not say.
ELECTRIC_PERCENT, DIESEL_PERCENT, REGENERATION_PERCENT = 85, 33, 60
DECELERATION_MPS2 = 0.5
LEAST_ROTATING_PERCENT = 1.5


@dataclass(frozen=True)
class Train:
    """The TC_Features that a journey starts with. `values` includes the journey's overrides."""

    features: Element | None
    values: dict[str, float]
    changes_on_the_way: bool = False


def read_train(journey: Element, messages: Messages) -> Train:
    references = journey.below("TrainCharacteristicsRef")
    if not references:
        return Train(None, {})
    profile = messages.train(references[0])
    features = None if profile is None else next(iter(profile.below("TC_Features")), None)
    values = {
        name: value
        for element in (features, references[0])
        if element is not None
        for name, limits in RANGES.items()
        if (value := number(element, name, *limits))
    }
    kinds = {tuple(word(found, name) for name in ("TC_ID", *RANGES)) for found in references}
    return Train(features, values, len(kinds) > 1)


def vehicle_toml(train: Train, name: str, remarks: list[str]) -> str | None:
    curves = [] if train.features is None else train.features.below("TractionForceCurve")
    table = _points(curves[0], "tractionForce") if curves else []
    given = {*train.values, *(["TractionForceCurve"] if len(table) > 1 else [])}
    if missing := [needed for needed in NEEDED if needed not in given]:
        known = ", ".join(f"{key} {value:g} {RANGES[key][2]}".strip() for key, value in train.values.items())
        fault = (
            f"the train characteristics lack {', '.join(missing)}"
            if train.features is not None
            else ("the files hold no train characteristics for this journey")
        )
        if known:
            fault += f". They give {known}"
        if train.changes_on_the_way:
            fault += ". The journey changes the train on the way, and perhaps its top speed"
        remarks.append(f"No vehicle is written: {fault}. Use a vehicle file of your own.")
        return None
    assert train.features is not None
    values, is_diesel = train.values, bool(curves[0].below("Diesel"))
    efficiency = DIESEL_PERCENT if is_diesel else ELECTRIC_PERCENT
    assumed = [f"a traction efficiency of {efficiency} %", "no auxiliaries"]
    rotating_percent = values.get("rotatingMassFactor", 0) % 1 / PERCENT  # 1.06 and 0.06 are both met
    sections: dict[str, dict[str, object]] = {
        "": {
            "version": VERSION,
            "name": checks.name(
                word(train.features, "rollingStockType") or f"Train {name}", train.features.where
            ),
            "mass_t": values["trainWeight"],
            "rotating_mass_percent": rotating_percent if rotating_percent > LEAST_ROTATING_PERCENT else None,
            "length_m": values.get("trainLength"),
            "top_speed_kmh": values["trainMaxSpeed"],
        },
        "resistance": {
            "a_kn": values["rolloutCoefficientA"] / KILO,
            "b_kn_per_kmh": values.get("rolloutCoefficientB", 0) / KILO * KMH,
            "c_kn_per_kmh2": values.get("rolloutCoefficientC", 0) / KILO * KMH**2,
        },
        "traction": {"table_kmh_kn": table, "efficiency_percent": efficiency},
    }
    if force := values.get("maximumRegenerativeForce"):
        regeneration = 0 if is_diesel else REGENERATION_PERCENT
        assumed.append(f"a regeneration efficiency of {regeneration} %")
        power_kw = values.get("maximumRegenerativeBraking", 0) / KILO or None
        sections["electric_brake"] = {
            "force_kn": force / KILO,
            "power_kw": power_kw,
            "efficiency_percent": regeneration,
        }
    deceleration = values.get("comfortableBraking", DECELERATION_MPS2)
    brakes = [
        force_kn
        for curve in train.features.below("BrakingForceCurve")
        for _, force_kn in _points(curve, "brakingForce")
        if force_kn
    ]
    if not brakes:
        assumed.append(f"a friction brake that gives {deceleration:g} m/s²")
    inertia_t = values["trainWeight"] * (1 + rotating_percent * PERCENT)
    sections["friction_brake"] = {"force_kn": min(brakes, default=inertia_t * deceleration)}
    sections["comfort"] = {
        "acceleration_mps2": values.get("comfortableAcceleration"),
        "deceleration_mps2": deceleration,
    }
    assumed += [
        words
        for key, words in {
            "comfortableBraking": f"braking at {DECELERATION_MPS2} m/s²",
            "trainLength": "no length",
            "rotatingMassFactor": "no rotating mass",
            "rolloutCoefficientC": "no air resistance",
            "maximumRegenerativeForce": "no electric brake",
        }.items()
        if key not in values
    ]
    if len(curves) > 1:
        assumed.append(f"the first of {len(curves)} traction curves")
    if train.changes_on_the_way:
        assumed.append("that the train stays as it starts, though the journey changes it")
    remarks.append(f"The vehicle assumes {'; '.join(assumed)}. Correct these in its file.")
    return _toml(
        ["From SFERA train characteristics. It assumes:", *(f"- {words}" for words in assumed)], sections
    )


def _points(curve: Element, force: str) -> list[tuple[float, float]]:
    """Read a force curve as (km/h, kN), by rising speed."""
    points = {
        required(point, "speed", 0, HIGHEST_LIMIT_KMH, "km/h"): required(point, force, 0, 5e6, "N") / KILO
        for point in curve.named(f"{curve.tag}DataPoint")
    }
    return sorted(points.items())


def _toml(comments: Sequence[str], sections: dict[str, dict[str, object]]) -> str:
    lines = [f"# {comment}" for comment in comments]
    for heading, values in sections.items():
        lines += ["", f"[{heading}]"] if heading else []
        lines += [f"{key} = {_written(value)}" for key, value in values.items() if value is not None]
    return "\n".join([*lines, ""])


def _written(value: object) -> str:
    return f"{value:.6g}" if isinstance(value, float) else json.dumps(value, ensure_ascii=False)
